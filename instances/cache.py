"""A place for Numba's compiled kernels, even where neither the install nor the home is writable."""

import atexit
import os
import shutil
import sys
import tempfile
from pathlib import Path


def ensure_kernel_cache() -> None:
    """Numba refuses to import a cached kernel with nowhere to put it. Call this before any."""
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
