"""What the parts of a method tell the `Search`. A solver's own event is `SolverEvent`."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from instances.numbers import Exact
from milp.adapter import SolverEvent


class PlanFound(NamedTuple):
    plan: Any
    """Not yet checked."""
    notes: Sequence[str] | None = None
    """From a GA: what the user should know about the plan, if it becomes the incumbent."""


class BoundFound(NamedTuple):
    bound: Exact | None
    source: str


class GenerationDone(NamedTuple):
    row: Mapping[str, Any]
    """For the history."""
    done: float
    """The stop rule's progress, from 0 to 1."""


class NeighbourhoodDone(NamedTuple):
    plan: Any
    """Not yet checked. None if the neighbourhood had no better one."""


Event = PlanFound | BoundFound | GenerationDone | NeighbourhoodDone | SolverEvent
Emit = Callable[[Event], None]
