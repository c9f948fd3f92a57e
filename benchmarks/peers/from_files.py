"""Peers that read an MPS file themselves. Each returns its variables' values by name, or None,
with whether it has a proof, and its seconds. Reading is off the clock."""

import os
import time

Answer = tuple[dict[str, float] | None, bool, float]


def highs(path: str, seconds: float, cores: int, seed: int) -> Answer:
    import highspy

    solver = highspy.Highs()
    solver.silent()
    solver.readModel(path)
    options = {"threads": cores, "parallel": "on", "mip_rel_gap": 0.0, "random_seed": seed}
    for name, value in (options | {"time_limit": float(seconds)}).items():
        solver.setOptionValue(name, value)
    began = time.perf_counter()
    solver.run()
    took = time.perf_counter() - began
    if solver.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
        return None, False, took
    values = dict(zip(solver.getLp().col_names_, solver.getSolution().col_value))
    return values, solver.getModelStatus() == highspy.HighsModelStatus.kOptimal, took


def cpsat(path: str, seconds: float, cores: int, seed: int) -> Answer:
    """Through OR-Tools' model builder, which scales continuous variables to integers."""
    from ortools.linear_solver.python import model_builder

    model, solver = model_builder.Model(), model_builder.Solver("sat")
    model.import_from_mps_file(path)
    solver.set_time_limit_in_seconds(seconds)
    solver.set_solver_specific_parameters(f"num_workers:{max(8, cores)} random_seed:{seed}")
    began, statuses = time.perf_counter(), model_builder.SolveStatus
    status = solver.solve(model)
    took = time.perf_counter() - began
    if status not in (statuses.OPTIMAL, statuses.FEASIBLE):
        return None, False, took
    variables = map(model.var_from_index, range(model.num_variables))
    return {each.name: solver.value(each) for each in variables}, status == statuses.OPTIMAL, took


def local_mip(path: str, seconds: float, cores: int, seed: int) -> Answer:
    """It has one thread, as `ga` has."""
    import localmip_py

    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    solver = localmip_py.LocalMIP()
    solver.set_model_file(path)
    solver.set_sol_path(solution := f"{path}.sol")
    solver.set_time_limit(float(seconds))
    solver.set_random_seed(seed)
    solver.run()
    if not solver.is_feasible():
        return None, False, seconds
    with open(solution, encoding="utf-8") as file:
        rows = [line.split() for line in file]
    return (
        {row[0]: float(row[1]) for row in rows if row and row[0].startswith("x_")},
        False,
        seconds,
    )
