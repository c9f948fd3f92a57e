"""The cardinality bound (Martello and Toth 1997), from the number of units in a load.

In strongly correlated instances, each value is the weight plus a constant. The LP bound then
overshoots by a fraction of that constant, and the search cannot close the gap. An upper or lower
limit on the number of units loaded closes it. That limit is relaxed with a Lagrangian multiplier.
"""

import numpy as np

from instances.core.arrays import Wholes
from milp.knapsack.items import Items, by_ratio


def cardinality_bound(items: Items, best: int) -> int:
    """An upper bound on the value of every load that is worth more than `best`."""
    largest = int(items.value.max())
    if largest * int(items.limit.sum()) >= 2**60:
        return items.linear_bound()
    units = int(items.greedy()[0].sum())
    most = _units_within(items.weight, items.limit, np.argsort(items.weight), items.capacity)
    fewest = _units_within(items.value, items.limit, np.argsort(-items.value), best) + 1
    if most <= units:
        count, low, high = most, 0, largest
    elif fewest > units:
        count, low, high = fewest, -largest, 0
    else:
        return items.linear_bound()
    # Any multiplier of the right sign gives a valid bound. The bound is convex in the multiplier,
    # so bisect on the sign of the subgradient.
    while high - low > 1:
        multiplier = (low + high) // 2
        if _lagrangian_bound(items, multiplier)[1] > count:
            low = multiplier
        else:
            high = multiplier
    return min(_lagrangian_bound(items, each)[0] + each * count for each in (low, high))


def _units_within(amount: Wholes, limit: Wholes, order: Wholes, total: int) -> int:
    """Count the units that can be taken in `order` before their total `amount` exceeds `total`."""
    return int(Items(amount[order], amount[order], limit[order], total).greedy()[0].sum())


def _lagrangian_bound(items: Items, multiplier: int) -> tuple[int, float]:
    """Subtract `multiplier` from every value and solve the LP. Returns (bound, units loaded)."""
    worthwhile = np.flatnonzero(items.value > multiplier)
    order = worthwhile[by_ratio(items.value[worthwhile] - multiplier, items.weight[worthwhile])]
    reduced = items.value[order] - multiplier
    rest = Items(reduced, items.weight[order], items.limit[order], items.capacity)
    counts, critical = rest.greedy()
    units = float(counts.sum())
    if critical < len(counts):
        units += (rest.capacity - int(counts @ rest.weight)) / int(rest.weight[critical])
    return rest.linear_bound(), units
