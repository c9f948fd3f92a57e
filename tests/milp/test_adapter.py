"""The traps of PuLP and its solvers, on HiGHS and on CBC."""

import itertools
import math
import os
import pickle
import random
import subprocess
import sys
import time
from dataclasses import dataclass

import numpy as np
import pulp
import pytest

import milp
from bridge import InputError, read, solve
from instances import Verdict, Violation
from instances.load import Placement
from milp.load import formulate
from milp.modelling.program import Program
from milp.modelling.task import deadline_in
from milp.running.adapter import Milp
from milp.running.child import pickled
from milp.running.process import SolverProcess
from milp.solvers.through_pulp import cbc_bound, find_solver
from tests.exact import events_of
from tests.loads import generated, knapsack, packing

both_solvers = pytest.mark.parametrize("solver", ["highs", "cbc"])


@dataclass(frozen=True)
class Line:
    """Optimise slope * x + constant over whole x with 3 <= 2x <= 15."""

    maximise: bool
    slope: int
    constant: int
    step = 1

    def check(self, x):
        outside = [] if 3 <= 2 * x <= 15 else [Violation("range", "outside")]
        return Verdict(self.slope * x + self.constant, outside)


def formulate_line(line):
    problem = pulp.LpProblem("line", pulp.LpMaximize if line.maximise else pulp.LpMinimize)
    x = problem.add_variable("x", 0, 100, pulp.LpInteger)
    unused = problem.add_variable("unused", 0, 1, pulp.LpInteger)
    problem += milp.weighted_sum([(x, line.slope)]) + line.constant
    problem += 2 * x >= 3
    problem += 2 * x <= 15
    return milp.Formulation(problem, lambda value_of: value_of(x) + 1000 * value_of(unused))


def run_here(program, solver, seconds=math.inf, **request):
    """Runs the adapter in this process, where a DeprecationWarning from PuLP is an error."""
    events = events_of(
        program, deadline=deadline_in(seconds), solver=find_solver(solver), **request
    )
    plans = [each.plan for each in events if each.plan is not None]
    return plans, [each.bound for each in events if each.bound is not None], events[-1].ending


def keeps_every_row(program, solution):
    matrix = program.matrix
    sums = np.append(0, np.cumsum(matrix.coefficients * solution[matrix.columns]))
    rows = np.diff(sums[matrix.starts])
    return ((matrix.row_lower <= rows) & (rows <= matrix.row_upper)).all()


def program_of(instance):
    return Program(formulate(instance), instance)


@both_solvers
@pytest.mark.parametrize(
    ("line", "optimum"),
    [
        (Line(True, 3, 0), 21),
        (Line(False, 3, 0), 6),
        (Line(True, -3, 100), 94),
        (Line(False, -3, 100), 79),
        (Line(True, 0, 0), 0),
        (Line(False, 0, -5), -5),
    ],
)
def test_the_bound_has_the_right_sign_and_includes_the_constant(solver, line, optimum):
    plans, bounds, ending = run_here(Program(formulate_line(line), line), solver)
    assert (line.check(plans[-1]).objective, bounds[-1], ending) == (optimum, optimum, "optimal")
    assert (min if line.maximise else max)(bounds) == optimum


@both_solvers
def test_a_run_cut_short_is_feasible_with_a_true_bound(solver):
    instance = generated("sizes", items=150, sizes=15)
    good = solve(instance, "ga", generations=30)
    plans, bounds, ending = run_here(program_of(instance), solver, seconds=2)
    assert ending == "time"
    assert max(instance.check(plans[-1]).objective, good.objective) < bounds[-1] <= good.bound + 2


@both_solvers
def test_large_values_that_differ_a_little_give_the_true_optimum(solver):
    rng = random.Random(5)
    weights = [rng.randint(20, 60) for _ in range(14)]
    values = [weight * 100_000 + 20 * rng.randint(0, 9) for weight in weights]
    optimum = max(
        sum(itertools.compress(values, chosen))
        for chosen in itertools.product((0, 1), repeat=14)
        if sum(itertools.compress(weights, chosen)) <= 250
    )
    _, bounds, ending = run_here(program_of(knapsack(values, weights, 250)), solver)
    assert (bounds[-1], ending) == (optimum, "optimal")


@both_solvers
def test_the_solver_itself_takes_the_start(solver):
    instance = generated("fleet", items=60)
    start = solve(instance, "ga", generations=20)._plan
    plans, _, _ = run_here(program_of(instance), solver, seconds=1, start=start)
    assert instance.check(plans[-1]).objective >= instance.check(start).objective


def test_highs_takes_a_plan_suggested_while_it_runs():
    instance = generated("fleet", items=60)
    good = solve(instance, "ga", generations=20)._plan
    waiting = iter([good])
    terms = {"deadline": deadline_in(1.5), "suggestion": lambda: next(waiting, None)}
    events = events_of(program_of(instance), **terms)
    last = [each.plan for each in events if each.plan is not None][-1]
    assert instance.check(last).objective >= instance.check(good).objective


@both_solvers
def test_with_no_time_at_all_the_result_is_the_start(solver):
    instance = generated("fleet")
    start = solve(instance, "greedy")
    result = solve(instance, "milp", time_limit=0.001, start=start, solver=solver)
    assert result.objective >= start.objective


@both_solvers
def test_names_that_pulp_would_merge_stay_apart(solver):
    items = [
        {"item": name, "value": 1 + n, "weight": 1} for n, name in enumerate(["A-1", "A_1", "A 1"])
    ]
    result = solve(read({"items": items}, capacity=2), "milp", solver=solver)
    assert list(result.plan["item"]) == ["A_1", "A 1"]


@both_solvers
def test_a_tiny_item_pays_for_a_vast_truck(solver):
    instance = packing([1, 10**9], [(10**9, 2, 500)])
    _, bounds, ending = run_here(program_of(instance), solver)
    assert (bounds[-1], ending) == (1000, "optimal")


@both_solvers
def test_near_ties_among_long_numbers_give_the_true_optimum(solver):
    sizes = [
        (200000003, 500000001),
        (200000001, 10**8),
        (300000002, 100000003),
        (300000003, 200000001),
    ]
    tables = {
        "items": [{"item": n, "weight": w, "volume": v} for n, (w, v) in enumerate(sizes)],
        "trucks": [{"truck": "t", "count": 2, "weight": 1100000001, "volume": 1100000000}],
        "settings": {"goal": "trucks"},
    }
    assert run_here(program_of(read(tables)), solver)[1][-1] == 1


@both_solvers
def test_items_of_no_size_or_no_value(solver):
    instance = knapsack([0, 5, 0, 3], [0, 0, 1, 2], 2)
    assert run_here(program_of(instance), solver)[1][-1] == 8
    assert run_here(program_of(packing([0], [(1, 1, 9)])), solver)[1][-1] == 9


@both_solvers
def test_a_count_that_the_solver_rounds_is_never_shown(solver):
    instance = knapsack([1], [1], 123456789, ["unlimited"])
    plans, bounds, ending = run_here(program_of(instance), solver)
    assert all(instance.check(plan).valid for plan in plans)
    assert min(bounds) >= 123456789
    assert ending == "inexact" or plans[-1] == [Placement(0, 1, 0, 123456789)]


@both_solvers
def test_infeasible_is_reported(solver):
    outcome = milp.solve(formulate, packing([6, 6, 6], [(10, 2, 1)]), solver=solver)
    assert outcome == milp.Outcome("infeasible", None, None, None)


def test_the_thread_count_can_change_within_a_process():
    program = program_of(read("p01"))
    assert [run_here(program, "highs", threads=n)[1][-1] for n in (1, 2, 1)] == [309] * 3


def test_cbcs_closing_bound_is_not_believed():
    log = (
        "Continuous objective value is -2.14953e+07 - 0.01 seconds\n"
        "Cbc0010I After 0 nodes, 1 on tree, -21448148 best solution, "
        "best possible 2e+09 (0.9 seconds)\n"
        "Lower bound:                    -2.14481e+07\n"
    )
    assert -21495600 < cbc_bound(log, 1.0) < -21495350


def test_a_solver_that_hangs_is_ended_with_its_children_and_files(leftovers):
    def hang(_):
        subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
        open(os.path.join(os.environ["TMPDIR"], "model.mps"), "w").close()
        time.sleep(600)

    assert milp.solve(hang, read("p01"), time_limit=2).status == "unknown"
    assert leftovers() == []


def test_a_solver_that_crashes_is_reported(leftovers):
    with SolverProcess(Milp(lambda _: os.abort(), read("p01"))) as process:
        process.begin(60)
        assert [event.ending for event in process.events(wait=60)] == ["failed"]
    assert leftovers() == []


def test_an_unknown_or_absent_solver_is_bad_input():
    with pytest.raises(InputError, match="did you mean 'highs'"):
        find_solver("higs")
    with pytest.raises(InputError, match="is not installed"):
        find_solver("MIPCL_CMD")


class CachesWhilePickled:
    """Adds to its owner's attributes when it is pickled, as another thread might just then."""

    def __init__(self, owner):
        self.owner = owner

    def __reduce__(self):
        self.owner["cached"] = 3
        return int, (1,)


def test_an_instance_may_cache_a_property_while_it_is_sent_to_a_child():
    def attributes():
        owner = {"a": None, "b": 2}
        owner["a"] = CachesWhilePickled(owner)
        return owner

    with pytest.raises(RuntimeError, match="changed size"):
        pickle.dumps(attributes())
    assert pickle.loads(pickled(attributes())) == {"a": 1, "b": 2, "cached": 3}
