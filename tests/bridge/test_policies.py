"""Stock in transit, safety stock, reorder points and lead times, and sites with no capacity."""

from pathlib import Path

import pandas as pd
import pytest

import bridge
from bridge import EvoboundWarning, InputError, check, read, season, solve
from instances.core.fingerprints import fingerprint
from instances.formats.workbooks import read_workbook
from tests.bridge.test_season import sent, tables
from tests.rules import RULES, tables_of
from tests.weeks import generated, week

CASES = Path(__file__).parents[1] / "cases/stores"
EVERY_RULE = {"lead_time": 2, "safety_weeks": 1, "reorder": 0.5}


def units(result):
    return dict(zip(result.plan["store"], result.plan["units"]))


def sheet_of(path, name):
    header, *rows = read_workbook(path)[0][name]()
    return pd.DataFrame(rows, columns=header)


def with_lead_time(sales, lead_time, need=(), **settings):
    one = tables(sales, **{"cover_weeks": 1} | settings)
    one["stores"][0]["lead_time"] = lead_time
    one["needs"][0] |= dict(need)
    return one


@pytest.mark.parametrize("method", ["auto", "milp", "ga", "greedy"])
@pytest.mark.parametrize(
    ("case", "right"),
    [
        ("on-order", {"Elm": 25}),
        ("safety-stock", {"Ash": 15, "Elm": 25}),
        ("reorder-point", {"Ash": 22}),
    ],
)
def test_reported_weeks(case, right, method):
    assert units(solve(read(CASES / case), method, generations=5, time_limit=60)) == right


@pytest.mark.parametrize("method", ["ga-paper", "random"])
def test_the_papers_methods_see_only_another_stock_and_demand(method):
    plain = week([{"stock": 9, "demand": 30, "max_ship": 60}], 100)
    same = week(
        [{"stock": 4, "in_transit": 5, "demand": 20, "safety_stock": 10, "max_ship": 60}], 100
    )
    one, other = (solve(read(each), method, generations=3, time_limit=60) for each in (plain, same))
    assert units(one) == units(other)
    assert units(one)["s0"] >= 21


def test_a_store_two_weeks_away_is_sent_its_goods_two_weeks_early():
    result = season(read(CASES / "lead-time-season"))
    assert sent(result) == [10, 10, 10, 0, 0]
    assert list(result.by_week["in_transit"]) == [10, 20, 20, 10, 0]
    assert (result.figures["fill_rate"], result.gap) == (1, 0)


def test_only_what_has_arrived_can_be_sold():
    steady = dict.fromkeys(range(1, 5), (10, 10))
    one = with_lead_time(steady, 2, {"stock": 4, "in_transit": 7})
    lost, owed = (season(read(one, settings={"backorders": each})) for each in (False, True))
    assert (sent(lost), list(lost.by_week["lost_sales"])) == ([19, 4, 0, 0], [6, 3, 0, 0])
    assert (sent(owed), list(owed.by_week["owed"])) == ([19, 10, 0, 0], [6, 9, 0, 0])
    figures = {"store": "s0", "fill_rate": 31 / 40, "in_stock": 0.5, "stock_held": 3}
    assert lost.to_dict()["by_store"] == [pytest.approx(figures)]
    assert owed.figures["fill_rate"] == 25 / 40


def test_looking_ahead_sends_early_for_a_rush_beyond_the_lead_time():
    rush = {n: (sold, sold) for n, sold in enumerate([6, 6, 6, 6, 24], 1)}
    one = with_lead_time(rush, 1, {"stock": 6, "max_ship": 12})
    assert season(read(one)).figures["lost_sales"] == 12
    result = season(read(one, settings={"look_ahead": 4}))
    assert (result.status, result.figures["lost_sales"], sum(sent(result))) == ("feasible", 0, 42)


def test_stock_in_transit_takes_room_in_the_store():
    result = solve(read(week([{"demand": 0, "in_transit": 66}], 0, capacity=10)))
    assert result.figures["costs"]["store_rent"] == 50


def test_a_broken_rule_is_named_for_the_level_that_is_missed():
    row = {"demand": 5, "safety_stock": 5, "reorder_point": 0, "order_up_to": 15, "min_ship": 20}
    plans = ([{"store": "s0", "product": "p", "units": n}] for n in (4, 9, 14, 19))
    rules = [check(read(week([row], 50)), plan).violations[0].rule for plan in plans]
    assert rules == ["demand", "safety_stock", "order_up_to", "min_ship"]


def test_short_stock_is_shared_by_what_each_position_lacks():
    needs = [{"demand": 10, "safety_stock": 20}, {"demand": 30, "in_transit": 20}]
    result = solve(read(week(needs, 20)))
    assert (result.status, units(result)) == ("infeasible", {"s0": 15, "s1": 5})
    assert list(result.summary["Why this much"]["short"]) == [15, 5]


@pytest.mark.parametrize("method", ["auto", "milp", "ga", "greedy"])
def test_a_store_with_no_capacity_takes_all_that_the_warehouse_must_lose(method):
    one = week([{"demand": 0}, {"demand": 6}], 600, capacity=1, warehouse=0)
    one["stores"][0] |= {"capacity": None, "rent": None}
    result = solve(read(one), method, generations=5, time_limit=60)
    assert (units(result), result.objective) == ({"s0": 594, "s1": 6}, 258)


def test_too_much_for_a_site_with_no_capacity_breaks_only_the_warehouses_stock():
    plan = [
        {"store": "s", "product": "p", "units": 10**9},
        {"store": "t", "product": "p", "units": 8},
    ]
    result = check(read(tables_of("replenish-no-capacity")), plan)
    assert [each.rule for each in result.violations] == ["warehouse_stock"]


def test_the_workbook_and_the_report_say_why_this_much(tmp_path):
    need = {"stock": 3, "in_transit": 4, "demand": 10, "safety_stock": 5}
    one = week([need], 60, warehouse=6)
    result = solve(read(one, settings={"whole_boxes": "yes"}))
    result.save(tmp_path / "plan.xlsx")
    sheet = sheet_of(tmp_path / "plan.xlsx", "1. Why this much")
    figures = {"position": 7, "forecast": 10, "safety stock": 5, "needed": 8, "rounding": 4}
    figures |= {"added to the need": 12, "units": 24}
    assert sheet.to_dict("records") == [{"store": "s0", "product": "p", **figures}]
    result.report(tmp_path / "plan.html")
    assert "added to the need" in (tmp_path / "plan.html").read_text()


def test_a_seasons_report_shows_service_and_stock_and_nothing_empty(tmp_path):
    result = season(generated("history", stores=2, products=2, weeks=5, lead_time=1), "greedy")
    charts = result.charts()
    assert "Stock held" in charts
    assert "Warehouse fill" not in charts
    assert all(any(trace.y) for chart in charts.values() for trace in chart.data)
    result.report(tmp_path / "season.html")
    page = (tmp_path / "season.html").read_text()
    assert all(text in page for text in ("fill rate", "Why this much", "smoothed mean"))
    result.save(tmp_path / "season.xlsx")
    sheets = {n: sheet_of(tmp_path / "season.xlsx", n) for n in ("by store", "1. Why this much")}
    assert list(sheets["by store"]["store"]) == ["S001", "S002"]
    assert sheets["1. Why this much"]["units"].sum() == result.plan["units"].sum()


@pytest.mark.parametrize("rule", [rule for rule in RULES if rule.startswith("replenish")])
def test_each_rule_reads_back_the_same(rule):
    instance = read(tables_of(rule))
    for typed in (False, True):
        again = read(bridge.tables(tables_of(rule), typed=typed))
        assert fingerprint(again) == fingerprint(instance)


def test_a_copy_of_the_example_reads_back_the_same(evobound, tmp_path):
    evobound("examples", "history", "--out", "copy")
    assert fingerprint(read(tmp_path / "copy")) == fingerprint(read("history"))


@pytest.mark.parametrize("kind", ["calm", "push", "season"])
def test_generated_instances_with_every_rule_have_a_valid_plan(kind):
    options = {"weeks": 4} if kind == "season" else {}
    instance = generated(kind, stores=6, products=2, **EVERY_RULE, **options)
    result = (season if options else solve)(instance, "milp", time_limit=60)
    assert result.status in ("optimal", "feasible")


@pytest.mark.parametrize(
    ("table", "cells", "message"),
    [
        ("stores", {"lead_time": -1}, "row 1, column 'lead_time': -1 is negative"),
        ("stores", {"lead_time": 1.5}, "row 1, column 'lead_time': 1.5 is not a whole number"),
        ("stores", {"rent": None}, "row 1, column 'rent': is missing, and is needed beside"),
        ("needs", {"in_transit": -2}, "row 1, column 'in_transit': -2 is negative"),
        ("needs", {"reorder_point": 3}, "'reorder_point': needs a value in 'order_up_to'"),
        ("needs", {"order_up_to": 3}, "'order_up_to': needs a value in 'reorder_point'"),
        ("needs", {"reorder_point": 3, "order_up_to": 2}, "2 is below the reorder_point, 3"),
        ("settings", {"service_level": 0.49}, "0.49 is below 0.5"),
        ("settings", {"service_level": 1}, "1 is above 0.9999"),
        ("settings", {"service_level": 95}, "95 is above 0.9999"),
    ],
)
def test_bad_input(table, cells, message):
    one = tables({1: (5, 5)})
    (one[table] if table == "settings" else one[table][0]).update(cells)
    with pytest.raises(InputError, match=message):
        read(one)


def test_a_lead_time_longer_than_the_data_and_one_without_sales_get_a_warning():
    with pytest.warns(EvoboundWarning, match="14 weeks is longer than the 2 weeks of sales"):
        assert season(read(with_lead_time({1: (5, 5), 2: (5, 5)}, 14))).figures["fill_rate"] == 0
    with pytest.warns(EvoboundWarning, match="'lead_time': is ignored, as there is no table"):
        read(week([{"demand": 1}], 9, lead_time=1))
    with pytest.warns(EvoboundWarning, match="'service_level': is ignored, as there is no table"):
        read(week([{"demand": 1}], 9), settings={"service_level": "95%"})


@pytest.mark.parametrize("title", ["lead_time_days", "Lead time (days)", "TransitDays"])
def test_a_column_of_days_is_named_with_a_conversion_that_works(title, write, tmp_path):
    files = {f"in/{file.name}": file.read_text() for file in (CASES / "lead-time-season").iterdir()}
    write(files | {"in/stores.csv": f"store,{title}\nAsh,14\nElm,15\nOak,7\n"})
    with pytest.warns(EvoboundWarning, match=r"lead time in days.*Divide it by 7") as said:
        assert sent(season(read(tmp_path / "in"))) == [0, 0, 10, 10, 10]
    with pytest.raises(InputError, match=r"is in days.*Divide it by 7"):
        read(tmp_path / "in", columns={title: "lead_time"})
    advice = str(said[0].message).split("or put ")[1].split(" under")[0]
    lines = advice.replace("}, ", "}\n").replace("} and ", "}\n")
    sections = "".join(
        f'[{Path(name).stem}]\nfile = "{name}"\n' for name in files if "stores" not in name
    )
    recipe = f'format = 1\n{sections}[stores]\nfile = "in/stores.csv"\n{lines}\n'
    write({"recipe.toml": recipe})
    assert list(bridge.tables(tmp_path / "recipe.toml")["stores"]["lead_time"]) == ["2", "3", "1"]


@pytest.mark.parametrize(
    ("title", "ours"), [("Buffer stock", "safety_stock"), ("Stock in transit", "in_transit")]
)
def test_other_titles_are_offered(title, ours):
    with pytest.warns(EvoboundWarning, match=f"--column '{title}={ours}'"):
        read(week([{"demand": 9, title: 4}], 50))


def test_a_draft_maps_the_policy_and_leaves_a_lone_reorder_point(write, tmp_path):
    files = {
        "x/products.csv": "Article,Stock\ntea,500\ngin,90\n",
        "x/stores.csv": "Shop\nAsh\nElm\n",
        "x/needs.csv": "Shop,Article,On hand,Need,Units in transit,Safety qty,Reorder level\n"
        "Ash,tea,5,30,20,4,7\nElm,tea,6,31,0,3,8\nElm,gin,2,9,1,2,3\n",
    }
    write(files)
    recipe = bridge.inspect(tmp_path / "x").recipe
    assert 'in_transit = "Units in transit"' in recipe
    assert 'safety_stock = "Safety qty"' in recipe
    assert 'reorder_point = "' not in recipe
