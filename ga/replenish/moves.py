"""Mutation and local search. They move between the shipments that are worth considering: the least
allowed, one that fills its last box, one that fills the store's last box, and one at a limit."""

import numpy as np

from ga.jit import njit
from ga.replenish.counting import (
    BOXES,
    GAINED,
    UNITS,
    Books,
    above_hard_capacity,
    books_of,
    boxes,
    extra_rent,
    in_warehouse,
    send,
)
from ga.replenish.response import PER_UNIT, bench_for, respond
from ga.rng import below, rng_for, shuffled, uniform
from instances.arrays import Reals, Wholes
from instances.replenish.arrays import Arrays

AT, X, DZ, DQ, DW = range(5)
CLASSES = 8
"""Of moves: up or down, by a box sent or not, and by a box gained or not."""
MOST_MOVES = 200
"""At one store, in one pass."""


@njit(cache=True)
def swap_stores(first: Wholes, second: Wholes, store: Wholes, seed: int) -> None:
    """Uniform crossover of whole deliveries, each of which keeps its store's limits."""
    rng, last, swap = rng_for(seed), -1, False
    for at in range(len(first)):
        if store[at] != last:
            last, swap = store[at], uniform(rng) < 0.5
        if swap:
            first[at], second[at] = second[at], first[at]


@njit(cache=True)
def redeliver(units: Wholes, arrays: Arrays, reward: Reals, stores: int, seed: int) -> None:
    """Give a few stores their best delivery at shaken prices, or one shipment at random."""
    rng, pairs, first = rng_for(seed), arrays.pairs, arrays.sites.first
    books, bench = books_of(units, arrays), bench_for(arrays)
    wanted, shaken = pairs.least.copy(), reward.copy()
    for _ in range(stores if len(units) else 0):
        chosen = below(rng, len(units))
        store, least = pairs.store[chosen], pairs.least[chosen]
        if uniform(rng) < 0.3:
            send(units, books, arrays, chosen, least + below(rng, pairs.most[chosen] - least + 1))
            continue
        noise = 10 ** (-3 * uniform(rng))
        for at in range(first[store], first[store + 1]):
            product = pairs.product[at]
            per_box = (
                reward[product, PER_UNIT] * pairs.box[at] + reward[product, 1] + reward[product, 2]
            )
            shake = noise * (2 * uniform(rng) - 1) * per_box / pairs.box[at]
            shaken[product, PER_UNIT] = reward[product, PER_UNIT] + shake
            wanted[at] = pairs.least[at]
            send(units, books, arrays, at, wanted[at])
        respond(wanted, arrays, store, shaken, books.left, bench)
        for at in range(first[store], first[store + 1]):
            send(units, books, arrays, at, wanted[at])


@njit(cache=True)
def descend(units: Wholes, arrays: Arrays, space: float, seed: int) -> None:
    """Change one or two shipments at a store while that gains.

    A box of the warehouse's excess counts for little more than its price `space` at first, and
    for its full cost only later. Otherwise the first store met would take it, however dearly.
    """
    rng, books, sites = rng_for(seed), books_of(units, arrays), arrays.sites
    moves, scores = np.empty((CLASSES, 5), np.int64), np.empty(CLASSES)
    warehouse = len(books.delivery)
    held, order = in_warehouse(books.left, arrays.goods.box), shuffled(rng, warehouse)
    nudge = 1e-4 * max(arrays.box_cost, 1e-3) if space > 0 else 0.0
    for cap in (space * 1.001 + nudge, space * 1.1, space * 2, np.inf, np.inf):
        if cap > space * 1.05 and held == sites.room[warehouse]:
            break
        for store in order:
            for _ in range(MOST_MOVES):
                list_moves(units, books, arrays, store, moves, scores)
                change = _make_best(units, books, arrays, store, moves, scores, held, cap, nudge)
                if change is None:
                    break
                held += change


@njit(cache=True, _nrt=False)
def list_moves(
    units: Wholes, books: Books, arrays: Arrays, store: int, moves: Wholes, scores: Reals
) -> None:
    """The move of each class that clears most from the warehouse: in boxes, then in boxfuls."""
    pairs, sites = arrays.pairs, arrays.sites
    spare = sites.max_units[store] - books.delivery[store, UNITS]
    for kind in range(CLASSES):
        moves[kind, AT], scores[kind] = -1, 0.0
    for at in range(sites.first[store], sites.first[store + 1]):
        x, box, gap, left = units[at], pairs.box[at], pairs.gap[at], books.left[pairs.product[at]]
        z, q, w = boxes(x, box), boxes(x - gap, box), boxes(left, box)
        most = min(pairs.most[at], x + left, x + spare if spare else x + box)
        for dz, dq in ((0, 0), (0, 1), (1, 0), (1, 1), (0, -1), (-1, 0), (-1, -1)):
            by_z, by_q = (z + dz) * box, (q + dq) * box + gap
            new = min(by_z, by_q, most)
            if new == x or new < pairs.least[at] or new <= max(by_z, by_q) - box:
                continue
            dw = boxes(left + x - new, box) - w
            kind = 4 * (new < x) + 2 * abs(dz) + abs(dq)
            if moves[kind, AT] < 0 or dw + (x - new) / box / 2 < moves[kind, DW] + scores[kind] / 2:
                moves[kind, AT], moves[kind, X], scores[kind] = at, new, (x - new) / box
                moves[kind, DZ], moves[kind, DQ], moves[kind, DW] = dz, dq, dw


@njit(cache=True, _nrt=False)
def _make_best(
    units: Wholes,
    books: Books,
    arrays: Arrays,
    store: int,
    moves: Wholes,
    scores: Reals,
    held: int,
    cap: float,
    nudge: float,
) -> int | None:
    """Make the best move up, down or both. Returns the change in the warehouse's boxes."""
    got = books.delivery
    least, best = -1e-3 * nudge - 1e-9, (-1, -1)
    for up in range(-1, CLASSES // 2):
        for down in range(CLASSES // 2, CLASSES):
            # No move goes down within its boxes, so the first class of those stands for none.
            pair = (up, down if down > CLASSES // 2 else -1)
            dz = dq = dw = dx = 0
            staying, possible = 0.0, pair[0] != pair[1]
            for kind in pair:
                if kind >= 0 and moves[kind, AT] < 0:
                    possible = False
                elif kind >= 0:
                    dz, dq, dw = dz + moves[kind, DZ], dq + moves[kind, DQ], dw + moves[kind, DW]
                    dx, staying = (
                        dx + moves[kind, X] - units[moves[kind, AT]],
                        staying + scores[kind],
                    )
            if possible and (min(pair) < 0 or moves[up, AT] != moves[down, AT]):
                change = _cost_of(arrays, got, store, held, cap, dz, dq, dx, dw) + nudge * staying
                if change < least:
                    least, best = change, pair
    if best[0] == best[1]:
        return None
    change_held = 0
    for kind in best:
        if kind >= 0:
            at, times = moves[kind, AT], 1
            step = moves[kind, X] - units[at]
            if min(best) < 0 and abs(step) == arrays.pairs.box[at]:
                times = _repeats(units, books, arrays, at, step, held, cap, least)
            send(units, books, arrays, at, units[at] + times * step)
            change_held += times * moves[kind, DW]
    return change_held


@njit(cache=True, _nrt=False)
def _repeats(
    units: Wholes,
    books: Books,
    arrays: Arrays,
    at: int,
    step: int,
    held: int,
    cap: float,
    once: float,
) -> int:
    """How often to repeat a move by one full box, while each time gains as the first does."""
    pairs, times = arrays.pairs, 1
    most = min(pairs.most[at], units[at] + books.left[pairs.product[at]])
    while pairs.least[at] <= units[at] + 8 * times * step <= most:
        dx, dz = 8 * times * step, 8 * times * (1 if step > 0 else -1)
        change = _cost_of(arrays, books.delivery, pairs.store[at], held, cap, dz, dz, dx, -dz)
        if change > 0.9 * 8 * times * once:
            break
        times *= 8
    return times


@njit(cache=True, _nrt=False, forceinline=True)
def _cost_of(
    arrays: Arrays,
    got: Wholes,
    store: int,
    held: int,
    cap: float,
    dz: int,
    dq: int,
    dx: int,
    dw: int,
) -> float:
    sites, warehouse, gained = arrays.sites, len(got), got[store, GAINED]
    over = above_hard_capacity(sites, store, gained + dq) - above_hard_capacity(
        sites, store, gained
    )
    if (
        (dz > 0 and got[store, BOXES] + dz > sites.max_boxes[store])
        or (dx > 0 and got[store, UNITS] + dx > sites.max_units[store])
        or (over > 0 and not arrays.crowded)
    ):
        return np.inf
    rent = extra_rent(sites, store, gained, dq)
    excess = max(0, held + dw - sites.room[warehouse]) - max(0, held - sites.room[warehouse])
    spill = above_hard_capacity(sites, warehouse, held + dw) - above_hard_capacity(
        sites, warehouse, held
    )
    # Capping the cost of a box that comes back would invite stores to send theirs back.
    rate = sites.rent[warehouse] if dw > 0 else min(cap, sites.rent[warehouse])
    spill_rate = sites.rent[warehouse] + arrays.penalty
    spill_rate = spill_rate if dw > 0 else min(cap, spill_rate)
    return (
        dz * arrays.box_cost
        + rent
        + over * arrays.penalty
        + (excess - spill) * rate
        + spill * spill_rate
    )
