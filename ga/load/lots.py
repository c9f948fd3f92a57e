"""An instance as the grouping GA sees it: lots to place, and slots to place them in."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ga.load.prices import fleet_prices, shares
from instances.arrays import Reals, Wholes
from instances.errors import InputError
from instances.load.arrays import Arrays, arrays_of
from instances.load.rules import Load

MOST_LOTS = 2_000_000
VALUE, TRUCKS, SHORTAGE = range(3)


class Lots(NamedTuple):
    """A lot is one or more units of an item, which travel together.

    Lots are in the order to load them: the best value per bulk first, or the bulkiest.
    """

    goal: int
    size: Wholes
    units: Wholes
    value: Reals
    surrogate_size: Reals
    """The sizes as one number, by how scarce each is."""
    profit: Reals
    """What makes one filling of a truck better than another."""
    first_identical: Wholes
    """The first of the run of lots that are interchangeable with this one."""
    capacity: Wholes
    """By slot, then size."""
    surrogate_capacity: Reals
    """Each slot's capacity as bulk."""
    cost: Reals
    kind: Wholes
    first_slot: Wholes
    """Of each kind of truck, and at the end the number of slots."""


def lots_of(load: Load) -> tuple[Lots, Wholes]:
    """The lots, and the item that each is of."""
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
    price = _surrogate_weights(load, arrays) / np.maximum(
        fleet.count @ rounded.capacity.astype(float), 1
    )
    surrogate_size = np.maximum(size @ price, 1e-15)
    surrogate_capacity = np.maximum(rounded.capacity[fleet.kind] @ price, 1e-15)
    if load.goal == "value":
        goal, profit, rank = VALUE, value, -value / surrogate_size
    else:
        # Of two equal fillings the one with bulkier lots is better: it leaves the easy ones over.
        goal = SHORTAGE if load.penalty else TRUCKS
        value, profit, rank = (
            units.astype(float),
            surrogate_size + 1e-4 * surrogate_size**2 / surrogate_capacity.max(initial=0),
            -surrogate_size,
        )
    order = np.lexsort((*size.T, value, rank))
    lot = np.repeat(order, copies[order])
    starts_group = np.ones(len(lot), dtype=bool)
    starts_group[1:] = (np.diff(size[lot], axis=0) != 0).any(axis=1) | (np.diff(value[lot]) != 0)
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
    )
    return lots, item[lot]


def _split(quantity: int, places: int) -> dict[int, int]:
    """How many lots of 1, 2, 4, ... units to make of a quantity.

    With `places` lots of each size before the next, any division of the quantity among so many
    places can still be made of whole lots, and a million units need only a few lots for each.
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
    """A weight for each size, higher the scarcer it is. The weights sum to 1."""
    scarcity = (np.array(arrays.limit, dtype=np.float64) @ shares(arrays)) ** 2 + 1e-300
    weights: Reals = scarcity / scarcity.sum()
    if load.goal == "value" and (prices := fleet_prices(arrays)).any():
        return 0.9 * prices / prices.sum() + 0.1 * weights
    return weights
