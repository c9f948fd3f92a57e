"""Our memetic GA for `distribute`. A gene is the units of one product on one lane."""

import math
from typing import Any

import numpy as np
from deap import base

from ga.clock import paced
from ga.distribute.flows import Adjacency, adjacency_of, make_valid, measure
from ga.distribute.forest import arcs_of
from ga.distribute.pivots import Schedule, anneal
from ga.distribute.prices import prices_of
from ga.distribute.routing import graph_of, lane_flows, routed, sunk_graph, top_steps
from ga.distribute.sites import SiteSearch
from ga.individual import Individual, Lower, genes_of
from ga.memetic import memetic_parameters, memetic_toolbox_of
from ga.rng import next_seed, next_share
from ga.toolbox import resize
from instances.arrays import Reals, Wholes
from instances.distribute.arrays import Arrays, dispatch_list, flows_of, layout_of
from instances.distribute.rules import Network, Plan
from instances.fields import parse_options

PARAMETERS = memetic_parameters(mutations=1, cycle=30)
CANDIDATES_PER_NODE = 8
"""The candidate list for pivots has this many of the cheapest lanes into and out of each node, by
each of the two measures in `_cheapest_lanes`."""
SWEEPS = 400
MOST_MOVES = 600_000
"""A local search makes SWEEPS moves per candidate arc and product, but at most MOST_MOVES."""
START_TEMPERATURES, END_TEMPERATURE = (0.045, 0.085), 0.035
"""In multiples of a typical fixed charge. A local search draws its start from the range."""
CROSSOVER_EFFORT = 0.6
"""The effort of annealing in a crossover, as a share of that in a local search."""
COOLING_STAGES = 40
"""The number of temperatures at which an initial individual is annealed."""
POPULATION = 4
"""Small, as long searches on a few individuals gain more than short ones on many."""
SITE_POPULATION, MOST_GENES = 10, 2_000_000
MANY_LANES = 2_000
"""Above this many lanes the population is halved, to leave time to cool each initial individual."""


def memetic_toolbox(
    network: Network, seconds: float = math.inf, /, **parameters: object
) -> base.Toolbox:
    """Fixed costs of sites are searched by opening and closing sites, and those of lanes by
    annealing. A network with both gets both.

    `seconds` is the most time to spend on prices and on the first population's slow cooling.
    """
    chosen = parse_options(PARAMETERS, parameters)
    stages = COOLING_STAGES if chosen["local_search"] else 0
    size = POPULATION // 2 if len(network.lanes) > MANY_LANES else POPULATION
    seconds_each = seconds / (chosen["population"] or size)
    flows = _Flows(network, chosen["mutations"], stages, seconds_each, seconds / 3)
    toolbox = memetic_toolbox_of(flows, network, chosen, PARAMETERS, size)
    if chosen["population"] is None and not flows.anneals:
        # Set after the signature is made, so that stored checkpoints still match it.
        resize(toolbox, max(size, min(SITE_POPULATION, MOST_GENES // max(1, len(flows.blank)))))
    return toolbox


def any_plan(network: Network) -> Plan:
    """The plan that the repair builds from zero flows."""
    arrays = layout_of(network).arrays
    flows = np.zeros_like(arrays.most)
    repair(network, flows, adjacency_of(arrays))
    return dispatch_list(network, flows)


def quick_plan(network: Network) -> Plan:
    """One local search from scratch."""
    flows = _Flows(network, 0, 0, 0.0, 0.0)
    return flows.decode(flows.improve(flows.individual()))


def repair(network: Network, flows: Wholes, adjacency: Adjacency) -> None:
    """Make `flows` valid in place, changing little. Demand stays unmet if no way is found."""
    arrays = layout_of(network).arrays
    acyclic = network.layered or not network.pass_through
    if acyclic and not (arrays.limit < arrays.capacity[arrays.tail]).any():
        make_valid(flows, arrays, adjacency, next_seed())
        if len(flows) == 1 and not len(arrays.step_cost):
            return
    fits, unmet, _ = measure(flows, arrays, network.pass_through)
    surely_unmet = np.maximum((arrays.demand - arrays.supply).sum(axis=1), 0).sum()
    if not fits or unmet > surely_unmet:
        graph = sunk_graph(graph_of(network), arrays, flows)
        start, first = flows * fits, next_seed() % len(flows)
        flows[:] = lane_flows(arrays, routed(graph, arrays, start, top_steps(graph, arrays), first))


class _Flows:
    """The GA's operators. An individual is flows[product, lane], flattened."""

    def __init__(
        self, network: Network, mutations: int, stages: int, seconds_each: float, pricing: float
    ) -> None:
        self._stages, self._seconds_each = stages, seconds_each
        arrays = layout_of(network).arrays
        self._network, self._arrays, self._mutations = network, arrays, mutations
        self._adjacency = adjacency_of(arrays)
        self._arcs = arcs_of(arrays)
        self.anneals = bool(arrays.fixed.any())
        self._sites = None
        if arrays.step_cost.any() or not self.anneals:
            self._sites = SiteSearch(network, prices_of(network, pricing))
        orders = arrays.demand.sum(axis=0)
        order = float(orders[orders > 0].mean()) if orders.any() else 1.0
        self._half_charge_flow = 0.25 * order
        self._slack_arcs = len(arrays.tail) + np.flatnonzero(arrays.supply.any(axis=0))
        self._candidates = _cheapest_lanes(arrays, 0.6 * order)
        # The unit of temperature is the largest of three means: a lane's fixed charge, a share of
        # a step in vehicle cost, and the variable cost of a small flow.
        charges = [
            arrays.fixed,
            0.3 * np.diff(arrays.step_cost).clip(0),
            0.04 * self._half_charge_flow * arrays.unit,
        ]
        self._typical_charge = (
            max(float(each.mean()) if each.size else 0.0 for each in charges) or 1.0
        )
        # Products that share lanes and vehicles block each other's moves, so start hotter.
        self._start_temperatures = (
            START_TEMPERATURES
            if len(arrays.unit) < 2
            else (1.5 * START_TEMPERATURES[0], 2.5 * START_TEMPERATURES[1])
        )
        self.blank = np.zeros(arrays.most.size, np.int64)

    def _flows(self, individual: Any) -> Wholes:
        return genes_of(individual, self.blank).reshape(self._arrays.most.shape)

    def _anneal(
        self,
        flows: Wholes,
        lanes: Wholes,
        effort: float,
        temperatures: tuple[float, float],
        explore: float,
    ) -> None:
        """Anneal in place. The candidates are `lanes` and the slack arcs of nodes with stock, and
        `effort` scales the number of moves."""
        candidates = np.concatenate([lanes, self._slack_arcs])
        moves = (
            min(MOST_MOVES // len(flows), SWEEPS * len(candidates)) * len(flows)
            if len(flows)
            else 0
        )
        start, end = (temperature * self._typical_charge for temperature in temperatures)
        schedule = Schedule(
            max(1, int(effort * moves)), start, end, self._half_charge_flow, explore
        )
        anneal(flows, self._arrays, self._arcs, candidates, schedule, next_seed())

    def _search(self, flows: Wholes, start: float, end: float, effort: float = 1.0) -> None:
        """Anneal with the cheapest lanes and the lanes now in use as candidates."""
        lanes = np.union1d(self._candidates, np.flatnonzero(flows.any(axis=0)))
        self._anneal(flows, lanes, effort, (start, end), 0.05)

    def gene_names(self) -> list[str]:
        sites, lanes = self._network.sites, self._network.lanes
        ends = [f"{sites[lane.sender].name} to {sites[lane.receiver].name}" for lane in lanes]
        return [f"{product}, {lane}" for product in self._network.products for lane in ends]

    def individual(self) -> Individual:
        """Repair zero flows, then anneal them at a series of falling temperatures."""
        one, start = Individual(self.blank, Lower), self._start_temperatures[1]
        if self._sites:
            flows = self._flows(one)
            flows[:] = self._sites.route(flows, self._sites.drawn())
            if self.anneals and self._stages:
                flows[:] = self._sites.improved(flows)
        self.repair(one)
        cools = self._stages and self.anneals
        for progress in paced(self._stages, self._seconds_each) if cools else ():
            temperature = start * (END_TEMPERATURE / start) ** progress
            self._search(self._flows(one), temperature, temperature, 0.25)
        return one

    def mate(self, first: Any, second: Any) -> tuple[Any, Any]:
        """Each child starts as one parent, and is annealed on the lanes of both."""
        pair = [self._flows(self.repair(parent)) for parent in (first, second)]
        if self._sites and not self.anneals:
            for flows, steps in zip(pair, self._sites.crossed(*map(self._sites.steps_of, pair))):
                flows[:] = self._sites.route(flows, steps)
            return first, second
        lanes = np.flatnonzero((pair[0] + pair[1]).any(axis=0))
        for flows in pair:
            self._anneal(
                flows, lanes, CROSSOVER_EFFORT, (self._start_temperatures[1], END_TEMPERATURE), 0.0
            )
        return first, second

    def mutate(self, individual: Any) -> tuple[Any]:
        """Empty up to `mutations` random lanes. The repair then reroutes their units."""
        flows = self._flows(individual)
        if self._sites and not self.anneals:
            steps = self._sites.steps_of(self._flows(self.repair(individual)))
            flows[:] = self._sites.route(flows, self._sites.mutated(steps, self._mutations))
            return (individual,)
        used = np.flatnonzero(flows.any(axis=0))
        for _ in range(int(next_share() * (self._mutations + 1)) if len(used) else 0):
            flows[:, used[int(next_share() * len(used))]] = 0
        return (individual,)

    def repair(self, individual: Any) -> Any:
        repair(self._network, self._flows(individual), self._adjacency)
        return individual

    def improve(self, individual: Any) -> Any:
        flows, (low, high) = self._flows(individual), self._start_temperatures
        if self._sites and not self.anneals:
            flows[:] = self._sites.improved(flows)
            return individual
        self._search(flows, low * (high / low) ** next_share(), END_TEMPERATURE)
        self._search(flows, END_TEMPERATURE, END_TEMPERATURE / 30, 0.05)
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
    """The lanes that are among the cheapest into or out of some node, by either of two measures:
    the cost of carrying `typical` units, or the cost per unit at the lane's upper bound."""
    most = np.maximum(arrays.most.sum(axis=0), 1)
    unit: Reals = arrays.unit.sum(axis=0) / max(1, len(arrays.unit))
    chosen = np.zeros(len(most), dtype=bool)
    for cost in (arrays.fixed + unit * np.minimum(most, typical), arrays.fixed / most + unit):
        for ends in (arrays.head, arrays.tail):
            order = np.lexsort((cost, ends))
            rank = np.arange(len(order)) - np.searchsorted(ends[order], ends[order])
            chosen[order[rank < CANDIDATES_PER_NODE]] = True
    return np.flatnonzero(chosen)
