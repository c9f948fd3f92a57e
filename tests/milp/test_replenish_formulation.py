import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from bridge import read
from ga.replenish.prices import price
from instances.replenish.arrays import Prices
from instances.replenish.records import Shipments
from instances.replenish.rules import SoftCapacityWeek
from milp.modelling.program import Program
from milp.replenish import bounds, formulate
from tests import weeks
from tests.milp.test_adapter import keeps_every_row, run_here


def crowded(week):
    return SoftCapacityWeek(week.products, week.stores, week.needs, week.settings)


@given(weeks.tables() | weeks.tables(tight=True), st.sampled_from(["highs", "cbc"]))
def test_the_formulation_agrees_with_brute_force(tables, solver):
    week, optimum = read(tables), weeks.best(tables)
    _, proved, ending = run_here(Program(formulate(week), week), solver)
    assert ending == ("infeasible" if optimum is None else "optimal")
    assert optimum is None or proved[-1] == optimum


@given(weeks.tables())
def test_no_cut_takes_away_a_valid_plan(tables):
    tables["needs"].sort(key=lambda row: (row["store"], row["product"]))
    week = read(tables)
    program = Program(formulate(week), week)
    for units, judged in weeks.every_plan(tables):
        if not (judged.short or judged.over):
            solution = program.encode(Shipments(np.array(units, np.int64)))
            assert program.decode(solution).units.tolist() == list(units)
            assert keeps_every_row(program, solution)


@given(weeks.tables())
def test_a_crowded_week_has_the_least_overflow_at_least_cost(tables):
    week = crowded(read(tables))
    fares = [judged[1:] for _, judged in weeks.every_plan(tables) if not judged.short]
    if fares:
        over, cost = min(fares)
        optimum = cost + over * week.penalty
        assert run_here(Program(formulate(week), week), "highs")[1][-1] == optimum
        assert bounds.priced_bound(week, price(week, 60).prices) <= optimum


@given(weeks.tables(), st.integers(0, 999))
def test_the_bound_is_true_at_the_best_prices_and_at_any(tables, seed):
    week, optimum = read(tables), weeks.best(tables)
    if optimum is None:
        return
    assert bounds.why_impossible(week) is None
    best, rng = price(week, 60).prices, np.random.default_rng(seed)
    shaken = Prices(*(part * rng.uniform(0, 2, np.shape(part)) + rng.random() for part in best))
    assert bounds.priced_bound(week, best) <= optimum
    assert bounds.priced_bound(week, shaken) <= optimum


def test_the_priced_bound_is_near_the_optimum_of_an_overfull_week():
    week = weeks.generated("push", stores=12)
    optimum = run_here(Program(formulate(week), week), "highs")[1][-1]
    assert 0.99 * optimum <= bounds.priced_bound(week, price(week, 60).prices) <= optimum
