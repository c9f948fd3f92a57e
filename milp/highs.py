"""HiGHS, called directly: through PuLP it reports no bounds mid-run and takes no warm start."""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import highspy
import numpy as np

from milp.matrix import Ending, Matrix, Task

_STATUS = highspy.HighsModelStatus
_SUB_MIPS = ("rins", "rens", "root_reduced_cost")
"""The heuristics that `Task.proving` turns off. Given a good warm start, small instances are proved
up to five times sooner without them."""
RESTART_COLUMNS = 600
"""It also turns restarts off up to this size. On larger programs they raise the bound."""


def run_once(matrix: Matrix, task: Task, integer: Any) -> tuple[Ending, float | None]:
    """One HiGHS solve, in which the mask `integer` says which variables are integer."""
    solver = load_model(matrix, task, integer)
    if (start := matrix.as_start(task.start)) is not None:
        solver.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    best_bound, sub_mips_on = -math.inf, False

    def on_progress(event: Any) -> None:
        nonlocal best_bound, sub_mips_on
        if best_bound < event.data_out.mip_dual_bound < math.inf:
            best_bound = event.data_out.mip_dual_bound
            task.on_bound(best_bound)
        if task.proving and task.plans_wanted() != sub_mips_on:
            sub_mips_on = not sub_mips_on
            _switch_sub_mips(solver, sub_mips_on)
        if task.stopped():
            event.interrupt()

    def on_request(event: Any) -> None:
        if (solution := matrix.as_start(task.suggestion())) is not None:
            event.data_in.setSolution(solution)

    def on_improvement(event: Any) -> None:
        task.on_solution(np.array(event.data_out.mip_solution))

    def noting_errors(callback: Callable[[Any], None], event: Any) -> None:
        """HiGHS would report an error in a user's `encode` or `decode` as its own."""
        try:
            callback(event)
        except Exception as error:
            errors.append(error)
            raise

    errors: list[Exception] = []
    solver.cbMipInterrupt.subscribe(on_progress)
    solver.cbMipUserSolution.subscribe(partial(noting_errors, on_request))
    solver.cbMipImprovingSolution.subscribe(partial(noting_errors, on_improvement))
    solver.setOptionValue("time_limit", max(0.0, task.deadline - time.monotonic()))
    solver.run()
    if errors:
        raise errors[0]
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


def _switch_sub_mips(solver: Any, on: bool) -> None:
    """HiGHS reads these options at each use, so a callback can change them in mid-run."""
    for name in _SUB_MIPS:
        solver.setOptionValue(f"mip_heuristic_run_{name}", on)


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
    if task.proving:
        _switch_sub_mips(solver, False)
        options["mip_allow_restart"] = len(matrix.cost) > RESTART_COLUMNS
    for name, value in options.items():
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
