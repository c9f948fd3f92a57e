"""The encoding that both GAs share: each gene is the units sent of one product to one store."""

import numpy as np

from ga.individual import Chromosome, Fitness, Individual, genes_of
from ga.replenish.counting import measure
from instances.core.arrays import Wholes
from instances.replenish.arrays import arrays_of
from instances.replenish.records import Shipments
from instances.replenish.rules import Week


class UnitsSent:
    """Encoding, decoding and scoring: the base class of both sets of operators."""

    fitness: type[Fitness]

    def __init__(self, week: Week) -> None:
        self.arrays = arrays_of(week)
        self.blank = np.zeros(len(week.needs), np.int64)
        least = Shipments(self.arrays.pairs.least)
        # The kernels cannot tell if the minimum shipments already break a limit, because the arrays
        # raise each upper bound to at least the minimum. So check that here, by the exact rules.
        self._needs_within_limits = not any(week.broken_limits(least, week.tally(least)))

    def genes(self, individual: Chromosome) -> Wholes:
        return genes_of(individual, self.blank)

    def score(self, individual: Chromosome) -> tuple[bool, float, float]:
        """Returns whether the plan is valid, its cost with any penalty, and the stock left in the
        warehouse, in fractional boxes."""
        within, over, cost, leftover = measure(self.genes(individual), self.arrays)
        valid = self._needs_within_limits and within and (self.arrays.soft_capacity or not over)
        return valid, cost + over * self.arrays.penalty, leftover

    def objective(self, individual: Chromosome) -> float | None:
        valid, cost, _ = self.score(individual)
        return cost if valid else None

    def encode(self, plan: Shipments) -> Individual:
        return Individual(plan.units.astype(np.int64), self.fitness)

    def decode(self, individual: Chromosome) -> Shipments:
        return Shipments(self.genes(individual).copy())
