"""OR-Tools' CP-SAT, with the 8 workers that its full portfolio needs, however few the cores."""

import math

from ortools.sat.python import cp_model

from benchmarks.peers.matrix import Answer, Matrix


def solve(matrix: Matrix, seconds: float, cores: int, seed: int) -> Answer:
    model, total = cp_model.CpModel(), cp_model.LinearExpr.weighted_sum
    x = [model.new_int_var(least, most, "") for least, most in matrix.limits]
    for variables, weights, least, most in matrix.rows:
        model.add_linear_constraint(
            total([x[at] for at in variables], weights),
            int(least) if math.isfinite(least) else cp_model.INT_MIN,
            int(most) if math.isfinite(most) else cp_model.INT_MAX,
        )
    model.minimize(total(x, matrix.cost))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = seconds
    solver.parameters.num_workers = max(8, cores)
    solver.parameters.random_seed = seed
    status = solver.solve(model)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Answer(None, None, False, solver.wall_time)
    values = [solver.value(each) for each in x]
    return Answer(values, solver.best_objective_bound, status == cp_model.OPTIMAL, solver.wall_time)
