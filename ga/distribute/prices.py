"""Lagrangian relaxation of the flow balances. It bounds the cost, and says which sites to open.

With a multiplier for each product and node, the problem splits by sender. A site either closes, or
pays for some capacity and sends on its lanes of negative reduced cost. An open site's capacity also
has a multiplier. At the best multipliers each site solves a knapsack problem, and the bound equals
that of the strong LP relaxation, which links every lane to its site's opening variable.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ga.clock import paced, polling, stopwatch
from ga.distribute.routing import graph_of, lane_flows, relaxed_graph, routed, site_rates, top_steps
from ga.distribute.simplex import PRICE
from ga.jit import njit
from instances.core.arrays import Reals, Wholes, once_each, rounding_of
from instances.distribute.arrays import Arrays, layout_of
from instances.distribute.rules import Network

ITERATIONS_PER_CALL = 20
"""Subgradient iterations in one kernel call. The clock is read between calls."""
FLOWS_PER_CALL = 3_000_000
"""The cap on lanes * products * iterations in one kernel call, so that each call stays short."""
LEAST_SECONDS = 0.2
"""The minimum time limit for the LP relaxation, whose duals are the initial multipliers."""
FIRST_STEP, LAST_STEP = 0.02, 0.0001
"""The first and last subgradient step size, as a share of a typical multiplier."""
HEAD, PRODUCT, UNITS = range(3)
ROUNDING = rounding_of(1, 0)
"""A bound on the relative floating-point error of a few operations."""
ROUNDING_PER_OPERATION = rounding_of(1, 1) - ROUNDING
"""The relative error that each further operation adds."""


class Prices(NamedTuple):
    bound: float
    """A lower bound on the cost, already lowered by the worst-case floating-point error."""
    reduced_cost: Reals
    """For each capacity step of each site: the least that a plan using it costs above `bound`."""
    openness: Reals
    """By node: the share of recent iterations in which it was open, an estimate of its LP value."""


class _Ascent(NamedTuple):
    multipliers: Reals
    """The flow balances' multipliers, [product, node], plus a row for the sites' capacities."""
    first_moment: Reals
    second_moment: Reals
    """Moving averages of the subgradient and of its square, for Adam's update."""
    best: Reals
    """The multipliers that gave the best bound so far."""
    openness: Reals


def linear_relaxation(network: Network) -> tuple[Wholes, Reals]:
    """Return the flows and duals of the LP relaxation, in which each fixed cost is spread over the
    capacity that it buys. If `is_min_cost_flow(network)` holds, the relaxation is exact."""
    arrays, graph = layout_of(network).arrays, graph_of(network)
    nodes, nothing = len(arrays.capacity), np.zeros_like(arrays.most)
    routing = routed(relaxed_graph(graph, arrays), arrays, nothing, top_steps(graph, arrays))
    price = routing.tree[:, PRICE] / graph.scale
    rent = (price[:, nodes:-1] - price[:, graph.site_node]).max(axis=0, initial=0)
    capacity = site_rates(arrays)
    capacity[graph.site_node] = np.maximum(capacity[graph.site_node], rent)
    multipliers = np.vstack([price[:, :nodes], capacity]).clip(0, _ceiling(network))
    return lane_flows(arrays, routing), multipliers


def is_linear(network: Network) -> bool:
    arrays = layout_of(network).arrays
    return not (arrays.fixed.any() or arrays.step_cost.any())


def is_min_cost_flow(network: Network) -> bool:
    """Whether there is no fixed cost, and no capacity for which products compete."""
    arrays = layout_of(network).arrays
    limited = len(arrays.step_cost) or (arrays.limit < arrays.capacity[arrays.tail]).any()
    return is_linear(network) and not (len(arrays.unit) > 1 and limited)


def _ceiling(network: Network) -> float:
    """The cap on multipliers: the penalty per unmet unit if demand may go unmet, else infinity."""
    return math.inf if network.penalty is None else layout_of(network).arrays.penalty


def bound_at(network: Network, multipliers: Reals) -> float:
    arrays = layout_of(network).arrays
    scratch = np.zeros(len(arrays.step_cost)), np.zeros(len(arrays.capacity))
    return solve_relaxation(arrays, multipliers, np.zeros_like(multipliers), *scratch)


_KEPT: Callable[[Network], list[tuple[float, Prices]]] = once_each(lambda _: [])
"""Caches each network's `Prices`, with the time limit of their search (infinite if it finished)."""


def prices_of(network: Network, seconds: float) -> Prices:
    """Solve the Lagrangian relaxation within `seconds`, or return the cached result. A cached
    result that hit its time limit is recomputed if `seconds` is more than twice that limit."""
    kept = _KEPT(network)
    if not kept or 2 * kept[0][0] < seconds:
        prices, complete = _search_prices(network, seconds)
        kept[:] = [(math.inf if complete else seconds, prices)]
    return kept[0][1]


def _search_prices(network: Network, seconds: float) -> tuple[Prices, bool]:
    """Run subgradient ascent from the LP's duals. Returns the result and whether it finished in
    time. The step size decays geometrically as the iterations or the seconds run out."""
    arrays, graph = layout_of(network).arrays, graph_of(network)
    clock, allowed = stopwatch(), max(LEAST_SECONDS, seconds / 2)
    with polling(lambda: allowed - clock()):
        start = linear_relaxation(network)[1]
    in_time = clock() < allowed
    best = bound_at(network, start)
    # If the LP is degenerate or cut short, some duals include the penalty for unmet demand. Reset
    # them to 0, using a threshold between the highest lane cost and that penalty.
    sensible = start < graph.dearest * len(graph.tail) ** 0.5 / graph.scale
    multipliers = start if network.penalty is not None else np.where(sensible, start, 0.0)
    multipliers = multipliers if in_time else np.vstack([0 * start[:-1], site_rates(arrays)])
    ordered = sensible[:-1] & (arrays.demand > 0)
    typical = float(start[:-1][ordered].mean()) if ordered.any() else graph.dearest / graph.scale
    state = _Ascent(
        multipliers.copy(), 0 * start, 0 * start, start.copy(), np.zeros(start.shape[1])
    )
    each = int(np.clip(FLOWS_PER_CALL // max(1, arrays.most.size), 1, ITERATIONS_PER_CALL))
    calls = int(np.clip(300_000_000 // max(1, arrays.most.size), 200, 4_000)) // each
    if len(arrays.unit) == 1 and not (arrays.step_cost.any() or arrays.trip.any()):
        calls = 1  # the LP's duals are the best multipliers already
    made = 0
    for progress in paced(calls, seconds - clock()):
        step_size = typical * FIRST_STEP * (LAST_STEP / FIRST_STEP) ** progress
        best, made = _ascend(arrays, state, step_size, _ceiling(network), best, each), made + 1
    reduced_cost = np.zeros(len(arrays.step_cost))
    solve_relaxation(arrays, state.best, 0 * start, reduced_cost, 0 * state.openness)
    return Prices(max(best, 0.0), reduced_cost, state.openness), in_time and made == calls


@njit(cache=True, error_model="numpy")
def _ascend(
    arrays: Arrays, state: _Ascent, step_size: float, ceiling: float, best: float, iterations: int
) -> float:
    """Run subgradient iterations, updating `state` in place. Returns the best bound so far."""
    multipliers, first, second = state.multipliers, state.first_moment, state.second_moment
    subgradient, reduced_cost = np.zeros(multipliers.shape), np.zeros(len(arrays.step_cost))
    is_open = np.zeros(len(state.openness))
    for _ in range(iterations):
        bound = solve_relaxation(arrays, multipliers, subgradient, reduced_cost, is_open)
        for node in range(len(is_open)):
            state.openness[node] += 0.01 * (is_open[node] - state.openness[node])
        for row in range(len(multipliers)):
            for node in range(len(is_open)):
                if bound > best:
                    state.best[row, node] = multipliers[row, node]
                first[row, node] += 0.1 * (subgradient[row, node] - first[row, node])
                second[row, node] += 0.02 * (subgradient[row, node] ** 2 - second[row, node])
                move = step_size * first[row, node] / (np.sqrt(second[row, node]) + 1e-9)
                multipliers[row, node] = min(ceiling, max(0.0, multipliers[row, node] + move))
        best = max(best, bound)
    return best


@njit(cache=True, error_model="numpy")
def solve_relaxation(
    arrays: Arrays, multipliers: Reals, subgradient: Reals, reduced_cost: Reals, is_open: Reals
) -> float:
    """Return the Lagrangian bound at these multipliers, less its worst-case floating-point error.
    Also fills `subgradient`, `reduced_cost` (by capacity step) and `is_open` (by node)."""
    products, nodes, lanes = len(arrays.unit), len(arrays.capacity), len(arrays.tail)
    total, magnitude, receives = 0.0, 0.0, np.zeros(nodes, np.bool_)
    for lane in range(lanes):
        receives[arrays.head[lane]] = True
    for product in range(products):
        for node in range(nodes):
            subgradient[product, node] = arrays.demand[product, node] - arrays.supply[product, node]
    sends = np.empty((nodes * products, 3), np.int64)
    scratch, order, end = np.empty(products), np.empty(products, np.int64), 0
    for node in range(nodes):
        first, high = end, lanes
        while end < high:  # bisect for the end of the node's lanes
            middle = (end + high) // 2
            end, high = (middle + 1, high) if arrays.tail[middle] <= node else (end, middle)
        if_open, size, count = _price_lanes(
            arrays, multipliers, node, first, end, sends, scratch, order
        )
        for product in range(products):
            net = arrays.demand[product, node] - arrays.supply[product, node]
            size += multipliers[product, node] * abs(net)
            # A node that receives nothing can use its stock only if it is open.
            if net < 0 and not receives[node]:
                if_open += multipliers[product, node] * net
            else:
                total += multipliers[product, node] * net
        closed, last = arrays.step_start[node], arrays.step_start[node + 1] - 1
        least, room = (if_open, 0) if last < closed else (np.inf, 0)
        for step in range(closed + 1, last + 1):
            rent = multipliers[products, node] * arrays.step_capacity[step]
            reduced_cost[step] = if_open + arrays.step_cost[step] - rent
            if reduced_cost[step] < least:
                least, room = reduced_cost[step], arrays.step_capacity[step]
        is_open[node], least = least < 0, min(least, 0.0)
        for step in range(closed, last + 1):
            reduced_cost[step] = (reduced_cost[step] if step > closed else 0.0) - least
        total += least
        magnitude += size + multipliers[products, node] * arrays.capacity[node]
        # At a closed node, the subgradient is 0 for its capacity and, at a source, for its stock.
        # Treat the node as open here, so that these multipliers are well tuned when it does open.
        subgradient[products, node] = -room
        for k in range(count):
            head, product, units = sends[k, HEAD], sends[k, PRODUCT], sends[k, UNITS]
            subgradient[products, node] += units * (last >= closed)
            subgradient[product, node] += units * (is_open[node] or not receives[node])
            subgradient[product, head] -= units * is_open[node]
    return total - magnitude * (ROUNDING + (lanes + multipliers.size) * ROUNDING_PER_OPERATION)


@njit(cache=True, _nrt=False, error_model="numpy")
def _price_lanes(
    arrays: Arrays,
    multipliers: Reals,
    node: int,
    first: int,
    end: int,
    sends: Wholes,
    reduced: Reals,
    order: Wholes,
) -> tuple[float, float, int]:
    """Solve the subproblem of each lane out of `node`, and write the flows to `sends`.

    Returns the total reduced cost, the magnitude of its terms, and the number of rows written. The
    caller uses that magnitude to bound the rounding error.
    """
    products, total, magnitude, rows = len(arrays.unit), 0.0, 0.0, 0
    for lane in range(np.uint64(first), np.uint64(end)):
        head, count, gain = np.uint64(arrays.head[lane]), 0, 0.0
        for product in range(products):
            at_tail = multipliers[products, node] + multipliers[product, node]
            cost = (arrays.unit[product, lane] + at_tail) * (1 - ROUNDING)
            if cost < multipliers[product, head] and arrays.most[product, lane]:
                cost -= multipliers[product, head]
                reduced[count], order[count], count = cost, product, count + 1
                gain -= cost * arrays.most[product, lane]
        if not count or gain * (1 + count * ROUNDING) <= arrays.fixed[lane]:
            continue
        _sort_products(reduced, order, count)
        # The lane's cost is convex in the number of trips, with a breakpoint wherever a product
        # reaches its upper bound. So try only the trip counts on either side of each breakpoint.
        limit = arrays.limit[lane]
        trip, least, room, reached = arrays.trip[lane] or limit, 0.0, 0, 0
        # `whole` counts the cheapest products that fit in `tried` trips at their upper bounds.
        tried, whole, their_units, their_cost = 0, 0, 0, 0.0
        for last in range(count if arrays.trip[lane] else 1):
            reached = min(reached + arrays.most[order[last], lane], limit)
            for trips in range(max(tried + 1, reached // trip), -(-reached // trip) + 1):
                tried, left = trips, min(trips * trip, limit) - their_units
                while whole < count and arrays.most[order[whole], lane] <= left:
                    units = arrays.most[order[whole], lane]
                    their_cost += reduced[whole] * units
                    their_units += units
                    whole, left = whole + 1, left - units
                cost = arrays.fixed[lane] * trips + their_cost
                cost += reduced[whole] * left if whole < count else 0.0
                if cost < least:
                    least, room = cost, min(trips * trip, limit)
        total, magnitude = total + least, magnitude + gain
        for k in range(count):
            units = min(room, arrays.most[order[k], lane])
            sends[rows, HEAD], sends[rows, PRODUCT], sends[rows, UNITS] = head, order[k], units
            room, rows = room - units, rows + 1
            magnitude += units * multipliers[order[k], head]
    return total, magnitude, rows


@njit(cache=True, _nrt=False, forceinline=True)
def _sort_products(reduced: Reals, order: Wholes, count: int) -> None:
    """Shell sort of the first `count` products, by reduced cost and then by product index."""
    gap = 1
    while 9 * gap < count:
        gap = 3 * gap + 1
    while gap:
        for start in range(gap, count):
            at, cost, product = start, reduced[start], order[start]
            while at >= gap and (reduced[at - gap], order[at - gap]) > (cost, product):
                reduced[at], order[at] = reduced[at - gap], order[at - gap]
                at -= gap
            reduced[at], order[at] = cost, product
        gap //= 3
