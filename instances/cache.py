"""Numba's cache of compiled kernels: where it lives, and when it is out of date."""

import atexit
import hashlib
import os
import re
import shutil
import sys
import tempfile
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

ROOT = Path(__file__).parent.parent
KERNEL_PACKAGES = ("ga", "milp")
_OWN_IMPORT = re.compile(rb"^from ((?:ga|milp|instances)\.[\w.]+) import", re.MULTILINE)


def ensure_kernel_cache() -> None:
    """Fall back to a temporary folder if neither the install nor the home is writable.

    Numba refuses to define a cached kernel that it could not store, so call this before any.
    """
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    places = (os.environ.get("NUMBA_CACHE_DIR"), Path(__file__).with_name("__pycache__"), home)
    if any(_can_hold(Path(place)) for place in places if place):
        return
    scratch = os.environ["NUMBA_CACHE_DIR"] = tempfile.mkdtemp(prefix="evobound-")
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    if "numba" in sys.modules:
        sys.modules["numba"].config.reload_config()


def _can_hold(place: Path) -> bool:
    there = next((each for each in (place, *place.parents) if os.path.exists(each)), place)
    return os.path.isdir(there) and os.access(there, os.W_OK)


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
    """Make a change to any of our kernels outdate them all. `caching` is `numba.core.caching`.

    A compiled kernel contains the kernels that it calls and the constants that it reads, but
    Numba checks only the file that defines it. The cache of other people's kernels is untouched.
    """
    locators = caching.CacheImpl._locator_classes
    standard = list(locators)

    class OurLocator:
        @staticmethod
        def from_function(function: Any, file: str) -> Any:
            if function.__module__.partition(".")[0] in KERNEL_PACKAGES:
                for kind in standard:
                    if locator := kind.from_function(function, file):
                        locator.get_source_stamp = kernel_sources_digest
                        return locator
            return None

    locators.insert(0, OurLocator)
