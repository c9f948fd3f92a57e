"""A Lagrangian lower bound, and quick checks for infeasibility.

The flow balance of each product and node, and the vehicle capacity of each site, are relaxed with
multipliers. The problem then splits into one subproblem per lane and one per site's fleet. With
optimal multipliers the bound is at least that of the LP relaxation.
"""

import math
import time
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from instances.arrays import Reals, rounding_of
from instances.distribute.arrays import Arrays, layout_of
from instances.distribute.rules import Network
from instances.numbers import Exact
from milp.jit import njit

ITERATIONS_PER_CALL = 20
"""Subgradient iterations in one kernel call. The clock is read between calls."""
ROUNDING = rounding_of(1, 0)
"""A bound on the relative floating-point error of a few operations."""
ROUNDING_PER_OPERATION = rounding_of(1, 1) - ROUNDING
"""The relative error that each further operation adds."""


def why_impossible(network: Network) -> str | None:
    """A simple reason why the demand cannot be met, if there is one."""
    layout = layout_of(network)
    arrays, site_of, upstream = layout.arrays, layout.site, layout.upstream
    for product, supply, demand in zip(
        network.products, arrays.supply.sum(1), arrays.demand.sum(1)
    ):
        if demand > supply:
            return f"Product '{product}': {demand:,} are ordered in all, and {supply:,} in stock."
    for p, node in np.argwhere(arrays.demand > upstream)[:1].tolist():
        names = f"Site '{network.sites[site_of[node]].name}', product '{network.products[p]}'"
        return f"{names}: {arrays.demand[p, node]:,} ordered, {upstream[p, node]:,} within reach."
    level = np.array([site.level for site in network.sites], dtype=np.int64)[site_of]
    for lowest in np.unique(level)[1:] if network.pass_through else ():
        below = level >= lowest
        units = np.maximum((arrays.demand - arrays.supply)[:, below].sum(axis=1), 0).sum()
        room = sum(
            arrays.capacity[
                np.unique(arrays.tail[~below[arrays.tail] & below[arrays.head]])
            ].tolist()
        )
        if units > room:
            return f"{units:,} units must come from above level {lowest}, and {room:,} can."
    return None


def priced_bound(
    network: Network, seconds: float, clock: Callable[[], float] = time.perf_counter
) -> Exact:
    """The best Lagrangian bound found by subgradient ascent with Adam updates. The step size decays
    geometrically as the iterations or the seconds run out."""
    arrays, began = layout_of(network).arrays, clock()
    # By node: its lowest vehicle cost per unit of capacity, the capacity multiplier's first value.
    vehicle_rate = np.zeros(len(arrays.capacity))
    node_of_step = np.repeat(np.arange(len(vehicle_rate)), np.diff(arrays.step_start))
    rates = np.where(
        arrays.step_capacity > 0, arrays.step_cost / np.maximum(arrays.step_capacity, 1), np.inf
    )
    vehicle_rate[node_of_step] = np.inf
    np.minimum.at(vehicle_rate, node_of_step, rates)
    vehicle_rate[np.isinf(vehicle_rate)] = 0
    room = np.maximum(arrays.most.sum(axis=0), 1)
    per_unit = (
        arrays.unit
        + vehicle_rate[arrays.tail]
        + arrays.fixed / np.where(arrays.trip, np.minimum(arrays.trip, room), room)
    )
    scale = float(per_unit[arrays.most > 0].mean()) if arrays.most.any() else 0.0
    multipliers = np.vstack([np.zeros(arrays.supply.shape), vehicle_rate])
    first_moment, second_moment, best = np.zeros_like(multipliers), np.zeros_like(multipliers), 0.0
    iterations = int(np.clip(100_000_000 // max(1, arrays.most.size), 200, 4_000))
    # In a `Shortage`, demand may go unmet at the penalty, so no multiplier may exceed the penalty.
    max_multiplier = math.inf if network.penalty is None else arrays.penalty
    for iteration in range(0, iterations, ITERATIONS_PER_CALL):
        progress = min(1.0, max(iteration / iterations, (clock() - began) / max(seconds, 1e-9)))
        step_size = 0.1 * scale * 0.003**progress
        best = max(
            best,
            _ascend(arrays, multipliers, first_moment, second_moment, step_size, max_multiplier),
        )
        if progress == 1:
            break
    surely_unmet = np.maximum(arrays.demand.sum(axis=1) - arrays.supply.sum(axis=1), 0).sum()
    bound = max(Fraction(best), int(surely_unmet) * (network.penalty or 0))
    return math.ceil(bound / network.step) * network.step


@njit(cache=True, error_model="numpy")
def _ascend(
    arrays: Arrays,
    multipliers: Reals,
    first_moment: Reals,
    second_moment: Reals,
    step_size: float,
    max_multiplier: float,
) -> float:
    """Run a few Adam iterations, in place, and return the best bound among them.

    `multipliers` is [product, node] for the flow balances, with one more row for vehicle capacity.
    The moments are moving averages of the subgradient and of its square, in the same shape.
    """
    best, subgradient = 0.0, np.zeros(multipliers.shape)
    for _ in range(ITERATIONS_PER_CALL):
        best = max(best, solve_relaxation(arrays, multipliers, subgradient))
        for row in range(len(multipliers)):
            for node in range(multipliers.shape[1]):
                first_moment[row, node] += 0.1 * (subgradient[row, node] - first_moment[row, node])
                second_moment[row, node] += 0.02 * (
                    subgradient[row, node] ** 2 - second_moment[row, node]
                )
                move = (
                    step_size * first_moment[row, node] / (np.sqrt(second_moment[row, node]) + 1e-9)
                )
                multipliers[row, node] = min(
                    max_multiplier, max(0.0, multipliers[row, node] + move)
                )
    return best


@njit(cache=True, error_model="numpy")
def solve_relaxation(arrays: Arrays, multipliers: Reals, subgradient: Reals) -> float:
    """The Lagrangian bound at these multipliers, lowered by its worst-case floating-point error.

    Fills `subgradient` with the violation of each relaxed constraint.
    """
    products, total, magnitude = len(arrays.unit), 0.0, 0.0
    for node in range(len(arrays.capacity)):
        for product in range(products):
            subgradient[product, node] = arrays.demand[product, node] - arrays.supply[product, node]
            total += multipliers[product, node] * subgradient[product, node]
            magnitude += multipliers[product, node] * abs(subgradient[product, node])
        least, subgradient[products, node] = 0.0, 0.0
        for step in range(arrays.step_start[node], arrays.step_start[node + 1]):
            cost = arrays.step_cost[step] - multipliers[products, node] * arrays.step_capacity[step]
            if cost < least:
                least, subgradient[products, node] = cost, -arrays.step_capacity[step]
        total, magnitude = (
            total + least,
            magnitude + multipliers[products, node] * arrays.capacity[node],
        )
    reduced_cost, profitable = np.empty(products), np.empty(products, np.int64)
    for lane in range(len(arrays.tail)):
        tail, head, count, gain = arrays.tail[lane], arrays.head[lane], 0, 0.0
        # Insertion sort of the products with a negative reduced cost, most negative first.
        for product in range(products):
            cost = (
                arrays.unit[product, lane]
                + multipliers[products, tail]
                + multipliers[product, tail]
            )
            cost *= 1 - ROUNDING
            if cost < multipliers[product, head] and arrays.most[product, lane]:
                at, count, cost = count, count + 1, cost - multipliers[product, head]
                while at and reduced_cost[at - 1] > cost:
                    reduced_cost[at], profitable[at], at = (
                        reduced_cost[at - 1],
                        profitable[at - 1],
                        at - 1,
                    )
                reduced_cost[at], profitable[at], gain = (
                    cost,
                    product,
                    gain - cost * arrays.most[product, lane],
                )
        if gain * (1 + count * ROUNDING) <= arrays.fixed[lane]:
            continue
        # The lane's cost is convex in the number of trips, with a breakpoint wherever a product
        # reaches its upper bound. So only the whole numbers next to each breakpoint are tried.
        trip, least, room, reached = arrays.trip[lane] or arrays.capacity[tail], 0.0, 0, 0
        for last in range(count):
            reached += arrays.most[profitable[last], lane]
            reached = min(reached, arrays.capacity[tail])
            for trips in (max(1, reached // trip), -(-reached // trip)):
                cost, left = arrays.fixed[lane] * trips, min(trips * trip, arrays.capacity[tail])
                for k in range(count):
                    cost += reduced_cost[k] * min(left, arrays.most[profitable[k], lane])
                    left -= min(left, arrays.most[profitable[k], lane])
                if cost < least:
                    least, room = cost, min(trips * trip, arrays.capacity[tail])
        total, magnitude = total + least, magnitude + gain
        for k in range(count):
            units = min(room, arrays.most[profitable[k], lane])
            subgradient[profitable[k], tail] += units
            subgradient[profitable[k], head] -= units
            subgradient[products, tail] += units * (
                arrays.step_start[tail + 1] > arrays.step_start[tail]
            )
            room, magnitude = room - units, magnitude + units * multipliers[profitable[k], head]
    return total - magnitude * (
        ROUNDING + (len(arrays.tail) + multipliers.size) * ROUNDING_PER_OPERATION
    )
