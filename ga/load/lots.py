"""An instance as the grouping GA sees it: lots to place, and trucks (slots) to place them on."""

from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from ga.load.prices import fleet_prices, shares
from instances.core.arrays import Reals, Wholes
from instances.core.errors import InputError
from instances.load.arrays import Arrays, arrays_of
from instances.load.kinship import Bits
from instances.load.rules import Load

MOST_LOTS = 2_000_000
VALUE, TRUCKS, SHORTAGE = range(3)
"""The goals: most value, least cost of trucks, or fewest required units left behind."""


class Lots(NamedTuple):
    """The arrays of the grouping kernels. A lot is one or more units of an item, kept together.

    A lower index means a higher loading priority. Required lots come first. Lots are then sorted by
    falling value per `surrogate_size` under goal `value`, and otherwise largest first.
    """

    goal: int
    size: Wholes
    """Each lot's size, indexed by [lot, dimension]. The next five arrays are indexed by lot."""
    units: Wholes
    value: Reals
    """The lot's value. For the goals TRUCKS and SHORTAGE, its number of required units instead."""
    surrogate_size: Reals
    """The lot's size as one number: a weighted sum of its dimensions, favouring the scarce ones."""
    profit: Reals
    """The score that a truck maximises when it swaps lots with the unassigned ones. For the goal
    VALUE, it is the value plus a large bonus if the lot is required. Otherwise it is the surrogate
    size plus a small bonus for large lots. For SHORTAGE, the local search uses `value` instead."""
    first_identical: Wholes
    """For each lot, the index of the first lot identical to it. Identical lots are consecutive."""
    capacity: Wholes
    """Capacities, indexed by [truck, dimension]. The next three arrays are indexed by truck."""
    surrogate_capacity: Reals
    """Each truck's capacity as one number, with dimensions weighted as in `surrogate_size`."""
    cost: Reals
    kind: Wholes
    first_slot: Wholes
    """The index of the first truck of each kind, followed by the total number of trucks."""
    kin: Wholes
    """Each lot's conflict type: its row in `clash`, the bit matrix of the conflict graph."""
    clash: Bits


def lots_of(load: Load) -> tuple[Lots, Wholes]:
    """Split the items into lots. Returns the lots' arrays, and the item index of each lot."""
    arrays = arrays_of(load)
    rounded, fleet = arrays.rounded, arrays.fleet
    batches = [
        (item, units, copies)
        for item, limit in enumerate(arrays.limit)
        for units, copies in _split(limit, len(fleet.kind) + 1).items()
    ]
    item, units, copies = np.array(batches, dtype=np.int64).reshape(-1, 3).T
    if copies.sum() > MOST_LOTS:
        raise InputError(
            f"ga would need over {MOST_LOTS:,} genes for this load; use greedy or milp"
        )
    size, value = rounded.size[item] * units[:, None], (rounded.value[item] * units).astype(float)
    total_capacity = np.maximum(fleet.count @ rounded.capacity.astype(float), 1)
    price = _surrogate_weights(load, arrays) / total_capacity
    surrogate_size = np.maximum(size @ price, 1e-15)
    surrogate_capacity = np.maximum(rounded.capacity[fleet.kind] @ price, 1e-15)
    required, kin = np.array(arrays.required_units, float)[item] * units, arrays.kinship.kin[item]
    if load.goal == "value":
        # Prioritise required lots by size, or by number of units if some may be left behind.
        urgency = required if load.penalty else (required > 0) * (1 + surrogate_size * len(item))
        goal, profit = VALUE, value + urgency * (value @ copies + 1)
        rank = -profit / surrogate_size
        if not load.penalty:
            rank = np.where(required, -surrogate_size, rank)
    else:
        # The squared term breaks ties between equally full loads in favour of larger lots, since
        # the small lots left over are easier to place.
        goal = SHORTAGE if load.penalty else TRUCKS
        profit = surrogate_size + 1e-4 * surrogate_size**2 / surrogate_capacity.max(initial=0)
        value, rank = required, -surrogate_size
    order = np.lexsort((kin, required, *size.T, value, rank, required == 0))
    lot = np.repeat(order, copies[order])
    starts_group = np.ones(len(lot), dtype=bool)
    starts_group[1:] = (np.diff(size[lot], axis=0) != 0).any(axis=1)
    for column in (value, required, kin):
        starts_group[1:] |= np.diff(column[lot]) != 0
    lots = Lots(
        goal=goal,
        size=size[lot],
        units=units[lot],
        value=value[lot],
        surrogate_size=surrogate_size[lot],
        profit=profit[lot],
        first_identical=np.flatnonzero(starts_group)[np.cumsum(starts_group) - 1],
        capacity=rounded.capacity[fleet.kind],
        surrogate_capacity=surrogate_capacity,
        cost=np.array([float(truck.cost / load.step) for truck in load.trucks])[fleet.kind],
        kind=fleet.kind,
        first_slot=np.append(fleet.first, len(fleet.kind)),
        kin=kin[lot],
        clash=arrays.kinship.clash,
    )
    return lots, item[lot]


def extra_lots(load: Load) -> int:
    """How many extra lots (genes) result from splitting the items that have several units."""
    places = sum((arrays := arrays_of(load)).count) + 1
    limits = Counter(limit for limit in arrays.limit if limit > 1)
    return sum(n * (sum(_split(limit, places).values()) - 1) for limit, n in limits.items())


def _split(quantity: int, places: int) -> dict[int, int]:
    """Split a quantity into lots of 1, 2, 4, ... units. Returns {units in a lot: number of lots}.

    Each lot size is used `places` times before it doubles. Whole lots can then divide the quantity
    in any way among that many places (the trucks and the unassigned pool). Even a million units
    need only a few lots for each place.
    """
    copies: dict[int, int] = defaultdict(int)
    units = 1
    while quantity >= units:
        copies[units] = min(places, quantity // units)
        quantity -= units * copies[units]
        units *= 2
    while quantity:
        units = 1 << quantity.bit_length() - 1
        copies[units] += 1
        quantity -= units
    return copies


def _surrogate_weights(load: Load, arrays: Arrays) -> Reals:
    """Weights, summing to 1, that combine the dimensions into one size. Scarcer ones weigh more.

    Scarcity is the squared ratio of demand to capacity. Under goal `value`, the LP duals make up
    90% of the weights, unless they are all 0.
    """
    scarcity = (np.array(arrays.limit, dtype=np.float64) @ shares(arrays)) ** 2 + 1e-300
    weights: Reals = scarcity / scarcity.sum()
    if load.goal == "value" and (prices := fleet_prices(arrays)).any():
        return 0.9 * prices / prices.sum() + 0.1 * weights
    return weights
