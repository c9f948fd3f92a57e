"""Plan logistics with genetic algorithms, and prove how good each plan is with MILP."""

import importlib.util as _util

# `bridge` checks that no file of the user's hides the other packages. It cannot check itself.
if (_found := _util.find_spec("bridge")) and _found.submodule_search_locations is None:
    raise ImportError(
        f"your '{_found.origin}' hides evobound's own package 'bridge'; rename it, and run again"
    )

from bridge import *  # noqa: F403
from bridge import __all__ as __all__
from bridge import __version__ as __version__
