"""Numbers on which solvers have made false claims, and the rule for believing them."""

import dataclasses
import datetime
import itertools
import math
import random
import subprocess
from fractions import Fraction
from pathlib import Path

import numpy as np
import pulp
import pytest
from hypothesis import given
from hypothesis import strategies as st

import milp
from bridge import InputError, Interrupted, read, season, solve
from milp.allocate.bounds import with_simple_late_weight
from milp.modelling.program import Program
from milp.modelling.task import Task
from milp.solvers import through_pulp
from tests import books, loads
from tests.milp.test_adapter import program_of, run_here
from tests.soak import own
from tests.soak.trial import Trial

WIDE = Path(__file__).parents[1] / "cases" / "wide"
OPTIMA = {
    "replenish-false-optimal": "1.59",
    "allocate-false-optimal-huge": "600000000884000002402000000252",
    "distribute-false-optimal-decimals": "350.000000000001",
    "replenish-hang": "1716407.94",
    "gurobi-gap": "53507.98",
    "cbc-false-optimal": "33.52",
    "cbc-false-infeasible": "561800000.4",
    "cbc-allocate-infeasible": "14",
    "highs113-false-optimal": "280e9",
}
"""Generated instances. The optima are from brute force or CP-SAT, scored again in fractions."""


@pytest.fixture(params=["highs", "cbc", "scip", "gurobi", "cplex", "glpk"])
def solver(request):
    try:
        through_pulp.find_solver(request.param)
    except InputError:
        pytest.skip(f"{request.param} is not installed")
    return request.param


def is_true(result, optimum):
    low, high = sorted([result._exact_objective, result._exact_bound])
    return result.status != "infeasible" and low <= optimum <= high


@pytest.mark.parametrize("case", OPTIMA)
def test_every_solver_tells_the_truth(case, solver):
    def cut_short(now):
        """CBC has a bound for this one at once, and then searches in vain until the time limit."""
        if (solver, case) == ("cbc", "cbc-false-infeasible") and now.bound is not None:
            raise KeyboardInterrupt

    instance, optimum = read(WIDE / case), Fraction(OPTIMA[case])
    try:
        result = solve(instance, "milp", solver=solver, time_limit=600, progress=cut_short)
    except Interrupted as interrupted:
        result = interrupted.result
    assert result.status != "infeasible"
    bound = result._exact_bound
    assert bound >= optimum if instance.maximise else bound <= optimum
    assert result.objective is None or is_true(result, optimum)


@pytest.mark.parametrize("case", OPTIMA)
def test_auto_tells_the_truth_and_says_why_it_has_no_proof(case, monkeypatch):
    monkeypatch.setattr(
        "bridge.methods.auto.EASED_GAP", 1.0
    )  # so that it ends soon after the solver does
    result = solve(read(WIDE / case), time_limit=60)
    assert is_true(result, Fraction(OPTIMA[case]))
    assert (result.status == "optimal") != any("too many digits" in n for n in result.notes)


@pytest.mark.parametrize("case", ["replenish-false-optimal", "replenish-hang", "gurobi-gap"])
def test_a_prohibitive_cost_or_millions_of_units_keep_the_proof(case):
    assert solve(read(WIDE / case), "milp", time_limit=60).status == "optimal"


def test_a_truck_of_ten_digits_keeps_its_optimum(solver):
    for seed in range(60):
        rng = random.Random(seed)
        values = [Fraction(rng.randint(1000, 2000), 100) for _ in range(2)]
        weights = [rng.randint(2 * 10**9, 5 * 10**9) for _ in range(2)]
        capacity = rng.randint(5 * 10**9, 10**10)
        items = [
            {"item": n, "value": values[n], "weight": weights[n], "quantity": 2} for n in range(2)
        ]
        truck = {"truck": "t", "count": 1, "cost": 0, "weight": capacity}
        tables = {"items": items, "trucks": [truck], "settings": {"goal": "value"}}
        assert run_here(program_of(read(tables)), solver)[1][-1] == loads.best(tables), seed


def test_huge_and_small_costs_are_solved_in_turn():
    values = [10**12 + 3, 10**12 + 1, 10**12 + 2, 5, 4]
    instance = loads.knapsack(values, [4, 3, 4, 2, 1], 9)
    assert run_here(program_of(instance), "highs")[1][-1] == 2 * 10**12 + 9
    assert run_here(program_of(instance), "highs")[2] == "optimal"


def test_costs_with_all_their_digits_get_a_close_bound_and_no_proof():
    rng = random.Random(1)
    costs = [Fraction(rng.random()) for _ in range(5)]
    instance = own.Own(True, None, costs, 0, [range(2)] * 5, [([1] * 5, None, 2)])
    outcome = milp.solve(own.formulate, instance)
    optimum = sum(sorted(costs)[-2:])
    assert (outcome.status, outcome.objective) == ("feasible", optimum)
    assert optimum < outcome.bound < optimum * (1 + Fraction(1, 10**6))


def test_a_continuous_model_without_steps_is_proved():
    class Blend:
        maximise, step = False, None

        def check(self, x):
            return own.Verdict(3 * Fraction(x), [] if x >= 0.25 else [own.Violation("low", "")])

    def formulate(_):
        problem = pulp.LpProblem("blend", pulp.LpMinimize)
        x = problem.add_variable("x", 0)
        problem += 3 * x
        problem += 4 * x >= 1
        return milp.Formulation(problem, lambda value_of: value_of(x))

    _, bounds, ending = run_here(Program(formulate(None), Blend()), "highs")
    assert (bounds[-1], ending) == (Fraction(3, 4), "optimal")


# Each of these seeds has caught a solver in a false claim, or in a crash.
@pytest.mark.parametrize(
    ("model", "seed"),
    [
        *(("load", seed) for seed in (460, 1090, 1265, 1435)),
        *(("allocate", seed) for seed in (181, 261, 576, 726, 1791)),
        *(("distribute", seed) for seed in (504213, 504735)),
        *(("own", seed) for seed in (169, 409, 524, 1139, 412475, 415661)),
    ],
)
def test_seeds_with_a_past(model, seed, solver):
    assert Trial(seed, solver, timed=False, model=model, kind="extreme").run().found == []


def test_a_gap_of_zero_reaches_the_solver(solver, monkeypatch, tmp_path):
    """Read back from the solver's own model, or from the command that starts it."""
    if solver == "highs":
        pytest.skip("HiGHS gets its options directly")
    name, matrix = through_pulp.find_solver(solver), program_of(read("p01")).matrix
    task = Task(math.inf, None, 0, 0, print, print, print)
    commands, popen = [], subprocess.Popen.__init__

    def record(self, command, *arguments, **options):
        commands.append(" ".join(command))
        popen(self, command, *arguments, **options)

    monkeypatch.setattr("subprocess.Popen.__init__", record)
    made = through_pulp._make_solver(
        name, through_pulp.options_for(name, matrix, task, 50, tmp_path / "log")
    )
    problem, _ = through_pulp._problem(matrix, None)
    problem.solve(made)
    model = getattr(problem, "solverModel", None)
    if solver == "gurobi":
        assert (model.Params.MIPGap, model.Params.MIPGapAbs, model.Params.TimeLimit) == (0, 0, 50)
    elif solver == "cplex":
        gaps = model.parameters.mip.tolerances
        assert (gaps.mipgap.get(), gaps.absmipgap.get(), model.parameters.timelimit.get()) == (
            0,
            0,
            50,
        )
    elif solver == "scip":
        keys = ("limits/gap", "limits/absgap", "limits/time", "numerics/feastol")
        assert list(map(model.getParam, keys)) == [0, 0, 50, 1e-9]
    else:
        wanted = (
            ["-ratio 0", "-allow 0", "-sec 50"] if solver == "cbc" else ["--mipgap 0", "--tmlim 50"]
        )
        assert [each for each in wanted if each not in commands[-1]] == []


def test_a_solver_that_we_have_not_checked_proves_no_optimum(monkeypatch):
    monkeypatch.setattr(through_pulp, "family_of", lambda name: "")
    matrix, found = program_of(read("p01")).matrix, []
    task = Task(math.inf, None, 0, 0, found.append, solver=through_pulp.find_solver("cbc"))
    ending, _ = through_pulp.run_through_pulp(matrix, task)
    assert (ending, float(np.dot(matrix.cost, found[0]))) == ("time", -309)


@given(st.fractions(0, 50), st.integers(1, 12))
def test_a_simple_late_weight_orders_plans_as_the_true_one_does(weight, days):
    due = books.TODAY - datetime.timedelta(days)
    book = read(books.book([("o", "x", 1, {"due": due})], {"x": 0}))
    simple = with_simple_late_weight(dataclasses.replace(book, late_weight=weight)).late_weight
    assert Fraction(simple).denominator <= 2 * days
    for late, side in itertools.product(range(1, days + 1), (math.floor, math.ceil)):
        short = side(weight * late)
        assert np.sign(float(short - weight * late)) == np.sign(float(short - simple * late))


def test_a_week_too_large_to_count_is_refused():
    tables = {
        "products": [{"product": "p", "box_size": 10**7, "warehouse_stock": 1}],
        "sales": [
            {"week": w, "store": "s", "product": "p", "actual": 0, "expected": 0} for w in (1, 2)
        ],
        "incoming": [{"week": 1, "product": "p", "boxes": 10**11}],
        "stores": [{"store": "s", "capacity": 1, "rent": 1}],
        "needs": [{"store": "s", "product": "p", "stock": 0}],
        "settings": {"warehouse_capacity": 1, "warehouse_rent": 1},
    }
    with pytest.raises(InputError, match="too large to count"):
        season(read(tables), "greedy")
