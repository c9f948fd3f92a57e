"""What the problems are: their tables, rules and objectives. Nothing here solves anything."""

from instances.errors import EvoboundWarning, InputError
from instances.fields import Field
from instances.rules import Instance, Verdict, Violation
from instances.tables import Rows, Table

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
