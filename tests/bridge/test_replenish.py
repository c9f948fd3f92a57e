from fractions import Fraction

import pytest
from hypothesis import given, settings

from bridge import read, solve
from instances.formats.writing import write_instance
from tests import weeks
from tests.weeks import generated, week

METHODS = ["auto", "ga", "ga-paper", "milp", "greedy", "random"]


def units(tables, method="auto"):
    result = solve(read(tables), method, time_limit=120)
    return result.status, weeks.units_of(tables, result)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "tables",
    [week([], 5), week([{"demand": 0}], 0), week([], 5) | {"products": []}],
    ids=["no stores", "no stock", "nothing at all"],
)
def test_edge_cases_are_ordinary_input(method, tables):
    result = solve(read(tables), method, generations=2)
    assert (result.status, result.objective) == ("optimal", 0)


def test_a_calm_week_sends_just_what_is_needed():
    assert units(week([{"demand": 7, "stock": 3}, {"demand": 2, "stock": 3}], 50)) == (
        "optimal",
        [4, 0],
    )


@pytest.mark.parametrize("method", METHODS)
def test_a_short_product_is_shared_in_proportion_to_need(method):
    tables = week([{"demand": 60}, {"demand": 35, "stock": 5}, {"demand": 0, "min_ship": 10}], 50)
    assert units(tables, method) == ("infeasible", [30, 15, 5])


def test_what_one_store_cannot_take_is_shared_among_the_others():
    tables = week([{"demand": 60}, {"demand": 30}, {"demand": 10}], 52)
    tables["stores"][0]["max_boxes"] = 4
    assert units(tables) == ("infeasible", [24, 21, 7])


@pytest.mark.parametrize("method", METHODS)
def test_a_warehouse_that_must_overflow_does_so_least(method):
    tables = week([{"demand": 0, "max_ship": 20}], 120, warehouse=10)
    result = solve(read(tables), method, time_limit=120)
    assert (result.status, result.bound) == ("infeasible", None)
    assert [(v.where, v.amount) for v in result.violations] == [({"site": "warehouse"}, 6)]
    assert result.objective == float(3 * Fraction("2.58") + 7 * 100)


@settings(max_examples=settings().max_examples // 2)
@given(weeks.tables(tight=True))
def test_the_fallback_plan_meets_its_aims_in_their_order(tables):
    if weeks.best(tables) is not None:
        return
    status, sent = units(tables)
    judged, plans = weeks.judge(tables, sent), list(weeks.every_plan(tables))
    assert (status, judged.short) == ("infeasible", min(each.short for _, each in plans))
    # Among the plans that leave short products where this one has them, none does better.
    stock = {row["product"]: row["warehouse_stock"] for row in tables["products"]}
    size = {row["product"]: row["box_size"] for row in tables["products"]}
    for row in tables["needs"]:
        box = size[row["product"]] if tables["settings"]["whole_boxes"] else 1
        stock[row["product"]] -= weeks.need_of(row) + -weeks.need_of(row) % box
    by_cover = tables["settings"]["share"] == "cover"
    shared = [at for at, row in enumerate(tables["needs"]) if stock[row["product"]] < 0 or by_cover]
    assert judged == min(
        each for other, each in plans if all(other[at] == sent[at] for at in shared)
    )


def test_the_summary_names_the_short_product_and_its_stores(evobound, tmp_path):
    write_instance(tmp_path / "short", week([{"demand": 60}, {"demand": 40}], 50))
    done = evobound("solve", "short")
    assert done.status == 3
    assert "100 needed, 50 in stock" in done.out
    assert "s0 (30), s1 (20)" in done.out


def test_the_cost_by_kind_adds_up_and_a_plan_reads_back(evobound):
    solved = evobound("solve", "week", "--generations", 1, "--out", "p.xlsx", "--json").json
    assert sum(solved["costs"].values()) == pytest.approx(solved["objective"])
    assert (
        evobound("check", "week", "p.xlsx", "--no-bound", "--json").json["plan"] == solved["plan"]
    )
    assert evobound("export", "week", "week.lp").status == 0


@pytest.mark.parametrize("method", METHODS)
def test_the_result_is_no_worse_than_the_start(method):
    instance = generated("rent", stores=10)
    good = solve(instance, "ga", generations=5)
    result = solve(instance, method, generations=0, time_limit=0.3, start=good)
    assert result.objective <= good.objective
