"""The decoder: it fills truck after truck with the blocks that a chromosome's keys favour."""

from collections import Counter
from collections.abc import Sequence
from itertools import islice, starmap

import numpy as np

from ga.clock import poll, thread_clock
from ga.stow.balancing import Balancer
from ga.stow.filler import NO_MOVES, Filler, Load, moves_in
from ga.stow.filling import replay
from ga.stow.grouping import Grouper
from ga.stow.keys import Preferences
from ga.stow.shapes import boxes_of
from ga.stow.state import PLACED
from ga.stow.towers import in_towers
from instances.core.arrays import Wholes
from instances.stow.arrays import arrays_of
from instances.stow.records import Placement, Plan
from instances.stow.rules import Stow

KINDS_TRIED = 6
"""The maximum number of kinds of truck that are filled on trial before one is chosen."""


class Decoder(Filler):
    def __init__(self, stow: Stow, joined: bool = False) -> None:
        super().__init__(stow, joined)
        tied = stow.groups or (stow.maximise and stow.required)
        self._grouper = Grouper(self) if tied else None
        self._balancer = Balancer(self) if stow.balanced else None

    def feasible(self, loads: Sequence[Load], whole: bool = False) -> tuple[list[Load], Wholes]:
        """Drop the block placements that break a rule or, with `whole`, their entire truckloads.
        Returns the remaining loads, and each item's number of boxes still to load."""
        hold, kept, fleet = self._root, [], list(self.count)
        hold.left[:] = self._unfixed
        for kind, moves, _ in (*loads, *(Load(kind, NO_MOVES) for kind in self._fixed)):
            if 0 <= kind < len(fleet) and fleet[kind]:
                before, least = hold.left.copy(), max(1, len(moves) if whole else 0)
                if kind in self._fixed:  # the load's own copies of these overlap, and are dropped
                    hold.left[:] += self.boxes(self._fixed[kind])
                    moves = np.concatenate([self._fixed[kind], moves])
                truck = self.trucks[kind]
                replay(self.blocks, self.plain.taste, hold, self._scratch, truck, moves, False)
                if (count := int(hold.tally[PLACED])) < least:
                    hold.left[:] = before
                    continue
                kept.append(Load(kind, moves if count == len(moves) else moves_in(hold), count))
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
        for at, load in enumerate(done):
            if (left.any() or not self.sound(load)) and not self.in_a_hurry():
                done[at], left = self.filled(load, left, likes, effort)
        done = [load for load in done if len(load.moves)]
        used = np.bincount([load.kind for load in done], minlength=len(self.cost))
        fleet = np.array(self.count) - used
        while left.any() and (kind := self._next_kind(left, fleet, likes)) is not None:
            load, rest = self.filled(Load(kind, NO_MOVES), left, likes, effort)
            if self.in_a_hurry():
                return done + self._hurried(load, left, fleet, likes)
            if not (aboard := left - rest).any():  # no group fits, or nothing can be balanced
                fleet[kind] = 0
                continue
            copies = int(min(fleet[kind], (left[aboard > 0] // aboard[aboard > 0]).min()))
            done += [load] * copies
            left, fleet[kind] = left - copies * aboard, fleet[kind] - copies
            if poll():
                effort = 0
        return done

    def _hurried(self, begun: Load, left: Wholes, fleet: Wholes, likes: Preferences) -> list[Load]:
        """Load the boxes `left` in simple towers, or return the load `begun` if it is better.
        Towers know no groups, conflicts or axles."""
        if self._grouper or self._balancer or self.stow.conflicts:
            return [begun] if len(begun.moves) else []
        towers = list(starmap(Load, in_towers(self.blocks, self.trucks, left, fleet, likes.kinds)))
        blocks = np.concatenate([NO_MOVES, *(load.moves for load in towers)])[:, 0]
        gain = likes.taste.gain
        return [begun] if gain[begun.moves[:, 0]].sum() > gain[blocks].sum() else towers

    def filled(
        self, load: Load, left: Wholes, likes: Preferences, effort: float
    ) -> tuple[Load, Wholes]:
        """Add boxes from `left` to a feasible load, and make it `sound` if that can be done, by
        moving or unloading any but fixed boxes. Returns the new load and the boxes left."""
        grouper, balancer = self._grouper, self._balancer
        new, rest = (grouper or self).packed(load, left, likes, effort)
        if not (balancer and balancer.excess(new)):
            return new, rest
        everything = rest + self.boxes(new.moves)
        tidy = grouper.without_split if grouper else lambda fewer: fewer
        new = self.standing(balancer.balanced(new, likes, effort, tidy))
        better = self.gain(load, likes) > self.gain(new, likes) or not self.sound(new)
        if better and self.sound(load):
            new = load._replace(kept=len(load.moves))
        if (
            offer := (everything - self.boxes(new.moves)) * (grouper.loose if grouper else 1)
        ).any():
            strict = likes._replace(taste=likes.taste._replace(strict=True))
            new = self.packed(new, offer, strict, effort / 4)[0]._replace(kept=new.kept)
        return new, everything - self.boxes(new.moves)

    def sound(self, load: Load) -> bool:
        """Whether a feasible load also keeps the rules on a whole truck: groups, axles, balance."""
        if self._grouper and self._grouper.split(load).any():
            return False
        return not (self._balancer and self._balancer.excess(load))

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
        pinned = {kind: truck for truck, kind in self.pinned.items()}
        for kind, moves, _ in loads:
            truck = pinned.get(kind) or (kind, self._next_number(kind, used[kind]))
            used[kind] += 1
            for block, *corner in moves.tolist():
                for item, at, edges in boxes_of(self.shapes, block, corner):
                    plan.append(Placement(*truck, item, measured(at), measured(edges)))
        return plan

    def _next_number(self, kind: int, used: int) -> int:
        """The number of the next truck without pins, after `used` such trucks of this kind."""
        return self.stow.number_of(kind, len(self.stow.pinned_numbers[kind]) + used + 1)
