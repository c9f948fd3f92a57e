"""The events that heuristics and stages send to a `Search`. Exact methods send `SolverEvent`."""

from collections.abc import Callable, Mapping, Sequence
from typing import Generic, NamedTuple

from instances.core.numbers import Exact
from instances.core.rules import PlanT
from milp.modelling.task import ExactMethod, SolverEvent


class PlanFound(NamedTuple, Generic[PlanT]):
    plan: PlanT | None
    """The plan, not yet checked. None if a neighbourhood search found no better plan."""
    notes: Sequence[str] | None = None
    """The GA's notes on the plan, shown to the user if the plan becomes the incumbent."""


class BoundFound(NamedTuple):
    bound: Exact | None
    source: str


class GenerationDone(NamedTuple):
    row: Mapping[str, float | None]
    """This generation's statistics, as a row for the search's history."""
    done: float
    """The stop rule's progress, from 0 to 1."""


class MethodChosen(NamedTuple, Generic[PlanT]):
    """A request from one of `auto`'s stages to run this exact method in the background."""

    method: ExactMethod[PlanT]


Event = PlanFound[PlanT] | BoundFound | GenerationDone | MethodChosen[PlanT] | SolverEvent[PlanT]
Emit = Callable[[Event[PlanT]], None]
