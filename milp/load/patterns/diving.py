"""A diving heuristic: fix a pattern of the LP solution, solve the residual LP, and repeat.

If fixing a pattern raises the LP's cost above the target, the pattern is released and becomes tabu
for the rest of that dive (Sadykov, Vanderbeck, Pessoa, Tahiri and Uchoa 2019).
"""

import random
from collections import Counter
from collections.abc import Sequence

import numpy as np

from milp.load.patterns.demand import Loading, Pattern
from milp.load.patterns.master import Master

TRIES = 4
"""How many choices the dive tries at one depth before it gives up."""
NEARLY = 1e-6

Fixed = list[tuple[Pattern, int]]


class Diver:
    def __init__(self, master: Master, seed: int) -> None:
        self._master, self._demand, self._rng = master, master.demand, random.Random(seed)
        self._path: Fixed = []
        """The patterns that the last dive fixed. The next dive starts from a random subset."""
        self._dives = 0

    def dive(self, fleet: Sequence[int], target: float, deadline: float) -> Loading | None:
        """Look for patterns that cover the demand with `fleet`, at a cost of `target` or less."""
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
                if len(step) == 1:
                    barred += [pattern for pattern, _ in step]
            else:
                return None
        return sum((Counter({pattern: trucks}) for pattern, trucks in path), Counter())

    def _options(self, noise: float) -> list[Fixed]:
        """The choices of what to fix next: the LP solution rounded down, then single patterns."""
        master = self._master
        used = [
            (master.patterns[at], float(master.amounts[at]))
            for at in np.flatnonzero(master.amounts > NEARLY).tolist()
        ]
        whole = [(pattern, trucks) for pattern, amount in used if (trucks := int(amount + NEARLY))]
        used.sort(key=lambda pair: -pair[1] - noise * self._rng.random())
        singles = [[(pattern, 1)] for pattern, _ in used]
        return [whole, *singles] if whole else singles

    def _fits(
        self, path: Fixed, barred: list[Pattern], fleet: Sequence[int], target: float, end: float
    ) -> bool:
        """Solve the residual LP after fixing `path`. True if the total cost is within `target`."""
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
