"""Quick bounds for `load`, from relaxations that pool the trucks."""

import math

import numpy as np

from instances.arrays import Reals, rounding_of
from instances.load.arrays import arrays_of
from instances.load.rules import Load
from instances.numbers import Exact, written
from milp.load.cover import cheapest_cover, fewest_trucks


def value_bound(load: Load, prices: Reals) -> Exact:
    """An upper bound on the value, by Lagrangian relaxation of the pooled capacity constraints.

    `prices[d]` is the multiplier of size d, in steps of value for the fleet's whole capacity. Any
    non-negative multipliers give a valid bound, and the LP relaxation's duals give the tightest.
    """
    arrays = arrays_of(load)
    value, limit = (np.array(column, dtype=np.float64) for column in (arrays.value, arrays.limit))
    priced_size = (prices / np.maximum(np.array(arrays.total_capacity, float), 1)) @ np.array(
        arrays.size, float
    )
    rounding = rounding_of(1, len(prices))
    reduced_value = np.maximum(value - priced_size + rounding * value, 0)
    bound = math.fsum([*prices, *(limit * reduced_value)]) * (1 + rounding)
    everything = sum(units * unit_value for units, unit_value in zip(arrays.limit, arrays.value))
    return min(math.floor(bound), everything) * load.step


def why_impossible(load: Load) -> str | None:
    """A simple reason why the trucks cannot take everything, if there is one."""
    arrays = arrays_of(load)
    short_items = sorted(
        (most, at) for at, most in enumerate(arrays.most) if most < _wanted(load, at)
    )
    reasons = [
        f"The trucks can take {most:,} of item '{load.items[at].name}', not {_wanted(load, at):,}."
        if most
        else f"Item '{load.items[at].name}' fits on no truck."
        for most, at in short_items[:5]
    ]
    reasons += [f"So it is with {len(short_items) - 5:,} more items."] * (len(short_items) > 5)
    for d, (size, amounts) in enumerate(zip(load.sizes, load.amounts)):
        needed = amounts.number(sum(n * _wanted(load, at) for at, n in enumerate(amounts.counts)))
        held = sum(truck.capacity[d] * truck.count for truck in load.trucks)
        if needed > held:
            totals = (written(total, grouped=True) for total in (needed, held))
            reasons += [
                "The items have {} {} in all, and the trucks hold {}.".format(size, *totals)
            ]
    if reasons:
        return " ".join(reasons)
    if (fewest := fewest_trucks(arrays)) > sum(arrays.count):
        return (
            f"The items need at least {fewest:,} trucks, and {sum(arrays.count):,} can take them."
        )
    return None


def _wanted(load: Load, item: int) -> int:
    return load.items[item].quantity or 0


def cost_bound(load: Load, seconds: float) -> Exact:
    """A lower bound on the cost of the trucks, for goal `trucks`."""
    costs = [truck.cost // load.step for truck in load.trucks]
    return cheapest_cover(arrays_of(load), costs, seconds) * load.step


def shortage_bound(load: Load) -> Exact:
    """A lower bound for a `Shortage`: the penalty on the units that no plan can load.

    In each size, the most units fit in the pooled capacity when the smallest are loaded first.
    """
    arrays = arrays_of(load)
    loaded = sum(arrays.limit)
    for size, room in zip(arrays.size, arrays.total_capacity):
        units = 0
        for each, limit in sorted(zip(size, arrays.limit)):
            taken = min(limit, room // each) if each else limit
            units, room = units + taken, room - taken * each
        loaded = min(loaded, units)
    return (sum(item.quantity or 0 for item in load.items) - loaded) * (load.penalty or 0)
