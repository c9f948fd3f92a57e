"""NSGA-II on two objectives that the paper adds together: weighted units short, and late days."""

import dataclasses
import random
from typing import ClassVar

import numpy as np
from deap import base, tools

from ga.allocate.lots.operators import LotOperators
from ga.allocate.lots.prices import relax
from ga.allocate.memetic import OrderEncoding, flip_some
from ga.allocate.prices import find_prices
from ga.allocate.repair import drop_and_add, repair_arrays_of
from ga.individual import Chromosome, Fitness, Individual
from ga.rng import next_seed
from ga.run import Run
from ga.schemes import children_of
from ga.toolbox import toolbox_of
from instances.allocate.arrays import arrays_of
from instances.allocate.rules import OrderBook
from instances.core.fields import Field, parse_options

PARAMETERS = (
    Field("population", "whole", "individuals", default=100, low=4, high=10_000),
    Field("mutations", "whole", "the most orders flipped in a child", default=3, high=10_000),
)
LATE_WEIGHTS = 12
"""The number of lateness weights for the repair. Each targets one part of the Pareto front."""


class ShortAndLate(Fitness):
    weights: ClassVar[tuple[float, ...]] = (-1.0, -1.0)


def nsga2_toolbox(book: OrderBook, **parameters: object) -> base.Toolbox:
    """DEAP's NSGA-II (Deb et al. 2002) on the memetic GA's genes."""
    chosen = parse_options(PARAMETERS, parameters)
    kind = _BiObjectiveOperators if book.is_plain else _BiObjectiveLotOperators
    toolbox = toolbox_of(kind(book, chosen["mutations"]), book, chosen, PARAMETERS)
    toolbox.register("select", _crowded_tournament)
    toolbox.register("survive", tools.selNSGA2, nd="log")
    toolbox.register("breed", _breed)
    return toolbox


def _crowded_tournament(individuals: list[Chromosome], k: int) -> list[Chromosome]:
    tools.emo.assignCrowdingDist(individuals)
    parents: list[Chromosome] = []
    count = len(individuals) // 4 * 4  # selTournamentDCD needs a multiple of 4
    while len(parents) < k:
        parents += tools.selTournamentDCD(random.sample(individuals, count), count)
    return parents[:k]


def _breed(run: Run) -> list[Chromosome]:
    """One NSGA-II generation. Individuals that duplicate a fitness only fill spare places."""
    size = len(run.population)
    pool = [*run.population, *children_of(run, size)]
    distinct = list({one.fitness.wvalues: one for one in pool}.values())
    return (run.toolbox.survive(distinct, size) + pool)[:size]


class _BiObjectiveLotOperators(LotOperators):
    """NSGA-II's operators for stock in lots. Simulated annealing improves half the children."""

    fitness = ShortAndLate

    def __init__(self, book: OrderBook, mutations: int) -> None:
        book = dataclasses.replace(book, objective="shortfall")
        super().__init__(book, book, relax(book, 1.0).choices, mutations)
        late = self.net.late[self.net.late > 0]
        self._balanced = self.worth / late.mean() if len(late) else 1.0

    def improve(self, individual: Chromosome) -> Chromosome:
        if random.random() < 0.5:
            return individual
        weight = self._balanced * 10 ** random.uniform(-2, 2)
        return self.anneal_regions(individual, self.net._replace(late_weight=weight), 1, effort=1)

    def evaluate(self, individual: Chromosome) -> tuple[float, float]:
        short, days = self.book.trade_off(self.decode(self.repair(individual)))
        return float(short), days


class _BiObjectiveOperators(OrderEncoding):
    fitness = ShortAndLate

    def __init__(self, book: OrderBook, mutations: int) -> None:
        book = dataclasses.replace(book, objective="shortfall")
        arrays = arrays_of(book)
        late = arrays.ties.late[arrays.ties.late > 0]
        balanced = (
            (arrays.lines.weight * arrays.lines.most).mean() / late.mean() if len(late) else 1.0
        )
        weights = [0.0, *(balanced * np.geomspace(0.02, 100, LATE_WEIGHTS - 1)).tolist()]
        super().__init__(book, find_prices(arrays, 0.0))
        self._repairs = [
            repair_arrays_of(arrays, weight, find_prices(arrays, weight)) for weight in weights
        ]
        self._mutations = mutations

    def individual(self) -> Chromosome:
        one = Individual(self.blank, self.fitness)
        drop_and_add(one.genes, random.choice(self._repairs), True)
        return self.mutate(one)[0]

    def mate(self, first: Chromosome, second: Chromosome) -> tuple[Chromosome, Chromosome]:
        ours, theirs = self.genes(first), self.genes(second)
        swap = np.random.random(len(ours)) < 0.5
        ours[swap], theirs[swap] = theirs[swap], ours[swap]
        return first, second

    def mutate(self, individual: Chromosome) -> tuple[Chromosome]:
        flip_some(self.genes(individual), self._mutations, next_seed())
        return (individual,)

    def repair(self, individual: Chromosome) -> Chromosome:
        """Repair with a random weight on lateness. Half the children skip the greedy add phase, as
        it optimises a weighted sum, and so reaches only the Pareto front's supported points."""
        drop_and_add(self.genes(individual), random.choice(self._repairs), random.random() < 0.5)
        return individual

    def evaluate(self, individual: Chromosome) -> tuple[float, float]:
        short, days = self.aims(individual) or self.aims(self.repair(individual)) or (0, 0)
        return round(short, 9), days
