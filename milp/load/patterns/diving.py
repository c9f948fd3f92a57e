"""Plans from the linear program: fix a pattern that it uses, solve what is left, and repeat.

A pattern that takes the LP's cost past the target is taken back, and barred for the rest of that
dive (Sadykov, Vanderbeck, Pessoa, Tahiri and Uchoa 2019).
"""

import random
from collections import Counter
from collections.abc import Sequence

import numpy as np

from milp.load.patterns.demand import Loading, Pattern
from milp.load.patterns.master import Master

TRIES = 4
"""Patterns tried at one depth, before the dive gives up."""
NEARLY = 1e-6

Fixed = list[tuple[Pattern, int]]


class Diver:
    def __init__(self, master: Master, seed: int) -> None:
        self._master, self._demand, self._rng = master, master.demand, random.Random(seed)
        self._path: Fixed = []
        """What the last dive fixed. The next keeps a part of it."""
        self._dives = 0

    def dive(self, fleet: Sequence[int], target: float, deadline: float) -> Loading | None:
        """A loading on at most these trucks that may cost `target` or less, if one is found."""
        share = self._rng.random() if self._dives % 8 else 0
        path = [step for step in self._path if self._rng.random() < share]
        noise = 0.5 * self._rng.random() if self._dives else 0.0
        self._dives += 1
        barred: list[Pattern] = []
        while not self._fits(path, barred, fleet, target, deadline):
            if not path:
                return None
            path = path[: len(path) // 2]
        self._path = path
        while options := self._options(noise):
            for step in options[:TRIES]:
                if self._fits(path + step, barred, fleet, target, deadline):
                    path += step
                    break
                barred += [step[0][0]] * (len(step) == 1)
            else:
                return None
        return sum((Counter({pattern: trucks}) for pattern, trucks in path), Counter())

    def _options(self, noise: float) -> list[Fixed]:
        """What to fix next, the best first: all whole trucks of the solution, or a single truck."""
        master = self._master
        used = [
            (master.patterns[at], float(master.amounts[at]))
            for at in np.flatnonzero(master.amounts > NEARLY).tolist()
        ]
        whole = [
            (pattern, int(amount + NEARLY)) for pattern, amount in used if amount + NEARLY >= 1
        ]
        used.sort(key=lambda pair: -pair[1] - noise * self._rng.random())
        return [whole] * bool(whole) + [[(pattern, 1)] for pattern, _ in used]

    def _fits(
        self, path: Fixed, barred: list[Pattern], fleet: Sequence[int], target: float, end: float
    ) -> bool:
        """Solve what the path leaves. Returns whether the total cost stays within the target."""
        master, demand = self._master, self._demand
        left, trucks = np.array(demand.units, np.int64), list(fleet)
        for (kind, pieces), count in path:
            trucks[kind] -= count
            target -= demand.cost[kind] * count
            for row, units in pieces:
                left[row] = max(0, int(left[row]) - units * count)
        if min(trucks) < 0:
            return False
        master.restrict(left, trucks, barred)
        target += NEARLY * master.unit
        if any(prices.bound(demand, trucks) > target for prices in master.generate(end)):
            return False
        return master.cost <= target and master.cost < float("inf")
