"""Decide whether a set of boxes fits in one truck, by constraint programming.

Any two boxes must be separated along some axis. The search branches on how, one pair at a time, and
puts each box as near the origin as those decisions allow. Orientations are decided last, as
propagation fixes most. The search is exact, in integers. It keeps some boxes on the floor, and
ignores support, loads, stops and axles.
"""

from collections.abc import Collection, Sequence
from typing import Literal

import numpy as np

from instances.core.arrays import Reals, Wholes
from instances.stow.arrays import Size
from milp.jit import njit

MOST_BOXES = 62
"""The maximum number of boxes in one search, since a set of boxes is a 64-bit mask."""
FULL_SEARCH = 12
"""Above this many boxes the node limit shrinks, as a node's work grows with the box pairs."""

WAYS, AFTER, BARRED, HEAD, TAIL, EDGE = 0, 1, 4, 7, 10, 13
ROWS = 16
"""A node has a column for each box, and these rows. All but the first are three, one for each axis.

WAYS: the set of orientations still open to the box. EDGE: its shortest edge among those.
AFTER: the set of boxes that begin where it ends, or later. BARRED: the set of those that do not.
HEAD, TAIL: the least room that other boxes need before it, and after it.
"""
TOO_LARGE, UNDECIDED, FITS = -1, 0, 1

Packing = list[tuple[Size, Size]]
"""Each box's corner, and its edge lengths along x, y and z."""
Answer = Packing | Literal["too large", "undecided"]


def pack(
    boxes: Sequence[Sequence[Size]], room: Size, nodes: int, floor_only: Collection[int] = ()
) -> Answer:
    """Search for a packing within a limit of `nodes`. Each box is given as its orientations.
    `floor_only` has the indices of those that must stand on the floor."""
    root, ways = np.zeros((ROWS, len(boxes)), np.int64), np.zeros((len(boxes), 6, 3), np.int64)
    root[BARRED + 2] = sum(2**at for at in floor_only)
    traits = [(own, at in floor_only) for at, own in enumerate(boxes)]
    for at, own in enumerate(boxes):
        root[WAYS, at], ways[at, : len(own)] = 2 ** len(own) - 1, own
        # Symmetry breaking: identical boxes are ordered along x.
        root[BARRED, at] = sum(2**earlier for earlier in range(at) if traits[earlier] == traits[at])
    volumes = ways[:, 0].astype(float).prod(axis=1)
    weights = np.minimum.outer(volumes, volumes) / volumes.max(initial=1)
    nodes = min(nodes, nodes * FULL_SEARCH**2 // max(1, len(boxes)) ** 2 + 1)
    answer = _search(root, ways, np.array(room, np.int64), weights, nodes)
    if answer != FITS:
        return "too large" if answer == TOO_LARGE else "undecided"
    corners, edges = (root[row : row + 3].T.tolist() for row in (HEAD, EDGE))
    return [(tuple(corner), tuple(way)) for corner, way in zip(corners, edges)]


def load_kernels() -> None:
    pack([[(1, 1, 1)]], (1, 1, 1), 1)


@njit(cache=True, nogil=True)
def _search(root: Wholes, ways: Wholes, room: Wholes, weights: Reals, nodes: int) -> int:
    """Depth-first search. Each branching adds a decision to a child node, and its negation to the
    parent. A packing that is found is written to `root`."""
    count = root.shape[1]
    stack, depth = np.empty((count * count + 2, ROWS, count), np.int64), 0
    _copy(root, stack[0])
    mirrored = (not root[BARRED].any(), True, not root[BARRED + 2].any())
    for _ in range(nodes):
        node = stack[depth]
        if not _propagate(node, ways, room, weights):
            if depth == 0:
                return TOO_LARGE
            depth -= 1
            continue
        first, second, axis = _hardest_overlap(node, room, weights)
        turning = _still_turning(node) if first < 0 else -1
        if first < 0 and turning < 0:
            _copy(node, root)
            return FITS
        depth += 1
        child = stack[depth]
        _copy(node, child)
        if turning >= 0:
            child[WAYS, turning] &= -node[WAYS, turning]  # its lowest bit
            node[WAYS, turning] ^= child[WAYS, turning]
            continue
        # Symmetry: if nothing is decided on this axis yet, the mirrored order is barred too.
        if mirrored[axis] and not node[AFTER + axis].any():
            node[BARRED + axis, second] |= 1 << first
        node[BARRED + axis, first] |= 1 << second
        _put_before(child, first, second, axis)
    return UNDECIDED


@njit(cache=True)
def _copy(source: Wholes, target: Wholes) -> None:
    for row in range(ROWS):
        for box in range(source.shape[1]):
            target[row, box] = source[row, box]


@njit(cache=True)
def _put_before(node: Wholes, first: int, second: int, axis: int) -> None:
    """Record that box `first` precedes box `second` on an axis, and close transitively."""
    later = node[AFTER + axis, second] | 1 << second
    for box in range(node.shape[1]):
        if box == first or node[AFTER + axis, box] >> first & 1:
            node[AFTER + axis, box] |= later


@njit(cache=True)
def _propagate(node: Wholes, ways: Wholes, room: Wholes, weights: Reals) -> bool:
    """Propagate the node's decisions to a fixed point. False if they contradict each other."""
    changed = True
    while changed:
        if not _tighten(node, ways, room):
            return False
        changed = False
        for one in range(node.shape[1]):
            for other in range(one):
                options, first, second, axis = _options(node, room, one, other)
                if options == 0:
                    weights[one, other] += 1
                    return False
                if options == 1:
                    _put_before(node, first, second, axis)
                    changed = True
    return True


@njit(cache=True)
def _tighten(node: Wholes, ways: Wholes, room: Wholes) -> bool:
    """Update the room needed before and after each box; drop orientations that do not fit."""
    count, changed = node.shape[1], True
    while changed:
        changed = False
        for box in range(count):
            if not _drop_ways(node, ways, room, box):
                return False
            for axis in range(3):
                after, edge = node[AFTER + axis, box], node[EDGE + axis, box]
                if after & (node[BARRED + axis, box] | 1 << box):
                    return False
                end, other = node[HEAD + axis, box] + edge, 0
                while after:
                    if after & 1:
                        rest = node[EDGE + axis, other] + node[TAIL + axis, other]
                        if end > room[axis] - rest:
                            return False
                        changed |= end > node[HEAD + axis, other] or rest > node[TAIL + axis, box]
                        node[HEAD + axis, other] = max(node[HEAD + axis, other], end)
                        node[TAIL + axis, box] = max(node[TAIL + axis, box], rest)
                    after, other = after >> 1, other + 1
    return True


@njit(cache=True)
def _drop_ways(node: Wholes, ways: Wholes, room: Wholes, box: int) -> bool:
    """Keep the box's orientations that fit in the room left for it. False if none does."""
    kept = 0
    for way in range(6):
        fits = node[WAYS, box] >> way & 1 == 1
        for axis in range(3):
            free = room[axis] - node[HEAD + axis, box] - node[TAIL + axis, box]
            fits = fits and ways[box, way, axis] <= free
        if fits:
            for axis in range(3):
                edge = ways[box, way, axis]
                node[EDGE + axis, box] = min(node[EDGE + axis, box], edge) if kept else edge
            kept |= 1 << way
    node[WAYS, box] = kept
    return kept != 0


@njit(cache=True)
def _options(node: Wholes, room: Wholes, one: int, other: int) -> tuple[int, int, int, int]:
    """Count the ways in which two boxes can still be separated; -1 if they already are. Returns the
    count, followed by the separation with most slack: its first box, second box and axis."""
    options, best, most = 0, (one, other, 0), -1.0
    for axis in range(3):
        free = room[axis] - node[EDGE + axis, one] - node[EDGE + axis, other]
        for flipped in range(2):
            first, second = (other, one) if flipped else (one, other)
            if node[AFTER + axis, first] >> second & 1:
                return -1, first, second, axis
            slack = free - node[HEAD + axis, first] - node[TAIL + axis, second]
            if slack >= 0 and not node[BARRED + axis, first] >> second & 1:
                options += 1
                if slack / room[axis] > most:
                    best, most = (first, second, axis), slack / room[axis]
    return options, best[0], best[1], best[2]


@njit(cache=True)
def _hardest_overlap(node: Wholes, room: Wholes, weights: Reals) -> tuple[int, int, int]:
    """Choose the overlapping pair to branch on: the one with most failures per remaining option
    (dom/wdeg). Returns the boxes and axis of its best separation. The first box is -1 if none."""
    best, most = (-1, -1, 0), -1.0
    for one in range(node.shape[1]):
        for other in range(one):
            overlap = weights[one, other] > 2 * most
            for axis in range(3):
                ahead = node[HEAD + axis, one] - node[HEAD + axis, other]
                overlap = overlap and -node[EDGE + axis, one] < ahead < node[EDGE + axis, other]
            if overlap:
                options, first, second, axis = _options(node, room, one, other)
                if weights[one, other] / options > most:
                    best, most = (first, second, axis), weights[one, other] / options
    return best


@njit(cache=True)
def _still_turning(node: Wholes) -> int:
    """Return a box whose orientation is still undecided, or -1 if there is none."""
    for box in range(node.shape[1]):
        if node[WAYS, box] & (node[WAYS, box] - 1):
            return box
    return -1
