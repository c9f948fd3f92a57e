"""A network as the arrays that kernels, bounds and the formulation work on.

Each product flows on the same graph. With pass-through, site s is node s. Without, it is two nodes:
s sends its stock, and len(sites) + s receives its demand. Nodes are in topological order, from the
top level down, and lanes are sorted by their tail.
"""

import itertools
from typing import NamedTuple

import numpy as np

from instances.arrays import Reals, Wholes, once_each
from instances.distribute.fleets import Step, cheapest_vehicles, steps_of
from instances.distribute.rules import Dispatch, Network, Plan, shortage_penalty
from instances.errors import InputError

MOST_ROWS = 5_000_000
"""The limit on the rows of a dispatch list."""
MOST_NODES_FOR_REACHABILITY = 3_000
"""Above this many nodes, reachability is not computed: each node is assumed to reach all later
ones, which only loosens the upper bounds on flows."""


class Arrays(NamedTuple):
    tail: Wholes
    head: Wholes
    fixed: Reals
    trip: Wholes
    """These four are by lane: sending node, receiving node, fixed cost, and trip capacity (0 if the
    fixed cost is paid only once)."""
    unit: Reals
    """[product, lane]: the sender's unit cost plus the lane's."""
    most: Wholes
    """[product, lane]: an upper bound on the flow, which at least one optimal plan satisfies."""
    supply: Wholes
    demand: Wholes
    """Both [product, node]."""
    step_start: Wholes
    """CSR offsets, by node, into `step_capacity` and `step_cost`, which hold the steps of its
    vehicle cost function (see `Step`). A node with no steps sends without limit."""
    step_capacity: Wholes
    step_cost: Reals
    capacity: Wholes
    """By node: the most units that it can send over all products, capped at the total demand."""
    penalty: float
    """The cost of one unit of unmet demand: more than any plan costs."""


class Layout(NamedTuple):
    """The arrays for kernels, and the data that only Python code needs."""

    arrays: Arrays
    steps: list[list[Step]]
    """By site: the steps of its vehicle cost function. Empty if it has no vehicles."""
    site: Wholes
    """By node: the index of its site."""
    upstream: Wholes
    """[product, node]: the node's own supply plus that of every node with a path to it."""


@once_each
def layout_of(network: Network) -> Layout:
    sites, lanes, shape = network.sites, network.lanes, (len(network.sites), len(network.products))
    supply = np.array([site.supply for site in sites], np.int64).reshape(shape).T
    demand = np.array([site.demand for site in sites], np.int64).reshape(shape).T
    sender = np.array([lane.sender for lane in lanes], np.int64)
    receiver = np.array([lane.receiver for lane in lanes], np.int64)
    site_cost = np.array([site.unit_cost for site in sites], np.float64).reshape(shape).T
    site, head, total = np.arange(len(sites)), receiver, int(demand.sum())
    if not network.pass_through:
        site, head = np.tile(site, 2), receiver + len(sites)
        supply, demand = np.hstack([supply, 0 * supply]), np.hstack([0 * demand, demand])
    steps = [steps_of(each, total) if each.vehicles else [] for each in sites]
    by_node = [steps[node] if node < len(sites) else [] for node in range(len(site))]
    capacity = np.array([own[-1].capacity if own else total for own in by_node], np.int64)
    upstream, downstream = _reachable_totals(sender, head, supply, np.maximum(demand - supply, 0))
    wanted = np.maximum(demand - supply + downstream, 0)
    arrays = Arrays(
        sender,
        head,
        np.array([lane.fixed_cost for lane in lanes], np.float64),
        np.array([lane.trip_capacity or 0 for lane in lanes], np.int64),
        np.ascontiguousarray(
            site_cost[:, sender] + np.array([lane.unit_cost for lane in lanes], float)
        ),
        np.ascontiguousarray(
            np.minimum(np.minimum(upstream[:, sender], wanted[:, head]), capacity[sender])
        ),
        np.ascontiguousarray(supply),
        np.ascontiguousarray(demand),
        np.cumsum([0, *map(len, by_node)], dtype=np.int64),
        np.array([step.capacity for own in by_node for step in own], np.int64),
        np.array([step.cost for own in by_node for step in own], np.float64),
        capacity,
        float(shortage_penalty(network)),
    )
    return Layout(arrays, steps, site, np.ascontiguousarray(upstream))


def _reachable_totals(
    tail: Wholes, head: Wholes, supply: Wholes, need: Wholes
) -> tuple[Wholes, Wholes]:
    """Two [product, node] arrays: the total supply of the node and its ancestors, and the total
    `need` of its descendants."""
    nodes = supply.shape[1]
    if nodes > MOST_NODES_FOR_REACHABILITY:
        has_lane_in = np.bincount(head, minlength=nodes) > 0
        has_lane_out = np.bincount(tail, minlength=nodes) > 0
        below = need.sum(axis=1, keepdims=True) - need.cumsum(axis=1)
        return np.where(has_lane_in, supply.cumsum(axis=1), supply), below * has_lane_out
    reaches = np.zeros((nodes, nodes), dtype=bool)
    first = np.searchsorted(tail, np.arange(nodes + 1))
    senders, above, below = np.unique(tail), supply.copy(), np.zeros_like(need)
    for node in senders[::-1].tolist():
        children = head[first[node] : first[node + 1]]
        reaches[node] = reaches[children].any(axis=0)
        reaches[node, children] = True
        reached = np.flatnonzero(reaches[node])
        above[:, reached] += supply[:, [node]]
        below[:, node] = need[:, reached].sum(axis=1)
    return above, below


def dispatch_list(network: Network, flows: Wholes) -> Plan:
    """Turn flows[product, lane] into a plan. Each sender takes the cheapest set of vehicles that
    holds its total, and fills them one after another, receiver by receiver."""
    steps, plan = layout_of(network).steps, []
    lane, product = np.nonzero(flows.T)
    rows = [
        (network.lanes[a].sender, network.lanes[a].receiver, p, n)
        for a, p, n in zip(lane, product.tolist(), flows[product, lane].tolist())
    ]
    for sender, own in itertools.groupby(rows, key=lambda row: row[0]):
        loads, site = list(own), network.sites[sender]
        total = sum(row[3] for row in loads)
        vehicles = cheapest_vehicles(site, steps[sender], total) if site.vehicles else iter(())
        kind: int | None = None
        number: int | None = None
        room = 0
        for _, receiver, product_index, units in loads:
            while units > 0:
                if room == 0:
                    kind, number, room = next(vehicles, (None, None, total))
                plan.append(
                    Dispatch(sender, receiver, product_index, min(units, room), kind, number)
                )
                units, room = units - min(units, room), room - min(units, room)
                if len(plan) > MOST_ROWS:
                    raise InputError(f"the dispatch list would have over {MOST_ROWS:,} rows")
    return plan


def flows_of(network: Network, plan: Plan) -> Wholes:
    """A plan as flows[product, lane]. Rows on a lane that does not exist are ignored."""
    flows = np.zeros((len(network.products), len(network.lanes)), np.int64)
    for row in plan:
        lane = network.lane_at.get((row.sender, row.receiver))
        if lane is not None:
            flows[row.product, lane] += row.quantity
    return flows
