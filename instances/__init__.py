"""What the problems are: their tables, rules and objectives. Nothing here solves anything."""

from instances.core.errors import EvoboundWarning, InputError
from instances.core.fields import Field
from instances.core.rules import Instance, Verdict, Violation
from instances.core.schema import Rows, Table
from instances.runtime.cache import ensure_kernel_cache

ensure_kernel_cache()

__all__ = [
    "EvoboundWarning",
    "Field",
    "InputError",
    "Instance",
    "Rows",
    "Table",
    "Verdict",
    "Violation",
]
