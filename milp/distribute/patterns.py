"""A bound for the fixed-charge transportation problem, from each node's shipping patterns.

A *pattern* gives the units on each lane of one source or sink. Each lane's cost of carrying q units
is split between its two ends, and each node then finds its cheapest pattern independently, by
dynamic programming. Every split gives a lower bound. Subgradient ascent on the split approaches the
bound of the LP over all patterns (Roberti, Bartolini and Mingozzi 2015).
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from instances.core.arrays import Reals, Wholes, once_each, rounding_of, totals
from instances.distribute.arrays import layout_of
from instances.distribute.rules import Network
from milp.jit import njit

Schedule = Callable[[int], Iterator[float]]

MOST_WORK = 8_000_000
"""The limit on dynamic programming states per iteration. Larger instances get no pattern bound."""
WORK_PER_CALL = 4_000_000
FIRST_STEP, LAST_STEP = 0.1, 0.001
"""The first and last subgradient step size, as a share of the mean fixed cost."""
MIX = 0.1
"""The weight of the newest subgradient in the moving average that is the search direction."""
ITERATIONS = 2_000


class Patterns(NamedTuple):
    start: Wholes
    """CSR offsets into `cost`, by lane. Entry start[lane] + k is for carrying k + 1 units."""
    cost: Reals
    """For each lane and quantity: the variable plus fixed cost of carrying that quantity."""
    node_start: Wholes
    lanes: Wholes
    """CSR adjacency: the lanes of each node, in or out."""
    fewest: Wholes
    most: Wholes
    is_source: Wholes
    """These three are by node: the fewest and most units that it ships, and 1 if it is a source."""


class _Ascent(NamedTuple):
    share: Reals
    """For each lane and quantity: the source's part of the cost. The sink pays the rest."""
    direction: Reals
    """A moving average of the subgradient with respect to `share`."""


@once_each
def patterns_of(network: Network) -> Patterns | None:
    """Build the data for the pattern bound. Returns None unless the network is a fixed-charge
    transportation problem with one product and small amounts."""
    arrays = layout_of(network).arrays
    if len(arrays.unit) != 1 or network.penalty is not None or not arrays.fixed.any():
        return None
    nodes, net = len(arrays.capacity), (arrays.supply - arrays.demand)[0]
    used = np.flatnonzero(arrays.most[0])
    tail, head, most = arrays.tail[used], arrays.head[used], arrays.most[0, used]
    if not len(used) or np.isin(tail, head).any() or arrays.step_cost.any():
        return None
    is_source = np.isin(np.arange(nodes), tail)
    usable = totals(most, tail, nodes) + totals(most, head, nodes)
    room = np.minimum(np.where(is_source, np.minimum(net, arrays.capacity), -net), usable).clip(0)
    if (most.astype(float) * (room[tail] + room[head])).sum() > MOST_WORK:
        return None
    # No source can keep more than the total surplus, which gives a lower limit on what it sends.
    spare = max(0, int(room[is_source].sum() - room[~is_source].sum()))
    start = np.append(0, np.cumsum(most))
    lane = np.repeat(used, most)
    units = np.arange(start[-1]) - np.repeat(start[:-1], most) + 1
    trips = np.where(arrays.trip[lane], -(-units // np.maximum(arrays.trip[lane], 1)), 1)
    ends = np.append(tail, head)
    order = np.argsort(ends, kind="stable")
    return Patterns(
        start,
        units * arrays.unit[0, lane] + trips * arrays.fixed[lane],
        np.searchsorted(ends[order], np.arange(nodes + 1)),
        order % len(used),
        np.where(is_source, (room - spare).clip(0), room),
        room,
        is_source.astype(np.int64),
    )


def pattern_bound(network: Network, patterns: Patterns, schedule: Schedule) -> float:
    """Return a lower bound on the cost, by subgradient ascent on the split of the lanes' costs.
    `schedule(n)` paces the ascent: it yields progress from 0 to 1, in n steps or fewer."""
    fixed = layout_of(network).arrays.fixed
    work = 2 * len(patterns.cost) * max(1.0, float(patterns.most.mean()))
    per_call = int(np.clip(WORK_PER_CALL // work, 1, 10))
    state, best = _Ascent(patterns.cost / 2, np.zeros(len(patterns.cost))), 0.0
    for progress in schedule(ITERATIONS // per_call):
        step_size = float(fixed.mean()) * FIRST_STEP * (LAST_STEP / FIRST_STEP) ** progress
        bound = _ascend(patterns, state, step_size, per_call)
        size = (2 * np.abs(state.share) + 20 * step_size + patterns.cost).sum()
        if np.isfinite(bound):
            best = max(best, bound - rounding_of(size, len(patterns.lanes)))
    return best


@njit(cache=True)
def _ascend(patterns: Patterns, state: _Ascent, step_size: float, iterations: int) -> float:
    widest = np.diff(patterns.node_start).max()
    table = np.empty((widest + 1, patterns.most.max() + 1))
    share, direction, best = state.share, state.direction, -np.inf
    for _ in range(iterations):
        for option in range(len(share)):
            direction[option] *= 1 - MIX
        total = 0.0
        for node in range(len(patterns.most)):
            if patterns.node_start[node] < patterns.node_start[node + 1]:
                total += _cheapest_pattern(patterns, share, node, table, direction)
        best = max(best, total)
        for option in range(len(share)):
            share[option] += step_size * direction[option]
    return best


@njit(cache=True, _nrt=False, fastmath={"nnan", "nsz"})
def _cheapest_pattern(
    patterns: Patterns, share: Reals, node: int, table: Reals, direction: Reals
) -> float:
    """Return the cost of the node's cheapest shipping pattern, and add its subgradient term to
    `direction`. table[k, n] is the least cost of n units on the node's first k lanes."""
    lanes = patterns.lanes[patterns.node_start[node] : patterns.node_start[node + 1]]
    most, source = patterns.most[node], patterns.is_source[node]
    for total in range(most + 1):
        table[0, total] = np.inf if total else 0.0
    for k, lane in enumerate(lanes):
        old, new, first = table[k], table[k + 1], patterns.start[lane]
        for total in range(most + 1):
            new[total] = old[total]
        for units in range(1, min(most, patterns.start[lane + 1] - first) + 1):
            option = first + units - 1
            cost = share[option] if source else patterns.cost[option] - share[option]
            before, after = old[: most + 1 - units], new[units : most + 1]
            for total in range(len(before)):
                after[total] = min(after[total], before[total] + cost)
    left = most
    for total in range(patterns.fewest[node], most):
        left = total if table[len(lanes), total] < table[len(lanes), left] else left
    least = table[len(lanes), left]
    for k in range(len(lanes) - 1, -1, -1):
        if table[k + 1, left] < table[k, left]:
            first = patterns.start[lanes[k]]
            for units in range(1, min(left, patterns.start[lanes[k] + 1] - first) + 1):
                option = first + units - 1
                cost = share[option] if source else patterns.cost[option] - share[option]
                if table[k, left - units] + cost == table[k + 1, left]:
                    direction[option] += MIX if source else -MIX
                    left -= units
                    break
    return least
