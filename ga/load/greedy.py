"""The planner's rule of thumb."""

import numpy as np

from ga.jit import njit
from ga.load.first_fit import first_with_room, room_tree, take_room
from instances.arrays import Reals, Wholes
from instances.load.arrays import arrays_of
from instances.load.rules import Load, Plan


def greedy(load: Load) -> Plan:
    """First fit: by value per share of capacity, or for goal `trucks` the largest first.

    Trucks are tried in the order of their table, or for goal `trucks` by cost per capacity.
    Under that goal the plan may leave items behind, and is then not valid.
    """
    arrays = arrays_of(load)
    rounded, fleet = arrays.rounded, arrays.fleet
    capacity = np.array(arrays.capacity, dtype=np.float64)
    total = np.maximum(capacity @ [float(truck.count) for truck in load.trucks], 1)
    share: Reals = (np.array(arrays.size, dtype=np.float64) / total[:, None]).sum(axis=0)
    slots = np.arange(len(fleet.kind))
    if load.goal == "value":
        rank = share / np.maximum(np.array(arrays.value, dtype=np.float64), 1)
    else:
        rank = share if load.penalty else -share
        cost = np.array([float(truck.cost) for truck in load.trucks])
        unit_cost = cost / np.maximum((capacity / total[:, None]).sum(axis=0), 1e-300)
        slots = np.argsort(unit_cost[fleet.kind], kind="stable")
    order = np.argsort(rank, kind="stable")
    tree = room_tree(rounded.capacity[fleet.kind], slots)
    leaves, items, quantities = np.array(fill_in_order(tree, rounded.size, rounded.limit, order)).T
    return fleet.plan(slots[leaves[1:]], items[1:], quantities[1:])


@njit(cache=True)
def fill_in_order(
    tree: Wholes, size: Wholes, limit: Wholes, order: Wholes
) -> list[tuple[int, int, int]]:
    """First fit of the items in `order`, as rows of (leaf, item, quantity).

    The first row is a dummy of zeros, from which Numba infers the list's type.
    """
    rows, newest = [(0, 0, 0)], 0
    for item in order:
        left, leaf = limit[item], 0
        while left:
            leaf = first_with_room(tree, size[item], leaf, newest, len(order))
            if leaf < 0:
                break
            units, newest = left, max(newest, leaf)
            for d in range(size.shape[1]):
                if size[item, d]:
                    units = min(units, tree[len(tree) // 2 + leaf, d] // size[item, d])
            take_room(tree, leaf, size[item], units)
            rows.append((leaf, item, units))
            left -= units
    return rows
