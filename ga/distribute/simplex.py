"""The primal network simplex method, in integers, with a warm start from any feasible flow.

The last node is the root of the spanning tree. An arc outside the tree may carry any flow within
its capacity, so a caller can change capacities and costs, and go on from the same tree.
"""

import numpy as np

from ga.jit import njit
from instances.core.arrays import Wholes

PARENT, ARC, DEPTH, PRICE, CHILD, NEXT, PREVIOUS = range(7)
"""The rows of `tree`, whose columns are nodes. ARC leads to the parent, and PRICE is the potential.
CHILD, NEXT and PREVIOUS link each node's children into a list. -1 means none."""
LEAST_BLOCK = 100
"""Block pricing: the entering arc is the best in a block of max(this, sqrt(arcs)) arcs."""


@njit(cache=True, _nrt=False)
def optimise(
    tail: Wholes,
    head: Wholes,
    cost: Wholes,
    capacity: Wholes,
    flow: Wholes,
    tree: Wholes,
    ranges: Wholes,
    work: int,
) -> int:
    """Pivot until no arc in `ranges` can lower the cost. `ranges` has rows of [start, end) arcs.

    `work` is a budget of arcs priced and nodes updated. Returns the unspent budget, which is
    positive only if the flow is optimal.
    """
    price, arcs = tree[PRICE], 0
    for k in range(len(ranges)):
        arcs += ranges[k, 1] - ranges[k, 0]
    block = max(LEAST_BLOCK, int(arcs**0.5))
    k, at, unpriced = 0, ranges[0, 0], arcs
    while unpriced > 0 and work > 0:
        entering, gain, priced = -1, 0, 0
        while priced < block:
            end = min(ranges[k, 1], at + block)
            # Unsigned indices spare Numba its check for negative ones.
            for arc in range(np.uint64(at), np.uint64(end)):
                reduced = cost[arc] + price[np.uint64(tail[arc])] - price[np.uint64(head[arc])]
                if reduced < -gain:
                    if flow[arc] < capacity[arc]:
                        entering, gain = int(np.int64(arc)), -reduced
                elif flow[arc] > 0 and reduced > gain:
                    entering, gain = int(np.int64(arc)), reduced
            priced, at = priced + end - at, end
            if at == ranges[k, 1]:
                k = k + 1 if k + 1 < len(ranges) else 0
                at = ranges[k, 0]
        work, unpriced = work - priced, unpriced - priced
        if entering >= 0:
            work -= _pivot(tail, head, cost, capacity, flow, tree, entering)
            unpriced = arcs
    return max(work, 1) if unpriced <= 0 else 0


@njit(cache=True, _nrt=False)
def _pivot(
    tail: Wholes,
    head: Wholes,
    cost: Wholes,
    capacity: Wholes,
    flow: Wholes,
    tree: Wholes,
    entering: int,
) -> int:
    """Push flow round the cycle that the entering arc closes. Returns an estimate of the work.

    If several arcs block, the leaving arc is the last one met along the cycle from its apex, `top`.
    That keeps the tree strongly feasible, which rules out cycling (Cunningham 1976).
    """
    parent, parent_arc, depth = tree[PARENT], tree[ARC], tree[DEPTH]
    forwards = cost[entering] + tree[PRICE, tail[entering]] < tree[PRICE, head[entering]]
    start, end = (tail[entering], head[entering]) if forwards else (head[entering], tail[entering])
    top, other, length = start, end, 0
    while top != other:
        length += 1
        if depth[top] > depth[other]:
            top = parent[top]
        else:
            other = parent[other]
    units = capacity[entering] - flow[entering] if forwards else flow[entering]
    leaving, leaving_side = -1, 0
    # Flow runs down from the top to `start` (side 0), and up from `end` to the top (side 1).
    for side in range(2):
        node = end if side else start
        while node != top:
            arc = parent_arc[node]
            along = (tail[arc] == node) == (side == 1)
            room = capacity[arc] - flow[arc] if along else flow[arc]
            if room < units + side:
                units, leaving, leaving_side = room, node, side
            node = parent[node]
    flow[entering] += units if forwards else -units
    for side in range(2 if units else 0):
        node = end if side else start
        while node != top:
            arc = parent_arc[node]
            flow[arc] += units if (tail[arc] == node) == (side == 1) else -units
            node = parent[node]
    if leaving < 0:
        return 10 + 4 * length
    # Reattach the cut-off subtree by the entering arc, reversing the path up to the leaving arc.
    subtree, new_parent = (end, start) if leaving_side else (start, end)
    node, arc = subtree, entering
    while new_parent != leaving:
        old_parent, old_arc = parent[node], parent_arc[node]
        _detach(tree, node)
        attach(tree, node, new_parent, arc)
        node, new_parent, arc = old_parent, node, old_arc
    return 4 * length + 10 + 4 * update_prices(tail, cost, tree, subtree)


@njit(cache=True, _nrt=False, forceinline=True)
def _detach(tree: Wholes, node: int) -> None:
    before, after = tree[PREVIOUS, node], tree[NEXT, node]
    if before < 0:
        tree[CHILD, tree[PARENT, node]] = after
    else:
        tree[NEXT, before] = after
    if after >= 0:
        tree[PREVIOUS, after] = before


@njit(cache=True, _nrt=False, forceinline=True)
def attach(tree: Wholes, node: int, parent: int, arc: int) -> None:
    sibling = tree[CHILD, parent]
    tree[PARENT, node], tree[ARC, node], tree[CHILD, parent] = parent, arc, node
    tree[PREVIOUS, node], tree[NEXT, node] = -1, sibling
    if sibling >= 0:
        tree[PREVIOUS, sibling] = node


@njit(cache=True, _nrt=False)
def update_prices(tail: Wholes, cost: Wholes, tree: Wholes, top: int) -> int:
    """Set the depth and potential of every node in the subtree at `top`, and return its size."""
    node, size = top, 0
    while True:  # a preorder walk, which visits each node once
        parent, arc, size = tree[PARENT, node], tree[ARC, node], size + 1
        if parent >= 0:
            tree[DEPTH, node] = tree[DEPTH, parent] + 1
            change = cost[arc] if tail[arc] == parent else -cost[arc]
            tree[PRICE, node] = tree[PRICE, parent] + change
        if tree[CHILD, node] >= 0:
            node = tree[CHILD, node]
            continue
        while node != top and tree[NEXT, node] < 0:
            node = tree[PARENT, node]
        if node == top:
            return size
        node = tree[NEXT, node]
