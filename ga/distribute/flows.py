"""Flows by product and lane: what they cost, and how any are made valid."""

import numpy as np

from ga.jit import njit
from ga.rng import below, rng_for, shuffled
from instances.arrays import Reals, Wholes
from instances.distribute.arrays import Arrays

Adjacent = tuple[Wholes, Wholes, Wholes]
"""By node, its first lane out and its first entry in the third: the lanes in, cheapest first."""


@njit(cache=True, _nrt=False, error_model="numpy")
def lane_cost(fixed: float, trip: int, units: int) -> float:
    return fixed * np.ceil(units / trip) if trip else fixed * (units > 0)


@njit(cache=True, _nrt=False)
def step_for(capacities: Wholes, low: int, end: int, units: int) -> int:
    """The first of a node's steps that holds so many units, or its last."""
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
    """By product and node, what is left over its demand; and by node, all that it sends."""
    left, sent = arrays.supply.copy(), np.zeros(len(arrays.capacity), np.int64)
    for product in range(len(flows)):
        for node in range(len(sent)):
            left[product, node] -= arrays.demand[product, node]
        for lane in range(len(arrays.tail)):
            if flows[product, lane]:
                left[product, arrays.tail[lane]] -= flows[product, lane]
                left[product, arrays.head[lane]] += flows[product, lane]
                sent[arrays.tail[lane]] += flows[product, lane]
    return left, sent


@njit(cache=True)
def measure(flows: Wholes, arrays: Arrays, pass_through: bool) -> tuple[bool, int, float]:
    """Whether every rule but the demand holds, the units unmet, and the cost."""
    left, sent = balances(flows, arrays)
    fits, unmet, cost = True, 0, 0.0
    for lane in range(len(arrays.tail)):
        total = 0
        for product in range(len(flows)):
            fits &= flows[product, lane] >= 0
            total += flows[product, lane]
            cost += flows[product, lane] * arrays.unit[product, lane]
        cost += lane_cost(arrays.fixed[lane], arrays.trip[lane], total)
    for node in range(len(sent)):
        first, end = arrays.first_step[node], arrays.first_step[node + 1]
        if end > first:
            fits &= sent[node] <= arrays.capacity[node]
            cost += arrays.step_cost[step_for(arrays.step_capacity, first, end, sent[node])]
        for product in range(len(flows)):
            fits &= -left[product, node] <= arrays.demand[product, node]
            fits &= pass_through or left[product, node] <= arrays.supply[product, node]
            unmet += max(0, -left[product, node])
    return fits, unmet, cost


@njit(cache=True)
def make_valid(flows: Wholes, arrays: Arrays, lanes: Adjacent, seed: int) -> None:
    """Cut what a node cannot send, trim what it does not need, then meet what demand can be met."""
    nodes, products = len(arrays.capacity), len(flows)
    first_out, first_in, into = lanes
    for node in range(nodes):
        room = arrays.capacity[node]
        for product in range(products):
            has = arrays.supply[product, node]
            for lane in into[first_in[node] : first_in[node + 1]]:
                has += flows[product, lane]
            for lane in range(first_out[node], first_out[node + 1]):
                flows[product, lane] = max(0, min(flows[product, lane], has, room))
                has, room = has - flows[product, lane], room - flows[product, lane]
    for node in range(nodes - 1, -1, -1):
        for product in range(products):
            wants = arrays.demand[product, node] - arrays.supply[product, node]
            for lane in range(first_out[node], first_out[node + 1]):
                wants += flows[product, lane]
            for lane in into[first_in[node] : first_in[node + 1]]:
                flows[product, lane] = max(0, min(flows[product, lane], wants))
                wants -= flows[product, lane]
    left, sent = balances(flows, arrays)
    rng, search = rng_for(seed), np.zeros((3, nodes), np.int64)
    for node in shuffled(rng, nodes):
        whim = below(rng, 3)
        for product in range(products):
            # Shortest paths use up an arc each, and never as many as this (Edmonds and Karp 1972).
            for _ in range((len(arrays.tail) + nodes) * nodes):
                if left[product, node] >= 0 or not _fetch(
                    flows[product], left[product], sent, arrays, lanes, node, whim, search
                ):
                    break


def adjacent(arrays: Arrays) -> Adjacent:
    nodes = np.arange(len(arrays.capacity) + 1)
    typical: Reals = np.maximum(arrays.most.sum(axis=0), 1.0)
    into = np.lexsort(
        (arrays.unit.sum(axis=0) / max(1, len(arrays.unit)) + arrays.fixed / typical, arrays.head)
    )
    return np.searchsorted(arrays.tail, nodes), np.searchsorted(arrays.head[into], nodes), into


@njit(cache=True, _nrt=False)
def _fetch(
    flow: Wholes,
    left: Wholes,
    sent: Wholes,
    arrays: Arrays,
    lanes: Adjacent,
    start: int,
    whim: int,
    search: Wholes,
) -> bool:
    """Bring units to `start` by the fewest steps: more on a lane in, or less on a lane out."""
    first_out, first_in, into = lanes
    queue, via = search[0], search[1]  # via: the lane to the node before; ~lane if it falls
    seen, count, done, source = search[2], 1, 0, -1
    queue[0], seen[start], via[start] = start, 1, -1
    while done < count and source < 0:
        node, done, known = queue[done], done + 1, count
        stuck = via[node] >= 0 and sent[node] >= arrays.capacity[node]
        senders = 0 if stuck else first_in[node + 1] - first_in[node]
        for k in range(senders):
            lane = into[first_in[node] + (k + whim) % senders]
            if not seen[arrays.tail[lane]]:
                queue[count], seen[arrays.tail[lane]], via[arrays.tail[lane]] = (
                    arrays.tail[lane],
                    1,
                    lane,
                )
                count += 1
        for lane in range(first_out[node], first_out[node + 1]):
            if flow[lane] > 0 and not seen[arrays.head[lane]]:
                queue[count], seen[arrays.head[lane]], via[arrays.head[lane]] = (
                    arrays.head[lane],
                    1,
                    ~lane,
                )
                count += 1
        # Looking at a node as it joins the queue saves widening the search by a whole layer.
        for k in range(count - 1, known - 1, -1):
            near = queue[k]
            if left[near] > 0 and (via[near] < 0 or sent[near] < arrays.capacity[near]):
                source = near
    for k in range(count):
        seen[queue[k]] = 0
    if source < 0:
        return False
    units, node, swapping = min(left[source], -left[start]), source, False
    while node != start:
        lane = via[node]
        if lane < 0:
            units = min(units, flow[~lane])
        elif not swapping:
            units = min(units, arrays.capacity[node] - sent[node])
        node, swapping = (arrays.head[lane], False) if lane >= 0 else (arrays.tail[~lane], True)
    left[source], left[start], node = left[source] - units, left[start] + units, source
    while node != start:
        lane, change = (via[node], units) if via[node] >= 0 else (~via[node], -units)
        flow[lane] += change
        sent[arrays.tail[lane]] += change
        node = arrays.head[lane] if via[node] >= 0 else arrays.tail[lane]
    return units > 0
