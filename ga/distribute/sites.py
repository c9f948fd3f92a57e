"""Which sites to open: a local search that evaluates moves by a warm-started min-cost flow."""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ga.clock import poll
from ga.distribute import site_moves
from ga.distribute.prices import Prices
from ga.distribute.routing import (
    Routing,
    copy_into,
    graph_of,
    lane_flows,
    reroute,
    routed,
    top_steps,
    trade_capacities,
)
from ga.distribute.site_moves import AT_LEAST, ESTIMATE, ROOM, SITE, STEP, linear_cost
from ga.rng import next_seed
from instances.core.arrays import Reals, Wholes, totals
from instances.distribute.arrays import layout_of
from instances.distribute.rules import Network

Mask = NDArray[np.bool_]

TRIES = 12
"""The search ends when this many of the most promising moves fail in a row."""
CANDIDATES = 60
"""The maximum number of closed sites that one round considers opening."""
PAIRED = 12
"""How many of the best capacity increases are also tried in pairs. The same goes for decreases."""
MOST_CHANGES = 400
"""If there are more single-site changes than this, a round considers a random sample of them."""
MOST_MOVES = 500
MOST_WORK = 20_000_000
"""If levels * (lanes + demands) exceeds this, the levels' required capacities are not computed."""
TRADES = 8
"""The number of attempts to reallocate shared capacities among products, once sites are chosen."""


class SiteSearch:
    """Local search over which sites to open, and at which capacity step (0 is closed). Lanes' fixed
    costs are linearised. flows[product, lane] must be feasible apart from unmet demand."""

    def __init__(self, network: Network, prices: Prices) -> None:
        layout = layout_of(network)
        self._arrays, self._graph, self._prices = layout.arrays, graph_of(network), prices
        arrays, site_node = self._arrays, self._graph.site_node
        self._closed, self._top = arrays.step_start[site_node], top_steps(self._graph, arrays)
        self._level, self._required = _levels_and_required(network, site_node)
        self._openness = prices.openness[site_node]
        self._best_step = np.array(
            [
                1 + prices.reduced_cost[closed + 1 : closed + top + 1].argmin() if top else 0
                for closed, top in zip(self._closed.tolist(), self._top.tolist())
            ],
            np.int64,
        )
        reduced = prices.reduced_cost
        self._regret = reduced[self._closed + self._best_step] - reduced[self._closed]
        """By site: the reduced cost of opening it, that is, the change in the Lagrangian bound."""
        self._noise = float(np.abs(self._regret).mean()) if len(site_node) else 0.0
        # The Lagrangian bound prunes moves. With fixed costs on lanes it is not used, as it may
        # exceed the linearised cost that this search minimises.
        self._bound = -math.inf if arrays.fixed.any() else prices.bound

    def steps_of(self, flows: Wholes) -> Wholes:
        arrays, site_node = self._arrays, self._graph.site_node
        sent = totals(flows.sum(axis=0), arrays.tail, len(arrays.capacity))[site_node]
        node = np.repeat(np.arange(len(site_node)), self._top + 1)
        too_small = (arrays.step_capacity < sent[node]).astype(np.int64)
        return np.minimum(totals(too_small, node, len(site_node)), self._top)

    def drawn(self) -> Wholes:
        """Draw random capacity steps. Sites open about as often as in the Lagrangian solutions."""
        rng = _rng()
        chance = self._openness.clip(1 / (2 + len(self._top)), 0.9)
        return self.with_enough(np.where(rng.random(len(chance)) < chance, self._best_step, 0))

    def crossed(self, first: Wholes, second: Wholes) -> tuple[Wholes, Wholes]:
        """Uniform crossover of two parents' capacity steps, repaired to have enough capacity."""
        swap = _rng().random(len(first)) < 0.5
        children = np.where(swap, second, first), np.where(swap, first, second)
        return self.with_enough(children[0]), self.with_enough(children[1])

    def mutated(self, steps: Wholes, count: int) -> Wholes:
        """Mutate the steps `count` times. Each mutation closes a site, opens one, or does both."""
        rng, steps, avoided = _rng(), steps.copy(), np.zeros(len(steps), np.bool_)
        for kind in rng.integers(0, 4, count).tolist():
            closed, opened = self._ranked(steps == 0, rng), np.flatnonzero(steps)
            if kind != 0 and len(opened):
                steps[site := rng.choice(opened)] = 0
                avoided[site] = True
            if kind != 1 and len(closed):
                site = rng.choice(closed[: 3 + len(opened)])
                steps[site] = self._best_step[site]
        return self.with_enough(steps, avoided)

    def with_enough(self, steps: Wholes, avoided: Mask | None = None) -> Wholes:
        """Open or enlarge sites, the most promising first, until each level has enough capacity."""
        steps, capacity = steps.copy(), self._arrays.step_capacity
        spare = self._spare(steps)
        order = self._ranked(steps < self._top, _rng())
        if avoided is not None:
            order = order[np.argsort(avoided[order], kind="stable")]
        for site in order[spare[self._level[order]] < 0].tolist():
            level, closed, old = self._level[site], self._closed[site], steps[site]
            if spare[level] < 0:
                own = capacity[closed : closed + self._top[site] + 1]
                enough = min(int(np.searchsorted(own, own[old] - spare[level])), self._top[site])
                steps[site] = enough if old else self._best_step[site]
                spare[level] += own[steps[site]] - own[old]
        return steps

    def route(self, flows: Wholes, steps: Wholes) -> Wholes:
        return lane_flows(self._arrays, self._routed(flows, steps))

    def improved(self, flows: Wholes) -> Wholes:
        """Improve `flows` by a first-improvement local search over the sites' capacity steps."""
        graph, arrays, rng = self._graph, self._arrays, _rng()
        routing = self._routed(flows, self.steps_of(flows))
        trial = Routing(*(each.copy() for each in routing))
        score = linear_cost(graph, arrays, routing)
        for _ in range(MOST_MOVES):
            for move in self._promising_moves(routing, score, rng):
                copy_into(trial, routing)
                trial.step[move[:, SITE]] = move[:, STEP]
                if poll() or not reroute(graph, arrays, trial, int(rng.integers(len(flows)))):
                    return lane_flows(arrays, routing)
                unmet, cost = linear_cost(graph, arrays, trial)
                if (unmet, cost * (1 + 1e-12)) < score:
                    routing, trial, score = trial, routing, (unmet, cost)
                    break
            else:
                break
        for _ in range(TRADES if len(flows) > 1 else 0):
            copy_into(trial, routing)
            if not trade_capacities(graph, arrays, trial, rng) or poll():
                break
            if (traded := linear_cost(graph, arrays, trial)) < score:
                routing, trial, score = trial, routing, traded
        return lane_flows(arrays, routing)

    def _routed(self, flows: Wholes, steps: Wholes) -> Routing:
        return routed(self._graph, self._arrays, flows, steps, next_seed() % max(1, len(flows)))

    def _ranked(self, mask: Mask, rng: np.random.Generator) -> Wholes:
        """The sites in `mask`, sorted by their reduced cost of opening, times random noise."""
        sites = np.flatnonzero(mask)
        regret = np.maximum(self._regret[sites], 0) + 0.05 * self._noise
        return sites[np.argsort(regret * rng.exponential(size=len(sites)) ** 0.7, kind="stable")]

    def _spare(self, steps: Wholes) -> Wholes:
        """Each level's total capacity at these steps, minus the units that the level must send."""
        capacity = self._arrays.step_capacity[self._closed + steps]
        return totals(capacity, self._level, len(self._required)) - self._required

    def _promising_moves(
        self, routing: Routing, score: tuple[int, float], rng: np.random.Generator
    ) -> list[Wholes]:
        """Up to TRIES moves, best estimate first. A move has one row per site that it changes."""
        graph, arrays, steps = self._graph, self._arrays, routing.step
        reduced_cost = self._prices.reduced_cost
        candidates = self._ranked((steps == 0) & (self._top > 0), rng)[:CANDIDATES]
        found = site_moves.estimate(graph, arrays, routing, candidates)
        changes, costs = site_moves.changes_of(
            graph, arrays, steps, found, candidates, reduced_cost
        )
        if len(changes) > MOST_CHANGES:
            kept = rng.choice(len(changes), MOST_CHANGES, replace=False)
            changes, costs = changes[kept], costs[kept]
        unmet, cost = score
        slack = cost - self._bound - reduced_cost[self._closed + steps].sum()
        slack = math.inf if unmet else slack
        moves, scores = np.full((TRIES, 4), -1), np.full(TRIES, np.inf)
        level, lowers = self._level[changes[:, SITE]], changes[:, ROOM] < 0
        spare = self._spare(steps).clip(0).tolist()
        for each in np.unique(level).tolist():
            down, up = (
                _singles_and_pairs(np.flatnonzero((level == each) & own), costs, changes, rng)
                for own in (lowers, ~lowers)
            )
            site_moves.keep_best_moves(
                changes, costs, found, down, up, spare[each], slack, moves, scores
            )
        return [changes[move[move >= 0]] for move in moves[scores < np.inf]]


def _rng() -> np.random.Generator:
    return np.random.default_rng(next_seed())


def _singles_and_pairs(
    own: Wholes, costs: Reals, changes: Wholes, rng: np.random.Generator
) -> Wholes:
    """List the ways to pick 0, 1 or 2 of the site changes in `own`, as rows of two indices padded
    with -1. Only the most promising changes are paired; PAIRED says how many."""
    merit = costs[own][:, (ESTIMATE, AT_LEAST)].sum(axis=1) / np.abs(changes[own, ROOM])
    noise = rng.normal(0, 0.5 * merit.std(), len(own)) if len(own) > PAIRED else 0
    ranked = np.append(own[np.argsort(merit + noise, kind="stable")], -1)
    return ranked[_index_pairs(len(own))]


@cache
def _index_pairs(count: int) -> Wholes:
    singles = [(one, -1) for one in range(-1, count)]
    pairs = [(one, other) for one in range(min(count, PAIRED)) for other in range(one)]
    return np.array([*singles, *pairs], np.int64)


def _levels_and_required(network: Network, site_node: Wholes) -> tuple[Wholes, Wholes]:
    """Return each site's level (from 0), and the units that each level's sites must send. That is
    the net demand of the levels below, less the capacity of all other senders to those levels."""
    layout = layout_of(network)
    arrays, nodes = layout.arrays, np.arange(len(layout.site))
    level = np.array([site.level for site in network.sites], np.int64)[layout.site]
    if not network.pass_through:
        level = (nodes >= len(network.sites)).astype(np.int64)
    levels, of_site = np.unique(level[site_node], return_inverse=True)
    if len(levels) * (len(arrays.tail) + arrays.demand.size) > MOST_WORK:
        return of_site, np.zeros(len(levels), np.int64)  # routing then opens what is needed
    required = []
    for each in levels.tolist():
        below = level > each
        need = np.maximum((arrays.demand - arrays.supply)[:, below].sum(axis=1), 0).sum()
        senders = np.unique(arrays.tail[~below[arrays.tail] & below[arrays.head]])
        others = np.setdiff1d(senders, site_node[level[site_node] == each])
        required.append(max(0, int(need) - sum(arrays.capacity[others].tolist())))
    return of_site, np.array(required, np.int64)
