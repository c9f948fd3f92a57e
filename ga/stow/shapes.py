"""Blocks: boxes that are placed together (Fanslau and Bortfeldt 2010).

A *simple* block is a grid of one item's boxes that all lie the same way. A *joined* block is two
blocks side by side, or one on the other, that almost fill the cuboid around them.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from instances.core.arrays import Wholes, once_each
from instances.stow.arrays import Size, arrays_of
from instances.stow.records import volume
from instances.stow.rules import Stow

MOST_SIMPLE = 20_000
"""The target number of single-item blocks. It may be exceeded, to give each orientation a few."""
MOST_IN_ALL = 60_000
"""The hard limit on single-item blocks, except that every one-box block is always kept."""
MOST_FITS = 20_000
"""If orientations * kinds of truck exceeds this, blocks are sized for one truck enclosing all."""
MOST_BLOCKS = 10_000
"""No more blocks are joined in pairs once the total number of blocks reaches this."""
GROWTHS = (1.0, 1.15, 1.3, 1.6, 2.0, 3.0, 6.0, 1e9)
LEAST_FILL = 0.98
"""The share of a joined block that its boxes must fill."""
PLENTY = 6
"""From this many boxes per item, joined blocks must be gap-free, as plain grids pack well."""
LEAST_TOP = 0.96
"""If boxes need support, at least this share of a joined block's top must be solid."""
LIKENESS = 0.06
"""Two blocks may be joined only if their matching edges differ by at most this share."""
ROUNDS = 3
"""Rounds of joining. Each round pairs the previous round's new blocks with all blocks."""
MOST_PAIRS = 400_000
"""The maximum number of block pairs that are tried along one axis in a round of joining."""


class Shape(NamedTuple):
    size: Size
    content: tuple[tuple[int, int], ...]
    """Pairs of (item, number of boxes), sorted by item."""
    top: tuple[int, int]
    """The length and width of the solid part of its top, from its lowest corner."""
    grid: Size = (1, 1, 1)
    """For a simple block, the number of boxes along each axis."""
    parts: tuple[int, int, int] | None = None
    """For a joined block: the indices of its two parts, and the axis along which they join."""


def bearing(stow: Stow) -> bool:
    """Whether any box limits what may rest on it."""
    return any(not item.stackable or item.max_load is not None for item in stow.items)


@once_each
def simple_shapes(stow: Stow) -> Sequence[Shape]:
    arrays, shapes = arrays_of(stow), []
    ways = max(1, sum(map(len, arrays.ways)))
    each, allowed = max(6, MOST_SIMPLE // ways), max(1, MOST_IN_ALL // ways)
    largest = [tuple(map(max, zip(*arrays.room)))] if ways * len(arrays.room) > MOST_FITS else []
    for at, (item, limit) in enumerate(zip(stow.items, arrays.limit)):
        layers = limit if item.stackable and not item.floor_only else 1
        if item.max_load is not None and item.weight:
            layers = min(layers, 1 + item.max_load // item.weight)
        rooms = largest or [arrays.room[k] for k in np.flatnonzero(arrays.taken[:, at]).tolist()]
        for x, y, z in arrays.ways[at]:
            most = {
                (min(length // x, limit), min(width // y, limit), min(height // z, layers))
                for length, width, height in rooms
            }
            for grid in _grids(frozenset(most), limit, each, allowed):
                size = x * grid[0], y * grid[1], z * grid[2]
                shapes.append(Shape(size, ((at, grid[0] * grid[1] * grid[2]),), size[:2], grid))
    return shapes


@lru_cache(maxsize=4096)
def _grids(most: frozenset[Size], boxes: int, wanted: int, allowed: int) -> list[Size]:
    """List the grids (box counts along x, y, z) of at most `boxes` boxes that fit within a grid in
    `most`. If there are more than `wanted`, the counts grow geometrically instead of by one. If
    there are still more than `allowed`, only the single box and the largest grids are kept."""
    full = [limits for limits in most if min(limits)]
    if allowed == 1:
        return [(1, 1, 1)] if full else []
    for growth in GROWTHS:
        if growth > 1 or all(x * y * z <= 200 * wanted for x, y, z in full):
            grids = set[Size]()
            for grid in _within(full, boxes, growth):
                grids.add(grid)
                if len(grids) > wanted and growth < GROWTHS[-1]:
                    break
            else:
                break
    if len(grids) > allowed:
        grids = {(1, 1, 1), *sorted(grids, key=lambda n: (-volume(n), n))[: allowed - 1]}
    return sorted(grids)


def _within(most: Sequence[Size], boxes: int, growth: float) -> Iterator[Size]:
    for limits in most:
        for x in _counts(limits[0], growth):
            for y in _counts(limits[1], growth):
                if x * y > boxes:
                    break
                for z in _counts(limits[2], growth):
                    if x * y * z > boxes:
                        break
                    yield x, y, z


@lru_cache(maxsize=4096)
def _counts(most: int, growth: float) -> list[int]:
    counts = [1]
    while counts[-1] < most:
        counts.append(min(most, max(counts[-1] + 1, int(counts[-1] * growth))))
    return counts


def with_joined(stow: Stow) -> list[Shape]:
    """All simple blocks, followed by the joined blocks. None are joined if any box has a bearing
    limit, because weight is only traced down the stacks of simple blocks. Nor are they if a rule
    tells boxes of one stop apart, because the decoder applies it to whole blocks."""
    shapes, limit, tried = list(simple_shapes(stow)), arrays_of(stow).limit, 0
    if bearing(stow) or stow.floor_only_or_tied or len(shapes) >= MOST_BLOCKS:
        return shapes
    known = {(shape.size, shape.content) for shape in shapes}
    for _ in range(ROUNDS):
        if not tried < len(shapes) < MOST_BLOCKS:
            break
        pairs, tried = _pairs(stow, shapes, tried), len(shapes)
        for first, second, axis, *edges in pairs[: 10 * MOST_BLOCKS].tolist():
            content = dict(shapes[first].content)
            for item, boxes in shapes[second].content:
                content[item] = content.get(item, 0) + boxes
            key = (edges[0], edges[1], edges[2]), tuple(sorted(content.items()))
            if key not in known and all(n <= limit[item] for item, n in content.items()):
                known.add(key)
                shapes.append(Shape(*key, (edges[3], edges[4]), parts=(first, second, axis)))
                if len(shapes) == MOST_BLOCKS:
                    break
    return shapes


def _pairs(stow: Stow, shapes: Sequence[Shape], tried: int) -> Wholes:
    """List the pairs of blocks that may be joined, best-filled first, except among the first
    `tried` blocks. A row holds the two blocks, the axis, and the joined block's size and top."""
    arrays = arrays_of(stow)
    size, top = np.array([s.size for s in shapes]), np.array([s.top for s in shapes])
    filled = np.array([float(sum(arrays.volume[i] * n for i, n in s.content)) for s in shapes])
    turn = np.array([stow.turns[s.content[0][0]] for s in shapes])
    least_fill = 0.9999 if arrays.units >= PLENTY * len(arrays.limit) else LEAST_FILL
    rows, fills = [], []
    for axis in range(3):
        a, b = _alike(size[:, 0 if axis == 2 else 2], size[:, 1 - axis % 2])
        wanted = (np.maximum(a, b) >= tried) & (turn[a] == turn[b])
        a, b = a[wanted], b[wanted]
        joined = np.maximum(size[a], size[b])
        joined[:, axis] = size[a, axis] + size[b, axis]
        fill = (filled[a] + filled[b]) / joined.astype(float).prod(axis=1)
        good = (fill >= least_fill) & (joined <= np.max(arrays.room, axis=0)).all(axis=1)
        a, b, joined, fill = a[good], b[good], joined[good], fill[good]
        if axis == 2:
            solid, sound = top[b], (size[b, :2] <= top[a]).all(axis=1)
        else:
            solid = np.minimum(top[a], top[b])
            solid[:, axis] = top[a, axis] + top[b, axis]
            sound = (size[a, 2] == size[b, 2]) & (top[a, axis] == size[a, axis])
        sound &= (solid / joined[:, :2]).prod(axis=1) >= LEAST_TOP
        kept = sound if stow.support else a <= b
        rows.append(np.column_stack([a, b, np.full(len(a), axis), joined, solid])[kept])
        fills.append(fill[kept])
    return np.concatenate(rows)[np.argsort(-np.concatenate(fills), kind="stable")]


def _alike(first: Wholes, second: Wholes) -> tuple[Wholes, Wholes]:
    """The ordered pairs of blocks that nearly match in both given edges, as two index arrays."""
    order = np.argsort(first, kind="stable")
    edges = first[order].astype(float)
    begin = np.searchsorted(edges, edges * (1 - LIKENESS))
    counts = np.searchsorted(edges, edges / (1 - LIKENESS), side="right") - begin
    stride = int(counts.sum()) // MOST_PAIRS + 1
    counts = -(-counts // stride)
    within = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    a, b = np.repeat(order, counts), order[np.repeat(begin, counts) + stride * within]
    shorter, longer = np.minimum(second[a], second[b]), np.maximum(second[a], second[b])
    alike = shorter >= (1 - 2 * LIKENESS) * longer
    return a[alike], b[alike]


def boxes_of(
    shapes: Sequence[Shape], block: int, corner: Sequence[int]
) -> Iterator[tuple[int, Size, Size]]:
    """The item, corner and edges of each box of a block that stands at `corner`."""
    shape = shapes[block]
    if shape.parts:
        first, second, axis = shape.parts
        beyond = [n + shapes[first].size[axis] * (at == axis) for at, n in enumerate(corner)]
        yield from boxes_of(shapes, first, corner)
        yield from boxes_of(shapes, second, beyond)
        return
    if shape.grid == (1, 1, 1):
        yield shape.content[0][0], (corner[0], corner[1], corner[2]), shape.size
        return
    x, y, z = (edge // count for edge, count in zip(shape.size, shape.grid))
    for i, j, k in product(*map(range, shape.grid)):
        at = corner[0] + i * x, corner[1] + j * y, corner[2] + k * z
        yield shape.content[0][0], at, (x, y, z)
