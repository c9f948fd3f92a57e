"""The state of a local search on a program, and its moves.

The search minimises the cost plus each row's violation times its weight. A *move* shifts one
variable, or gives a group another member. An *ejection chain* (Glover 1996) follows a move with the
moves that best mend the rows that it broke, and is kept only if it gains as a whole. Swapping two
jobs, replacing a set in a cover, and closing a depot are all such chains.
"""

from typing import NamedTuple

import numpy as np

from ga.jit import INLINE, njit
from ga.program.structure import NO_GROUP, Structure
from instances.core.arrays import Reals, Wholes
from instances.core.matrix import Flags

LONGEST_CHAIN = 24
UPHILL_MOVES = 2
"""So many moves after a chain's first may lose. Each later move of an integer must gain."""
WORK, VIOLATED, LOGGED = range(3)


class State(NamedTuple):
    """A search's current values, and its *core*: the columns that it may change."""

    x: Reals
    activity: Reals
    weight: Reals
    chosen: Wholes
    """For a group's row, the member that is 1."""
    held: Flags
    """Columns that must not change: those in the current chain, and those just mutated."""
    first: Wholes
    column: Wholes
    value: Reals
    """Row i's nonzeros in the core are `first[i]:first[i + 1]` of `column` and `value`."""
    logged_column: Wholes
    logged_step: Reals
    """The shifts of the current chain, for undoing it."""
    tally: Wholes
    """The nonzeros visited (WORK), the rows VIOLATED, and the shifts LOGGED."""


@njit(**INLINE)
def violation(mip: Structure, row: int, activity: float) -> float:
    excess = max(mip.least[row] - activity, activity - mip.most[row])
    return excess if excess > mip.tolerance[row] else 0.0


@njit(**INLINE)
def _price(mip: Structure, state: State, column: int, step: float) -> float:
    """How the penalised cost would change if the variable were shifted by `step`."""
    change = mip.cost[column] * step
    for at in range(mip.start[column], mip.start[column + 1]):
        row = mip.row[at]
        before = state.activity[row]
        more = violation(mip, row, before + mip.entry[at] * step) - violation(mip, row, before)
        change += state.weight[row] * more
    state.tally[WORK] += 2 + mip.start[column + 1] - mip.start[column]
    return change


@njit(**INLINE)
def shift(mip: Structure, state: State, column: int, step: float) -> float:
    """Shift a variable by `step`, and return the change in the penalised cost."""
    change, violated = mip.cost[column] * step, 0
    for at in range(mip.start[column], mip.start[column + 1]):
        row = mip.row[at]
        before = violation(mip, row, state.activity[row])
        state.activity[row] += mip.entry[at] * step
        after = violation(mip, row, state.activity[row])
        change += state.weight[row] * (after - before)
        violated += int(after > 0) - int(before > 0)
    state.x[column] += step
    if mip.group[column] != NO_GROUP and step > 0:
        state.chosen[mip.group[column]] = column
    state.tally[VIOLATED] += violated
    state.tally[WORK] += 2 + mip.start[column + 1] - mip.start[column]
    return change


@njit(**INLINE)
def _move(mip: Structure, state: State, column: int, step: float) -> float:
    """Shift a variable, or make it its group's member. Logs and holds what changes."""
    change = 0.0
    for leaving in range(int(mip.group[column] != NO_GROUP), -1, -1):
        moved = state.chosen[mip.group[column]] if leaving else column
        at = state.tally[LOGGED]
        state.logged_column[at], state.logged_step[at] = moved, -1.0 if leaving else step
        state.tally[LOGGED], state.held[moved] = at + 1, True
        change += shift(mip, state, moved, state.logged_step[at])
    return change


@njit(**INLINE)
def is_movable(mip: Structure, state: State, column: int) -> bool:
    group = mip.group[column]
    return not (state.held[column] or (group != NO_GROUP and state.held[state.chosen[group]]))


@njit(**INLINE)
def clipped(mip: Structure, state: State, column: int, step: float) -> float:
    return min(max(step, mip.lower[column] - state.x[column]), mip.upper[column] - state.x[column])


@njit(**INLINE)
def next_breakpoint(mip: Structure, state: State, column: int, direction: float) -> float:
    """The step in this direction to where a row becomes violated or satisfied, or to the bound."""
    distance = abs(clipped(mip, state, column, direction * np.inf))
    if distance == 0 or (distance == 1 and mip.integer[column]):
        return direction * distance
    for at in range(mip.start[column], mip.start[column + 1]):
        row, rate = mip.row[at], mip.entry[at] * direction
        for side in (mip.least[row], mip.most[row]):
            gap = side - state.activity[row]
            if gap * rate > 0 and abs(gap) > mip.tolerance[row]:
                distance = min(distance, gap / rate)
    return direction * (max(1.0, np.floor(distance + 1e-9)) if mip.integer[column] else distance)


@njit(**INLINE)
def _best_member(mip: Structure, state: State, leaving: int, only: int) -> tuple[float, int]:
    """The best member to replace `leaving` in its group, with the price of doing so. If `only` is
    another member, no others are tried."""
    out, best, entering = shift(mip, state, leaving, -1.0), np.inf, only
    if only != leaving:
        best = _price(mip, state, only, 1.0)
    else:
        for at in range(state.first[mip.group[leaving]], state.first[mip.group[leaving] + 1]):
            member = state.column[at]
            price = np.inf if member == leaving else _price(mip, state, member, 1.0)
            if price < best:
                best, entering = price, member
    shift(mip, state, leaving, 1.0)
    return out + best, entering


@njit(**INLINE)
def _best_repair(mip: Structure, state: State, row: int) -> tuple[float, int, float]:
    """The best move that lessens a row's violation, as (price, column, step)."""
    activity, best, best_column, best_step = state.activity[row], np.inf, 0, 0.0
    lack = min(max(activity, mip.least[row]), mip.most[row]) - activity
    state.tally[WORK] += state.first[row + 1] - state.first[row]
    for at in range(state.first[row], state.first[row + 1]):
        column = state.column[at]
        if (lack > 0) == (state.value[at] > 0):
            if state.x[column] >= mip.upper[column]:
                continue
        elif state.x[column] <= mip.lower[column]:
            continue
        if not is_movable(mip, state, column):
            continue
        if mip.group[column] != NO_GROUP:
            price, column = _best_member(mip, state, state.chosen[mip.group[column]], column)
            step = 1.0
        else:
            step = lack / state.value[at]
            if mip.integer[column]:
                step = np.sign(step) * max(1.0, np.ceil(abs(step) - 1e-9))
            step = clipped(mip, state, column, step)
            price = _price(mip, state, column, step)
        if price < best:
            best, best_column, best_step = price, column, step
    return best, best_column, best_step


@njit(**INLINE)
def _worst_row(mip: Structure, state: State) -> tuple[int, float]:
    """Of the rows that the chain has pushed the wrong way: the one with the largest penalty, and
    the sum of their penalties, which is about the most that further moves can win back."""
    worst, largest, total = 0, 0.0, 0.0
    for logged in range(state.tally[LOGGED]):
        column, step = state.logged_column[logged], state.logged_step[logged]
        for at in range(mip.start[column], mip.start[column + 1]):
            row = mip.row[at]
            penalty = state.weight[row] * violation(mip, row, state.activity[row])
            if penalty > 0 and (state.activity[row] > mip.most[row]) == (mip.entry[at] * step > 0):
                total += penalty
                if penalty > largest:
                    worst, largest = row, penalty
        state.tally[WORK] += mip.start[column + 1] - mip.start[column]
    return worst, total


@njit(**INLINE)
def try_chain(
    mip: Structure, state: State, column: int, step: float, least_gain: float, moves: int
) -> bool:
    """Start a chain of up to `moves` moves. Keep it if it gains, and leave its shifts logged."""
    if (
        moves == 1
        and mip.group[column] == NO_GROUP
        and _price(mip, state, column, step) >= -least_gain
    ):
        return False
    state.tally[LOGGED] = 0
    change = _move(mip, state, column, step)
    for length in range(moves - 1):
        if change < -least_gain:
            break
        row, penalty = _worst_row(mip, state)
        if change - penalty >= -least_gain:
            break
        price, column, step = _best_repair(mip, state, row)
        if price == np.inf or (price >= 0 and length >= UPHILL_MOVES and mip.integer[column]):
            break
        change += _move(mip, state, column, step)
    for logged in range(state.tally[LOGGED] - 1, -1, -1):
        state.held[state.logged_column[logged]] = False
        if change >= -least_gain:
            shift(mip, state, state.logged_column[logged], -state.logged_step[logged])
    return change < -least_gain
