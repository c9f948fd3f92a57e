"""The instance, the rules and the objective of `allocate`. A plan is the units shipped by line."""

import datetime
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from instances.allocate.reasons import Supply, pooled_by_product, reasons
from instances.allocate.records import Background, Columns, Line, Order, Stock
from instances.arrays import Wholes, totals
from instances.errors import InputError
from instances.fingerprints import UNPRINTED
from instances.numbers import Exact, common_step
from instances.rules import Record, Verdict, Violation
from instances.schema import Rows

EPSILON = Fraction(1, 10**9)
"""Added to the denominator of the paper's ratio, so that it is defined when nothing ships."""
UNDATED = datetime.date.max.toordinal()


@dataclass(frozen=True, repr=False)
class OrderBook:
    """Stock and orders are sorted by name, and lines by order and then product, so the order of the
    input's rows has no effect."""

    stock: tuple[Stock, ...]
    orders: tuple[Order, ...]
    lines: tuple[Line, ...]
    today: datetime.date
    late_weight: Exact = 1
    objective: Literal["shortfall", "ratio"] = "shortfall"
    background: Background = field(
        default=Background(), compare=False, kw_only=True, metadata=UNPRINTED
    )

    model: ClassVar[str] = "allocate"
    maximise: ClassVar[bool] = False

    def __repr__(self) -> str:
        counts = f"orders={len(self.orders)}, lines={len(self.lines)}, products={len(self.stock)}"
        return f"<allocate: {counts}, objective={self.objective}>"

    @cached_property
    def weights(self) -> list[Exact]:
        """The distinct weights, from the lowest."""
        distinct = {line.weight.as_integer_ratio(): line.weight for line in self.lines}
        return sorted(distinct.values())

    @cached_property
    def columns(self) -> Columns:
        level = {weight.as_integer_ratio(): at for at, weight in enumerate(self.weights)}
        levels = [level[line.weight.as_integer_ratio()] for line in self.lines]
        return Columns(
            order=np.array([line.order for line in self.lines], dtype=np.int64),
            product=np.array([line.product for line in self.lines], dtype=np.int64),
            quantity=np.array([line.quantity for line in self.lines], dtype=np.int64),
            pack=np.array([line.pack for line in self.lines], dtype=np.int64),
            level=np.array(levels, dtype=np.int64),
        )

    @cached_property
    def available(self) -> Wholes:
        return np.array([each.available for each in self.stock], dtype=np.int64)

    @cached_property
    def late(self) -> Wholes:
        """By order: its days late as of `today`, or 0."""
        days = [max(0, (self.today - order.due).days) if order.due else 0 for order in self.orders]
        return np.array(days, dtype=np.int64)

    @cached_property
    def line_due(self) -> Wholes:
        """By line: its earliest due date as an ordinal, or UNDATED, which is above them all."""
        days = self.background.line_due or [self.orders[line.order].due for line in self.lines]
        return np.array([day.toordinal() if day else UNDATED for day in days], np.int64)

    @cached_property
    def ship_complete(self) -> NDArray[np.bool_]:
        return np.array([order.ship_complete for order in self.orders], dtype=bool)

    @cached_property
    def step(self) -> Exact | None:
        """A number of which every shortfall is a multiple. None for the objective `ratio`."""
        lateness = [self.late_weight] if self.late.any() else []
        return common_step([*self.weights, *lateness]) if self.objective == "shortfall" else None

    def weighted(self, units: Wholes) -> Exact:
        """The sum over lines of weight times units."""
        by_weight = totals(units, self.columns.level, len(self.weights)).tolist()
        return sum(weight * count for weight, count in zip(self.weights, by_weight) if count)

    def full(self, shipped: Wholes) -> NDArray[np.bool_]:
        """By order: whether no line of it has room for another pack."""
        lines = self.columns
        room = lines.quantity - shipped >= lines.pack
        return np.bincount(lines.order[room], minlength=len(self.orders)) == 0

    def aims(self, shipped: Wholes) -> tuple[Exact, int]:
        """The weighted units short, and the late days of the orders that are not full."""
        short = self.weighted(self.columns.quantity - shipped)
        return short, int(self.late[~self.full(shipped)].sum())

    def shipped(self, plan: Any) -> Wholes:
        """By line: the units that a plan ships."""
        return plan

    def trade_off(self, plan: Any) -> tuple[Exact, int]:
        """A plan's shortfall but for its lateness, and its late days."""
        return self.aims(plan)

    def supply(self, plan: Any) -> Supply:
        return pooled_by_product(self.available, self.columns, plan)

    def check(self, plan: Any) -> Verdict:
        short, late_days = self.trade_off(plan)
        objective = short + self.late_weight * late_days
        if self.objective == "ratio":
            objective = objective / (self.weighted(self.shipped(plan)) + EPSILON)
        return Verdict(objective, tuple(self._violations(plan)))

    def _violations(self, plan: Any) -> Iterator[Violation]:
        yield from self._line_violations(plan)
        used = totals(plan, self.columns.product, len(self.stock))
        for at in np.flatnonzero(used > self.available).tolist():
            name, available, units = self.stock[at].product, self.stock[at].available, int(used[at])
            message = f"product '{name}': {units:,} shipped of the {available:,} available"
            yield Violation("available", message, units - available, {"product": name})
        yield from self._order_violations(plan)

    def _line_label(self, at: int) -> tuple[dict[str, str], str]:
        """A line as a violation's `where`, and in words."""
        line = self.lines[at]
        order, product = self.orders[line.order].name, self.stock[line.product].product
        return {"order": order, "product": product}, f"order '{order}', product '{product}'"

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

    def _order_violations(self, shipped: Wholes) -> Iterator[Violation]:
        begun = totals(shipped, self.columns.order, len(self.orders)) > 0
        for at in np.flatnonzero(self.ship_complete & begun & ~self.full(shipped)).tolist():
            name = self.orders[at].name
            message = f"order '{name}' ships only complete, and is shipped in part"
            yield Violation("ship_complete", message, None, {"order": name})

    @property
    def plan_columns(self) -> list[str]:
        return ["order", "client", "product", "ordered", "shipped", "reason"]

    def plan_rows(self, plan: Any) -> list[Record]:
        shipped = self.shipped(plan)
        why = reasons(self.stock, self.orders, self.columns, shipped, self.supply(plan))
        return [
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

    def plan_names(self) -> dict[str, list[str]]:
        return {"order": [o.name for o in self.orders], "product": [s.product for s in self.stock]}

    def read_plan(self, rows: Rows) -> Any:
        lines = np.array(self.lines_of(rows), np.int64)
        return totals(np.array(rows["shipped"], np.int64), lines, len(self.lines))

    def lines_of(self, rows: Rows) -> list[int]:
        """The line of each row of a plan."""
        orders, products = (rows.indices(*each) for each in self.plan_names().items())
        position = {(line.order, line.product): at for at, line in enumerate(self.lines)}
        pairs, faults = list(zip(orders, products)), []
        for at, pair in enumerate(pairs):
            if pair not in position:
                cause = f"order '{rows['order'][at]}' has no line for '{rows['product'][at]}'"
                faults.append(rows.fault(at, "product", cause))
        if faults:
            raise InputError(*faults)
        return [position[pair] for pair in pairs]
