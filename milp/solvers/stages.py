"""Runs HiGHS in stages: add linking cuts, solve with continuous flows, then with integer flows."""

import dataclasses
import math

import highspy
import numpy as np

from instances.core.arrays import Reals
from instances.core.matrix import Matrix
from milp.modelling.task import Ending, MatrixTask, Task, deadline_in
from milp.solvers.highs import load_model, run_once, solve_lp
from milp.solvers.linking import with_violated_links

FLOW_REPAIR_SECONDS = 0.5
"""The time limit for making the flows of one solution integral."""
DUAL_MARGIN = 0.5
"""How far a reduced cost must exceed the gap to fix its column. It allows for the duals' errors."""


def run_highs(matrix: Matrix, task: MatrixTask) -> tuple[Ending, float | None]:
    """Solve with HiGHS. Returns how the run ended, and the bound that HiGHS claims.

    Flow variables are first relaxed to continuous. The full integer program is solved only if no
    integral solution reaches the optimum of that relaxation.
    """
    if task.threads:
        # HiGHS keeps its thread pool, and silently refuses to run with another thread count.
        highspy.Highs.resetGlobalScheduler(True)
    if matrix.links:
        matrix = with_violated_links(matrix, matrix.links, task)
    if not matrix.flows.any():
        return run_once(matrix, task, matrix.integer)
    if not (matrix.integer & ~matrix.flows).any() and (answer := _as_linear(matrix, task)):
        return answer
    start = matrix.as_start(task.start)
    best = start if start is not None and matrix.satisfies_rows(start) else None

    def on_solution(solution: Reals) -> None:
        nonlocal best
        integral = _with_integral_flows(matrix, task, solution)
        if integral is not None and (best is None or matrix.cost @ integral <= matrix.cost @ best):
            best = integral
            task.on_solution(integral)

    ending, bound = run_once(
        matrix, dataclasses.replace(task, on_solution=on_solution), matrix.integer & ~matrix.flows
    )
    if ending != "optimal" or bound is None:
        return ending, bound
    if best is not None and matrix.cost @ best <= bound + 1e-4 + 1e-12 * abs(bound):
        task.on_solution(best)
        return ending, bound
    # No integral solution found matches the relaxation's optimum, so that is only a bound.
    task.on_bound(bound)
    ending, integer_bound = run_once(matrix, dataclasses.replace(task, start=best), matrix.integer)
    return ending, integer_bound if ending != "time" or integer_bound is None else max(
        bound, integer_bound
    )


def _with_integral_flows(matrix: Matrix, task: MatrixTask, solution: Reals) -> Reals | None:
    """The solution with integral flows, or None if none is found in time.

    Fractional flows are re-optimised as integers, with the other integer variables fixed.
    """
    rounded = np.where(matrix.integer, solution.round(), solution)
    if np.abs(solution - rounded).max() < 1e-5:
        return rounded
    fixed, solutions = matrix.integer & ~matrix.flows, list[Reals]()
    deadline = min(task.deadline + 0.05, deadline_in(FLOW_REPAIR_SECONDS))
    subtask: MatrixTask = Task(deadline, None, task.seed, task.threads, solutions.append)
    lower, upper = (np.where(fixed, rounded, limit) for limit in (matrix.lower, matrix.upper))
    run_once(dataclasses.replace(matrix, lower=lower, upper=upper), subtask, matrix.integer)
    return np.where(matrix.integer, solutions[-1].round(), solutions[-1]) if solutions else None


def _as_linear(matrix: Matrix, task: MatrixTask) -> tuple[Ending, float | None] | None:
    """Solve a program whose only integer variables are flows, starting from its LP relaxation.
    Returns None if that LP has no optimum in time.

    A fractional optimum is rounded by a small MILP. Its reduced costs then fix every column that
    no better solution can move, which leaves another small MILP for the proof.
    """
    if not solve_lp(lp := load_model(matrix, task), task.seconds_left()):
        return None
    relaxed, reduced = np.array(lp.getSolution().col_value), np.abs(lp.getSolution().col_dual)
    bound, fractional = float(matrix.cost @ relaxed), np.abs(relaxed - relaxed.round()) > 1e-6
    if not (fractional & matrix.integer).any():
        task.on_solution(relaxed)
        return "optimal", bound
    task.on_bound(bound)
    found = list[Reals]()

    def on_solution(solution: Reals) -> None:
        found.append(solution)
        task.on_solution(solution)

    def within(slack: float, most: float, run: MatrixTask) -> tuple[Ending, float | None]:
        """Solve among the solutions that cost at most `slack` more than the relaxation, and have
        no column further than `most` from it."""
        reach = np.floor((slack + DUAL_MARGIN) / np.maximum(reduced, 1e-12))
        reach = np.where(
            matrix.integer, np.minimum(np.where(fractional, most, reach), most), np.inf
        )
        lower = np.maximum(matrix.lower, relaxed.round() - reach)
        upper = np.minimum(matrix.upper, relaxed.round() + reach)
        return run_once(dataclasses.replace(matrix, lower=lower, upper=upper), run, matrix.integer)

    soon = deadline_in(min(4 * FLOW_REPAIR_SECONDS, task.seconds_left() / 4))
    rounding: MatrixTask = Task(soon, None, task.seed, task.threads, on_solution)
    within(0.0, 1.0, rounding)
    best = float(matrix.cost @ found[-1]) if found else math.inf
    proof = dataclasses.replace(
        task,
        start=found[-1] if found else task.start,
        on_bound=lambda claimed: task.on_bound(min(best, claimed)),
        heuristics=True,
    )
    ending, claimed = within(best - bound, math.inf, proof)
    return ending, None if claimed is None else max(bound, min(best, claimed))
