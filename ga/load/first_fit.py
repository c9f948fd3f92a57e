"""First fit in logarithmic time, with a segment tree over the trucks.

A leaf holds a truck's free capacity in each dimension. An inner node holds its leaves' maxima.
"""

import numpy as np

from ga.jit import ALLOCATING, INLINE, INNER, njit
from instances.core.arrays import Wholes
from instances.load.kinship import Bits

MOST_VISITS = 30_000_000
"""The budget of tree nodes to visit, shared among all the searches of one run of first fit."""
RECENT = 30
"""A search that exhausts its node budget skips to this many trucks before the last in use."""


@njit(**ALLOCATING)
def room_tree(room: Wholes, order: Wholes) -> Wholes:
    """Build the segment tree whose leaves are `room[order]`. It is indexed by [node, dimension].

    The root is node 1, and node n has the children 2n and 2n + 1. Padding leaves hold -1.
    """
    leaves = 1
    while leaves < len(order):
        leaves *= 2
    tree = np.empty((2 * leaves, room.shape[1]), np.int64)
    for node in range(2 * leaves - 1, 0, -1):
        for d in range(room.shape[1]):
            if node < leaves:
                tree[node, d] = max(tree[2 * node, d], tree[2 * node + 1, d])
            else:
                tree[node, d] = room[order[node - leaves], d] if node - leaves < len(order) else -1
    return tree


@njit(**INNER)
def first_with_room(tree: Wholes, size: Wholes, start: int, newest: int, searches: int) -> int:
    """The first leaf at or after `start` with room for `size`, or -1 if none is found.

    With several dimensions, a node's maxima may come from different trucks, so a search could visit
    every leaf. Each search is therefore limited to about MOST_VISITS / `searches` nodes. It then
    skips to just before `newest`, the last leaf in use, and may miss a truck with room.
    """
    leaves, visits_left = len(tree) // 2, max(100, MOST_VISITS // searches)
    node = leaves + start if start else 1
    while start < leaves:
        visits_left -= 1
        if visits_left == 0 and newest - RECENT > start:
            node = leaves + newest - RECENT
        fits = True
        for d in range(len(size)):
            fits &= size[d] <= tree[node, d]
        if fits and node >= leaves:
            return node - leaves
        if fits:
            node *= 2
            continue
        while node % 2:
            node //= 2
        if node == 0:
            break
        node += 1
    return -1


@njit(**INLINE)
def clash_between(clash: Bits, kin: int, other: int) -> bool:
    return bool(clash[kin, other >> 3] >> (other & 7) & 1)


@njit(**INNER)
def take_room(tree: Wholes, leaf: int, size: Wholes, units: int) -> None:
    """Subtract `units` times `size` from a leaf, and update the maxima above it."""
    for d in range(len(size)):
        node = len(tree) // 2 + leaf
        tree[node, d] -= units * size[d]
        while node > 1:
            node //= 2
            tree[node, d] = max(tree[2 * node, d], tree[2 * node + 1, d])
