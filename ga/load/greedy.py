"""The greedy heuristic: first fit."""

import numpy as np

from ga.jit import njit
from ga.load.first_fit import clash_between, first_with_room, room_tree, take_room
from instances.core.arrays import Reals, Wholes
from instances.load.arrays import arrays_of
from instances.load.kinship import Bits
from instances.load.plans import Plan
from instances.load.rules import Load


def greedy(load: Load) -> Plan:
    """Pack the items by first fit. The plan is not valid if it leaves a required item behind.

    Required items go first, largest first, and the rest follow by falling value per size. Trucks
    are tried in input order or, for goal `trucks`, by rising cost per capacity.
    """
    arrays = arrays_of(load)
    rounded, fleet = arrays.rounded, arrays.fleet
    capacity = np.array(arrays.capacity, dtype=np.float64)
    total = np.maximum(capacity @ [float(truck.count) for truck in load.trucks], 1)
    share: Reals = (np.array(arrays.size, dtype=np.float64) / total[:, None]).sum(axis=0)
    slots = np.arange(len(fleet.kind))
    required = np.array(arrays.required_units, dtype=np.float64)
    rank = np.where(
        required,
        share / np.maximum(required, 1) if load.penalty else -share,
        share / np.maximum(np.array(arrays.value, dtype=np.float64), 1),
    )
    if load.goal == "trucks":
        cost = np.array([float(truck.cost) for truck in load.trucks])
        unit_cost = cost / np.maximum((capacity / total[:, None]).sum(axis=0), 1e-300)
        slots = np.argsort(unit_cost[fleet.kind], kind="stable")
    order = np.lexsort((rank, required == 0))
    room, (kin, clash, _) = rounded.capacity[fleet.kind], arrays.kinship
    rows = fill_in_order(room, slots, rounded.size, rounded.limit, order, kin, clash)
    leaves, items, quantities, _ = np.array(rows).T
    return fleet.plan(slots[leaves[1:]], items[1:], quantities[1:])


@njit(cache=True)
def fill_in_order(
    room: Wholes,
    slots: Wholes,
    size: Wholes,
    limit: Wholes,
    order: Wholes,
    kin: Wholes,
    clash: Bits,
) -> list[tuple[int, int, int, int]]:
    """Pack the items by first fit. Returns rows of (index in `slots`, item, quantity, link).

    `link` is the index of an earlier row of the same truck. Following the links visits one row for
    each conflict type on board. Row 0, a sentinel, ends each chain and lets Numba infer types.
    """
    tree = room_tree(room, slots)
    rows, newest, last_row = [(0, 0, 0, 0)], 0, np.zeros(len(tree), np.int64)
    for item in order:
        left, leaf = limit[item], 0
        while left:
            leaf = first_with_room(tree, size[item], leaf, newest, len(order))
            if leaf < 0:
                break
            row, known, clashes = last_row[leaf] if kin[item] else 0, kin[item] == 0, False
            while row and not known and not clashes:
                _, aboard, _, row = rows[row]
                other = kin[aboard]
                known, clashes = other == kin[item], clash_between(clash, kin[item], other)
            if clashes:
                leaf += 1
                continue
            units, newest = left, max(newest, leaf)
            for d in range(size.shape[1]):
                if size[item, d]:
                    units = min(units, tree[len(tree) // 2 + leaf, d] // size[item, d])
            take_room(tree, leaf, size[item], units)
            rows.append((leaf, item, units, last_row[leaf]))
            if not known:
                last_row[leaf] = len(rows) - 1
            left -= units
    return rows
