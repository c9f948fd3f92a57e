"""Plan logistics with genetic algorithms, and prove how good each plan is with MILP."""

import importlib.util as _util

# Check that no user's file hides the package `bridge`, which then checks the other packages.
if (_found := _util.find_spec("bridge")) and _found.submodule_search_locations is None:
    raise ImportError(
        f"your '{_found.origin}' hides evobound's own package 'bridge'; rename it, and run again"
    )

from bridge import *  # noqa: F403
from bridge import __all__ as __all__
from bridge import __version__ as __version__
