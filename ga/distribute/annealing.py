"""Simulated annealing for one network: its temperatures, move budgets and candidate lanes."""

import itertools

import numpy as np

from ga.clock import paced, poll
from ga.distribute.forest import arcs_of
from ga.distribute.pivots import Schedule, anneal
from ga.rng import next_seed, next_share
from instances.core.arrays import Reals, Wholes
from instances.distribute.arrays import Arrays

CANDIDATES_PER_NODE = (2, 3, 4, 8)
"""For each k here, each node's k cheapest incoming and outgoing lanes are added to the list of
candidate entering arcs. The very cheapest lanes are thus listed, and tried, several times."""
SWEEPS = 400
MOST_MOVES = 600_000
"""A local search makes SWEEPS moves per candidate arc and product, but at most MOST_MOVES."""
FEW_PRODUCTS = 5
"""With more products than this, fewer moves are made: each is slow and seldom closes a lane."""
START_TEMPERATURES, END_TEMPERATURE = (0.045, 0.085), 0.035
"""Temperatures, as multiples of a typical fixed charge. A run starts within the first range."""
CROSSOVER_EFFORT = 0.6
"""The number of annealing moves in a crossover, as a share of those in a local search."""
SWAP_SHARE = 0.1
"""The share of moves that swap two products' flows, where products compete for a capacity."""
COOLING_STAGES = 40
"""The number of temperatures at which an initial individual is annealed."""


def has_opening_costs(arrays: Arrays) -> bool:
    """Whether some site has a significant opening cost. It does if its cost function has one paid
    step, or if the first step costs over twice as much per unit of capacity as the later steps."""
    for closed, end in itertools.pairwise(arrays.step_start.tolist()):
        cost, capacity = arrays.step_cost[closed:end], arrays.step_capacity[closed:end]
        if len(cost) == 2 and cost[1]:
            return True
        if len(cost) > 2 and cost[1] > 2 * capacity[1] * (cost[-1] - cost[1]) / (
            capacity[-1] - capacity[1]
        ):
            return True
    return False


class Annealer:
    """Anneals one network. Its methods change valid flows[product, lane] in place."""

    def __init__(self, arrays: Arrays) -> None:
        self._arrays, self._arcs = arrays, arcs_of(arrays)
        orders, products = arrays.demand.sum(axis=0), len(arrays.unit)
        order = float(orders[orders > 0].mean()) if orders.any() else 1.0
        self._half_charge_flow = 0.25 * order
        self._swap = SWAP_SHARE if self._arcs.has_steps or self._arcs.has_limits else 0.0
        self._slack_arcs = len(arrays.tail) + np.flatnonzero(arrays.supply.any(axis=0))
        rank = _rank_by_cost(arrays, 0.6 * order)
        self._candidates = [np.flatnonzero(rank < count) for count in CANDIDATES_PER_NODE]
        self._effort = min(1.0, FEW_PRODUCTS / max(1, products)) ** 2
        # Scale temperatures by the largest of three means: a lane's fixed charge, 30% of a step in
        # vehicle cost, and the variable cost of a small flow. Opening costs are left out, as they
        # are too large a barrier for annealing.
        rises = np.diff(arrays.step_cost).clip(0)
        if has_opening_costs(arrays):
            rises[arrays.step_cost[:-1] == 0] = 0
        charges = [arrays.fixed, 0.3 * rises, 0.04 * self._half_charge_flow * arrays.unit]
        self._charge = max(float(each.mean()) if each.size else 0.0 for each in charges) or 1.0
        # Products that share lanes and vehicles block each other's moves, so start hotter.
        low, high = START_TEMPERATURES
        heat = max(1.0, products / FEW_PRODUCTS) ** 1.5
        self._starts = (low, high) if products < 2 else (1.5 * low, 2.5 * high * heat)

    def cool_slowly(self, flows: Wholes, seconds: float) -> None:
        start = self._starts[1]
        for progress in paced(COOLING_STAGES, seconds):
            temperature = start * (END_TEMPERATURE / start) ** progress
            self._anneal(flows, self._lanes(flows), 0.25, temperature, temperature)

    def improve(self, flows: Wholes) -> None:
        low, high = self._starts
        start = low * (high / low) ** next_share()
        self._anneal(flows, self._lanes(flows), 1.0, start, END_TEMPERATURE)
        self.quench(flows)

    def quench(self, flows: Wholes) -> None:
        """Anneal briefly at a low temperature, to end near a local optimum of the true costs. The
        smoothing of fixed charges is turned off, as it changes the local optima."""
        start = END_TEMPERATURE
        self._anneal(flows, self._lanes(flows), 0.05, start, start / 30, smooth=False)

    def recombine(self, flows: Wholes, lanes: Wholes) -> None:
        """Anneal as part of a crossover. Only the given `lanes` may enter the simplex basis."""
        self._anneal(flows, lanes, CROSSOVER_EFFORT, self._starts[1], END_TEMPERATURE, explore=0.0)

    def _lanes(self, flows: Wholes) -> Wholes:
        """The candidate entering lanes: each node's cheapest lanes, and all lanes in use."""
        *favoured, widest = self._candidates
        return np.concatenate([*favoured, np.union1d(widest, np.flatnonzero(flows.any(axis=0)))])

    def _anneal(
        self,
        flows: Wholes,
        lanes: Wholes,
        effort: float,
        start: float,
        end: float,
        explore: float = 0.05,
        smooth: bool = True,
    ) -> None:
        """Anneal once. The candidate entering arcs are `lanes` and the arcs for unused stock."""
        if poll():
            return
        candidates, products = np.concatenate([lanes, self._slack_arcs]), len(flows)
        distinct = len(np.unique(candidates))
        moves = min(MOST_MOVES // max(1, products), SWEEPS * distinct) * products
        schedule = Schedule(
            max(1, int(self._effort * effort * moves)),
            start * self._charge,
            end * self._charge,
            self._half_charge_flow if smooth else 1e-9,
            explore,
            self._swap,
        )
        anneal(flows, self._arrays, self._arcs, candidates, schedule, next_seed())


def _rank_by_cost(arrays: Arrays, typical: float) -> Wholes:
    """Return each lane's best cost rank (0 is cheapest) among the lanes at its head or its tail.
    Lanes are ranked twice: by the cost of `typical` units, and by the cost per unit when full."""
    most = np.maximum(arrays.most.sum(axis=0), 1)
    unit: Reals = arrays.unit.sum(axis=0) / max(1, len(arrays.unit))
    best = np.full(len(most), len(most))
    for cost in (arrays.fixed + unit * np.minimum(most, typical), arrays.fixed / most + unit):
        for ends in (arrays.head, arrays.tail):
            order = np.lexsort((cost, ends))
            rank = np.arange(len(order)) - np.searchsorted(ends[order], ends[order])
            best[order] = np.minimum(best[order], rank)
    return best
