"""A network as the arrays that kernels, bounds and the formulation work on.

Each product flows on the same graph. With pass-through a site is one node. Without, it is two: one
that sends its stock, and one that receives its demand. Nodes are in order from the top.
"""

import itertools
from typing import NamedTuple

import numpy as np

from instances.arrays import Reals, Wholes, once_each
from instances.distribute.fleets import Step, cheapest_vehicles, steps_of
from instances.distribute.rules import Dispatch, Network, Plan, dearest_unit
from instances.errors import InputError

MOST_ROWS = 5_000_000
"""In a dispatch list."""
EXACT_REACH = 3_000
"""With more nodes, each is taken to reach all that come after it."""


class Arrays(NamedTuple):
    tail: Wholes
    head: Wholes
    fixed: Reals
    trip: Wholes
    """These four are by lane. A trip of 0 is none."""
    unit: Reals
    most: Wholes
    """Both by product, then lane. Some best plan sends no more than `most`."""
    supply: Wholes
    demand: Wholes
    """Both by product, then node."""
    first_step: Wholes
    """By node: its first row in the two arrays below. A node with no rows sends without limit."""
    step_capacity: Wholes
    step_cost: Reals
    capacity: Wholes
    """By node: the most that it can send."""
    penalty: float
    """For an unmet unit: more than any plan costs."""


class Layout(NamedTuple):
    arrays: Arrays
    steps: list[list[Step]]
    """By site."""
    site: Wholes
    """By node."""
    upstream: Wholes
    """By product, then node: its stock, and all that could reach it."""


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
    upstream, downstream = _within_reach(sender, head, supply, np.maximum(demand - supply, 0))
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
        float(dearest_unit(network)),
    )
    return Layout(arrays, steps, site, np.ascontiguousarray(upstream))


def _within_reach(
    tail: Wholes, head: Wholes, supply: Wholes, need: Wholes
) -> tuple[Wholes, Wholes]:
    """For each node: the supply of itself and all above it, and the need of all below it."""
    nodes = supply.shape[1]
    if nodes > EXACT_REACH:
        fed = np.bincount(head, minlength=nodes) > 0
        feeds = np.bincount(tail, minlength=nodes) > 0
        below = need.sum(axis=1, keepdims=True) - need.cumsum(axis=1)
        return np.where(fed, supply.cumsum(axis=1), supply), below * feeds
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
    """Flows, by product and lane, on each sender's cheapest vehicles, a receiver at a time."""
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
        for _, receiver, goods, units in loads:
            while units > 0:
                if room == 0:
                    kind, number, room = next(vehicles, (None, None, total))
                plan.append(Dispatch(sender, receiver, goods, min(units, room), kind, number))
                units, room = units - min(units, room), room - min(units, room)
                if len(plan) > MOST_ROWS:
                    raise InputError(f"the dispatch list would have over {MOST_ROWS:,} rows")
    return plan


def flows_of(network: Network, plan: Plan) -> Wholes:
    """A plan's units by product and lane, less any on a lane that does not exist."""
    flows = np.zeros((len(network.products), len(network.lanes)), np.int64)
    for row in plan:
        lane = network.lane_at.get((row.sender, row.receiver))
        if lane is not None:
            flows[row.product, lane] += row.quantity
    return flows
