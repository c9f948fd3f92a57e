"""HiGHS, called directly: through PuLP it would give no bound as it goes, and take no start."""

import dataclasses
import math
import time
from typing import Any

import highspy
import numpy as np

from instances.arrays import Reals
from milp.matrix import Ending, Matrix, Task

_STATUS = highspy.HighsModelStatus
SETTLING_SECONDS = 0.5
"""The most that is spent on making one solution's flows whole."""
_NOT_FOR_PROVING = (
    *("mip_heuristic_run_rins", "mip_heuristic_run_rens", "mip_heuristic_run_root_reduced_cost"),
    "mip_allow_restart",
)
"""Given a good start, small instances are proved up to five times sooner without these."""


def run_highs(matrix: Matrix, task: Task) -> tuple[Ending, float | None]:
    """How the run ended, and the bound that it proved."""
    if task.threads:
        # HiGHS keeps one thread pool per process, and silently refuses to run with another count.
        highspy.Highs.resetGlobalScheduler(True)
    if not matrix.flows.any():
        return _run(matrix, task, matrix.integer)
    best: Reals | None = task.start

    def found(solution: Reals) -> None:
        nonlocal best
        whole = _with_whole_flows(matrix, task, solution)
        if whole is not None and (best is None or matrix.cost @ whole <= matrix.cost @ best):
            best = whole
            task.found(whole)

    ending, bound = _run(
        matrix, dataclasses.replace(task, found=found), matrix.integer & ~matrix.flows
    )
    if ending != "optimal" or bound is None:
        return ending, bound
    if best is not None and matrix.cost @ best <= bound + 1e-4 + 1e-12 * abs(bound):
        task.found(best)
        return ending, bound
    # Split flows are cheaper than whole ones here, so that optimum is only a bound.
    task.proved(bound)
    ending, closer = _run(matrix, dataclasses.replace(task, start=best), matrix.integer)
    return ending, closer if ending != "time" or closer is None else max(bound, closer)


def _with_whole_flows(matrix: Matrix, task: Task, solution: Reals) -> Reals | None:
    """The best solution that has the same values in the other integer variables."""
    rounded = np.where(matrix.integer, solution.round(), solution)
    if np.abs(solution - rounded).max() < 1e-5:
        return rounded
    held, found = matrix.integer & ~matrix.flows, list[Reals]()
    rest = Task(
        min(task.deadline + 0.05, time.monotonic() + SETTLING_SECONDS),
        None,
        task.seed,
        task.threads,
        found.append,
        lambda bound: None,
        lambda: None,
    )
    lower, upper = (np.where(held, rounded, limit) for limit in (matrix.lower, matrix.upper))
    _run(dataclasses.replace(matrix, lower=lower, upper=upper), rest, matrix.integer)
    return np.where(matrix.integer, found[-1].round(), found[-1]) if found else None


def _run(matrix: Matrix, task: Task, integer: Any) -> tuple[Ending, float | None]:
    solver = _loaded(matrix, task, integer)
    if task.start is not None:
        solver.setSolution(len(task.start), np.arange(len(task.start), dtype=np.int32), task.start)
    highest = -math.inf

    def on_progress(event: Any) -> None:
        nonlocal highest
        if highest < event.data_out.mip_dual_bound < math.inf:
            highest = event.data_out.mip_dual_bound
            task.proved(highest)

    def on_request(event: Any) -> None:
        if (solution := task.suggestion()) is not None:
            event.data_in.setSolution(solution)

    solver.cbMipInterrupt.subscribe(on_progress)
    solver.cbMipUserSolution.subscribe(on_request)
    solver.cbMipImprovingSolution.subscribe(
        lambda event: task.found(np.array(event.data_out.mip_solution))
    )
    solver.setOptionValue("time_limit", max(0.0, task.deadline - time.monotonic()))
    solver.run()
    status, info = solver.getModelStatus(), solver.getInfo()
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        task.found(np.array(solver.getSolution().col_value))
    if status == _STATUS.kOptimal:
        return "optimal", info.objective_function_value
    if status == _STATUS.kInfeasible or (
        status == _STATUS.kUnboundedOrInfeasible and matrix.bounded
    ):
        return "infeasible", None
    if status != _STATUS.kTimeLimit:
        raise RuntimeError(f"HiGHS ended with '{solver.modelStatusToString(status)}'")
    known = integer.any() and info.valid and math.isfinite(info.mip_dual_bound)
    return "time", info.mip_dual_bound if known else None


def _loaded(matrix: Matrix, task: Task, integer: Any) -> Any:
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
