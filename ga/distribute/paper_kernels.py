"""The operators of the published GA, and a repair, which the paper needs but does not give."""

from typing import NamedTuple

import numpy as np

from ga.distribute.flows import lane_cost
from ga.jit import njit
from ga.rng import below, rng_for, shuffled
from instances.core.arrays import Reals, Wholes
from instances.distribute.arrays import Arrays


class Routes(NamedTuple):
    """A route is one carrier (a vehicle, or a site without vehicles) on one lane. It has a gene for
    each product."""

    carrier: Wholes
    lane: Wholes
    level_start: Wholes
    """The index of each sending level's first gene, followed by the total number of genes."""
    in_start: Wholes
    in_routes: Wholes
    """CSR: the routes into a node are in_routes[in_start[node] : in_start[node + 1]]."""
    capacity: Wholes
    cost: Reals
    """Each carrier's capacity and fixed cost."""
    available: Wholes
    """[product, node]: the node's own and upstream supply, minus its own demand."""


@njit(cache=True)
def draw(total_demand: Wholes, count: int, seed: int) -> Wholes:
    rng, genes = rng_for(seed), np.empty(count, np.int64)
    for at in range(count):
        genes[at] = below(rng, total_demand[at % len(total_demand)] + 1)
    return genes


@njit(cache=True)
def cut_each_level(first: Wholes, second: Wholes, level_start: Wholes, seed: int) -> None:
    """One-cut-point crossover, within each level."""
    rng = rng_for(seed)
    for k in range(len(level_start) - 1):
        start, end = level_start[k], level_start[k + 1]
        if end - start > 1:
            for at in range(start + 1 + below(rng, end - start - 1), end):
                first[at], second[at] = second[at], first[at]


@njit(cache=True)
def swap_in_each_level(genes: Wholes, level_start: Wholes, seed: int) -> None:
    rng = rng_for(seed)
    for k in range(len(level_start) - 1):
        count = level_start[k + 1] - level_start[k]
        if count > 1:
            one = below(rng, count)
            other = level_start[k] + (one + 1 + below(rng, count - 1)) % count
            genes[level_start[k] + one], genes[other] = genes[other], genes[level_start[k] + one]


@njit(cache=True)
def repair(genes: Wholes, arrays: Arrays, routes: Routes, seed: int) -> None:
    """Repair the genes in place, from the bottom level up, ignoring costs. Each receiver's genes
    are scaled to its need, and cut to fit stock and vehicle capacities. Any shortfall is then
    assigned to its incoming routes in random order."""
    rng, products = rng_for(seed), len(arrays.unit)
    room, sent = routes.capacity.copy(), np.zeros(arrays.supply.shape, np.int64)
    for node in range(len(arrays.capacity) - 1, -1, -1):
        own = routes.in_routes[routes.in_start[node] : routes.in_start[node + 1]]
        for product in range(products):
            net = arrays.demand[product, node] - arrays.supply[product, node]
            need = max(0, net + sent[product, node])
            total, wanted = 0.0, need
            for route in own:
                total += max(0, genes[route * products + product])
            for route in own:
                at = route * products + product
                share = min(need, int(max(0, genes[at]) * float(wanted) / total)) if total else 0
                genes[at] = 0
                if share:
                    need -= _assign(genes, arrays, routes, room, sent, route, product, share)
            if need:
                for k in shuffled(rng, len(own)):
                    if need:
                        need -= _assign(genes, arrays, routes, room, sent, own[k], product, need)


@njit(cache=True, _nrt=False)
def _assign(
    genes: Wholes,
    arrays: Arrays,
    routes: Routes,
    room: Wholes,
    sent: Wholes,
    route: int,
    product: int,
    units: int,
) -> int:
    """Add up to `units` to a route, within vehicle capacity and stock. Returns the units added."""
    carrier, sender = routes.carrier[route], arrays.tail[routes.lane[route]]
    stock = routes.available[product, sender] - sent[product, sender]
    units = max(0, min(units, room[carrier], stock))
    genes[route * len(arrays.unit) + product] += units
    room[carrier] -= units
    sent[product, sender] += units
    return units


@njit(cache=True)
def score(genes: Wholes, arrays: Arrays, routes: Routes, pass_through: bool) -> tuple[bool, float]:
    """Whether the plan is valid, and its cost with a penalty for each unit of violation."""
    products, cost, violation = len(arrays.unit), 0.0, 0
    left, load = arrays.supply.copy(), np.zeros(len(arrays.tail), np.int64)
    carried = np.zeros(len(routes.capacity), np.int64)
    for route in range(len(routes.lane)):
        for product in range(products):
            units, lane = genes[route * products + product], routes.lane[route]
            if units:
                violation += max(0, -units)
                cost += units * arrays.unit[product, lane]
                left[product, arrays.tail[lane]] -= units
                left[product, arrays.head[lane]] += units
                load[lane] += units
                carried[routes.carrier[route]] += units
    for lane in range(len(load)):
        cost += lane_cost(arrays.fixed[lane], arrays.trip[lane], load[lane])
    for carrier in range(len(carried)):
        cost += routes.cost[carrier] * (carried[carrier] > 0)
        violation += max(0, carried[carrier] - routes.capacity[carrier])
    for product in range(products):
        for node in range(left.shape[1]):
            over = left[product, node] - arrays.demand[product, node]
            violation += max(0, -over)
            if not pass_through:
                violation += max(0, over - arrays.supply[product, node])
    return violation == 0, cost + violation * arrays.penalty
