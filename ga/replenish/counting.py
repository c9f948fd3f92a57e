"""Boxes and costs, as the kernels count them."""

from typing import NamedTuple

import numpy as np

from ga.jit import njit
from instances.arrays import Wholes
from instances.replenish.arrays import Arrays, Sites

BOXES, GAINED, UNITS = range(3)


class Totals(NamedTuple):
    delivery: Wholes
    """By store: BOXES sent, boxes GAINED, and UNITS sent."""
    left: Wholes
    """By product: units in the warehouse. Negative if overdrawn."""


@njit(cache=True, _nrt=False, error_model="numpy")
def boxes(units: int, box: int) -> int:
    """For units above minus one box. Floats divide faster, and exactly enough below 2**53."""
    return int(np.ceil(units / box))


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
    """Change one shipment, and keep the books."""
    pairs = arrays.pairs
    store, box, gap, old = pairs.store[at], pairs.box[at], pairs.gap[at], units[at]
    totals.delivery[store, BOXES] += boxes(x, box) - boxes(old, box)
    totals.delivery[store, GAINED] += boxes(x - gap, box) - boxes(old - gap, box)
    totals.delivery[store, UNITS] += x - old
    totals.left[pairs.product[at]] -= x - old
    units[at] = x


@njit(cache=True, _nrt=False)
def in_warehouse(left: Wholes, box: Wholes) -> int:
    """Boxes, the incoming ones aside."""
    total = 0
    for product in range(len(left)):
        total += boxes(max(0, left[product]), box[product])
    return total


@njit(cache=True, _nrt=False)
def above_hard_capacity(sites: Sites, site: int, held: int) -> int:
    return max(0, held - sites.room[site] - sites.overflow[site])


@njit(cache=True, _nrt=False)
def site_cost(sites: Sites, site: int, held: int, penalty: float) -> float:
    """`held` counts only the boxes that the plan decides."""
    rent = sites.rent[site] * max(0, held - sites.room[site])
    return rent + penalty * above_hard_capacity(sites, site, held)


@njit(cache=True)
def measure(units: Wholes, arrays: Arrays) -> tuple[bool, int, float, float]:
    """Whether the limits on shipments hold, the boxes above hard capacities, the cost without any
    penalty for those, and the boxfuls that stay in the warehouse, in fractions."""
    totals, sites, pairs = totals_of(units, arrays), arrays.sites, arrays.pairs
    within, warehouse = True, len(totals.delivery)
    for at in range(len(units)):
        within &= pairs.least[at] <= units[at] <= pairs.most[at]
    held = in_warehouse(totals.left, arrays.goods.box)
    over, cost = above_hard_capacity(sites, warehouse, held), site_cost(sites, warehouse, held, 0.0)
    sent, leftover = 0, 0.0
    for store in range(warehouse):
        delivery = totals.delivery[store]
        within &= (
            delivery[BOXES] <= sites.max_boxes[store] and delivery[UNITS] <= sites.max_units[store]
        )
        over += above_hard_capacity(sites, store, delivery[GAINED])
        cost += site_cost(sites, store, delivery[GAINED], 0.0)
        sent += delivery[BOXES]
    for product in range(len(totals.left)):
        within &= totals.left[product] >= 0
        leftover += totals.left[product] / arrays.goods.box[product]
    return within, over, cost + sent * arrays.box_cost, leftover


@njit(cache=True, _nrt=False, forceinline=True)
def extra_rent(sites: Sites, site: int, held: int, more: int) -> float:
    """The boxes are subtracted first, as the difference of two large rents is mostly rounding."""
    room = sites.room[site]
    return (max(0, held + more - room) - max(0, held - room)) * sites.rent[site]
