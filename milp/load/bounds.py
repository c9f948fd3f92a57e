"""Quick bounds for `load`, from relaxations that pool the trucks."""

import itertools
import math
from fractions import Fraction

import numpy as np

from instances.core.arrays import Reals, rounding_of
from instances.core.numbers import Exact, written
from instances.load.arrays import arrays_of
from instances.load.misfits import misfit_groups
from instances.load.rules import Load
from milp.load.cover import cheapest_cover, covering_rows, fewest_trucks

NAMED = 5
MORE_TRUCKS = "To learn how many trucks it takes, give a truck count=unlimited."


def value_bound(load: Load, prices: Reals) -> Exact:
    """An upper bound on the value, by Lagrangian relaxation of the pooled capacity constraints.

    `prices[d]` is the multiplier for the whole fleet's capacity in dimension d, in multiples of
    `load.step`. Any non-negative multipliers give a valid bound, and the LP's duals the tightest.
    """
    arrays = arrays_of(load)
    value, limit = (np.array(column, dtype=np.float64) for column in (arrays.value, arrays.limit))
    unit_prices = prices / np.maximum(np.array(arrays.total_capacity, float), 1)
    priced_size = unit_prices @ np.array(arrays.size, float)
    rounding = rounding_of(1, len(prices))
    reduced_value = value - priced_size + rounding * value
    # Required items are loaded even if their reduced value is negative.
    must = np.array(arrays.needed, dtype=bool) & (load.penalty is None)
    gains = limit * np.where(must, reduced_value, np.maximum(reduced_value, 0))
    losses = 2 * rounding * (limit * priced_size)[must].sum()
    bound = math.fsum([*prices, *gains, losses]) * (1 + rounding)
    everything = sum(units * unit_value for units, unit_value in zip(arrays.limit, arrays.value))
    return min(math.floor(bound), everything) * load.step


def why_impossible(load: Load) -> str | None:
    """A simple reason why the trucks cannot take all required items, if there is one."""
    if not load.required:
        return None
    arrays, misfits = arrays_of(load), misfit_groups(load)
    short_items = sorted(
        (most, at) for at, most in enumerate(arrays.most) if most < arrays.needed[at]
    )
    reasons = []
    for most, at in short_items[:NAMED]:
        item, name = load.items[at], load.items[at].name
        if most:
            reasons += [f"The trucks can take {most:,} of item '{name}', not {item.quantity:,}."]
        elif item.together in misfits:
            reasons += [f"Group {misfits[item.together]}."]
        else:
            reasons += [f"Item '{name}' fits on no truck."]
    if len(short_items) > NAMED:
        reasons += [f"So it is with {len(short_items) - NAMED:,} more items."]
    what = "The items that must go" if load.maximise else "The items"
    for d, (size, amounts) in enumerate(zip(load.sizes, load.amounts)):
        needed = amounts.number(sum(each * n for each, n in zip(arrays.size[d], arrays.needed)))
        held = sum(truck.capacity[d] * truck.count for truck in load.trucks)
        if needed > held:
            totals = (written(total, grouped=True) for total in (needed, held))
            reasons += ["{} have {} {} in all, and the trucks hold {}.".format(what, size, *totals)]
    if not reasons and load.fleet_size == 1:
        clashes = itertools.islice(load.clashes(load.required), 1)
        reasons += [f"The one truck would have to carry {both}." for _, _, both in clashes]
    if not reasons and (fewest := fewest_trucks(arrays)) > (fleet := sum(arrays.count)):
        reasons += [f"{what} need at least {fewest:,} trucks, and {fleet:,} can take them."]
    if reasons and more_trucks_would_do(load):
        reasons.append(MORE_TRUCKS)
    return " ".join(reasons) or None


def more_trucks_would_do(load: Load) -> bool:
    """Whether the goal is `trucks`, and every unit fits on some truck."""
    arrays = arrays_of(load)
    return not load.maximise and all(most or not n for most, n in zip(arrays.most, arrays.needed))


def cost_bound(load: Load, seconds: float) -> Exact:
    """A lower bound on the cost of the trucks, for goal `trucks`."""
    arrays, costs = arrays_of(load), [truck.cost // load.step for truck in load.trucks]
    cover = cheapest_cover(covering_rows(arrays), costs, arrays.count, seconds)
    return (cover.bound if cover else 0) * load.step


def shortage_bound(load: Load) -> Exact:
    """A lower bound on the total penalty for required units left behind.

    For each dimension, it counts the units that fit in the fleet's total capacity, smallest first.
    The units of a group are all given the group's mean size.
    """
    arrays = arrays_of(load)
    limits = [limit * units for limit, units in zip(arrays.limit, arrays.required_units)]
    loaded = sum(limits)
    for size, capacity in zip(arrays.size, arrays.total_capacity):
        room: Exact = capacity
        units = 0
        shares = (Fraction(s, n) if n > 1 else s for s, n in zip(size, arrays.required_units))
        for each, limit in sorted(zip(shares, limits)):
            taken = min(limit, room // each) if each else limit
            units, room = units + taken, room - taken * each
        loaded = min(loaded, units)
    return (sum(load.required.values()) - loaded) * (load.penalty or 0)
