"""The pricing subproblem: one store's best delivery, given a reward for what it takes.

A product with z boxes sent and q boxes gained by the store can carry up to
min(z * box, q * box + gap, most) units. That is concave along the six steps (±1, 0), (0, ±1) and
±(1, 1) in (z, q), and the store's own costs depend only on the sums of z and of q. So this is a
convex-cost flow problem on three nodes, solved by cycle cancelling. A cycle is two or three steps
that sum to zero, and a delivery is optimal when no cycle has a positive gain. The store is treated
as one more "product", whose z and q are the negated sums.
"""

from typing import NamedTuple

import numpy as np

from ga.jit import njit
from ga.replenish.counting import above_hard_capacity, boxes, extra_rent, site_cost
from instances.core.arrays import Reals, Wholes
from instances.replenish.arrays import Arrays

Z_UP, Q_UP, BOTH_DOWN, Z_DOWN, Q_DOWN, BOTH_UP = range(6)
STEP_Z = (1, 0, -1, -1, 0, 1)
STEP_Q = (0, 1, -1, 0, -1, 1)
"""Step k + 3 undoes step k. The first three steps sum to zero, and so do the last three."""
PER_UNIT, PER_BOX, PER_GAINED = range(3)
"""Columns of `reward`: the reward per unit sent, per box sent, and per extra box in the store."""
Z, Q, MOST, ALLOWED, FEASIBLE = range(5)
FORBIDDEN = -np.inf
MOST_CYCLES = 400
"""The limit on cancelled cycles per product. It stops cycles whose gain is only rounding error.
Real gains need far fewer cycles, as the step size doubles while a cycle gains."""
MOST_OFFERS = 1_000_000
"""A work limit: each store tries to enlarge about MOST_OFFERS / (number of pairs) shipments."""
LONGEST_CYCLE = 2**36
"""The largest step size, in boxes. Multiplied by the largest box size, it still fits in 64 bits."""


class Workspace(NamedTuple):
    """Scratch arrays for `solve_store`, with a row per product and a last row for the store."""

    state: Wholes
    """Columns: boxes sent (Z) and gained (Q); the limit on units in this search (MOST) and overall
    (ALLOWED); and the units in the last delivery that respected max_units (FEASIBLE)."""
    gain: Reals
    """The gain from taking a step once, indexed by [row, step]."""
    best: Wholes
    """For each of the six steps, the row that gains most from it."""
    winners: Wholes
    """A tournament tree that finds `best`, indexed by [node, step]. Node n holds the better row of
    nodes 2n and 2n + 1. With r rows in use, leaf r + k holds row k."""
    dual: Reals
    """Output: the store's dual prices for a box sent, a box gained and a unit sent."""


@njit(cache=True)
def workspace_for(arrays: Arrays) -> Workspace:
    rows = len(arrays.goods.box) + 1
    return Workspace(
        np.empty((rows, 5), np.int64),
        np.empty((rows, 6)),
        np.empty(6, np.int64),
        np.empty((2 * rows, 6), np.int64),
        np.empty(3),
    )


@njit(cache=True, _nrt=False)
def solve_store(
    units: Wholes, arrays: Arrays, store: int, reward: Reals, left: Wholes, workspace: Workspace
) -> float:
    """Set a store's `units` to the delivery that maximises reward minus cost. On entry they must
    hold a valid delivery, which is the starting point.

    `reward` has a row for each product. A shipment grows by at most its product's units `left`. If
    max_units binds, the delivery respects it but may not be optimal. Returns an upper bound on its
    suboptimality: its gap to the Lagrangian bound.
    """
    pairs, state = arrays.pairs, workspace.state
    first, count = _needs_of(arrays, store)
    high = 0.0
    for row in range(count):
        at = first + row
        state[row, ALLOWED] = min(pairs.most[at], units[at] + max(0, left[pairs.product[at]]))
        state[row, MOST], state[row, FEASIBLE] = state[row, ALLOWED], pairs.least[at]
        high = max(high, reward[pairs.product[at], PER_UNIT])
    _count_boxes(units, arrays, store, state)
    limit, multiplier = arrays.sites.max_units[store], 0.0
    extra = _cancel_cycles(units, arrays, store, reward, multiplier, workspace) - limit
    binds = extra > 0
    if binds:
        # Bisect on the Lagrange multiplier of max_units, for the delivery that just exceeds it.
        for _ in range(24):
            middle = (multiplier + high) / 2
            if _cancel_cycles(units, arrays, store, reward, middle, workspace) > limit:
                multiplier = middle
            else:
                high = middle
                for row in range(count):
                    state[row, FEASIBLE] = units[first + row]
        extra = _cancel_cycles(units, arrays, store, reward, multiplier, workspace) - limit
    gain, best = workspace.gain, workspace.best
    both = gain[best[BOTH_UP], BOTH_UP]
    box_dual = max(0.0, gain[best[Z_UP], Z_UP], both + gain[best[Q_DOWN], Q_DOWN])
    gained_dual = max(0.0, gain[best[Q_UP], Q_UP], both - box_dual)
    workspace.dual[0], workspace.dual[1], workspace.dual[2] = box_dual, gained_dual, multiplier
    if not binds:
        return 0.0
    bound = _worth(units, arrays, store, reward, state) - multiplier * extra
    _fit_max_units(units, arrays, store, reward, extra, workspace)
    return max(0.0, bound - _worth(units, arrays, store, reward, state))


@njit(cache=True, _nrt=False, forceinline=True)
def _needs_of(arrays: Arrays, store: int) -> tuple[int, int]:
    first = arrays.sites.first
    return first[store], first[store + 1] - first[store]


@njit(cache=True, _nrt=False)
def _count_boxes(units: Wholes, arrays: Arrays, store: int, state: Wholes) -> None:
    pairs, (first, count) = arrays.pairs, _needs_of(arrays, store)
    state[count, Z] = state[count, Q] = 0
    for row in range(count):
        at = first + row
        state[row, Z] = boxes(units[at], pairs.box[at])
        state[row, Q] = boxes(units[at] - pairs.gap[at], pairs.box[at])
        state[count, Z] -= state[row, Z]
        state[count, Q] -= state[row, Q]


@njit(cache=True, _nrt=False)
def _worth(units: Wholes, arrays: Arrays, store: int, reward: Reals, state: Wholes) -> float:
    """The subproblem's objective: the reward for the store's delivery, minus its cost."""
    first, count = _needs_of(arrays, store)
    worth = state[count, Z] * arrays.box_cost
    worth -= site_cost(arrays.sites, store, -state[count, Q], arrays.penalty)
    for row in range(count):
        product = arrays.pairs.product[first + row]
        worth += units[first + row] * reward[product, PER_UNIT]
        worth += state[row, Z] * reward[product, PER_BOX]
        worth += state[row, Q] * reward[product, PER_GAINED]
    return worth


@njit(cache=True, _nrt=False)
def _fit_max_units(
    units: Wholes, arrays: Arrays, store: int, reward: Reals, extra: int, workspace: Workspace
) -> None:
    """Bring a store's delivery within max_units, in three steps. First remove the `extra` units,
    moving towards the last feasible delivery. Next re-solve with no shipment allowed to grow, to
    drop boxes that do not pay. Last, offer the spare units to each shipment in turn."""
    pairs, state, (first, count) = arrays.pairs, workspace.state, _needs_of(arrays, store)
    for row in range(count):
        cut = max(0, min(extra, units[first + row] - state[row, FEASIBLE]))
        cut += -cut % pairs.multiple[first + row]
        units[first + row] -= cut
        extra -= cut
    spare, offers = -extra, 2 + MOST_OFFERS // max(1, len(units))
    for offered in range(-1, count):
        for row in range(count):
            state[row, MOST] = units[first + row]
        if offered >= 0:
            more = min(spare, state[offered, ALLOWED] - units[first + offered])
            more -= more % pairs.multiple[first + offered]
            if more <= 0:
                continue
            state[offered, MOST], offers = state[offered, MOST] + more, offers - 1
        _count_boxes(units, arrays, store, state)
        sent = _cancel_cycles(units, arrays, store, reward, 0.0, workspace)
        spare = arrays.sites.max_units[store] - sent
        if not (spare and offers):
            break


@njit(cache=True, _nrt=False)
def _cancel_cycles(
    units: Wholes,
    arrays: Arrays,
    store: int,
    reward: Reals,
    multiplier: float,
    workspace: Workspace,
) -> int:
    """Apply improving cycles until none is left, with `multiplier` charged for each unit. Sets the
    store's `units`, and returns their sum."""
    state, gain, best = workspace.state, workspace.gain, workspace.best
    first, count = _needs_of(arrays, store)
    for row in range(count + 1):
        _update_gains(arrays, store, reward, multiplier, workspace, row)
        for step in range(6):
            workspace.winners[count + 1 + row, step] = row
    for node in range(count, 0, -1):
        _update_winners(workspace, node)
    for _ in range(MOST_CYCLES * (count + 1)):
        for step in range(6):
            best[step] = workspace.winners[1, step]
        best_cycle, best_gain = (-1, -1, -1), 0.0
        for cycle in ((0, 3, -1), (1, 4, -1), (2, 5, -1), (0, 1, 2), (3, 4, 5)):
            total = magnitude = 0.0
            for step in cycle:
                total += gain[best[step], step] if step >= 0 else 0.0
                magnitude += abs(gain[best[step], step]) if step >= 0 else 0.0
            # Take a 3-cycle only if no 2-cycle gains: its three rows are then all different.
            if total > best_gain and total > 1e-11 * magnitude and (cycle[2] < 0 or best_gain == 0):
                best_cycle, best_gain = cycle, total
        if best_gain == 0:
            break
        times = 1
        while times < LONGEST_CYCLE:
            twice = _cycle_gain(arrays, store, reward, multiplier, workspace, best_cycle, 2 * times)
            if twice <= 1.999 * times * best_gain:
                break
            times *= 2
        for step in best_cycle:
            if step >= 0:
                state[best[step], Z] += times * STEP_Z[step]
                state[best[step], Q] += times * STEP_Q[step]
                _update_gains(arrays, store, reward, multiplier, workspace, best[step])
                node = count + 1 + best[step]
                while node > 1:
                    node //= 2
                    _update_winners(workspace, node)
    total_units, pairs = 0, arrays.pairs
    for row in range(count):
        at = first + row
        carried = min(state[row, Z] * pairs.box[at], state[row, Q] * pairs.box[at] + pairs.gap[at])
        wanted = reward[pairs.product[at], PER_UNIT] > multiplier
        units[at] = min(carried, state[row, MOST]) if wanted else pairs.least[at]
        total_units += units[at]
    return total_units


@njit(cache=True, _nrt=False, forceinline=True)
def _update_winners(workspace: Workspace, node: int) -> None:
    """Update a node of the tournament tree from its two children. A tie goes to the lower row."""
    winners, gain = workspace.winners, workspace.gain
    for step in range(6):
        one, other = winners[2 * node, step], winners[2 * node + 1, step]
        first, second = min(one, other), max(one, other)
        winners[node, step] = second if gain[second, step] > gain[first, step] else first


@njit(cache=True, _nrt=False)
def _update_gains(
    arrays: Arrays, store: int, reward: Reals, multiplier: float, workspace: Workspace, row: int
) -> None:
    for step in range(6):
        workspace.gain[row, step] = _step_gain(
            arrays, store, reward, multiplier, workspace.state, row, STEP_Z[step], STEP_Q[step]
        )


@njit(cache=True, _nrt=False)
def _cycle_gain(
    arrays: Arrays,
    store: int,
    reward: Reals,
    multiplier: float,
    workspace: Workspace,
    cycle: tuple[int, int, int],
    times: int,
) -> float:
    """The gain from repeating `cycle` `times` times. Each step applies to the row that gains most
    from it. A cycle of two steps is padded with -1."""
    total = 0.0
    for step in cycle:
        if step >= 0:
            dz, dq = times * STEP_Z[step], times * STEP_Q[step]
            total += _step_gain(
                arrays, store, reward, multiplier, workspace.state, workspace.best[step], dz, dq
            )
    return total


@njit(cache=True, _nrt=False, forceinline=True)
def _step_gain(
    arrays: Arrays,
    store: int,
    reward: Reals,
    multiplier: float,
    state: Wholes,
    row: int,
    dz: int,
    dq: int,
) -> float:
    """The gain from changing a row's (z, q) by (dz, dq), or FORBIDDEN if that breaks a limit."""
    pairs, sites, z, q = arrays.pairs, arrays.sites, state[row, Z], state[row, Q]
    at = sites.first[store] + row
    if at == sites.first[store + 1]:  # the store's own row, which holds the negated sums
        over = above_hard_capacity(sites, store, -q - dq)
        too_many = dz < 0 and -z - dz > sites.max_boxes[store]
        if too_many or (dq < 0 < over and not arrays.soft_capacity):
            return FORBIDDEN
        over -= above_hard_capacity(sites, store, -q)
        return dz * arrays.box_cost - extra_rent(sites, store, -q, -dq) - over * arrays.penalty
    box, gap, most, product = pairs.box[at], pairs.gap[at], state[row, MOST], pairs.product[at]
    by_z, by_q = (z + dz) * box, (q + dq) * box + gap
    if min(by_z, by_q) < pairs.least[at] or max(by_z, by_q) - box >= most:
        return FORBIDDEN
    more = min(by_z, by_q, most) - min(z * box, q * box + gap, most)
    for_boxes = dz * reward[product, PER_BOX] + dq * reward[product, PER_GAINED]
    return more * max(0.0, reward[product, PER_UNIT] - multiplier) + for_boxes
