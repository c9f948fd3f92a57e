"""Raises a clear error if a user's module, such as `ga.py`, hides our package of that name."""

import sys
from importlib.util import find_spec
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def require_own_packages() -> None:
    """Raise ImportError if a user's module shadows one of our packages, without running it."""
    for name in ("ga", "instances", "milp"):
        if name in sys.modules:
            file = getattr(sys.modules[name], "__file__", None)
        else:
            file = getattr(find_spec(name), "origin", None)
        if file and (path := Path(file).resolve()).parent != ROOT / name:
            theirs = path.parent if path.name == "__init__.py" else path
            raise ImportError(
                f"your '{theirs}' hides evobound's own package '{name}'; rename it, and run again"
            )
