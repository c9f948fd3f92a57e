"""Our own repair operator, which makes a plan feasible with small changes."""

import numpy as np

from ga.jit import njit
from ga.replenish.counting import (
    BOXES,
    GAINED,
    UNITS,
    Totals,
    above_hard_capacity,
    boxes,
    in_warehouse,
    send,
    totals_of,
)
from ga.replenish.subproblem import PER_UNIT, solve_store, workspace_for
from ga.rng import RngState, below, rng_for, shuffled
from instances.core.arrays import Wholes
from instances.replenish.arrays import Arrays


@njit(cache=True)
def make_valid(units: Wholes, arrays: Arrays, seed: int) -> None:
    """Repair `units` in place: clip each shipment to its bounds, cut deliveries to the stores'
    limits and products to their stock, then relieve the warehouse. The plan may remain invalid."""
    rng, pairs = rng_for(seed), arrays.pairs
    for at in range(len(units)):
        units[at] = max(pairs.least[at], min(units[at], pairs.most[at]))
        if pairs.multiple[at] > 1:
            units[at] -= units[at] % pairs.multiple[at]
    totals = totals_of(units, arrays)
    for store in range(len(totals.delivery)):
        cut_to_limits(units, totals, arrays, store, rng)
    start = below(rng, len(units) + 1)
    for k in range(len(units)):
        at = (start + k) % len(units)
        left = totals.left[pairs.product[at]]
        if left < 0:
            send(units, totals, arrays, at, max(pairs.least[at], units[at] + left))
    push_until_it_fits(units, totals, arrays, rng)


@njit(cache=True, _nrt=False)
def cut_to_limits(units: Wholes, totals: Totals, arrays: Arrays, store: int, rng: RngState) -> None:
    """Cut a store's shipments in turn, starting at a random one, until its limits hold."""
    pairs, sites, delivery = arrays.pairs, arrays.sites, totals.delivery
    count = sites.first[store + 1] - sites.first[store]
    start = below(rng, count + 1)
    for k in range(count):
        extra = max(0, delivery[store, BOXES] - sites.max_boxes[store])
        over = 0
        if not arrays.soft_capacity:
            over = above_hard_capacity(sites, store, delivery[store, GAINED])
        surplus = max(0, delivery[store, UNITS] - sites.max_units[store])
        if extra + over + surplus == 0:
            return
        at = sites.first[store] + (start + k) % count
        x, box, gap = units[at], pairs.box[at], pairs.gap[at]
        x = min(
            x - surplus, (boxes(x, box) - extra) * box, (boxes(x - gap, box) - over) * box + gap
        )
        send(units, totals, arrays, at, max(pairs.least[at], x - x % pairs.multiple[at]))


@njit(cache=True)
def push_until_it_fits(units: Wholes, totals: Totals, arrays: Arrays, rng: RngState) -> None:
    """While the warehouse is above its hard capacity, fill stores in random order.

    In the first pass a box's reward is below the store's rent, so only free room is used. In the
    second it is just below the penalty, so rented room is used too.
    """
    sites, box, warehouse = arrays.sites, arrays.goods.box, len(totals.delivery)
    if above_hard_capacity(sites, warehouse, in_warehouse(totals.left, box)) == 0:
        return
    workspace, reward, wanted = workspace_for(arrays), np.zeros((len(box), 3)), units.copy()
    for rented in range(2):
        for store in shuffled(rng, warehouse):
            if above_hard_capacity(sites, warehouse, in_warehouse(totals.left, box)) == 0:
                return
            box_reward = arrays.box_cost + 0.9 * (arrays.penalty if rented else sites.rent[store])
            for product in range(len(box)):
                reward[product, PER_UNIT] = box_reward / box[product]
            solve_store(wanted, arrays, store, reward, totals.left, workspace)
            for at in range(sites.first[store], sites.first[store + 1]):
                send(units, totals, arrays, at, wanted[at])
