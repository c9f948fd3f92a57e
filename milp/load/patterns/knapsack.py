"""Pricing kernels: a multidimensional bounded knapsack with conflicts.

The search is depth first. Its bound comes from dynamic programming tables for a few dimensions,
with item sizes rounded down to a grid. With one dimension and no rounding the bound is exact, and
the search goes straight to the best patterns.
"""

from typing import NamedTuple

import numpy as np

from instances.core.arrays import Wholes
from instances.load.kinship import Bits
from milp.jit import njit

_INLINE = {"_nrt": False, "forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
"""Numba options that compile faster, for kernels that allocate nothing and Python never calls."""


class Knapsack(NamedTuple):
    size: Wholes
    """Indexed by [piece, dimension]. A piece is an item type. The first dimensions have tables."""
    most: Wholes
    profit: Wholes
    kin: Wholes
    clash: Bits
    grid: Wholes
    """For each table: the base-2 logarithm of the capacity that one cell stands for."""
    table: Wholes
    """Entry [t, k, c] bounds the profit of pieces k onwards within c cells of dimension t."""


@njit(cache=True, nogil=True, no_cfunc_wrapper=True)
def fill_tables(knapsack: Knapsack) -> None:
    table, pieces, cells = knapsack.table, len(knapsack.most), knapsack.table.shape[2]
    before = np.empty(cells, np.int64)
    for t in range(len(knapsack.grid)):
        for cell in range(cells):
            table[t, pieces, cell] = 0
        for piece in range(pieces - 1, -1, -1):
            best, source = table[t, piece], table[t, piece + 1]
            left, lot = knapsack.most[piece], 1
            while True:  # binary splitting: batches of 1, 2, 4, ... units form any quantity
                lot = min(lot, left)
                width = min(cells, lot * knapsack.size[piece, t] >> knapsack.grid[t])
                gain, target, kept = lot * knapsack.profit[piece], best[width:], source[width:]
                for cell in range(width):
                    best[cell] = source[cell]
                for cell in range(cells - width):
                    target[cell] = max(kept[cell], source[cell] + gain)
                left, lot = left - lot, 2 * lot
                if not left:
                    break
                for cell in range(cells):
                    before[cell] = best[cell]
                source = before


@njit(cache=True, nogil=True, no_cfunc_wrapper=True)
def search(
    knapsack: Knapsack, capacity: Wholes, floor: int, every: bool, nodes: int, found: Wholes
) -> tuple[int, int, bool]:
    """Find patterns with a profit above `floor`, and write them to `found`.

    If `every`, list all maximal patterns. Otherwise find one good pattern for each choice of first
    piece, within `nodes` nodes each. Each is stored as its profit, length and (piece, units) pairs.
    Returns the length written, a bound on the profit, and whether the search finished.
    """
    size, profit, pieces = knapsack.size, knapsack.profit, len(knapsack.most)
    path, units = np.empty(pieces + 1, np.int64), np.zeros(pieces, np.int64)
    room = np.empty(len(capacity), np.int64)
    end, upper, best, complete, budget = 0, floor, floor, True, nodes
    for first in range(pieces):
        for d in range(len(room)):
            room[d] = capacity[d]
        if _bound(knapsack, first, room) <= floor:
            break
        # Unless `every`, keep only patterns over halfway from `floor` to the best profit so far.
        to_beat = floor if every else floor + (best - floor) // 2
        budget = budget if every else nodes
        piece, total, start = first, 0, end
        depth = np.int64(0)  # for a plain 0, Numba would compile `_fitting` a second time
        while (depth or piece == first) and budget > 0:
            budget -= 1
            if piece < pieces and total + _bound(knapsack, piece, room) > to_beat:
                taken = _fitting(knapsack, piece, room, path, depth, units)
                path[depth], units[piece] = piece, taken
                depth, total = depth + (taken > 0), total + taken * profit[piece]
                for d in range(len(room)):
                    room[d] -= taken * size[piece, d]
                piece += 1
                if not taken or total <= to_beat:
                    continue
                if every:
                    if not _is_full(knapsack, room, path, depth, units):
                        continue
                    start = end
                else:
                    to_beat, best = total, max(best, total)
                if start + 2 * depth + 2 > len(found):
                    budget = 0
                    break
                found[start], found[start + 1], end = total, depth, start + 2 * depth + 2
                for at in range(depth):
                    found[start + 2 + 2 * at], found[start + 3 + 2 * at] = path[at], units[path[at]]
            elif depth:  # backtrack: remove one unit of the last piece taken
                piece = path[depth - 1]
                units[piece], total = units[piece] - 1, total - profit[piece]
                for d in range(len(room)):
                    room[d] += size[piece, d]
                depth, piece = depth - (units[piece] == 0), piece + 1
            else:
                break
        upper = max(upper, to_beat)
        if budget <= 0:
            upper, complete = max(upper, _bound(knapsack, first, capacity)), False
        for at in range(depth):
            units[path[at]] = 0
    return end, upper, complete


@njit(**_INLINE)
def _bound(knapsack: Knapsack, piece: int, room: Wholes) -> int:
    bound = knapsack.table[0, piece, room[0] >> knapsack.grid[0]]
    for t in range(1, len(knapsack.grid)):
        bound = min(bound, knapsack.table[t, piece, room[t] >> knapsack.grid[t]])
    return bound


@njit(**_INLINE)
def _fitting(
    knapsack: Knapsack, piece: int, room: Wholes, path: Wholes, depth: int, units: Wholes
) -> int:
    """How many more units of `piece` fit in `room`; 0 if it conflicts with a piece in `path`."""
    most, kin = knapsack.most[piece] - units[piece], knapsack.kin[piece]
    for d in range(len(room)):
        if knapsack.size[piece, d] > room[d]:
            return 0
        if most > 1 and knapsack.size[piece, d]:
            most = min(most, room[d] // knapsack.size[piece, d])
    for at in range(depth if kin else 0):
        other = knapsack.kin[path[at]]
        if knapsack.clash[kin, other >> 3] >> (other & 7) & 1:
            return 0
    return most


@njit(**_INLINE)
def _is_full(knapsack: Knapsack, room: Wholes, path: Wholes, depth: int, units: Wholes) -> bool:
    for piece in range(len(units) - 1, -1, -1):
        if _fitting(knapsack, piece, room, path, depth, units):
            return False
    return True
