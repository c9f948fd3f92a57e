"""The project's repair: the least change that makes a plan keep the rules, if any does."""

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
    in_warehouse,
    send,
)
from ga.replenish.response import PER_UNIT, bench_for, respond
from ga.rng import RngState, below, rng_for, shuffled
from instances.arrays import Wholes
from instances.replenish.arrays import Arrays


@njit(cache=True)
def make_valid(units: Wholes, arrays: Arrays, seed: int) -> None:
    rng, pairs = rng_for(seed), arrays.pairs
    for at in range(len(units)):
        units[at] = max(pairs.least[at], min(units[at], pairs.most[at]))
    books = books_of(units, arrays)
    for store in range(len(books.delivery)):
        cut_to_limits(units, books, arrays, store, rng)
    start = below(rng, len(units) + 1)
    for turn in range(len(units)):
        at = (start + turn) % len(units)
        left = books.left[pairs.product[at]]
        if left < 0:
            send(units, books, arrays, at, max(pairs.least[at], units[at] + left))
    push_until_it_fits(units, books, arrays, rng)


@njit(cache=True, _nrt=False)
def cut_to_limits(units: Wholes, books: Books, arrays: Arrays, store: int, rng: RngState) -> None:
    """Take boxes off a store's products, from a random one on, until its limits hold."""
    pairs, sites, got = arrays.pairs, arrays.sites, books.delivery
    count = sites.first[store + 1] - sites.first[store]
    start = below(rng, count + 1)
    for turn in range(count):
        extra = max(0, got[store, BOXES] - sites.max_boxes[store])
        over = 0 if arrays.crowded else above_hard_capacity(sites, store, got[store, GAINED])
        surplus = max(0, got[store, UNITS] - sites.max_units[store])
        if extra + over + surplus == 0:
            return
        at = sites.first[store] + (start + turn) % count
        x, box, gap = units[at], pairs.box[at], pairs.gap[at]
        x = min(
            x - surplus, (boxes(x, box) - extra) * box, (boxes(x - gap, box) - over) * box + gap
        )
        send(units, books, arrays, at, max(pairs.least[at], x))


@njit(cache=True)
def push_until_it_fits(units: Wholes, books: Books, arrays: Arrays, rng: RngState) -> None:
    """While the warehouse is above its hard capacity, fill stores: their free room, then rented."""
    sites, box, warehouse = arrays.sites, arrays.goods.box, len(books.delivery)
    if above_hard_capacity(sites, warehouse, in_warehouse(books.left, box)) == 0:
        return
    bench, reward, wanted = bench_for(arrays), np.zeros((len(box), 3)), units.copy()
    for rented in range(2):
        for store in shuffled(rng, warehouse):
            if above_hard_capacity(sites, warehouse, in_warehouse(books.left, box)) == 0:
                return
            worth = arrays.box_cost + (0.9 * arrays.penalty if rented else 0.9 * sites.rent[store])
            for product in range(len(box)):
                reward[product, PER_UNIT] = worth / box[product]
            respond(wanted, arrays, store, reward, books.left, bench)
            for at in range(sites.first[store], sites.first[store + 1]):
                send(units, books, arrays, at, wanted[at])
