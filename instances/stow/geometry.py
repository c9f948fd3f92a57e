"""The geometry of a plan, in exact arithmetic: overlaps, contacts, loads and loading order."""

import heapq
import math
import operator
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from instances.core.arrays import Wholes
from instances.core.numbers import Exact
from instances.stow.records import Plan

X, Y, Z = range(3)
CHUNK = 64
"""The maximum number of boxes in a leaf of the k-d tree."""

Weight = TypeVar("Weight", float, Exact)
Pairs = list[tuple[int, int]]
Condition = tuple[Wholes, Wholes]
"""A condition on two boxes a and b, stored as arrays (u, v). It holds if u[a] < v[b]."""


class Layout:
    """A plan's boxes with integer coordinates. A box is identified by its index in `boxes`."""

    def __init__(self, boxes: Plan) -> None:
        exact = [n for box in boxes for n in (*box.corner, *box.edges)]
        self.scale = math.lcm(*{n.denominator for n in exact})
        """The common denominator by which the plan's coordinates are multiplied."""
        numbers = [n.numerator * (self.scale // n.denominator) for n in exact]
        self.low = [numbers[axis::6] for axis in range(3)]
        """The lowest corners, indexed by [axis][box]. `high` has the opposite corners."""
        self.high = [
            [low + edge for low, edge in zip(self.low[axis], numbers[axis + 3 :: 6])]
            for axis in range(3)
        ]
        self.count = len(boxes)
        trucks: dict[tuple[int, int], int] = {}
        self.truck = [trucks.setdefault((box.truck, box.number), len(trucks)) for box in boxes]
        """The index of each box's truck."""
        # Coordinates may overflow 64 bits, so NumPy compares their ranks instead.
        rank = {n: at for at, n in enumerate(sorted(set().union(*self.low, *self.high)))}
        self._low, self._high = (
            np.array([[rank[n] for n in column] for column in side], np.int64)
            for side in (self.low, self.high)
        )
        for side in (self._low, self._high):  # offset along y, so that trucks do not overlap
            side[Y] += len(rank) * np.array(self.truck, np.int64)

    def overlaps(self) -> Pairs:
        """List pairs of overlapping boxes. Every such box appears, but not every such pair."""
        return _some_pairs(self._meet(X, Y, Z), np.argsort(np.argsort(self._low[X], kind="stable")))

    def in_the_way(self, axis: int, turn: Sequence[int]) -> Pairs:
        """Pairs in which the second box blocks the first along `axis`, yet is unloaded later.
        `turn` is each box's unloading rank. Every such box is listed, but not every pair."""
        turns, across = np.array(turn), self._meet(*({X, Y, Z} - {axis}))
        return _some_pairs([(turns, turns), (self._high[axis], self._low[axis] + 1), *across])

    @cached_property
    def contacts(self) -> list[list[tuple[int, int]]]:
        """For each box, the boxes that it rests on, as pairs of (lower box, contact area)."""
        low, high = self._low[Z], self._high[Z]
        resting = [(low, high + 1), (-low, 1 - high), (-low, -low), *self._meet(X, Y)]
        (x1, y1, _), (x2, y2, _) = self.low, self.high
        found: list[list[tuple[int, int]]] = [[] for _ in range(self.count)]
        for uppers, lowers, met in _search(resting):
            rows, columns = np.nonzero(met)
            for a, b in zip(uppers[rows].tolist(), lowers[columns].tolist()):
                along = (x2[a] if x2[a] < x2[b] else x2[b]) - (x1[a] if x1[a] > x1[b] else x1[b])
                across = (y2[a] if y2[a] < y2[b] else y2[b]) - (y1[a] if y1[a] > y1[b] else y1[b])
                if along and across:
                    found[a].append((b, along * across))
        return found

    def base(self, box: int) -> int:
        return (self.high[X][box] - self.low[X][box]) * (self.high[Y][box] - self.low[Y][box])

    def overloads(
        self, weights: Sequence[Exact], limits: Sequence[Exact | None]
    ) -> dict[int, Exact]:
        """The weight resting on each box that bears more than its limit, keyed by box.

        Fractions grow long in a deep stack, so loads are first computed in floats. Fractions are
        used only for a box that comes close to its limit, and for the boxes above it.
        """
        rising = sorted(range(self.count), key=self.low[Z].__getitem__)
        rough = self._loads(list(map(float, weights)), rising[::-1], operator.truediv)
        close = {
            box: limit
            for box, limit in enumerate(limits)
            if limit is not None and rough[box] > float(limit) * (1 - 1e-9)
        }
        involved = set(close)
        for box in rising if close else ():
            if any(lower in involved for lower, _ in self.contacts[box]):
                involved.add(box)
        exact = self._loads(weights, [box for box in rising[::-1] if box in involved], Fraction)
        return {box: exact[box] for box, limit in close.items() if exact[box] > limit}

    def _loads(
        self, weights: Sequence[Weight], falling: list[int], divide: Callable[[Weight, int], Weight]
    ) -> list[Weight]:
        """The weight on each box from the boxes in `falling`, which is sorted highest first."""
        loads: list[Weight] = [0] * self.count
        for box in falling:
            if len(below := self.contacts[box]) == 1:
                loads[below[0][0]] += weights[box] + loads[box]
            elif below:
                pressure = divide(weights[box] + loads[box], sum(area for _, area in below))
                for lower, area in below:
                    loads[lower] += pressure * area
        return loads

    def loading_order(self, turn: Sequence[int]) -> list[int]:
        """Order the boxes truck by truck, each box after the boxes that it rests on. Subject to
        that, the last stop comes first, then the box nearest to the front wall and the floor."""
        above: list[list[int]] = [[] for _ in range(self.count)]
        for box, below in enumerate(self.contacts):
            for lower, _ in below:
                above[lower].append(box)
        waiting = list(map(len, self.contacts))
        later, truck = -np.array(turn, np.int64), np.array(self.truck, np.int64)
        ranked = np.lexsort((*self._low[[Y, Z, X]], later, truck))
        boxes, keys = ranked.tolist(), np.argsort(ranked).tolist()
        ready, order = [key for key, box in enumerate(boxes) if not waiting[box]], []
        while ready:
            order.append(boxes[heapq.heappop(ready)])
            for box in above[order[-1]]:
                waiting[box] -= 1
                if not waiting[box]:
                    heapq.heappush(ready, keys[box])
        return order

    def _meet(self, *axes: int) -> list[Condition]:
        """The conditions for two boxes to overlap along these axes."""
        sides = [(self._low[axis], self._high[axis]) for axis in axes]
        return [*sides, *((-high, -low) for low, high in sides)]


def _search(conditions: Sequence[Condition]) -> Iterator[tuple[Wholes, Wholes, NDArray[np.bool_]]]:
    """Yield the pairs that satisfy every condition, as (first boxes, second boxes, pair mask).

    As in a k-d tree, the first boxes are split recursively on the coordinate with most spread.
    Each half keeps only the second boxes that might pair with one of its boxes.
    """
    firsts, seconds = map(np.array, zip(*conditions))
    everyone = np.arange(firsts.shape[1])
    stack = [(everyone, everyone)] if len(everyone) else []
    while stack:
        own, others = stack.pop()
        numbers = firsts.take(own, axis=1)
        least = numbers.min(axis=1)
        others = others[(least[:, None] < seconds.take(others, axis=1)).all(axis=0)]
        if len(others) and len(own) > CHUNK:
            own = own[np.argsort(numbers[(numbers.max(axis=1) - least).argmax()], kind="stable")]
            stack += [(own[len(own) // 2 :], others), (own[: len(own) // 2], others)]
        elif len(others):
            met = numbers[:, :, None] < seconds.take(others, axis=1)[:, None]
            yield own, others, met.all(axis=0)


def _some_pairs(conditions: Sequence[Condition], rank: Wholes | None = None) -> Pairs:
    """List pairs of boxes that meet every condition, with the box of higher `rank` first. A pair is
    added only if one of its boxes is not yet listed, as there could otherwise be millions."""
    pairs, named = Pairs(), np.zeros(len(conditions[0][0]), bool)
    for firsts, seconds, met in _search(conditions):
        if rank is not None:
            met &= rank[firsts, None] > rank[seconds]
        for way, grid, own, partners in ((1, met, firsts, seconds), (-1, met.T, seconds, firsts)):
            if len(new := np.flatnonzero(grid.any(axis=1) & ~named[own])):
                ends = own[new], partners[grid[new].argmax(axis=1)]
                named[ends[0]] = named[ends[1]] = True
                pairs += zip(*(end.tolist() for end in ends[::way]))
    return sorted(pairs)
