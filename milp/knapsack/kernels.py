"""The inner loops of the dynamic programme.

A load is the greedy load plus some *moves*, each of which adds or removes a few units of one item.
Moves are stored by falling value per weight, so removals come first. A *state* is the weight and
value that some of the moves tried so far change, and a trail that says which. States are kept by
rising weight, and so, as dominated ones go, by rising value.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.arrays import Wholes
from milp.jit import njit
from milp.knapsack.wide import product_at_least

WEIGHT, VALUE, PATH, SLOPE_WEIGHT, SLOPE_VALUE = 0, 1, 2, 3, 4
LAST_MOVE = PATH
PATH_BITS = 32
"""A trail's low bits mark the latest moves; the rest point to the state that they began from."""
INFINITY = 2**62


class Moves(NamedTuple):
    weight: Wholes
    value: Wholes
    """Both negative for a removal. The first and the last move are end marks of no weight."""
    previous: Wholes
    following: Wholes
    """A linked list of the moves not yet tried. It also holds `middle`."""
    middle: int
    """A mark of no weight between the removals and the additions."""
    room: int
    """The capacity that the greedy load leaves."""
    critical_weight: int
    critical_value: int
    """The critical item."""


@njit(cache=True)
def split_into_moves(
    value: Wholes, weight: Wholes, limit: Wholes, greedy: Wholes, critical: int, slack: float
) -> tuple[Wholes, Wholes]:
    """Each move's item and signed units: 1, 2, 4, ... so that every count is a sum of some.

    An item moves only so far as its loss against the critical item's rate stays within `slack`,
    and by at most twice the largest weight, within which a best load lies (Polak et al. 2021).
    """
    heaviest = 0
    for j in range(len(weight)):
        heaviest = max(heaviest, weight[j])
    critical_ratio = value[critical] / weight[critical]
    item, units, count = np.zeros(0, np.int64), np.zeros(0, np.int64), 0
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
            loss = abs(value[j] - critical_ratio * weight[j]) - 1e-14 * (
                value[j] + critical_ratio * weight[j]
            )
            if loss * max_units > slack:
                max_units = int(slack / loss)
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
    """The most value that the untried moves can add, in fractions, for each amount of room.

    Fills `curve` with its corners, from most room to least, and returns how many. A corner is a
    set of whole moves: the untried ones from `middle` out to its REACH. Its slope holds above it.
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
        curve[breakpoints, WEIGHT], curve[breakpoints, VALUE], curve[breakpoints, LAST_MOVE] = (
            weight,
            value,
            at,
        )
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
    """Merge the states with and without a move, keeping those that could still beat the best.

    `best` is the value, trail and reach of the best load, and is updated in place.
    """
    old[count, WEIGHT] = INFINITY
    without = with_ = kept = point = 0
    highest, target = -INFINITY, best[0] + 1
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
            best[0], best[1], best[2] = whole, path, curve[point, LAST_MOVE]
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
    """Try moves from `order[at]` on, and list them in `latest` from `depth` on.

    Returns on a better load, a full trail, full buffers or spent `work`, with the new `at`,
    `count` and `depth`, and whether the states have ended up in `spare`.
    """
    swapped, before = False, best[0]
    while at < len(order) and 0 < 2 * count < len(spare) and depth < PATH_BITS and work > 0:
        move = order[at]
        at += 1
        moves.following[moves.previous[move]] = moves.following[move]
        moves.previous[moves.following[move]] = moves.previous[move]
        weight, value = moves.weight[move], moves.value[move]
        # Dembo and Hammer's test: even at the critical rate, can a load with this move win?
        if not product_at_least(
            moves.room - weight, moves.critical_value, best[0] + 1 - value, moves.critical_weight
        ):
            continue
        least = moves.room - states[count - 1, WEIGHT] - max(weight, 0)
        breakpoints = lp_bound_curve(
            moves, least, moves.room - states[0, WEIGHT] - min(weight, 0), curve
        )
        work -= count + breakpoints
        count = try_move(
            states, count, spare, weight, value, 1 << depth, moves.room, curve, breakpoints, best
        )
        states, spare, swapped = spare, states, not swapped
        recent_moves[depth] = move
        depth += 1
        if best[0] > before:
            break
    return at, count, depth, swapped


@njit(cache=True)
def bound_gaps(
    states: Wholes, count: int, room: int, curve: Wholes, breakpoints: int, best: int
) -> NDArray[np.float64]:
    """By how much each state's bound passes `best`, rounded upwards."""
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


@njit(cache=True)
def best_pair(
    states: Wholes, count: int, others: Wholes, other_count: int, room: int
) -> tuple[int, int, int]:
    """The most valuable sum of a state from each list that fits, and the two trails."""
    value, path, other_path = -INFINITY, 0, 0
    other = other_count - 1
    for s in range(count):
        while other >= 0 and states[s, WEIGHT] + others[other, WEIGHT] > room:
            other -= 1
        if other >= 0 and states[s, VALUE] + others[other, VALUE] > value:
            value = states[s, VALUE] + others[other, VALUE]
            path, other_path = states[s, PATH], others[other, PATH]
    return value, path, other_path
