"""`stow`'s decoder under a planner's limits: it places a block only if every limit has room."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from deap import base

from ga.clock import poll
from ga.stow import memetic
from ga.stow.decoder import Decoder
from ga.stow.filler import NO_MOVES, Load, moves_in
from ga.stow.filling import fill
from ga.stow.keys import Preferences
from ga.stow.state import BLOCK, PLACED
from instances.core.arrays import Wholes
from instances.limits.groups import Frame, Groups
from instances.limits.records import Limits
from instances.limits.rules import Limited
from instances.stow.limits import LEDGER
from instances.stow.records import Plan
from instances.stow.rules import Stow


def limited_toolbox(instance: Limited[Plan], **parameters: object) -> base.Toolbox:
    assert isinstance(instance.base, Stow)
    return memetic.toolbox_with(LimitedDecoder(instance.base, instance.limits), parameters)


class _Counter:
    """One limit's amounts while trucks are loaded. A *cell* is an item on a kind of truck, or on
    one truck if the limits tell those apart. Floats suffice, as the plan is checked afterwards."""

    def __init__(self, frame: Frame, limits: Limits, at: int) -> None:
        limit = limits.each[at]
        groups = Groups.of(limit, frame)
        self.group, self.kind = np.full((2, frame.count), -1)
        self.weight = np.zeros(frame.count)
        self.group[groups.rows], self.weight[groups.rows] = groups.group, groups.weight
        self.kind[groups.rows] = frame.combinations((*limit.per, *limit.counted), groups.rows)[0]
        self.most = np.append(groups.most.astype(float), math.inf)  # the last is for group -1
        self.counts, self.by_truck = bool(limit.counted), "number" in limit.per
        self.kinds_by_truck = "number" in (*limit.per, *limit.counted)
        self.room, self.seen = self.most.copy(), np.zeros(frame.count + 1, bool)

    def next_truck(self, first: bool) -> None:
        if first or self.by_truck:
            self.room = self.most.copy()
        if first or self.kinds_by_truck:
            self.seen[:] = False

    def allowed(self, cells: slice) -> np.ndarray:
        room, weight = self.room[self.group[cells]], self.weight[cells]
        if self.counts:
            return np.where(self.seen[self.kind[cells]] | (room >= weight), math.inf, 0)
        return np.where(weight > 0, np.floor(room / np.maximum(weight, 1)), math.inf)

    def add(self, cell: int, boxes: int) -> None:
        new = not self.seen[self.kind[cell]]
        self.room[self.group[cell]] -= self.weight[cell] * (new if self.counts else boxes)
        self.seen[self.kind[cell]] = True


class LimitedDecoder(Decoder):
    """Its blocks each have one item, and it fills trucks greedily, with no beam search."""

    def __init__(self, stow: Stow, limits: Limits) -> None:
        super().__init__(stow)
        frame = LEDGER.frame(stow, limits)
        self._counters = [_Counter(frame, limits, at) for at in range(len(limits.each))]
        self._numbered, self._used = limits.numbered, Counter[int]()
        trucks = [each.count if limits.numbered else int(each.count != 0) for each in stow.trucks]
        self._first_cell = len(self.limit) * np.cumsum([0, *trucks])
        self._numbers = {kind: number for (_, number), kind in self.pinned.items()}
        self._cell = 0
        """The cell of the first item on the truck that is being loaded."""

    def _open(self, kind: int) -> None:
        """Go on to the next truck. Before the first, the fixed boxes of every truck are counted,
        so that no other box can take their room in a limit that spans trucks."""
        if not self._used.total():
            for counter in self._counters:
                counter.next_truck(first=True)
            for pinned in self._fixed:
                self._enter(pinned, counted=False)
        self._enter(kind, counted=True)

    def _enter(self, kind: int, counted: bool) -> None:
        """Count a truck's fixed boxes. If they were `counted`, only limits per truck change."""
        real = self.real_kind[kind]
        number = self._numbers.get(kind) or self._next_number(kind, self._used[kind])
        self._cell = int(self._first_cell[real]) + (number - 1) * self._numbered * len(self.limit)
        items = self.blocks.item[self.blocks.first[self._fixed.get(kind, NO_MOVES)[:, 0]]].tolist()
        for counter in self._counters:
            counter.next_truck(first=False)
            room = counter.room.copy() if items else counter.room
            for item in items:
                counter.add(self._cell + item, 1)
            if counted and not counter.by_truck:
                counter.room = room

    def _allowed(self, left: Wholes) -> Wholes:
        cells = slice(self._cell, self._cell + len(left))
        most = np.min([left, *(each.allowed(cells) for each in self._counters)], axis=0)
        return np.maximum(most, 0).astype(np.int64)

    def _take(self, block: int, left: Wholes) -> bool:
        """Count a block's boxes against the limits and `left`, if there is room for them."""
        at = self.blocks.first[block]
        item, boxes = int(self.blocks.item[at]), int(self.blocks.boxes[at])
        if boxes > self._allowed(left)[item]:
            return False
        left[item] -= boxes
        for counter in self._counters:
            counter.add(self._cell + item, boxes)
        return True

    def _kept(self, load: Load, left: Wholes) -> Load:
        """Count a load on the open truck, up to its first move that a limit forbids."""
        fixed = self.fixed_count(load.kind)
        if fixed:
            left -= self.boxes(load.moves[:fixed])
        blocks = enumerate(load.moves[fixed:, 0].tolist(), fixed)
        count = next((at for at, block in blocks if not self._take(block, left)), len(load.moves))
        return Load(load.kind, load.moves[:count], count)

    def feasible(self, loads: Sequence[Load], whole: bool = False) -> tuple[list[Load], Wholes]:
        done, left = [], self.limit.copy()
        self._used.clear()
        for load in super().feasible(loads, whole)[0]:
            self._open(load.kind)
            if (kept := self._kept(load, left)).kept:
                done.append(kept)
                self._used[load.kind] += 1
        return done, left

    def complete(self, loads: Sequence[Load], likes: Preferences, effort: float = 0) -> list[Load]:
        """Load the trucks in turn, each from its inherited blocks on. Boxes that a later truck
        inherits are not offered to an earlier one."""
        inherited, free = self.feasible(loads)
        done = list[Load]()
        self._used.clear()
        for load in inherited:
            free += self.boxes(load.moves)
            self._open(load.kind)
            self._fill(load, free, likes, done)
        for kind in likes.kinds:
            while free.any() and self._used[kind] < self.count[kind] and not self._late(done):
                self._open(kind)
                if not self._fill(Load(kind, NO_MOVES), free, likes, done):
                    break
        return done

    def _late(self, done: Sequence[Load]) -> bool:
        return len(done) > 20 and poll()

    def _fill(self, load: Load, free: Wholes, likes: Preferences, done: list[Load]) -> bool:
        """Fill the open truck. `free` includes the load's own boxes, and loses those of the new
        load. Unless that is empty, it joins `done`."""
        with self._on_trial():
            load = self._kept(load, left := free.copy())
        new = self._kept(self.filled(load, left, likes, 0)[0], free)
        if new.kept:
            done.append(new._replace(kept=min(load.kept, new.kept)))
            self._used[load.kind] += 1
        return bool(new.kept)

    def packed(
        self, load: Load, left: Wholes, likes: Preferences, effort: float
    ) -> tuple[Load, Wholes]:
        """Add boxes to a load on the open truck, one block at a time."""
        hold, left = self._best, left + self.boxes(load.moves)
        with self._on_trial():
            load = self._kept(load, left)
            self._begin(hold, load, self._allowed(left), likes.taste)
            while hold.left.any():
                placed = int(hold.tally[PLACED])
                fill(self.blocks, likes.taste, hold, self._scratch, 1)
                if hold.tally[PLACED] == placed:
                    break
                self._take(int(hold.placed[placed, BLOCK]), left)
                hold.left[:] = self._allowed(left)
        return Load(load.kind, moves_in(hold), load.kept), left

    @contextmanager
    def _on_trial(self) -> Iterator[None]:
        """Boxes that are counted against the limits within this are forgotten after it."""
        before = [(each.room.copy(), each.seen.copy()) for each in self._counters]
        yield
        for counter, (room, seen) in zip(self._counters, before):
            counter.room, counter.seen = room, seen
