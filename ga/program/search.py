"""Local search with adaptive penalty weights (Yagiura, Ibaraki and Glover 2004; Umetani 2017).

It descends to a local optimum of the penalised cost. If that is cheaper than the best valid values
but breaks rows, their weights rise. Otherwise all weights fall. So the search keeps crossing the
border of the feasible region, where the good plans lie.
"""

from typing import NamedTuple

import numpy as np

from ga.jit import ALLOCATING, INLINE, INNER, njit
from ga.program.moves import (
    LOGGED,
    LONGEST_CHAIN,
    VIOLATED,
    WORK,
    State,
    is_movable,
    next_breakpoint,
    try_chain,
    violation,
)
from ga.program.structure import NO_GROUP, Structure
from ga.rng import RngState, below, rng_for, uniform
from instances.core.arrays import Reals, Wholes
from instances.core.matrix import Flags

DECAY = 0.8
RISE, FIRST_RISE = 0.1, 0.5
"""A violated row's weight rises by RISE on average, or by FIRST_RISE until values are valid."""
CHAIN_SHARE = 0.9
"""Ejection chains get at most this share of the work. Single moves get the rest."""
NOISE = 1e-9
"""A gain counts only if it exceeds this share of the largest weight, so rounding cannot cycle."""


class Effort(NamedTuple):
    """A search's length, in nonzeros visited. After `least`, it ends once it has valid values."""

    least: int
    most: int


class Pending(NamedTuple):
    """The columns still to try as the start of a chain, as a stack and a mask."""

    columns: Wholes
    has: Flags
    size: Wholes


@njit(cache=True, nogil=True)
def search(
    mip: Structure, x: Reals, core: Flags, held: Flags, weight: Reals, effort: Effort, seed: int
) -> None:
    """Search from `x`, and leave in it the best valid values, or else the least violating.

    Only `core` columns change, and `held` ones not in the first descent.
    """
    rng, columns = rng_for(seed), np.flatnonzero(core)
    state = _state_of(mip, x, columns, held, weight)
    pending = Pending(np.empty(len(x), np.int64), np.zeros(len(x), np.bool_), np.zeros(1, np.int64))
    best_cost, least_excess, chain_work = np.inf, np.inf, 0
    if state.tally[VIOLATED] == 0 and not held.any():
        best_cost = _cost(mip, state, columns)
    _push_all(pending, columns)
    while state.tally[WORK] < effort.most:
        least_gain, began = NOISE * _largest(state.weight), state.tally[WORK]
        if began and chain_work <= CHAIN_SHARE * began:
            until = min(effort.most, began + effort.most // 10)
            _descend(mip, state, pending, until, least_gain, LONGEST_CHAIN, rng)
            chain_work += state.tally[WORK] - began
        _descend(mip, state, pending, effort.most, least_gain, 1, rng)
        cost, (excess, penalty) = _cost(mip, state, columns), _violations(mip, state)
        if cost < best_cost if excess == 0 else best_cost == np.inf and excess < least_excess:
            best_cost, least_excess = cost if excess == 0 else np.inf, excess
            for column in columns:
                x[column] = state.x[column]
        if best_cost < np.inf and state.tally[WORK] >= effort.least:
            break
        rising = excess > 0 and cost + penalty < best_cost
        if rising:
            _raise_weights(mip, state, pending, RISE if best_cost < np.inf else FIRST_RISE, rng)
        else:
            for row in range(len(state.weight)):
                state.weight[row] *= DECAY
        if not (began and rising):
            state.held[:] = False
            _push_all(pending, columns)
        state.tally[WORK] += 10 + len(state.weight) + len(columns)


@njit(**ALLOCATING)
def _state_of(mip: Structure, x: Reals, core: Wholes, held: Flags, weight: Reals) -> State:
    rows = len(weight)
    activity, chosen, first = np.zeros(rows), np.zeros(rows, np.int64), np.zeros(rows + 2, np.int64)
    for column in range(len(x)):
        for at in range(mip.start[column], mip.start[column + 1] if x[column] else 0):
            activity[mip.row[at]] += mip.entry[at] * x[column]
        if mip.group[column] != NO_GROUP and x[column]:
            chosen[mip.group[column]] = column
    # A counting sort by row. After the second pass, first[i] is where row i starts.
    for column in core:
        for at in range(mip.start[column], mip.start[column + 1]):
            first[mip.row[at] + 2] += 1
        if mip.group[column] != NO_GROUP:
            first[mip.group[column] + 2] += 1
    for row in range(rows):
        first[row + 2] += first[row + 1]
    columns, values = np.empty(first[-1], np.int64), np.ones(first[-1])
    for column in core:
        for at in range(mip.start[column], mip.start[column + 1]):
            place = first[mip.row[at] + 1]
            columns[place], values[place], first[mip.row[at] + 1] = column, mip.entry[at], place + 1
        if mip.group[column] != NO_GROUP:
            columns[first[mip.group[column] + 1]] = column
            first[mip.group[column] + 1] += 1
    log = np.zeros(2 * LONGEST_CHAIN, np.int64), np.zeros(2 * LONGEST_CHAIN)
    tally = np.zeros(3, np.int64)
    for row in range(rows):
        tally[VIOLATED] += violation(mip, row, activity[row]) > 0
    return State(
        x.copy(), activity, weight.copy(), chosen, held.copy(), first, columns, values, *log, tally
    )


@njit(**INNER)
def _largest(weights: Reals) -> float:
    largest = 1e-300
    for weight in weights:
        largest = max(largest, weight)
    return largest


@njit(**INNER)
def _cost(mip: Structure, state: State, core: Wholes) -> float:
    total = 0.0
    for column in core:
        total += mip.cost[column] * state.x[column]
    return total


@njit(**INNER)
def _violations(mip: Structure, state: State) -> tuple[float, float]:
    """The sum of the rows' violations, and their weighted sum."""
    excess = penalty = 0.0
    for row in range(len(state.weight) if state.tally[VIOLATED] else 0):
        by = violation(mip, row, state.activity[row])
        excess, penalty = excess + by, penalty + state.weight[row] * by
    return excess, penalty


@njit(**INNER)
def _push_all(pending: Pending, columns: Wholes) -> None:
    for column in columns:
        _push(pending, column)


@njit(**INLINE)
def _push(pending: Pending, column: int) -> None:
    if not pending.has[column]:
        pending.columns[pending.size[0]], pending.has[column] = column, True
        pending.size[0] += 1


@njit(**INLINE)
def _push_movers(mip: Structure, state: State, pending: Pending, row: int, up: bool) -> None:
    """Mark the moves that would take a row's activity up, or down."""
    state.tally[WORK] += state.first[row + 1] - state.first[row]
    for at in range(state.first[row], state.first[row + 1]):
        column = state.column[at]
        group = mip.group[column]
        if (state.value[at] > 0) == up:
            if state.x[column] < mip.upper[column]:
                _push(pending, column)
        elif state.x[column] > mip.lower[column] and group == NO_GROUP:
            _push(pending, column)
        elif state.x[column] > mip.lower[column]:
            for other in range(state.first[group], state.first[group + 1]):
                _push(pending, state.column[other])


@njit(**INNER)
def _raise_weights(
    mip: Structure, state: State, pending: Pending, rise: float, rng: RngState
) -> None:
    for row in range(len(state.weight)):
        if violation(mip, row, state.activity[row]) > 0:
            state.weight[row] = min(1e200, state.weight[row] * (1 + 2 * rise * uniform(rng)))
            _push_movers(mip, state, pending, row, state.activity[row] < mip.least[row])


@njit(**INNER)
def _descend(
    mip: Structure,
    state: State,
    pending: Pending,
    work: int,
    least_gain: float,
    moves: int,
    rng: RngState,
) -> None:
    """Try chains of up to `moves` moves from the pending columns, in random order."""
    while pending.size[0] and state.tally[WORK] < work:
        at = below(rng, pending.size[0])
        pending.size[0] -= 1
        column, pending.columns[at] = pending.columns[at], pending.columns[pending.size[0]]
        pending.has[column] = False
        for direction in range(1, -2 if mip.group[column] == NO_GROUP else 0, -2):
            step = next_breakpoint(mip, state, column, float(direction))
            if (
                step
                and is_movable(mip, state, column)
                and try_chain(mip, state, column, step, least_gain, moves)
            ):
                _push_neighbours(mip, state, pending)
                break


@njit(**INLINE)
def _push_neighbours(mip: Structure, state: State, pending: Pending) -> None:
    """Mark the moves that the logged chain may have made worthwhile: those that mend a row that it
    broke, or use the slack that it gave to a tight row."""
    for logged in range(state.tally[LOGGED]):
        column, step = state.logged_column[logged], state.logged_step[logged]
        _push(pending, column)
        for at in range(mip.start[column], mip.start[column + 1]):
            row, change = mip.row[at], mip.entry[at] * step
            after = state.activity[row]
            if change > 0:
                back = after > mip.most[row] or after - change < mip.least[row] + 1
            else:
                back = after < mip.least[row] or after - change > mip.most[row] - 1
            if back:
                _push_movers(mip, state, pending, row, change < 0)
