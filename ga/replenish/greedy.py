"""The greedy heuristic, as in current practice: meet demand, then push excess stock to stores."""

import heapq

import numpy as np

from ga.clock import poll
from ga.jit import njit
from ga.replenish.counting import (
    BOXES,
    GAINED,
    UNITS,
    Totals,
    above_hard_capacity,
    boxes,
    send,
    totals_of,
)
from instances.core.arrays import Wholes
from instances.core.errors import InputError
from instances.replenish.arrays import Arrays, arrays_of
from instances.replenish.records import Shipments
from instances.replenish.rules import Week

MOST_PUSHED = 5_000_000
CHECKS_PER_POLL = 1_000_000
"""How many stores the kernel checks before it returns, so that its caller can check the clock."""
CANNOT_TAKE = -(2**62)
"""A product's `level` is set to this when no store can take another box of the product."""


def greedy(week: Week) -> Shipments:
    """Send each store its minimum shipments. Then, while the warehouse is above its capacity, send
    one more box of its most plentiful product to the store with most free room that can take it.

    The plan may not be valid.
    """
    least = Shipments(week.columns.least)
    to_push = int(week.tally(least).excess[-1])
    if to_push > MOST_PUSHED:
        raise InputError(f"greedy pushes box by box, {MOST_PUSHED:,} at most; use auto or ga")
    return _pushed(week, least, to_push) or least


def spread_out(week: Week, plan: Shipments) -> Shipments:
    """Take back the full boxes sent beyond each need, and redistribute them as `greedy` would.

    A week often has many optimal plans. A plan that fills a few stores completely, or sends away a
    product that is running low, makes the following weeks expensive.
    """
    needs = week.columns
    spare: Wholes = (plan.units - needs.least) // needs.box
    if spare.sum() > MOST_PUSHED:
        return plan
    return _pushed(week, Shipments(plan.units - spare * needs.box), int(spare.sum())) or plan


def _pushed(week: Week, plan: Shipments, count: int) -> Shipments | None:
    """Send up to `count` more boxes to stores. Returns the new plan, or None if time runs out."""
    arrays, units = arrays_of(week), plan.units.copy()
    by_product = np.argsort(arrays.pairs.product, kind="stable")
    first = np.searchsorted(arrays.pairs.product[by_product], np.arange(len(week.products) + 1))
    level, cursor = np.zeros(len(week.products), np.int64), first[1:].copy()
    while count := push_box_by_box(units, arrays, by_product, first, level, cursor, count):
        if poll():
            return None
    return Shipments(units)


@njit(cache=True)
def push_box_by_box(
    units: Wholes,
    arrays: Arrays,
    by_product: Wholes,
    first: Wholes,
    level: Wholes,
    cursor: Wholes,
    count: int,
) -> int:
    """Send up to `count` boxes. Returns 0, or the number left if it pauses for a clock check.

    (`first`, `by_product`) is a CSR index of the store-product pairs by product. `level` is the
    largest free room among each product's stores. Free room only shrinks, so one sweep serves all
    stores at that level before the next level is found. `cursor` is each product's position in its
    sweep. Both arrays carry over between calls.
    """
    totals, box, checks = totals_of(units, arrays), arrays.goods.box, 0
    store, room, gained = arrays.pairs.store, arrays.sites.room, totals.delivery[:, GAINED]
    heap = [
        (-boxes(max(0, totals.left[p]), box[p]), p)
        for p in range(len(box))
        if level[p] != CANNOT_TAKE
    ]
    heapq.heapify(heap)
    while count and heap and heap[0][0] < 0:
        if checks > CHECKS_PER_POLL:
            return count
        product, at = heap[0][1], -1
        while at < 0 and cursor[product] < first[product + 1]:
            need = by_product[cursor[product]]
            free_room = room[store[need]] - gained[store[need]]
            if free_room == level[product] and can_take(units, totals, arrays, need):
                at = need
            cursor[product], checks = cursor[product] + 1, checks + 1
        if at >= 0:
            send(units, totals, arrays, at, units[at] + min(box[product], totals.left[product]))
            heapq.heapreplace(heap, (-boxes(totals.left[product], box[product]), product))
            count -= 1
            continue
        level[product], cursor[product] = CANNOT_TAKE, first[product]
        for need in by_product[first[product] : first[product + 1]]:
            free_room = room[store[need]] - gained[store[need]]
            if free_room > level[product] and can_take(units, totals, arrays, need):
                level[product] = free_room
        if level[product] == CANNOT_TAKE:
            heapq.heappop(heap)
    return 0


@njit(cache=True, _nrt=False)
def can_take(units: Wholes, totals: Totals, arrays: Arrays, at: int) -> bool:
    pairs, sites, delivery = arrays.pairs, arrays.sites, totals.delivery
    store, box, gap, x = pairs.store[at], pairs.box[at], pairs.gap[at], units[at]
    more = min(box, totals.left[pairs.product[at]])
    gained = delivery[store, GAINED] + boxes(x + more - gap, box) - boxes(x - gap, box)
    return bool(
        x + more <= pairs.most[at]
        and delivery[store, BOXES] + boxes(x + more, box) - boxes(x, box) <= sites.max_boxes[store]
        and delivery[store, UNITS] + more <= sites.max_units[store]
        and above_hard_capacity(sites, store, gained) == 0
    )
