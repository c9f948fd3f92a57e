"""Kernels that rank the moves of the site local search, using the duals of the current flow.

A *change* sets one site to another capacity step (step 0 is closed). A move combines up to two
decreases and two increases within a level, so it may close, open or swap sites, or trade one for
two. The estimates follow the fast interchange for facility location (Resende and Werneck 2007),
with node potentials in place of distances, to account for full sites and upstream costs.
"""

from typing import NamedTuple

import numpy as np

from ga.distribute.flows import step_for
from ga.distribute.routing import Graph, Routing
from ga.distribute.simplex import PRICE
from ga.jit import njit
from instances.core.arrays import Reals, Wholes
from instances.distribute.arrays import Arrays


class Estimates(NamedTuple):
    sent: Wholes
    loss: Reals
    """By site: the units that it sends, and the extra cost if the next best senders sent them."""
    rent: Reals
    """By site: the saving from one more unit of capacity (the capacity's dual value)."""
    gain: Reals
    wanted: Reals
    """`gain` is the saving from opening a candidate site with unlimited capacity, and `wanted` the
    units it would send. Column 0 is for opening it alone. Add column 1 + s if site s closes too."""


@njit(cache=True)
def linear_cost(graph: Graph, arrays: Arrays, routing: Routing) -> tuple[int, float]:
    """Shrink each site's capacity step to fit its flow. Returns the unmet units and the cost."""
    lanes, nodes, unmet, cost = len(arrays.tail), len(arrays.capacity), 0, 0.0
    for node in range(nodes):
        site = graph.site_at[node]
        if site >= 0:
            closed, end = arrays.step_start[node], arrays.step_start[node + 1]
            step = step_for(arrays.step_capacity, closed, end, sent_by(routing, lanes, site))
            routing.step[site], cost = step - closed, cost + arrays.step_cost[step]
        for product in range(len(routing.flow)):
            flow = routing.flow[product]
            unmet += flow[len(flow) - nodes + node]
            if site < 0 or routing.step[site]:
                for lane in range(graph.out_start[node], graph.out_start[node + 1]):
                    if flow[lane]:
                        cost += flow[lane] * (graph.cost[product, lane] / graph.scale)
    return unmet, cost


@njit(cache=True)
def estimate(graph: Graph, arrays: Arrays, routing: Routing, candidates: Wholes) -> Estimates:
    """Estimate the cost of closing each open site, and the saving from opening each candidate."""
    nodes, sites = len(arrays.capacity), len(graph.site_node)
    shape = len(candidates), 1 + sites
    sent, loss, rent = np.zeros(sites, np.int64), np.zeros(sites), np.zeros(sites)
    found = Estimates(sent, loss, rent, np.zeros(shape), np.zeros(shape))
    for product in range(len(routing.flow)):
        price, best, second, best_lane, inflow, main_lane = _offers(graph, arrays, routing, product)
        flow, cost = routing.flow[product], graph.cost[product]
        for site in range(sites):
            node = graph.site_node[site]
            if not routing.step[site]:
                continue
            own_price = price[node] if inflow[node] else 0.0
            found.rent[site] = max(found.rent[site], price[nodes + site] - price[node])
            for lane in range(graph.out_start[node], graph.out_start[node + 1]):
                if flow[lane]:
                    head = arrays.head[lane]
                    other = second[head] if best_lane[head] == lane else best[head]
                    found.loss[site] += flow[lane] * (other - own_price - cost[lane] / graph.scale)
                    found.sent[site] += flow[lane]
        for k, site in enumerate(candidates):
            node = graph.site_node[site]
            own_price = 0.0 if arrays.supply[product, node] else best[node]
            for lane in range(graph.out_start[node], graph.out_start[node + 1]):
                head, offer = arrays.head[lane], own_price + cost[lane] / graph.scale
                if offer >= max(second[head], price[head]) or not inflow[head]:
                    continue
                units = min(inflow[head], arrays.most[product, lane])
                if offer < price[head]:
                    found.gain[k, 0] += units * (price[head] - offer)
                    found.wanted[k, 0] += units
                rival = graph.site_at[arrays.tail[main_lane[head]]]
                saved = second[head] - max(offer, price[head])
                if rival >= 0 and saved > 0:
                    found.gain[k, 1 + rival] += units * saved
                    found.wanted[k, 1 + rival] += units * (offer >= price[head])
    return found


@njit(cache=True)
def _offers(
    graph: Graph, arrays: Arrays, routing: Routing, product: int
) -> tuple[Reals, Reals, Reals, Wholes, Wholes, Wholes]:
    """Return six arrays by node: the potential, the lowest and second lowest delivered unit cost
    from an open sender, the cheapest incoming lane, the inflow, and the busiest incoming lane."""
    nodes, ceiling = len(arrays.capacity), graph.dearest / graph.scale
    flow, cost = routing.flow[product], graph.cost[product]
    price = np.empty(nodes + len(graph.site_node))
    for node in range(len(price)):
        price[node] = min(ceiling, max(0.0, routing.tree[product, PRICE, node] / graph.scale))
    best, second, best_lane = np.full(nodes, ceiling), np.full(nodes, ceiling), np.full(nodes, -1)
    inflow, main_lane = np.zeros(nodes, np.int64), np.full(nodes, -1)
    for node in range(nodes):
        site = graph.site_at[node]
        if site >= 0 and not routing.step[site]:
            continue
        at_tail = price[node] if site < 0 else max(price[node], price[nodes + site])
        for lane in range(graph.out_start[node], graph.out_start[node + 1]):
            head, offer = arrays.head[lane], at_tail + cost[lane] / graph.scale
            if offer < second[head] and arrays.most[product, lane]:
                second[head] = max(offer, best[head])
                if offer < best[head]:
                    best[head], best_lane[head] = offer, lane
            if flow[lane] > 0:
                inflow[head] += flow[lane]
                if main_lane[head] < 0 or flow[lane] > flow[main_lane[head]]:
                    main_lane[head] = lane
    return price, best, second, best_lane, inflow, main_lane


@njit(cache=True, _nrt=False)
def _within_capacity(gain: float, wanted: float, capacity: int) -> float:
    """Estimate how much of the saving `gain` remains if only the best `capacity` of the `wanted`
    units can be sent. The units' savings are assumed to be uniformly distributed from 0 up."""
    return gain if wanted <= capacity else gain * (1 - (1 - capacity / wanted) ** 2)


SITE, STEP, ROOM, ROW = range(4)
"""The columns of `changes`: the site, its new step, the capacity added, and its row in `gain`."""
ESTIMATE, AT_LEAST = range(2)
"""The columns of `costs`: a change's estimated cost, and its effect on the Lagrangian bound."""


@njit(cache=True)
def changes_of(
    graph: Graph,
    arrays: Arrays,
    steps: Wholes,
    found: Estimates,
    candidates: Wholes,
    reduced_cost: Reals,
) -> tuple[Wholes, Reals]:
    """List all single-site changes and their costs. An open site may close, or go one capacity step
    down or up. A closed candidate may open at the step with the lowest estimated cost."""
    changes, costs = np.empty((3 * len(steps), 4), np.int64), np.empty((3 * len(steps), 2))
    count, rows = 0, np.full(len(steps), -1)
    for k, site in enumerate(candidates):
        rows[site] = k
    for site in range(len(steps)):
        node, k = graph.site_node[site], rows[site]
        closed, end = arrays.step_start[node], arrays.step_start[node + 1]
        now, opening, least = closed + steps[site], -1, np.inf
        for step in range(closed + 1, end if k >= 0 else 0):
            capacity = arrays.step_capacity[step]
            saved = _within_capacity(found.gain[k, 0], found.wanted[k, 0], capacity)
            if arrays.step_cost[step] - saved < least:
                opening, least = step, arrays.step_cost[step] - saved
        lower = now - 1 if now - 1 > closed else -1
        for step in (closed, lower, now + 1 if now > closed else opening):
            if step < 0 or step in (now, end):
                continue
            room = arrays.step_capacity[step] - arrays.step_capacity[now]
            change = arrays.step_cost[step] - arrays.step_cost[now]
            if step < now:
                kept = arrays.step_capacity[step] / max(1, found.sent[site])
                change += found.loss[site] * (1 - kept)
            else:
                change = least if now == closed else change - found.rent[site] * room
            changes[count, SITE], changes[count, STEP] = site, step - closed
            changes[count, ROOM], changes[count, ROW] = room, k
            costs[count, ESTIMATE] = change
            costs[count, AT_LEAST] = reduced_cost[step] - reduced_cost[now]
            count += 1
    return changes[:count], costs[:count]


@njit(cache=True)
def keep_best_moves(
    changes: Wholes,
    costs: Reals,
    found: Estimates,
    down: Wholes,
    up: Wholes,
    spare: int,
    slack: float,
    moves: Wholes,
    scores: Reals,
) -> None:
    """Insert the promising moves of one level into `moves`, which is sorted by `scores`.

    A move combines a row of `down` (capacity decreases) with a row of `up` (increases). Each row
    holds two indices into `changes`, or -1 for none. A move is skipped if it removes more capacity
    than `spare`, or raises the Lagrangian bound by `slack` or more.
    """
    # extra[closes, opens]: the added saving from making both changes. Index -1 (no change) stays 0.
    extra = np.zeros((len(changes) + 1, len(changes) + 1))
    rows = len(down) + len(up)
    estimated, bounded, added = np.zeros(rows), np.zeros(rows), np.zeros(rows)
    for k in range(rows):
        for change in down[k] if k < len(down) else up[k - len(down)]:
            if change >= 0:
                estimated[k] += costs[change, ESTIMATE]
                bounded[k] += costs[change, AT_LEAST]
                added[k] += changes[change, ROOM]
    for opens in range(len(changes)):
        row, room = changes[opens, ROW], changes[opens, ROOM]
        for closes in range(len(changes) if row >= 0 else 0):
            if changes[closes, STEP] == 0:
                gain, wanted, rival = found.gain[row], found.wanted[row], 1 + changes[closes, SITE]
                both = _within_capacity(gain[0] + gain[rival], wanted[0] + wanted[rival], room)
                extra[closes, opens] = both - _within_capacity(gain[0], wanted[0], room)
    for d in range(len(down)):
        a, b = down[d, 0], down[d, 1]
        for u in range(len(up)):
            c, e, k = up[u, 0], up[u, 1], len(down) + u
            at_least = bounded[d] + bounded[k]
            if added[d] + added[k] < -spare or at_least >= slack or max(a, c) < 0:
                continue
            matched = max(extra[a, c] + extra[b, e], extra[a, e] + extra[b, c])
            score = max(estimated[d] + estimated[k] - matched, at_least - slack)
            at = len(scores) - 1
            if score >= scores[at]:
                continue
            while at and scores[at - 1] > score:
                scores[at] = scores[at - 1]
                for column in range(4):
                    moves[at, column] = moves[at - 1, column]
                at -= 1
            scores[at], moves[at, 0], moves[at, 1], moves[at, 2], moves[at, 3] = score, a, b, c, e


@njit(cache=True, _nrt=False)
def sent_by(routing: Routing, lanes: int, site: int) -> int:
    units, sites = 0, len(routing.step)
    for product in range(len(routing.flow)):
        units += routing.flow[product, lanes + site] + routing.flow[product, lanes + sites + site]
    return units
