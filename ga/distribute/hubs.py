"""Slope scaling, to open and close hubs in networks whose lanes have fixed costs.

A *hub* is a sender with a fixed charge that all its outgoing lanes share: an opening cost,
vehicles, or the fixed cost of its incoming lanes. Annealing changes one lane at a time, so it
hardly ever empties a hub. Slope scaling (Kim and Pardalos 1999) gives each lane and site a linear
cost equal to its current average cost per unit, finds the least-cost flow, and repeats.
"""

import numpy as np

from ga.clock import poll
from ga.distribute.annealing import FEW_PRODUCTS, has_opening_costs
from ga.distribute.flows import lane_cost, measure, step_for
from ga.distribute.routing import (
    Routing,
    copy_into,
    graph_of,
    lane_flows,
    paid_for,
    reprice,
    reroute,
    routed,
    site_rates,
    top_steps,
    with_costs,
)
from ga.distribute.sites import Mask
from ga.jit import njit
from ga.rng import next_seed
from instances.core.arrays import Reals, Wholes, totals
from instances.distribute.arrays import Arrays, layout_of
from instances.distribute.rules import Network

MARKUP = 1, 6
"""An unused lane's fixed cost per unit is multiplied by a random factor in this range."""
ROUNDS = 4
"""The rounds of slope scaling after each move."""
LARGE = 30_000
"""If lanes * products exceeds this, the number of hub moves is reduced in proportion."""


class HubSearch:
    @classmethod
    def if_needed(cls, network: Network) -> "HubSearch | None":
        """A hub search for this network, or None if annealing alone can open and close its hubs."""
        arrays = layout_of(network).arrays
        if len(arrays.unit) <= FEW_PRODUCTS and not has_opening_costs(arrays):
            return None
        return cls(network)

    def __init__(self, network: Network) -> None:
        self._pass_through = network.pass_through
        self._arrays = arrays = layout_of(network).arrays
        self._graph = graph = graph_of(network)
        nodes = len(arrays.capacity)
        charged = np.bincount(arrays.head, arrays.fixed, nodes) + site_rates(arrays) > 0
        self._hubs = np.flatnonzero(charged & (np.diff(graph.out_start) > 1))
        self._lowest = np.append(
            arrays.fixed / paid_for(arrays), site_rates(arrays)[graph.site_node]
        )
        """The fixed cost per unit at full use, of each lane and then of each site."""

    def improved(self, flows: Wholes, moves: int) -> Wholes:
        """Try `moves` random hub changes and return the best flows, even if worse than `flows`."""
        arrays, rng = self._arrays, np.random.default_rng(next_seed())
        routing = routed(self._graph, arrays, flows, top_steps(self._graph, arrays))
        trial = Routing(*(each.copy() for each in routing))
        best, score = flows, (np.inf, np.inf)
        for _ in range(max(2, min(moves, moves * LARGE // max(1, flows.size)))):
            copy_into(trial, routing)
            found, found_score = self._scale_slopes(trial, best, *self._move(best, rng), rng)
            if found_score < score:
                best, score, routing, trial = found, found_score, trial, routing
            if poll():
                break
        return best

    def _move(self, flows: Wholes, rng: np.random.Generator) -> tuple[Mask, Mask]:
        """Draw a random move, such as closing a hub. Returns a mask of the lanes to ban, and a mask
        of a newly opened hub's lanes, which start at their lowest cost per unit."""
        arrays, load = self._arrays, flows.sum(axis=0)
        sends = totals(load, arrays.tail, len(arrays.capacity)) > 0
        closed, offered = np.zeros_like(sends), np.zeros_like(sends)
        closed[self._hubs] = ~sends[self._hubs] & sends.any()
        kind = ("close", "swap", "open", "close a lane", "only reroute")[rng.integers(5)]
        open_hubs, closed_hubs = self._hubs[sends[self._hubs]], np.flatnonzero(closed)
        if kind in ("close", "swap") and len(open_hubs):
            closed[rng.choice(open_hubs)] = True
        if kind in ("swap", "open") and len(closed_hubs):
            hub = rng.choice(closed_hubs)
            closed[hub], offered[hub] = False, True
        banned = closed[arrays.tail]
        # A lane with a high fixed cost per unit carried is the most likely to be closed.
        weights = np.where(load > 0, arrays.fixed * arrays.fixed / np.maximum(load, 1), 0)
        if kind == "close a lane" and weights.any():
            banned[rng.choice(len(load), p=weights / weights.sum())] = True
        return banned, offered[arrays.tail] | offered[arrays.head]

    def _scale_slopes(
        self, routing: Routing, flows: Wholes, banned: Mask, offered: Mask, rng: np.random.Generator
    ) -> tuple[Wholes, tuple[float, float]]:
        """Run slope scaling. Returns the best flows found, and their (unmet units, true cost)."""
        arrays, graph, lanes = self._arrays, self._graph, len(self._arrays.tail)
        slopes = self._lowest * rng.uniform(*MARKUP, len(self._lowest))
        best, score = flows, (np.inf, np.inf)
        for iteration in range(ROUNDS):
            _update_slopes(arrays, graph.site_node, flows, slopes)
            if iteration == 0:
                slopes[:lanes][offered] = self._lowest[:lanes][offered]
            costs = np.tile(slopes, (len(flows), 1))
            costs[:, :lanes] += np.where(banned, graph.dearest / graph.scale, arrays.unit)
            priced = with_costs(graph, 0, costs)
            reprice(priced, routing)
            reroute(priced, arrays, routing, int(rng.integers(len(flows))))
            last, flows = flows, lane_flows(arrays, routing)
            _, unmet, cost = measure(flows, arrays, self._pass_through)
            if (unmet, cost) < score:
                best, score = flows, (unmet, cost)
            if np.array_equal(flows, last):
                break
        return best, score


@njit(cache=True)
def _update_slopes(arrays: Arrays, site_node: Wholes, flows: Wholes, slopes: Reals) -> None:
    """Set the slope of each lane and site in use to its fixed cost per unit carried."""
    lanes, sent = len(arrays.tail), np.zeros(len(arrays.capacity), np.int64)
    for lane in range(lanes):
        load = 0
        for product in range(len(flows)):
            load += flows[product, lane]
        if load:
            slopes[lane] = lane_cost(arrays.fixed[lane], arrays.trip[lane], load) / load
            sent[arrays.tail[lane]] += load
    for site, node in enumerate(site_node):
        if sent[node]:
            first, end = arrays.step_start[node], arrays.step_start[node + 1]
            step = step_for(arrays.step_capacity, first, end, sent[node])
            slopes[lanes + site] = arrays.step_cost[step] / sent[node]
