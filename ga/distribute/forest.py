"""A spanning tree for each product's flow, as in the network simplex method.

An artificial root is added as the last node. The arcs are, in order: the lanes; a slack arc from
each node to the root, for unused stock; and an arc from the root to each node, for unmet demand.
A non-tree arc may carry flow too, as when a pivot stopped at a full trip or a full vehicle.
"""

from typing import NamedTuple

import numpy as np

from ga.distribute.flows import balances
from ga.jit import njit
from ga.rng import RngState, shuffled
from instances.core.arrays import Reals, Wholes
from instances.distribute.arrays import Arrays


class Arcs(NamedTuple):
    """The network plus an artificial root and its arcs. `Arrays` describes the shared fields."""

    tail: Wholes
    head: Wholes
    fixed: Reals
    trip: Wholes
    limit: Wholes
    unit: Reals
    """The cost per unit of flow, indexed by [product, arc]."""
    most: Wholes
    """The upper bound on flow, indexed by [product, arc]. It is unlimited on lanes."""
    cheapest_first: Wholes
    """The order of arcs for completing a tree: lanes by rising fixed cost, then slack arcs."""
    step_start: Wholes
    step_capacity: Wholes
    step_cost: Reals
    lanes: int
    """The number of lanes. The arcs from this index on lead to or from the root."""
    has_limits: bool
    """Whether any lane has its own capacity or may be on a cycle. Only then is `limit` checked."""
    has_steps: bool
    """Whether any lane charges per trip, or any site has a capacity, opening cost or vehicles."""


def arcs_of(arrays: Arrays) -> Arcs:
    nodes, lanes = np.arange(len(arrays.capacity)), len(arrays.tail)
    root, free = np.full(len(nodes), len(nodes)), np.zeros(arrays.supply.shape)
    return Arcs(
        np.concatenate([arrays.tail, nodes, root]),
        np.concatenate([arrays.head, root, nodes]),
        np.concatenate([arrays.fixed, 0 * nodes, 0 * nodes]),
        np.concatenate([arrays.trip, 0 * nodes, 0 * nodes]),
        np.concatenate([arrays.limit, np.full(2 * len(nodes), 2**60)]),
        np.hstack([arrays.unit, free, free + arrays.penalty]),
        np.hstack([np.full_like(arrays.most, 2**60), arrays.supply, arrays.demand]),
        np.concatenate([np.argsort(arrays.fixed, kind="stable"), lanes + nodes]),
        np.append(arrays.step_start, arrays.step_start[-1]),
        arrays.step_capacity,
        arrays.step_cost,
        lanes,
        bool(((arrays.limit < arrays.capacity[arrays.tail]) | (arrays.head < arrays.tail)).any()),
        bool(len(arrays.step_cost) or arrays.trip.any()),
    )


class Forest(NamedTuple):
    """Each product's flow and spanning tree, and scratch space for pivots."""

    flow: Wholes
    """The units of each product on each arc, indexed [product, arc]."""
    load: Wholes
    """By arc: the flow summed over products. It is 0 on the root's arcs."""
    sent: Wholes
    """By node: the units that it sends on lanes, summed over products."""
    parent: Wholes
    parent_arc: Wholes
    """Both [product, node]: the node's parent in the tree, and the arc between them, or -1."""
    visited: Wholes
    """By node: the ID of the last cycle search that visited it. The last entry is the latest ID."""
    sent_change: Wholes
    """By node: the change in `sent` per unit pushed round the current cycle (-1, 0 or 1)."""
    cycle: Wholes
    """[product, k]: the arcs of the product's latest cycle, the entering arc first. An arc whose
    flow is to decrease is stored as ~arc."""
    child: Wholes
    """[product, k]: the end of the tree arc cycle[product, k] that is farther from the root. It is
    stored as ~node if the arc is on the tree path up from the entering arc's head."""


@njit(cache=True)
def forest_of(flows: Wholes, arrays: Arrays, arcs: Arcs, rng: RngState) -> Forest:
    products, nodes, lanes = len(flows), len(arrays.capacity), arcs.lanes
    surplus, sent = balances(flows, arrays)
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
            flow[lanes + node] = max(0, surplus[product, node])
            flow[lanes + nodes + node] = max(0, -surplus[product, node])
    order, none = shuffled(rng, len(arcs.tail)), np.int64(-1)
    for product in range(products):
        parent, parent_arc = forest.parent[product], forest.parent_arc[product]
        for node in range(nodes + 1):
            parent[node] = parent_arc[node] = -1
        flow, joined, component = forest.flow[product], 0, np.arange(nodes + 1)
        # Build the tree as Kruskal's algorithm does: first from arcs that carry this product, then
        # from lanes that other products have opened, then from the cheapest of the rest.
        for stage in range(3):
            for arc in order if stage < 2 else arcs.cheapest_first:
                wanted = stage == 2 or (forest.load[arc] if stage else flow[arc]) > 0
                tail, head = arcs.tail[arc], arcs.head[arc]
                if wanted and joined < nodes and _join(component, tail, head):
                    reattach(parent, parent_arc, tail, head, arc, none)
                    joined += 1
        reattach(parent, parent_arc, nodes, none, none, none)
    return forest


@njit(cache=True, _nrt=False)
def _join(component: Wholes, one: int, other: int) -> bool:
    """Merge two nodes' components (union-find, path halving). Returns whether they differed."""
    while component[one] != one:
        component[one] = component[component[one]]
        one = component[one]
    while component[other] != other:
        component[other] = component[component[other]]
        other = component[other]
    component[one] = other
    return one != other


@njit(cache=True, _nrt=False)
def reattach(
    parent: Wholes, parent_arc: Wholes, node: int, new_parent: int, arc: int, last: int
) -> None:
    """Make `node` a child of `new_parent` through `arc`, and reverse the parent links from `node`
    up to `last`, whose old parent arc leaves the tree. If `last` is -1, go up to the root."""
    while node >= 0:
        old_parent, old_arc = parent[node], parent_arc[node]
        parent[node], parent_arc[node] = new_parent, arc
        if node == last:
            break
        node, new_parent, arc = old_parent, node, old_arc


@njit(cache=True, _nrt=False, forceinline=True)
def in_tree(forest: Forest, arcs: Arcs, product: int, arc: int) -> bool:
    parent_arc = forest.parent_arc[product]
    return bool(parent_arc[arcs.tail[arc]] == arc or parent_arc[arcs.head[arc]] == arc)


@njit(cache=True, _nrt=False, forceinline=True)
def find_cycle(forest: Forest, arcs: Arcs, product: int, entering: int, increase: bool) -> int:
    """Fill `forest.cycle` and `forest.child` with the cycle that the entering arc closes in the
    tree, and return its length. `increase` is whether the entering arc's flow is to rise."""
    parent, parent_arc, visited = forest.parent[product], forest.parent_arc[product], forest.visited
    cycle, child = forest.cycle[product], forest.child[product]
    tail, head = arcs.tail[entering], arcs.head[entering]
    visited[-1] += 1
    stamp, one, other = visited[-1], tail, head
    while True:  # climb from both ends in turn, to find their lowest common ancestor
        if one >= 0:
            if visited[one] == stamp:
                break
            visited[one], one = stamp, parent[one]
        one, other = other, one
    cycle[0], length, ancestor = entering if increase else ~entering, 1, one
    for side in range(2):
        node = head if side else tail
        while node != ancestor:
            arc = parent_arc[node]
            upwards = (arcs.tail[arc] == node) == (side == 1)
            cycle[length] = arc if upwards == increase else ~arc
            child[length] = ~node if side else node
            node, length = parent[node], length + 1
    return length


@njit(cache=True, _nrt=False, forceinline=True)
def push(forest: Forest, arcs: Arcs, product: int, length: int, units: int) -> None:
    cycle = forest.cycle[product]
    for k in range(length if units else 0):
        arc, more = (cycle[k], units) if cycle[k] >= 0 else (~cycle[k], -units)
        forest.flow[product, arc] += more
        if arc < arcs.lanes:
            forest.load[arc] += more
            forest.sent[arcs.tail[arc]] += more


@njit(cache=True, _nrt=False, forceinline=True)
def exchange_arcs(forest: Forest, arcs: Arcs, product: int, entering: int, leaving: int) -> None:
    """Put the entering arc into the tree, in place of the arc at cycle position `leaving`."""
    last, tail, head = forest.child[product, leaving], arcs.tail[entering], arcs.head[entering]
    node, new_parent, last = (tail, head, last) if last >= 0 else (head, tail, ~last)
    reattach(forest.parent[product], forest.parent_arc[product], node, new_parent, entering, last)
