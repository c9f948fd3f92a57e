"""Plan logistics with genetic algorithms, and prove how good each plan is with MILP."""

import importlib.util as _util

# `bridge` checks that no file of the user's hides the other packages. It cannot check itself.
if (_found := _util.find_spec("bridge")) and _found.submodule_search_locations is None:
    raise ImportError(
        f"your '{_found.origin}' hides evobound's own package 'bridge'; rename it, and run again"
    )

from bridge import (
    Comparison,
    Dispatch,
    EvoboundWarning,
    Front,
    InputError,
    Inspection,
    Interrupted,
    Progress,
    Reproduction,
    Result,
    SeasonResult,
    Tuning,
    breeding,
    check,
    compare,
    dispatch,
    examples,
    export,
    front,
    generate,
    inspect,
    read,
    register,
    reproduce,
    season,
    solve,
    tables,
    template,
    tune,
)

__all__ = [
    "Comparison",
    "Dispatch",
    "EvoboundWarning",
    "Front",
    "InputError",
    "Inspection",
    "Interrupted",
    "Progress",
    "Reproduction",
    "Result",
    "SeasonResult",
    "Tuning",
    "breeding",
    "check",
    "compare",
    "dispatch",
    "examples",
    "export",
    "front",
    "generate",
    "inspect",
    "read",
    "register",
    "reproduce",
    "season",
    "solve",
    "tables",
    "template",
    "tune",
]
