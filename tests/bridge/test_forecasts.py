"""Forecasts, the service level, and the plan for the week after the last sale."""

import copy
import itertools
import math

import numpy as np
import pytest

import bridge
from bridge import EvoboundWarning, check, diff, generate, read, replan, season, solve
from instances.replenish import forecast
from tests.bridge.test_policies import units, with_lead_time
from tests.bridge.test_season import sent, tables


def why(result):
    return result.summary["Why this much"].iloc[0]


def off_by(mean, error, weeks=52, ahead=5):
    """Sales that miss their forecast by `error` each week, and then the forecast alone."""
    past = {n: (mean + error * (-1) ** n, mean) for n in range(1, weeks + 1)}
    return past | {weeks + n: (None, mean) for n in range(1, ahead + 1)}


@pytest.mark.parametrize(
    ("mean", "error", "level", "lead_time", "base_stock"),
    [
        (50, 8, 0.70 / 0.88, 0, 56.6040),
        (50, 8, 0.70 / 0.88, 4, 264.7669),
        (900, 60, 79 / 122, 0, 922.7214),
    ],
)
def test_the_textbooks_base_stock_levels(mean, error, level, lead_time, base_stock, monkeypatch):
    """Examples 4.3 and 4.4 and problem 4.1 of Snyder and Shen, with the values in stockpyl's tests.
    They take the spread as known, so errors are kept for long enough that t is the normal."""
    scale, weeks = 100, 2000
    monkeypatch.setattr(forecast, "YEAR", weeks)
    sales = off_by(scale * mean, scale * error, weeks)
    one = with_lead_time(
        sales, lead_time, stock=10**6, service_level=round(level, 9), backorders=True
    )
    one["stores"][0]["capacity"] = one["settings"]["warehouse_capacity"] = None
    assert units(solve(read(one), "greedy"))["s0"] / scale == pytest.approx(base_stock, abs=0.011)


@pytest.mark.parametrize(("weeks", "t"), [(4, 2.132), (10, 1.812), (30, 1.697), (200, 1.675)])
def test_few_errors_take_students_quantile_and_only_a_years_count(weeks, t):
    one = with_lead_time(off_by(2000, 1000, weeks), 0, stock=10**4, service_level=0.95)
    assert why(solve(read(one), "greedy"))["safety stock"] == round(1000 * t)


def test_with_no_errors_sales_vary_as_a_poisson_count():
    one = with_lead_time(off_by(100, 0, weeks=0), 0, service_level=0.95)
    assert why(solve(read(one)))["safety stock"] == round(2.132 * 10)


def test_a_needs_own_safety_stock_comes_before_the_service_level():
    for own in (0, 3):
        one = with_lead_time(off_by(50, 20), 0, {"safety_stock": own}, service_level=0.99)
        assert units(solve(read(one))) == {"s0": 50 + own}


@pytest.mark.parametrize(
    ("lead_time", "level"), list(itertools.product((1, 4, 16), (0.85, 0.95, 0.995)))
)
def test_the_shift_for_lost_sales_agrees_with_a_simulation(lead_time, level):
    from scipy.stats import norm

    z = norm.ppf(forecast._level_if_lost(level, np.array(lead_time)))
    base_stock = 100 * (lead_time + 1) + z * 10 * math.sqrt(lead_time + 1)
    demands, sold = np.random.default_rng(0).normal(100, 10, (400, 500)), [0] * lead_time
    for demand in demands:
        sold.append(np.minimum(demand, base_stock - sum(sold[-lead_time:])))
    served = (np.array(sold[lead_time:]) == demands)[100:].mean()
    assert served == pytest.approx(level, abs=0.1 * (1 - level) + 0.001)


@pytest.mark.parametrize(("given", "backorders"), list(itertools.product((True, False), repeat=2)))
def test_the_share_of_weeks_with_no_stock_out_is_the_service_level(given, backorders):
    rng, stores = np.random.default_rng(1), [f"s{n}" for n in range(400)]
    one = {
        "products": [{"product": "p", "warehouse_stock": 10**8}],
        "stores": [{"store": store, "lead_time": 3} for store in stores],
        "needs": [{"store": store, "product": "p", "stock": 0} for store in stores],
        "sales": [
            {"week": n, "store": store, "product": "p", "actual": round(rng.normal(60, 12))}
            | ({"expected": 60} if given else {})
            for n in range(1, 36)
            for store in stores
        ],
        "settings": {"cover_weeks": 1, "service_level": 0.9, "backorders": backorders},
    }
    weeks = season(read(one), "greedy", bound=False, time_limit=60).by_week
    assert weeks.query("week > 10")["in_stock"].mean() == pytest.approx(0.9, abs=0.02)


def test_the_smoothed_mean_is_of_the_weeks_before_and_the_account_says_so():
    instance = read(tables(dict(enumerate([10, 20, 30, 40, 50, 80], 1)), cover_weeks=1))
    result = season(instance)
    assert [why(week)["forecast"] for week in result.weeks] == [10, 15, 20, 25, 30]
    now = solve(instance)
    assert units(now) == {"s0": 0.8 * 30 + 0.2 * 80}
    assert now.notes == ("This is what to send in week 7, the first with no actual sale.",)
    for each in (result, now):
        (entry,) = (entry for entry in each.read if entry["table"] == "sales")
        assert "smoothed mean" in entry["notes"][0]


def test_the_forecast_is_the_planners_then_last_years_then_the_smoothed_mean():
    sales = dict.fromkeys(range(1, 55), 10) | {3: 70, 4: 500, 55: (None, 1000)}
    now = solve(read(tables(sales, 10**4, cover_weeks=2, growth=0.1)))
    assert why(now)["forecast"] == 1000 + 550
    assert not any("notes" in entry for entry in now.read)
    short = {1: 10, 2: 10, 3: (None, 1000)}
    assert why(solve(read(tables(short, 10**4, cover_weeks=3))))["forecast"] == 1020


def test_a_product_that_is_new_this_year_has_no_year_old_sale():
    one = tables({n: 9 if n < 58 else 20 for n in range(1, 61)}, cover_weeks=1)
    for row in one["sales"][:56]:
        row["actual"] = None
    with pytest.warns(EvoboundWarning, match="56 missing weeks"):
        assert units(solve(read(one))) == {"s0": math.ceil((9 + 3 * 20) / 4)}


@pytest.mark.parametrize(
    ("weeks", "name"),
    [
        ([{"week": "2026-W52"}, {"week": "2026-W53"}], "2027-W01"),
        ([{"week": "2026-03-02"}, {"week": "2026-03-09"}], "2026-03-16"),
        (
            [{"year": 2025, "week": 52}] + [{"year": 2026, "week": n} for n in range(1, 53)],
            "2027-W01",
        ),
    ],
)
def test_the_present_week_is_named_as_the_sales_name_theirs(weeks, name):
    one = tables({})
    one["sales"] = [week | {"store": "s0", "product": "p", "actual": 5} for week in weeks]
    assert f"in week {name}," in solve(read(one)).notes[0]


def test_the_present_week_has_its_incoming_boxes_and_only_a_season_warns_of_them():
    instance = read(tables({1: 6, 2: 6}, 60, {3: 7}, cover_weeks=1))
    assert solve(instance).figures["warehouse_boxes"] == 9 + 7
    with pytest.warns(EvoboundWarning, match="is ignored, as the sales end with week 2"):
        season(instance)


@pytest.mark.parametrize(("weeks", "changed"), [(9, 6), (60, 56)])
@pytest.mark.parametrize("settings", [{"look_ahead": 4}, {"backorders": True, "cover_weeks": 55}])
def test_a_later_sale_leaves_the_earlier_plans_as_they_were(weeks, changed, settings):
    options = {"kind": "history", "stores": 3, "products": 1, "lead_time": 3, "reorder": 0.5}
    first = generate("replenish", options=options | {"weeks": weeks, "service_level": 0.9})
    first["products"][0]["warehouse_stock"] = 10**6
    other = copy.deepcopy(first)
    for row in other["sales"]:
        row["actual"] *= 1 + (row["week"] >= changed)
    one, two = (
        season(read(each, settings=settings), "greedy", time_limit=120, bound=False).plan
        for each in (first, other)
    )
    assert one.query(f"week <= {changed}").equals(two.query(f"week <= {changed}"))
    assert not one.equals(two)


def test_a_year_old_sale_is_not_seen_early_through_a_long_lead_time():
    def first_shipment(sale):
        sales = dict.fromkeys(range(1, 110), 1) | {53: sale}
        return sent(season(read(with_lead_time(sales, 54)), "greedy", bound=False))[0]

    assert first_shipment(1) == first_shipment(90) == 55


def test_the_present_week_takes_all_that_a_week_takes(tmp_path):
    one = with_lead_time(dict.fromkeys(range(1, 9), 10), 2, {"stock": 4, "in_transit": 6})
    instance = read(one)
    result = solve(instance)
    assert units(result) == {"s0": 20}
    for name in ("plan.csv", "plan.xlsx", "plan.json"):
        result.save(tmp_path / name)
        assert check(instance, tmp_path / name).status == "optimal"
    more = [{"store": "s0", "product": "p", "units": 23}]
    assert units(solve(instance, pin=more)) == units(replan(instance, more)) == {"s0": 23}
    assert diff(instance, more, result).figures["moved"] == 3
    limits = [{"name": "a pallet", "per": "store", "at_least": 30}]
    assert solve(read(one, limits=limits)).objective == 5 * 2.58
    change = {"scenario": "far", "table": "stores", "column": "lead_time", "plus": 3}
    found = bridge.scenarios(one, [change], cores=1)
    assert list(found.table["objective"]) == pytest.approx([4 * 2.58, 9 * 2.58])


def test_a_plan_that_sends_nothing_now_is_not_taken_for_a_seasons(tmp_path):
    instance = read(with_lead_time({1: 5, 2: 5}, 0, {"stock": 99}))
    for result in (solve(instance), season(instance)):
        for name in ("plan.csv", "plan.xlsx", "plan.json"):
            result.save(tmp_path / name)
            assert type(check(instance, tmp_path / name)) is type(result)
        assert type(check(instance, result)) is type(result)
