"""Under goal `trucks`, equally cheap plans are ranked by the volume of their trucks."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bridge import read, replan, solve
from ga.stow import greedy
from tests import holds
from tests.loads import CASES

pytestmark = pytest.mark.filterwarnings("ignore:.*fits in no truck")

METHODS = ["auto", "ga", "milp", "greedy"]


def rows_of_cubes(cubes, *lengths, **tables):
    """Unit cubes, and cartons that each hold one row of them and are named by its length."""
    item = {"item": "cube", "length": 1, "width": 1, "height": 1, "quantity": cubes}
    carton = {"width": 1, "height": 1, "count": "unlimited"}
    trucks = [carton | {"truck": f"c{n}", "length": n} for n in lengths]
    return {"items": [item], "trucks": trucks, "settings": {"goal": "trucks"}} | tables


def used(result):
    return [(truck["truck"], truck["number"]) for truck in result.figures["trucks"]]


@pytest.mark.parametrize("method", METHODS)
def test_every_method_ends_with_the_smallest_carton(method):
    result = solve(read(CASES / "stow-carton"), method, time_limit=600)
    assert (result.status, result.objective, used(result)) == ("optimal", 1, [("mid", 1)])


@settings(max_examples=40)
@given(holds.tables("trucks"), st.lists(st.tuples(*[st.integers(1, 3)] * 3), max_size=4))
def test_a_tiny_order_gets_the_carton_that_brute_force_finds(tables, sizes):
    cartons = [
        {"truck": f"c{at}", "count": 1, "cost": 1, **dict(zip(holds.EDGES, size))}
        for at, size in enumerate([(3, 2, 3), *(s for s in sizes if math.prod(s) < 18)])
    ]
    tables["settings"]["support"] = math.ceil(tables["settings"]["support"])
    result = solve(read(tables | {"trucks": cartons}), "greedy", time_limit=600)
    if result.objective == 1:
        volumes = {c["truck"]: math.prod(c[edge] for edge in holds.EDGES) for c in cartons}
        smaller = (c for c in cartons if volumes[c["truck"]] < volumes[used(result)[0][0]])
        assert all(holds.best(tables | {"trucks": [carton]}) is None for carton in smaller)


def test_boxes_move_between_two_trucks():
    # Filling the first carton leaves 10 and 6, and a better split is 6 and 6.
    assert used(solve(read(rows_of_cubes(12, 10, 6)), "greedy")) == [("c6", 1), ("c6", 2)]


def test_the_trucks_that_stay_are_numbered_without_gaps():
    result = solve(read(rows_of_cubes(32, 10, 9, 2)), "greedy")
    assert used(result) == [("c10", 1), ("c10", 2), ("c10", 3), ("c2", 1)]


def test_a_count_is_kept_and_a_dearer_carton_is_not_taken():
    tables = rows_of_cubes(12, 10, 7, 6, 2)
    tables["trucks"][2]["count"], tables["trucks"][3]["cost"] = 1, 2
    result = solve(read(tables), "greedy")
    assert (result.objective, used(result)) == (2, [("c7", 1), ("c6", 1)])


def test_two_small_trucks_may_replace_one_of_twice_the_cost():
    tables = rows_of_cubes(4, 10, 2)
    tables["trucks"][0]["cost"] = 2
    stow = read(tables)
    assert {box.truck for box in greedy(stow)} == {0}
    assert used(solve(stow, "greedy")) == [("c2", 1), ("c2", 2)]


def test_equal_boxes_go_in_as_a_pinwheel():
    item = {"item": "case", "length": 25, "width": 15, "height": 30, "quantity": 23}
    trucks = [{"truck": f"c{n}", "length": n, "width": 80, "height": 30} for n in (200, 110, 100)]
    stow = read({"items": [item], "trucks": trucks, "settings": {"goal": "trucks"}})
    assert used(solve(stow, "greedy")) == [("c110", 1)]


@pytest.mark.parametrize("method", METHODS)
def test_a_limit_closes_the_smallest_carton(method):
    limits = [{"name": "closed", "where": "truck = c3", "at_most": 2}]
    result = solve(read(rows_of_cubes(3, 10, 5, 3, limits=limits)), method, time_limit=600)
    assert used(result) == [("c5", 1)]


def test_a_truck_with_a_pin_stays():
    pin = {"truck": "c10", "item": "cube"} | dict.fromkeys("xyz", 0) | dict.fromkeys(holds.EDGES, 1)
    result = solve(read(rows_of_cubes(12, 10, 2)), "greedy", pin=[pin])
    assert used(result) == [("c10", 1), ("c2", 1)]
    assert used(solve(read(rows_of_cubes(2, 10, 2)), "greedy", pin=[pin])) == [("c10", 1)]


@pytest.mark.parametrize("method", ["auto", "greedy"])
@pytest.mark.parametrize("cost", [None, 1])
def test_planning_again_moves_nothing_for_a_smaller_truck(method, cost):
    old, priced = solve(read(rows_of_cubes(3, 10)), "greedy"), {"move_cost": cost} if cost else {}
    same = replan(read(rows_of_cubes(3, 10, 3)), old, method, time_limit=600, **priced)
    assert (used(same), same.figures["moved"]) == ([("c10", 1)], 0)
    old = solve(read(rows_of_cubes(10, 10)), "greedy")
    more = replan(read(rows_of_cubes(13, 10, 3)), old, method, time_limit=600, **priced)
    assert (used(more), more.figures["moved"]) == ([("c10", 1), ("c3", 1)], 0)
