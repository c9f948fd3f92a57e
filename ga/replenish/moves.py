"""Crossover, mutation and local search.

Local search tries only these amounts for a shipment: the minimum allowed, an amount that fills the
last box sent, an amount that fills the store's last box, and an amount at an upper limit.
"""

import numpy as np

from ga.jit import njit
from ga.replenish.counting import (
    BOXES,
    GAINED,
    UNITS,
    Totals,
    above_hard_capacity,
    boxes,
    extra_rent,
    in_warehouse,
    send,
    totals_of,
)
from ga.replenish.subproblem import PER_BOX, PER_GAINED, PER_UNIT, solve_store, workspace_for
from ga.rng import below, rng_for, shuffled, uniform
from instances.core.arrays import Reals, Wholes
from instances.replenish.arrays import Arrays

AT, X, DZ, DQ, DW = range(5)
"""Columns of `moves`: the store-product pair (AT), its new units (X), and the changes in boxes sent
(DZ), in boxes held by the store (DQ) and in boxes at the warehouse (DW)."""
CLASSES = 8
"""Moves are grouped into classes, numbered 2 * |DZ| + |DQ|, plus 4 if the shipment decreases."""
MOST_MOVES = 200
"""The maximum number of moves at one store in one pass of the local search."""


@njit(cache=True)
def swap_stores(first: Wholes, second: Wholes, store: Wholes, seed: int) -> None:
    """Uniform crossover that swaps whole deliveries, so that no store's limits are broken."""
    rng, last, swap = rng_for(seed), -1, False
    for at in range(len(first)):
        if store[at] != last:
            last, swap = store[at], uniform(rng) < 0.5
        if swap:
            first[at], second[at] = second[at], first[at]


@njit(cache=True)
def reoptimise_stores(
    units: Wholes, arrays: Arrays, reward: Reals, mutations: int, seed: int
) -> None:
    """Mutate the plan `mutations` times. Each time, either set a random shipment to a random
    amount, or solve its store's subproblem again with randomly perturbed rewards per unit."""
    rng, pairs, first = rng_for(seed), arrays.pairs, arrays.sites.first
    totals, workspace = totals_of(units, arrays), workspace_for(arrays)
    wanted, perturbed = pairs.least.copy(), reward.copy()
    for _ in range(mutations if len(units) else 0):
        chosen = below(rng, len(units))
        store, least = pairs.store[chosen], pairs.least[chosen]
        if uniform(rng) < 0.3:
            steps = below(rng, (pairs.most[chosen] - least) // pairs.multiple[chosen] + 1)
            send(units, totals, arrays, chosen, least + steps * pairs.multiple[chosen])
            continue
        noise = 10 ** (-3 * uniform(rng))
        for at in range(first[store], first[store + 1]):
            product = pairs.product[at]
            per_box = reward[product, PER_UNIT] * pairs.box[at] + reward[product, PER_BOX]
            per_box += reward[product, PER_GAINED]
            shift = noise * (2 * uniform(rng) - 1) * per_box / pairs.box[at]
            perturbed[product, PER_UNIT] = reward[product, PER_UNIT] + shift
            wanted[at] = pairs.least[at]
            send(units, totals, arrays, at, wanted[at])
        solve_store(wanted, arrays, store, perturbed, totals.left, workspace)
        for at in range(first[store], first[store + 1]):
            send(units, totals, arrays, at, wanted[at])


@njit(cache=True)
def descend(units: Wholes, arrays: Arrays, space: float, seed: int) -> None:
    """Local search: at each store, change one or two shipments at a time while that improves.

    The saving credited for removing a box of the warehouse's excess is capped. The cap starts just
    above `space`, the dual price of warehouse space, and rises with each pass until it is lifted.
    Otherwise the first store visited would take the excess, even if others could do so for less.
    `tie_weight` breaks ties in favour of less stock left in the warehouse.
    """
    rng, totals, sites = rng_for(seed), totals_of(units, arrays), arrays.sites
    moves, fractional_dw = np.empty((CLASSES, 5), np.int64), np.empty(CLASSES)
    warehouse = len(totals.delivery)
    held, order = in_warehouse(totals.left, arrays.goods.box), shuffled(rng, warehouse)
    tie_weight = 1e-4 * max(arrays.box_cost, 1e-3) if space > 0 else 0.0
    for cap in (space * 1.001 + tie_weight, space * 1.1, space * 2, np.inf, np.inf):
        if cap > space * 1.05 and held == sites.room[warehouse]:
            break
        for store in order:
            for _ in range(MOST_MOVES):
                list_moves(units, totals, arrays, store, moves, fractional_dw)
                change = _apply_best_move(
                    units, totals, arrays, store, moves, fractional_dw, held, cap, tie_weight
                )
                if change is None:
                    break
                held += change


@njit(cache=True, _nrt=False)
def list_moves(
    units: Wholes, totals: Totals, arrays: Arrays, store: int, moves: Wholes, fractional_dw: Reals
) -> None:
    """Fill `moves` with the store's best move of each class; AT is -1 if a class has none.

    The best move is the one that leaves the least stock in the warehouse, measured in whole boxes
    (DW) and then in fractional boxes (`fractional_dw`, also indexed by class).
    """
    pairs, sites = arrays.pairs, arrays.sites
    spare = sites.max_units[store] - totals.delivery[store, UNITS]
    for kind in range(CLASSES):
        moves[kind, AT], fractional_dw[kind] = -1, 0.0
    for at in range(sites.first[store], sites.first[store + 1]):
        x, box, gap, left = units[at], pairs.box[at], pairs.gap[at], totals.left[pairs.product[at]]
        z, q, w = boxes(x, box), boxes(x - gap, box), boxes(left, box)
        most = min(pairs.most[at], x + left, x + spare if spare else x + box)
        if pairs.multiple[at] > 1:  # allow a box even in a full store, as it may replace one
            most = min(pairs.most[at], x + left, x + max(box, spare - spare % box))
        for dz, dq in ((0, 0), (0, 1), (1, 0), (1, 1), (0, -1), (-1, 0), (-1, -1)):
            by_z, by_q = (z + dz) * box, (q + dq) * box + gap
            new = min(by_z, by_q, most)
            if new == x or new < pairs.least[at] or new <= max(by_z, by_q) - box:
                continue
            dw = boxes(left + x - new, box) - w
            kind = 4 * (new < x) + 2 * abs(dz) + abs(dq)
            left_over = dw + (x - new) / box / 2
            if moves[kind, AT] < 0 or left_over < moves[kind, DW] + fractional_dw[kind] / 2:
                moves[kind, AT], moves[kind, X], fractional_dw[kind] = at, new, (x - new) / box
                moves[kind, DZ], moves[kind, DQ], moves[kind, DW] = dz, dq, dw


@njit(cache=True, _nrt=False)
def _apply_best_move(
    units: Wholes,
    totals: Totals,
    arrays: Arrays,
    store: int,
    moves: Wholes,
    fractional_dw: Reals,
    held: int,
    cap: float,
    tie_weight: float,
) -> int | None:
    """Apply the best of `moves`: raise one shipment, lower one, or do both for two products.
    Returns the change in the number of boxes in the warehouse, or None if no move improves."""
    delivery = totals.delivery
    best_change, best = -1e-3 * tie_weight - 1e-9, (-1, -1)
    for up in range(-1, CLASSES // 2):
        for down in range(CLASSES // 2, CLASSES):
            # -1 means no move. The first class of decreases never holds a move, so its turn in this
            # loop is used to try an increase alone.
            pair = (up, down if down > CLASSES // 2 else -1)
            dz = dq = dw = dx = 0
            leftover, possible = 0.0, pair[0] != pair[1]
            for kind in pair:
                if kind >= 0 and moves[kind, AT] < 0:
                    possible = False
                elif kind >= 0:
                    dz, dq, dw = dz + moves[kind, DZ], dq + moves[kind, DQ], dw + moves[kind, DW]
                    dx += moves[kind, X] - units[moves[kind, AT]]
                    leftover += fractional_dw[kind]
            if possible and (min(pair) < 0 or moves[up, AT] != moves[down, AT]):
                change = _cost_change(arrays, delivery, store, held, cap, dz, dq, dx, dw)
                change += tie_weight * leftover
                if change < best_change:
                    best_change, best = change, pair
    if best[0] == best[1]:
        return None
    change_held = 0
    for kind in best:
        if kind >= 0:
            at, times = moves[kind, AT], 1
            step = moves[kind, X] - units[at]
            if min(best) < 0 and abs(step) == arrays.pairs.box[at]:
                times = _repeats(units, totals, arrays, at, step, held, cap, best_change)
            send(units, totals, arrays, at, units[at] + times * step)
            change_held += times * moves[kind, DW]
    return change_held


@njit(cache=True, _nrt=False)
def _repeats(
    units: Wholes,
    totals: Totals,
    arrays: Arrays,
    at: int,
    step: int,
    held: int,
    cap: float,
    first_change: float,
) -> int:
    """How many times to apply a move of one full box: the largest power of 8 that stays within the
    limits and saves, per box, at least 90% of what the first box saves (`first_change`)."""
    pairs, times = arrays.pairs, 1
    most = min(pairs.most[at], units[at] + totals.left[pairs.product[at]])
    while pairs.least[at] <= units[at] + 8 * times * step <= most:
        dx, dz = 8 * times * step, 8 * times * (1 if step > 0 else -1)
        change = _cost_change(arrays, totals.delivery, pairs.store[at], held, cap, dz, dz, dx, -dz)
        if change > 0.9 * 8 * times * first_change:
            break
        times *= 8
    return times


@njit(cache=True, _nrt=False, forceinline=True)
def _cost_change(
    arrays: Arrays,
    delivery: Wholes,
    store: int,
    held: int,
    cap: float,
    dz: int,
    dq: int,
    dx: int,
    dw: int,
) -> float:
    """The change in cost if a store's boxes sent, boxes gained and units change by dz, dq and dx,
    and the warehouse's boxes, `held`, by dw. Infinite if that breaks one of the store's limits.

    `cap` limits the saving for each box that leaves the warehouse; see `descend`.
    """
    sites, warehouse, gained = arrays.sites, len(delivery), delivery[store, GAINED]
    over = above_hard_capacity(sites, store, gained + dq)
    over -= above_hard_capacity(sites, store, gained)
    if (
        (dz > 0 and delivery[store, BOXES] + dz > sites.max_boxes[store])
        or (dx > 0 and delivery[store, UNITS] + dx > sites.max_units[store])
        or (over > 0 and not arrays.soft_capacity)
    ):
        return np.inf
    rent = extra_rent(sites, store, gained, dq)
    excess = max(0, held + dw - sites.room[warehouse]) - max(0, held - sites.room[warehouse])
    warehouse_over = above_hard_capacity(sites, warehouse, held + dw)
    warehouse_over -= above_hard_capacity(sites, warehouse, held)
    # The cap applies only to boxes that leave the warehouse. Boxes that return to it pay the full
    # cost, or else the search would move the stores' boxes back there.
    rate = sites.rent[warehouse] if dw > 0 else min(cap, sites.rent[warehouse])
    over_rate = sites.rent[warehouse] + arrays.penalty
    over_rate = over_rate if dw > 0 else min(cap, over_rate)
    at_store = dz * arrays.box_cost + rent + over * arrays.penalty
    return at_store + (excess - warehouse_over) * rate + warehouse_over * over_rate
