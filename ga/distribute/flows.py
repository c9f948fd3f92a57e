"""The cost and the repair of a solution given as flows[product, lane]."""

import numpy as np

from ga.jit import njit
from ga.rng import below, rng_for, shuffled
from instances.core.arrays import Reals, Wholes
from instances.distribute.arrays import Arrays

Adjacency = tuple[Wholes, Wholes, Wholes]
"""The CSR arrays (out_start, in_start, in_lanes). A node's outgoing lanes begin at out_start[node].
Its incoming lanes begin at in_lanes[in_start[node]], sorted by estimated cost per unit."""
QUEUE, VIA, SEEN = range(3)
"""The rows of the path search's scratch array. VIA holds each node's next lane on the path, stored
as ~lane if the lane's flow is to decrease."""
MOST_SCANNED = 30_000_000
"""The most lanes that one repair may scan for paths. Beyond that, network simplex is quicker."""


@njit(cache=True, _nrt=False, error_model="numpy")
def lane_cost(fixed: float, trip: int, units: int) -> float:
    """The fixed cost of `units` on a lane: paid per trip, or once if the trip capacity is 0."""
    return fixed * np.ceil(units / trip) if trip else fixed * (units > 0)


@njit(cache=True, _nrt=False)
def step_for(capacities: Wholes, low: int, end: int, units: int) -> int:
    """Return the first index in [low, end) whose capacity is at least `units`, or else end - 1."""
    high = end - 1
    while low < high:
        middle = (low + high) // 2
        if capacities[middle] >= units:
            high = middle
        else:
            low = middle + 1
    return low


@njit(cache=True)
def balances(flows: Wholes, arrays: Arrays) -> tuple[Wholes, Wholes]:
    """Returns surplus[product, node] = supply + received - sent - demand, which is negative for a
    shortage, and sent[node], summed over products."""
    surplus, sent = arrays.supply.copy(), np.zeros(len(arrays.capacity), np.int64)
    for product in range(len(flows)):
        for node in range(len(sent)):
            surplus[product, node] -= arrays.demand[product, node]
        for lane in range(len(arrays.tail)):
            if flows[product, lane]:
                surplus[product, arrays.tail[lane]] -= flows[product, lane]
                surplus[product, arrays.head[lane]] += flows[product, lane]
                sent[arrays.tail[lane]] += flows[product, lane]
    return surplus, sent


@njit(cache=True)
def measure(flows: Wholes, arrays: Arrays, pass_through: bool) -> tuple[bool, int, float]:
    """Return whether the flows are feasible apart from demand, the unmet units, and the cost."""
    surplus, sent = balances(flows, arrays)
    fits, unmet, cost = True, 0, 0.0
    for lane in range(len(arrays.tail)):
        total = 0
        for product in range(len(flows)):
            fits &= flows[product, lane] >= 0
            total += flows[product, lane]
            cost += flows[product, lane] * arrays.unit[product, lane]
        fits &= total <= arrays.limit[lane]
        cost += lane_cost(arrays.fixed[lane], arrays.trip[lane], total)
    for node in range(len(sent)):
        first, end = arrays.step_start[node], arrays.step_start[node + 1]
        if end > first:
            fits &= sent[node] <= arrays.capacity[node]
            cost += arrays.step_cost[step_for(arrays.step_capacity, first, end, sent[node])]
        for product in range(len(flows)):
            fits &= -surplus[product, node] <= arrays.demand[product, node]
            fits &= pass_through or surplus[product, node] <= arrays.supply[product, node]
            unmet += max(0, -surplus[product, node])
    return fits, unmet, cost


@njit(cache=True)
def make_valid(flows: Wholes, arrays: Arrays, adjacency: Adjacency, seed: int) -> bool:
    """Repair `flows` in place, in three passes. The nodes must be in topological order, and no lane
    may have a capacity of its own.

    Top down, cut each node's outflow to its available units and its capacity. Bottom up, cut each
    node's inflow to its need, keeping the cheapest lanes. Then fill shortages along augmenting
    paths; demand with no such path stays unmet. Returns False if it gave up after scanning
    MOST_SCANNED lanes.
    """
    nodes, products = len(arrays.capacity), len(flows)
    out_start, in_start, in_lanes = adjacency
    for node in range(nodes):
        room = arrays.capacity[node]
        for product in range(products):
            has = arrays.supply[product, node]
            for lane in in_lanes[in_start[node] : in_start[node + 1]]:
                has += flows[product, lane]
            for lane in range(out_start[node], out_start[node + 1]):
                flows[product, lane] = max(0, min(flows[product, lane], has, room))
                has, room = has - flows[product, lane], room - flows[product, lane]
    for node in range(nodes - 1, -1, -1):
        for product in range(products):
            needs = arrays.demand[product, node] - arrays.supply[product, node]
            for lane in range(out_start[node], out_start[node + 1]):
                needs += flows[product, lane]
            for lane in in_lanes[in_start[node] : in_start[node + 1]]:
                flows[product, lane] = max(0, min(flows[product, lane], needs))
                needs -= flows[product, lane]
    surplus, sent = balances(flows, arrays)
    rng, scratch = rng_for(seed), np.zeros((3, nodes), np.int64)
    scanned = 0
    for node in shuffled(rng, nodes):
        offset = below(rng, 3)
        for product in range(products):
            flow, spare = flows[product], surplus[product]
            while spare[node] < 0:
                source, lanes = _augmenting_path(
                    flow, spare, sent, arrays, adjacency, node, offset, scratch
                )
                units = 0
                if source >= 0:
                    units = _augment(flow, spare, sent, arrays, scratch[VIA], source, node)
                if (scanned := scanned + lanes) > MOST_SCANNED:
                    return False
                if units <= 0:
                    break
    return True


def adjacency_of(arrays: Arrays) -> Adjacency:
    nodes = np.arange(len(arrays.capacity) + 1)
    typical: Reals = np.maximum(arrays.most.sum(axis=0), 1.0)
    in_lanes = np.lexsort(
        (arrays.unit.sum(axis=0) / max(1, len(arrays.unit)) + arrays.fixed / typical, arrays.head)
    )
    return (
        np.searchsorted(arrays.tail, nodes),
        np.searchsorted(arrays.head[in_lanes], nodes),
        in_lanes,
    )


@njit(cache=True, _nrt=False)
def _augmenting_path(
    flow: Wholes,
    surplus: Wholes,
    sent: Wholes,
    arrays: Arrays,
    adjacency: Adjacency,
    start: int,
    offset: int,
    scratch: Wholes,
) -> tuple[int, int]:
    """Find a shortest augmenting path for one product, from a node with a surplus to `start`.

    The breadth-first search runs back from `start`: a node gains units by more flow on an incoming
    lane, or less on an outgoing one. `offset` rotates the order in which incoming lanes are tried.
    Writes the path to scratch[VIA]. Returns its first node, or -1, and the count of lanes scanned.
    """
    out_start, in_start, in_lanes = adjacency
    queue, via, seen = scratch[QUEUE], scratch[VIA], scratch[SEEN]
    count, done, source, scanned = 1, 0, -1, 1
    queue[0], seen[start], via[start] = start, 1, -1
    while done < count and source < 0:
        node, done, first_new = queue[done], done + 1, count
        # A node that must send more, but is at capacity, can only divert units from another lane.
        at_capacity = via[node] >= 0 and sent[node] >= arrays.capacity[node]
        senders = 0 if at_capacity else in_start[node + 1] - in_start[node]
        scanned += senders + out_start[node + 1] - out_start[node]
        for k in range(senders):
            lane = in_lanes[in_start[node] + (k + offset) % senders]
            tail = arrays.tail[lane]
            if not seen[tail]:
                queue[count], seen[tail], via[tail] = tail, 1, lane
                count += 1
        for lane in range(out_start[node], out_start[node + 1]):
            head = arrays.head[lane]
            if flow[lane] > 0 and not seen[head]:
                queue[count], seen[head], via[head] = head, 1, ~lane
                count += 1
        # Test nodes for a surplus as they join the queue, which saves expanding one more layer.
        for k in range(count - 1, first_new - 1, -1):
            node = queue[k]
            if surplus[node] > 0 and (via[node] < 0 or sent[node] < arrays.capacity[node]):
                source = node
    for k in range(count):
        seen[queue[k]] = 0
    return source, scanned


@njit(cache=True, _nrt=False)
def _augment(
    flow: Wholes, surplus: Wholes, sent: Wholes, arrays: Arrays, via: Wholes, source: int, end: int
) -> int:
    """Push as many units as fit along the path `via`, from `source` to `end`. Returns how many."""
    # A node that only diverts units from one outgoing lane to another needs no spare capacity.
    units, node, diverting = min(surplus[source], -surplus[end]), source, False
    while node != end:
        lane = via[node]
        if lane < 0:
            units = min(units, flow[~lane])
        elif not diverting:
            units = min(units, arrays.capacity[node] - sent[node])
        node, diverting = (arrays.head[lane], False) if lane >= 0 else (arrays.tail[~lane], True)
    surplus[source], surplus[end], node = surplus[source] - units, surplus[end] + units, source
    while node != end:
        lane, change = (via[node], units) if via[node] >= 0 else (~via[node], -units)
        flow[lane] += change
        sent[arrays.tail[lane]] += change
        node = arrays.head[lane] if via[node] >= 0 else arrays.tail[lane]
    return int(units)
