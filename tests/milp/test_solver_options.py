"""The seed and the threads reach each solver, as read back from the solver itself."""

import math
import re

import pulp
import pytest

import bridge
from milp.load import formulate
from milp.modelling.program import Program
from milp.modelling.task import Task
from milp.solvers import through_pulp

READ_BACK = {
    "GUROBI": lambda model: (model.Params.Seed, model.Params.Threads),
    "CPLEX_PY": lambda model: (model.parameters.randomseed.get(), model.parameters.threads.get()),
    "SCIP_PY": lambda m: (m.getParam("randomization/randomseedshift"), m.getParam("lp/threads")),
    "XPRESS_PY": lambda model: (model.controls.randomseed, model.controls.threads),
}


def options(name, seed, threads, log):
    truck = bridge.read("p01")
    matrix = Program(formulate(truck), truck).matrix
    task = Task(math.inf, None, seed, threads, print, print, lambda: None)
    return matrix, through_pulp.options_for(name, matrix, task, 50, log)


def solved(name, seed, threads, log):
    """The problem, and the solver that must outlive it."""
    matrix, chosen = options(name, seed, threads, log)
    problem, _ = through_pulp._problem(matrix, None)
    problem.solve(solver := through_pulp._make_solver(name, chosen))
    assert pulp.value(problem.objective) == pytest.approx(-309)
    return problem, solver


@pytest.mark.parametrize(("seed", "taken"), [(0, 1), (41, 42), (-1, 2 * 10**9)])
def test_cbc_logs_them_and_never_seeds_by_the_clock(tmp_path, seed, taken):
    solved(through_pulp.find_solver("cbc"), seed, 1, log := tmp_path / "log")
    for name, value in (("randomSeed", taken), ("randomCbcSeed", taken), ("threads", 1)):
        assert re.search(rf"{name}\S* was changed from \S+ to {value}\b", log.read_text())


@pytest.mark.parametrize("name", READ_BACK)
@pytest.mark.parametrize(("seed", "taken"), [(41, 41), (2 * 10**9 + 5, 5)])
def test_an_installed_solver_has_them(tmp_path, name, seed, taken):
    if not through_pulp._make_solver(name, {}).available():
        pytest.skip(f"{name} is not installed")
    problem, _solver = solved(name, seed, 2, tmp_path / "log")
    assert READ_BACK[name](problem.solverModel) == (taken, 2)


@pytest.mark.parametrize(
    "name", ["GUROBI_CMD", "CPLEX_CMD", "SCIP_CMD", "FSCIP_CMD", "HiGHS_CMD", "XPRESS", "CHOCO_CMD"]
)
def test_pulp_holds_them_for_a_solvers_program(tmp_path, name):
    made = through_pulp._make_solver(name, options(name, 4141, 37, tmp_path / "log")[1])
    held = f"{made.options} {made.optionsDict}"
    assert re.search(r"seed\D*4141", held, re.IGNORECASE)
    assert re.search(r"(threads|-p)\D*37", held, re.IGNORECASE)
