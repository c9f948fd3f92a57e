"""The instance, the rules and the objective of `allocate`.

A plan is the array of units shipped by line. An `Allocation` also says which lots they come from.
"""

import datetime
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from instances.allocate.lots.access import Access, breach, label, obstacle
from instances.allocate.lots.matching import any_draws
from instances.allocate.lots.plans import lot_columns, read_draws, rows_by_lot
from instances.allocate.lots.promises import promised_days
from instances.allocate.reasons import Supply, reasons
from instances.allocate.records import (
    NO_LOT,
    Allocation,
    Background,
    Columns,
    Draws,
    Line,
    Lot,
    Order,
    Stock,
    Terms,
    allocation,
)
from instances.core.arrays import Wholes, totals
from instances.core.errors import InputError
from instances.core.fingerprints import UNPRINTED
from instances.core.numbers import Exact, common_step
from instances.core.rules import Record, Verdict, Violation, recast
from instances.core.schema import Rows
from instances.runtime.collector import collector_paused

EPSILON = Fraction(1, 10**9)
"""Added to the denominator of the paper's ratio, so that it is defined when nothing ships."""
UNDATED = datetime.date.max.toordinal()


@dataclass(frozen=True, repr=False)
class OrderBook:
    """An instance of `allocate`: the stock and the open orders. Both are sorted by name, and the
    lines by order and then product, so the order of the input's rows has no effect."""

    stock: tuple[Stock, ...]
    """Each product's available units, summed over its lots."""
    orders: tuple[Order, ...]
    lines: tuple[Line, ...]
    today: datetime.date
    late_weight: Exact = 1
    objective: Literal["shortfall", "ratio"] = "shortfall"
    background: Background = field(
        default=Background(), compare=False, kw_only=True, metadata=UNPRINTED
    )
    lots: tuple[Lot, ...] = ()
    """Sorted by product, then by expiry. If this is empty, each product's stock is one lot."""
    terms: tuple[Terms, ...] = ()
    """Each line's terms. If empty, lines may use any lot and have no minimum or commitment."""
    split_cost: Exact = 0

    model: ClassVar[str] = "allocate"
    maximise: ClassVar[bool] = False

    def __repr__(self) -> str:
        counts = f"orders={len(self.orders)}, lines={len(self.lines)}, products={len(self.stock)}"
        return f"<allocate: {counts}, objective={self.objective}>"

    @property
    def is_plain(self) -> bool:
        """Whether the book has no lots, minimums or commitments. Each product is then a knapsack,
        which allows a stronger bound and a faster GA."""
        return not (self.lots or self.terms)

    @property
    def penalty(self) -> Exact | None:
        """The cost of each committed unit not shipped. None unless commitments may be broken."""
        return None

    @cached_property
    def weights(self) -> list[Exact]:
        """The distinct line weights, in ascending order."""
        distinct = {line.weight.as_integer_ratio(): line.weight for line in self.lines}
        return sorted(distinct.values())

    @cached_property
    def columns(self) -> Columns:
        level = {weight.as_integer_ratio(): at for at, weight in enumerate(self.weights)}
        levels = [level[line.weight.as_integer_ratio()] for line in self.lines]
        quantity = np.array([line.quantity for line in self.lines], dtype=np.int64)
        pack = np.array([line.pack for line in self.lines], dtype=np.int64)
        return Columns(
            order=np.array([line.order for line in self.lines], dtype=np.int64),
            product=np.array([line.product for line in self.lines], dtype=np.int64),
            quantity=quantity,
            pack=pack,
            level=np.array(levels, dtype=np.int64),
            whole=quantity // pack * pack,
        )

    @cached_property
    def access(self) -> Access:
        lots = self.lots or [Lot(at, each.available) for at, each in enumerate(self.stock)]
        return Access(lots, self.terms, self.columns, len(self.stock))

    @cached_property
    def available(self) -> Wholes:
        return np.array([each.available for each in self.stock], dtype=np.int64)

    @cached_property
    def late(self) -> Wholes:
        """How many days late each order is as of `today`, or 0 if it is not late."""
        days = [max(0, (self.today - order.due).days) if order.due else 0 for order in self.orders]
        return np.array(days, dtype=np.int64)

    @cached_property
    def line_due(self) -> Wholes:
        """Each line's earliest due date as an ordinal, or UNDATED, which sorts last."""
        days = self.background.line_due or [self.orders[line.order].due for line in self.lines]
        return np.array([day.toordinal() if day else UNDATED for day in days], np.int64)

    @cached_property
    def ship_complete(self) -> NDArray[np.bool_]:
        return np.array([order.ship_complete for order in self.orders], dtype=bool)

    @cached_property
    def step(self) -> Exact | None:
        """The objective's granularity: every plan's cost is a multiple of it. None for `ratio`."""
        costs = [*self.weights, self.split_cost, self.late_weight if self.late.any() else 0]
        return common_step(costs) if self.objective == "shortfall" else None

    @cached_property
    def _instalments(self) -> dict[tuple[int, int], list[int]]:
        lines: dict[tuple[int, int], list[int]] = {}
        for at, line in enumerate(self.lines):
            lines.setdefault((line.order, line.product), []).append(at)
        return lines

    def weighted(self, units: Wholes) -> Exact:
        """The sum of weight times units over all lines."""
        by_weight = totals(units, self.columns.level, len(self.weights)).tolist()
        return sum(weight * count for weight, count in zip(self.weights, by_weight) if count)

    def full(self, shipped: Wholes) -> NDArray[np.bool_]:
        """Whether each order is full, meaning that each of its lines lacks less than one pack."""
        lines = self.columns
        room = lines.quantity - shipped >= lines.pack
        return np.bincount(lines.order[room], minlength=len(self.orders)) == 0

    def aims(self, shipped: Wholes) -> tuple[Exact, int]:
        """The weighted units not shipped, and the total days late of the orders not full."""
        short = self.weighted(self.columns.quantity - shipped)
        return short, int(self.late[~self.full(shipped)].sum())

    def shipped(self, plan: Wholes) -> Wholes:
        """The units that a plan ships on each line, as an ordinary array."""
        return np.asarray(plan)

    def draws(self, plan: Wholes) -> Draws:
        """The units that each line of a plan takes from each lot. If the plan records no lots, or
        its totals no longer match them, each line is assigned lots that it may use."""
        named, shipped = plan.draws if isinstance(plan, Allocation) else None, self.shipped(plan)
        if named and np.array_equal(totals(named.units, named.line, len(shipped)), shipped):
            return named
        return any_draws(self.access, shipped)

    def plan_of(self, draws: Draws) -> Wholes:
        shipped = totals(draws.units, draws.line, len(self.lines))
        return allocation(shipped, draws) if self.access.has_lots else shipped

    def trade_off(self, plan: Wholes) -> tuple[Exact, int]:
        """A plan's two objectives: its shortfall without the lateness cost, and its late days."""
        short, late_days = self.aims(self.shipped(plan))
        if self.split_cost:
            short += self.split_cost * self.access.splits(self.draws(plan))
        return short, late_days

    def supply(self, plan: Wholes) -> Supply:
        return self.access.supply(self.draws(plan), bool(self.split_cost))

    def check(self, plan: Wholes) -> Verdict:
        shipped, (short, late_days) = self.shipped(plan), self.trade_off(plan)
        objective = short + self.late_weight * late_days
        if self.objective == "ratio":
            objective = objective / (self.weighted(shipped) + EPSILON)
        draws = self.draws(plan)
        violations = (
            *self._line_violations(shipped),
            *self._term_violations(shipped),
            *self._draw_violations(draws),
            *self._stock_violations(draws),
            *self._order_violations(shipped),
        )
        return Verdict(objective, violations)

    def _line_label(self, at: int) -> tuple[dict[str, str | int], str]:
        line = self.lines[at]
        where: dict[str, str | int] = {
            "order": self.orders[line.order].name,
            "product": self.stock[line.product].product,
        }
        words = f"order '{where['order']}', product '{where['product']}'"
        if len(own := self._instalments[line.order, line.product]) > 1:
            where["instalment"] = own.index(at) + 1
            words += f", instalment {where['instalment']}"
        return where, words

    def _line_violations(self, shipped: Wholes) -> Iterator[Violation]:
        lines = self.columns
        invalid = (shipped < 0) | (shipped > lines.quantity) | (shipped % lines.pack != 0)
        for at in np.flatnonzero(invalid).tolist():
            quantity, pack, units = self.lines[at].quantity, self.lines[at].pack, int(shipped[at])
            where, name = self._line_label(at)
            label = f"{name}: {units:,} shipped"
            if not 0 <= units <= quantity:
                yield Violation("quantity", f"{label} of {quantity:,}", units - quantity, where)
            if units % pack:
                yield Violation("pack", f"{label}, in packs of {pack:,}", units % pack, where)

    def _term_violations(self, shipped: Wholes) -> Iterator[Violation]:
        for rule, limit, words in (
            ("min_ship", self.access.min_ship * (shipped > 0), "its minimum is"),
            ("committed", self.access.committed, "it was promised"),
        ):
            for at in np.flatnonzero((shipped < limit) & (limit > 0)).tolist():
                where, name = self._line_label(at)
                message = f"{name}: {shipped[at]:,} shipped, and {words} {limit[at]:,}"
                yield Violation(rule, message, int(limit[at] - shipped[at]), where)

    def _draw_violations(self, draws: Draws) -> Iterator[Violation]:
        for at in np.flatnonzero(self.access.forbids(draws)).tolist():
            line, lot, units = (int(column[at]) for column in draws)
            where, name = self._line_label(line)
            rule = None if lot == NO_LOT else obstacle(self.lots[lot], self.terms[line])
            if rule is None:
                message = f"{name}: {units:,} of its units are not in any stock that it may use"
            else:
                message = f"{name} {breach(self.lots[lot], self.terms[line], units)}"
            yield Violation(rule or "available", message, units, where)

    def _stock_violations(self, draws: Draws) -> Iterator[Violation]:
        used = self.access.used(draws)
        for at in np.flatnonzero(used > self.access.available).tolist():
            lot, units = self.access.lots[at], int(used[at])
            name = self.stock[lot.product].product
            amounts = f"{units:,} shipped of the {lot.available:,} available"
            message = f"product '{name}'{label(lot)}: {amounts}"
            yield Violation("available", message, units - lot.available, {"product": name})

    def _order_violations(self, shipped: Wholes) -> Iterator[Violation]:
        begun = totals(shipped, self.columns.order, len(self.orders)) > 0
        for at in np.flatnonzero(self.ship_complete & begun & ~self.full(shipped)).tolist():
            name = self.orders[at].name
            message = f"order '{name}' ships only complete, and is shipped in part"
            yield Violation("ship_complete", message, None, {"order": name})

    @property
    def plan_columns(self) -> list[str]:
        by_line = ["order", "client", "product", "ordered", "shipped", "reason"]
        return [*by_line, *lot_columns(self.access)]

    @collector_paused()
    def plan_rows(self, plan: Wholes) -> list[Record]:
        """The plan as table rows: one per line, or one per lot used if a line draws on lots."""
        shipped = self.shipped(plan)
        why = reasons(self.stock, self.orders, self.columns, shipped, self.supply(plan))
        rows: list[Record] = [
            {
                "order": self.orders[line.order].name,
                "client": self.orders[line.order].client,
                "product": self.stock[line.product].product,
                "ordered": line.quantity,
                "shipped": units,
                "reason": reason,
            }
            for line, units, reason in zip(self.lines, shipped.tolist(), why)
        ]
        if not self.access.has_lots:
            return rows
        draws = self.draws(plan)
        promised = promised_days(self.access, draws, self.line_due, self.ship_complete)
        return rows_by_lot(self.access, rows, draws, promised)

    def plan_names(self) -> dict[str, list[str]]:
        return {"order": [o.name for o in self.orders], "product": [s.product for s in self.stock]}

    def read_plan(self, rows: Rows) -> Wholes:
        return self.plan_of(read_draws(self.access, rows, self._candidates(rows)))

    def lines_of(self, rows: Rows) -> list[int]:
        """The line that each row of a plan refers to. If several lines match, the first is used."""
        return [lines[0] for lines in self._candidates(rows)]

    def _candidates(self, rows: Rows) -> list[list[int]]:
        """For each row of a plan, the lines that match its order, product and instalment."""
        orders, products = (rows.indices(*each) for each in self.plan_names().items())
        numbers = rows.columns.get("instalment") or [None] * len(rows)
        candidates, faults = [], []
        for at, (order, product, number) in enumerate(zip(orders, products, numbers)):
            lines = self._instalments.get((order, product), [])
            candidates.append(lines[number - 1 : number] if number else lines)
            if not candidates[-1]:
                column, what = (
                    ("instalment", f"instalment {number}") if lines else ("product", "line")
                )
                cause = f"order '{rows['order'][at]}' has no {what} for '{rows['product'][at]}'"
                faults.append(rows.fault(at, column, cause))
        if faults:
            raise InputError(*faults)
        return candidates


@dataclass(frozen=True, repr=False)
class Shortage(OrderBook):
    """The problem solved when not all commitments can be kept: ship the most committed units, then
    minimise the shortfall. Each committed unit not shipped costs more than any plan's shortfall."""

    @classmethod
    def of(cls, book: OrderBook) -> "Shortage":
        return recast(book, cls, objective="shortfall")

    @cached_property
    def penalty(self) -> Exact:
        short, late_days = self.aims(0 * self.columns.quantity)
        splits = (self.access.pairs + 1) * self.split_cost
        return short + self.late_weight * late_days + splits + (self.step or 0)

    def check(self, plan: Wholes) -> Verdict:
        verdict = super().check(plan)
        broken = int(np.maximum(self.access.committed - self.shipped(plan), 0).sum())
        violations = tuple(each for each in verdict.violations if each.rule != "committed")
        return Verdict(verdict.objective + self.penalty * broken, violations)


@dataclass(frozen=True, repr=False)
class Unreduced(OrderBook):
    """A book whose MILP is to take a planner's limits. Presolve must not fix its lines, as even
    one with ample stock may have to ship less."""


def rule_beyond_the_paper(book: OrderBook) -> str | None:
    if book.is_plain:
        return None
    if book.access.has_lots:
        return "lots"
    return "`min_ship`" if book.access.min_ship.any() else "`committed`"
