"""The master LP over patterns, solved by column generation.

The LP's floating-point duals are rounded to integer prices. Any such prices give a Lagrangian bound
in exact arithmetic, even if the LP solver or the pricing search stopped early.
"""

import math
import operator
import time
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import chain, compress
from typing import NamedTuple

import highspy
import numpy as np

from instances.core.arrays import Reals, Wholes
from milp.load.cover import CoveringRow
from milp.load.patterns.demand import Demand, Pattern
from milp.load.patterns.pricing import Pricer
from milp.solvers.highs import new_solver, solve_lp

ARTIFICIAL = 100.0
"""The LP's penalty for leaving a required unit behind. Other LP costs are scaled to at most 1."""
NODES = 100_000
THOROUGH_NODES = 10_000_000
"""Pricing's node limit starts at NODES, and may rise to this if the search finds no column."""
NEW_COLUMNS = 40
"""The maximum number of columns added for each kind of truck in one round of pricing."""


class Prices(NamedTuple):
    """The LP's duals, scaled to integers. Divide by `per_step` to get multiples of `Load.step`."""

    by_row: Wholes
    per_step: Fraction
    upper: list[int]
    """For each kind of truck, an upper bound on the sum of the duals of any pattern's units."""
    total: int
    """The sum of the duals of all the units to be loaded."""

    def rents(self, demand: Demand) -> list[Fraction]:
        """For each kind of truck, the most by which a pattern's duals exceed its cost, or 0."""
        return [max(Fraction(), u - c * self.per_step) for u, c in zip(self.upper, demand.cost)]

    def bound(self, demand: Demand, trucks: Sequence[int] | None = None) -> Fraction:
        """The Lagrangian bound on the cost, for these truck counts (default: the whole fleet)."""
        rent = sum(map(operator.mul, self.rents(demand), trucks or demand.count))
        return (self.total - rent) / self.per_step

    @property
    def row(self) -> CoveringRow:
        """The cut `upper @ truck counts >= total`, which is valid if all units must be loaded."""
        return self.upper, self.total


class Master:
    """The restricted master LP, with the demand rows and one row for each kind of truck. Its first
    columns are slacks for units left behind, and the rest are `patterns`."""

    def __init__(self, demand: Demand) -> None:
        self.demand, self.pricer = demand, Pricer(demand)
        self.patterns: list[Pattern] = []
        self.unit = max(1, *demand.cost, *filter(None, demand.loss))
        """The LP's cost scale: an LP cost of 1 equals this many multiples of `Load.step`."""
        self.cost = math.inf
        """The cost of the last LP solution, in multiples of `Load.step`."""
        self.amounts: Reals = np.zeros(0)
        """The value of each pattern's variable in the last LP solution."""
        self._known: set[Pattern] = set()
        self._rows = rows = len(demand.units)
        self._entries = np.zeros((3, 0), np.int64)
        """The matrix's nonzeros, as three parallel arrays: pattern, demand row and units."""
        self._lp = lp = new_solver(presolve="off", simplex_strategy=0)
        count, none = rows + len(demand.count), np.zeros(0, np.int32)
        lp.addRows(count, np.zeros(count), np.zeros(count), 0, none, none, np.zeros(0))
        costs = [ARTIFICIAL if loss is None else loss / self.unit for loss in demand.loss]
        self._add_columns(costs, [[(row, 1)] for row in range(rows)])
        self.restrict(np.array(demand.units, np.int64), demand.count)

    def _add_columns(self, costs: list[float], columns: list[list[tuple[int, int]]]) -> None:
        count = len(costs)
        rows, units = np.array(list(chain.from_iterable(columns))).reshape(-1, 2).T
        starts = np.cumsum([0, *map(len, columns[:-1])], dtype=np.int32)
        limits = np.zeros(count), np.full(count, highspy.kHighsInf)
        matrix = len(rows), starts, rows.astype(np.int32), units.astype(float)
        self._lp.addCols(count, np.array(costs, float), *limits, *matrix)

    def add(self, patterns: Iterable[Pattern]) -> int:
        """Add a column for each pattern not yet in the LP. Returns how many were added."""
        if not (new := [each for each in dict.fromkeys(patterns) if each not in self._known]):
            return 0
        entries = [(at, *pair) for at, p in enumerate(new, len(self.patterns)) for pair in p.pieces]
        self._entries = np.hstack([self._entries, np.array(entries, np.int64).reshape(-1, 3).T])
        self.patterns += new
        self._known.update(new)
        costs = [self.demand.cost[pattern.kind] / self.unit for pattern in new]
        self._add_columns(costs, [[*p.pieces, (self._rows + p.kind, 1)] for p in new])
        return len(new)

    def restrict(self, left: Wholes, trucks: Sequence[int], barred: Iterable[Pattern] = ()) -> None:
        """Set the demand to `left` and the fleet to `trucks`. Fix to 0 the `barred` patterns, and
        those that hold more units of some row than are left."""
        self._left, self._trucks, self._barred = left, list(trucks), set(barred)
        infinity, lp = highspy.kHighsInf, self._lp
        for row, units in enumerate(left.tolist()):
            lp.changeRowBounds(row, units, infinity)
        for kind, count in enumerate(trucks):
            lp.changeRowBounds(self._rows + kind, -infinity, count)
        pattern, rows, entries = self._entries
        upper = np.full(count := len(self.patterns), infinity)
        upper[pattern[entries > left[rows]]] = 0
        upper[[self.patterns.index(each) for each in self._barred & self._known]] = 0
        columns = np.arange(self._rows, self._rows + count, dtype=np.int32)
        lp.changeColsBounds(count, columns, np.zeros(count), upper)

    def generate(self, deadline: float, thorough: bool = False) -> Iterator[Prices]:
        """Add columns until none improves the LP or time is up. Yields each round's dual prices."""
        nodes = NODES
        while (duals := self._solve(deadline)) is not None:
            prices, found, complete = self._price(duals, nodes)
            yield prices
            if self.add(found):
                nodes = NODES
            elif thorough and not complete and nodes < THOROUGH_NODES:
                nodes *= 10
            else:
                return

    def _solve(self, deadline: float) -> Reals | None:
        lp, seconds = self._lp, deadline - time.monotonic()
        self.cost = math.inf
        if seconds <= 0:
            return None
        if not solve_lp(lp, seconds):
            lp.clearSolver()
            return None
        solution = lp.getSolution()
        self.cost = lp.getObjectiveValue() * self.unit
        self.amounts = np.array(solution.col_value)[self._rows :]
        return np.nan_to_num(np.array(solution.row_dual))

    def _price(self, duals: Reals, nodes: int) -> tuple[Prices, list[Pattern], bool]:
        demand, pricer = self.demand, self.pricer
        price = np.clip(duals[: self._rows], 0, ARTIFICIAL)
        entry = np.array([c / self.unit for c in demand.cost]) - np.minimum(duals[self._rows :], 0)
        # Scale the prices to integers such that any pattern's total price fits in 64 bits.
        heaviest = price @ np.minimum(pricer.most, self._left) + entry.max() + 1
        scale = 2 ** max(0, min(50, 60 - math.ceil(math.log2(heaviest))))
        by_row = [
            whole if loss is None else min(whole, loss * scale // self.unit)
            for whole, loss in zip((price * scale).astype(np.int64).tolist(), demand.loss)
        ]
        pricer.set_prices(wholes := np.array(by_row, np.int64), self._left)
        found, upper, complete = list[Pattern](), [], True
        for kind, floor in enumerate(entry.tolist()):
            if not demand.count[kind]:
                upper.append(0)
                continue
            priced = pricer.best(kind, int((floor + 1e-10) * scale), nodes)
            best = sorted(priced.patterns, reverse=True)[: NEW_COLUMNS * bool(self._trucks[kind])]
            found += [pattern for _, pattern in best if pattern not in self._barred]
            upper.append(priced.upper)
            complete &= priced.complete
        total = sum(map(operator.mul, by_row, self._left.tolist()))
        return Prices(wholes, Fraction(scale, self.unit), upper, total), found, complete

    def promising(self, count: int) -> list[Pattern]:
        """The patterns with the lowest reduced cost in the last solution."""
        order = np.argsort(self._reduced_costs(), kind="stable")
        return [self.patterns[at] for at in order[:count].tolist()]

    def _reduced_costs(self) -> Reals:
        solved = np.array(self._lp.getSolution().col_dual)[self._rows :][: len(self.patterns)]
        return np.pad(solved, (0, len(self.patterns) - len(solved)))

    def prune(self, count: int) -> None:
        """Keep only about `count` patterns, those of lowest reduced cost, so the LP stays fast."""
        reduced = self._reduced_costs()
        if len(reduced) <= count:
            return
        keep = reduced <= max(1e-9, np.partition(reduced, count)[count])
        dropped = np.flatnonzero(~keep).astype(np.int32) + self._rows
        self._lp.deleteCols(len(dropped), dropped)
        self._entries = self._entries[:, keep[self._entries[0]]]
        self._entries[0] = (np.cumsum(keep) - 1)[self._entries[0]]
        self.patterns = list(compress(self.patterns, keep))
        self._known = set(self.patterns)
