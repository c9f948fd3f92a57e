"""The operators of the published GA."""

from typing import NamedTuple

import numpy as np

from ga.jit import njit
from ga.replenish.counting import BOXES, GAINED, UNITS, boxes, in_warehouse, site_cost, totals_of
from ga.rng import below, rng_for
from instances.core.arrays import Wholes
from instances.replenish.arrays import Arrays, Sites

COVERED, NEARLY_COVERED, WITHIN_LIMITS = 10, 5, 20
WITHIN_CAPACITY, WITHIN_OVERFLOW, DELIVERABLE = 10, 5, 10


class Limits(NamedTuple):
    """The thresholds on units sent that the paper's GA uses, by store-product pair."""

    min_ship: Wholes
    highest: Wholes
    """The highest gene value to draw: max_ship, or the product's stock if there is no max_ship."""
    max_ship: Wholes
    covering: Wholes
    """The fewest units that cover the demand."""
    nearly_covering: Wholes
    """The fewest units that cover 90% of the demand."""


@njit(cache=True)
def draw(limits: Limits, seed: int) -> Wholes:
    rng, units = rng_for(seed), limits.min_ship.copy()
    for at in range(len(units)):
        units[at] += below(rng, limits.highest[at] - units[at] + 1)
    return units


@njit(cache=True)
def swap_between_two_points(first: Wholes, second: Wholes, seed: int) -> None:
    rng = rng_for(seed)
    one, other = below(rng, len(first) + 1), below(rng, len(first) + 1)
    for at in range(min(one, other), max(one, other)):
        first[at], second[at] = second[at], first[at]


@njit(cache=True)
def points_and_cost(units: Wholes, arrays: Arrays, limits: Limits) -> tuple[int, float]:
    """The fitness of the paper's section 3.2, and the cost. The points for a cost below the
    population's mean are left to `paper.rank`."""
    totals, sites, points = totals_of(units, arrays), arrays.sites, 0
    for at in range(len(units)):
        x = units[at]
        nearly = NEARLY_COVERED * (x >= limits.nearly_covering[at])
        points += COVERED if x >= limits.covering[at] else nearly
        points += WITHIN_LIMITS * (limits.min_ship[at] <= x <= limits.max_ship[at])
    warehouse, held = len(totals.delivery), in_warehouse(totals.left, arrays.goods.box)
    points += _storage_points(sites, warehouse, held)
    cost = site_cost(sites, warehouse, held, 0.0)
    for store in range(warehouse):
        delivery = totals.delivery[store]
        fits = delivery[BOXES] <= sites.max_boxes[store]
        fits &= delivery[UNITS] <= sites.max_units[store]
        points += _storage_points(sites, store, delivery[GAINED]) + DELIVERABLE * fits
        cost += delivery[BOXES] * arrays.box_cost + site_cost(sites, store, delivery[GAINED], 0.0)
    return points, cost


@njit(cache=True, _nrt=False)
def _storage_points(sites: Sites, site: int, held: int) -> int:
    excess = held - sites.room[site]
    return WITHIN_CAPACITY if excess <= 0 else WITHIN_OVERFLOW * (excess <= sites.overflow[site])


@njit(cache=True)
def repair(units: Wholes, arrays: Arrays, limits: Limits) -> None:
    """The repair of the paper's section 3.1: scale up, cut to store capacity, raise to demand, and
    clip to the shipping and delivery limits. Each step may undo those before it."""
    pairs, sites = arrays.pairs, arrays.sites
    scale_up(units, arrays)
    for store in range(len(sites.first) - 1):
        first, end = sites.first[store], sites.first[store + 1]
        low, high = 0.0, 1.0
        if _boxes_gained(units, arrays, first, end, high) > sites.room[store]:
            for _ in range(40):
                middle = (low + high) / 2
                fits = _boxes_gained(units, arrays, first, end, middle) <= sites.room[store]
                low, high = (middle, high) if fits else (low, middle)
            for at in range(first, end):
                units[at] = int(units[at] * low)
    for at in range(len(pairs.box)):
        units[at] = max(units[at], limits.covering[at])
        units[at] = max(limits.min_ship[at], min(units[at], limits.max_ship[at]))
    totals = totals_of(units, arrays)
    for at in range(len(units)):
        store = pairs.store[at]
        by_boxes = sites.max_boxes[store] / max(1, totals.delivery[store, BOXES])
        by_units = sites.max_units[store] / max(1, totals.delivery[store, UNITS])
        units[at] = max(limits.min_ship[at], int(units[at] * min(1.0, by_boxes, by_units)))


@njit(cache=True)
def scale_up(units: Wholes, arrays: Arrays) -> None:
    """If the warehouse is above its capacity, multiply all shipments by the smallest factor that
    removes the excess, found by bisection."""
    stock, box = arrays.goods.stock, arrays.goods.box
    left = totals_of(units, arrays).left
    if in_warehouse(left, box) <= arrays.sites.room[-1]:
        return
    low = high = 1.0
    for product in range(len(box)):
        if left[product] < stock[product]:
            high = max(high, stock[product] / (stock[product] - left[product]))
    scaled = units.copy()
    for _ in range(50):
        middle = (low + high) / 2
        _scale(units, arrays, middle, scaled)
        fits = in_warehouse(totals_of(scaled, arrays).left, box) <= arrays.sites.room[-1]
        low, high = (low, middle) if fits else (middle, high)
    _scale(units, arrays, high, units)


@njit(cache=True, _nrt=False)
def _scale(units: Wholes, arrays: Arrays, factor: float, scaled: Wholes) -> None:
    for at in range(len(units)):
        stock = arrays.goods.stock[arrays.pairs.product[at]]
        scaled[at] = max(units[at], int(min(np.ceil(units[at] * factor), stock)))


@njit(cache=True, _nrt=False)
def _boxes_gained(units: Wholes, arrays: Arrays, first: int, end: int, factor: float) -> int:
    total = 0
    for at in range(first, end):
        total += boxes(int(units[at] * factor) - arrays.pairs.gap[at], arrays.pairs.box[at])
    return total
