"""Knapsack preprocessing: merge identical items, sort by value per weight, and apply dominance."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from instances.core.arrays import Wholes
from milp.jit import njit
from milp.knapsack.wide import product_at_least


@dataclass(frozen=True)
class Items:
    """Distinct items of positive value and weight, sorted by falling value per weight."""

    value: Wholes
    weight: Wholes
    limit: Wholes
    capacity: int

    def greedy(self) -> tuple[Wholes, int]:
        """The greedy solution's count of each item, and the index of the critical item.

        Units are taken in order until one does not fit; its item is the critical item. If all units
        fit, the index is the number of items.
        """
        filled = np.cumsum(self.weight * self.limit)
        critical = int(np.searchsorted(filled, self.capacity, side="right"))
        counts = self.limit.copy()
        counts[critical:] = 0
        if critical < len(counts):
            room = self.capacity - (int(filled[critical - 1]) if critical else 0)
            counts[critical] = room // int(self.weight[critical])
        return counts, critical

    def linear_bound(self) -> int:
        """Dantzig's LP bound: the value of the greedy load and a fraction of the critical item."""
        counts, critical = self.greedy()
        bound = int(counts @ self.value)
        if critical < len(counts):
            room = self.capacity - int(counts @ self.weight)
            bound += room * int(self.value[critical]) // int(self.weight[critical])
        return bound


def by_ratio(value: Wholes, weight: Wholes) -> Wholes:
    """Indices by falling value per weight, compared exactly. Ties go to the lighter item."""
    order = np.lexsort((weight, -(value / weight)))
    if not _in_order(value[order], weight[order]):
        values, weights = value.tolist(), weight.tolist()
        exact = sorted(order.tolist(), key=lambda j: (Fraction(-values[j], weights[j]), weights[j]))
        order = np.array(exact, dtype=np.int64)
    return order


@njit(cache=True)
def _in_order(value: Wholes, weight: Wholes) -> bool:
    for j in range(1, len(value)):
        if not product_at_least(value[j - 1], weight[j], value[j], weight[j - 1]):
            return False
    return True


class Merger:
    """Turns the caller's items into `Items`, and converts counts between the two.

    It drops useless items, merges identical ones, and divides values and weights by their gcds.
    """

    def __init__(self, value: Wholes, weight: Wholes, limit: Wholes, capacity: int) -> None:
        self.free = np.where((weight == 0) & (value > 0), limit, 0)
        """Each item's count of weightless units, which are always taken."""
        useful = np.flatnonzero((weight > 0) & (weight <= capacity) & (value > 0) & (limit > 0))
        self._origin = useful[by_ratio(value[useful], weight[useful])]
        value, weight = value[self._origin], weight[self._origin]
        self._limit = np.minimum(limit[self._origin], capacity // weight)
        starts_group = np.ones(len(value), dtype=bool)
        starts_group[1:] = (value[1:] != value[:-1]) | (weight[1:] != weight[:-1])
        self._first = np.flatnonzero(starts_group)
        self._group = np.cumsum(starts_group) - 1
        value, weight = value[starts_group], weight[starts_group]
        self.value_step = int(np.gcd.reduce(value)) or 1
        weight_step = int(np.gcd.reduce(weight)) or 1
        self.items = Items(
            value // self.value_step,
            weight // weight_step,
            np.minimum(np.add.reduceat(self._limit, self._first), capacity // weight),
            capacity // weight_step,
        )

    def merge(self, counts: Wholes) -> Wholes:
        return np.add.reduceat(counts[self._origin], self._first)

    def unmerge(self, merged: Wholes) -> Wholes:
        """Convert merged counts back to the original items, and add the weightless units."""
        before = np.cumsum(self._limit) - self._limit
        before -= before[self._first][self._group]
        counts = self.free.copy()
        counts[self._origin] = np.clip(merged[self._group] - before, 0, self._limit)
        return counts


def undominated(items: Items) -> Items:
    """The same knapsack with the limits of dominated items lowered. The optimum is unchanged."""
    lightest_first = np.lexsort((-items.value, items.weight))
    rank = np.searchsorted(np.sort(-items.value), -items.value, side="right")
    limit = items.limit.copy()
    _limit_dominated(items.weight, limit, items.capacity, lightest_first, rank)
    _drop_dominated_by_multiples(items.value, items.weight, limit, items.capacity, lightest_first)
    return Items(items.value, items.weight, limit, items.capacity)


@njit(cache=True)
def _limit_dominated(
    weight: Wholes, limit: Wholes, capacity: int, lightest_first: Wholes, rank: Wholes
) -> None:
    """Lower each item's limit, in place, to what fits beside all the units that dominate it.

    A unit dominates an item if it is at least as valuable and no heavier. Some optimal load takes
    dominating units first. `rank[j]` is the number of items at least as valuable as item j.
    """
    # A Fenwick tree of the total weight of the items seen so far, indexed by `rank`.
    tree = np.zeros(len(weight) + 1, np.int64)
    for j in lightest_first:
        dominating_weight, node = 0, rank[j]
        while node > 0:
            dominating_weight += tree[node]
            node -= node & -node
        node = rank[j]
        while node < len(tree):
            tree[node] += weight[j] * limit[j]
            node += node & -node
        limit[j] = min(limit[j], max(0, capacity - dominating_weight) // weight[j])


@njit(cache=True)
def _drop_dominated_by_multiples(
    value: Wholes, weight: Wholes, limit: Wholes, capacity: int, lightest_first: Wholes
) -> None:
    """Set an item's limit to 0 if units of an unlimited item give as much value in no more weight.

    An item counts as unlimited if only the capacity limits it.
    """
    # Only the 64 lightest unlimited items are tried: they find nearly all the dominated ones.
    unlimited = np.empty(64, np.int64)
    found = 0
    for j in lightest_first:
        for k in range(found):
            if weight[j] // weight[unlimited[k]] * value[unlimited[k]] >= value[j]:
                limit[j] = 0
        if found < len(unlimited) and limit[j] == capacity // weight[j]:
            unlimited[found] = j
            found += 1
