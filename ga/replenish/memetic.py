"""Our memetic GA for `replenish`. Dual prices of the warehouse's constraints guide its search."""

import math
from typing import ClassVar

import numpy as np
from deap import base

from ga.clock import poll
from ga.individual import Chromosome, Fitness, Individual
from ga.jit import njit
from ga.memetic import memetic_parameters, memetic_toolbox_of
from ga.replenish import moves
from ga.replenish.genes import UnitsSent
from ga.replenish.prices import MasterSolution, price
from ga.replenish.repair import make_valid
from ga.rng import next_seed, rng_for, uniform
from instances.core.arrays import Reals, Wholes
from instances.core.fields import parse_options
from instances.replenish.arrays import arrays_of
from instances.replenish.records import Shipments
from instances.replenish.rules import Week

PARAMETERS = memetic_parameters(mutations=3, cycle=30)


def memetic_toolbox(week: Week, seconds: float = math.inf, /, **parameters: object) -> base.Toolbox:
    """Build the memetic GA's toolbox, spending at most `seconds` on column generation."""
    chosen = parse_options(PARAMETERS, parameters)
    operators = _MemeticOperators(week, price(week, seconds), chosen["mutations"])
    return memetic_toolbox_of(operators, week, chosen, PARAMETERS, population=30)


def any_plan(week: Week) -> Shipments:
    """A quick plan: the minimum shipments, repaired. It may not be valid."""
    arrays = arrays_of(week)
    units = arrays.pairs.least.copy()
    make_valid(units, arrays, next_seed())
    return Shipments(units)


class CostThenLeftover(Fitness):
    """Minimise cost, and break ties by the stock left in the warehouse: a plan that leaves less is
    closer to emptying another box there."""

    weights: ClassVar[tuple[float, ...]] = (-1.0, -1.0)


class _MemeticOperators(UnitsSent):
    fitness = CostThenLeftover

    def __init__(self, week: Week, solution: MasterSolution, mutations: int) -> None:
        super().__init__(week)
        self._week, self._solution, self._mutations = week, solution, mutations

    def gene_names(self) -> list[str]:
        stores, products, needs = self._week.stores, self._week.products, self._week.needs
        return [f"{products[each.product].name} to {stores[each.store].name}" for each in needs]

    def individual(self) -> Individual:
        master, store = self._solution, self.arrays.pairs.store
        units = sample_columns(master.columns, master.weights, master.group, store, next_seed())
        return Individual(units, self.fitness)

    def mate(self, first: Chromosome, second: Chromosome) -> tuple[Chromosome, Chromosome]:
        store = self.arrays.pairs.store
        moves.swap_stores(self.genes(first), self.genes(second), store, next_seed())
        return first, second

    def mutate(self, individual: Chromosome) -> tuple[Chromosome]:
        units, reward = self.genes(individual), self._solution.reward
        moves.reoptimise_stores(units, self.arrays, reward, self._mutations, next_seed())
        return (individual,)

    def repair(self, individual: Chromosome) -> Chromosome:
        make_valid(self.genes(individual), self.arrays, next_seed())
        return individual

    def improve(self, individual: Chromosome) -> Chromosome:
        space = float(self._solution.prices.space)
        if not poll():
            moves.descend(self.genes(individual), self.arrays, space, next_seed())
        return individual

    def evaluate(self, individual: Chromosome) -> tuple[float, float]:
        """Return the cost, and the warehouse's leftover stock if its space has a price, else 0. An
        invalid individual is repaired first, as DEAP's own loops never call `repair`."""
        valid, cost, leftover = self.score(individual)
        if not valid:
            _, cost, leftover = self.score(self.repair(individual))
        return round(cost, 6), round(leftover, 6) * (self._solution.prices.space > 0)


@njit(cache=True)
def sample_columns(
    columns: Wholes, weights: Reals, group: Wholes, store: Wholes, seed: int
) -> Wholes:
    """Build a plan by randomised rounding of the master LP. Each store takes its delivery from one
    of the `columns`, drawn at random with the LP `weights` of the store's group."""
    rng, units, last, chosen = rng_for(seed), columns[0].copy(), -1, 0
    draws = np.empty(len(weights))
    for each in range(len(draws)):
        draws[each] = uniform(rng)
    for at in range(len(units)):
        if store[at] != last:
            # Golden-ratio steps spread a group's draws evenly over [0, 1), so that the group's
            # total shipments stay near the LP's.
            draws[group[at]] = (draws[group[at]] + 0.6180339887) % 1
            last, chosen, draw = store[at], 0, draws[group[at]]
            while chosen < len(columns) - 1 and draw >= weights[group[at], chosen]:
                draw -= weights[group[at], chosen]
                chosen += 1
        units[at] = columns[chosen, at]
    return units
