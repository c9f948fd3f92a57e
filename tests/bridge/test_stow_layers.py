"""Layer patterns for equal boxes, and the bound on them."""

import itertools
from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bridge import read, solve
from ga.stow import greedy
from ga.stow.patterns import best_pattern, boxes_in
from instances.stow.layers import most_in_layer
from milp.stow.layers import most_equal_boxes
from tests import holds
from tests.loads import CASES

pytestmark = pytest.mark.filterwarnings("ignore:.*fits in no truck")

CASE = {"item": "case", "length": 250, "width": 150, "height": 300, "value": 1}
PALLET = {"truck": "pallet", "length": 1100, "width": 800, "height": 1200}
"""It holds 4 layers of 23 cases, and only as a pinwheel. Cuts from edge to edge give 22."""
HUGE = {"length": 11 * 10**15, "width": 8 * 10**15}


def pallets(*items, truck=(), **settings):
    items = [CASE | {"quantity": "unlimited"} | item for item in items or [{}]]
    return read({"items": items, "trucks": [PALLET | dict(truck)], "settings": settings})


def greedy_objective(stow):
    verdict = stow.check(greedy(stow))
    assert verdict.valid
    return verdict.objective


def brute_force(length, width, a, b):
    """The most boxes on a floor of unit cells. The first free cell stays empty or gets a corner."""
    cells = itertools.product(range(length), range(width))
    masks = [
        [
            sum(1 << (i * width + j) for i in range(x) for j in range(y))
            for x, y in {(a, b), (b, a)}
            if row + x <= length and column + y <= width
        ]
        for row, column in cells
    ]

    @cache
    def most(cell, taken):
        if cell == len(masks):
            return 0
        placed = (1 + most(cell + 1, (taken | m) >> 1) for m in masks[cell] if not taken & m)
        return max([most(cell + 1, taken >> 1), *placed])

    return most(0, 0)


@pytest.mark.parametrize(
    ("a", "b"), [(2, 1), (3, 1), (3, 2), (4, 1), (4, 3), (5, 2), (5, 3), (6, 4)]
)
def test_patterns_reach_and_bounds_hold_the_optimum_of_small_floors(a, b):
    bases = ((a, b), (b, a))
    for floor in itertools.product(range(1, 5 + 2 * b + a // 2), range(1, 5 + b + a // 3)):
        found = boxes_in(best_pattern(floor, bases, 600))
        assert found == brute_force(*floor, a, b) <= most_in_layer(floor, bases)


@given(st.integers(8, 45), st.integers(8, 45), st.integers(3, 11), st.integers(2, 7))
def test_a_patterns_boxes_are_on_the_floor_and_apart(length, width, a, b):
    cells = [
        cell
        for (x, y), base, counts in best_pattern((length, width), ((a, b), (b, a)), 5000)
        for cell in holds.cells((x, y), (base[0] * counts[0], base[1] * counts[1]))
    ]
    assert len(cells) == len(set(cells))
    assert set(cells) <= holds.cells((0, 0), (length, width))


def test_barnes_bound_is_below_the_area_bound():
    # De Bruijn's puzzle: bars of 4 x 1 cannot cover a floor of 10 x 10.
    assert most_in_layer((10, 10), ((4, 1), (1, 4))) == 24
    assert most_in_layer((10**18, 10**18), ((2, 1), (1, 2))) == 10**36 // 2


@settings(max_examples=60)
@given(holds.tables("value", boxes=4), st.sampled_from([1, 4]))
def test_the_bound_on_equal_boxes_holds_under_every_rule(tables, split):
    first, truck = tables["items"][0], tables["trucks"][0] | {"count": 1}
    same = {edge: first[edge] for edge in holds.EDGES} | {"upright": "height", "value": 1}
    items = (
        [item | same for item in tables["items"]] if split > 1 else [first | same | {"quantity": 4}]
    )
    tables |= {"items": items, "trucks": [truck]}
    most = most_equal_boxes(read(tables), 0)
    assert (most or 0) >= holds.best(tables)


@pytest.mark.parametrize("method", ["auto", "ga", "greedy"])
def test_a_pinwheel_is_found_and_proved(method):
    result = solve(read(CASES / "stow-pinwheel"), method, time_limit=600)
    assert (result.status, result.objective) == ("optimal", 92)


@pytest.mark.parametrize(
    ("item", "truck", "boxes"),
    [
        ({"quantity": 91}, {}, 91),
        ({"weight": 2}, {"weight": 181}, 90),
        ({"weight": 2, "max_load": 4}, {}, 69),
        ({"stackable": "no"}, {}, 23),
        ({"floor_only": "yes"}, {}, 23),
        ({"weight": 1}, {"max_off_centre": 20}, 92),
        ({"turn": "no"}, {}, 80),
        ({}, {"count": 3}, 276),
        ({"length": 25 * 10**14, "width": 15 * 10**14, "height": 299}, HUGE, 92),
    ],
)
def test_layers_keep_the_rules_and_are_proved(item, truck, boxes):
    result = solve(pallets(item, truck=truck), "greedy")
    assert (result.status, result.objective) == ("optimal", boxes)


def test_several_items_each_fill_their_own_pallets():
    items = {"quantity": 3 * 92}, {"item": "tall", "height": 400, "quantity": 2 * 69}
    stow = pallets(*items, truck={"count": "unlimited"}, goal="trucks")
    assert greedy_objective(stow) == 5


def test_layers_of_two_heights_share_a_pallet():
    items = {"quantity": 46}, {"item": "tall", "height": 600, "quantity": 23}
    assert greedy_objective(pallets(*items)) == 69


def test_a_tipped_layer_fills_the_height_that_is_left():
    # Four layers upright, and then 11 boxes on their sides in the last 150.
    stow = pallets({"upright": "any"}, truck={"height": 1350}, support=0)
    assert greedy_objective(stow) >= 92 + 11
