"""Least-cost flows at linear costs, through the sites that are open.

A *site* here is a node with an opening cost, a capacity or vehicles, so its cost rises in capacity
*steps*. Each site is split into two nodes, joined by two parallel arcs, and its lanes leave from
the second node. The *regular* arc has the capacity of the chosen step. The *overflow* arc has the
remaining capacity, at a prohibitive cost. Choosing another step thus keeps the flow feasible, so
the simplex method can be warm-started.

Products are routed one at a time, each within the capacity that the others leave. That is exact
unless they compete for a capacity.
"""

from typing import NamedTuple

import numpy as np

from ga.clock import poll
from ga.distribute.flows import balances
from ga.distribute.simplex import PRICE, attach, optimise, update_prices
from ga.jit import njit
from instances.core.arrays import Reals, Wholes, once_each, totals
from instances.distribute.arrays import Arrays, layout_of
from instances.distribute.rules import Network

UNLIMITED = 2**61
WORK_PER_CALL = 30_000_000
"""How many arcs the simplex method prices between two checks of the clock."""
MOST_CALLS = 1_000
CONGESTION_ROUNDS = 12


class Graph(NamedTuple):
    """The min-cost flow graph. Its nodes are those of `Arrays`, the sites' second nodes and a root.

    The arcs are, in order: the lanes, the regular arcs, the overflow arcs, one from each node to
    the root (unused stock), and one from the root to each node of `Arrays` (unmet demand).
    """

    tail: Wholes
    head: Wholes
    cost: Wholes
    """Integer unit costs, indexed [product, arc]: the true costs times `scale`."""
    scale: float
    dearest: int
    """The cap on ordinary arcs' costs. It keeps any path cheaper than a site's overflow arc."""
    site_node: Wholes
    """By site: its node in `Arrays`."""
    site_at: Wholes
    """By node of `Arrays`: its index among the sites, or -1 if it is not a site."""
    out_start: Wholes
    """CSR offsets of the lanes, by node of `Arrays`."""
    limited: Wholes
    """The lanes that have a capacity of their own."""


class Routing(NamedTuple):
    flow: Wholes
    """The units of each product on each arc, indexed [product, arc]."""
    tree: Wholes
    """Spanning trees, indexed [product, field, node]. The module `simplex` defines the fields."""
    step: Wholes
    """By site: the index of its chosen capacity step, where 0 means closed."""
    capacity: Wholes
    """Scratch space: each arc's capacity for the product that is being routed."""


@once_each
def graph_of(network: Network) -> Graph:
    """Build the min-cost flow graph. A lane's fixed cost is spread over the units it can cover."""
    arrays = layout_of(network).arrays
    nodes = np.arange(len(arrays.capacity))
    site_node = np.flatnonzero(np.diff(arrays.step_start))
    site_at = np.full(len(nodes), -1)
    site_at[site_node] = np.arange(len(site_node))
    second, root = len(nodes) + np.arange(len(site_node)), len(nodes) + len(site_node)
    leaves_from = np.where(site_at < 0, nodes, len(nodes) + site_at)
    slopes = arrays.unit + arrays.fixed / paid_for(arrays)
    # Costs are tiered. One unmet unit costs more than using every site's overflow arc, and one
    # overflow arc more than any ordinary path. `scale` keeps the potentials within 64 bits.
    ladder = (root + 2) * (len(site_node) + 2)
    largest = max(slopes.max(initial=0), site_rates(arrays)[site_node].max(initial=0)) or 1.0
    scale = min(1024 / float(network.step), 2.0**57 / ladder / largest)
    dearest = int(4 * largest * scale) + 1
    others = [
        np.zeros(len(site_node)),
        np.full(len(site_node), dearest * (root + 2)),
        # Charge 1 for unused stock at a node with no supply, so that no surplus is sent there.
        np.append(~arrays.supply.any(axis=0), np.ones(len(site_node))),
        np.full(len(nodes), dearest * ladder),
    ]
    cost = np.empty((len(slopes), len(arrays.tail) + sum(map(len, others))), np.int64)
    cost[:, : len(arrays.tail)] = np.rint(slopes * scale)
    cost[:, len(arrays.tail) :] = np.concatenate([each.astype(np.int64) for each in others])
    to_root, from_root = np.full(root, root), np.full(len(nodes), root)
    return Graph(
        np.concatenate([leaves_from[arrays.tail], site_node, site_node, nodes, second, from_root]),
        np.concatenate([arrays.head, second, second, to_root, nodes]),
        cost,
        scale,
        dearest,
        site_node,
        site_at,
        np.searchsorted(arrays.tail, np.arange(len(nodes) + 1)),
        np.flatnonzero(arrays.limit < arrays.capacity[arrays.tail]),
    )


def paid_for(arrays: Arrays) -> Wholes:
    """By lane: the most units that one payment of its fixed cost can cover, and at least 1."""
    most = np.minimum(arrays.most.sum(axis=0), arrays.limit)
    return np.maximum(np.where(arrays.trip, np.minimum(arrays.trip, most), most), 1)


def site_rates(arrays: Arrays) -> Reals:
    """By node: its lowest opening and vehicle cost per unit of capacity, or 0 if it has none."""
    rates = np.full(len(arrays.capacity), np.inf)
    node = np.repeat(np.arange(len(rates)), np.diff(arrays.step_start))
    holds = arrays.step_capacity > 0
    np.minimum.at(rates, node[holds], arrays.step_cost[holds] / arrays.step_capacity[holds])
    return np.where(np.isinf(rates), 0.0, rates)


def with_costs(graph: Graph, first: int, costs: Reals) -> Graph:
    """Copy the graph, with new `costs` ([arc] or [product, arc]) for the arcs from `first` on."""
    cost = graph.cost.copy()
    cost[:, first : first + costs.shape[-1]] = np.minimum(
        np.rint(costs * graph.scale), graph.dearest
    )
    return graph._replace(cost=cost)


def relaxed_graph(graph: Graph, arrays: Arrays) -> Graph:
    """The LP relaxation's graph: each site charges its lowest cost per unit of capacity."""
    return with_costs(graph, len(arrays.tail), site_rates(arrays)[graph.site_node])


def sunk_graph(graph: Graph, arrays: Arrays, flows: Wholes) -> Graph:
    """Copy the graph, treating as sunk the fixed costs of the lanes and sites that `flows` uses."""
    load = flows.sum(axis=0)
    lanes = arrays.unit + np.where(
        (load > 0) & (arrays.trip == 0), 0, arrays.fixed / paid_for(arrays)
    )
    sends = totals(np.abs(load), arrays.tail, len(arrays.capacity)) > 0
    sites = np.where(sends, 0, 4 * site_rates(arrays))[graph.site_node]
    return with_costs(graph, 0, np.hstack([lanes, np.tile(sites, (len(lanes), 1))]))


def top_steps(graph: Graph, arrays: Arrays) -> Wholes:
    return np.diff(arrays.step_start)[graph.site_node] - 1


def routed(graph: Graph, arrays: Arrays, flows: Wholes, steps: Wholes, first: int = 0) -> Routing:
    """Solve the min-cost flow. Sites exceed the capacities in `steps` only if demand requires it.

    The warm start, `flows`, must be feasible apart from unmet demand. Product `first` is routed
    first. If time runs out, the flows are valid but may not be optimal.
    """
    products, root = len(flows), len(arrays.capacity) + len(steps)
    routing = Routing(
        np.zeros(graph.cost.shape, np.int64),
        np.full((products, 7, root + 1), -1),
        steps.copy(),
        np.full(len(graph.tail), UNLIMITED),
    )
    _load(graph, arrays, routing, flows)
    in_time = reroute(graph, arrays, routing, first)
    if in_time and unmet_units(arrays, routing) and not steps.all():
        in_time = reroute(graph, arrays, routing, first, closed_too=True)
    if in_time and products > 1 and (len(steps) or len(graph.limited)):
        _relieve_congestion(graph, arrays, routing, first)
    return routing


def reroute(
    graph: Graph, arrays: Arrays, routing: Routing, first: int = 0, closed_too: bool = False
) -> bool:
    """Optimise each product's flow in turn. Returns False if time ran out."""
    done = 0
    for _ in range(MOST_CALLS):
        done = _route_products(graph, arrays, routing, first, done, closed_too, WORK_PER_CALL)
        if done == len(routing.flow):
            return True
        if poll():
            break
    return False


def trade_capacities(
    graph: Graph, arrays: Arrays, routing: Routing, rng: np.random.Generator
) -> bool:
    """Shift shared capacities to the products that value them most. Returns False if none binds.

    For two passes, each full lane or site charges a toll: a random share of its highest dual value
    among the products. Products with a lower dual value then take another route.
    """
    arcs = np.append(graph.limited, len(arrays.tail) + np.arange(len(routing.step)))
    price = routing.tree[:, PRICE]
    value = price[:, graph.head[arcs]] - price[:, graph.tail[arcs]] - graph.cost[:, arcs]
    toll = value.max(axis=0).clip(0, graph.dearest // 2) * rng.uniform(0.2, 1, len(arcs))
    if not toll.any():
        return False
    dearer = graph._replace(cost=graph.cost.copy())
    dearer.cost[:, arcs] += toll.astype(np.int64)
    for costs in (dearer, dearer, graph):
        reprice(costs, routing)
        reroute(costs, arrays, routing, int(rng.integers(len(price))))
    return True


def copy_into(copy: Routing, original: Routing) -> None:
    copy.flow[:], copy.tree[:], copy.step[:] = original.flow, original.tree, original.step


def lane_flows(arrays: Arrays, routing: Routing) -> Wholes:
    return routing.flow[:, : len(arrays.tail)].copy()


def unmet_units(arrays: Arrays, routing: Routing) -> int:
    return int(routing.flow[:, routing.flow.shape[1] - len(arrays.capacity) :].sum())


def _relieve_congestion(graph: Graph, arrays: Arrays, routing: Routing, first: int) -> None:
    """Reduce unmet demand caused by one product filling a capacity that another needs. Full lanes
    and sites charge a rising toll, which diverts the products that have another route."""
    lanes, sites = len(arrays.tail), len(routing.step)
    dearer, unmet = graph._replace(cost=graph.cost.copy()), unmet_units(arrays, routing)
    surely_unmet = np.maximum((arrays.demand - arrays.supply).sum(axis=1), 0).sum()
    if unmet == surely_unmet:
        return
    for attempt in range(CONGESTION_ROUNDS):
        load = routing.flow.sum(axis=0)
        sent = load[lanes : lanes + sites] + load[lanes + sites : lanes + 2 * sites]
        full = np.zeros(len(load), np.bool_)
        full[graph.limited] = load[graph.limited] >= arrays.limit[graph.limited]
        full[lanes : lanes + sites] = sent >= arrays.capacity[graph.site_node]
        toll = graph.dearest >> max(0, 5 - attempt)
        dearer.cost[:, full] = np.minimum(dearer.cost[:, full] + toll, graph.dearest)
        reprice(dearer, routing)
        if not full.any() or not reroute(dearer, arrays, routing, first + attempt + 1, True):
            break
        if unmet_units(arrays, routing) == surely_unmet:
            break
    reprice(graph, routing)
    reroute(graph, arrays, routing, first, closed_too=True)


@njit(cache=True)
def reprice(graph: Graph, routing: Routing) -> None:
    """Recompute the node potentials after the graph's costs have changed."""
    root = routing.tree.shape[2] - 1
    for product in range(len(routing.flow)):
        update_prices(graph.tail, graph.cost[product], routing.tree[product], root)


@njit(cache=True)
def _load(graph: Graph, arrays: Arrays, routing: Routing, flows: Wholes) -> None:
    """Copy `flows` into `routing`, and start each spanning tree as a star centred on the root."""
    lanes, nodes, sites = len(arrays.tail), len(arrays.capacity), len(graph.site_node)
    surplus, _ = balances(flows, arrays)
    slack, root = lanes + 2 * sites, nodes + sites
    for product in range(len(flows)):
        flow, tree = routing.flow[product], routing.tree[product]
        for lane in range(lanes):
            flow[lane] = flows[product, lane]
            if flow[lane] and graph.site_at[arrays.tail[lane]] >= 0:
                flow[lanes + graph.site_at[arrays.tail[lane]]] += flow[lane]
        for node in range(root):
            spare = surplus[product, node] if node < nodes else 0
            arc = slack + node if spare >= 0 else slack + root + node
            flow[arc] = abs(spare)
            attach(tree, node, root, arc)
        tree[PRICE, root] = 0
        update_prices(graph.tail, graph.cost[product], tree, root)


@njit(cache=True)
def _route_products(
    graph: Graph,
    arrays: Arrays,
    routing: Routing,
    first: int,
    done: int,
    closed_too: bool,
    work: int,
) -> int:
    """Optimise products in turn until `work` is spent. Returns how many products are finished."""
    lanes, nodes, products = len(arrays.tail), len(arrays.capacity), len(routing.flow)
    ranges = np.empty((nodes + 1, 2), np.int64)
    shared = np.empty(len(graph.limited) + 2 * len(routing.step), np.int64)
    for k in range(len(shared)):
        shared[k] = graph.limited[k] if k < len(graph.limited) else lanes + k - len(graph.limited)
    others = np.zeros(routing.flow.shape[1], np.int64)  # other products' flow on each shared arc
    for product in range(products):
        for arc in shared:
            others[arc] += routing.flow[product, arc]
    while done < products:
        product, count = (first + done) % products, 0
        flow = routing.flow[product]
        for arc in shared:
            others[arc] -= flow[arc]
        _set_capacities(graph, arrays, routing, product, others)
        # The lanes of a closed site that sends nothing need no pricing.
        for node in range(nodes):
            site, start, end = graph.site_at[node], graph.out_start[node], graph.out_start[node + 1]
            overflow = lanes + len(routing.step) + site
            if start < end and (site < 0 or closed_too or routing.step[site] or flow[overflow]):
                ranges[count, 0], ranges[count, 1] = start, end
                count += 1
        ranges[count, 0], ranges[count, 1] = lanes, len(flow)
        tree, cost = routing.tree[product], graph.cost[product]
        work = optimise(
            graph.tail, graph.head, cost, routing.capacity, flow, tree, ranges[: count + 1], work
        )
        for arc in shared:
            others[arc] += flow[arc]
        if not work:
            break
        done += 1
    return done


@njit(cache=True, _nrt=False)
def _set_capacities(
    graph: Graph, arrays: Arrays, routing: Routing, product: int, others: Wholes
) -> None:
    """Set each arc's capacity for `product`, net of the other products' flows in `others`. Flow
    above a site's chosen capacity step is moved to the site's overflow arc."""
    flow, capacity, lanes = routing.flow, routing.capacity, len(arrays.tail)
    sites, nodes = len(graph.site_node), len(arrays.capacity)
    for lane in graph.limited:
        capacity[lane] = arrays.limit[lane] - others[lane]
    for site in range(sites):
        node, regular, overflow = graph.site_node[site], lanes + site, lanes + sites + site
        own = flow[product, regular] + flow[product, overflow]
        taken = others[regular] + others[overflow]
        step = arrays.step_start[node] + routing.step[site]
        capacity[regular] = max(0, arrays.step_capacity[step] - taken)
        capacity[overflow] = arrays.capacity[node] - taken - capacity[regular]
        flow[product, regular] = min(own, capacity[regular])
        flow[product, overflow] = own - flow[product, regular]
    for node in range(nodes):
        capacity[len(capacity) - nodes + node] = arrays.demand[product, node]
