"""The pricing problem: the most profitable patterns at given duals, and a bound on their profit."""

from typing import NamedTuple

import numpy as np

from instances.core.arrays import Wholes
from milp.load.patterns.demand import Demand, Pattern
from milp.load.patterns.knapsack import Knapsack, fill_tables, search

MOST_CELLS = 2_500_000
"""The maximum total number of cells in the dynamic programming tables."""
WIDEST_TABLE = 2**14
TABLED_SIZES = 3
"""How many of the scarcest dimensions get a DP table. Their surrogate constraint gets one too."""
LIST_LENGTH = 1_000_000


class Priced(NamedTuple):
    patterns: list[tuple[int, Pattern]]
    """Pairs of (profit at the dual prices, pattern)."""
    upper: int
    """An upper bound on the profit of any pattern for this kind of truck."""
    complete: bool
    """False if the search was cut short. `upper` is still valid."""


class Pricer:
    def __init__(self, demand: Demand) -> None:
        self._demand = demand
        size, capacity = demand.size, demand.capacity * (np.array(demand.count) > 0)[:, None]
        largest = np.maximum(capacity.max(axis=0), 1)
        scarcity = np.array(demand.units, float) @ (size / largest)
        order = np.argsort(-scarcity, kind="stable")
        tables = min(len(order), TABLED_SIZES)
        size, capacity = size[:, order], capacity[:, order]
        if len(order) > 1:
            # Add a surrogate constraint. Rounding sizes down and capacities up keeps it valid.
            weight = (2.0**30 * (scarcity / max(scarcity.max(), 1e-300)) ** 2 / largest)[order]
            size = np.column_stack([(size @ weight * (1 - 1e-12)).astype(np.int64), size])
            capacity = np.column_stack([(capacity @ weight).astype(np.int64) + 2, capacity])
            tables += 1
        self._size, self._capacity = size, np.ascontiguousarray(capacity)
        top = capacity.max(axis=0)
        units = np.array(demand.units, np.int64)[:, None]
        self.most: Wholes = np.where(size, top // np.maximum(size, 1), units).min(axis=1)
        """For each demand row, an upper bound on its units in one pattern."""
        width = min(WIDEST_TABLE, max(64, MOST_CELLS // (tables * (len(size) + 1))))
        self._grid = np.array([(int(each) // width).bit_length() for each in top[:tables]])
        self._cells = int((top[:tables] >> self._grid).max()) + 1
        self._space = np.empty(tables * (len(size) + 1) * self._cells, np.int64)
        self._found = np.empty(LIST_LENGTH, np.int64)

    def set_prices(self, prices: Wholes, left: Wholes, free_rows_too: bool = False) -> None:
        """Set the dual prices for later searches, and limit each demand row to `left` units."""
        self._rows = rows = np.flatnonzero((left > 0) & ((prices > 0) | free_rows_too))
        shape = len(self._grid), len(rows) + 1, self._cells
        self._knapsack = Knapsack(
            np.ascontiguousarray(self._size[rows]),
            np.minimum(left, self.most)[rows],
            prices[rows],
            self._demand.kin[rows],
            self._demand.clash,
            self._grid,
            self._space[: np.prod(shape)].reshape(shape),
        )
        fill_tables(self._knapsack)

    def best(self, kind: int, floor: int, nodes: int) -> Priced:
        """Some of the best patterns with a profit above `floor`."""
        return self._search(kind, floor, False, nodes // (len(self._rows) + 1) + 50, self._found)

    def every(self, kind: int, floor: int, nodes: int, length: int) -> Priced:
        """List all maximal patterns with a profit above `floor`. The list is empty if the search
        exceeds `nodes`, or if the patterns need more than `length` integers to store."""
        return self._search(kind, floor, True, nodes, self._found[:length])

    def _search(self, kind: int, floor: int, every: bool, nodes: int, found: Wholes) -> Priced:
        capacity = self._capacity[kind]
        end, upper, complete = search(self._knapsack, capacity, floor, every, nodes, found)
        listed, rows = found[: end if complete or not every else 0].tolist(), self._rows.tolist()
        patterns, at = [], 0
        while at < len(listed):
            pairs = listed[at + 2 : at + 2 + 2 * listed[at + 1]]
            pieces = tuple(zip([rows[piece] for piece in pairs[::2]], pairs[1::2]))
            patterns.append((listed[at], Pattern(kind, pieces)))
            at += 2 + len(pairs)
        return Priced(patterns, upper, complete)


def load_kernels() -> None:
    """Compile the kernels, or load them from the cache."""
    one = np.ones(1, np.int64)
    table, clash = np.zeros((1, 2, 2), np.int64), np.zeros((1, 1), np.uint8)
    knapsack = Knapsack(one[None], one, one, one - 1, clash, one - 1, table)
    fill_tables(knapsack)
    search(knapsack, one, 0, False, 9, np.zeros(4, np.int64))
