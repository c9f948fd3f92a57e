"""The decoder: it fills truck after truck with the blocks that a chromosome's keys favour."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from itertools import islice, starmap
from typing import NamedTuple

import numpy as np

from ga.clock import poll, thread_clock
from ga.stow.blocks import Blocks, blocks_of, in_order, rounded_weights
from ga.stow.filling import expand, fill, replay
from ga.stow.keys import Keys, Preferences
from ga.stow.shapes import Shape, boxes_of, simple_shapes, with_joined
from ga.stow.state import BLOCK, PLACED, Hold, Taste, new_hold, new_scratch
from ga.stow.towers import in_towers
from instances.core.arrays import Wholes, once_each
from instances.stow.arrays import arrays_of
from instances.stow.records import Placement, Plan
from instances.stow.rules import Stow

WIDEST = 256
"""The largest width of the beam search."""
ROOT_MOVES = 600
"""The maximum number of children of the beam search's root node."""
MOVES_AT_ONCE = 20
"""A greedy fill checks the clock once in this many moves."""
KINDS_TRIED = 6
"""The maximum number of kinds of truck that are filled on trial before one is chosen."""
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


class Decoder:
    def __init__(self, stow: Stow, joined: bool = False) -> None:
        self.stow, arrays = stow, arrays_of(stow)
        if joined and len(shapes := with_joined(stow)) > len(simple_shapes(stow)):
            self.shapes = in_order(shapes)
            self.blocks = blocks_of(stow, self.shapes)
        else:
            self.shapes, self.blocks = _simple_blocks(stow)
        self.keys = Keys(stow, self.blocks)
        self.limit = np.array(arrays.limit, np.int64)
        rows = [(*room, most) for room, most in zip(arrays.room, rounded_weights(stow)[1])]
        self.trucks = np.array(rows, np.int64).reshape(-1, 4)
        """One row for each kind of truck: its length, width, height and payload."""
        self.cost = [float(truck.cost) for truck in stow.trucks]
        self._taken, self._count = arrays.taken, arrays.count
        self._holds = tuple(new_hold(self.blocks, len(self.limit), arrays.units) for _ in range(4))
        self._root, _, _, self._best = self._holds
        self.plain = self.keys.preferences(self.keys.neutral)
        self._scratch = new_scratch(arrays.units, ROOT_MOVES)
        self._began = math.inf

    def feasible(self, loads: Sequence[Load], whole: bool = False) -> tuple[list[Load], Wholes]:
        """Drop the block placements that break a rule or, with `whole`, their entire truckloads.
        Returns the remaining loads, and each item's number of boxes still to load."""
        hold, kept, fleet = self._root, [], list(self._count)
        hold.left[:] = self.limit
        for kind, moves, _ in loads:
            if 0 <= kind < len(fleet) and fleet[kind]:
                before = hold.left.copy()
                truck = self.trucks[kind]
                replay(self.blocks, self.plain.taste, hold, self._scratch, truck, moves, False)
                if (count := int(hold.tally[PLACED])) < max(1, len(moves) if whole else 0):
                    hold.left[:] = before
                    continue
                kept.append(Load(kind, moves if count == len(moves) else _moves(hold), count))
                fleet[kind] -= 1
        return kept, hold.left.copy()

    def complete(self, loads: Sequence[Load], likes: Preferences, effort: float = 0) -> list[Load]:
        """Keep the feasible part of the loads, top them up, and then fill more trucks.

        With an `effort`, each truck is filled by a beam search of about that many moves. Each new
        load is copied while boxes and trucks remain for it. If the time runs out, the remaining
        boxes are placed by the fast heuristic of `towers`.
        """
        self._began = thread_clock().now()
        done, left = self.feasible(loads)
        used = np.bincount([load.kind for load in done], minlength=len(self.cost))
        fleet = np.array(self._count) - used
        for at, load in enumerate(done):
            if left.any() and not self._in_a_hurry():
                done[at], left = self.filled(load, left, likes, effort)
        while left.any() and (kind := self._next_kind(left, fleet, likes)) is not None:
            load, rest = self.filled(Load(kind, NO_MOVES), left, likes, effort)
            if self._in_a_hurry():
                return done + self._hurried(load, left, fleet, likes)
            aboard = left - rest
            copies = int(min(fleet[kind], (left[aboard > 0] // aboard[aboard > 0]).min()))
            done += [load] * copies
            left, fleet[kind] = left - copies * aboard, fleet[kind] - copies
            if poll():
                effort = 0
        return done

    def _in_a_hurry(self) -> bool:
        return poll() and thread_clock().now() - self._began > PATIENCE

    def _hurried(self, begun: Load, left: Wholes, fleet: Wholes, likes: Preferences) -> list[Load]:
        """Load the boxes `left` in simple towers, or return the load `begun` if it is better."""
        towers = list(starmap(Load, in_towers(self.blocks, self.trucks, left, fleet, likes.kinds)))
        blocks = np.concatenate([NO_MOVES, *(load.moves for load in towers)])[:, 0]
        gain = likes.taste.gain
        return [begun] if gain[begun.moves[:, 0]].sum() > gain[blocks].sum() else towers

    def filled(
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
        return Load(load.kind, _moves(best), len(load.moves)), best.left.copy()

    def _width(self, effort: float, given: int) -> int:
        """The beam width w that a budget of `effort` block placements allows. Each level runs w * w
        greedy fills, of half the search depth on average. The incumbent gives the depth."""
        depth = int(self._best.tally[PLACED]) - given
        return min(WIDEST, int(math.sqrt(2 * effort) / (depth + 2)))

    def _begin(self, hold: Hold, load: Load, left: Wholes, taste: Taste) -> None:
        hold.left[:] = left
        replay(self.blocks, taste, hold, self._scratch, self.trucks[load.kind], load.moves, True)

    def _greedily(self, load: Load, left: Wholes, taste: Taste) -> float:
        best = self._best
        self._begin(best, load, left, taste)
        while True:
            before = int(best.tally[PLACED])
            gain: float = fill(self.blocks, taste, best, self._scratch, MOVES_AT_ONCE)
            if best.tally[PLACED] < before + MOVES_AT_ONCE or self._in_a_hurry():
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

    def _next_kind(self, left: Wholes, fleet: Wholes, likes: Preferences) -> int | None:
        """Choose the kind of truck to fill next. Under goal `value` it is the kind that the keys
        rank first; otherwise, the kind with the lowest estimated cost of loading all boxes left."""
        wanted = left > 0
        useful = (k for k in likes.kinds if fleet[k] and (self._taken[k] & wanted).any())
        kinds = list(islice(useful, KINDS_TRIED))
        if len(kinds) < 2 or self.stow.maximise:
            return kinds[0] if kinds else None
        trials = []
        for kind in kinds:
            gain = self._greedily(Load(kind, NO_MOVES), left, likes.taste)
            rest = float(self._best.left @ likes.gain)
            trials.append((self.cost[kind] * likes.markup[kind], gain, rest, kind))
        rate = min(cost / gain for cost, gain, _, _ in trials)
        cheapest = min(cost for cost, *_ in trials)
        _, _, kind = min(
            (cost + max(cheapest, rest * rate) if rest else cost, -gain, kind)
            for cost, gain, rest, kind in trials
        )
        return kind

    def plan(self, loads: Sequence[Load]) -> Plan:
        measured, used, plan = arrays_of(self.stow).measured, Counter[int](), []
        for kind, moves, _ in loads:
            used[kind] += 1
            for block, *corner in moves.tolist():
                for item, at, edges in boxes_of(self.shapes, block, corner):
                    plan.append(Placement(kind, used[kind], item, measured(at), measured(edges)))
        return plan


def _moves(hold: Hold) -> Wholes:
    return hold.placed[: hold.tally[PLACED]].take((BLOCK, 0, 1, 2), axis=1)
