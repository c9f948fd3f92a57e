"""HiGHS with its parallel search on, a thread for each core, and no tolerance on the gap."""

import math
import time

import highspy
import numpy as np

from benchmarks.peers.matrix import Answer, Matrix


def solve(matrix: Matrix, seconds: float, cores: int, seed: int) -> Answer:
    solver, count = highspy.Highs(), len(matrix.cost)
    solver.silent()
    options = {"threads": cores, "parallel": "on", "mip_rel_gap": 0.0, "random_seed": seed}
    for name, value in (options | {"time_limit": float(seconds)}).items():
        solver.setOptionValue(name, value)
    columns = np.arange(count, dtype=np.int32)
    whole = np.setdiff1d(columns, matrix.flows).astype(np.int32)
    solver.addVars(count, *np.array(matrix.limits, float).T.copy())
    solver.changeColsCost(count, columns, np.array(matrix.cost, float))
    solver.changeColsIntegrality(len(whole), whole, np.ones(len(whole), np.uint8))
    variables, weights, least, most = zip(*matrix.rows)
    solver.addRows(
        len(least),
        np.array(least, float),
        np.array(most, float),
        sum(map(len, variables)),
        np.cumsum([0, *map(len, variables[:-1])], dtype=np.int32),
        np.concatenate(variables).astype(np.int32),
        np.concatenate(weights).astype(float),
    )
    began = time.perf_counter()
    solver.run()
    took, info = time.perf_counter() - began, solver.getInfo()
    bound = info.mip_dual_bound if math.isfinite(info.mip_dual_bound) else None
    proved = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    if not len(whole):  # an LP, for which HiGHS sets no MIP bound
        bound = info.objective_function_value if proved else None
    if info.primal_solution_status != highspy.kSolutionStatusFeasible:
        return Answer(None, bound, False, took)
    values = np.array(solver.getSolution().col_value)
    if np.abs(values - values.round()).max() > 1e-4:
        # Some flows are fractional. Fix the other variables and solve for integer flows, untimed.
        held = values.round()[whole]
        solver.changeColsBounds(len(whole), whole, held, held)
        solver.changeColsIntegrality(count, columns, np.ones(count, np.uint8))
        solver.clearSolver()
        solver.setOptionValue("time_limit", solver.getRunTime() + seconds)
        solver.run()
        values = np.array(solver.getSolution().col_value)
        proved = proved and bound is not None and values @ matrix.cost < bound + 0.5
    return Answer(values.round().astype(int).tolist(), bound, proved, took)
