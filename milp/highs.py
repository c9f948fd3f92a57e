"""HiGHS, called directly: through PuLP it reports no bounds mid-run and takes no warm start."""

import dataclasses
import math
import time
from typing import Any

import highspy
import numpy as np

from instances.arrays import Reals
from milp.linking import with_violated_links
from milp.matrix import Ending, Matrix, Task

_STATUS = highspy.HighsModelStatus
FLOW_REPAIR_SECONDS = 0.5
"""The time limit for making the flows of one solution integral."""
_NOT_FOR_PROVING = (
    *("mip_heuristic_run_rins", "mip_heuristic_run_rens", "mip_heuristic_run_root_reduced_cost"),
    "mip_allow_restart",
)
"""Options turned off when `Task.proving` is set. Given a good warm start, small instances are
proved up to five times sooner without them."""


def run_highs(matrix: Matrix, task: Task) -> tuple[Ending, float | None]:
    """Returns how the run ended, and the bound that HiGHS claims.

    Flow variables are first relaxed to continuous. The full integer program is solved only if no
    integral solution reaches the optimum of that relaxation.
    """
    if task.threads:
        # HiGHS keeps one thread pool per process, and silently refuses to run with another count.
        highspy.Highs.resetGlobalScheduler(True)
    if matrix.links:
        relaxation = load_model(matrix, task, np.zeros_like(matrix.integer))
        matrix = with_violated_links(matrix, task, relaxation)
    if not matrix.flows.any():
        return run_as_it_is(matrix, task, matrix.integer)
    best: Reals | None = task.start

    def on_solution(solution: Reals) -> None:
        nonlocal best
        integral = _with_integral_flows(matrix, task, solution)
        if integral is not None and (best is None or matrix.cost @ integral <= matrix.cost @ best):
            best = integral
            task.on_solution(integral)

    ending, bound = run_as_it_is(
        matrix, dataclasses.replace(task, on_solution=on_solution), matrix.integer & ~matrix.flows
    )
    if ending != "optimal" or bound is None:
        return ending, bound
    if best is not None and matrix.cost @ best <= bound + 1e-4 + 1e-12 * abs(bound):
        task.on_solution(best)
        return ending, bound
    # No integral solution found matches the relaxation's optimum, so that is only a bound.
    task.on_bound(bound)
    ending, integer_bound = run_as_it_is(
        matrix, dataclasses.replace(task, start=best), matrix.integer
    )
    return ending, integer_bound if ending != "time" or integer_bound is None else max(
        bound, integer_bound
    )


def _with_integral_flows(matrix: Matrix, task: Task, solution: Reals) -> Reals | None:
    """The solution with integral flows, or None if none is found in time.

    Fractional flows are re-optimised as integers, with the other integer variables fixed.
    """
    rounded = np.where(matrix.integer, solution.round(), solution)
    if np.abs(solution - rounded).max() < 1e-5:
        return rounded
    fixed, solutions = matrix.integer & ~matrix.flows, list[Reals]()
    subtask = Task(
        min(task.deadline + 0.05, time.monotonic() + FLOW_REPAIR_SECONDS),
        None,
        task.seed,
        task.threads,
        solutions.append,
        lambda bound: None,
        lambda: None,
    )
    lower, upper = (np.where(fixed, rounded, limit) for limit in (matrix.lower, matrix.upper))
    run_as_it_is(dataclasses.replace(matrix, lower=lower, upper=upper), subtask, matrix.integer)
    return np.where(matrix.integer, solutions[-1].round(), solutions[-1]) if solutions else None


def run_as_it_is(matrix: Matrix, task: Task, integer: Any) -> tuple[Ending, float | None]:
    """One HiGHS solve, in which the mask `integer` says which variables are integer."""
    solver = load_model(matrix, task, integer)
    if task.start is not None:
        solver.setSolution(len(task.start), np.arange(len(task.start), dtype=np.int32), task.start)
    best_bound = -math.inf

    def on_progress(event: Any) -> None:
        nonlocal best_bound
        if best_bound < event.data_out.mip_dual_bound < math.inf:
            best_bound = event.data_out.mip_dual_bound
            task.on_bound(best_bound)
        if task.stopped():
            event.interrupt()

    def on_request(event: Any) -> None:
        if (solution := task.suggestion()) is not None:
            event.data_in.setSolution(solution)

    solver.cbMipInterrupt.subscribe(on_progress)
    solver.cbMipUserSolution.subscribe(on_request)
    solver.cbMipImprovingSolution.subscribe(
        lambda event: task.on_solution(np.array(event.data_out.mip_solution))
    )
    solver.setOptionValue("time_limit", max(0.0, task.deadline - time.monotonic()))
    solver.run()
    status, info = solver.getModelStatus(), solver.getInfo()
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        task.on_solution(np.array(solver.getSolution().col_value))
    if status == _STATUS.kOptimal:
        return "optimal", info.objective_function_value
    if status == _STATUS.kInfeasible or (
        status == _STATUS.kUnboundedOrInfeasible and matrix.bounded
    ):
        return "infeasible", None
    if status not in (_STATUS.kTimeLimit, _STATUS.kInterrupt):
        raise RuntimeError(f"HiGHS ended with '{solver.modelStatusToString(status)}'")
    known = integer.any() and info.valid and math.isfinite(info.mip_dual_bound)
    return "time", info.mip_dual_bound if known else None


def load_model(matrix: Matrix, task: Task, integer: Any) -> Any:
    solver = highspy.Highs()
    solver.silent()
    options = {
        "mip_rel_gap": 0.0,
        "mip_abs_gap": 0.0,
        "mip_feasibility_tolerance": matrix.tolerance,
        "random_seed": task.seed % 2**31,
        "threads": task.threads,
    }
    for name, value in (options | dict.fromkeys(_NOT_FOR_PROVING * task.proving, False)).items():
        solver.setOptionValue(name, value)
    status = solver.passModel(
        len(matrix.cost),
        len(matrix.row_lower),
        len(matrix.columns),
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
        matrix.cost,
        matrix.lower,
        matrix.upper,
        matrix.row_lower,
        matrix.row_upper,
        matrix.starts[:-1],
        matrix.columns,
        matrix.coefficients,
        integer.astype(np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise RuntimeError("HiGHS refused the model; its numbers may be too large")
    return solver
