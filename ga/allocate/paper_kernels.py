"""The operators of the published GA. Equations and algorithms have the paper's numbers.

`units` is an individual: the units shipped, by line. `used` is scratch space, by product.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ga.jit import njit
from ga.rng import below, rng_for, uniform
from instances.core.arrays import Reals, Wholes


class Book(NamedTuple):
    """The order book as arrays, indexed by line unless stated otherwise."""

    first: Wholes
    """The index of each order's first line (CSR offsets)."""
    product: Wholes
    quantity: Wholes
    pack: Wholes
    highest: Wholes
    """The gene's upper bound: the lesser of the line's quantity and its product's stock."""
    weight: Reals
    lateness: Reals
    """Each order's cost if it is not full: late_weight times its days late."""
    ship_complete: NDArray[np.bool_]  # by order
    available: Wholes  # by product


@njit(cache=True)
def draw(book: Book, seed: int) -> Wholes:
    """Equations 4 and 7: each gene is uniform from 0 to `highest`, rounded down to the pack."""
    rng, units = rng_for(seed), book.highest.copy()
    for at in range(len(units)):
        units[at] = below(rng, units[at] + 1) // book.pack[at] * book.pack[at]
    return units


@njit(cache=True)
def swap_orders(ours: Wholes, theirs: Wholes, first: Wholes, keep_rate: float, seed: int) -> None:
    """Algorithm 2, uniform crossover by order: swap each order with probability 1 - keep_rate."""
    rng = rng_for(seed)
    for order in range(len(first) - 1):
        if uniform(rng) >= keep_rate:
            for at in range(first[order], first[order + 1]):
                ours[at], theirs[at] = theirs[at], ours[at]


@njit(cache=True)
def mutate(units: Wholes, book: Book, rate: float, spread: float, seed: int) -> None:
    """Equation 12: with probability `rate`, scale a gene by a factor within 1 ± `spread`.

    A gene of 0 stays 0. As the result is rounded down to the pack, a gene of fewer than 1 / spread
    packs can never rise.
    """
    rng = rng_for(seed)
    for at in range(len(units)):
        if uniform(rng) < rate:
            drawn = min(units[at] * (1 + spread * (2 * uniform(rng) - 1)), book.highest[at])
            units[at] = int(drawn) // book.pack[at] * book.pack[at]


@njit(cache=True, _nrt=False)
def _sum_by_product(units: Wholes, book: Book, used: Wholes) -> None:
    for product in range(len(used)):
        used[product] = 0
    for at in range(len(units)):
        used[book.product[at]] += units[at]


@njit(cache=True, _nrt=False)
def _is_full(units: Wholes, book: Book, order: int) -> bool:
    full = True
    for at in range(book.first[order], book.first[order + 1]):
        full &= book.quantity[at] - units[at] < book.pack[at]
    return full


@njit(cache=True, _nrt=False)
def repair(units: Wholes, book: Book, used: Wholes) -> None:
    """Scale an overdrawn product's lines down, and empty a ship-complete order that is not full."""
    for at in range(len(units)):
        units[at] = max(0, min(units[at], book.highest[at]))
    _sum_by_product(units, book, used)
    for at in range(len(units)):
        available, total = book.available[book.product[at]], used[book.product[at]]
        if total > available:
            units[at] = int(float(units[at]) * available / total)
        units[at] -= units[at] % book.pack[at]
    for order in range(len(book.lateness)):
        if book.ship_complete[order] and not _is_full(units, book, order):
            for at in range(book.first[order], book.first[order + 1]):
                units[at] = 0


@njit(cache=True, _nrt=False)
def score(units: Wholes, book: Book, used: Wholes) -> tuple[bool, float, float]:
    """Whether the plan is valid, its shortfall, and its ratio (equation 10)."""
    valid, shortfall, shipped = True, 0.0, 0.0
    for order in range(len(book.lateness)):
        full = _is_full(units, book, order)
        shortfall += (not full) * book.lateness[order]
        for at in range(book.first[order], book.first[order + 1]):
            valid &= 0 <= units[at] <= book.quantity[at] and units[at] % book.pack[at] == 0
            valid &= full or units[at] == 0 or not book.ship_complete[order]
            shortfall += book.weight[at] * (book.quantity[at] - units[at])
            shipped += book.weight[at] * units[at]
    _sum_by_product(units, book, used)
    for product in range(len(used)):
        valid &= used[product] <= book.available[product]
    return valid, shortfall, shortfall / (shipped + 1e-9)


@njit(cache=True)
def breed_all(
    old: Wholes,
    parents: Wholes,
    book: Book,
    keep_rate: float,
    rate: float,
    spread: float,
    seed: int,
) -> tuple[Wholes, Reals]:
    """Breed one child from each consecutive pair in `parents`, which index the rows of `old`.
    Returns the children, and their shortfalls (row 0) and ratios (row 1)."""
    count, used, other = len(parents) // 2, book.available.copy(), book.highest.copy()
    children, scores = np.empty((count, old.shape[1]), np.int64), np.empty((2, count))
    for child in range(count):
        units = children[child]
        for at in range(len(units)):
            units[at], other[at] = old[parents[2 * child], at], old[parents[2 * child + 1], at]
        swap_orders(units, other, book.first, keep_rate, seed + 2 * child)
        mutate(units, book, rate, spread, seed + 2 * child + 1)
        repair(units, book, used)
        _, scores[0, child], scores[1, child] = score(units, book, used)
    return children, scores
