"""How the boxes of one truck lie to each other, in exact arithmetic."""

import heapq
import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from instances.numbers import Exact
from instances.stow.records import Plan

X, Y, Z = range(3)
CHUNK = 128
"""So many boxes at a time are compared with the others."""

Pairs = list[tuple[int, int]]
Test = Callable[[Any, Any], NDArray[np.bool_]]
"""Takes a column and a row of box numbers, and says for each pair whether something holds."""


class Layout:
    """One truck's boxes in whole numbers. Boxes are numbered by their place in `boxes`."""

    def __init__(self, boxes: Plan) -> None:
        ratios = [n.as_integer_ratio() for box in boxes for n in (*box.corner, *box.edges)]
        self.scale = math.lcm(*{denominator for _, denominator in ratios})
        """The whole numbers are the plan's times this."""
        numbers = [top * (self.scale // bottom) for top, bottom in ratios]
        self.low = [numbers[axis::6] for axis in range(3)]
        """Indexed by [axis][box], as is `high`."""
        self.high = [
            [low + edge for low, edge in zip(self.low[axis], numbers[axis + 3 :: 6])]
            for axis in range(3)
        ]
        self.count = len(boxes)
        # Coordinates may be too long for NumPy. Their ranks compare alike, and never are.
        rank = {n: at for at, n in enumerate(sorted(set().union(*self.low, *self.high)))}
        self._low, self._high = (
            np.array([[rank[n] for n in column] for column in side], np.int32)
            for side in (self.low, self.high)
        )

    def overlaps(self) -> Pairs:
        """Pairs of boxes that overlap: enough of them to name every such box."""
        return self._pairs(X, lambda a, b: self._meet(a, b, Y) & self._meet(a, b, Z), every=False)

    def in_the_way(self, axis: int, turn: Sequence[int]) -> Pairs:
        """Pairs in which the second box is further along `axis`, overlaps the first in the other
        two directions, and has a later `turn`: enough of them to name every such box."""
        sweep, other = (each for each in range(3) if each != axis)
        turns, low, high = np.array(turn), self._low[axis], self._high[axis]

        def blocked(a: Any, b: Any) -> NDArray[np.bool_]:
            return (turns[b] > turns[a]) & (low[b] >= high[a])

        def either(a: Any, b: Any) -> NDArray[np.bool_]:
            return (blocked(a, b) | blocked(b, a)) & self._meet(a, b, other)

        pairs = self._pairs(sweep, either, every=False)
        return [(a, b) if turn[a] < turn[b] else (b, a) for a, b in pairs]

    @cached_property
    def contacts(self) -> list[list[tuple[int, int]]]:
        """By box: (box below, area of contact) for each box that it rests on."""
        low, high = self._low[Z], self._high[Z]

        def touching(a: Any, b: Any) -> NDArray[np.bool_]:
            return ((low[a] == high[b]) | (low[b] == high[a])) & self._meet(a, b, Y)

        (x1, y1, z1), (x2, y2, _) = self.low, self.high
        found: list[list[tuple[int, int]]] = [[] for _ in range(self.count)]
        for a, b in self._pairs(X, touching):
            along = min(x2[a], x2[b]) - max(x1[a], x1[b])
            across = min(y2[a], y2[b]) - max(y1[a], y1[b])
            if along and across and z1[a] != z1[b]:
                upper, lower = (a, b) if z1[a] > z1[b] else (b, a)
                found[upper].append((lower, along * across))
        return found

    def base(self, box: int) -> int:
        return (self.high[X][box] - self.low[X][box]) * (self.high[Y][box] - self.low[Y][box])

    def loads(self, weights: Sequence[Any]) -> list[Any]:
        """By box, the weight that bears on it. It is exact if `weights` are fractions."""
        loads = [0] * self.count
        for box in sorted(range(self.count), key=self.low[Z].__getitem__, reverse=True):
            if below := self.contacts[box]:
                pressure = (weights[box] + loads[box]) / sum(area for _, area in below)
                for lower, area in below:
                    loads[lower] += pressure * area
        return loads

    def overloads(
        self, weights: Sequence[Exact], limits: Sequence[Exact | None]
    ) -> dict[int, Fraction]:
        """The load of each box that bears more than its limit.

        Fractions grow long in a deep stack, so they are used only if floats come close to a limit.
        """
        rough = self.loads(list(map(float, weights)))
        close = [
            (box, limit)
            for box, limit in enumerate(limits)
            if limit is not None and rough[box] > float(limit) * (1 - 1e-9)
        ]
        exact = self.loads(list(map(Fraction, weights))) if close else []
        return {box: exact[box] for box, limit in close if exact[box] > limit}

    def loading_order(self, turn: Sequence[int]) -> list[int]:
        """Each box after those that it rests on. Otherwise the last `turn` to be unloaded comes
        first, and then what is nearest to the front wall and the floor."""
        above: list[list[int]] = [[] for _ in range(self.count)]
        for box, below in enumerate(self.contacts):
            for lower, _ in below:
                above[lower].append(box)
        waiting = list(map(len, self.contacts))
        keys = list(zip((-n for n in turn), *(self.low[a] for a in (X, Z, Y)), range(self.count)))
        ready, order = sorted(key for key, count in zip(keys, waiting) if not count), []
        while ready:
            order.append(heapq.heappop(ready)[-1])
            for box in above[order[-1]]:
                waiting[box] -= 1
                if not waiting[box]:
                    heapq.heappush(ready, keys[box])
        return order

    def _meet(self, a: Any, b: Any, axis: int) -> NDArray[np.bool_]:
        low, high = self._low[axis], self._high[axis]
        return (low[a] < high[b]) & (low[b] < high[a])

    def _pairs(self, axis: int, test: Test, every: bool = True) -> Pairs:
        """The pairs that overlap along `axis` and pass the test, by a sweep along that axis.

        Unless `every` pair is wanted, a box adds one only if it is in none yet. So a heap of boxes
        in one place does not give millions.
        """
        pairs, named = Pairs(), np.zeros(self.count, bool)
        order = np.argsort(self._low[axis], kind="stable")
        starts = self._low[axis][order]
        for begin in range(0, self.count, CHUNK):
            chunk = order[begin : begin + CHUNK]
            others = order[begin : np.searchsorted(starts, self._high[axis][chunk].max())]
            a, b = chunk[:, None], others[None, :]
            found = np.triu(self._meet(a, b, axis) & test(a, b), 1)
            if every:
                rows, columns = np.nonzero(found)
                pairs += zip(chunk[rows].tolist(), others[columns].tolist())
                continue
            for grid, own, partners in ((found.T, others, chunk), (found, chunk, others)):
                new = np.flatnonzero(grid.any(axis=1) & ~named[own])
                first, second = own[new], partners[grid[new].argmax(axis=1)] if len(new) else new
                named[first] = named[second] = True
                pairs += zip(first.tolist(), second.tolist())
        return pairs
