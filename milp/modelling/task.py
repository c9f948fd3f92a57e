"""An exact method, the options of one run of it, and what that run reports."""

import dataclasses
import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Generic, Literal, Protocol

from typing_extensions import TypeVar

from instances.core.arrays import Reals
from instances.core.numbers import Exact
from instances.core.rules import PlanT

HIGHS = "HiGHS"

Ending = Literal["optimal", "infeasible", "time", "failed"]
BoundT = TypeVar("BoundT", default=Exact)


def _nothing(*_: object) -> None:
    return None


@dataclass(frozen=True)
class Task(Generic[PlanT, BoundT]):
    """One run. An exact method deals in plans and exact bounds, and a solver in a `MatrixTask`."""

    deadline: float = math.inf
    """On the clock of `time.monotonic`, which processes share."""
    start: PlanT | None = None
    """For a warm start."""
    seed: int = 0
    threads: int = 0
    """0 leaves the number to the solver."""
    on_solution: Callable[[PlanT], None] = _nothing
    on_bound: Callable[[BoundT], None] = _nothing
    """These two callbacks get each better solution and bound as soon as it is known."""
    suggestion: Callable[[], PlanT | None] = _nothing
    """Returns a solution found elsewhere since the last call, or None."""
    _: dataclasses.KW_ONLY
    solver: str = HIGHS
    heuristics: bool = True
    """Whether HiGHS runs its sub-MIP heuristics. Off, it spends its time on the bound."""
    wide_rows: bool = True
    """Whether the solver may also look for plans on rows that are too wide to trust, where it can
    hang."""
    caps: Mapping[str, float] = field(default_factory=dict)
    """Extra upper bounds on variables, by name. The run's bounds and proofs assume them."""
    stopped: Callable[[], bool] = lambda: False
    """Polled by HiGHS, which then ends as if its time were up."""

    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()


MatrixTask = Task[Reals, float]
"""A task in terms of a matrix: solutions are vectors, and bounds are the solver's claims."""


@dataclass(frozen=True)
class SolverEvent(Generic[PlanT]):
    """A valid plan, a true bound, or how the run ended.

    Besides a solver's own endings there are three. `eased`: the solver finished, but its bound is
    no proof, as the numbers were too wide or the formulation is a relaxation. `inexact`: the
    model's exact rules disagree with the solver's result. `refused`: the formulation was too large.
    """

    plan: PlanT | None = None
    bound: Exact | None = None
    ending: Ending | Literal["eased", "inexact", "refused"] | None = None
    message: str = ""


class ExactMethod(Protocol[PlanT]):
    """Finds plans for one instance, and proves bounds: the MILP, `load`'s patterns, `stow`'s cores.

    It runs in a thread (`run_in_thread`) or in a process (`SolverProcess`), so it must pickle.
    """

    def prepare(self) -> None:
        """Do what no deadline can interrupt: build the formulation, or load the kernels."""

    def run(self, task: Task[PlanT]) -> SolverEvent[PlanT]:
        """Pass checked plans and true bounds to the task's callbacks. Returns the ending."""


def run_with_events(
    run: Callable[[Task[PlanT]], SolverEvent[PlanT]],
    task: Task[PlanT],
    emit: Callable[[SolverEvent[PlanT]], None],
) -> None:
    """Run a task, and emit each plan, each bound and last the ending."""
    reporting = dataclasses.replace(
        task,
        on_solution=lambda plan: emit(SolverEvent(plan=plan)),
        on_bound=lambda bound: emit(SolverEvent(bound=bound)),
    )
    emit(run(reporting))


def deadline_in(seconds: float) -> float:
    return time.monotonic() + seconds
