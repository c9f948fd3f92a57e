"""Simulated annealing whose moves are network simplex pivots on each product's spanning tree.

A move is costed with its fixed charges and vehicles, not with a linear approximation of them.
"""

from typing import NamedTuple

import numpy as np

from ga.distribute.flows import lane_cost, step_for
from ga.distribute.forest import Arcs, Forest, forest_of, reattach
from ga.jit import njit
from ga.rng import RngState, below, rng_for, uniform
from instances.arrays import Wholes
from instances.distribute.arrays import Arrays

LENGTH, UNITS, LEAVING = range(3)
"""The columns of `pivots`, which holds the proposed pivot of each product: the length of its cycle
(0 for no pivot), the units to push, and the position of the leaving arc in the cycle."""
ALL_PRODUCTS_SHARE = 0.3
"""The share of moves that pivot all products at once. Only those can close a shared lane."""
PARTIAL_PUSH_SHARE = 0.3
"""The share of moves that push only enough to fill or to save a trip or a vehicle."""
LARGE = 50_000
"""Lanes times products."""
LONG_CYCLE = 50
"""For every so many arcs on a move's cycle, one later move is skipped. That bounds the time."""
SMOOTHED_SHARE = 0.5
"""The share of a lane's fixed charge that the acceptance test replaces by the concave function
fixed * load / (load + half_charge_flow). A lane with little flow then looks nearly closed, which
guides the search to flows where supplies and demands match exactly, so that lanes can close."""


class Schedule(NamedTuple):
    moves: int
    start_temperature: float
    end_temperature: float
    half_charge_flow: float
    """The load at which half of the smoothed share of a fixed charge is due."""
    explore: float
    """The share of moves whose entering arc is drawn from all arcs, not from the candidate list."""


@njit(cache=True)
def anneal(
    flows: Wholes, arrays: Arrays, arcs: Arcs, candidates: Wholes, schedule: Schedule, seed: int
) -> None:
    """Anneal from `flows`, which must be valid, and overwrite them with the cheapest solution seen
    in the later moves. `candidates` is the candidate list of entering arcs."""
    rng = rng_for(seed)
    forest, pivots = forest_of(flows, arrays, arcs, rng), np.zeros((len(flows), 3), np.int64)
    if len(flows) and len(candidates):
        _run_moves(flows, forest, arcs, pivots, candidates, schedule, rng)


@njit(cache=True, _nrt=False, error_model="numpy")
def _run_moves(
    best: Wholes,
    forest: Forest,
    arcs: Arcs,
    pivots: Wholes,
    candidates: Wholes,
    schedule: Schedule,
    rng: RngState,
) -> None:
    products, moves, temperature = len(pivots), schedule.moves, schedule.start_temperature
    cooling = (schedule.end_temperature / temperature) ** (1 / moves)
    # has_steps: some cost is a step function of the flow, through vehicles or trips.
    # above_best: the current cost minus the best. best_saved: `best` holds the best flows.
    has_steps, above_best, best_saved = len(arcs.step_cost) > 0, 0.0, False
    for arc in range(arcs.lanes):
        has_steps |= arcs.trip[arc] > 0
    # Copying the best flows is slow on a large network, so there it begins only near the end.
    skipped, tracked_from = 0, moves // 2 if best.size <= LARGE else moves - moves // 100 - 1
    for move in range(moves):
        temperature *= cooling
        if move == tracked_from:
            above_best, best_saved = 0.0, False
        if skipped:
            skipped -= 1
            continue
        anywhere = uniform(rng) < schedule.explore
        entering = below(rng, len(arcs.tail) if anywhere else len(candidates))
        entering = entering if anywhere else candidates[entering]
        together = products > 1 and uniform(rng) < ALL_PRODUCTS_SHARE
        first = below(rng, products) if products > 1 else 0
        increase = forest.flow[first, entering] == 0 or uniform(rng) < 0.5
        change, smoothed, tried = 0.0, 0.0, products if together else 1
        for turn in range(tried):
            product = first + turn - products * (first + turn >= products)
            pivots[product, LENGTH] = 0
            parent_arc = forest.parent_arc[product]
            if (
                parent_arc[arcs.tail[entering]] == entering
                or parent_arc[arcs.head[entering]] == entering
            ):
                continue
            length = _find_cycle(forest, arcs, product, entering, increase)
            skipped += length // LONG_CYCLE
            units, leaving = _ratio_test(forest, arcs, product, length, has_steps, rng)
            if has_steps and units > 1 and turn == tried - 1 and uniform(rng) < PARTIAL_PUSH_SHARE:
                units, leaving = _partial_push(forest, arcs, product, length, units, leaving, rng)
            pivots[product, LENGTH], pivots[product, UNITS], pivots[product, LEAVING] = (
                length,
                units,
                leaving,
            )
            if units:
                true_change, smoothing = _cost_of_push(
                    forest, arcs, product, length, units, has_steps, schedule.half_charge_flow
                )
                change, smoothed = change + true_change, smoothed + true_change + smoothing
                # Push now, so that the next product sees the new loads. A rejection undoes it.
                if together:
                    _push(forest, arcs, product, length, units)
            elif not together:
                smoothed = _cost_of_degenerate_pivot(forest, arcs, product, entering, leaving)
            for k in range(length if has_steps else 0):
                arc = forest.cycle[product, k]
                forest.sent_change[arcs.tail[arc if arc >= 0 else ~arc]] = 0
        accept = smoothed <= 0 or (
            smoothed < 15 * temperature and smoothed < -temperature * np.log(uniform(rng))
        )
        # The best flows are copied only when the search is about to leave them.
        save_best = accept and change > 0 and not best_saved and move >= tracked_from
        if together and (save_best or not accept):
            _push_all(forest, arcs, pivots, 0, products, -1)
        if save_best:
            _copy_flows(forest, arcs, best)
        if accept:
            if save_best or not together:
                _push_all(forest, arcs, pivots, 0 if together else first, tried, 1)
            for product in range(0 if together else first, products if together else first + 1):
                if pivots[product, LENGTH] and pivots[product, LEAVING] > 0:
                    _exchange_arcs(forest, arcs, product, entering, pivots[product, LEAVING])
            above_best, best_saved = above_best + change, best_saved or save_best
            if above_best < 0:
                above_best, best_saved = 0.0, False
    if not best_saved:
        _copy_flows(forest, arcs, best)


@njit(cache=True, _nrt=False)
def _copy_flows(forest: Forest, arcs: Arcs, flows: Wholes) -> None:
    for product in range(len(flows)):
        for lane in range(arcs.lanes):
            flows[product, lane] = forest.flow[product, lane]


@njit(cache=True, _nrt=False, forceinline=True)
def _push_all(
    forest: Forest, arcs: Arcs, pivots: Wholes, first: int, count: int, sign: int
) -> None:
    for product in range(first, first + count):
        if pivots[product, LENGTH] and pivots[product, UNITS]:
            _push(forest, arcs, product, pivots[product, LENGTH], sign * pivots[product, UNITS])


@njit(cache=True, _nrt=False, forceinline=True)
def _find_cycle(forest: Forest, arcs: Arcs, product: int, entering: int, increase: bool) -> int:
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
            cycle[length], child[length] = (
                arc if upwards == increase else ~arc,
                ~node if side else node,
            )
            node, length = parent[node], length + 1
    return length


@njit(cache=True, _nrt=False, forceinline=True)
def _ratio_test(
    forest: Forest, arcs: Arcs, product: int, length: int, has_steps: bool, rng: RngState
) -> tuple[int, int]:
    """The most units that can be pushed round the cycle, and the position of the blocking arc.

    Ties between arcs are broken at random. With `has_steps`, vehicle capacity can block too, and
    `forest.sent_change` is filled; the caller must clear it.
    """
    cycle, flow, most = forest.cycle[product], forest.flow[product], arcs.most[product]
    units, leaving = 2**62, 0
    for k in range(length):
        arc = cycle[k]
        room = flow[~arc] if arc < 0 else most[arc] - flow[arc]
        if arc >= 0 and arcs.has_limits:
            room = min(room, arcs.limit[arc] - forest.load[arc])
        if room < units or (room == units and uniform(rng) < 0.5):
            units, leaving = room, k
    for k in range(length if has_steps else 0):
        arc = cycle[k] if cycle[k] >= 0 else ~cycle[k]
        if arc < arcs.lanes:
            forest.sent_change[arcs.tail[arc]] += 1 if cycle[k] >= 0 else -1
    for k in range(length if has_steps else 0):
        if 0 <= cycle[k] < arcs.lanes:
            node = arcs.tail[cycle[k]]
            end = arcs.step_start[node + 1]
            if forest.sent_change[node] > 0 and end > arcs.step_start[node]:
                room = arcs.step_capacity[end - 1] - forest.sent[node]
                if room < units:
                    units, leaving = room, k
    return units, leaving


@njit(cache=True, _nrt=False, error_model="numpy")
def _partial_push(
    forest: Forest, arcs: Arcs, product: int, length: int, units: int, leaving: int, rng: RngState
) -> tuple[int, int]:
    """A push of fewer than `units` that exactly fills or saves a trip or a vehicle on the cycle.

    Returns its units and the position of its arc, drawn uniformly from all such pushes. If there is
    none, returns `units` and `leaving` unchanged.
    """
    found = 0
    full_push = units
    for k in range(length):
        signed = forest.cycle[product, k]
        arc = signed if signed >= 0 else ~signed
        node, trip = arcs.tail[arc], arcs.trip[arc]
        for by_vehicle in range(2 if arc < arcs.lanes else 0):
            first, end, room = arcs.step_start[node], arcs.step_start[node + 1], 0
            if by_vehicle and end > first and forest.sent_change[node]:
                step = step_for(arcs.step_capacity, first, end, forest.sent[node])
                room = arcs.step_capacity[step] - forest.sent[node]
                if signed < 0:
                    room = forest.sent[node] - arcs.step_capacity[max(first, step - 1)]
            elif trip and not by_vehicle:
                room = ((forest.load[arc] if signed < 0 else -forest.load[arc]) - 1) % trip + 1
            if 0 < room < full_push:
                found += 1
                if below(rng, found) == 0:
                    units, leaving = room, k
    return units, leaving


@njit(cache=True, _nrt=False, forceinline=True, error_model="numpy")
def _cost_of_push(
    forest: Forest,
    arcs: Arcs,
    product: int,
    length: int,
    units: int,
    has_steps: bool,
    half_charge_flow: float,
) -> tuple[float, float]:
    """The true change in cost, and the correction that smoothing the fixed charges adds to it."""
    cycle, unit, change, smoothing = forest.cycle[product], arcs.unit[product], 0.0, 0.0
    for k in range(length):
        arc, more = (cycle[k], units) if cycle[k] >= 0 else (~cycle[k], -units)
        fixed, trip, load = arcs.fixed[arc], arcs.trip[arc], forest.load[arc]
        charge = lane_cost(fixed, trip, load + more) - lane_cost(fixed, trip, load)
        change += more * unit[arc] + charge
        if not trip:
            smoothing += (
                fixed
                * half_charge_flow
                * more
                / ((load + half_charge_flow) * (load + more + half_charge_flow))
                - charge
            )
        if has_steps and arc < arcs.lanes and forest.sent_change[arcs.tail[arc]]:
            node = arcs.tail[arc]
            first, end, sent = arcs.step_start[node], arcs.step_start[node + 1], forest.sent[node]
            if end > first:
                change += arcs.step_cost[step_for(arcs.step_capacity, first, end, sent + more)]
                change -= arcs.step_cost[step_for(arcs.step_capacity, first, end, sent)]
    return change, SMOOTHED_SHARE * smoothing


@njit(cache=True, _nrt=False, forceinline=True)
def _cost_of_degenerate_pivot(
    forest: Forest, arcs: Arcs, product: int, entering: int, leaving: int
) -> float:
    """A notional cost for a degenerate pivot, which moves no flow. It favours trees of lanes whose
    fixed charge is already paid, as later pivots through those are cheaper."""
    signed = forest.cycle[product, leaving]
    arc = signed if signed >= 0 else ~signed
    if leaving == 0 or entering >= arcs.lanes:
        return np.inf
    if arc >= arcs.lanes:
        return 0.0
    return 2 * (
        arcs.fixed[entering] * (forest.load[entering] == 0)
        - arcs.fixed[arc] * (forest.load[arc] == 0)
    )


@njit(cache=True, _nrt=False, forceinline=True)
def _push(forest: Forest, arcs: Arcs, product: int, length: int, units: int) -> None:
    cycle = forest.cycle[product]
    for k in range(length):
        arc, more = (cycle[k], units) if cycle[k] >= 0 else (~cycle[k], -units)
        forest.flow[product, arc] += more
        if arc < arcs.lanes:
            forest.load[arc] += more
            forest.sent[arcs.tail[arc]] += more


@njit(cache=True, _nrt=False, forceinline=True)
def _exchange_arcs(forest: Forest, arcs: Arcs, product: int, entering: int, leaving: int) -> None:
    """Put the entering arc into the tree, in place of the arc at cycle position `leaving`."""
    last, tail, head = forest.child[product, leaving], arcs.tail[entering], arcs.head[entering]
    node, new_parent, last = (tail, head, last) if last >= 0 else (head, tail, ~last)
    reattach(forest.parent[product], forest.parent_arc[product], node, new_parent, entering, last)
