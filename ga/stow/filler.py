"""Fills one truck with blocks, greedily or by beam search. It keeps the rules that concern a block
and its neighbours. Groups, axle loads and balance are left to the decoder."""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ga.clock import poll, thread_clock
from ga.stow.blocks import Blocks, blocks_of, conflict_types, in_order, rounded_weights
from ga.stow.filling import expand, fill, replay
from ga.stow.keys import Keys, Preferences
from ga.stow.shapes import Shape, simple_shapes, with_joined
from ga.stow.state import BLOCK, PLACED, Hold, Taste, new_hold, new_scratch
from instances.core.arrays import Wholes, once_each, totals
from instances.stow.arrays import Size, arrays_of
from instances.stow.pins import fixed_boxes
from instances.stow.records import Plan, Truck, by_truck
from instances.stow.rules import Stow

WIDEST = 256
"""The largest width of the beam search."""
ROOT_MOVES = 600
"""The maximum number of children of the beam search's root node."""
MOVES_AT_ONCE = 20
"""A greedy fill checks the clock once in this many moves."""
PATIENCE = 0.15
"""Loading a fleet may always take this many seconds, even past the time limit. A small instance
therefore gets the same first plan at any time limit."""
NO_MOVES = np.zeros((0, 4), np.int64)


class Load(NamedTuple):
    """One truck's block placements. The first `kept` come from a parent, the rest from decoding."""

    kind: int
    moves: Wholes
    kept: int = 0


@once_each
def _simple_blocks(stow: Stow) -> tuple[list[Shape], Blocks]:
    return (shapes := in_order(simple_shapes(stow))), blocks_of(stow, shapes)


class Filler:
    """Each truck that has pins is a kind of its own here, listed after the instance's kinds. Its
    load always begins with its fixed boxes, so no operator can lose them."""

    def __init__(self, stow: Stow, joined: bool = False) -> None:
        self.stow, arrays = stow, arrays_of(stow)
        if joined and len(shapes := with_joined(stow)) > len(simple_shapes(stow)):
            self.shapes = in_order(shapes)
            self.blocks = blocks_of(stow, self.shapes)
        else:
            self.shapes, self.blocks = _simple_blocks(stow)
        self.keys = Keys(stow, self.blocks)
        self.limit = np.array(arrays.limit, np.int64)
        fixed, kinds = by_truck(fixed_boxes(stow)), range(len(stow.trucks))
        self.pinned = {truck: kind for kind, truck in enumerate(fixed, len(kinds))}
        """The decoder's kind for each (kind, number) of a truck that has pins."""
        self._fixed = {self.pinned[truck]: self.moves_of(own) for truck, own in fixed.items()}
        self._unfixed = self.limit - self.boxes(np.concatenate([NO_MOVES, *self._fixed.values()]))
        self.real_kind = [*kinds, *(kind for kind, _ in fixed)]
        rows = [(*room, most) for room, most in zip(arrays.room, rounded_weights(stow)[1])]
        self.trucks = np.array(rows, np.int64).reshape(-1, 4)[self.real_kind]
        """One row for each kind of truck: its length, width, height and payload."""
        self.axles = np.array([_axles(stow, stow.trucks[kind]) for kind in self.real_kind])
        self.cost = [float(stow.trucks[kind].cost) for kind in self.real_kind]
        self.count = [n - len(own) for n, own in zip(arrays.count, stow.pinned_numbers)]
        self.count += [1] * len(fixed)
        self._taken = arrays.taken
        self._holds = tuple(new_hold(self.blocks, len(self.limit), arrays.units) for _ in range(4))
        self._root, _, _, self._best = self._holds
        self.plain = self.keys.preferences(self.keys.neutral)
        self._scratch = new_scratch(self.blocks, arrays.units, ROOT_MOVES)
        self._began = math.inf

    @cached_property
    def grids(self) -> dict[tuple[int, Size, Size], int]:
        """The simple blocks, by their item, edges, and numbers of boxes along each axis."""
        shapes = enumerate(self.shapes)
        return {(s.content[0][0], s.size, s.grid): at for at, s in shapes if not s.parts}

    def moves_of(self, boxes: Plan) -> Wholes:
        """One truck's boxes as one-box blocks, from the floor up, with their corners rounded down.
        A box that cannot lie that way is left out."""
        in_steps = arrays_of(self.stow).in_steps
        moves = [
            (block, *(min(max(n, -1), 2**62) for n in in_steps(box.corner)))
            for box in sorted(boxes, key=lambda box: box.corner[2])
            if box.edges in self.stow.ways[box.item]
            and (block := self.grids.get((box.item, in_steps(box.edges), (1, 1, 1)))) is not None
        ]
        return np.array(moves, np.int64).reshape(-1, 4)

    def boxes(self, moves: Wholes) -> Wholes:
        """The number of boxes of each item in these moves."""
        begin = self.blocks.first[moves[:, 0]]
        counts = self.blocks.first[moves[:, 0] + 1] - begin
        at = np.arange(counts.sum()) + np.repeat(begin + counts - np.cumsum(counts), counts)
        return totals(self.blocks.boxes[at], self.blocks.item[at], len(self.limit))

    def gain(self, load: Load, likes: Preferences) -> float:
        return float(likes.taste.gain[load.moves[:, 0]].sum())

    def fixed_count(self, kind: int) -> int:
        """The number of moves with which every load of this kind begins."""
        return len(self._fixed.get(kind, ()))

    def barred(self, kind: int, aboard: Wholes) -> NDArray[np.bool_]:
        """Whether each item fits in no such truck, or has a conflict with the boxes `aboard`."""
        kin, clash = conflict_types(self.stow)
        rivals = np.bitwise_or.reduce(clash[np.unique(kin[aboard > 0])])
        return (np.unpackbits(rivals, bitorder="little")[kin] > 0) | ~self._taken[
            self.real_kind[kind]
        ]

    def standing(self, load: Load) -> Load:
        """The load without the moves that have become infeasible, such as for want of support."""
        hold, truck = self._root, self.trucks[load.kind]
        hold.left[:] = self.limit
        replay(self.blocks, self.plain.taste, hold, self._scratch, truck, load.moves, False)
        return Load(load.kind, moves_in(hold), min(load.kept, int(hold.tally[PLACED])))

    def in_a_hurry(self) -> bool:
        return poll() and thread_clock().now() - self._began > PATIENCE

    def packed(
        self, load: Load, left: Wholes, likes: Preferences, effort: float
    ) -> tuple[Load, Wholes]:
        """Add boxes from `left` to a feasible load. Returns the new load and the boxes left."""
        best = self._best
        gain = self._greedily(load, left, likes.taste)
        if best.tally[PLACED] > len(load.moves) and best.left.any():
            width = partial(self._width, effort, len(load.moves))
            if width() > 1 and not poll():
                self._begin(self._root, load, left, likes.taste)
                self._beam_search(likes.taste, gain, width)
        return Load(load.kind, moves_in(best), len(load.moves)), best.left.copy()

    def _width(self, effort: float, given: int) -> int:
        """The beam width w that a budget of `effort` block placements allows. Each level runs w * w
        greedy fills, of half the search depth on average. The incumbent gives the depth."""
        depth = int(self._best.tally[PLACED]) - given
        return min(WIDEST, int(math.sqrt(2 * effort) / (depth + 2)))

    def _begin(self, hold: Hold, load: Load, left: Wholes, taste: Taste) -> None:
        hold.left[:] = left
        for each in self._holds if self.blocks.has_axles else ():
            each.axles[:] = self.axles[load.kind]
        replay(self.blocks, taste, hold, self._scratch, self.trucks[load.kind], load.moves, True)

    def _greedily(self, load: Load, left: Wholes, taste: Taste) -> float:
        best = self._best
        self._begin(best, load, left, taste)
        while True:
            before = int(best.tally[PLACED])
            gain: float = fill(self.blocks, taste, best, self._scratch, MOVES_AT_ONCE)
            if best.tally[PLACED] < before + MOVES_AT_ONCE or self.in_a_hurry():
                return gain

    def _beam_search(self, taste: Taste, record: float, width: Callable[[], int]) -> None:
        """Araya and Riff's (2014) beam search, which rates a node by its greedy completion. Of
        nodes with equal ratings only one is kept, as they tend to lead to the same load."""
        paths, wanted = [NO_MOVES], min(width() ** 2, ROOT_MOVES)
        while paths:
            reached: dict[float, tuple[Wholes, Wholes]] = {}
            for path in paths:
                children, gains = np.empty((wanted, 4), np.int64), np.empty(wanted)
                found = expand(
                    self.blocks, taste, self._holds, self._scratch, path, children, gains, record
                )
                for child, gain in enumerate(gains[:found].tolist()):
                    record = max(record, gain)
                    reached.setdefault(gain, (path, children[child : child + 1]))
                if poll() or not self._best.left.any():
                    return
            wanted = max(2, width())
            paths = [np.concatenate(reached[g]) for g in sorted(reached, reverse=True)[:wanted]]


def _axles(stow: Stow, truck: Truck) -> list[float]:
    """A truck's limits in whole steps, as `Hold.axles` has them."""
    length, weight = arrays_of(stow).lengths.step, stow.weights.step
    limits = [0.0, 1.0, math.inf, math.inf]
    if truck.axles:
        limits = [float(n / step) for n, step in zip(truck.axles, (length, length, weight, weight))]
    off_centre = math.inf if truck.max_off_centre is None else truck.max_off_centre / length
    return [*limits, float(truck.edges[1] / length / 2), float(off_centre)]


def moves_in(hold: Hold) -> Wholes:
    return hold.placed[: hold.tally[PLACED]].take((BLOCK, 0, 1, 2), axis=1)
