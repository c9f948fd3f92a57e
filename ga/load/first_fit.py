"""First fit in logarithmic time: a tree whose nodes hold the most room of any truck below."""

import numpy as np

from ga.jit import njit
from instances.arrays import Wholes

MOST_VISITS = 30_000_000
RECENT = 30


@njit(cache=True)
def room_tree(room: Wholes, order: Wholes) -> Wholes:
    """A tree whose leaves are the rows of `room`, in this order."""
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


@njit(cache=True)
def first_with_room(tree: Wholes, size: Wholes, start: int, newest: int, searches: int) -> int:
    """The first leaf from `start` on with room for `size`, or -1.

    With several sizes a node can seem to have room that none of its trucks has, and a search may
    visit them all. So of very many `searches`, a long one skips to the trucks around the `newest`.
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


@njit(cache=True)
def take_room(tree: Wholes, leaf: int, size: Wholes, units: int) -> None:
    for d in range(len(size)):
        node = len(tree) // 2 + leaf
        tree[node, d] -= units * size[d]
        while node > 1:
            node //= 2
            tree[node, d] = max(tree[2 * node, d], tree[2 * node + 1, d])
