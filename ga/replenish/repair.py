"""The project's repair: the least change that makes a plan keep the rules, if any does."""

import numpy as np
from numba import njit

from ga.chance import Dice, below, dice_for, shuffled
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
from instances.arrays import Wholes
from instances.replenish.grid import Grid


@njit(cache=True)
def make_valid(units: Wholes, grid: Grid, seed: int) -> None:
    dice, pairs = dice_for(seed), grid.pairs
    for at in range(len(units)):
        units[at] = max(pairs.least[at], min(units[at], pairs.most[at]))
    books = books_of(units, grid)
    for store in range(len(books.delivery)):
        cut_to_limits(units, books, grid, store, dice)
    start = below(dice, len(units) + 1)
    for turn in range(len(units)):
        at = (start + turn) % len(units)
        left = books.left[pairs.product[at]]
        if left < 0:
            send(units, books, grid, at, max(pairs.least[at], units[at] + left))
    push_until_it_fits(units, books, grid, dice)


@njit(cache=True, _nrt=False)
def cut_to_limits(units: Wholes, books: Books, grid: Grid, store: int, dice: Dice) -> None:
    """Take boxes off a store's products, from a random one on, until its limits hold."""
    pairs, sites, got = grid.pairs, grid.sites, books.delivery
    count = sites.first[store + 1] - sites.first[store]
    start = below(dice, count + 1)
    for turn in range(count):
        extra = max(0, got[store, BOXES] - sites.max_boxes[store])
        over = 0 if grid.crowded else above_hard_capacity(sites, store, got[store, GAINED])
        surplus = max(0, got[store, UNITS] - sites.max_units[store])
        if extra + over + surplus == 0:
            return
        at = sites.first[store] + (start + turn) % count
        x, box, gap = units[at], pairs.box[at], pairs.gap[at]
        x = min(
            x - surplus, (boxes(x, box) - extra) * box, (boxes(x - gap, box) - over) * box + gap
        )
        send(units, books, grid, at, max(pairs.least[at], x))


@njit(cache=True)
def push_until_it_fits(units: Wholes, books: Books, grid: Grid, dice: Dice) -> None:
    """While the warehouse is above its hard capacity, fill stores: their free room, then rented."""
    sites, box, warehouse = grid.sites, grid.goods.box, len(books.delivery)
    if above_hard_capacity(sites, warehouse, in_warehouse(books.left, box)) == 0:
        return
    bench, reward, wanted = bench_for(grid), np.zeros((len(box), 3)), units.copy()
    for rented in range(2):
        for store in shuffled(dice, warehouse):
            if above_hard_capacity(sites, warehouse, in_warehouse(books.left, box)) == 0:
                return
            worth = grid.box_cost + (0.9 * grid.penalty if rented else 0.9 * sites.rent[store])
            for product in range(len(box)):
                reward[product, PER_UNIT] = worth / box[product]
            respond(wanted, grid, store, reward, books.left, bench)
            for at in range(sites.first[store], sites.first[store + 1]):
                send(units, books, grid, at, wanted[at])
