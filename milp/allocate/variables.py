"""The variables of `allocate`'s MILP, and their values in a plan. `formulation` adds the rows."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pulp

from instances.allocate.arrays import presolved
from instances.allocate.limits import names_of
from instances.allocate.network import draws_of, flow_of, network_of
from instances.allocate.rules import OrderBook
from instances.core.arrays import Wholes
from instances.core.rules import Record
from milp.modelling.formulation import ValueOf, Variable, weighted_sum
from milp.modelling.rows import Carries, add_at_most

CONSTANT = -1
"""A column index that means "no variable": the term is a constant."""

Start = Callable[[Wholes, Wholes], Wholes]
"""Computes a group of variables' warm-start values from a plan's units by line and by arc."""


class Units(NamedTuple):
    """The units on each line or arc as a linear expression: `factor` times the variable in
    `column`, or just `factor` where `column` is CONSTANT."""

    column: Wholes
    factor: Wholes


class Model:
    """The PuLP problem, with the variables f, y and x, and equation 6 as their bounds."""

    def __init__(self, book: OrderBook) -> None:
        net, reduced = network_of(book), presolved(book)
        self.book, self.net, self.reduced = book, net, reduced
        self.problem = pulp.LpProblem("allocate", pulp.LpMinimize)
        self.variables: list[Variable] = []
        self.costs: list[tuple[Variable, float]] = []
        """The objective's (variable, cost) terms, other than the cost of unshipped units."""
        self._starts: list[Start] = []
        self._carries: list[Carries] = []

        tied = np.flatnonzero(reduced.tied)
        self.f = np.full(len(book.orders), CONSTANT)
        """The column of each order's variable f, or CONSTANT if it has none."""
        fillable = net.can_be_full[tied].astype(np.int64)
        self.f[tied] = self.add("f", tied, fillable, lambda units, _: 1 * book.full(units)[tied])

        lines = np.flatnonzero(reduced.competing)
        self.lines = lines[np.lexsort((-net.pack[lines], -net.weight[lines], net.product[lines]))]
        """The lines that compete for stock, sorted by product and then by descending weight."""
        self.divisible = own = self.lines[~net.complete[net.order[self.lines]]]
        """The subset of `lines` whose orders may ship in part. Each has a variable y."""
        self.packs = reduced.most // net.pack
        """The upper bound on each line's packs, given the stock. It is n in the equations."""
        fewest = None if book.penalty else net.floor[own] // net.pack[own]  # equation 9
        column = np.where(reduced.competing | reduced.waiting, self.f[net.order], CONSTANT)
        self.shipped = Units(column, reduced.most.copy())
        self.shipped.factor[own] = net.pack[own]
        self.shipped.column[own] = self.add(
            "y", own, self.packs[own], lambda units, _: units[own] // net.pack[own], fewest
        )

        self.most_drawn = np.minimum(reduced.most[net.arc_line], net.available[net.arc_lot])
        """The capacity of each arc from a line to a lot, in units."""
        arcs = np.flatnonzero((reduced.competing & (np.diff(net.arc_first) > 1))[net.arc_line])
        self.drawn = Units(self.shipped.column[net.arc_line], self.shipped.factor[net.arc_line])
        self.drawn.factor[arcs] = 1
        self.drawn.column[arcs] = self.add(
            "x", arcs, self.most_drawn[arcs], lambda _, flow: flow[arcs]
        )

    def add(
        self, name: str, indices: Wholes, highs: Wholes, start: Start, lows: Wholes | None = None
    ) -> Wholes:
        """Add an integer variable for each index. Returns their columns."""
        first, lows = len(self.variables), np.zeros_like(highs) if lows is None else lows
        for index, low, high in zip(indices.tolist(), lows.tolist(), highs.tolist()):
            self.variables.append(
                self.problem.add_variable(f"{name}_{index}", low, high, pulp.LpInteger)
            )
        self._starts.append(start)
        return np.arange(first, len(self.variables))

    def add_one(self, name: str, high: int, start: Start) -> Variable:
        self.variables.append(self.problem.add_variable(name, 0, high, pulp.LpInteger))
        self._starts.append(start)
        return self.variables[-1]

    def terms(self, units: Units, chosen: Wholes | slice) -> list[tuple[Variable, int]]:
        """Sum the chosen entries of `units` into (variable, factor) terms, omitting constants."""
        factors: dict[int, int] = defaultdict(int)
        for column, factor in zip(units.column[chosen].tolist(), units.factor[chosen].tolist()):
            factors[column] += factor
        factors.pop(CONSTANT, None)
        return [(self.variables[column], factor) for column, factor in factors.items()]

    def add_capacity(self, name: str, terms: list[tuple[Variable, int]], capacity: int) -> None:
        """Add the row `terms <= capacity`. With huge numbers, it becomes one row per digit."""
        self._carries.append(add_at_most(self.problem, name, terms, capacity))

    def rows(self) -> Iterator[tuple[Record, object]]:
        names = names_of(self.book, self.net.arc_line, self.net.arc_lot)
        for cells, column, factor in zip(zip(*names.values()), *(n.tolist() for n in self.drawn)):
            units = (
                factor if column == CONSTANT else weighted_sum([(self.variables[column], factor)])
            )
            yield dict(zip(names, cells)), units

    def decode(self, value_of: ValueOf) -> Wholes:
        values = np.array([*map(value_of, self.variables), 1], np.int64)  # CONSTANT indexes the 1
        return self.book.plan_of(draws_of(self.net, values[self.drawn.column] * self.drawn.factor))

    def encode(self, plan: Wholes) -> Iterator[tuple[Variable, float]]:
        units, flow = self.book.shipped(plan), flow_of(self.net, self.book.draws(plan))
        values = np.concatenate([start(units, flow) for start in self._starts]).tolist()
        yield from zip(self.variables, values)
        by_name = {variable.name: value for variable, value in zip(self.variables, values)}
        for carries in self._carries:
            yield from carries(lambda variable: by_name[variable.name])
