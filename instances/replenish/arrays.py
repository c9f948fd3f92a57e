"""A week as the arrays that kernels, bounds and the formulation work on.

A *need* is a store-product pair. Sending it x units takes z boxes, and adds q boxes to the store.
"""

from typing import NamedTuple

import numpy as np

from instances.core.arrays import Reals, Wholes, once_each, totals
from instances.replenish.records import NO_LIMIT, boxes_for
from instances.replenish.rules import Week


class Pairs(NamedTuple):
    """Arrays with one entry for each need, that is, for each pair of store and product."""

    store: Wholes
    product: Wholes
    box: Wholes
    """Units in a box."""
    least: Wholes
    most: Wholes
    """Bounds on the units sent. `most` is max_ship, tightened by the stock and the store's limits.
    It is never below `least`, even if the week is infeasible."""
    gap: Wholes
    """The units that still fit in the store's last box. Sending x units adds ceil((x - gap) / box)
    boxes to the store. The gap is 0 under `whole_boxes`, where each box sent adds one."""
    multiple: Wholes
    """The units sent must be a multiple of this. So are `least`, `most` and `Goods.stock`."""


class Sites(NamedTuple):
    """Arrays with one entry for each site: the stores, then the warehouse."""

    first: Wholes
    """CSR offsets: store s has the store-product pairs first[s] to first[s + 1] - 1."""
    room: Wholes
    """The capacity in boxes, minus the boxes that do not depend on the plan: a store's current
    stock, or the warehouse's incoming boxes and the boxes that it cannot send."""
    overflow: Wholes
    """The limit on boxes in rented space. Capacity plus overflow is the hard capacity."""
    rent: Reals
    """The rent for each box above the capacity."""
    max_boxes: Wholes
    max_units: Wholes


class Goods(NamedTuple):
    """Arrays with one entry for each product."""

    box: Wholes
    stock: Wholes
    """The units that can be sent. Under `whole_boxes`, this excludes a partly filled box."""
    fewest_left: Wholes
    most_left: Wholes
    """Lower and upper bounds on the product's boxes left in the warehouse."""
    left_and_sent: Wholes
    """Right-hand side of the cut: boxes left in the warehouse + boxes sent >= this. The cut is
    valid because these boxes together must hold all the stock."""
    left_and_gained: Wholes
    """Right-hand side of the cut: boxes left in the warehouse + boxes added to stores >= this."""


class Arrays(NamedTuple):
    pairs: Pairs
    sites: Sites
    goods: Goods
    box_cost: float
    penalty: float
    """The cost of a box above a hard capacity. Unless `soft_capacity`, it is over 30 times the
    cost of any valid plan."""
    soft_capacity: bool
    """Whether a valid plan may exceed hard capacities, as in a `SoftCapacityWeek`."""


@once_each
def arrays_of(week: Week) -> Arrays:
    needs, stores, products = week.columns, len(week.stores), len(week.products)
    store, product, box, least = needs.store, needs.product, needs.box, needs.least
    by_product = [(each.box_size, each.stock, each.incoming_boxes) for each in week.products]
    size, stock, incoming = np.array(by_product, np.int64).reshape(-1, 3).T
    max_boxes, max_units = (np.append(limits, NO_LIMIT) for limits in week.delivery_limits)
    gap, staying = -needs.stock % box, incoming.sum()
    if week.settings.whole_boxes:
        gap, staying = np.zeros_like(gap), staying + np.count_nonzero(stock % size)
        stock = stock - stock % size
        max_units[:-1] -= max_units[:-1] % max(1, np.gcd.reduce(size))
    # Backorders are negative stock, and so count as negative boxes until a shipment covers them.
    occupied = np.append(totals(boxes_for(needs.stock, box), store, stores), staying)
    room = week.capacities - occupied

    # Tighten each upper bound to what the stock and the store's limits leave for this need when
    # all other needs get their minimum.
    z, q = boxes_for(least, box), boxes_for(least - gap, box)
    spare = stock - totals(least, product, products)
    most = np.minimum(needs.max_ship, least + spare[product])
    most = np.minimum(most, least + (max_units[:-1] - totals(least, store, stores))[store])
    enough = boxes_for(np.maximum(most, 0), box)
    boxes = z + (max_boxes[:-1] - totals(z, store, stores))[store]
    most = np.minimum(most, np.minimum(boxes, enough) * box)
    if week.penalty is None:
        gained = q + ((room + week.overflows)[:-1] - totals(q, store, stores))[store]
        most = np.minimum(most, np.clip(gained, 0, enough) * box + gap)
    most = np.maximum(needs.rounded_down(most), least)
    # Backorders that even the largest shipment cannot cover must not count as free room.
    room[:-1] += totals(np.minimum(boxes_for(needs.stock + most, box), 0), store, stores)

    def most_surplus(offset: Wholes) -> Wholes:
        """For each product, sum over its stores the maximum of x - box * ceil((x - offset) / box),
        where x ranges over the allowed shipments. That is the most by which the units sent can
        exceed the room in the boxes counted. It may be negative."""
        full = boxes_for(least - offset, box) * box + offset
        return totals(offset - np.maximum(full - most, 0), product, products)

    fewest_left = boxes_for(np.maximum(stock - totals(most, product, products), 0), size)
    rent = np.array(week.rents, dtype=np.float64)
    highest_cost = float(week.box_cost) * boxes_for(most, box).sum() + rent @ week.overflows
    return Arrays(
        Pairs(store, product, box, least, most, gap, needs.multiple),
        Sites(
            np.searchsorted(store, np.arange(stores + 1)),
            room,
            week.overflows,
            rent,
            max_boxes,
            max_units,
        ),
        Goods(
            size.copy(),
            stock.copy(),
            fewest_left,
            np.maximum(boxes_for(spare, size), fewest_left),
            boxes_for(stock - most_surplus(np.zeros_like(gap)), size),
            boxes_for(stock - most_surplus(gap), size),
        ),
        float(week.box_cost),
        float(week.penalty or 30 * (highest_cost + 1)),
        week.penalty is not None,
    )


class Prices(NamedTuple):
    """Lagrange multipliers of the constraints that link the stores, and of each store's limits."""

    space: float
    """Multiplier of the warehouse's capacity row: the price of a box kept there."""
    cleared: Reals
    """Multiplier of each product's row: units sent + box size * boxes left >= warehouse stock."""
    scarce: Reals
    """Multiplier of each product's warehouse stock row: units sent <= warehouse stock."""
    sent: Reals
    gained: Reals
    """Multipliers of each product's cuts `Goods.left_and_sent` and `Goods.left_and_gained`."""
    store: Reals
    """One row per store: its multipliers for a box sent, an extra box stored, and a unit sent."""

    @classmethod
    def of(cls, space: float, by_product: Reals, stores: int) -> "Prices":
        cleared, scarce, sent, gained = by_product
        return cls(space, cleared, scarce, sent, gained, np.zeros((stores, 3)))

    @property
    def by_product(self) -> Reals:
        return np.array([self.cleared, self.scarce, self.sent, self.gained])
