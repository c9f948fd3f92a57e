"""A book with lots as a MILP. The equations go on from those of `formulation`.

Line l draws x[l, k] units from lot k, and u[o, w] is 1 if order o draws on warehouse w.

    (7)   sum of x[l, k] = pack[l] y[l]     for each line, over the lots that it may use
    (8)   sum of x[l, k] <= available[k]    for each lot, in place of equation 3
    (9)   m[l] z[l] <= y[l] <= n[l] z[l]    for each line with a minimum of m packs
    (10)  pack[l] y[l] >= committed[l]
    (11)  sum of x[l, k] <= M u[o, w]       for each line, over its lots in warehouse w
    (12)  s[o] >= sum of u[o, w] - 1        and the objective adds split_cost s[o]
    (13)  sum of pack[l] y[l] <= available  for a set of lots, over the lines that can use no other

Equation 5 is substituted, so the lines of a ship-complete order have no y. So is equation 7 where a
line has only one lot, which then has no x. Equations 8 and 13 are written digit by digit if their
numbers are very large.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pulp

from instances.allocate.lots.network import draws_of, flow_of, network_of
from instances.allocate.lots.rules import LotBook
from instances.allocate.records import Draws
from instances.arrays import Wholes
from instances.numbers import Exact
from milp.allocate.formulation import LATE_DAYS
from milp.formulation import Formulation, ValueOf, Variable, require_buildable, weighted_sum
from milp.rows import Carries, add_at_most

MOST_POOLS = 20
"""For one product, in equation 13."""

Term = tuple[Variable, int]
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
        self._carries: list[Carries] = []
        self._costs: list[tuple[Variable, Exact | float]] = []
        self._upper = np.minimum(net.most[net.arc_line], net.available[net.arc_lot])
        self._packs = (net.most // net.pack).tolist()
        self._floor = net.floor // net.pack * (book.penalty is None)  # equation 10
        tied = np.flatnonzero(net.complete | (net.late > 0)).tolist()
        self._f = {order: self._full_variable(order) for order in tied}
        self._y = self._whole("y", ~net.complete[net.order], self._floor, net.most // net.pack)
        several = np.diff(net.arc_first)[net.arc_line] > 1
        self._x = self._whole("x", several, 0 * self._upper, self._upper)
        columns = zip(net.order.tolist(), net.pack.tolist(), net.most.tolist())
        self._shipped: list[Term] = [
            (self._y[line], pack) if line in self._y else (self._f[order], most)
            for line, (order, pack, most) in enumerate(columns)
        ]
        """Each line's units."""
        self._drawn: list[Term] = [
            (self._x[arc], 1) if arc in self._x else self._shipped[line]
            for arc, line in enumerate(net.arc_line.tolist())
        ]
        """Each arc's units."""

    def formulation(self) -> Formulation:
        book, net = self._book, self._net
        self._add_flows()
        pools = self._add_pools()
        self._add_full_orders()
        self._add_minimums()
        if book.split_cost:
            self._add_splits()
        if book.penalty:
            self._add_broken_commitments(float(book.penalty))
        gains = ((v, -line.weight * units) for (v, units), line in zip(self._shipped, book.lines))
        everything = float(book.weighted(book.columns.quantity))
        self._problem += _total([*gains, *self._costs]) + everything

        def decode(value_of: ValueOf) -> Draws:
            return draws_of(net, np.array([value_of(v) * n for v, n in self._drawn], np.int64))

        def encode(plan: Draws) -> Iterator[tuple[Variable, float]]:
            flow, shipped = flow_of(net, plan), book.shipped(plan)
            values = [(variable, start(flow, shipped)) for variable, start in self._starts]
            for variables, own in ((self._x, flow), (self._y, shipped // net.pack)):
                values += zip(variables.values(), own[list(variables)].tolist())
            yield from values
            by_name = {variable.name: int(value) for variable, value in values}
            for carries in self._carries:
                yield from carries(lambda variable: by_name[variable.name])

        return Formulation(self._problem, decode, encode, _cuts=pools)

    def _whole(self, name: str, needed: Any, lows: Wholes, highs: Wholes) -> dict[int, Variable]:
        """Integer variables by position, where the mask `needed` is set."""
        places = np.flatnonzero(needed)
        return {
            at: self._problem.add_variable(f"{name}_{at}", low, high, pulp.LpInteger)
            for at, low, high in zip(places.tolist(), lows[places].tolist(), highs[places].tolist())
        }

    def _variable(self, name: str, most: int, start: Start, cost: float = 0.0) -> Variable:
        variable = self._problem.add_variable(name, 0, most, pulp.LpInteger)
        self._starts.append((variable, start))
        self._costs += [(variable, cost)] if cost else []
        return variable

    def _full_variable(self, order: int) -> Variable:
        net = self._net
        own = slice(*net.order_first[order : order + 2])

        def is_full(_: Wholes, shipped: Wholes) -> float:
            return float((shipped[own] == net.most[own]).all())

        return self._variable(f"f_{order}", int(net.can_be_full[order]), is_full)

    def _add_flows(self) -> None:
        """Equations 7 and 8."""
        net, drawn = self._net, self._drawn
        for line, (first, end) in enumerate(pairwise(net.arc_first.tolist())):
            if end - first != 1 and self._packs[line]:
                variable, units = self._shipped[line]
                self._problem += (
                    _total([*drawn[first:end], (variable, -units)]) == 0,
                    f"line_{line}",
                )
        for lot, (first, end) in enumerate(pairwise(net.user_first.tolist())):
            arcs = net.user_arcs[first:end]
            if net.most[net.arc_line[arcs]].sum() > net.available[lot]:
                draws = [drawn[arc] for arc in arcs.tolist()]
                self._add_stock_limit(f"lot_{lot}", draws, int(net.available[lot]))

    def _add_stock_limit(self, name: str, units: list[Term], stock: int) -> None:
        """No variable comes twice, as an order has one line for each product."""
        self._carries.append(add_at_most(self._problem, name, units, stock))

    def _add_pools(self) -> list[str]:
        """Equation 13, and the names of its rows. It follows from 7 and 8, but a solver finds its
        cuts far sooner on it."""
        net, access, names = self._net, self._book.access, list[str]()
        for product in np.flatnonzero(np.diff(net.lot_first) > 1).tolist():
            lines = defaultdict(list)
            for line in net.product_lines[
                slice(*net.product_first[product : product + 2])
            ].tolist():
                lines[frozenset(access.pools[access.pool[line]])].append(line)
            for pool in dict.fromkeys([*list(lines)[:MOST_POOLS], frozenset[int]().union(*lines)]):
                within = [line for own, each in lines.items() if own <= pool for line in each]
                stock = int(net.available[list(pool)].sum())
                if net.most[within].sum() > stock:
                    names.append(f"pool_{len(names)}")
                    self._add_stock_limit(names[-1], [self._shipped[n] for n in within], stock)
        return names

    def _add_full_orders(self) -> None:
        """Equations 2 and 4, and equation 10 for an order that ships only complete."""
        book, net = self._book, self._net
        for order, full in self._f.items():
            first, end = net.order_first[order : order + 2].tolist()
            if net.complete[order] and self._floor[first:end].any():
                self._problem += weighted_sum([(full, 1)]) >= 1, f"promised_{order}"
            for line in () if net.complete[order] else range(first, end):
                rest = weighted_sum([(self._y[line], 1), (full, -self._packs[line])])
                self._problem += rest >= 0, f"full_{line}"
        total, days = int(book.late.sum()), ((f, net.late[order]) for order, f in self._f.items())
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
                    terms = [*(self._drawn[arc] for arc in own), (u, -most)]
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
            kept = weighted_sum([self._shipped[line], (broken, 1)])
            self._problem += kept >= int(net.committed[line]), f"promise_{line}"


def _total(terms: Iterable[tuple[Variable, Exact | float]]) -> Any:
    """Like `weighted_sum`, where a variable may come more than once."""
    variables, weights = {}, defaultdict[str, Any](int)
    for variable, weight in terms:
        variables[variable.name] = variable
        weights[variable.name] += weight
    return weighted_sum(zip(variables.values(), weights.values()))
