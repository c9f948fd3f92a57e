import itertools
import math
import random
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge import read
from milp.load.patterns import method
from milp.load.patterns.demand import demand_of
from milp.load.patterns.master import Master
from milp.load.patterns.pricing import Pricer
from tests import loads
from tests.exact import events_of


def prove(instance, start=None):
    """The best objective, every bound, and the ending."""
    events = events_of(method.Patterns(instance), start=start, threads=1)
    verdicts = [instance.check(each.plan) for each in events if each.plan is not None]
    assert all(verdict.valid for verdict in verdicts)
    bounds = [each.bound for each in events if each.bound is not None]
    return verdicts[-1].objective if verdicts else None, bounds, events[-1].ending


@pytest.fixture
def patterns_alone(monkeypatch):
    monkeypatch.setattr(method, "SMALL_ASSIGNMENT", 0)


def lumpy(seed, scale=1):
    """Seven units on three trucks, in one or two sizes, half of the time with a loader's rules."""
    rng = random.Random(seed)
    sizes = ["weight", "volume"][: rng.randint(1, 2)]
    items = [
        {"item": f"i{n}", "value": rng.randint(1, 30), "quantity": quantity}
        | {size: rng.randint(2 * scale, 7 * scale) for size in sizes}
        for n, quantity in enumerate(rng.choice([[2, 2, 1, 1], [1] * 6, [3, 3]]))
    ]
    trucks = [
        {"truck": f"t{n}", "count": count, "cost": rng.randint(5, 12)}
        | {size: rng.randint(7 * scale, 16 * scale) for size in sizes}
        for n, count in enumerate(rng.choice([[3], [2, 1], [1, 1]]))
    ]
    goal = rng.choice(["value", "trucks"])
    tables = {"items": items, "trucks": trucks, "settings": {"goal": goal}}
    return loads.with_rules(tables, rng) if seed % 2 else tables


@pytest.mark.filterwarnings("ignore:.*it stays behind")
@pytest.mark.parametrize("dives", [True, False])
def test_patterns_agree_with_brute_force(patterns_alone, monkeypatch, dives):
    if not dives:  # the list of all patterns then has to hold the best plan
        monkeypatch.setattr(method.Diver, "dive", lambda *_: None)
    endings = []
    for seed in range(40):
        tables = lumpy(seed, scale=10 ** (seed % 5))
        if method.worthwhile(instance := read(tables)):
            optimum, (objective, bounds, ending) = loads.best(tables), prove(instance)
            assert (objective, ending) == (optimum, "infeasible" if optimum is None else "optimal")
            assert optimum is None or bounds[-1] == optimum
            endings.append(ending)
    assert endings.count("optimal") > 15
    assert "infeasible" in endings


def every_pattern(demand, kind):
    for units in itertools.product(*(range(n + 1) for n in demand.units)):
        kins = demand.kin[np.flatnonzero(units)].tolist()
        clash = any(demand.clash[a, b >> 3] >> (b & 7) & 1 for a in kins for b in kins)
        if not clash and (np.array(units) @ demand.size <= demand.capacity[kind]).all():
            yield units


@pytest.mark.filterwarnings("ignore:.*it stays behind")
@given(st.integers(0, 10**6), st.sampled_from([1, 10**4, 10**15]), st.randoms())
def test_pricing_finds_the_best_pattern_and_lists_all_full_ones(seed, scale, rng):
    if not method.worthwhile(instance := read(lumpy(seed, scale))):
        return
    demand = demand_of(instance)
    pricer, prices = Pricer(demand), np.array([rng.choice([0, 3, 7, 10**15]) for _ in demand.units])
    pricer.set_prices(prices, np.array(demand.units), free_rows_too=True)
    for kind in np.flatnonzero(demand.count).tolist():
        worth = {units: int(prices @ units) for units in every_pattern(demand, kind)}
        priced = pricer.best(kind, 0, 10**6)
        assert (
            priced.upper == max((w for w, _ in priced.patterns), default=0) == max(worth.values())
        )
        assert pricer.every(kind, 0, 1, 1000).upper >= priced.upper  # cut short after one node
        full = {
            tuple((row, n) for row, n in enumerate(units) if n)
            for units in worth
            if worth[units] > 6
            and not any(o != units and min(np.subtract(o, units)) >= 0 for o in worth)
        }
        assert {
            pattern.pieces for _, pattern in pricer.every(kind, 6, 10**6, 9999).patterns
        } == full


def relaxation(instance):
    demand = demand_of(instance)
    return [prices.bound(demand) for prices in Master(demand).generate(math.inf, thorough=True)]


def test_the_bound_is_that_of_chvatals_cutting_stock_example():
    """Chvátal, Linear Programming (1983), chapter 13: the LP needs 452.25 rolls, and a plan 453."""
    rolls = loads.packing([45, 36, 31, 14], [(100, "unlimited", 1)], [97, 610, 395, 211])
    bounds = relaxation(rolls)
    assert 0 <= Fraction("452.25") - max(bounds) < 1e-5
    assert prove(rolls)[::2] == (453, "optimal")


def test_the_bound_is_rounded_up_to_a_cost_that_a_fleet_has(monkeypatch):
    """Seven pieces go in threes at 100, or in pairs at 71. No fleet under 242 takes them."""
    instance = loads.packing([4], [(14, 9, 100), (11, 9, 71)], [7])
    assert float(max(relaxation(instance))) == pytest.approx(700 / 3)
    monkeypatch.setattr(method._Run, "_solve_over_patterns", None)  # no MILP may be needed
    assert prove(instance)[::2] == (242, "optimal")


def test_a_gap_that_the_lp_leaves_is_closed_by_listing_patterns(patterns_alone):
    """From Kartak, Ripatti, Scheithauer and Kurz (2015): the LP needs 3 bins, and a plan 4."""
    instance = loads.packing([9, 12, 12, 16, 16, 46, 46, 54, 69, 77, 102], [(155, 9, 1)])
    assert math.ceil(max(relaxation(instance))) == 3
    assert prove(instance)[::2] == (4, "optimal")


def test_large_quantities_are_counted_and_not_listed():
    instance = loads.packing([45, 36, 31, 14], [(100, "unlimited", 1)], [3880, 24400, 15800, 8440])
    assert len(demand_of(instance).units) == 4
    assert prove(instance)[::2] == (40 * Fraction("452.25"), "optimal")
