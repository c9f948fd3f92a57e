"""The instance, the rules and the objective of a book with lots. A plan is `Draws`."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from instances.allocate.lots.access import Access, label, obstacle
from instances.allocate.lots.naming import NAMES, read_draws
from instances.allocate.lots.promises import promised_days
from instances.allocate.reasons import Supply
from instances.allocate.records import NO_LOT, Draws, Lot, Terms
from instances.allocate.rules import OrderBook
from instances.arrays import Wholes, totals
from instances.collector import collector_paused
from instances.numbers import Exact, common_step
from instances.rules import Record, Verdict, Violation, recast
from instances.schema import Rows


@dataclass(frozen=True, repr=False)
class LotBook(OrderBook):
    """`stock` has each product's total. Where the input has no lots, a product is one lot."""

    lots: tuple[Lot, ...] = ()
    """Sorted by product, and then with what expires first in front."""
    terms: tuple[Terms, ...] = ()
    """By line."""
    split_cost: Exact = 0

    @cached_property
    def access(self) -> Access:
        return Access(self.lots, self.terms, self.columns)

    @cached_property
    def has_lots(self) -> bool:
        return any(map(label, self.lots))

    @cached_property
    def min_ship(self) -> Wholes:
        return np.array([terms.min_ship for terms in self.terms], np.int64)

    @cached_property
    def committed(self) -> Wholes:
        return np.array([terms.committed for terms in self.terms], np.int64)

    @cached_property
    def least(self) -> Wholes:
        """By line: the least that it can ship other than nothing, in whole packs."""
        return np.maximum(-(-self.min_ship // self.columns.pack), 1) * self.columns.pack

    @cached_property
    def step(self) -> Exact | None:
        costs = [*self.weights, *[self.late_weight] * bool(self.late.any()), self.split_cost]
        return common_step(costs) if self.objective == "shortfall" else None

    @property
    def penalty(self) -> Exact | None:
        """What a committed unit costs if it does not ship; None unless this is a `Shortage`."""
        return None

    def shipped(self, plan: Draws) -> Wholes:
        return totals(plan.units, plan.line, len(self.lines))

    def splits(self, plan: Draws) -> int:
        """The warehouses beyond the first that each order draws on, in all."""
        named = (plan.units > 0) & (plan.lot != NO_LOT)
        order = self.columns.order[plan.line[named]]
        visits = order * len(self.lots) + self.access.warehouse[plan.lot[named]]
        return len(set(visits.tolist())) - len(set(order.tolist()))

    def trade_off(self, plan: Draws) -> tuple[Exact, int]:
        short, late_days = self.aims(self.shipped(plan))
        return short + (self.split_cost and self.split_cost * self.splits(plan)), late_days

    def _violations(self, plan: Draws) -> Iterator[Violation]:
        shipped = self.shipped(plan)
        yield from self._line_violations(shipped)
        limits = (("min_ship", self.min_ship * (shipped > 0), "its minimum is"),)
        for rule, limit, words in (*limits, ("committed", self.committed, "it was promised")):
            for at in np.flatnonzero(shipped < limit).tolist():
                where, name = self._line_label(at)
                message = f"{name}: {shipped[at]:,} shipped, and {words} {limit[at]:,}"
                yield Violation(rule, message, int(limit[at] - shipped[at]), where)
        yield from self._draw_violations(plan)
        used = self.access.used(plan)
        for at in np.flatnonzero(used > self.access.available).tolist():
            lot, units = self.lots[at], int(used[at])
            name = self.stock[lot.product].product
            amounts = f"{units:,} shipped of the {lot.available:,} available"
            message = f"product '{name}'{label(lot)}: {amounts}"
            yield Violation("available", message, units - lot.available, {"product": name})
        yield from self._order_violations(shipped)

    def _draw_violations(self, plan: Draws) -> Iterator[Violation]:
        wrong = ~self.access.allows(plan.line, plan.lot)
        for at in np.flatnonzero((wrong & (plan.units != 0)) | (plan.units < 0)).tolist():
            line, lot, units = (int(column[at]) for column in plan)
            (where, name), terms = self._line_label(line), self.terms[line]
            rule = None if lot == NO_LOT else obstacle(self.lots[lot], terms)
            if rule is None:
                message = f"{name}: {units:,} of its units are not in any stock that it may use"
            else:
                needs = f"from {terms.warehouse}" if rule == "warehouse" else f"on {terms.day}"
                source = label(self.lots[lot]) or " in no warehouse"
                message = f"{name} ships {needs}, and draws {units:,} that are{source}"
            yield Violation(rule or "available", message, units, where)

    def supply(self, plan: Draws) -> Supply:
        return self.access.supply(plan, self.least, bool(self.split_cost))

    @property
    def plan_columns(self) -> list[str]:
        return [*super().plan_columns, *[*NAMES, "promised"] * self.has_lots]

    @collector_paused()
    def plan_rows(self, plan: Draws) -> list[Record]:
        """With lots, a line has a row for each lot that it draws on, or one if it ships nothing."""
        by_line = super().plan_rows(plan)
        if not self.has_lots:
            return by_line
        names = [{key: _cell(getattr(lot, key)) for key in NAMES} for lot in self.lots]
        names.append(dict.fromkeys(NAMES))  # for NO_LOT
        draws: list[list[tuple[int, int]]] = [[] for _ in by_line]
        for line, lot, units in zip(*(column[plan.units != 0].tolist() for column in plan)):
            draws[line].append((lot, units))
        promised, rows = promised_days(self, self.lots, self.terms, self.access, plan), []
        for line, (row, own) in enumerate(zip(by_line, draws)):
            day = _cell(promised.get(line))
            for lot, units in own or [(NO_LOT, 0)]:
                rows.append({**row, "shipped": units, **names[lot], "promised": day})
                row, day = {**row, "ordered": 0, "reason": None}, None
        return list(rows)

    def read_plan(self, rows: Rows) -> Draws:
        return read_draws(self, self.lots, self.access, rows)


@dataclass(frozen=True, repr=False)
class Shortage(LotBook):
    """The problem behind the fallback plan: keep the most committed units, then the least
    shortfall. A unit that is not kept costs more than any plan's shortfall."""

    @classmethod
    def of(cls, book: LotBook) -> "Shortage":
        return recast(book, cls, objective="shortfall")

    @cached_property
    def penalty(self) -> Exact:
        short, late_days = self.aims(0 * self.columns.quantity)
        splits = (self.access.pairs + 1) * self.split_cost
        return short + self.late_weight * late_days + splits + (self.step or 0)

    def check(self, plan: Draws) -> Verdict:
        verdict = super().check(plan)
        broken = int(np.maximum(self.committed - self.shipped(plan), 0).sum())
        violations = tuple(each for each in verdict.violations if each.rule != "committed")
        return Verdict(verdict.objective + self.penalty * broken, violations)


def rule_beyond_the_paper(book: OrderBook) -> str | None:
    if not isinstance(book, LotBook):
        return None
    return "lots" if book.has_lots else "`min_ship`" if book.min_ship.any() else "`committed`"


def _cell(part: object) -> str | None:
    return None if part is None else str(part)
