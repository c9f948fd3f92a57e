"""Box counts and costs for the kernels. `units` is a plan: units sent, by store-product pair."""

import math
from typing import NamedTuple

import numpy as np

from ga.jit import njit
from instances.core.arrays import Wholes
from instances.replenish.arrays import Arrays, Sites

BOXES, GAINED, UNITS = range(3)


class Totals(NamedTuple):
    """A plan's running totals, which `send` keeps up to date."""

    delivery: Wholes
    """One row per store: BOXES sent, boxes GAINED (the rise in boxes stored), and UNITS sent."""
    left: Wholes
    """The units of each product left in the warehouse. Negative if more is sent than stocked."""


@njit(cache=True, _nrt=False, error_model="numpy")
def boxes(units: int, box: int) -> int:
    """ceil(units / box), for units > -box. Float division is faster than integer division, and
    gives the exact result below 2**53."""
    return math.ceil(units / box)


@njit(cache=True)
def totals_of(units: Wholes, arrays: Arrays) -> Totals:
    pairs = arrays.pairs
    delivery, left = np.zeros((len(arrays.sites.first) - 1, 3), np.int64), arrays.goods.stock.copy()
    for at in range(len(units)):
        store, x = pairs.store[at], units[at]
        delivery[store, BOXES] += boxes(x, pairs.box[at])
        delivery[store, GAINED] += boxes(x - pairs.gap[at], pairs.box[at])
        delivery[store, UNITS] += x
        left[pairs.product[at]] -= x
    return Totals(delivery, left)


@njit(cache=True, _nrt=False)
def send(units: Wholes, totals: Totals, arrays: Arrays, at: int, x: int) -> None:
    """Set the shipment of store-product pair `at` to `x` units, and update `totals`."""
    pairs = arrays.pairs
    store, box, gap, old = pairs.store[at], pairs.box[at], pairs.gap[at], units[at]
    totals.delivery[store, BOXES] += boxes(x, box) - boxes(old, box)
    totals.delivery[store, GAINED] += boxes(x - gap, box) - boxes(old - gap, box)
    totals.delivery[store, UNITS] += x - old
    totals.left[pairs.product[at]] -= x - old
    units[at] = x


@njit(cache=True, _nrt=False)
def in_warehouse(left: Wholes, box: Wholes) -> int:
    """The boxes that the units `left` fill in the warehouse, not counting incoming boxes."""
    total = 0
    for product in range(len(left)):
        total += boxes(max(0, left[product]), box[product])
    return total


@njit(cache=True, _nrt=False)
def above_hard_capacity(sites: Sites, site: int, held: int) -> int:
    """The number of boxes by which a site exceeds its own room plus the room that it may rent."""
    return max(0, held - sites.room[site] - sites.overflow[site])


@njit(cache=True, _nrt=False)
def site_cost(sites: Sites, site: int, held: int, penalty: float) -> float:
    """A site's rent, plus `penalty` for each box above its hard capacity.

    `held` counts only the boxes that depend on the plan: those that a store gains, or those left in
    the warehouse. The others are already deducted from `sites.room`.
    """
    rent = sites.rent[site] * max(0, held - sites.room[site])
    return rent + penalty * above_hard_capacity(sites, site, held)


@njit(cache=True)
def measure(units: Wholes, arrays: Arrays) -> tuple[bool, int, float, float]:
    """Evaluate a plan. Returns whether it respects whole boxes, shipping limits and stock; the
    number of boxes above hard capacities; the cost, without the penalty for those boxes; and the
    stock left in the warehouse, in fractional boxes."""
    totals, sites, pairs = totals_of(units, arrays), arrays.sites, arrays.pairs
    within, warehouse = True, len(totals.delivery)
    for at in range(len(units)):
        within &= pairs.least[at] <= units[at] <= pairs.most[at]
        if pairs.multiple[at] > 1:
            within &= units[at] % pairs.multiple[at] == 0
    held = in_warehouse(totals.left, arrays.goods.box)
    over, cost = above_hard_capacity(sites, warehouse, held), site_cost(sites, warehouse, held, 0.0)
    sent, leftover = 0, 0.0
    for store in range(warehouse):
        delivery = totals.delivery[store]
        within &= delivery[BOXES] <= sites.max_boxes[store]
        within &= delivery[UNITS] <= sites.max_units[store]
        over += above_hard_capacity(sites, store, delivery[GAINED])
        cost += site_cost(sites, store, delivery[GAINED], 0.0)
        sent += delivery[BOXES]
    for product in range(len(totals.left)):
        within &= totals.left[product] >= 0
        leftover += totals.left[product] / arrays.goods.box[product]
    return within, over, cost + sent * arrays.box_cost, leftover


@njit(cache=True, _nrt=False, forceinline=True)
def extra_rent(sites: Sites, site: int, held: int, more: int) -> float:
    """The change in a site's rent if it holds `more` boxes on top of `held`.

    Box counts are subtracted before pricing, as subtracting two large rents would lose precision.
    """
    room = sites.room[site]
    return (max(0, held + more - room) - max(0, held - room)) * sites.rent[site]
