"""Flows by product and lane: what they cost, and how any are made valid."""

import numpy as np
from numba import njit

from ga.chance import below, dice_for, shuffled
from instances.arrays import Reals, Wholes
from instances.distribute.grid import Grid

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
def balances(flows: Wholes, grid: Grid) -> tuple[Wholes, Wholes]:
    """By product and node, what is left over its demand; and by node, all that it sends."""
    left, sent = grid.supply.copy(), np.zeros(len(grid.capacity), np.int64)
    for product in range(len(flows)):
        for node in range(len(sent)):
            left[product, node] -= grid.demand[product, node]
        for lane in range(len(grid.tail)):
            if flows[product, lane]:
                left[product, grid.tail[lane]] -= flows[product, lane]
                left[product, grid.head[lane]] += flows[product, lane]
                sent[grid.tail[lane]] += flows[product, lane]
    return left, sent


@njit(cache=True)
def measure(flows: Wholes, grid: Grid, pass_through: bool) -> tuple[bool, int, float]:
    """Whether every rule but the demand holds, the units unmet, and the cost."""
    left, sent = balances(flows, grid)
    fits, unmet, cost = True, 0, 0.0
    for lane in range(len(grid.tail)):
        total = 0
        for product in range(len(flows)):
            fits &= flows[product, lane] >= 0
            total += flows[product, lane]
            cost += flows[product, lane] * grid.unit[product, lane]
        cost += lane_cost(grid.fixed[lane], grid.trip[lane], total)
    for node in range(len(sent)):
        first, end = grid.first_step[node], grid.first_step[node + 1]
        if end > first:
            fits &= sent[node] <= grid.capacity[node]
            cost += grid.step_cost[step_for(grid.step_capacity, first, end, sent[node])]
        for product in range(len(flows)):
            fits &= -left[product, node] <= grid.demand[product, node]
            fits &= pass_through or left[product, node] <= grid.supply[product, node]
            unmet += max(0, -left[product, node])
    return fits, unmet, cost


@njit(cache=True)
def make_valid(flows: Wholes, grid: Grid, lanes: Adjacent, seed: int) -> None:
    """Cut what a node cannot send, trim what it does not need, then meet what demand can be met."""
    nodes, products = len(grid.capacity), len(flows)
    first_out, first_in, into = lanes
    for node in range(nodes):
        room = grid.capacity[node]
        for product in range(products):
            has = grid.supply[product, node]
            for lane in into[first_in[node] : first_in[node + 1]]:
                has += flows[product, lane]
            for lane in range(first_out[node], first_out[node + 1]):
                flows[product, lane] = max(0, min(flows[product, lane], has, room))
                has, room = has - flows[product, lane], room - flows[product, lane]
    for node in range(nodes - 1, -1, -1):
        for product in range(products):
            wants = grid.demand[product, node] - grid.supply[product, node]
            for lane in range(first_out[node], first_out[node + 1]):
                wants += flows[product, lane]
            for lane in into[first_in[node] : first_in[node + 1]]:
                flows[product, lane] = max(0, min(flows[product, lane], wants))
                wants -= flows[product, lane]
    left, sent = balances(flows, grid)
    dice, search = dice_for(seed), np.zeros((3, nodes), np.int64)
    for node in shuffled(dice, nodes):
        whim = below(dice, 3)
        for product in range(products):
            # Shortest paths use up an arc each, and never as many as this (Edmonds and Karp 1972).
            for _ in range((len(grid.tail) + nodes) * nodes):
                if left[product, node] >= 0 or not _fetch(
                    flows[product], left[product], sent, grid, lanes, node, whim, search
                ):
                    break


def adjacent(grid: Grid) -> Adjacent:
    nodes = np.arange(len(grid.capacity) + 1)
    typical: Reals = np.maximum(grid.most.sum(axis=0), 1.0)
    into = np.lexsort(
        (grid.unit.sum(axis=0) / max(1, len(grid.unit)) + grid.fixed / typical, grid.head)
    )
    return np.searchsorted(grid.tail, nodes), np.searchsorted(grid.head[into], nodes), into


@njit(cache=True, _nrt=False)
def _fetch(
    flow: Wholes,
    left: Wholes,
    sent: Wholes,
    grid: Grid,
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
        stuck = via[node] >= 0 and sent[node] >= grid.capacity[node]
        senders = 0 if stuck else first_in[node + 1] - first_in[node]
        for k in range(senders):
            lane = into[first_in[node] + (k + whim) % senders]
            if not seen[grid.tail[lane]]:
                queue[count], seen[grid.tail[lane]], via[grid.tail[lane]] = grid.tail[lane], 1, lane
                count += 1
        for lane in range(first_out[node], first_out[node + 1]):
            if flow[lane] > 0 and not seen[grid.head[lane]]:
                queue[count], seen[grid.head[lane]], via[grid.head[lane]] = (
                    grid.head[lane],
                    1,
                    ~lane,
                )
                count += 1
        # Looking at a node as it joins the queue saves widening the search by a whole layer.
        for k in range(count - 1, known - 1, -1):
            near = queue[k]
            if left[near] > 0 and (via[near] < 0 or sent[near] < grid.capacity[near]):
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
            units = min(units, grid.capacity[node] - sent[node])
        node, swapping = (grid.head[lane], False) if lane >= 0 else (grid.tail[~lane], True)
    left[source], left[start], node = left[source] - units, left[start] + units, source
    while node != start:
        lane, change = (via[node], units) if via[node] >= 0 else (~via[node], -units)
        flow[lane] += change
        sent[grid.tail[lane]] += change
        node = grid.head[lane] if via[node] >= 0 else grid.tail[lane]
    return units > 0
