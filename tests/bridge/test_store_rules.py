"""Whole boxes, backorders and sharing by cover."""

import itertools
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge import EvoboundWarning, InputError, check, read, season, solve
from ga.replenish import greedy
from instances.replenish.sharing import fair_shares
from tests import weeks
from tests.bridge.test_replenish import units
from tests.weeks import week

METHODS = ["auto", "ga", "milp", "greedy"]


def setting(tables, **settings):
    return tables | {"settings": tables["settings"] | settings}


@pytest.mark.parametrize("method", METHODS)
def test_a_need_of_six_gets_a_whole_box(method):
    tables = week([{"stock": 194, "demand": 200}], 1000, box=100)
    assert units(tables, "greedy")[1] == [6]
    assert units(setting(tables, whole_boxes="yes"), method) == ("optimal", [100])


def test_a_part_box_is_a_broken_rule():
    instance = read(setting(week([{"demand": 4}], 50), whole_boxes="yes"))
    (broken,) = check(instance, [{"store": "s0", "product": "p", "units": 8}]).violations
    assert (broken.rule, broken.where) == ("whole_boxes", {"store": "s0", "product": "p"})


@pytest.mark.parametrize(
    ("need", "store"),
    [({"max_ship": 50}, {}), ({}, {"max_units": 50}), ({"stock": 5}, {"capacity": 1})],
)
def test_where_whole_boxes_break_a_limit_the_store_and_product_are_named(need, store):
    tables = week([{"demand": 6} | need], 1000, box=100, **store)
    assert solve(read(tables)).status == "optimal"
    result = solve(read(setting(tables, whole_boxes="yes")))
    assert result.status == "infeasible"
    assert "In whole boxes, store 's0' gets 100 of 'p' for a need of" in result.notes[0]


def test_short_whole_boxes_go_where_most_of_each_is_needed():
    tables = setting(week([{"demand": 7}, {"demand": 5}, {"demand": 8}], 23), whole_boxes="yes")
    assert units(tables) == ("infeasible", [6, 6, 6])


@pytest.mark.parametrize("method", METHODS)
def test_what_a_store_owes_is_sent(method):
    tables = week([{"stock": -4, "demand": 0}], 100, box=5)
    with pytest.warns(EvoboundWarning, match="counts as none; if it is owed, set backorders=yes"):
        assert units(tables, method) == ("optimal", [0])
    assert units(setting(tables, backorders="yes"), method) in [("optimal", [n]) for n in (4, 5)]


def test_what_is_still_owed_makes_no_room_for_other_products():
    tables = week([{"stock": -60, "demand": 0}], 0, capacity=1)
    tables["products"].append({"product": "q", "box_size": 6, "warehouse_stock": 18})
    tables["needs"].append({"store": "s0", "product": "q", "stock": 0, "demand": 18})
    result = solve(read(setting(tables, backorders="yes")))
    assert {(each.rule, each.amount) for each in result.violations} == {
        ("demand", 60),
        ("overflow", 2),
    }


def test_in_a_season_unmet_sales_stay_owed():
    sales = [{"week": n, "store": "s0", "product": "p", "expected": 5} for n in (1, 2)]
    tables = week([{}], 100, box=1) | {"sales": [r | {"actual": 9} for r in sales]}
    result = season(read(setting(tables, backorders="yes", cover_weeks=1)))
    assert (list(result.plan["units"]), list(result.by_week["owed"])) == ([5, 9], [4, 4])
    assert (result.figures["lost_sales"], result.figures["owed"], result.gap) == (0, 4, 0)


@pytest.mark.parametrize("method", ["ga-paper", "random"])
@pytest.mark.parametrize("rule", ["whole_boxes", "backorders"])
def test_the_papers_methods_name_the_rule_that_they_do_not_know(method, rule):
    with pytest.raises(InputError, match=f"does not know the setting {rule}"):
        solve(read(setting(week([{"demand": 4}], 50), **{rule: "yes"})), method)


@pytest.mark.parametrize("method", [*METHODS, "ga-paper"])
def test_by_cover_the_empty_shelf_comes_first(method):
    tables = week([{"stock": 60, "demand": 100}, {"demand": 100}], 40, box=1)
    assert units(tables, method) == ("infeasible", [11, 29])
    assert units(setting(tables, share="cover"), method) == ("infeasible", [0, 40])


def test_by_cover_a_small_delivery_goes_to_the_stores_emptiest_shelf():
    tables = week([{"stock": 60, "demand": 100}], 500, box=1, max_units=80)
    tables["products"].append({"product": "q", "box_size": 1, "warehouse_stock": 500})
    tables["needs"].append({"store": "s0", "product": "q", "stock": 0, "demand": 100})
    assert units(setting(tables, share="cover")) == ("infeasible", [10, 70])


@given(
    st.lists(st.tuples(st.integers(-4, 6), st.integers(1, 9)), min_size=1, max_size=3),
    st.integers(0, 12),
    st.sampled_from([1, 1, 2, 3]),
)
def test_by_cover_no_division_with_as_few_short_has_a_higher_lowest_cover(shelves, stock, box):
    tables = week([{"stock": s, "demand": d} for s, d in shelves], stock, box=box)
    instance = read(setting(tables, share="cover", backorders="yes", whole_boxes="yes"))
    needs = [max(0, d - s) for s, d in shelves]

    def rank(sent):
        covers = [Fraction(s + x, d) for (s, d), x in zip(shelves, sent)]
        return sum(map(min, sent, needs)), min(covers)

    every = itertools.product(*(range(0, need + box, box) for need in needs))
    ours = fair_shares(instance).units.tolist()
    assert sum(ours) <= stock
    assert rank(ours) == max(rank(sent) for sent in every if sum(sent) <= stock)


@given(weeks.tables())
def test_greedy_keeps_whole_boxes(tables):
    tables["settings"]["whole_boxes"] = True
    instance = read(tables)
    assert "whole_boxes" not in {each.rule for each in instance.check(greedy(instance)).violations}
