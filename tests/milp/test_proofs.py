"""Instances that once got a false proof, and the second solve that confirms a doubtful one."""

import dataclasses
import math
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge import check, read, solve
from bridge.models.registry import model_named
from instances.replenish.arrays import Prices
from milp.modelling.program import Program
from milp.modelling.task import Task
from milp.replenish.bounds import priced_bound
from milp.trust.confirming import solve_and_confirm
from tests import books, loads, weeks
from tests.milp.test_adapter import program_of, run_here
from tests.soak import mixes, rows

CASES = Path(__file__).parents[1] / "cases" / "proofs"


def milp_of(instance):
    return Program(model_named(instance.model).formulate(instance), instance)


@pytest.mark.parametrize("method", ["auto", "milp"])
@pytest.mark.parametrize(
    ("case", "settings", "optimum"),
    [
        ("stow-diagonal", {}, 4),
        ("stow-diagonal", {"goal": "trucks"}, 1),
        ("replenish-false-optimal", {}, 0),
        ("replenish-milp-false-bound", {}, Fraction("17803104.24")),
    ],
)
def test_the_true_optimum_is_proved(case, settings, optimum, method):
    instance = read(CASES / case, settings=settings)
    known = check(instance, CASES / f"{case}.plan.csv", bound=False)
    result = solve(instance, method, time_limit=300)
    assert (known._exact_objective, known.violations) == (optimum, ())
    assert (result.status, result._exact_objective) == ("optimal", optimum)


@pytest.mark.parametrize("seed", [0, 1, 13])
def test_the_seeds_on_which_highs_errs_are_corrected(seed):
    program = milp_of(read(CASES / "replenish-milp-false-bound"))
    _, bounds, ending = run_here(program, "highs", seed=seed, threads=1)
    assert (max(bounds), ending) == (Fraction("17803104.24"), "optimal")


@given(st.integers(0, 10**6))
def test_a_week_with_free_boxes_has_a_true_bound_at_any_prices(seed):
    turn = mixes.pairs_of("replenish").index(("overfull", "box-costs=0"))
    tables, _ = mixes.replenish(mixes.Mix(seed, "replenish", turn))
    week, optimum, rng = read(tables), weeks.best(tables), np.random.default_rng(seed)
    by_product = rng.uniform(0, 2, (4, len(week.products))) * rng.integers(0, 2, (4, 1))
    bound = priced_bound(week, Prices.of(rng.uniform(0, 2), by_product, len(week.stores)))
    assert optimum is None or 0 <= bound <= optimum


def scripted(*answers):
    """Runs a solver that gives these answers in turn. Returns the result, and what it reported."""
    matrix = program_of(loads.knapsack([1, 1], [10**6 + 1, 10**6], 10**6 + 2)).matrix
    matrix, seeds, bounds = dataclasses.replace(matrix, cost=np.ones(2)), [], []

    def solver(_, task):
        ending, value = answers[len(seeds)]
        seeds.append(task.seed)
        if value is not None:
            task.on_solution(np.array([value, 0]))
            task.on_bound(value)
        return ending, value

    task = Task(math.inf, None, 7, 0, lambda _: None, bounds.append, lambda: None)
    result = solve_and_confirm(solver, matrix, task)
    assert seeds == list(range(7, 7 + len(answers)))
    return result, bounds


def test_a_proof_near_the_limits_waits_for_a_solve_that_finds_nothing_better():
    result, bounds = scripted(("optimal", 50), ("optimal", 49), ("optimal", 49))
    assert (result, max(bounds)) == (("optimal", 49), 49)
    assert scripted(("infeasible", None), ("optimal", 9), ("optimal", 9))[0] == ("optimal", 9)
    assert scripted(("optimal", 9), ("infeasible", None))[0] == ("optimal", 9)
    assert scripted(("infeasible", None), ("infeasible", None))[0] == ("infeasible", None)


def test_a_proof_that_time_left_unconfirmed_is_none():
    result, bounds = scripted(("optimal", 10**7), ("time", None))
    assert (result, max(bounds)) == (("time", None), 10**7 - 100)
    assert scripted(("infeasible", None), ("time", None))[0] == ("time", None)


@pytest.mark.parametrize("more", [{}, {"min_ship": 1}, {"warehouse": "N"}])
def test_wide_stock_rows_keep_their_proof_with_lots(more):
    sizes = [10**10 + 7, 10**10 + 3, 2 * 10**10 + 11, 10**10 - 2, 3 * 10**10 + 1]
    lines = [(f"o{n}", "x", size, {"ship_complete": True} | more) for n, size in enumerate(sizes)]
    stock = {"available": 4 * 10**10 + 7} | {key: more[key] for key in more.keys() & {"warehouse"}}
    program = milp_of(book := read(books.book(lines, {"x": stock})))
    assert np.abs(program.matrix.coefficients).max() <= 10**7
    result = solve(book, "milp", time_limit=300)
    assert (result.status, result.objective) == ("optimal", sum(sizes) - (4 * 10**10 + 4))
    assert rows.cut(program, result._plan) is None
