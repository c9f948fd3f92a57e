"""Goal `trucks`: of equally cheap plans, find one whose trucks have less volume.

The boxes of one truck, or of two, move to one or two other trucks that cost the same and are
smaller. The search runs in rounds. Each round tries the exchanges that came closest so far, with
new random keys and a wider beam. Its work is counted, not timed, so that it is repeatable.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import combinations, combinations_with_replacement, count, takewhile
from typing import Any, Literal, NamedTuple

import numpy as np

from ga.clock import poll
from ga.stow.decoder import Decoder
from ga.stow.filler import NO_MOVES, Load
from ga.stow.keys import TOP, Preferences
from ga.stow.layers import Layers
from instances.core.arrays import Wholes
from instances.core.numbers import Steps
from instances.limits.rules import base_of
from instances.stow.arrays import arrays_of
from instances.stow.records import Plan, by_truck, volume
from instances.stow.rules import Stow

WORK = 120_000
"""The work of one search, in about the time of placing one block."""
OVERHEAD = 25
"""The work of starting to fill a truck."""
SMALL_LOAD = 25
"""Beyond this many boxes, the work of placing a block grows with their number."""
ROUNDS = 24
FIRST_EFFORT, GROWTH, MOST_EFFORT = 300, 1.5, 8_000
"""The beam search's effort in the second round, its growth with each round, and its maximum."""
FIRST_TRIED, LEAST_TRIED = 24, 3
"""The exchanges that the second round tries for some trucks. Later ones try ever fewer."""
NODES = {1: 200, 5: 3_000}
"""The rounds that run the exact search, with its node limit in each."""
PAIRED = 6
"""Only so many of the emptiest trucks are unloaded in pairs."""
MOST_JOINED = 200
"""With more boxes than this, joined blocks take too long to make."""

Kinds = tuple[int, ...]
Truck = tuple[int, int]
"""Its kind and its number."""


class Proofs(NamedTuple):
    """What exact methods can say about some boxes, given by item, in one kind of truck."""

    may_fit: Callable[[Stow, int, Wholes], bool]
    place: Callable[[Stow, int, Wholes, int], Plan | Literal[False] | None]


def downsized(instance: Any, plan: Plan, proofs: Proofs) -> Plan:
    """A valid plan on trucks of no more volume, at no more cost. The instance may have limits.
    A truck that has a pin, or a box in its place of the old plan, stays as it is."""
    stow: Stow = base_of(instance)
    if stow.maximise or len({volume(truck.edges) for truck in stow.trucks}) < 2:
        return plan
    search = _Downsizer(instance, plan, proofs)
    search.run()
    return search.plan() if search.exchanges else plan


class _Downsizer:
    def __init__(self, instance: Any, plan: Plan, proofs: Proofs) -> None:
        self._instance, self._proofs = instance, proofs
        self._stow: Stow = base_of(instance)
        self._arrays, trucks = arrays_of(self._stow), self._stow.trucks
        self._box_volume = np.array(self._arrays.volume, float)
        self._volume = Steps.of([volume(truck.edges) for truck in trucks]).counts
        self._cost = Steps.of([truck.cost for truck in trucks]).counts
        self._trucks: dict[Truck, Plan] = dict(by_truck(plan))
        self._spare = Counter(dict(enumerate(self._arrays.count)))
        self._spare.subtract(kind for kind, _ in self._trucks)
        settled = {*self._stow.pins, *self._stow.old}
        free = (each for each in self._trucks.items() if settled.isdisjoint(each[1]))
        self._fills = {truck: self._fill_rate(boxes) for truck, boxes in free}
        """The fill rate of each truck that may change."""
        self._round, self._work, self.exchanges = 0, 0.0, 0
        self._likes: dict[int, Preferences] = {}
        self._missed: dict[tuple[Kinds, bytes], float] = {}
        """For kinds of truck and boxes: the least volume left over so far, or inf if hopeless."""
        self._filled: dict[tuple[int, bytes], tuple[Load, Wholes]] = {}
        """This round's loads, by kind of truck and boxes on offer."""

    @cached_property
    def _by_cost(self) -> dict[int, list[tuple[int, Kinds]]]:
        """Every choice of one truck or two, with its volume, smallest first."""
        kinds = [kind for kind, count in enumerate(self._arrays.count) if count]
        kinds.sort(key=self._volume.__getitem__, reverse=True)
        choices = defaultdict(list)
        for each in (*zip(kinds), *combinations_with_replacement(kinds, 2)):
            choices[_total(self._cost, each)].append((_total(self._volume, each), each))
        return {cost: sorted(each) for cost, each in choices.items()}

    def run(self) -> None:
        unloadings = takewhile(lambda _: not poll(), self._unloadings())
        if not any(any(self._choices(trucks, self._aboard(trucks))) for trucks in unloadings):
            return
        self._decoder = Decoder(self._stow, joined=self._arrays.units <= MOST_JOINED)
        self._layers = Layers(self._decoder)
        while self._round < ROUNDS:
            hopeful = False
            for trucks in self._unloadings():
                if poll() or self._spent(trucks):
                    return
                hopeful |= self._exchange(trucks)
            if not hopeful:
                return
            self._round += 1
            self._filled.clear()

    def _spent(self, trucks: Sequence[Truck]) -> bool:
        """Whether the work is used up. However many trucks there are, each gets a first round."""
        return self._work > WORK and (self._round > 0 or len(trucks) > 1)

    def plan(self) -> Plan:
        """The plan, with the gaps in the trucks' numbers closed unless a limit tells them apart."""
        numbered = self._instance is not self._stow and self._instance.limits.numbered
        trucks = {k: boxes for k, boxes in self._trucks.items() if numbered or k not in self._fills}
        last = Counter[int]()
        for kind, number in sorted(self._trucks.keys() - trucks.keys()):
            _, last[kind] = _add(trucks, self._trucks[kind, number], last[kind])
        return [box for truck in sorted(trucks) for box in trucks[truck]]

    def _unloadings(self) -> Iterator[Sequence[Truck]]:
        """Each truck that may change, emptiest first, and then pairs of the emptiest."""
        yield from zip(self._emptiest_first())
        for pair in combinations(self._emptiest_first()[:PAIRED], 2):
            if all(truck in self._trucks for truck in pair):
                yield pair

    def _emptiest_first(self) -> list[Truck]:
        return sorted(self._fills, key=self._fills.__getitem__)

    def _fill_rate(self, boxes: Plan) -> float:
        kind = boxes[0].truck
        return sum(self._arrays.volume[box.item] for box in boxes) / volume(self._arrays.room[kind])

    def _aboard(self, trucks: Sequence[Truck]) -> Wholes:
        items = [box.item for truck in trucks for box in self._trucks[truck]]
        return np.bincount(items, minlength=len(self._stow.items))

    def _exchange(self, trucks: Sequence[Truck]) -> bool:
        """Move the boxes of some trucks to the smallest others that are found to hold them.
        Returns whether there was any exchange to try."""
        boxes = self._aboard(trucks)
        choices, key = [*self._choices(trucks, boxes)], boxes.tobytes()
        if self._round:
            tried = max(LEAST_TRIED, FIRST_TRIED // self._round)
            closest = sorted(choices, key=lambda kinds: self._missed.get((kinds, key), 0))
            choices = [kinds for kinds in choices if kinds in closest[:tried]]
        for kinds in choices:
            if poll() or self._spent(trucks):
                break
            if any(self._replace(trucks, new) for new in self._attempts(kinds, boxes)):
                break
        return bool(choices)

    def _choices(self, trucks: Sequence[Truck], boxes: Wholes) -> Iterator[Kinds]:
        """The smaller trucks at the cost of these that are free and may hold the boxes."""
        own = [kind for kind, _ in trucks]
        arrays, key, present = self._arrays, boxes.tobytes(), _total(self._volume, own)
        needed, taken = self._box_volume @ boxes * (1 - 1e-9), arrays.taken[:, boxes > 0]
        for size, kinds in self._by_cost[_total(self._cost, own)]:
            if size >= present:
                break
            self._work += 1
            if (
                sum(volume(arrays.room[kind]) for kind in kinds) >= needed
                and self._missed.get((kinds, key), 0) < math.inf
                and all(kinds.count(kind) <= self._spare[kind] + own.count(kind) for kind in kinds)
                and (taken[kinds[0]] | taken[kinds[-1]]).all()
            ):
                yield kinds

    def _attempts(self, kinds: Kinds, boxes: Wholes) -> Iterator[list[Plan]]:
        """Yield ways to place all the boxes, as a plan for each truck. Notes what is left over."""
        key, alone = (kinds, boxes.tobytes()), len(kinds) == 1
        untried = key not in self._missed
        if alone and untried and not self._proofs.may_fit(self._stow, kinds[0], boxes):
            self._missed[key] = math.inf
            return
        loads, left = [], boxes
        for kind in kinds[:: -1 if self._round % 2 else 1]:
            load, left = self._fill(kind, left)
            loads.append(load)
        missed = float(self._box_volume @ left)
        if not left.any():
            yield [self._decoder.plan([load]) for load in loads]
            missed = float(self._box_volume @ boxes)  # a rule refused it, and may well again
        self._missed[key] = min(missed, self._missed.get(key, math.inf))
        if alone and (nodes := NODES.get(self._round)):
            self._work += nodes
            if places := self._proofs.place(self._stow, kinds[0], boxes, nodes):
                yield [places]
            elif places is False:
                self._missed[key] = math.inf

    def _preferences(self) -> Preferences:
        """This round's priorities: the decoder's plain ones at first, and then random ones."""
        if self._round < 2:
            return self._decoder.plain
        if self._round not in self._likes:
            keys, rng = self._decoder.keys, np.random.default_rng(self._round)
            chosen = keys.neutral + rng.normal(0, TOP / 8, len(keys.neutral)).astype(np.int64)
            chosen[: keys.items.start] = rng.integers(0, TOP + 1, keys.items.start)
            self._likes[self._round] = keys.preferences(chosen)
        return self._likes[self._round]

    def _fill(self, kind: int, boxes: Wholes) -> tuple[Load, Wholes]:
        if (key := (kind, boxes.tobytes())) not in self._filled:
            effort = self._round and min(MOST_EFFORT, FIRST_EFFORT * GROWTH ** (self._round - 1))
            tries = [self._decoder.filled(Load(kind, NO_MOVES), boxes, self._preferences(), effort)]
            if not self._round and tries[0][1].any():
                tries += self._layers.loads(kind, boxes)
            self._filled[key] = min(tries, key=lambda each: self._box_volume @ each[1])
            placed = effort + sum(OVERHEAD + len(load.moves) for load, _ in tries)
            self._work += placed * max(1, boxes.sum() / SMALL_LOAD)
        return self._filled[key]

    def _replace(self, trucks: Sequence[Truck], plans: Sequence[Plan]) -> bool:
        """Put new trucks in the place of some, if the rules pass that."""
        stow, after = self._stow, dict(self._trucks)
        old = [box for truck in trucks for box in after.pop(truck)]
        added = [_add(after, boxes) for boxes in plans if boxes]
        new = [box for truck in added for box in after[truck]]
        if self._instance is stow:
            # Checking these trucks is enough. Old and new both lack the other trucks' boxes.
            valid = {v.rule for v in stow.violations(new)} <= {v.rule for v in stow.violations(old)}
        else:
            new = [box for boxes in after.values() for box in boxes]
            valid = self._instance.check(new).valid
        self._work += OVERHEAD * len(new)
        if valid:
            self._trucks, self.exchanges = after, self.exchanges + 1
            self._spare.update(kind for kind, _ in trucks)
            self._spare.subtract(kind for kind, _ in added)
            for truck in trucks:
                del self._fills[truck]
            self._fills |= {truck: self._fill_rate(after[truck]) for truck in added}
        return valid


def _add(trucks: dict[Truck, Plan], boxes: Plan, above: int = 0) -> Truck:
    """Add one truck's boxes under the lowest free number of its kind `above` a given one."""
    kind = boxes[0].truck
    number = next(n for n in count(above + 1) if (kind, n) not in trucks)
    trucks[kind, number] = [box._replace(number=number) for box in boxes]
    return kind, number


def _total(amounts: Sequence[int], kinds: Sequence[int]) -> int:
    return sum(amounts[kind] for kind in kinds)
