"""One sweep of the dynamic programme over all the moves, in a fixed amount of memory."""

from typing import Literal

import numpy as np

from instances.arrays import Wholes
from milp.knapsack import kernels
from milp.knapsack.items import Items
from milp.knapsack.kernels import FAR, TRAIL, TRAIL_BITS, WEIGHT

Order = Literal["core", "heavy"]

MOST_ARCHIVED = 30_000_000
"""Trails kept for tracing a load back, at 8 bytes each."""
_WORK = 400_000
"""States handled between two looks at the clock: a few milliseconds."""


class Frontier:
    """The states that could still beat the best load known.

    The order `core` works outwards from the critical item, as Pisinger's minknap does. The order
    `heavy` settles heavy items first, which suits knapsacks whose ratios say little.
    """

    def __init__(self, items: Items, best: Wholes, order: Order, width: int) -> None:
        self.best = best
        """The counts of the best load known."""
        self.value = int(best @ items.value)
        self.width = width
        self._greedy, critical = items.greedy()
        self._base = int(self._greedy @ items.value)
        self._lost = self.value
        """The highest bound of any state dropped for want of memory."""
        self._found = np.array([self.value - self._base, 0, 0], dtype=np.int64)
        slack = float(items.linear_bound() - self.value) * (1 + 1e-12)
        self._item, self._units = kernels.split_into_moves(
            items.value, items.weight, items.limit, self._greedy, critical, slack
        )
        places = np.arange(len(self._item))
        self._moves = kernels.Moves(
            items.weight[self._item] * self._units,
            items.value[self._item] * self._units,
            places - 1,
            places + 1,
            int(np.count_nonzero(self._units < 0)) + 1,
            items.capacity - int(self._greedy @ items.weight),
            int(items.weight[critical]),
            int(items.value[critical]),
        )
        real = np.flatnonzero(self._units)
        if order == "core":
            key = np.abs(real - self._moves.middle)
        else:
            key = -np.abs(self._moves.weight[real])
        self._order = real[np.argsort(key, kind="stable")]
        self._curve = np.empty((len(places) + 1, 5), dtype=np.int64)
        # The system hands out pages only as they are written, so a narrow sweep stays small.
        self._states, self._spare = (np.empty((2 * width + 1, 3), np.int64) for _ in range(2))
        self._states[0] = 0
        self._count, self._at, self._depth = 1, 0, 0
        self._latest = np.zeros(TRAIL_BITS, dtype=np.int64)
        self._archive: list[tuple[Wholes, Wholes]] = []
        """For each full trail so far: its moves, and the trails of the states alive at its end."""

    @property
    def finished(self) -> bool:
        return self._count == 0 or self._at == len(self._order)

    @property
    def full(self) -> bool:
        return self._count > self.width

    def advance(self) -> None:
        """Try some more moves."""
        if self._depth == TRAIL_BITS:
            self._begin_trail()
        self._at, self._count, self._depth, swapped = kernels.advance(
            self._moves,
            self._order,
            self._at,
            self._states,
            self._spare,
            self._count,
            self._latest,
            self._depth,
            self._curve,
            self._found,
            _WORK,
        )
        if swapped:
            self._states, self._spare = self._spare, self._states
        value, trail, reach = self._found.tolist()
        if self._base + value > self.value:
            completion = []
            towards_middle = (
                self._moves.previous if reach > self._moves.middle else self._moves.following
            )
            while reach != self._moves.middle:
                completion.append(reach)
                reach = int(towards_middle[reach])
            self._record(value, self._traced(trail) + completion)

    def bound(self) -> int:
        """No load is worth more than this."""
        live = 0 if self.finished else int(self._promise().max())
        return max(self._lost, self.value + max(live, 0))

    def thin(self) -> None:
        """Keep the more promising states, to half the width; of equals, those that fill best."""
        promise = self._promise()
        cut = self._count - max(1, self.width // 2)
        edge = np.partition(promise, cut)[cut]
        keep = promise > edge + 1e-3
        ties = np.flatnonzero(~keep & (promise >= edge - 1e-3))
        wanted = self._count - cut - int(np.count_nonzero(keep))
        distance = np.abs(self._states[ties, WEIGHT] - self._moves.room)
        keep[ties[np.argpartition(distance, wanted - 1)[:wanted]]] = True
        self._lost = max(self._lost, self.value + int(promise[~keep].max()))
        kept = self._spare[: self._count - cut]
        np.compress(keep, self._states[: self._count], axis=0, out=kept)
        self._states, self._spare, self._count = self._spare, self._states, len(kept)

    def pair_up(self) -> None:
        """Meet in the middle (Horowitz and Sahni 1974): join each state to its best mix of the
        next few moves. This finds the exact fills that close subset-sum-like knapsacks."""
        upcoming = self._order[self._at : self._at + TRAIL_BITS].tolist()
        width = min(self.width, 2**17)
        others, spare = (np.zeros((2 * width + 1, 3), np.int64) for _ in range(2))
        keep_all = np.array([[-FAR // 2, -FAR // 2, 0, 1, FAR], [-FAR, 0, 0, 1, 0]], np.int64)
        count = 1
        for depth, move in enumerate(upcoming):
            if count <= width:
                weight, value = int(self._moves.weight[move]), int(self._moves.value[move])
                unused = np.zeros(3, np.int64)
                count = kernels.try_move(
                    others, count, spare, weight, value, 1 << depth, 0, keep_all, 1, unused
                )
                others, spare = spare, others
        value, trail, mix = kernels.best_pair(
            self._states, self._count, others, count, self._moves.room
        )
        if self._base + value > self.value:
            self._record(value, self._traced(trail) + _marked(upcoming, mix))

    def _promise(self) -> np.typing.NDArray[np.float64]:
        room, states = self._moves.room, self._states
        least, most = room - int(states[self._count - 1, WEIGHT]), room - int(states[0, WEIGHT])
        corners = kernels.trace_curve(self._moves, least, most, self._curve)
        return kernels.promise(
            states, self._count, room, self._curve, corners, self.value - self._base
        )

    def _record(self, value: int, moves: list[int]) -> None:
        self.best = self._greedy.copy()
        np.add.at(self.best, self._item[moves], self._units[moves])
        self.value = self._base + value
        self._found[0] = value

    def _traced(self, trail: int) -> list[int]:
        moves = _marked(self._latest.tolist(), trail)
        for earlier, trails in reversed(self._archive):
            trail = int(trails[trail >> TRAIL_BITS])
            moves += _marked(earlier.tolist(), trail)
        return moves

    def _begin_trail(self) -> None:
        while self._archived() + self._count > MOST_ARCHIVED:
            self._forget_dead_trails()
            if self._count < 4 or self._archived() + self._count <= MOST_ARCHIVED * 2 // 3:
                break
            self.width = self._count - 1
            self.thin()
        self._archive.append((self._latest.copy(), self._states[: self._count, TRAIL].copy()))
        self._states[: self._count, TRAIL] = np.arange(self._count) << TRAIL_BITS
        self._depth = 0

    def _archived(self) -> int:
        return sum(len(trails) for _, trails in self._archive)

    def _forget_dead_trails(self) -> None:
        children = self._states[: self._count, TRAIL]
        for level in reversed(range(len(self._archive))):
            moves, trails = self._archive[level]
            parents = children >> TRAIL_BITS
            alive = np.zeros(len(trails), dtype=bool)
            alive[parents] = True
            children += (np.cumsum(alive)[parents] - 1 - parents) << TRAIL_BITS
            children = trails[alive]
            self._archive[level] = moves, children


def _marked(moves: list[int], trail: int) -> list[int]:
    return [move for depth, move in enumerate(moves) if trail >> depth & 1]
