"""A book with lots as a MILP. The equations go on from those of `formulation`.

Line l draws x[l, k] units from lot k, and u[o, w] is 1 if order o draws on warehouse w.

    (7)   sum of x[l, k] = pack[l] y[l]     for each line, over the lots that it may use
    (8)   sum of x[l, k] <= available[k]    for each lot, in place of equation 3
    (9)   m[l] z[l] <= y[l] <= n[l] z[l]    for each line with a minimum of m packs
    (10)  pack[l] y[l] >= committed[l]
    (11)  sum of x[l, k] <= M u[o, w]       for each line, over its lots in warehouse w
    (12)  s[o] >= sum of u[o, w] - 1        and the objective adds split_cost s[o]
    (13)  sum of pack[l] y[l] <= available  for a set of lots, over the lines that can use no other
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pulp

from instances.allocate.lots.network import draws_of, flow_of, network_of
from instances.allocate.lots.rules import LotBook
from instances.allocate.records import Draws
from instances.arrays import Wholes
from milp.allocate.formulation import LATE_DAYS
from milp.formulation import (
    Formulation,
    ValueOf,
    Variable,
    require_buildable,
    weighted_sum,
    whole_variables,
)

MOST_POOLS = 20
"""For one product, in equation 13."""

Start = Callable[[Wholes, Wholes], float]
"""A variable's value in a plan, from the plan's units by arc and by line."""


def size(book: LotBook) -> int:
    return len(network_of(book).arc_lot) + len(book.lines) + len(book.orders)


def formulate(book: LotBook) -> Formulation:
    require_buildable(size(book))
    return _Builder(book).formulation()


class _Builder:
    def __init__(self, book: LotBook) -> None:
        self._book, self._net = book, (net := network_of(book))
        self._problem: Any = pulp.LpProblem("allocate", pulp.LpMinimize)
        self._starts: list[tuple[Variable, Start]] = []
        self._costs: list[tuple[Variable, float]] = []
        self._upper = np.minimum(net.most[net.arc_line], net.available[net.arc_lot])
        self._x = whole_variables(self._problem, "x", 0 * self._upper, self._upper)
        self._packs = (net.most // net.pack).tolist()
        lowest = net.floor // net.pack * (book.penalty is None)  # equation 10
        self._y = whole_variables(self._problem, "y", lowest, net.most // net.pack)

    def formulation(self) -> Formulation:
        book, net, x, y = self._book, self._net, self._x, self._y
        self._add_flows()
        pools = self._add_pools()
        self._add_full_orders()
        self._add_minimums()
        if book.split_cost:
            self._add_splits()
        if book.penalty:
            self._add_broken_commitments(float(book.penalty))
        gains = zip(y, (-float(line.weight * line.pack) for line in book.lines))
        everything = float(book.weighted(book.columns.quantity))
        self._problem += weighted_sum([*gains, *self._costs]) + everything

        def decode(value_of: ValueOf) -> Draws:
            return draws_of(net, np.array([value_of(each) for each in x], np.int64))

        def encode(plan: Draws) -> Iterator[tuple[Variable, float]]:
            flow, shipped = flow_of(net, plan), book.shipped(plan)
            yield from zip(x, flow.tolist())
            yield from zip(y, (shipped // net.pack).tolist())
            yield from ((variable, start(flow, shipped)) for variable, start in self._starts)

        return Formulation(self._problem, decode, encode, _cuts=pools)

    def _variable(self, name: str, most: int, start: Start, cost: float = 0.0) -> Variable:
        variable = self._problem.add_variable(name, 0, most, pulp.LpInteger)
        self._starts.append((variable, start))
        self._costs.append((variable, cost))
        return variable

    def _add_flows(self) -> None:
        """Equations 7 and 8."""
        net, x = self._net, self._x
        for line, (first, end) in enumerate(pairwise(net.arc_first.tolist())):
            terms = [*((units, 1) for units in x[first:end]), (self._y[line], -int(net.pack[line]))]
            self._problem += weighted_sum(terms) == 0, f"line_{line}"
        for lot, (first, end) in enumerate(pairwise(net.user_first.tolist())):
            arcs = net.user_arcs[first:end]
            if self._upper[arcs].sum() > net.available[lot]:
                drawn = weighted_sum((x[arc], 1) for arc in arcs.tolist())
                self._problem += drawn <= int(net.available[lot]), f"lot_{lot}"

    def _add_pools(self) -> list[str]:
        """Equation 13, and the names of its rows. It follows from 7 and 8, but a solver finds its
        cuts far sooner on it."""
        net, access, names = self._net, self._book.access, list[str]()
        for first, end in pairwise(net.product_first.tolist()):
            lines = defaultdict(list)
            for line in net.product_lines[first:end].tolist():
                lines[frozenset(access.pools[access.pool[line]])].append(line)
            for pool in dict.fromkeys([*list(lines)[:MOST_POOLS], frozenset[int]().union(*lines)]):
                within = [line for own, each in lines.items() if own <= pool for line in each]
                stock = int(net.available[list(pool)].sum())
                if net.most[within].sum() > stock:
                    terms = ((self._y[line], int(net.pack[line])) for line in within)
                    names.append(f"pool_{len(names)}")
                    self._problem += weighted_sum(terms) <= stock, names[-1]
        return names

    def _add_full_orders(self) -> None:
        """Equations 2, 4 and 5."""
        book, net, days = self._book, self._net, []
        for order, (first, end) in enumerate(pairwise(net.order_first.tolist())):
            if not (net.complete[order] or net.late[order]):
                continue

            def is_full(_: Wholes, shipped: Wholes, own: slice = slice(first, end)) -> float:
                return float((shipped[own] == net.most[own]).all())

            full = self._variable(f"f_{order}", int(net.can_be_full[order]), is_full)
            days.append((full, net.late[order]))
            for line in range(first, end):
                rest = weighted_sum([(self._y[line], 1), (full, -self._packs[line])])
                self._problem += rest == 0 if net.complete[order] else rest >= 0, f"full_{line}"
        total = int(book.late.sum())
        late = self._variable(LATE_DAYS, total, lambda _, n: book.aims(n)[1], net.late_weight)
        self._problem += weighted_sum([*days, (late, 1)]) == total, "late"

    def _add_minimums(self) -> None:
        """Equation 9."""
        net = self._net
        for line in np.flatnonzero((net.least > net.pack) & ~net.complete[net.order]).tolist():

            def ships(_: Wholes, shipped: Wholes, line: int = line) -> float:
                return float(shipped[line] > 0)

            z, y = self._variable(f"z_{line}", 1, ships), self._y[line]
            least = int(net.least[line] // net.pack[line])
            self._problem += weighted_sum([(y, 1), (z, -least)]) >= 0, f"least_{line}"
            self._problem += weighted_sum([(y, 1), (z, -self._packs[line])]) <= 0, f"most_{line}"

    def _add_splits(self) -> None:
        """Equations 11 and 12."""
        net = self._net
        arcs: dict[int, dict[int, dict[int, list[int]]]] = defaultdict(dict)
        columns = net.order[net.arc_line], self._book.access.warehouse[net.arc_lot], net.arc_line
        for arc, (order, warehouse, line) in enumerate(zip(*(each.tolist() for each in columns))):
            arcs[order].setdefault(warehouse, {}).setdefault(line, []).append(arc)
        for order, by_warehouse in arcs.items():
            if len(by_warehouse) < 2:
                continue
            sets = [
                [arc for own in by_line.values() for arc in own]
                for by_line in by_warehouse.values()
            ]
            visits = []
            for (warehouse, by_line), every in zip(by_warehouse.items(), sets):

                def draws(flow: Wholes, _: Wholes, every: list[int] = every) -> float:
                    return float(flow[every].any())

                visits.append(u := self._variable(f"u_{order}_{warehouse}", 1, draws))
                for line, own in by_line.items():
                    most = min(int(net.most[line]), int(self._upper[own].sum()))
                    terms = [*((self._x[arc], 1) for arc in own), (u, -most)]
                    self._problem += weighted_sum(terms) <= 0, f"visit_{line}_{warehouse}"

            def splits(flow: Wholes, _: Wholes, sets: list[list[int]] = sets) -> float:
                return float(max(0, sum(bool(flow[every].any()) for every in sets) - 1))

            s = self._variable(f"s_{order}", len(visits) - 1, splits, net.split_cost)
            self._problem += (
                weighted_sum([*((u, 1) for u in visits), (s, -1)]) <= 1,
                f"split_{order}",
            )

    def _add_broken_commitments(self, penalty: float) -> None:
        """In a shortage, equation 10 may fall short at a penalty."""
        net = self._net
        for line in np.flatnonzero(net.committed).tolist():

            def lacks(_: Wholes, shipped: Wholes, line: int = line) -> float:
                return float(max(0, net.committed[line] - shipped[line]))

            broken = self._variable(f"broken_{line}", int(net.committed[line]), lacks, penalty)
            kept = weighted_sum([(self._y[line], int(net.pack[line])), (broken, 1)])
            self._problem += kept >= int(net.committed[line]), f"promise_{line}"
