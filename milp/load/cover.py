"""The cheapest trucks that are enough in number and in each size, were loads divisible.

This tiny integer program is searched here, in exact numbers. A solver's process would take
longer to start than the search takes, and HiGHS's own search hangs in a process that was forked.
"""

import bisect
import heapq
import itertools
import time
from collections.abc import Sequence
from fractions import Fraction

from instances.arrays import once_each
from instances.load.arrays import Arrays

CoveringRow = tuple[list[int], int]
"""What each kind of truck gives towards a total, and that total."""
Counts = tuple[int, ...]

MOST_NODES = 2_000


def covering_rows(arrays: Arrays) -> list[CoveringRow]:
    """Enough trucks, and enough of each size."""
    rows = [([1] * len(arrays.count), fewest_trucks(arrays))]
    for size, capacity in zip(arrays.size, arrays.capacity):
        total = sum(each * units for each, units in zip(size, arrays.limit))
        rows.append(([min(each, total) for each in capacity], total))
    return [row for row in rows if row[1]]


def cheapest_cover(arrays: Arrays, costs: Sequence[int], seconds: float) -> int:
    """A lower bound on the cost, by best-first branch and bound on ranges of counts."""
    rows, deadline = covering_rows(arrays), time.perf_counter() + seconds
    orders = [
        sorted(
            (k for k, each in enumerate(coefficients) if each),
            key=lambda k: Fraction(costs[k], coefficients[k]),
        )
        for coefficients, _ in rows
    ]
    nodes: list[tuple[int, int, Counts, Counts]] = []

    def add(lower: Counts, upper: Counts, parent_bound: int) -> None:
        extras = [_extra_cost(row, order, costs, lower, upper) for row, order in zip(rows, orders)]
        if None not in extras:
            extra = max(filter(None, extras), default=0)
            bound = sum(cost * count for cost, count in zip(costs, lower)) + extra
            heapq.heappush(nodes, (max(bound, parent_bound), extra, lower, upper))

    add((0,) * len(costs), tuple(arrays.count), 0)
    for _ in range(MOST_NODES):
        if not nodes or nodes[0][1] == 0 or time.perf_counter() > deadline:
            break
        bound, _, lower, upper = heapq.heappop(nodes)
        k = max(range(len(costs)), key=lambda k: (upper[k] - lower[k]) * (costs[k] + 1))
        middle = (lower[k] + upper[k]) // 2
        add(lower, (*upper[:k], middle, *upper[k + 1 :]), bound)
        add((*lower[:k], middle + 1, *lower[k + 1 :]), upper, bound)
    return nodes[0][0] if nodes else 0


def _extra_cost(
    row: CoveringRow, order: list[int], costs: Sequence[int], lower: Counts, upper: Counts
) -> int | None:
    """What meeting one need costs on top of `least`, in fractions of trucks. None if it cannot."""
    coefficients, shortfall = row
    shortfall -= sum(each * count for each, count in zip(coefficients, lower))
    extra = 0
    for k in order:
        if shortfall <= (upper[k] - lower[k]) * coefficients[k]:
            return extra - (-max(shortfall, 0) * costs[k] // coefficients[k])
        shortfall -= (upper[k] - lower[k]) * coefficients[k]
        extra += (upper[k] - lower[k]) * costs[k]
    return None


@once_each
def fewest_trucks(arrays: Arrays) -> int:
    """Martello and Toth's (1990) bound L2 in each size, were every truck the largest.

    For a threshold k, an item that leaves less than k of a truck counts as a whole truck, and one
    smaller than k counts as nothing. No two items above half a truck can share one.
    """
    fewest = int(any(arrays.limit))
    for size, capacities in zip(arrays.size, arrays.capacity):
        capacity = max((each for each, n in zip(capacities, arrays.count) if n), default=0)
        items = sorted((each, units) for each, units in zip(size, arrays.limit) if each and units)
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
