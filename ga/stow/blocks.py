"""The table of blocks (groups of boxes that are placed together), as arrays for the kernels."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ga.stow.shapes import Shape, bearing
from instances.core.arrays import Reals, Wholes, once_each
from instances.load.kinship import kinship_of
from instances.stow.arrays import arrays_of
from instances.stow.records import volume
from instances.stow.rules import Stow

Bits = NDArray[np.uint64]
"""A bit set of blocks, 64 to a word."""

X1, Y1, Z1, X2, Y2, Z2 = range(6)
"""The first fields of a placed block or an empty space: its lowest and its highest corner."""
MASS, CENTRE, HEFT, GROUNDED = 0, 1, 3, 4
"""Columns of `Blocks.traits`: a block's weight; the x and y of its centre of gravity, from its
corner; under `heavy_below`, the rank of one box's weight; and 1 if it must be on the floor."""
NO_LIMIT = 2**62
MOST_WORDS = 2**19
"""The memory limit, in 64-bit words, for one axis of the table `Blocks.within`."""
LENGTHS = 2**15
"""The maximum number of entries for one axis of the table `Blocks.usable`."""
LOAD_PARTS = 720_720
"""Loads are counted in 1 / LOAD_PARTS of the weights' gcd, so up to 16 equal shares are exact."""


class Blocks(NamedTuple):
    """Arrays are indexed by block, unless they say otherwise. The largest blocks come first."""

    size: Wholes
    top: Wholes
    grid: Wholes
    """A block's edges, the edges of its solid top face, and its number of boxes along each axis."""
    first: Wholes
    """CSR offsets into `item` and `boxes`, which list each block's items and their counts."""
    item: Wholes
    boxes: Wholes
    weight: Wholes
    turn: Wholes
    """The rank of the block's stop in the unloading order."""
    needs: Reals
    """The area that must be supported under each of the block's stacks."""
    presses: Reals
    """The weight of one vertical stack of the block's boxes, as a whole number (see LOAD_PARTS)."""
    bears: Reals
    """The maximum load on top of one stack, in the unit of `presses`; -1 if it is not stackable."""
    headroom: Reals
    """The height of average-density cargo that could be stacked on the block."""
    least_volume: Reals
    """The smallest volume in each full group of 64 consecutive blocks."""
    within: Bits
    """Entry [axis, k] is the bit set of the blocks shorter than k << `coarse` on that axis."""
    coarse: int
    enough: Bits
    """Row `scarce[item]` + n is the bit set of the blocks that need at most n boxes of the item."""
    scarce: Wholes
    """Each item's first row in `enough`. All are 0 if `enough` would be too large to build."""
    usable: Reals
    """How much of a length a row of boxes can fill, indexed by [axis, length >> `fine`]."""
    fine: int
    shortest: Wholes
    """By axis: the shortest edge of any block."""
    traits: Reals
    kin: Wholes
    clash: NDArray[np.uint8]
    """Each block's conflict type, and the types' adjacency matrix, as in `Kinship`."""
    density: float
    """The mean density of the boxes on offer."""
    support: float
    has_loads: bool
    has_stops: bool
    has_levels: bool
    """Whether `floor_only` or `heavy_below` applies."""
    has_axles: bool
    """Whether axle loads or balance can matter."""


def in_order(shapes: Sequence[Shape]) -> list[Shape]:
    """Sort the shapes by decreasing volume, so that a search for a large block can stop early."""
    order = sorted(range(len(shapes)), key=lambda at: volume(shapes[at].size), reverse=True)
    place = dict(zip(order, range(len(order))))
    return [
        shape._replace(parts=(place[shape.parts[0]], place[shape.parts[1]], shape.parts[2]))
        if shape.parts
        else shape
        for shape in map(shapes.__getitem__, order)
    ]


def per_block(blocks: Blocks, by_item: Reals) -> Reals:
    """Sum an amount over the boxes of each block. `by_item` is the amount per box of each item."""
    return np.add.reduceat(by_item[blocks.item] * blocks.boxes, blocks.first[:-1])


def rounded_weights(stow: Stow) -> tuple[list[int], list[int]]:
    """The items' weights and the trucks' payloads, scaled down to fit in 64 bits if necessary.
    Weights are then rounded up, and payloads down."""
    arrays = arrays_of(stow)
    factor = _total(arrays.weight, arrays.limit) // 2**60 + 1
    weights = [-(-weight // factor) if n else 0 for weight, n in zip(arrays.weight, arrays.limit)]
    return weights, [NO_LIMIT if p is None else min(p // factor, NO_LIMIT) for p in arrays.payload]


def blocks_of(stow: Stow, shapes: Sequence[Shape]) -> Blocks:
    size, grid = (
        np.array([getattr(shape, name) for shape in shapes], np.int64).reshape(-1, 3)
        for name in ("size", "grid")
    )
    first = np.cumsum([0, *(len(shape.content) for shape in shapes)], dtype=np.int64)
    content = np.array([pair for shape in shapes for pair in shape.content], np.int64)
    item, boxes = content.reshape(-1, 2).T.copy()
    weights = np.cumsum(np.append(0, np.array(rounded_weights(stow)[0], np.int64)[item] * boxes))
    leading, arrays, (kin, clash) = item[first[:-1]], arrays_of(stow), conflict_types(stow)
    longest = max([1, *map(max, arrays.room)])
    coarse = (longest // min(1024, max(16, MOST_WORDS * 64 // max(1, len(shapes))))).bit_length()
    fine = (longest // LENGTHS).bit_length()
    return Blocks(
        size,
        np.array([shape.top for shape in shapes], np.int64).reshape(-1, 2),
        grid,
        first,
        item,
        boxes,
        np.diff(weights[first]),
        np.array(stow.turns, np.int64)[leading],
        _needs(stow, shapes),
        *_strength(stow, leading, size, grid),
        size[63::64].astype(float).prod(axis=1),
        _within(size >> coarse, longest >> coarse),
        coarse,
        *_enough(first, item, boxes, len(stow.items)),
        _usable(stow, longest, fine),
        fine,
        size.min(axis=0, initial=NO_LIMIT),
        _traits(stow, shapes, leading),
        kin[leading],
        clash,
        _total(arrays.weight, arrays.limit) / max(1, _total(arrays.volume, arrays.limit)),
        float(stow.support),
        bearing(stow),
        len(set(stow.turns)) > 1,
        stow.heavy_below or any(each.floor_only for each in stow.items),
        stow.balanced,
    )


def _total(amounts: Sequence[int], counts: Sequence[int]) -> int:
    return sum(map(math.prod, zip(amounts, counts)))


def _traits(stow: Stow, shapes: Sequence[Shape], leading: Wholes) -> Reals:
    traits, weights = np.zeros((len(shapes), GROUNDED + 1)), arrays_of(stow).weight
    traits[:, GROUNDED] = np.array([item.floor_only for item in stow.items], float)[leading]
    if stow.heavy_below:
        traits[:, HEFT] = np.unique(np.array(weights, object), return_inverse=True)[1][leading]
    for at in reversed(range(len(shapes) if stow.balanced else 0)):  # parts before their whole
        shape = shapes[at]
        mass = traits[at, MASS] = float(sum(weights[item] * n for item, n in shape.content))
        traits[at, CENTRE:HEFT] = shape.size[0] / 2, shape.size[1] / 2
        if shape.parts and mass:
            first, second, axis = shape.parts
            moment = sum(traits[n, MASS] * traits[n, CENTRE:HEFT] for n in (first, second))
            moment += traits[second, MASS] * shapes[first].size[axis] * (np.arange(2) == axis)
            traits[at, CENTRE:HEFT] = moment / mass
    return traits


@once_each
def conflict_types(stow: Stow) -> tuple[Wholes, NDArray[np.uint8]]:
    """Each item's conflict type, which in a group is that of the whole group, and their matrix."""
    kin, clash, _ = kinship_of(stow)
    for members in stow.groups.values():
        kin[members] = kin[members[0]]
    return kin, clash


def _needs(stow: Stow, shapes: Sequence[Shape]) -> Reals:
    """The area that must be supported under each stack of a block. A block joined from two others
    is one stack, and needs full support. Areas above 2^53 get a margin for rounding error."""
    needed, whole = stow.support.as_integer_ratio()
    bases = (s.size[0] // s.grid[0] * (s.size[1] // s.grid[1]) for s in shapes)
    needs = [base if s.parts else -(-base * needed // whole) for base, s in zip(bases, shapes)]
    wide = [s.size[0] * s.size[1] >= 2**53 for s in shapes]
    return np.array(needs, float) * np.where(wide, 1 + 1e-12, 1)


def _strength(stow: Stow, item: Wholes, size: Wholes, grid: Wholes) -> tuple[Reals, Reals, Reals]:
    """Returns three arrays by block: the weight of one stack, the load that a stack can bear, and
    the cargo height that this allows. Loads are whole numbers below 2^50, so floats add exactly."""
    arrays = arrays_of(stow)
    total = _total(arrays.weight, arrays.limit)
    step = stow.weights.step * (total * LOAD_PARTS // 2**49 + 1) / LOAD_PARTS
    weight = np.array([math.ceil(each.weight / step) for each in stow.items], float)[item]
    limits = [
        -1 if not each.stackable else math.inf if each.max_load is None else each.max_load // step
        for each in stow.items
    ]
    limit, layers = np.array(limits, float)[item], grid[:, 2]
    # Rounding can make a valid stack seem overloaded. It is kept, but can bear no more weight.
    bears = np.where(limit < 0, -1, np.maximum(0, limit - (layers - 1) * weight))
    space = _total(arrays.volume, arrays.limit)
    density = max(float(total * stow.weights.step / step) / max(1, space), 1e-100)
    base = (size[:, 0] / grid[:, 0]) * (size[:, 1] / grid[:, 1])
    headroom = np.where(bears < 0, 0, bears / base / density if total else math.inf)
    return weight * layers, bears, headroom


def _within(size: Wholes, longest: int) -> Bits:
    blocks = np.arange(len(size))
    within = np.zeros((3, longest + 2, len(size) // 64 + 1), np.uint64)
    for axis in range(3):
        np.bitwise_or.at(within[axis], (size[:, axis] + 1, blocks // 64), _bit(blocks))
    return np.bitwise_or.accumulate(within, axis=1)


def _enough(first: Wholes, item: Wholes, boxes: Wholes, items: int) -> tuple[Bits, Wholes]:
    count, most = len(first) - 1, np.zeros(items, np.int64)
    np.maximum.at(most, item, boxes)
    if most.sum() * (count // 64 + 1) > 8 * MOST_WORDS:
        return np.zeros((0, 1), np.uint64), np.zeros(items + 1, np.int64)
    scarce, blocks = np.cumsum(np.append(0, most)), np.repeat(np.arange(count), np.diff(first))
    lacking = np.zeros((scarce[-1], count // 64 + 1), np.uint64)
    np.bitwise_or.at(lacking, (scarce[item] + boxes - 1, blocks // 64), _bit(blocks))
    for begin, end in pairwise(scarce.tolist()):
        lacking[begin:end] = np.bitwise_or.accumulate(lacking[begin:end][::-1])[::-1]
    return ~lacking, scarce


def _bit(blocks: Wholes) -> Bits:
    return np.uint64(1) << (blocks % 64).astype(np.uint64)


def _usable(stow: Stow, longest: int, fine: int) -> Reals:
    """For each axis and length, the longest row of boxes that fits, by an unbounded subset sum."""
    arrays, count, rows = arrays_of(stow), (longest >> fine) + 1, []
    for axis in range(3):
        edges = {
            way[axis] >> fine for ways, n in zip(arrays.ways, arrays.limit) for way in ways if n
        }
        sums = 1
        for edge in sorted(edges)[:500]:
            edge = max(1, edge)
            while edge < count:
                sums, edge = (sums | sums << edge) & (2**count - 1), 2 * edge
        reached = np.frombuffer(f"{sums:0{count}b}"[::-1].encode(), np.uint8) == ord("1")
        rows.append(np.maximum.accumulate(np.arange(count) * reached) * 2.0**fine)
    return np.array(rows)
