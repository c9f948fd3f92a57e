"""What the problems are: their tables, rules and objectives. Nothing here solves anything."""

from instances.cache import ensure_kernel_cache
from instances.errors import EvoboundWarning, InputError
from instances.fields import Field
from instances.rules import Instance, Verdict, Violation
from instances.schema import Rows, Table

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
