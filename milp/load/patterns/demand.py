"""An instance as a cutting-stock problem: one demand row for each set of identical units."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from instances.core.arrays import once_each
from instances.core.numbers import Exact
from instances.load.arrays import arrays_of
from instances.load.plans import Plan
from instances.load.rules import Load


class Pattern(NamedTuple):
    kind: int
    pieces: tuple[tuple[int, int], ...]
    """Pairs of (demand row, units on the truck), sorted by row."""


Loading = Mapping[Pattern, int]
"""How many trucks carry each pattern. Together they may cover more than a row's demand."""


class Demand:
    """The cutting-stock data, sorted by falling item size. Costs are multiples of `Load.step`.

    Cost is minimised. Under goal `value`, trucks are free and the cost is the value left behind.
    """

    def __init__(self, load: Load) -> None:
        arrays = self._arrays = arrays_of(load)
        rounded, kin = arrays.rounded, arrays.kinship.kin.tolist()
        self.maximise, self._step = load.maximise, load.step
        self.count = list(arrays.count)
        """The number of trucks of each kind. `cost` and `capacity` are also indexed by kind."""
        self.cost = [0 if load.maximise else truck.cost // load.step for truck in load.trucks]
        self.capacity = rounded.capacity
        alike = defaultdict(list)
        for item, size in enumerate(map(tuple, rounded.size.tolist())):
            if arrays.limit[item]:
                loss = None if arrays.needed[item] else arrays.value[item]
                alike[size, kin[item], loss].append(item)
        largest = np.maximum(self.capacity.max(axis=0, initial=0), 1).tolist()
        keys = sorted(alike, key=lambda key: -sum(s / c for s, c in zip(key[0], largest)))
        self._items = [alike[key] for key in keys]
        self._row = {item: row for row, items in enumerate(self._items) for item in items}
        self.size = np.array([key[0] for key in keys], np.int64).reshape(-1, len(load.sizes))
        self.kin, self.clash = np.array([key[1] for key in keys], np.int64), arrays.kinship.clash
        self.loss: list[int | None] = [key[2] for key in keys]
        """For each demand row, the cost of leaving one unit behind; None if all must be loaded."""
        self.units = [sum(arrays.limit[item] for item in items) for items in self._items]
        self.all_value = sum(n * v for n, v in zip(arrays.limit, arrays.value))

    def objective(self, cost: int) -> Exact:
        return (self.all_value - cost if self.maximise else cost) * self._step

    def cost_of(self, objective: Exact) -> int:
        steps = int(objective // self._step)
        return self.all_value - steps if self.maximise else steps

    def loading(self, plan: Plan) -> Counter[Pattern]:
        trucks: dict[int, Counter[int]] = defaultdict(Counter)
        for slot, item, units in self._arrays.fleet.slots(plan):
            if item in self._row:
                trucks[slot][self._row[item]] += units
        kinds = self._arrays.fleet.kind
        return Counter(Pattern(int(kinds[s]), tuple(sorted(t.items()))) for s, t in trucks.items())

    def plan(self, loading: Loading) -> Plan:
        """Convert patterns to a plan, filling them with each row's items until those run out."""
        limit, fleet = list(self._arrays.limit), self._arrays.fleet
        waiting = [items[::-1] for items in self._items]
        rows, next_slot = [], fleet.first.tolist()
        for (kind, pieces), trucks in loading.items():
            for slot in range(next_slot[kind], next_slot[kind] + trucks):
                for row, room in pieces:
                    while room and waiting[row]:
                        item = waiting[row][-1]
                        units = min(room, limit[item])
                        rows.append((slot, item, units))
                        room, limit[item] = room - units, limit[item] - units
                        if not limit[item]:
                            waiting[row].pop()
            next_slot[kind] += trucks
        return fleet.plan_of_rows(rows)


@once_each
def demand_of(load: Load) -> Demand:
    return Demand(load)
