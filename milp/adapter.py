"""One run of any solver, told as news that can be trusted: checked plans and true bounds."""

import dataclasses
import math
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Literal

import numpy as np

from instances.arrays import Reals
from instances.numbers import Exact, common_step, written
from milp.highs import run_highs
from milp.matrix import Ending, Matrix, Task
from milp.presolve import ExactProgram, NoSolution
from milp.program import Program
from milp.scaling import COST_TOLERANCE, scaled
from milp.solvers import HIGHS, family_of, run_through_pulp
from milp.trust import LIMITS, OTHERS, Scaled

MOST_ROUNDS = 8
"""Of narrowing a program and solving it again."""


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
    scouting: bool = True
    """Whether the solver may look for plans on numbers that are too wide to believe it on."""


@dataclass(frozen=True)
class SolverEvent:
    """A valid plan, a bound, or how the run ended.

    `eased` means that the solver finished, on numbers too wide for a proof; `inexact`, that the
    rules disagree with its optimum; and `refused`, that the formulation was too large.
    """

    plan: Any = None
    bound: Exact | None = None
    ending: Ending | Literal["eased", "inexact", "refused"] | None = None
    message: str = ""


def run(
    program: Program,
    request: Request,
    tell: Callable[[SolverEvent], None],
    suggested: Callable[[], Any] = lambda: None,
) -> None:
    """Run a solver in this process. The last news has the ending."""
    _Run(program, request, tell, suggested).solve()


class _Run:
    """Follows the rule of `milp.trust`. Objectives and bounds here are of the minimum."""

    def __init__(
        self,
        program: Program,
        request: Request,
        tell: Callable[[SolverEvent], None],
        suggested: Callable[[], Any],
    ) -> None:
        self._program, self._request, self._tell, self._suggested = (
            program,
            request,
            tell,
            suggested,
        )
        self._matrix = program.capped(request.caps)
        self._limits = LIMITS.get(family_of(request.solver), OTHERS)
        self._plan: Any = None
        self._best: Exact | None = None
        self._bound: Exact | None = None
        self._too_wide: list[str] = []
        """What had to be eased, in words."""

    def solve(self) -> None:
        ending: Ending = "optimal"
        if narrow := Scaled.as_it_stands(self._program, self._matrix, self._limits):
            ending = self._solve(narrow)
        if ending == "optimal" and not self._proved:
            try:
                ending = self._narrow_and_solve()
            except NoSolution:
                ending = "infeasible"
        self._tell(self._last_news(ending))

    @property
    def _proved(self) -> bool:
        return self._best is not None and self._best == self._bound

    def _narrow_and_solve(self) -> Ending:
        """Each better plan rules out more, which may leave numbers that are narrow enough."""
        request, step = self._request, self._program.instance.step
        exact = ExactProgram.of(self._matrix, self._program.constant, step)
        if request.start is not None:
            self._take(request.start)
        may_scout = request.scouting
        bound_share = 1.0 if request.proving and self._best is not None else 0.5
        if exact.constant == -math.inf:  # a long cost on a variable without a lower limit
            self._too_wide = ["costs"]
            self._scout(dataclasses.replace(exact, constant=0))
            return "optimal"
        for _ in range(MOST_ROUNDS):
            before = self._best
            exact.presolve(cutoff=before)
            version = scaled(exact, step, self._limits)
            wide = {
                "amounts": not version.exact_rows,
                "costs": exact.rounded or not version.exact_costs,
            }
            self._too_wide = [what for what, so in wide.items() if so]
            if version.exact_rows and self._settled_leading_costs(exact):
                continue
            scouting = may_scout and not version.exact_rows
            ending = self._solve(version, bound_share if scouting else 1.0)
            if scouting and ending != "infeasible" and not self._proved:
                self._scout(exact)
                may_scout = False
            if ending != "optimal" or self._proved or self._best == before:
                return ending
        return "optimal"

    def _deadline(self, share: float) -> float:
        """For this share of the time that is left."""
        now = time.monotonic()
        return now + share * (self._request.deadline - now)

    def _scout(self, exact: ExactProgram) -> None:
        """Take plans, and nothing else, from the solver on the rows as wide as they are."""
        with suppress(Exception):  # a solver may refuse such numbers, or fail on them
            version = scaled(exact, self._program.instance.step, self._limits, relax=False)
            self._call(version, self._deadline(0.9), lambda _: None)

    def _settled_leading_costs(self, exact: ExactProgram) -> bool:
        """Where huge costs outweigh all the small ones, minimise them first, and hold them."""
        size = sum(abs(cost) * exact.span(j) for j, cost in exact.costs.items())
        divisor, limits = common_step(exact.costs.values()), self._limits
        largest = max(map(abs, exact.costs.values()), default=0)
        if largest <= limits.cost * divisor and size <= limits.total * divisor:
            return False
        if not (tiers := exact.tiers(limits.coefficient)):
            return False
        weight, leading, rest = tiers
        first = scaled(dataclasses.replace(exact, costs=dict(leading), constant=0), 1, limits)

        def prove(least: Exact) -> None:
            self._prove(exact.constant + weight * least + exact.least(rest))

        ending, claimed, solution = self._call(
            first, self._deadline(0.7), lambda value: prove(first.bound(value))
        )
        if ending != "optimal" or claimed is None:
            return False
        prove(least := first.optimum(claimed, solution, limits))
        if abs(first.offset + first.unit * Fraction(claimed) - least) > Fraction(1, 2):
            return False
        exact.settle(weight, leading, rest, int(least))
        return True

    def _solve(self, version: Scaled, share: float = 1.0) -> Ending:
        def prove(claimed: float) -> None:
            self._prove(version.bound(claimed))

        ending, claimed, solution = self._call(version, self._deadline(share), prove)
        if claimed is not None and ending != "optimal":
            prove(claimed)
        elif claimed is not None:
            least = version.optimum(claimed, solution, self._limits)
            stepless = version.margin == COST_TOLERANCE and version.exact_rows
            if (
                stepless
                and self._best is not None
                and 0 <= self._best - least <= 3 * COST_TOLERANCE * version.unit
            ):
                least = self._best
            self._prove(least)
            if Fraction(claimed) - (least - version.offset) / version.unit > 2 * version.margin:
                self._too_wide = self._too_wide or ["costs"]
        return ending

    def _call(
        self, version: Scaled, deadline: float, proved: Callable[[float], None]
    ) -> tuple[Ending, float | None, Reals | None]:
        """How the solver ended, the bound that it claims, and its last solution."""
        request, last = self._request, list[Reals]()

        def found(solution: Reals) -> None:
            last[:] = [solution]
            self._take(self._program.decode(version.to_program(solution)))

        def encoded(plan: Any) -> Reals | None:
            values = self._program.encode(plan)
            return None if values is None else version.from_program(values)

        start = encoded(request.start if self._plan is None else self._plan)
        proving = request.proving and request.start is not None
        task = Task(
            deadline,
            start,
            request.seed,
            request.threads,
            found,
            proved,
            lambda: encoded(self._suggested()),
            proving,
        )
        ending, claimed = _run_solver(request.solver, version.matrix, task)
        return ending, claimed, last[0] if last else None

    def _take(self, plan: Any) -> None:
        verdict = self._program.instance.check(plan)
        objective = self._program.sign * Fraction(verdict.objective)
        if not verdict.valid or (self._best is not None and objective >= self._best):
            return
        values = self._program.encode(plan) if self._request.caps else None
        if values is None or (values <= self._matrix.upper).all():
            self._plan, self._best = plan, objective
            self._tell(SolverEvent(plan=plan))

    def _prove(self, least: Exact) -> None:
        least = self._program.on_a_step(least)
        if self._bound is None or least > self._bound:
            self._bound = least
            self._tell(SolverEvent(bound=self._program.sign * least))

    def _last_news(self, ending: Ending) -> SolverEvent:
        sign, best, bound = self._program.sign, self._best, self._bound
        if self._proved and bound is not None:
            return SolverEvent(bound=sign * bound, ending="optimal")
        if ending == "infeasible" and best is None:
            return SolverEvent(ending=ending)
        why = (
            f"The {' and '.join(self._too_wide)} have too many digits for the solver's arithmetic, "
            "so its bound is eased by what it could overlook. Rounder numbers may give a proof."
        ) * bool(self._too_wide)
        if ending == "time":
            return SolverEvent(ending=ending, message=why)
        if why and ending == "optimal" and (best is None or bound is None or bound < best):
            return SolverEvent(ending="eased", message=why)
        claim = (
            "no solution"
            if ending == "infeasible" or bound is None
            else f"an optimum of {float(sign * bound):,.10g}"
        )
        rules = (
            "pass none of its plans"
            if best is None
            else f"make its best plan {written(sign * best)}"
        )
        message = (
            f"the solver has {claim}, but the rules {rules}. Its rounding or the "
            "formulation is at fault, so it proves no optimum"
        )
        return SolverEvent(ending="inexact", message=message)


def _run_solver(name: str, matrix: Matrix, task: Task) -> tuple[Ending, float | None]:
    empty = np.diff(matrix.starts) == 0
    broken = (matrix.row_lower > matrix.row_upper) | empty & (
        (matrix.row_lower > 0) | (matrix.row_upper < 0)
    )
    if broken.any():
        return "infeasible", None
    if not len(matrix.cost):
        task.found(np.zeros(0))
        return "optimal", 0.0
    return run_highs(matrix, task) if name == HIGHS else run_through_pulp(name, matrix, task)


def deadline_in(seconds: float) -> float:
    return time.monotonic() + seconds if math.isfinite(seconds) else math.inf
