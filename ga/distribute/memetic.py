"""Our memetic GA for `distribute`. A gene is the units of one product on one lane."""

import math
from typing import Any

import numpy as np
from deap import base

from ga.clock import paced
from ga.distribute.flows import adjacent, make_valid, measure
from ga.distribute.forest import arcs_of
from ga.distribute.pivots import Schedule, anneal
from ga.individual import Individual, Lower, genes_of
from ga.memetic import memetic_parameters, memetic_toolbox_of
from ga.rng import next_seed, next_share
from instances.arrays import Reals, Wholes
from instances.distribute.arrays import Arrays, dispatch_list, flows_of, layout_of
from instances.distribute.rules import Network, Plan
from instances.fields import parse_options

PARAMETERS = memetic_parameters(mutations=1, cycle=30)
CHEAPEST = 8
"""Lanes into and out of each node, by each of two measures, that are candidates for a pivot."""
SWEEPS = 400
MOST_MOVES = 600_000
"""A local search tries each candidate about SWEEPS times for each product, up to this in all."""
HOT, COLD = (0.045, 0.085), 0.035
"""Temperatures, in typical charges: the range that a search starts in, and where it ends."""
CROSSING = 0.6
"""The effort of a crossover, beside that of a local search."""
STAGES = 40
POPULATION = 4
"""Small, as long searches on a few individuals gain more than short ones on many."""
MANY_LANES = 2_000
"""Past this the population is halved, so that each first cooling need not hurry."""


def memetic_toolbox(
    network: Network, seconds: float = math.inf, /, **parameters: object
) -> base.Toolbox:
    """Crossover on the lanes that the parents use, and annealing by pivots as the local search.

    `seconds` is the most time to spend on the first population's slow cooling.
    """
    chosen = parse_options(PARAMETERS, parameters)
    stages = STAGES if chosen["local_search"] else 0
    size = POPULATION // 2 if len(network.lanes) > MANY_LANES else POPULATION
    flows = _Flows(network, chosen["mutations"], stages, seconds / (chosen["population"] or size))
    return memetic_toolbox_of(flows, network, chosen, size)


def any_plan(network: Network) -> Plan:
    """What the repair makes of sending nothing."""
    arrays = layout_of(network).arrays
    flows = np.zeros_like(arrays.most)
    make_valid(flows, arrays, adjacent(arrays), next_seed())
    return dispatch_list(network, flows)


def quick_plan(network: Network) -> Plan:
    """One local search from scratch."""
    flows = _Flows(network, 0, 0, 0.0)
    return flows.decode(flows.improve(flows.individual()))


class _Flows:
    def __init__(self, network: Network, mutations: int, stages: int, seconds_each: float) -> None:
        self._stages, self._seconds_each = stages, seconds_each
        arrays = layout_of(network).arrays
        self._network, self._arrays, self._mutations = network, arrays, mutations
        self._adjacent = adjacent(arrays)
        self._arcs = arcs_of(arrays)
        orders = arrays.demand.sum(axis=0)
        order = float(orders[orders > 0].mean()) if orders.any() else 1.0
        self._little = 0.25 * order
        self._stocked = len(arrays.tail) + np.flatnonzero(arrays.supply.any(axis=0))
        self._candidates = _cheapest_lanes(arrays, 0.6 * order)
        # Temperatures count in a typical charge, or where there is none, in a little flow's cost.
        charges = [
            arrays.fixed,
            0.3 * np.diff(arrays.step_cost).clip(0),
            0.04 * self._little * arrays.unit,
        ]
        self._charge = max(float(each.mean()) if each.size else 0.0 for each in charges) or 1.0
        # Products that share lanes and vehicles lock each other in, and need more heat to move.
        self._hot = HOT if len(arrays.unit) < 2 else (1.5 * HOT[0], 2.5 * HOT[1])
        self.blank = np.zeros(arrays.most.size, np.int64)

    def _flows(self, individual: Any) -> Wholes:
        return genes_of(individual, self.blank).reshape(self._arrays.most.shape)

    def _anneal(
        self,
        flows: Wholes,
        lanes: Wholes,
        effort: float,
        heats: tuple[float, float],
        explore: float,
    ) -> None:
        candidates = np.concatenate([lanes, self._stocked])
        moves = (
            min(MOST_MOVES // len(flows), SWEEPS * len(candidates)) * len(flows)
            if len(flows)
            else 0
        )
        hot, cold = (heat * self._charge for heat in heats)
        schedule = Schedule(max(1, int(effort * moves)), hot, cold, self._little, explore)
        anneal(flows, self._arrays, self._arcs, candidates, schedule, next_seed())

    def _search(self, flows: Wholes, hot: float, cold: float, effort: float = 1.0) -> None:
        lanes = np.union1d(self._candidates, np.flatnonzero(flows.any(axis=0)))
        self._anneal(flows, lanes, effort, (hot, cold), 0.05)

    def gene_names(self) -> list[str]:
        sites, lanes = self._network.sites, self._network.lanes
        ends = [f"{sites[lane.sender].name} to {sites[lane.receiver].name}" for lane in lanes]
        return [f"{product}, {lane}" for product in self._network.products for lane in ends]

    def individual(self) -> Individual:
        """A slow cooling from scratch, in stages."""
        one, hot = self.repair(Individual(self.blank, Lower)), self._hot[1]
        for done in paced(self._stages, self._seconds_each) if self._stages else ():
            heat = hot * (COLD / hot) ** done
            self._search(self._flows(one), heat, heat, 0.25)
        return one

    def mate(self, first: Any, second: Any) -> tuple[Any, Any]:
        """Each child starts as one parent, and is annealed on the lanes of both."""
        pair = [self._flows(self.repair(parent)) for parent in (first, second)]
        lanes = np.flatnonzero((pair[0] + pair[1]).any(axis=0))
        for flows in pair:
            self._anneal(flows, lanes, CROSSING, (self._hot[1], COLD), 0.0)
        return first, second

    def mutate(self, individual: Any) -> tuple[Any]:
        """Empty a few lanes. The repair finds their units other ways."""
        flows = self._flows(individual)
        used = np.flatnonzero(flows.any(axis=0))
        for _ in range(int(next_share() * (self._mutations + 1)) if len(used) else 0):
            flows[:, used[int(next_share() * len(used))]] = 0
        return (individual,)

    def repair(self, individual: Any) -> Any:
        make_valid(self._flows(individual), self._arrays, self._adjacent, next_seed())
        return individual

    def improve(self, individual: Any) -> Any:
        flows, (low, high) = self._flows(individual), self._hot
        self._search(flows, low * (high / low) ** next_share(), COLD)
        self._search(flows, COLD, COLD / 30, 0.05)
        return individual

    def _score(self, individual: Any) -> tuple[bool, float]:
        fits, unmet, cost = measure(
            self._flows(individual), self._arrays, self._network.pass_through
        )
        valid = fits and (not unmet or self._network.penalty is not None)
        return valid, round(cost, 7) + unmet * self._arrays.penalty

    def objective(self, individual: Any) -> float | None:
        valid, cost = self._score(individual)
        return cost if valid else None

    def evaluate(self, individual: Any) -> tuple[float]:
        """An individual that is not valid is repaired first, as DEAP's loops never repair."""
        valid, cost = self._score(individual)
        return (cost if valid else self._score(self.repair(individual))[1],)

    def encode(self, plan: Plan) -> Individual:
        return Individual(flows_of(self._network, plan).ravel(), Lower)

    def decode(self, individual: Any) -> Plan:
        return dispatch_list(self._network, self._flows(individual))


def _cheapest_lanes(arrays: Arrays, typical: float) -> Wholes:
    """By the cost of a typical load, and by the cost per unit of the largest."""
    most = np.maximum(arrays.most.sum(axis=0), 1)
    unit: Reals = arrays.unit.sum(axis=0) / max(1, len(arrays.unit))
    chosen = np.zeros(len(most), dtype=bool)
    for cost in (arrays.fixed + unit * np.minimum(most, typical), arrays.fixed / most + unit):
        for ends in (arrays.head, arrays.tail):
            order = np.lexsort((cost, ends))
            rank = np.arange(len(order)) - np.searchsorted(ends[order], ends[order])
            chosen[order[rank < CHEAPEST]] = True
    return np.flatnonzero(chosen)
