"""Each product's flow on a spanning tree, and the cycle that any other arc closes in it.

The arcs are the lanes; then one from each node to a root, for the stock left there; then one from
the root to each node, for its unmet demand. An arc outside the tree may carry flow too, which it
does when it rests at the end of a trip or a vehicle.
"""

from typing import NamedTuple

import numpy as np

from ga.distribute.flows import balances
from ga.jit import njit
from ga.rng import RngState, shuffled
from instances.arrays import Reals, Wholes
from instances.distribute.arrays import Arrays


class Arcs(NamedTuple):
    tail: Wholes
    head: Wholes
    fixed: Reals
    trip: Wholes
    unit: Reals
    most: Wholes
    """The last two are by product, then arc."""
    cheapest_first: Wholes
    first_step: Wholes
    step_capacity: Wholes
    step_cost: Reals
    lanes: int


def arcs_of(arrays: Arrays) -> Arcs:
    nodes, lanes = np.arange(len(arrays.capacity)), len(arrays.tail)
    root, free = np.full(len(nodes), len(nodes)), np.zeros(arrays.supply.shape)
    return Arcs(
        np.concatenate([arrays.tail, nodes, root]),
        np.concatenate([arrays.head, root, nodes]),
        np.concatenate([arrays.fixed, 0 * nodes, 0 * nodes]),
        np.concatenate([arrays.trip, 0 * nodes, 0 * nodes]),
        np.hstack([arrays.unit, free, free + arrays.penalty]),
        np.hstack([np.full_like(arrays.most, 2**60), arrays.supply, arrays.demand]),
        np.concatenate([np.argsort(arrays.fixed, kind="stable"), lanes + nodes]),
        np.append(arrays.first_step, arrays.first_step[-1]),
        arrays.step_capacity,
        arrays.step_cost,
        lanes,
    )


class Forest(NamedTuple):
    flow: Wholes
    """By product, then arc."""
    load: Wholes
    """By arc, over all products."""
    sent: Wholes
    parent: Wholes
    via: Wholes
    """Both by product, then node: the next node towards the root, and the arc to it."""
    mark: Wholes
    """By node, for finding cycles. The last entry counts the searches."""
    net: Wholes
    """By node: by how many pushes a cycle raises what it sends."""
    cycle: Wholes
    """By product: its latest cycle's arcs, each as ~arc if it is to fall."""
    below: Wholes
    """Beside each: the node that hangs from that arc, as ~node if on the entry's head's side."""


@njit(cache=True)
def forest_of(flows: Wholes, arrays: Arrays, arcs: Arcs, rng: RngState) -> Forest:
    products, nodes, lanes = len(flows), len(arrays.capacity), arcs.lanes
    left, sent = balances(flows, arrays)
    forest = Forest(
        np.zeros(arcs.most.shape, np.int64),
        np.zeros(len(arcs.tail), np.int64),
        np.zeros(nodes + 1, np.int64),
        np.zeros((products, nodes + 1), np.int64),
        np.zeros((products, nodes + 1), np.int64),
        np.zeros(nodes + 2, np.int64),
        np.zeros(nodes + 1, np.int64),
        np.zeros((products, nodes + 2), np.int64),
        np.zeros((products, nodes + 2), np.int64),
    )
    for product in range(products):
        flow = forest.flow[product]
        for lane in range(lanes):
            flow[lane] = flows[product, lane]
            forest.load[lane] += flow[lane]
        for node in range(nodes):
            forest.sent[node] = sent[node]
            flow[lanes + node] = max(0, left[product, node])
            flow[lanes + nodes + node] = max(0, -left[product, node])
    order, none = shuffled(rng, len(arcs.tail)), np.int64(-1)
    for product in range(products):
        parent, via = forest.parent[product], forest.via[product]
        for node in range(nodes + 1):
            parent[node] = via[node] = -1
        joined = 0
        # Arcs with flow, then lanes that other products have paid for, then the cheapest.
        for stage in range(3):
            for arc in order if stage < 2 else arcs.cheapest_first:
                wanted = (
                    stage == 2 or (forest.load[arc] if stage else forest.flow[product, arc]) > 0
                )
                tail, head = arcs.tail[arc], arcs.head[arc]
                if wanted and joined < nodes and _top(parent, tail) != _top(parent, head):
                    hang(parent, via, tail, head, arc, none)
                    joined += 1
        hang(parent, via, nodes, none, none, none)
    return forest


@njit(cache=True, _nrt=False)
def _top(parent: Wholes, node: int) -> int:
    while parent[node] >= 0:
        node = parent[node]
    return node


@njit(cache=True, _nrt=False)
def hang(parent: Wholes, via: Wholes, node: int, hook: int, arc: int, last: int) -> None:
    """Hang `node` from `hook` by `arc`, turning round the path from it up to `last`."""
    while node >= 0:
        above, old = parent[node], via[node]
        parent[node], via[node] = hook, arc
        if node == last:
            break
        node, hook, arc = above, node, old
