"""Grouping GA operators, for fleets or side constraints. Each gene assigns one lot to a truck."""

from collections import defaultdict
from typing import ClassVar

import numpy as np

from ga.clock import poll
from ga.individual import Chromosome, Fitness, Individual, genes_of
from ga.load import grouping
from ga.load.lots import lots_of
from ga.load.packing_state import UNASSIGNED
from ga.rng import next_seed
from instances.load.arrays import arrays_of
from instances.load.plans import Plan
from instances.load.rules import Load, Shortage


class ValueThenConcentration(Fitness):
    """Maximise value. Ties go to the plan with less evenly filled trucks (`grouping.measure`)."""

    weights: ClassVar[tuple[float, ...]] = (1.0, 1.0)


class CostThenConcentration(Fitness):
    """Minimise cost. Ties go to the plan with less evenly filled trucks (`grouping.measure`)."""

    weights: ClassVar[tuple[float, ...]] = (-1.0, 1.0)


class ManyTrucks:
    def __init__(self, load: Load, mutations: int) -> None:
        arrays = arrays_of(load)
        self._load, self._fleet = load, arrays.fleet
        self._lots, self._item = lots_of(load)
        self._fitness = ValueThenConcentration if load.maximise else CostThenConcentration
        self._unit = float(load.step * (arrays.rounded.value_factor if load.maximise else 1))
        self._units = float(sum(load.required.values()))
        self._required = np.array(arrays.required_units, float)[self._item] * self._lots.units
        self._penalty = float(Shortage.of(load).penalty) if self._units else 0.0
        self._mutations = mutations
        self.blank = np.full(len(self._item), UNASSIGNED, np.int32)

    def gene_names(self) -> list[str]:
        names = (self._load.items[item].name for item in self._item.tolist())
        return [f"lot {number}: {name}" for number, name in enumerate(names, 1)]

    def individual(self) -> Individual:
        return Individual(grouping.random_first_fit(self._lots, next_seed()), self._fitness)

    def mate(self, first: Chromosome, second: Chromosome) -> tuple[Chromosome, Chromosome]:
        pair = genes_of(first, self.blank), genes_of(second, self.blank)
        grouping.grouping_crossover(*pair, self._lots, next_seed())
        return first, second

    def mutate(self, individual: Chromosome) -> tuple[Chromosome]:
        genes = genes_of(individual, self.blank)
        grouping.empty_some_trucks(genes, self._lots, self._mutations, next_seed())
        return (individual,)

    def repair(self, individual: Chromosome) -> Chromosome:
        grouping.repair_loading(genes_of(individual, self.blank), self._lots, next_seed())
        return individual

    def improve(self, individual: Chromosome) -> Chromosome:
        if not poll():
            grouping.local_search(genes_of(individual, self.blank), self._lots, next_seed())
        return individual

    def _score(self, individual: Chromosome) -> tuple[bool, float, float]:
        """Return whether the plan is valid, its penalised objective, and its tie-break score."""
        genes = genes_of(individual, self.blank)
        fits, value, cost, concentration = grouping.measure(genes, self._lots)
        if self._load.maximise:
            left = self._units and self._units - float(self._required[genes != UNASSIGNED].sum())
            objective = value * self._unit - left * self._penalty
        else:
            left, concentration = self._units - value, round(concentration, 12)
            objective = cost * self._unit + left * self._penalty
        return fits and (not left or self._load.penalty is not None), objective, concentration

    def objective(self, individual: Chromosome) -> float | None:
        valid, objective, _ = self._score(individual)
        return objective if valid else None

    def evaluate(self, individual: Chromosome) -> tuple[float, float]:
        """The fitness. An invalid individual is repaired first, as DEAP's loops never repair."""
        valid, objective, concentration = self._score(individual)
        if not valid:
            _, objective, concentration = self._score(self.repair(individual))
        return objective, concentration

    def encode(self, plan: Plan) -> Individual:
        """Convert a plan to genes: make up each truck's quantities from lots, largest first."""
        wanted: dict[int, dict[int, int]] = defaultdict(dict)
        for slot, item, quantity in self._fleet.slots(plan):
            wanted[item][slot] = wanted[item].get(slot, 0) + quantity
        genes = self.blank.copy()
        items, units = self._item.tolist(), self._lots.units.tolist()
        for lot in np.argsort(-self._lots.units, kind="stable").tolist():
            slots = wanted[items[lot]]
            slot = next((slot for slot, left in slots.items() if left >= units[lot]), UNASSIGNED)
            if slot != UNASSIGNED:
                genes[lot] = slot
                slots[slot] -= units[lot]
                if not slots[slot]:
                    del slots[slot]
        return Individual(genes, self._fitness)

    def decode(self, individual: Chromosome) -> Plan:
        genes = genes_of(individual, self.blank).astype(np.int64)
        aboard = (genes >= 0) & (genes < len(self._fleet.kind))
        return self._fleet.plan(genes[aboard], self._item[aboard], self._lots.units[aboard])
