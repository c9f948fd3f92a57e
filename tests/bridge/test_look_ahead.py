"""Looking ahead through a season, and the season's bound."""

import copy
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bridge import InputError, check, generate, read, season
from instances.replenish.records import Shipments
from milp.replenish import hindsight
from milp.replenish.ahead import looking_ahead
from tests import weeks
from tests.bridge.test_season import sent, tables

RUSH = {n: (sold, sold) for n, sold in enumerate([6, 6, 6, 30, 6], 1)}


def rush(look_ahead, sales=RUSH, stock=1000, **limit):
    one = tables(sales, stock, cover_weeks=1, look_ahead=look_ahead)
    one["needs" if "max_ship" in limit else "stores"][0] |= limit or {"max_boxes": 2}
    return read(one)


@pytest.mark.parametrize("limit", [{"max_boxes": 2}, {"max_units": 12}, {"max_ship": 12}])
def test_stock_goes_out_before_a_rush(limit):
    assert season(rush(1, **limit)).status == "infeasible"
    result = season(rush(4, **limit))
    assert (result.status, sent(result), result.gap) == ("feasible", [12, 12, 12, 12, 6], 0)
    assert list(result.by_week["boxes_early"]) == [1, 2, 2, 0, 0]
    assert result.notes == ("Stock went out early, for the weeks ahead, in weeks 1, 2, 3.",)
    assert [week.status for week in result.weeks[::4]] == ["feasible", "optimal"]


def test_stock_waits_until_the_later_deliveries_would_have_no_reserve():
    assert sent(season(rush(5, RUSH | {4: (18, 18)}))) == [6, 6, 12, 12, 6]
    assert sent(season(rush(5, RUSH | {4: (30, 30)}, max_boxes=5))) == [6, 6, 12, 24, 6]


def test_a_limit_that_is_no_whole_box_is_used_to_the_unit():
    result = season(rush(4, RUSH | {4: (22, 22)}, max_ship=10))
    assert (result.status, sent(result)[:4]) == ("feasible", [10, 10, 10, 10])


def test_a_rush_that_cannot_be_served_is_served_as_far_as_it_can_be():
    result = season(rush(4, RUSH | {4: (60, 60)}))
    assert (sent(result)[:4], result.figures["lost_sales"]) == ([12, 12, 12, 12], 30)
    assert [bool(week.violations) for week in result.weeks] == [False, False, False, True, False]
    assert (result.bound, result.gap) == (None, None)


def test_look_ahead_is_at_least_one_and_is_cut_to_the_season():
    with pytest.raises(InputError, match="row 4, column 'value': 0 is below 1"):
        rush(0)
    assert rush(10**9).look_ahead == 5


def test_a_program_that_runs_out_of_time_leaves_the_weeks_own_plan(monkeypatch):
    monkeypatch.setattr("milp.solvers.linear.LinearProgram.solve", lambda *_: False)
    result = season(rush(2, RUSH | {4: (6, 6)}), bound=False)
    assert result.notes == ("The time limit was too short to look ahead in weeks 1, 2, 3, 4.",)
    assert sent(result) == [6] * 5


def test_later_actual_sales_leave_the_earlier_plans_as_they_were():
    options = {"kind": "season", "stores": 4, "products": 2, "weeks": 6, "overbuy": 1.6}
    first = generate("replenish", options=options)
    other = copy.deepcopy(first)
    for row in other["sales"]:
        row["actual"] *= 1 + (row["week"] >= 3)
    one, two = (
        season(read(each, settings={"look_ahead": 4}), "greedy", time_limit=120).plan
        for each in (first, other)
    )
    assert one.query("week <= 3").equals(two.query("week <= 3"))
    assert not one.equals(two)


def test_a_sale_is_not_seen_early_as_next_years_expectation():
    def seen(sales):
        instance = read(tables(sales, look_ahead=99))
        return instance.outlook(53).demand.tolist()

    sales = dict.fromkeys(range(1, 120), 5)
    assert seen(sales) == seen(sales | dict.fromkeys(range(53, 120), 9))
    assert seen(sales) != seen(sales | {52: 9})


@st.composite
def seasons(draw):
    """A tiny week, with sales and purchases for up to three. Sales may exceed what was expected."""
    one, count = draw(weeks.tables()), draw(st.integers(1, 3))
    one["needs"] = sorted(one["needs"][:2], key=lambda row: (row["store"], row["product"]))
    if not one["needs"]:
        one["needs"] = [{"store": "s0", "product": "p0", "stock": 0, "min_ship": 0, "max_ship": 6}]
    amount = st.integers(0, 3) | st.sampled_from([Fraction(1, 2), 5])
    one["sales"] = [
        {"week": n, "store": row["store"], "product": row["product"]}
        | {"actual": draw(amount), "expected": draw(amount)}
        for n in range(count)
        for row in one["needs"]
    ]
    one["incoming"] = [
        {"week": n, "product": row["product"], "boxes": draw(st.integers(0, 1))}
        for n in range(count)
        for row in one["products"]
    ]
    for row in one["needs"]:
        row.pop("demand", None)
    for row in one["products"]:
        del row["incoming_boxes"]
    one["settings"]["warehouse_capacity"] += draw(st.integers(0, 4))
    one["settings"] |= {"cover_weeks": draw(st.integers(1, 2)), "look_ahead": 3}
    if draw(st.booleans()):
        for row in one["stores"]:
            row["lead_time"] = draw(st.integers(0, min(2, count)))
            row["capacity"] = draw(st.sampled_from([row["capacity"], None]))
        for row in one["needs"]:
            row |= {"in_transit": draw(amount), "safety_stock": draw(st.integers(0, 1))}
            if draw(st.integers(0, 2)) == 2:
                row |= {"reorder_point": 1, "order_up_to": draw(st.integers(1, 5))}
        if draw(st.integers(0, 3)) == 3:
            one["settings"]["warehouse_capacity"] = None
    return one


def valid_seasons(one):
    """(cost, units by week) of the cheapest sequence of valid weeks to each closing stock. A shelf
    is its stock, and then what arrives in each of the next two weeks."""
    rules, needs, products = one["settings"], one["needs"], one["products"]
    sales = [one["sales"][at : at + len(needs)] for at in range(0, len(one["sales"]), len(needs))]
    lead = {row["store"]: row.get("lead_time", 0) for row in one["stores"]}
    leads = [lead[row["store"]] for row in needs]
    shelves = tuple((row["stock"], row.get("in_transit", 0), 0) for row in needs)
    costs = {(shelves, tuple(row["warehouse_stock"] for row in products)): (0, ())}

    def closed(shelf, sent, lead_time, sold):
        now, soon, later = (units + sent * (n == lead_time) for n, units in enumerate(shelf))
        return (now - sold if rules["backorders"] else max(0, now - sold)) + soon, later, 0

    for n, sold in enumerate(sales):
        demand = [
            math.ceil(sum(rows[at]["expected"] for rows in sales[n:][: own + rules["cover_weeks"]]))
            for at, own in enumerate(leads)
        ]
        boxes, reached = [row["boxes"] for row in one["incoming"] if row["week"] == n], {}
        for (shelves, stocks), (so_far, path) in costs.items():
            now = one | {
                "needs": [
                    r | {"stock": s[0], "in_transit": sum(s[1:]), "demand": d}
                    for r, s, d in zip(needs, shelves, demand)
                ],
                "products": [
                    r | {"warehouse_stock": s, "incoming_boxes": b}
                    for r, s, b in zip(products, stocks, boxes)
                ],
            }
            for units, judged in weeks.every_plan(now):
                if judged.short or judged.over:
                    continue
                state = (
                    tuple(map(closed, shelves, units, leads, (row["actual"] for row in sold))),
                    tuple(
                        row["warehouse_stock"]
                        + row["incoming_boxes"] * row["box_size"]
                        - sum(x for r, x in zip(needs, units) if r["product"] == row["product"])
                        for row in now["products"]
                    ),
                )
                longer = so_far + judged.cost, (*path, units)
                reached[state] = min(reached.get(state, longer), longer)
        costs = reached
    return list(costs.values())


@given(seasons())
def test_every_sequence_of_valid_weeks_checks_to_its_cost(one):
    instance = read(one)
    for cost, path in valid_seasons(one)[::7]:
        plan = [
            {"week": n, "store": row["store"], "product": row["product"], "units": x}
            for n, units in enumerate(path)
            for row, x in zip(one["needs"], units)
        ]
        result = check(instance, plan, bound=False)
        assert (result.violations, result._exact_objective) == ((), cost)


@settings(max_examples=3 * settings().max_examples)
@given(seasons(), st.sampled_from([0, hindsight.MOST_CELLS]), st.sampled_from([0, 60]))
def test_no_sequence_of_valid_weeks_beats_the_bound(one, cells, seconds):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(hindsight, "MOST_CELLS", cells)
        bound = hindsight.season_bound(read(one), seconds)
    assert all(0 <= bound <= cost for cost, _ in valid_seasons(one))


@given(seasons())
def test_no_row_of_the_bound_cuts_off_a_sequence_of_valid_weeks(one):
    instance = read(one)
    needs = instance.opening.columns
    cells = np.lexsort((needs.product, hindsight._groups(instance)[needs.store]))
    for cost, path in valid_seasons(one)[::3]:
        lp, boxes = hindsight._relaxation(instance), (np.array(path) / needs.box)[:, cells].ravel()
        lp.add(lp.rows(boxes, boxes), np.arange(len(boxes)))  # the first columns are the boxes sent
        assert lp.solve(60)
        assert lp.objective <= cost + 1e-6


@settings(max_examples=2 * settings().max_examples)
@given(seasons(), st.randoms(use_true_random=False))
def test_looking_ahead_breaks_no_rule_that_the_weeks_own_plan_keeps(one, rng):
    instance = read(one)
    week, outlook = instance.week(0, instance.opening), instance.outlook(0)
    now = one | {
        "needs": [
            row | {"demand": need.demand, "safety_stock": 0}
            for row, need in zip(one["needs"], week.needs)
        ],
        "products": [
            row | {"incoming_boxes": product.incoming_boxes}
            for row, product in zip(one["products"], week.products)
        ],
    }
    if outlook:
        plans = list(weeks.every_plan(now))
        units, before = rng.choice([p for p in plans if p[1][:2] == (0, 0)] or plans)
        changed = looking_ahead(week, Shipments(week.columns.need * 0 + units), outlook, 60)
        after = weeks.judge(now, changed.units.tolist())
        assert after.short <= before.short
        assert after.over <= before.over


def test_sales_that_can_be_lost_lower_the_bound():
    one = tables({1: (60, 6), 2: (6, 6)}, cover_weeks=1)
    assert season(read(one)).to_dict()["bound"] == 5.16
    assert season(read(one, settings={"backorders": "yes"})).bound == 28.38


def test_the_report_and_a_check_have_the_bound(tmp_path):
    instance = rush(4)
    result = season(instance)
    result.report(tmp_path / "season.html")
    page = (tmp_path / "season.html").read_text()
    assert "No season is below 23.22" in page
    assert "Stock sent early" in page
    assert check(instance, result, time_limit=60).bound == 23.22
    assert check(instance, result, bound=False).bound is None
