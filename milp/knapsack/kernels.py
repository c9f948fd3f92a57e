"""The inner loops of the dynamic programme.

A load is the greedy load plus some *moves*, each of which adds or removes a few units of one item.
Moves are stored by falling value per weight, so removals come first.

A *state* is a subset of the moves tried so far. It is a row of (WEIGHT, VALUE, PATH): its change in
weight and in value from the greedy load, and a record of its moves. States are sorted by rising
weight. Dominated states are dropped, so their values rise too.
"""

from typing import NamedTuple

import numpy as np

from instances.core.arrays import Reals, Wholes
from milp.jit import njit
from milp.knapsack.wide import product_at_least

WEIGHT, VALUE, PATH, SLOPE_WEIGHT, SLOPE_VALUE = 0, 1, 2, 3, 4
LAST_MOVE = PATH
"""In a row of `lp_bound_curve`, the column that holds the last move included in the breakpoint."""
PATH_BITS = 32
"""A state's PATH records its moves. The lowest PATH_BITS bits say which recent moves it made. The
higher bits are an index into the archive that records its earlier moves."""
GAIN, BEST_PATH, BEST_LAST_MOVE = 0, 1, 2
"""Indices into the incumbent array `best`. GAIN is its value above the greedy load. The other two
identify its moves: those of a DP state, and those of the LP breakpoint that completes the state."""
INFINITY = 2**62


class Moves(NamedTuple):
    weight: Wholes
    value: Wholes
    """Each move's change in weight and value, negative for a removal. Both ends hold sentinels."""
    previous: Wholes
    following: Wholes
    """A doubly linked list of the moves not yet tried, and the sentinels."""
    middle: int
    """The index of a sentinel (a dummy move of weight 0) between the removals and the additions."""
    room: int
    """The capacity that the greedy load leaves."""
    critical_weight: int
    critical_value: int
    """The weight and value of one unit of the critical item."""


@njit(cache=True)
def split_into_moves(
    value: Wholes, weight: Wholes, limit: Wholes, greedy: Wholes, critical: int, slack: float
) -> tuple[Wholes, Wholes]:
    """Split each item's possible change into moves of 1, 2, 4, ... units. Returns each move's item
    and its units, which are negative for a removal and 0 for a sentinel.

    Two limits cap an item's change from its greedy count. The change times its absolute reduced
    cost must stay within `slack`, the gap between the LP bound and the incumbent. And some optimal
    load differs from the greedy load by at most 2 * (largest weight) units (Polak et al. 2021).
    """
    heaviest = 0
    for j in range(len(weight)):
        heaviest = max(heaviest, weight[j])
    critical_ratio = value[critical] / weight[critical]
    item, units, count = np.zeros(0, np.int64), np.zeros(0, np.int64), 0
    # The first pass counts the moves, and the second fills the arrays.
    for fill in range(2):
        if fill:
            item, units = np.zeros(count + 1, np.int64), np.zeros(count + 1, np.int64)
        count = 1
        for side in range(len(value) + 1):
            removal = side <= critical
            j = side if removal else side - 1
            if side == critical + 1:
                count += 1
            max_units = min(greedy[j] if removal else limit[j] - greedy[j], 2 * heaviest)
            price = critical_ratio * weight[j]
            reduced_cost = abs(value[j] - price) - 1e-14 * (value[j] + price)
            if reduced_cost * max_units > slack:
                max_units = int(slack / reduced_cost)
            batch = 1
            while max_units > 0:
                batch = min(batch, max_units)
                if fill:
                    item[count], units[count] = j, -batch if removal else batch
                count += 1
                max_units -= batch
                batch *= 2
    return item, units


@njit(cache=True)
def lp_bound_curve(moves: Moves, least_room: int, most_room: int, curve: Wholes) -> int:
    """Compute the LP bound on the value that the untried moves can add, as a function of capacity.

    The function is piecewise linear. Fills `curve` with its breakpoints from `most_room` down to
    `least_room`, and returns their number. At a breakpoint, the LP takes all untried moves from
    `middle` to LAST_MOVE in full. SLOPE_VALUE / SLOPE_WEIGHT is the slope to its right.
    """
    at, weight, value = moves.middle, 0, 0
    while weight + moves.weight[moves.following[at]] <= most_room:
        if moves.weight[moves.following[at]] == 0:
            break
        at = moves.following[at]
        weight += moves.weight[at]
        value += moves.value[at]
    above = moves.following[at]
    breakpoints = 0
    while True:
        curve[breakpoints, WEIGHT], curve[breakpoints, VALUE] = weight, value
        curve[breakpoints, LAST_MOVE] = at
        curve[breakpoints, SLOPE_WEIGHT] = max(1, abs(moves.weight[above]))
        curve[breakpoints, SLOPE_VALUE] = abs(moves.value[above])
        breakpoints += 1
        above = at if at > moves.middle else moves.previous[at]
        if weight <= least_room or above == 0:
            break
        at = moves.previous[at]
        weight -= abs(moves.weight[above])
        value -= abs(moves.value[above])
    curve[breakpoints, WEIGHT] = -INFINITY
    return breakpoints


@njit(cache=True)
def try_move(
    old: Wholes,
    count: int,
    new: Wholes,
    weight: int,
    value: int,
    move_bit: int,
    room: int,
    curve: Wholes,
    breakpoints: int,
    best: Wholes,
) -> int:
    """One stage of the DP: merge the states of `old`, with and without a move, into `new`.

    Drops the states that are dominated or whose LP bound cannot beat the incumbent, and returns how
    many are kept. `best` is the incumbent, updated in place.
    """
    old[count, WEIGHT] = INFINITY
    without = with_ = kept = point = 0
    highest, target = -INFINITY, best[GAIN] + 1
    for _ in range(2 * count):
        moved = old[with_, WEIGHT] + weight
        take = with_ < count and (without == count or moved < old[without, WEIGHT])
        source = with_ if take else without
        w = old[source, WEIGHT] + (weight if take else 0)
        v = old[source, VALUE] + (value if take else 0)
        with_ += take
        without += not take
        if v <= highest:
            continue
        highest = v
        while curve[point, WEIGHT] > room - w:
            point += 1
        if point == breakpoints:
            break
        whole = v + curve[point, VALUE]
        path = old[source, PATH] | (move_bit if take else 0)
        if whole >= target:
            best[GAIN], best[BEST_PATH], best[BEST_LAST_MOVE] = whole, path, curve[point, LAST_MOVE]
            target = whole + 1
        spare = room - w - curve[point, WEIGHT]
        if product_at_least(
            spare, curve[point, SLOPE_VALUE], target - whole, curve[point, SLOPE_WEIGHT]
        ):
            if kept and new[kept - 1, WEIGHT] == w:
                kept -= 1
            new[kept, WEIGHT], new[kept, VALUE], new[kept, PATH] = w, v, path
            kept += 1
    return kept


@njit(cache=True)
def advance(
    moves: Moves,
    order: Wholes,
    at: int,
    states: Wholes,
    spare: Wholes,
    count: int,
    recent_moves: Wholes,
    depth: int,
    curve: Wholes,
    best: Wholes,
    work: int,
) -> tuple[int, int, int, bool]:
    """Run the DP on the moves `order[at:]`. Each move not pruned is added to `recent_moves`.

    Stops early at a new incumbent, when the path bits or the state buffers are full, or after
    handling about `work` states. Returns the new `at`, `count` and `depth`, and whether the states
    have ended up in `spare`.
    """
    swapped, before = False, best[GAIN]
    while at < len(order) and 0 < 2 * count < len(spare) and depth < PATH_BITS and work > 0:
        move = order[at]
        at += 1
        moves.following[moves.previous[move]] = moves.following[move]
        moves.previous[moves.following[move]] = moves.previous[move]
        weight, value = moves.weight[move], moves.value[move]
        # Dembo and Hammer's reduction: skip the move if it cannot beat the incumbent even with the
        # remaining capacity valued at the critical item's ratio.
        if not product_at_least(
            moves.room - weight, moves.critical_value, best[GAIN] + 1 - value, moves.critical_weight
        ):
            continue
        least = moves.room - states[count - 1, WEIGHT] - max(weight, 0)
        most = moves.room - states[0, WEIGHT] - min(weight, 0)
        breakpoints = lp_bound_curve(moves, least, most, curve)
        work -= count + breakpoints
        count = try_move(
            states, count, spare, weight, value, 1 << depth, moves.room, curve, breakpoints, best
        )
        states, spare, swapped = spare, states, not swapped
        recent_moves[depth] = move
        depth += 1
        if best[GAIN] > before:
            break
    return at, count, depth, swapped


@njit(cache=True)
def bound_gaps(
    states: Wholes, count: int, room: int, curve: Wholes, breakpoints: int, best: int
) -> Reals:
    """Each state's LP bound minus `best`, rounded up; 0 if no moves can make the state fit."""
    above = np.empty(count)
    point = 0
    for s in range(count):
        left = room - states[s, WEIGHT]
        while curve[point, WEIGHT] > left:
            point += 1
        if point == breakpoints:
            above[s] = 0.0
            continue
        whole = float(states[s, VALUE] + curve[point, VALUE] - best)
        slope = curve[point, SLOPE_VALUE] / curve[point, SLOPE_WEIGHT]
        part = (left - curve[point, WEIGHT]) * slope
        above[s] = whole + part + 2e-15 * (abs(whole) + part)
    return above
