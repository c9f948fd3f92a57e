"""Runs any solver, and reports only what can be trusted: checked plans and valid bounds.

`milp.trust` defines the *narrow* and *wide* numbers that the comments here refer to.
"""

import dataclasses
import math
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from typing import Any, Literal

import numpy as np

from instances.arrays import Reals
from instances.numbers import Exact, common_step, written
from milp.confirming import solve_and_confirm
from milp.matrix import Ending, Matrix, Task
from milp.pieces import PieceByPiece, Split, split
from milp.presolve import ExactProgram, NoSolution
from milp.program import Program
from milp.scaling import COST_TOLERANCE, scaled
from milp.solvers import HIGHS, family_of, run_through_pulp
from milp.stages import run_highs
from milp.trust import LIMITS, OTHERS, Scaled

MOST_ROUNDS = 8
"""The most times that one run presolves, scales and solves a program with wide numbers."""


@dataclass(frozen=True)
class Request:
    """The options of one solver run. `start` is a plan to warm-start from."""

    deadline: float
    """On the clock of `time.monotonic`, which processes share."""
    start: Any = None
    solver: str = HIGHS
    seed: int = 0
    threads: int = 0
    caps: Mapping[str, float] = field(default_factory=dict)
    """Extra upper bounds on variables, by name. The run's bounds and proofs assume them."""
    proving: bool = False
    """Good plans come from elsewhere, so the solver should spend its time on the bound."""
    plans_wanted: Callable[[], bool] = lambda: False
    """Polled during a run that is `proving`: whether it should look for plans after all."""
    scouting: bool = True
    """Whether the solver may also run on rows that are too wide to trust, only to find plans."""


@dataclass(frozen=True)
class SolverEvent:
    """A valid plan, a bound, or how the run ended.

    Besides a solver's own endings there are three. `eased`: the solver finished, but its bound is
    no proof, as the numbers were too wide or the formulation is a relaxation. `inexact`: the
    model's exact rules disagree with the solver's result. `refused`: the formulation was too large.
    """

    plan: Any = None
    bound: Exact | None = None
    ending: Ending | Literal["eased", "inexact", "refused"] | None = None
    message: str = ""


def run(
    program: Program,
    request: Request,
    emit: Callable[[SolverEvent], None],
    suggested: Callable[[], Any] = lambda: None,
) -> None:
    """Run a solver in this process, and pass each event to `emit`. The last event has the ending.

    `suggested` is polled during the run for a plan found elsewhere, and returns None if there is no
    new one.
    """
    _Run(program, request, emit, suggested).solve()


class _Run:
    """One run, which trusts the solver only as far as `milp.trust` allows.

    Objectives and bounds are those of the minimisation form. Events convert them back to the
    instance's own sense.
    """

    def __init__(
        self,
        program: Program,
        request: Request,
        emit: Callable[[SolverEvent], None],
        suggested: Callable[[], Any],
    ) -> None:
        self._program, self._request, self._emit, self._suggested = (
            program,
            request,
            emit,
            suggested,
        )
        self._matrix = program.capped(request.caps)
        self._limits = LIMITS.get(family_of(request.solver), OTHERS)
        self._incumbent: Any = None
        self._best_objective: Exact | None = None
        self._bound: Exact | None = None
        self._pieces: Split | None = None
        """Of the matrix that is being solved, if it is narrow and falls apart."""
        self._too_wide: list[str] = []
        """Which numbers were too wide ("amounts", "costs"), for the final message."""

    def solve(self) -> None:
        ending: Ending = "optimal"
        if narrow := Scaled.if_narrow(self._program, self._matrix, self._limits):
            self._pieces = split(narrow.matrix)
            ending = self._solve(narrow)
            self._pieces = None
        if ending == "optimal" and not self._proved:
            try:
                ending = self._presolve_and_solve()
            except NoSolution:
                ending = "infeasible"
        self._emit(self._final_event(ending))

    @property
    def _proved(self) -> bool:
        return self._best_objective is not None and self._best_objective == self._bound

    def _presolve_and_solve(self) -> Ending:
        """Presolve exactly, scale and solve, and repeat while the incumbent improves.

        A better incumbent is a tighter cutoff for the presolve, which may then shrink the numbers
        enough for a proof.
        """
        request, step = self._request, self._program.instance.step
        exact = ExactProgram.of(self._matrix, self._program.constant, step)
        if request.start is not None:
            self._update_incumbent(request.start)
        may_run_unrelaxed = request.scouting
        bound_share = 1.0 if request.proving and self._best_objective is not None else 0.5
        if exact.constant == -math.inf:  # a rounded cost on a variable with no lower bound
            self._too_wide = ["costs"]
            self._solve_for_plans_only(dataclasses.replace(exact, constant=0))
            return "optimal"
        for _ in range(MOST_ROUNDS):
            before = self._best_objective
            exact.presolve(cutoff=before)
            model = scaled(exact, step, self._limits)
            wide = {
                "amounts": not model.exact_rows,
                "costs": exact.rounded or not model.exact_costs,
            }
            self._too_wide = [what for what, is_wide in wide.items() if is_wide]
            if model.exact_rows and self._solve_leading_costs(exact):
                continue
            run_unrelaxed = may_run_unrelaxed and not model.exact_rows
            ending = self._solve(model, bound_share if run_unrelaxed else 1.0)
            if run_unrelaxed and ending != "infeasible" and not self._proved:
                self._solve_for_plans_only(exact)
                may_run_unrelaxed = False
            if ending != "optimal" or self._proved or self._best_objective == before:
                return ending
        return "optimal"

    def _deadline(self, share: float) -> float:
        """The time at which this fraction of the remaining time will have passed."""
        now = time.monotonic()
        return now + share * (self._request.deadline - now)

    def _solve_for_plans_only(self, exact: ExactProgram) -> None:
        """Solve with the wide rows unrelaxed. Keep the plans, which are checked, but no bound."""
        with suppress(Exception):  # a solver may refuse such numbers, or fail on them
            model = scaled(exact, self._program.instance.step, self._limits, relax=False)
            self._call_solver(model, self._deadline(0.9), None)

    def _solve_leading_costs(self, exact: ExactProgram) -> bool:
        """Lexicographic step for wide costs. Returns whether it changed `exact`.

        If a few huge costs outweigh all the others together, minimise the huge ones alone and fix
        their total at its optimum. Only the small costs then remain in the objective.
        """
        size = sum(abs(cost) * exact.span(j) for j, cost in exact.costs.items())
        divisor, limits = common_step(exact.costs.values()), self._limits
        largest = max(map(abs, exact.costs.values()), default=0)
        if largest <= limits.cost * divisor and size <= limits.total * divisor:
            return False
        if not (tiers := exact.cost_tiers(limits.coefficient)):
            return False
        weight, leading, rest = tiers
        model = scaled(dataclasses.replace(exact, costs=dict(leading), constant=0), 1, limits)

        def on_leading_bound(lower_bound: Exact) -> None:
            self._update_bound(exact.constant + weight * lower_bound + exact.min_activity(rest))

        ending, claimed, solution = self._call_solver(
            model,
            self._deadline(0.7),
            lambda value: on_leading_bound(model.bound(value)),
        )
        if ending != "optimal" or claimed is None:
            return False
        on_leading_bound(lower_bound := model.optimum(claimed, solution, limits))
        if abs(model.offset + model.unit * Fraction(claimed) - lower_bound) > Fraction(1, 2):
            return False
        exact.fix_leading_costs(weight, leading, rest, int(lower_bound))
        return True

    def _solve(self, model: Scaled, share: float = 1.0) -> Ending:
        """Solve for `share` of the time left, and turn the solver's claims into valid bounds."""

        def on_claimed_bound(claimed: float) -> None:
            self._update_bound(model.bound(claimed))

        ending, claimed, solution = self._call_solver(
            model, self._deadline(share), on_claimed_bound
        )
        if claimed is not None and ending != "optimal":
            on_claimed_bound(claimed)
        elif claimed is not None:
            lower_bound = model.optimum(claimed, solution, self._limits)
            # An objective without a step has no exact proof. An incumbent within the cost tolerance
            # of the bound counts as optimal.
            stepless = model.margin == COST_TOLERANCE and model.exact_rows
            if (
                stepless
                and self._best_objective is not None
                and 0 <= self._best_objective - lower_bound <= 3 * COST_TOLERANCE * model.unit
            ):
                lower_bound = self._best_objective
            self._update_bound(lower_bound)
            # If the bound lost more than the usual margin, the final message says why.
            if Fraction(claimed) - (lower_bound - model.offset) / model.unit > 2 * model.margin:
                self._too_wide = self._too_wide or ["costs"]
        return ending

    def _call_solver(
        self, model: Scaled, deadline: float, on_bound: Callable[[float], None] | None
    ) -> tuple[Ending, float | None, Reals | None]:
        """Returns how the solver ended, the bound that it claims, and its last solution.

        The bound and the solution are in the scaled matrix's units. Without `on_bound` the run is
        for plans only, and its claims are not confirmed.
        """
        request, last = self._request, list[Reals]()

        def on_solution(solution: Reals) -> None:
            last[:] = [solution]
            self._update_incumbent(self._program.decode(model.to_program(solution)))

        def encoded(plan: Any) -> Reals | None:
            values = self._program.encode(plan)
            return None if values is None else model.from_program(values)

        start = encoded(request.start if self._incumbent is None else self._incumbent)
        proving = request.proving and request.start is not None
        task = Task(
            deadline,
            start,
            request.seed,
            request.threads,
            on_solution,
            on_bound or (lambda _: None),
            lambda: encoded(self._suggested()),
            proving,
            request.plans_wanted,
        )
        once = partial(_run_solver, request.solver)
        solve = partial(solve_and_confirm, once) if on_bound else once
        ending, claimed = (
            PieceByPiece(self._pieces, task, solve).run()
            if self._pieces
            else solve(model.matrix, task)
        )
        return ending, claimed, last[0] if last else None

    def _update_incumbent(self, plan: Any) -> None:
        """Make the plan the incumbent if it is valid, better, and within the request's caps."""
        verdict = self._program.instance.check(plan)
        objective = self._program.sign * Fraction(verdict.objective)
        if not verdict.valid or (
            self._best_objective is not None and objective >= self._best_objective
        ):
            return
        values = self._program.encode(plan) if self._request.caps else None
        if values is None or (values <= self._matrix.upper).all():
            self._incumbent, self._best_objective = plan, objective
            self._emit(SolverEvent(plan=plan))

    def _update_bound(self, lower_bound: Exact) -> None:
        """Round a valid lower bound up to the objective's step, and report it if it is better."""
        lower_bound = self._program.round_up_to_step(lower_bound)
        if self._bound is None or lower_bound > self._bound:
            self._bound = lower_bound
            self._emit(SolverEvent(bound=self._program.sign * lower_bound))

    def _final_event(self, ending: Ending) -> SolverEvent:
        sign, best, bound = self._program.sign, self._best_objective, self._bound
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
        if (relaxed := self._program.formulation._relaxed) and ending == "optimal":
            why = f"{relaxed}, and its best solution breaks them. Its bound still holds."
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
    """Run the named solver, unless the matrix is trivially infeasible or has no variables."""
    empty = np.diff(matrix.starts) == 0
    broken = (matrix.row_lower > matrix.row_upper) | empty & (
        (matrix.row_lower > 0) | (matrix.row_upper < 0)
    )
    if broken.any():
        return "infeasible", None
    if not len(matrix.cost):
        task.on_solution(np.zeros(0))
        return "optimal", 0.0
    return run_highs(matrix, task) if name == HIGHS else run_through_pulp(name, matrix, task)


def deadline_in(seconds: float) -> float:
    return time.monotonic() + seconds if math.isfinite(seconds) else math.inf
