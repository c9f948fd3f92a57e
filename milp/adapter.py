"""One run of any solver, told as news that can be trusted: checked plans and true bounds."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from instances.arrays import Reals
from instances.numbers import Exact, written
from milp.highs import run_highs
from milp.program import Ending, Program, Task
from milp.solvers import HIGHS, run_through_pulp


@dataclass(frozen=True)
class Request:
    deadline: float
    """On the clock of `time.monotonic`, which processes share."""
    start: Any = None
    solver: str = HIGHS
    seed: int = 0
    threads: int = 0
    caps: Mapping[str, float] = field(default_factory=dict)
    """Upper limits on variables, by name. What the run proves then holds under these."""
    proving: bool = False
    """Good plans come from elsewhere, so the solver should spend its time on the bound."""


@dataclass(frozen=True)
class News:
    """A valid plan, a bound, or how the run ended. `refused` means that it was too large."""

    plan: Any = None
    bound: Exact | None = None
    ending: Ending | Literal["inexact", "refused"] | None = None
    message: str = ""


def run(
    program: Program,
    request: Request,
    tell: Callable[[News], None],
    suggested: Callable[[], Any] = lambda: None,
) -> None:
    """Run a solver in this process. The last news has the ending."""
    instance = program.instance
    best: Exact | None = None
    told: Exact | None = None

    def found(solution: Reals) -> None:
        nonlocal best
        plan = program.decode(solution)
        verdict = instance.check(plan)
        sign = 1 if instance.maximise else -1
        if verdict.valid and (best is None or sign * verdict.objective > sign * best):
            best = verdict.objective
            tell(News(plan=plan))

    def proved(solver_bound: float) -> None:
        nonlocal told
        if (bound := program.bound(solver_bound)) != told:
            told = bound
            tell(News(bound=bound))

    task = Task(
        request.deadline,
        program.lower,
        program.capped(request.caps),
        program.encode(request.start),
        request.seed,
        request.threads,
        found,
        proved,
        lambda: program.encode(suggested()),
        request.proving and request.start is not None,
    )
    ending, solver_bound = _run_solver(request.solver, program, task)
    if solver_bound is not None:
        proved(solver_bound)
    if ending != "optimal":
        tell(News(ending=ending))
    elif best is not None and solver_bound is not None and program.confirms(solver_bound, best):
        tell(News(bound=best, ending="optimal"))
    else:
        claim = "" if solver_bound is None else f" of {program.objective(solver_bound):,.10g}"
        rules = "pass none of its plans" if best is None else f"make its best plan {written(best)}"
        message = (
            f"the solver has an optimum{claim}, but the rules {rules}. Its rounding or the "
            "formulation is at fault, so it proves no optimum"
        )
        tell(News(ending="inexact", message=message))


def _run_solver(name: str, program: Program, task: Task) -> tuple[Ending, float | None]:
    if not program.variables:
        if (program.row_lower > 0).any() or (program.row_upper < 0).any():
            return "infeasible", None
        task.found(np.zeros(0))
        return "optimal", 0.0
    if name == HIGHS:
        return run_highs(program, task)
    return run_through_pulp(name, program, task)


def deadline_in(seconds: float) -> float:
    return time.monotonic() + seconds if math.isfinite(seconds) else math.inf
