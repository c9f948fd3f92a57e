"""Layer patterns for equal boxes, by the five-block recursion of Morabito and Morales (1998).

A rectangle holds a grid of boxes, or is cut in two, or is cut into a *pinwheel*: four rectangles
around a fifth. Each part is filled in the same way. Cuts are made only at *raster points*
(Scheithauer and Terno 1996), which loses no pattern.
"""

from collections.abc import Iterator
from functools import lru_cache, reduce
from itertools import product
from typing import NamedTuple

import numpy as np

from instances.core.arrays import Wholes
from instances.stow.layers import Base, most_in_layer

LONGEST_ROW = 100
"""A floor along which more boxes than this fit gets a plain grid."""
MOST_PINWHEELS = 20_000_000
"""The limit on the pinwheels that are rated for one floor."""


class Grid(NamedTuple):
    """Boxes in rows and columns that all lie the same way."""

    corner: Base
    base: Base
    counts: Base


Part = tuple[int, int, int, int]
"""A part of a rectangle: its corner's x and y, its length and its width, as raster indices."""


def boxes_in(pattern: tuple[Grid, ...]) -> int:
    return sum(grid.counts[0] * grid.counts[1] for grid in pattern)


@lru_cache(maxsize=1024)
def best_pattern(floor: Base, bases: tuple[Base, ...], rectangles: int) -> tuple[Grid, ...]:
    """The fullest layer that is found. `bases` is one base, or both its turns. A floor with
    more pairs of raster points than `rectangles` gets a plain grid."""
    plain, most = (_best_grid((0, 0), floor, bases),), most_in_layer(floor, bases)
    if boxes_in(plain) == most or max(floor) // min(bases[0]) > LONGEST_ROW:
        return plain
    along, across = (_Wall(wall, *bases[0]) for wall in floor)
    if len(along.points) * len(across.points) > rectangles:
        return plain
    table = _Table(along, across, bases)
    every = list(product(range(1, len(along.points)), range(1, len(across.points))))
    # Most floors reach their bound without a pinwheel, or with one at the top level only.
    for pinwheeled in ([], every[-1:], every):
        work = sum(along.pairs(i) * across.pairs(j) for i, j in pinwheeled)
        if table.boxes[-1, -1] < most and work <= MOST_PINWHEELS:
            for i, j in pinwheeled or every:
                table.improve(i, j, bool(pinwheeled))
    return tuple(table.grids((0, 0), *every[-1]))


def _best_grid(corner: Base, floor: Base, bases: tuple[Base, ...]) -> Grid:
    grids = (Grid(corner, (a, b), (floor[0] // a, floor[1] // b)) for a, b in bases)
    return max(grids, key=lambda grid: boxes_in((grid,)))


class _Wall:
    """The raster points along one edge of the floor: what is left of the edge beside a row of
    boxes, shortened to the longest row that fits in it."""

    def __init__(self, length: int, a: int, b: int) -> None:
        rows = np.unique([n for m in range(0, length + 1, a) for n in range(m, length + 1, b)])
        points = np.unique(rows[np.searchsorted(rows, length - rows, side="right") - 1])
        self.points: list[int] = points.tolist()
        self._points = points
        self.cuts = [np.unique(self._within(n - rows[rows <= n]))[1:-1] for n in self.points]
        """For each point, the indices of the raster points that lie inside that length."""

    def _within(self, lengths: Wholes) -> Wholes:
        return np.searchsorted(self._points, lengths, side="right") - 1

    def between(self, start: Wholes, end: Wholes | int) -> Wholes:
        """The index of the longest raster length that fits between two points."""
        return self._within(self._points[end] - self._points[start])

    def pairs(self, at: int) -> int:
        return len(self.cuts[at]) * (len(self.cuts[at]) - 1) // 2

    def thirds(self, at: int) -> Wholes:
        """A column for each pair of cuts. Its rows are the lengths up to the first cut, up to the
        second, from the first, from the second, and between them."""
        first, second = (self.cuts[at][each] for each in np.triu_indices(len(self.cuts[at]), 1))
        rests = self.between(first, at), self.between(second, at), self.between(first, second)
        return np.array([first, second, *rests])


class _Table:
    """The most boxes found for each rectangle of raster lengths, and the parts that hold them."""

    def __init__(self, along: _Wall, across: _Wall, bases: tuple[Base, ...]) -> None:
        self._along, self._across, self._bases = along, across, bases
        xs, ys = np.array(along.points), np.array(across.points)
        self.boxes = np.max([np.outer(xs // a, ys // b) for a, b in bases], axis=0).astype(np.int32)
        self._parts: dict[tuple[int, int], list[Part]] = {}
        self._thirds = lru_cache(None)(along.thirds), lru_cache(None)(across.thirds)

    def improve(self, i: int, j: int, pinwheels: bool) -> None:
        """Try each cut of a rectangle, until it reaches its bound. Smaller ones must come first."""
        most = most_in_layer((self._along.points[i], self._across.points[j]), self._bases)
        if self.boxes[i, j] < most:
            for boxes, parts in self._best_cuts(i, j, pinwheels):
                if boxes > self.boxes[i, j]:
                    self.boxes[i, j], self._parts[i, j] = boxes, parts
                if boxes == most:
                    break

    def _best_cuts(self, i: int, j: int, pinwheels: bool) -> Iterator[tuple[int, list[Part]]]:
        boxes, xs, ys = self.boxes, self._along.cuts[i], self._across.cuts[j]
        if len(xs):
            rests = self._along.between(xs, i)
            at = (sums := boxes[xs, j] + boxes[rests, j]).argmax()
            yield sums[at], [(0, 0, xs[at], j), (xs[at], 0, rests[at], j)]
        if len(ys):
            rests = self._across.between(ys, j)
            at = (sums := boxes[i, ys] + boxes[i, rests]).argmax()
            yield sums[at], [(0, 0, i, ys[at]), (0, ys[at], i, rests[at])]
        if pinwheels and len(xs) > 1 and len(ys) > 1:
            along, across = self._thirds[0](i), self._thirds[1](j)
            sums = reduce(np.add, (boxes[x][:, y] for _, _, x, y in _pinwheel(along, across)))
            row, column = np.unravel_index(sums.argmax(), sums.shape)
            yield sums[row, column], _pinwheel(along[:, row], across[:, column])

    def grids(self, corner: Base, i: int, j: int) -> Iterator[Grid]:
        xs, ys = self._along.points, self._across.points
        if (i, j) in self._parts:
            for x, y, length, width in self._parts[i, j]:
                yield from self.grids((corner[0] + xs[x], corner[1] + ys[y]), length, width)
        elif self.boxes[i, j]:
            yield _best_grid(corner, (xs[i], ys[j]), self._bases)


def _pinwheel(along: Wholes, across: Wholes) -> list[Part]:
    """The five parts for the `thirds` of both edges: four around the edge, and the centre."""
    (x1, x2, from_x1, from_x2, length), (y1, y2, from_y1, from_y2, width) = along, across
    return [
        (0, 0, x2, y1),
        (x2, 0, from_x2, y2),
        (x1, y2, from_x1, from_y2),
        (0, y1, x1, from_y1),
        (x1, y1, length, width),
    ]
