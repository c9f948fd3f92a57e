"""HiGHS, called directly: through PuLP it would give no bound as it goes, and take no start."""

import math
import time
from typing import Any

import highspy
import numpy as np

from milp.program import Ending, Program, Task

_STATUS = highspy.HighsModelStatus


def run_highs(program: Program, task: Task) -> tuple[Ending, float | None]:
    """How the run ended, and the bound that it proved."""
    if task.threads:
        # HiGHS keeps one thread pool per process, and silently refuses to run with another count.
        highspy.Highs.resetGlobalScheduler(True)
    solver = _loaded(program, task)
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
    bounded = np.isfinite(task.lower).all() and np.isfinite(task.upper).all()
    if status == _STATUS.kInfeasible or (status == _STATUS.kUnboundedOrInfeasible and bounded):
        return "infeasible", None
    if status != _STATUS.kTimeLimit:
        raise RuntimeError(f"HiGHS ended with '{solver.modelStatusToString(status)}'")
    known = program.integer.any() and info.valid and math.isfinite(info.mip_dual_bound)
    return "time", info.mip_dual_bound if known else None


def _loaded(program: Program, task: Task) -> Any:
    solver = highspy.Highs()
    solver.silent()
    # A variable that is a tolerance short of whole must not free a whole unit of any row.
    largest = np.abs(program.coefficients).max(initial=1)
    options = {
        "mip_rel_gap": 0.0,
        "mip_abs_gap": 0.0,
        "mip_feasibility_tolerance": float(np.clip(0.1 / largest, 1e-9, 1e-6)),
        "random_seed": task.seed % 2**31,
        "threads": task.threads,
    }
    for name, value in options.items():
        solver.setOptionValue(name, value)
    status = solver.passModel(
        len(program.cost),
        len(program.row_lower),
        len(program.columns),
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
        program.cost,
        task.lower,
        task.upper,
        program.row_lower,
        program.row_upper,
        program.starts[:-1],
        program.columns,
        program.coefficients,
        program.integer.astype(np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise RuntimeError("HiGHS refused the model; its numbers may be too large")
    return solver
