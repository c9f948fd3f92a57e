"""Numba's cache of compiled kernels: where it lives, and when it is out of date."""

import atexit
import copy
import hashlib
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partialmethod
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

ROOT = Path(__file__).parents[2]
KERNEL_PACKAGES = ("ga", "milp")
_OWN_IMPORT = re.compile(rb"^from ((?:ga|milp|instances)\.[\w.]+) import", re.MULTILINE)
_READ_ONLY: dict[str, list[Path]] = {}
"""Maps each writable cache folder to the read-only folders that may hold the same kernels."""


def ensure_kernel_cache() -> None:
    """Cache kernels in a temporary folder if the install and home folders are read-only.

    Call this before defining a cached kernel, as Numba raises an error if it cannot store one.
    """
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    places = (os.environ.get("NUMBA_CACHE_DIR"), ROOT / "ga" / "__pycache__", home)
    if not any(_can_hold(Path(place)) for place in places if place):
        _use_scratch_cache()


def _use_scratch_cache() -> None:
    scratch = os.environ["NUMBA_CACHE_DIR"] = tempfile.mkdtemp(prefix="evobound-")
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    if "numba" in sys.modules:
        sys.modules["numba"].config.reload_config()


def _can_hold(place: Path) -> bool:
    """Whether a file can be created in this folder or, if it is missing, in its nearest parent.

    It creates a file to find out, because on Windows `os.access` calls every folder writable.
    Numba's own test is not used: it retries two billion times in a read-only folder (numba#8755).
    """
    there = next((each for each in (place, *place.parents) if os.path.exists(each)), place)
    if not os.access(there, os.W_OK):
        return False
    probe = there / f"evobound-{os.urandom(8).hex()}"
    try:
        probe.touch(exist_ok=False)
    except OSError:
        return False
    with suppress(OSError):
        probe.unlink()
    return True


@cache
def kernel_sources_digest() -> str:
    """A hash of every file that defines kernels, and of every module that those import from."""
    files = [file for package in KERNEL_PACKAGES for file in (ROOT / package).rglob("*.py")]
    sources = {file: text for file in files if b"@njit" in (text := file.read_bytes())}
    for module in set(_OWN_IMPORT.findall(b"".join(sources.values()))):
        file = ROOT.joinpath(*module.decode().split(".")).with_suffix(".py")
        if file.is_file():
            sources[file] = file.read_bytes()
    return hashlib.sha256(b"".join(sources[file] for file in sorted(sources))).hexdigest()


@cache
def key_on_all_kernels(caching: ModuleType) -> None:
    """Patch `numba.core.caching` so that editing any of our kernels invalidates all of them.

    A compiled kernel contains the kernels that it calls and the constants that it reads, but Numba
    checks only the file that defines it. Numba also ignores a read-only cache folder, so we read it
    ourselves. The cache of other packages' kernels is untouched.
    """
    locators, can_hold = caching.CacheImpl._locator_classes, cache(_can_hold)
    chosen_by_user, in_install, in_home = locators[:3]

    class OurLocator:
        @staticmethod
        def from_function(function: FunctionType, file: str) -> object:
            if function.__module__.partition(".")[0] not in KERNEL_PACKAGES:
                return None
            kinds = (chosen_by_user, in_install) if caching.config.CACHE_DIR else (in_install,)
            every = [kind(function, file) for kind in (*kinds, in_home)]
            places = {each: Path(each.get_cache_path()) for each in every}
            locator = next((each for each in every if can_hold(places[each])), None)
            if locator is None:
                _use_scratch_cache()
                locator = chosen_by_user(function, file)
            locator.get_source_stamp = kernel_sources_digest
            read_only = [places[each] for each in every[:-1] if not can_hold(places[each])]
            _READ_ONLY[locator.get_cache_path()] = read_only
            return locator

    locators.insert(0, OurLocator)
    caching.IndexDataCacheFile.load = partialmethod(_load, caching.IndexDataCacheFile.load)


def cache_folders(written: str) -> list[Path]:
    """The folders to search for a cached kernel: `written`, then its read-only fallbacks."""
    return [Path(written), *_READ_ONLY.get(written, ())]


def _load(index: Any, load: Callable[[object, object], object], key: object) -> object:
    """Load a compiled kernel as Numba does. If it is not found, try the read-only cache folders."""
    found = load(index, key)
    for folder in _READ_ONLY.get(index._cache_path, ()):
        twin = copy.copy(index)
        twin._cache_path, twin._index_path = str(folder), str(folder / index._index_name)
        with suppress(OSError):
            found = found or load(twin, key)
    return found
