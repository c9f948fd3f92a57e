"""A Lagrangian bound. With a price on each node's units of each product, and on each site's vehicle
room, every lane and fleet stands alone. At the best prices this is at least the LP's bound."""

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

ROUNDS_AT_A_TIME = 20
ROUNDING = rounding_of(1, 0)
"""As a share, of a few operations."""
PER_OPERATION = rounding_of(1, 1) - ROUNDING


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
    """The prices climb by Adam's rule, at a pace that falls as the rounds or seconds run out."""
    arrays, began = layout_of(network).arrays, clock()
    carrying = np.zeros(len(arrays.capacity))
    owners = np.repeat(np.arange(len(carrying)), np.diff(arrays.first_step))
    rates = np.where(
        arrays.step_capacity > 0, arrays.step_cost / np.maximum(arrays.step_capacity, 1), np.inf
    )
    carrying[owners] = np.inf
    np.minimum.at(carrying, owners, rates)
    carrying[np.isinf(carrying)] = 0
    room = np.maximum(arrays.most.sum(axis=0), 1)
    per_unit = (
        arrays.unit
        + carrying[arrays.tail]
        + arrays.fixed / np.where(arrays.trip, np.minimum(arrays.trip, room), room)
    )
    scale = float(per_unit[arrays.most > 0].mean()) if arrays.most.any() else 0.0
    price = np.vstack([np.zeros(arrays.supply.shape), carrying])
    trend, swing, best = np.zeros_like(price), np.zeros_like(price), 0.0
    rounds = int(np.clip(100_000_000 // max(1, arrays.most.size), 200, 4_000))
    ceiling = math.inf if network.penalty is None else arrays.penalty
    for turn in range(0, rounds, ROUNDS_AT_A_TIME):
        done = min(1.0, max(turn / rounds, (clock() - began) / max(seconds, 1e-9)))
        pace = 0.1 * scale * 0.003**done
        best = max(best, _climb(arrays, price, trend, swing, pace, ceiling))
        if done == 1:
            break
    surely_unmet = np.maximum(arrays.demand.sum(axis=1) - arrays.supply.sum(axis=1), 0).sum()
    bound = max(Fraction(best), int(surely_unmet) * (network.penalty or 0))
    return math.ceil(bound / network.step) * network.step


@njit(cache=True, error_model="numpy")
def _climb(
    arrays: Arrays, price: Reals, trend: Reals, swing: Reals, pace: float, ceiling: float
) -> float:
    """The best bound of a few rounds. The last row of `price` is for vehicle room."""
    best, excess = 0.0, np.zeros(price.shape)
    for _ in range(ROUNDS_AT_A_TIME):
        best = max(best, relax(arrays, price, excess))
        for row in range(len(price)):
            for node in range(price.shape[1]):
                trend[row, node] += 0.1 * (excess[row, node] - trend[row, node])
                swing[row, node] += 0.02 * (excess[row, node] ** 2 - swing[row, node])
                move = pace * trend[row, node] / (np.sqrt(swing[row, node]) + 1e-9)
                price[row, node] = min(ceiling, max(0.0, price[row, node] + move))
    return best


@njit(cache=True, error_model="numpy")
def relax(arrays: Arrays, price: Reals, excess: Reals) -> float:
    """The bound at these prices, less its rounding. `excess` gets how far each row is broken."""
    products, total, size = len(arrays.unit), 0.0, 0.0
    for node in range(len(arrays.capacity)):
        for product in range(products):
            excess[product, node] = arrays.demand[product, node] - arrays.supply[product, node]
            total += price[product, node] * excess[product, node]
            size += price[product, node] * abs(excess[product, node])
        least, excess[products, node] = 0.0, 0.0
        for step in range(arrays.first_step[node], arrays.first_step[node + 1]):
            cost = arrays.step_cost[step] - price[products, node] * arrays.step_capacity[step]
            if cost < least:
                least, excess[products, node] = cost, -arrays.step_capacity[step]
        total, size = total + least, size + price[products, node] * arrays.capacity[node]
    margin, paying = np.empty(products), np.empty(products, np.int64)
    for lane in range(len(arrays.tail)):
        tail, head, count, gain = arrays.tail[lane], arrays.head[lane], 0, 0.0
        for product in range(products):
            cost = arrays.unit[product, lane] + price[products, tail] + price[product, tail]
            cost *= 1 - ROUNDING
            if cost < price[product, head] and arrays.most[product, lane]:
                at, count, cost = count, count + 1, cost - price[product, head]
                while at and margin[at - 1] > cost:
                    margin[at], paying[at], at = margin[at - 1], paying[at - 1], at - 1
                margin[at], paying[at], gain = (
                    cost,
                    product,
                    gain - cost * arrays.most[product, lane],
                )
        if gain * (1 + count * ROUNDING) <= arrays.fixed[lane]:
            continue
        # The cost is convex in the number of trips, with a bend wherever a product runs out.
        trip, least, room, reached = arrays.trip[lane] or arrays.capacity[tail], 0.0, 0, 0
        for last in range(count):
            reached += arrays.most[paying[last], lane]
            reached = min(reached, arrays.capacity[tail])
            for trips in (max(1, reached // trip), -(-reached // trip)):
                cost, left = arrays.fixed[lane] * trips, min(trips * trip, arrays.capacity[tail])
                for k in range(count):
                    cost += margin[k] * min(left, arrays.most[paying[k], lane])
                    left -= min(left, arrays.most[paying[k], lane])
                if cost < least:
                    least, room = cost, min(trips * trip, arrays.capacity[tail])
        total, size = total + least, size + gain
        for k in range(count):
            units = min(room, arrays.most[paying[k], lane])
            excess[paying[k], tail] += units
            excess[paying[k], head] -= units
            excess[products, tail] += units * (
                arrays.first_step[tail + 1] > arrays.first_step[tail]
            )
            room, size = room - units, size + units * price[paying[k], head]
    return total - size * (ROUNDING + (len(arrays.tail) + price.size) * PER_OPERATION)
