"""Simulated annealing by pivots on the flow's spanning trees, at true cost."""

from typing import NamedTuple

import numpy as np

from ga.distribute.flows import lane_cost, step_for
from ga.distribute.forest import Arcs, Forest, forest_of, hang
from ga.jit import njit
from ga.rng import RngState, below, rng_for, uniform
from instances.arrays import Wholes
from instances.distribute.arrays import Arrays

SIZE, UNITS, LEAVES = range(3)
TOGETHER = 0.3
"""The share of pivots that move all products at once, as only that closes a lane they share."""
PARTIAL = 0.3
"""The share that stop at the end of a trip or a vehicle."""
SLOPE = 0.5
"""The share of a fixed charge that the search sees as growing with the flow. A lane with little on
it then looks nearly closed, which leads to the exact sums of supply and demand that close lanes."""


class Schedule(NamedTuple):
    moves: int
    hot: float
    cold: float
    little: float
    """The flow at which half the sloping share of a charge is due."""
    explore: float
    """The share of pivots that may enter any arc, and not just a candidate."""


@njit(cache=True)
def anneal(
    flows: Wholes, arrays: Arrays, arcs: Arcs, candidates: Wholes, schedule: Schedule, seed: int
) -> None:
    """Set valid `flows` to the cheapest met in the second half of the cooling."""
    rng = rng_for(seed)
    forest, plans = forest_of(flows, arrays, arcs, rng), np.zeros((len(flows), 3), np.int64)
    if len(flows) and len(candidates):
        _cool(flows, forest, arcs, plans, candidates, schedule, rng)


@njit(cache=True, _nrt=False, error_model="numpy")
def _cool(
    best: Wholes,
    forest: Forest,
    arcs: Arcs,
    plans: Wholes,
    candidates: Wholes,
    schedule: Schedule,
    rng: RngState,
) -> None:
    products, moves, heat = len(plans), schedule.moves, schedule.hot
    cooling = (schedule.cold / heat) ** (1 / moves)
    lumpy, above_best, kept = len(arcs.step_cost) > 0, 0.0, False
    for arc in range(arcs.lanes):
        lumpy |= arcs.trip[arc] > 0
    for move in range(moves):
        heat *= cooling
        if move == moves // 2:
            above_best, kept = 0.0, False
        anywhere = uniform(rng) < schedule.explore
        entry = below(rng, len(arcs.tail) if anywhere else len(candidates))
        entry = entry if anywhere else candidates[entry]
        together = products > 1 and uniform(rng) < TOGETHER
        first = below(rng, products) if products > 1 else 0
        rising = forest.flow[first, entry] == 0 or uniform(rng) < 0.5
        change, felt, tried = 0.0, 0.0, products if together else 1
        for turn in range(tried):
            product = first + turn - products * (first + turn >= products)
            plans[product, SIZE] = 0
            via = forest.via[product]
            if via[arcs.tail[entry]] == entry or via[arcs.head[entry]] == entry:
                continue
            size = _find_cycle(forest, arcs, product, entry, rising)
            units, leaves = _widest_push(forest, arcs, product, size, lumpy, rng)
            if lumpy and units > 1 and turn == tried - 1 and uniform(rng) < PARTIAL:
                units, leaves = _push_to_a_step(forest, arcs, product, size, units, leaves, rng)
            plans[product, SIZE], plans[product, UNITS], plans[product, LEAVES] = (
                size,
                units,
                leaves,
            )
            if units:
                true, slope = _cost_of_push(
                    forest, arcs, product, size, units, lumpy, schedule.little
                )
                change, felt = change + true, felt + true + slope
                if together:
                    _push(forest, arcs, product, size, units)
            elif not together:
                felt = _cost_of_swap(forest, arcs, product, entry, leaves)
            for k in range(size if lumpy else 0):
                arc = forest.cycle[product, k]
                forest.net[arcs.tail[arc if arc >= 0 else ~arc]] = 0
        accept = felt <= 0 or (felt < 15 * heat and felt < -heat * np.log(uniform(rng)))
        # The best flows are copied only when the search is about to leave them.
        keep = accept and change > 0 and not kept and 2 * move >= moves
        if together and (keep or not accept):
            _push_all(forest, arcs, plans, 0, products, -1)
        if keep:
            _copy(forest, arcs, best)
        if accept:
            if keep or not together:
                _push_all(forest, arcs, plans, 0 if together else first, tried, 1)
            for product in range(0 if together else first, products if together else first + 1):
                if plans[product, SIZE] and plans[product, LEAVES] > 0:
                    _swap(forest, arcs, product, entry, plans[product, LEAVES])
            above_best, kept = above_best + change, kept or keep
            if above_best < 0:
                above_best, kept = 0.0, False
    if not kept:
        _copy(forest, arcs, best)


@njit(cache=True, _nrt=False)
def _copy(forest: Forest, arcs: Arcs, flows: Wholes) -> None:
    for product in range(len(flows)):
        for lane in range(arcs.lanes):
            flows[product, lane] = forest.flow[product, lane]


@njit(cache=True, _nrt=False, forceinline=True)
def _push_all(forest: Forest, arcs: Arcs, plans: Wholes, first: int, count: int, sign: int) -> None:
    for product in range(first, first + count):
        if plans[product, SIZE] and plans[product, UNITS]:
            _push(forest, arcs, product, plans[product, SIZE], sign * plans[product, UNITS])


@njit(cache=True, _nrt=False, forceinline=True)
def _find_cycle(forest: Forest, arcs: Arcs, product: int, entry: int, rising: bool) -> int:
    """List the entry, then the tree's arcs between its ends. Returns how many there are."""
    parent, via, mark = forest.parent[product], forest.via[product], forest.mark
    cycle, hanging = forest.cycle[product], forest.below[product]
    tail, head = arcs.tail[entry], arcs.head[entry]
    mark[-1] += 1
    stamp, one, other = mark[-1], tail, head
    while True:  # climb from both ends in turn, until one meets the other's trail
        if one >= 0:
            if mark[one] == stamp:
                break
            mark[one], one = stamp, parent[one]
        one, other = other, one
    cycle[0], size, meeting = entry if rising else ~entry, 1, one
    for side in range(2):
        node = head if side else tail
        while node != meeting:
            arc = via[node]
            upwards = (arcs.tail[arc] == node) == (side == 1)
            cycle[size], hanging[size] = arc if upwards == rising else ~arc, ~node if side else node
            node, size = parent[node], size + 1
    return size


@njit(cache=True, _nrt=False, forceinline=True)
def _widest_push(
    forest: Forest, arcs: Arcs, product: int, size: int, lumpy: bool, rng: RngState
) -> tuple[int, int]:
    """The most units that can go round the cycle, and the place in it of an arc that then stops."""
    cycle, flow, most = forest.cycle[product], forest.flow[product], arcs.most[product]
    units, leaves = 2**62, 0
    for k in range(size):
        arc = cycle[k]
        room = flow[~arc] if arc < 0 else most[arc] - flow[arc]
        if room < units or (room == units and uniform(rng) < 0.5):
            units, leaves = room, k
    for k in range(size if lumpy else 0):
        arc = cycle[k] if cycle[k] >= 0 else ~cycle[k]
        if arc < arcs.lanes:
            forest.net[arcs.tail[arc]] += 1 if cycle[k] >= 0 else -1
    for k in range(size if lumpy else 0):
        if 0 <= cycle[k] < arcs.lanes:
            node = arcs.tail[cycle[k]]
            end = arcs.first_step[node + 1]
            if forest.net[node] > 0 and end > arcs.first_step[node]:
                room = arcs.step_capacity[end - 1] - forest.sent[node]
                if room < units:
                    units, leaves = room, k
    return units, leaves


@njit(cache=True, _nrt=False, error_model="numpy")
def _push_to_a_step(
    forest: Forest, arcs: Arcs, product: int, size: int, units: int, leaves: int, rng: RngState
) -> tuple[int, int]:
    """Fewer units: just enough to fill or to save a trip or a vehicle, somewhere on the cycle."""
    found = 0
    widest = units
    for k in range(size):
        signed = forest.cycle[product, k]
        arc = signed if signed >= 0 else ~signed
        node, trip = arcs.tail[arc], arcs.trip[arc]
        for by_vehicle in range(2 if arc < arcs.lanes else 0):
            first, end, room = arcs.first_step[node], arcs.first_step[node + 1], 0
            if by_vehicle and end > first and forest.net[node]:
                step = step_for(arcs.step_capacity, first, end, forest.sent[node])
                room = arcs.step_capacity[step] - forest.sent[node]
                if signed < 0:
                    room = forest.sent[node] - arcs.step_capacity[max(first, step - 1)]
            elif trip and not by_vehicle:
                room = ((forest.load[arc] if signed < 0 else -forest.load[arc]) - 1) % trip + 1
            if 0 < room < widest:
                found += 1
                if below(rng, found) == 0:
                    units, leaves = room, k
    return units, leaves


@njit(cache=True, _nrt=False, forceinline=True, error_model="numpy")
def _cost_of_push(
    forest: Forest, arcs: Arcs, product: int, size: int, units: int, lumpy: bool, little: float
) -> tuple[float, float]:
    """The true change in cost, and what the slope on the fixed charges adds to it."""
    cycle, unit, change, slope = forest.cycle[product], arcs.unit[product], 0.0, 0.0
    for k in range(size):
        arc, more = (cycle[k], units) if cycle[k] >= 0 else (~cycle[k], -units)
        fixed, trip, load = arcs.fixed[arc], arcs.trip[arc], forest.load[arc]
        charge = lane_cost(fixed, trip, load + more) - lane_cost(fixed, trip, load)
        change += more * unit[arc] + charge
        if not trip:
            slope += fixed * little * more / ((load + little) * (load + more + little)) - charge
        if lumpy and arc < arcs.lanes and forest.net[arcs.tail[arc]]:
            node = arcs.tail[arc]
            first, end, sent = arcs.first_step[node], arcs.first_step[node + 1], forest.sent[node]
            if end > first:
                change += arcs.step_cost[step_for(arcs.step_capacity, first, end, sent + more)]
                change -= arcs.step_cost[step_for(arcs.step_capacity, first, end, sent)]
    return change, SLOPE * slope


@njit(cache=True, _nrt=False, forceinline=True)
def _cost_of_swap(forest: Forest, arcs: Arcs, product: int, entry: int, leaves: int) -> float:
    """A pivot that moves nothing is free, but a tree of lanes already paid for leads further."""
    signed = forest.cycle[product, leaves]
    arc = signed if signed >= 0 else ~signed
    if leaves == 0 or entry >= arcs.lanes:
        return np.inf
    if arc >= arcs.lanes:
        return 0.0
    return 2 * (
        arcs.fixed[entry] * (forest.load[entry] == 0) - arcs.fixed[arc] * (forest.load[arc] == 0)
    )


@njit(cache=True, _nrt=False, forceinline=True)
def _push(forest: Forest, arcs: Arcs, product: int, size: int, units: int) -> None:
    cycle = forest.cycle[product]
    for k in range(size):
        arc, more = (cycle[k], units) if cycle[k] >= 0 else (~cycle[k], -units)
        forest.flow[product, arc] += more
        if arc < arcs.lanes:
            forest.load[arc] += more
            forest.sent[arcs.tail[arc]] += more


@njit(cache=True, _nrt=False, forceinline=True)
def _swap(forest: Forest, arcs: Arcs, product: int, entry: int, leaves: int) -> None:
    """Put the entry into the tree in place of another arc of its cycle."""
    last, tail, head = forest.below[product, leaves], arcs.tail[entry], arcs.head[entry]
    node, hook, last = (tail, head, last) if last >= 0 else (head, tail, ~last)
    hang(forest.parent[product], forest.via[product], node, hook, entry, last)
