"""What the parts of a method tell the `Search`. An exact method's own event is `SolverEvent`."""

from collections.abc import Callable, Mapping, Sequence
from typing import Generic, NamedTuple

from instances.core.numbers import Exact
from instances.core.rules import PlanT
from milp.modelling.task import ExactMethod, SolverEvent


class PlanFound(NamedTuple, Generic[PlanT]):
    plan: PlanT | None
    """Not yet checked. None if a neighbourhood had no better plan."""
    notes: Sequence[str] | None = None
    """From a GA: what the user should know about the plan, if it becomes the incumbent."""


class BoundFound(NamedTuple):
    bound: Exact | None
    source: str


class GenerationDone(NamedTuple):
    row: Mapping[str, float | None]
    """The generation's row of the history."""
    done: float
    """The stop rule's progress, from 0 to 1."""


class MethodChosen(NamedTuple, Generic[PlanT]):
    """A stage asks for this exact method to run in the background."""

    method: ExactMethod[PlanT]


Event = PlanFound[PlanT] | BoundFound | GenerationDone | MethodChosen[PlanT] | SolverEvent[PlanT]
Emit = Callable[[Event[PlanT]], None]
