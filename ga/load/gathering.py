"""Post-processing: rearrange a plan's units so that fewer items are split between trucks."""

import random
from collections import Counter, defaultdict
from collections.abc import Iterator

from ga.clock import poll
from instances.load.arrays import arrays_of
from instances.load.plans import Plan
from instances.load.rules import Load

MOST_PROBES = 60_000
"""The budget of checks that an item fits on a truck. Using all of it takes about 0.1 seconds."""
NODES = 150
"""The node limit of the search that reloads one set of trucks."""
MOST_TRUCKS = 8
MOST_ITEMS = 200
"""The maximum numbers of trucks and of items that are repacked together."""
TRIES = 40
"""The maximum number of attempts to bring all units of a split item onto one truck."""

Loads = dict[int, dict[int, int]]
"""For each truck, by its slot number: the units of each item on board."""


def gather_split_items(load: Load, plan: Plan) -> Plan:
    """Reduce the number of split items, by repacking each one's trucks along with a few others."""
    if len({row.item for row in plan}) == len(plan):
        return plan
    gatherer = _Gatherer(load, plan)
    if not gatherer.run():
        return plan
    rows = [(slot, *pair) for slot, aboard in gatherer.loads.items() for pair in aboard.items()]
    return arrays_of(load).fleet.plan_of_rows(rows)


class _Gatherer:
    def __init__(self, load: Load, plan: Plan) -> None:
        self._arrays = arrays = arrays_of(load)
        self._kind, self._kin = arrays.fleet.kind.tolist(), arrays.kinship.kin.tolist()
        self._largest = [max(1, *capacities) for capacities in arrays.capacity]
        self._rng, self._probes, self._nodes = random.Random(0), MOST_PROBES, 0
        self.loads: Loads = defaultdict(dict)
        self._places: dict[int, set[int]] = defaultdict(set)
        self._room: dict[int, list[int]] = {}
        for slot, item, units in arrays.fleet.slots(plan):
            self.loads[slot][item] = units
            self._places[item].add(slot)
        # Under goal `value` trucks cost nothing, so the empty ones may be used too.
        self._slots = list(range(len(self._kind)) if load.maximise else self.loads)

    def run(self) -> bool:
        """Try to bring each split item onto one truck. Returns whether any truck was reloaded."""
        waiting, changed = list(self._places), False
        for _ in range(TRIES):
            waiting = [item for item in waiting if 1 < len(self._places[item]) <= MOST_TRUCKS]
            for item in waiting:
                if self._probes <= 0 or poll():
                    return changed
                if 1 < len(own := self._places[item]) <= MOST_TRUCKS:
                    extra = self._rng.randint(0, min(len(self._slots), MOST_TRUCKS // 2))
                    changed |= self._reload(sorted(own.union(self._rng.sample(self._slots, extra))))
            waiting = list(self._places) if changed else waiting
        return changed

    def _reload(self, slots: list[int]) -> bool:
        units = sum((Counter(self.loads[slot]) for slot in slots), Counter[int]())
        self._probes -= len(units)
        if len(units) > MOST_ITEMS:
            return False
        # Items that are also on other trucks stay split anyway, so they are packed last.
        shared = [item for item in units if not self._places[item].issubset(slots)]
        items = [item for item in units if item not in shared]
        items.sort(key=lambda item: -units[item] * self._share(item) * self._rng.uniform(1, 1.3))
        splits = sum(len(self._places[item]) > 1 for item in items)
        loads: Loads = {slot: {} for slot in slots}
        self._room = {s: [each[self._kind[s]] for each in self._arrays.capacity] for s in slots}
        self._nodes = NODES + len(items)
        if not self._place(loads, units, items, shared, splits - 1):
            return False
        for item in units:
            own = {slot for slot in slots if item in loads[slot]}
            self._places[item] = self._places[item].difference(slots) | own
        self.loads.update(loads)
        return True

    def _place(
        self, loads: Loads, units: Counter[int], items: list[int], split: list[int], splits: int
    ) -> bool:
        """Pack `items` by depth-first search, splitting at most `splits` of them. True if done."""
        self._nodes -= 1
        if self._nodes < 0:
            return False
        if not items:
            return self._spread(loads, units, split)
        item, rest = items[0], items[1:]
        for slot in self._holding(loads, item, units[item]):
            self._put(loads, slot, item, units[item])
            if self._place(loads, units, rest, split, splits):
                return True
            self._put(loads, slot, item, -units[item])
            if self._nodes < 0:
                return False
        may_split = splits > 0 and units[item] > 1
        return may_split and self._place(loads, units, rest, [*split, item], splits - 1)

    def _holding(self, loads: Loads, item: int, units: int) -> Iterator[int]:
        """Yield the trucks that can take all `units`, fullest first. Skip duplicate empty ones."""
        empty = set()
        for slot in sorted(loads, key=self._room.__getitem__):
            if not loads[slot]:
                if self._kind[slot] in empty:
                    continue
                empty.add(self._kind[slot])
            if self._takes(loads, slot, item, units) == units:
                yield slot

    def _spread(self, loads: Loads, units: Counter[int], items: list[int]) -> bool:
        """Spread the items over the trucks, largest first. If one does not fit, undo them all."""
        done = []
        for item in sorted(items, key=self._share, reverse=True):
            left = units[item]
            takes = {slot: self._takes(loads, slot, item, left) for slot in loads}
            for slot in sorted(takes, key=takes.__getitem__, reverse=True):
                if taken := min(left, takes[slot]):
                    self._put(loads, slot, item, taken)
                    done.append((slot, item, -taken))
                    left -= taken
            if left:
                for undone in done:
                    self._put(loads, *undone)
                return False
        return True

    def _share(self, item: int) -> float:
        return max(size[item] / most for size, most in zip(self._arrays.size, self._largest))

    def _takes(self, loads: Loads, slot: int, item: int, units: int) -> int:
        self._probes -= 1
        kin, clashes = self._kin[item], self._arrays.kinship.clashes
        if kin and any(clashes(kin, self._kin[other]) for other in loads[slot]):
            return 0
        for size, room in zip(self._arrays.size, self._room[slot]):
            units = min(units, room // size[item]) if size[item] else units
        return units

    def _put(self, loads: Loads, slot: int, item: int, units: int) -> None:
        if units > 0:
            loads[slot][item] = units
        else:
            del loads[slot][item]
        for d, size in enumerate(self._arrays.size):
            self._room[slot][d] -= units * size[item]
