"""A covering relaxation: the cheapest trucks that suffice in number and in total capacity.

This tiny integer program, with one variable for each kind of truck, is solved here in exact
arithmetic. Starting a solver's process would take longer than the search, and HiGHS's own branch
and bound hangs in a forked process.
"""

import bisect
import heapq
import itertools
import operator
import time
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from instances.core.arrays import once_each
from instances.load.arrays import Arrays
from milp.load.colouring import fewest_apart

CoveringRow = tuple[list[int], int]
"""The constraint `coefficients @ truck counts >= total`, stored as (coefficients, total)."""
Counts = tuple[int, ...]

MOST_NODES = 2_000


class Cover(NamedTuple):
    bound: int
    """A lower bound on the cost of any fleet that satisfies the covering rows."""
    counts: Counts | None
    """The number of trucks of each kind in a fleet that costs `bound`, if one was found."""


def covering_rows(arrays: Arrays) -> list[CoveringRow]:
    """Covering rows: to load everything, a fleet needs enough trucks and enough total capacity."""
    rows = [([1] * len(arrays.count), fewest_trucks(arrays))]
    for size, capacity in zip(arrays.size, arrays.capacity):
        total = sum(each * units for each, units in zip(size, arrays.limit))
        rows.append(([min(each, total) for each in capacity], total))
    return [row for row in rows if row[1]]


def cheapest_cover(
    rows: Sequence[CoveringRow], costs: Sequence[int], most: Sequence[int], seconds: float
) -> Cover | None:
    """Find the cheapest fleet that satisfies `rows`, or return None if no fleet does.

    The search is best-first branch and bound. A node's bound is the highest LP bound of any single
    row. At the node or time limit, the result has the lowest bound of any open node.
    """
    deadline = time.perf_counter() + seconds
    orders = [
        sorted(
            (k for k, each in enumerate(coefficients) if each),
            key=lambda k: Fraction(costs[k], coefficients[k]),
        )
        for coefficients, _ in rows
    ]
    # The heap of open nodes: (bound, cost of trucks still to add, minimum counts, maximum counts).
    nodes: list[tuple[int, int, Counts, Counts]] = []

    def add(lower: Counts, upper: Counts, parent_bound: int) -> None:
        extras = [_extra_cost(row, order, costs, lower, upper) for row, order in zip(rows, orders)]
        if None not in extras:
            extra = max(filter(None, extras), default=0)
            bound = sum(cost * count for cost, count in zip(costs, lower)) + extra
            heapq.heappush(nodes, (max(bound, parent_bound), extra, lower, upper))

    add((0,) * len(costs), tuple(most), 0)
    for _ in range(MOST_NODES):
        if not nodes or nodes[0][1] == 0 or time.perf_counter() > deadline:
            break
        bound, _, lower, upper = heapq.heappop(nodes)
        k = max(range(len(costs)), key=lambda k: (upper[k] - lower[k]) * (costs[k] + 1))
        middle = (lower[k] + upper[k]) // 2
        add(lower, (*upper[:k], middle, *upper[k + 1 :]), bound)
        add((*lower[:k], middle + 1, *lower[k + 1 :]), upper, bound)
    if not nodes:
        return None
    bound, extra, lower, _ = nodes[0]
    enough = all(sum(map(operator.mul, each, lower)) >= total for each, total in rows)
    return Cover(bound, lower if enough and not extra else None)


def _extra_cost(
    row: CoveringRow, order: list[int], costs: Sequence[int], lower: Counts, upper: Counts
) -> int | None:
    """The least cost of the fractional trucks that must be added to `lower` to satisfy one row.

    `order` lists the kinds by rising cost per coefficient. The cost is rounded up, and is None if
    even the counts `upper` do not satisfy the row.
    """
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
    """A lower bound on the trucks for required items: Martello and Toth's (1990) L2, by dimension.

    Every truck is given the largest capacity. For a threshold k, an item that leaves less than k of
    a truck free counts as a whole truck, and an item smaller than k counts as nothing. Also, no two
    items larger than half a truck can share one, and conflicts may call for more trucks still.
    """
    needed = list(map(min, arrays.needed, arrays.limit))
    fewest = int(any(needed))
    for size, capacities in zip(arrays.size, arrays.capacity):
        capacity = max((each for each, n in zip(capacities, arrays.count) if n), default=0)
        items = sorted((each, units) for each, units in zip(size, needed) if each and units)
        sizes = [each for each, _ in items]
        units_below = [0, *itertools.accumulate(units for _, units in items)]
        size_below = [0, *itertools.accumulate(each * units for each, units in items)]
        half = bisect.bisect_right(sizes, capacity // 2)
        fewest = max(fewest, units_below[-1] - units_below[half])
        for k in set(sizes[:half]):
            low, high = bisect.bisect_left(sizes, k), bisect.bisect_right(sizes, capacity - k)
            shared = -((size_below[low] - size_below[high]) // capacity)
            fewest = max(fewest, units_below[-1] - units_below[high] + shared)
    return fewest_apart(arrays.kinship, needed, fewest)
