"""A Lagrangian bound. With a price on each node's units of each product, and on each site's vehicle
room, every lane and fleet stands alone. At the best prices this is at least the LP's bound."""

import math
import time
from collections.abc import Callable
from fractions import Fraction

import numpy as np
from numba import njit

from instances.arrays import Reals, rounding_of
from instances.distribute.grid import Grid, layout_of
from instances.distribute.rules import Network
from instances.numbers import Exact

ROUNDS_AT_A_TIME = 20
ROUNDING = rounding_of(1, 0)
"""As a share, of a few operations."""
PER_OPERATION = rounding_of(1, 1) - ROUNDING


def why_impossible(network: Network) -> str | None:
    """A simple reason why the demand cannot be met, if there is one."""
    grid, _, site_of, upstream = layout_of(network)
    for product, supply, demand in zip(network.products, grid.supply.sum(1), grid.demand.sum(1)):
        if demand > supply:
            return f"Product '{product}': {demand:,} are ordered in all, and {supply:,} in stock."
    for p, node in np.argwhere(grid.demand > upstream)[:1].tolist():
        names = f"Site '{network.sites[site_of[node]].name}', product '{network.products[p]}'"
        return f"{names}: {grid.demand[p, node]:,} ordered, {upstream[p, node]:,} within reach."
    level = np.array([site.level for site in network.sites], dtype=np.int64)[site_of]
    for lowest in np.unique(level)[1:] if network.pass_through else ():
        below = level >= lowest
        units = np.maximum((grid.demand - grid.supply)[:, below].sum(axis=1), 0).sum()
        room = sum(
            grid.capacity[np.unique(grid.tail[~below[grid.tail] & below[grid.head]])].tolist()
        )
        if units > room:
            return f"{units:,} units must come from above level {lowest}, and {room:,} can."
    return None


def priced_bound(
    network: Network, seconds: float, clock: Callable[[], float] = time.perf_counter
) -> Exact:
    """The prices climb by Adam's rule, at a pace that falls as the rounds or seconds run out."""
    grid, began = layout_of(network).grid, clock()
    carrying = np.zeros(len(grid.capacity))
    owners = np.repeat(np.arange(len(carrying)), np.diff(grid.first_step))
    rates = np.where(
        grid.step_capacity > 0, grid.step_cost / np.maximum(grid.step_capacity, 1), np.inf
    )
    carrying[owners] = np.inf
    np.minimum.at(carrying, owners, rates)
    carrying[np.isinf(carrying)] = 0
    room = np.maximum(grid.most.sum(axis=0), 1)
    per_unit = (
        grid.unit
        + carrying[grid.tail]
        + grid.fixed / np.where(grid.trip, np.minimum(grid.trip, room), room)
    )
    scale = float(per_unit[grid.most > 0].mean()) if grid.most.any() else 0.0
    price = np.vstack([np.zeros(grid.supply.shape), carrying])
    trend, swing, best = np.zeros_like(price), np.zeros_like(price), 0.0
    rounds = int(np.clip(100_000_000 // max(1, grid.most.size), 200, 4_000))
    ceiling = math.inf if network.penalty is None else grid.penalty
    for turn in range(0, rounds, ROUNDS_AT_A_TIME):
        done = min(1.0, max(turn / rounds, (clock() - began) / max(seconds, 1e-9)))
        pace = 0.1 * scale * 0.003**done
        best = max(best, _climb(grid, price, trend, swing, pace, ceiling))
        if done == 1:
            break
    surely_unmet = np.maximum(grid.demand.sum(axis=1) - grid.supply.sum(axis=1), 0).sum()
    bound = max(Fraction(best), int(surely_unmet) * (network.penalty or 0))
    return math.ceil(bound / network.step) * network.step


@njit(cache=True, error_model="numpy")
def _climb(
    grid: Grid, price: Reals, trend: Reals, swing: Reals, pace: float, ceiling: float
) -> float:
    """The best bound of a few rounds. The last row of `price` is for vehicle room."""
    best, excess = 0.0, np.zeros(price.shape)
    for _ in range(ROUNDS_AT_A_TIME):
        best = max(best, relax(grid, price, excess))
        for row in range(len(price)):
            for node in range(price.shape[1]):
                trend[row, node] += 0.1 * (excess[row, node] - trend[row, node])
                swing[row, node] += 0.02 * (excess[row, node] ** 2 - swing[row, node])
                move = pace * trend[row, node] / (np.sqrt(swing[row, node]) + 1e-9)
                price[row, node] = min(ceiling, max(0.0, price[row, node] + move))
    return best


@njit(cache=True, error_model="numpy")
def relax(grid: Grid, price: Reals, excess: Reals) -> float:
    """The bound at these prices, less its rounding. `excess` gets how far each row is broken."""
    products, total, size = len(grid.unit), 0.0, 0.0
    for node in range(len(grid.capacity)):
        for product in range(products):
            excess[product, node] = grid.demand[product, node] - grid.supply[product, node]
            total += price[product, node] * excess[product, node]
            size += price[product, node] * abs(excess[product, node])
        least, excess[products, node] = 0.0, 0.0
        for step in range(grid.first_step[node], grid.first_step[node + 1]):
            cost = grid.step_cost[step] - price[products, node] * grid.step_capacity[step]
            if cost < least:
                least, excess[products, node] = cost, -grid.step_capacity[step]
        total, size = total + least, size + price[products, node] * grid.capacity[node]
    margin, paying = np.empty(products), np.empty(products, np.int64)
    for lane in range(len(grid.tail)):
        tail, head, count, gain = grid.tail[lane], grid.head[lane], 0, 0.0
        for product in range(products):
            cost = grid.unit[product, lane] + price[products, tail] + price[product, tail]
            cost *= 1 - ROUNDING
            if cost < price[product, head] and grid.most[product, lane]:
                at, count, cost = count, count + 1, cost - price[product, head]
                while at and margin[at - 1] > cost:
                    margin[at], paying[at], at = margin[at - 1], paying[at - 1], at - 1
                margin[at], paying[at], gain = cost, product, gain - cost * grid.most[product, lane]
        if gain * (1 + count * ROUNDING) <= grid.fixed[lane]:
            continue
        # The cost is convex in the number of trips, with a bend wherever a product runs out.
        trip, least, room, reached = grid.trip[lane] or grid.capacity[tail], 0.0, 0, 0
        for last in range(count):
            reached += grid.most[paying[last], lane]
            reached = min(reached, grid.capacity[tail])
            for trips in (max(1, reached // trip), -(-reached // trip)):
                cost, left = grid.fixed[lane] * trips, min(trips * trip, grid.capacity[tail])
                for k in range(count):
                    cost += margin[k] * min(left, grid.most[paying[k], lane])
                    left -= min(left, grid.most[paying[k], lane])
                if cost < least:
                    least, room = cost, min(trips * trip, grid.capacity[tail])
        total, size = total + least, size + gain
        for k in range(count):
            units = min(room, grid.most[paying[k], lane])
            excess[paying[k], tail] += units
            excess[paying[k], head] -= units
            excess[products, tail] += units * (grid.first_step[tail + 1] > grid.first_step[tail])
            room, size = room - units, size + units * price[paying[k], head]
    return total - size * (ROUNDING + (len(grid.tail) + price.size) * PER_OPERATION)
