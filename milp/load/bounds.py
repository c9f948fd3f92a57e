"""Quick bounds for `load`, from relaxations that pool the trucks."""

import bisect
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pulp

from instances.load.grid import Grid, Reals, grid_of
from instances.load.rules import Load
from instances.numbers import Exact, written
from instances.rules import Verdict
from milp import adapter
from milp.formulation import Formulation, Variable, weighted_sum
from milp.program import Program


def value_bound(load: Load, prices: Reals) -> Exact:
    """Sell the fleet's whole capacity of each size at these prices, and take what still pays.

    Any prices that are not negative give a bound, and the linear relaxation's give the best.
    """
    grid = grid_of(load)
    value, limit = (np.array(column, dtype=np.float64) for column in (grid.value, grid.limit))
    charge = (prices / np.maximum(np.array(grid.room, float), 1)) @ np.array(grid.size, float)
    rounding = 1e-15 * (len(prices) + 4)
    gain = np.maximum(value - charge + rounding * value, 0)
    bound = math.fsum([*prices, *(limit * gain)]) * (1 + rounding)
    everything = sum(units * worth for units, worth in zip(grid.limit, grid.value))
    return min(math.floor(bound), everything) * load.step


def why_impossible(load: Load) -> str | None:
    """A simple reason why the trucks cannot take everything, if there is one."""
    grid = grid_of(load)
    for item, most in zip(load.items, grid.most):
        if most < (item.quantity or 0):
            if most == 0:
                return f"Item '{item.name}' fits on no truck."
            return f"The trucks can take {most:,} of item '{item.name}', not {item.quantity:,}."
    for d, size in enumerate(load.sizes):
        needed = sum(item.sizes[d] * (item.quantity or 0) for item in load.items)
        held = sum(truck.capacity[d] * truck.count for truck in load.trucks)
        if needed > held:
            totals = (written(total, grouped=True) for total in (needed, held))
            return "The items have {} {} in all, and the trucks hold {}.".format(size, *totals)
    if (fewest := fewest_trucks(grid)) > sum(grid.count):
        return f"The items need at least {fewest:,} trucks, and {sum(grid.count):,} can take them."
    return None


def cost_bound(load: Load, seconds: float) -> Exact:
    """The cheapest trucks that are enough in number and in each size, were loads divisible."""
    grid = grid_of(load)
    kinds = [kind for kind, count in enumerate(grid.count) if count]
    bound = fewest_trucks(grid) * min((load.trucks[kind].cost for kind in kinds), default=0)
    if len(kinds) < 2:
        return bound
    problem = pulp.LpProblem("cover", pulp.LpMinimize)
    used = [problem.add_variable(f"n_{k}", 0, grid.count[k], pulp.LpInteger) for k in kinds]
    costs = [load.trucks[kind].cost for kind in kinds]
    problem += weighted_sum(zip(used, map(float, costs)))
    add_enough_trucks(problem, grid, list(zip(used, kinds)))
    cover: Any = _Cover(costs, load.step)
    program = Program(Formulation(problem, lambda value_of: list(map(value_of, used))), cover)
    news: list[adapter.News] = []
    adapter.run(program, adapter.Request(adapter.deadline_in(seconds)), news.append)
    return max([bound, *(each.bound for each in news if each.bound is not None)])


def shortage_bound(load: Load) -> Exact:
    """For a `Shortage`: the penalty on the units that must stay, even if the smallest go first."""
    grid = grid_of(load)
    loaded = sum(grid.limit)
    for size, room in zip(grid.size, grid.room):
        units = 0
        for each, limit in sorted(zip(size, grid.limit)):
            taken = min(limit, room // each) if each else limit
            units, room = units + taken, room - taken * each
        loaded = min(loaded, units)
    return (sum(item.quantity or 0 for item in load.items) - loaded) * (load.penalty or 0)


@dataclass(frozen=True)
class _Cover:
    """As much of an instance as the adapter needs. A plan is a count for each kind of truck."""

    costs: Sequence[Exact]
    step: Exact
    maximise = False

    def check(self, counts: Sequence[int]) -> Verdict:
        return Verdict(sum(cost * count for cost, count in zip(self.costs, counts)))


def add_enough_trucks(problem: Any, grid: Grid, used: Sequence[tuple[Variable, int]]) -> None:
    """The trucks in use, each given with its kind, are enough in number and in every size."""
    if not used:
        return
    problem += weighted_sum((trucks, 1) for trucks, _ in used) >= fewest_trucks(grid), "number"
    for d, (size, capacity) in enumerate(zip(grid.size, grid.capacity)):
        if total := sum(each * units for each, units in zip(size, grid.limit)):
            scale = max(1.0, total / 1e6)
            terms = ((trucks, min(capacity[kind], total) / scale) for trucks, kind in used)
            problem += weighted_sum(terms) >= total / scale, f"enough_{d}"


def fewest_trucks(grid: Grid) -> int:
    """Martello and Toth's (1990) bound L2 in each size, were every truck the largest.

    For a threshold k, an item that leaves less than k of a truck counts as a whole truck, and one
    smaller than k counts as nothing. No two items above half a truck can share one.
    """
    fewest = int(any(grid.limit))
    for size, capacities in zip(grid.size, grid.capacity):
        capacity = max((each for each, n in zip(capacities, grid.count) if n), default=0)
        items = sorted((each, units) for each, units in zip(size, grid.limit) if each and units)
        sizes = [each for each, _ in items]
        units_below = [0, *itertools.accumulate(units for _, units in items)]
        size_below = [0, *itertools.accumulate(each * units for each, units in items)]
        half = bisect.bisect_right(sizes, capacity // 2)
        fewest = max(fewest, units_below[-1] - units_below[half])
        for k in set(sizes[:half]):
            low, high = bisect.bisect_left(sizes, k), bisect.bisect_right(sizes, capacity - k)
            shared = -((size_below[low] - size_below[high]) // capacity)
            fewest = max(fewest, units_below[-1] - units_below[high] + shared)
    return fewest
