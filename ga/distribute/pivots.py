"""Simulated annealing whose moves are network simplex pivots on each product's spanning tree.

Each move is evaluated with the true fixed charges and vehicle costs, not a linear approximation.
"""

from typing import NamedTuple

import numpy as np

from ga.distribute.flows import lane_cost, step_for
from ga.distribute.forest import Arcs, Forest, exchange_arcs, find_cycle, forest_of, in_tree, push
from ga.jit import njit
from ga.rng import RngState, below, rng_for, uniform
from instances.core.arrays import Wholes
from instances.distribute.arrays import Arrays

PRODUCT, LENGTH, UNITS, LEAVING = range(4)
"""The columns of `pivots`, which describes a proposed move with one row per product pivoted: the
product, the length of its cycle, the units to push, and the leaving arc's position in the cycle."""
ALL_PRODUCTS_SHARE = 0.3
"""The share of moves that pivot all products at once. Only those can close a shared lane."""
PARTIAL_PUSH_SHARE = 0.3
"""The share of moves that push only enough flow to fill a trip or vehicle, or to empty one."""
LARGE = 50_000
"""If lanes * products exceeds this, the best solution is tracked only in the last 1% of moves."""
LONG_CYCLE = 50
"""Long cycles are slow, so a pivot uses up one extra move for every this many arcs in its cycle."""
SMOOTHED_SHARE = 0.5
"""The share of a lane's fixed charge that is smoothed when deciding whether to accept a move. That
part is replaced by the concave function fixed * load / (load + half_charge_flow). This rewards
lanes with little flow, and so guides the search towards flows in which those lanes can close."""


class Schedule(NamedTuple):
    moves: int
    start_temperature: float
    end_temperature: float
    half_charge_flow: float
    """The load at which a lane pays half of the smoothed part of its fixed charge (see
    SMOOTHED_SHARE). A value near 0 turns smoothing off."""
    explore: float
    """The share of moves whose entering arc is drawn from all arcs, not from the candidate list."""
    swap: float
    """The share of moves that swap two products' flows round a cycle; see `_propose_swap`."""


@njit(cache=True)
def anneal(
    flows: Wholes, arrays: Arrays, arcs: Arcs, candidates: Wholes, schedule: Schedule, seed: int
) -> None:
    """Anneal from `flows`, which must be valid, and overwrite them with the cheapest solution seen
    in the later moves. `candidates` is the candidate list of entering arcs."""
    rng = rng_for(seed)
    forest, pivots = forest_of(flows, arrays, arcs, rng), np.zeros((len(flows), 4), np.int64)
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
    # `above_best` is the current cost minus the best. `best_saved` says if `best` is up to date.
    above_best, best_saved, skipped = 0.0, False, 0
    tracked_from = moves // 2 if best.size <= LARGE else moves - moves // 100 - 1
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
        kind = uniform(rng) if products > 1 else ALL_PRODUCTS_SHARE
        if kind > 1 - schedule.swap:
            count, change = _propose_swap(forest, arcs, pivots, entering, rng)
            smoothed = change
        else:
            tried = products if kind < ALL_PRODUCTS_SHARE else 1
            count, change, smoothed = _propose_pivots(
                forest, arcs, pivots, entering, tried, schedule.half_charge_flow, rng
            )
        for row in range(count):
            skipped += pivots[row, LENGTH] // LONG_CYCLE
        if smoothed > 0 and (
            smoothed >= 15 * temperature or smoothed >= -temperature * np.log(uniform(rng))
        ):
            continue
        # Save the best flows only when a worsening move is about to change them.
        if change > 0 and not best_saved and move >= tracked_from:
            _copy_flows(forest, arcs, best)
            best_saved = True
        for row in range(count):
            push(forest, arcs, pivots[row, PRODUCT], pivots[row, LENGTH], pivots[row, UNITS])
            if pivots[row, LEAVING] > 0:
                exchange_arcs(forest, arcs, pivots[row, PRODUCT], entering, pivots[row, LEAVING])
        above_best += change
        if above_best < 0:
            above_best, best_saved = 0.0, False
    if not best_saved:
        _copy_flows(forest, arcs, best)


@njit(cache=True, _nrt=False, forceinline=True, error_model="numpy")
def _propose_pivots(
    forest: Forest,
    arcs: Arcs,
    pivots: Wholes,
    entering: int,
    tried: int,
    half_charge_flow: float,
    rng: RngState,
) -> tuple[int, float, float]:
    """Propose pivots on the entering arc for `tried` consecutive products, from a random start.
    Returns the number of rows written to `pivots`, and the true and smoothed changes in cost."""
    products, count, change, smoothed = len(pivots), 0, 0.0, 0.0
    first = below(rng, products) if products > 1 else 0
    increase = forest.flow[first, entering] == 0 or uniform(rng) < 0.5
    for k in range(first, first + tried):
        product = k if k < products else k - products
        if in_tree(forest, arcs, product, entering):
            continue
        length = find_cycle(forest, arcs, product, entering, increase)
        units, leaving = _ratio_test(forest, arcs, product, length, rng)
        is_last = k == first + tried - 1
        if arcs.has_steps and units > 1 and is_last and uniform(rng) < PARTIAL_PUSH_SHARE:
            units, leaving = _partial_push(forest, arcs, product, length, units, leaving, rng)
        pivots[count, PRODUCT], pivots[count, LENGTH] = product, length
        pivots[count, UNITS], pivots[count, LEAVING] = units, leaving
        count += 1
        if units:
            true, smoothing = _cost_of_push(forest, arcs, product, length, units, half_charge_flow)
            change, smoothed = change + true, smoothed + true + smoothing
        elif tried == 1:
            smoothed = _cost_of_degenerate_pivot(forest, arcs, product, entering, leaving)
        for at in range(length if arcs.has_steps else 0):
            arc = forest.cycle[product, at]
            forest.sent_change[arcs.tail[arc if arc >= 0 else ~arc]] = 0
        if tried > 1:  # the next product must see the new loads; this is undone below
            push(forest, arcs, product, length, units)
    for row in range(count if tried > 1 else 0):
        push(forest, arcs, pivots[row, PRODUCT], pivots[row, LENGTH], -pivots[row, UNITS])
    return count, change, smoothed


@njit(cache=True, _nrt=False, forceinline=True)
def _propose_swap(
    forest: Forest, arcs: Arcs, pivots: Wholes, entering: int, rng: RngState
) -> tuple[int, float]:
    """Propose pushing one product round a cycle, and as many units of another in reverse.

    No lane's total load changes, so the move is possible even where trips and vehicles are full.
    Returns the number of rows written to `pivots`, and the change in cost.
    """
    product = below(rng, len(pivots))
    other = (product + 1 + below(rng, len(pivots) - 1)) % len(pivots)
    if in_tree(forest, arcs, product, entering):
        return 0, 0.0
    length = find_cycle(forest, arcs, product, entering, forest.flow[other, entering] > 0)
    units, leaving, per_unit = 2**62, 0, 0.0
    for k in range(length):
        signed = forest.cycle[product, k]
        forest.cycle[other, k] = ~signed
        arc, gains, loses = (signed, product, other) if signed >= 0 else (~signed, other, product)
        room = min(forest.flow[loses, arc], arcs.most[gains, arc] - forest.flow[gains, arc])
        if room <= 0:
            return 0, 0.0
        if room < units:
            units, leaving = room, k if loses == product else 0
        per_unit += arcs.unit[gains, arc] - arcs.unit[loses, arc]
    pivots[0, PRODUCT], pivots[0, LEAVING] = product, leaving
    pivots[1, PRODUCT], pivots[1, LEAVING] = other, 0  # the other product keeps its tree
    for row in range(2):
        pivots[row, LENGTH], pivots[row, UNITS] = length, units
    return 2, units * per_unit


@njit(cache=True, _nrt=False)
def _copy_flows(forest: Forest, arcs: Arcs, flows: Wholes) -> None:
    for product in range(len(flows)):
        for lane in range(arcs.lanes):
            flows[product, lane] = forest.flow[product, lane]


@njit(cache=True, _nrt=False, forceinline=True)
def _ratio_test(
    forest: Forest, arcs: Arcs, product: int, length: int, rng: RngState
) -> tuple[int, int]:
    """The most units that can be pushed round the cycle, and the position of the blocking arc.

    Ties between arcs are broken at random. With `arcs.has_steps`, a site's capacity can block too,
    and `forest.sent_change` is filled; the caller must clear it.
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
    for k in range(length if arcs.has_steps else 0):
        arc = cycle[k] if cycle[k] >= 0 else ~cycle[k]
        if arc < arcs.lanes:
            forest.sent_change[arcs.tail[arc]] += 1 if cycle[k] >= 0 else -1
    for k in range(length if arcs.has_steps else 0):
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
    """Find a flow change below `units` that exactly fills or empties a trip or a vehicle.

    One such change is drawn uniformly, and returned with its arc's position in the cycle. If there
    is none, returns `units` and `leaving` unchanged.
    """
    found, full_push = 0, units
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
    forest: Forest, arcs: Arcs, product: int, length: int, units: int, half_flow: float
) -> tuple[float, float]:
    """Return a push's true change in cost, and the extra change from smoothing fixed charges."""
    cycle, unit, change, smoothing = forest.cycle[product], arcs.unit[product], 0.0, 0.0
    for k in range(length):
        arc, more = (cycle[k], units) if cycle[k] >= 0 else (~cycle[k], -units)
        fixed, trip, load = arcs.fixed[arc], arcs.trip[arc], forest.load[arc]
        charge = lane_cost(fixed, trip, load + more) - lane_cost(fixed, trip, load)
        change += more * unit[arc] + charge
        if not trip:
            concave = fixed * half_flow * more / ((load + half_flow) * (load + more + half_flow))
            smoothing += concave - charge
        if arcs.has_steps and arc < arcs.lanes and forest.sent_change[arcs.tail[arc]]:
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
