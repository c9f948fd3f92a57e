"""A sequence of weeks, each of which starts from the stock that the previous one left."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import ClassVar

from instances.fingerprints import UNPRINTED
from instances.numbers import Exact
from instances.replenish.calendar import Calendar
from instances.replenish.rules import Shipments, Week

ByWeek = Sequence[Sequence[Exact]]


@dataclass(frozen=True, repr=False)
class Season:
    opening: Week
    """The stock at the start. Its demand and incoming boxes play no part."""
    weeks: range
    actual: ByWeek
    expected: ByWeek
    """Actual and expected sales, by need, then week."""
    incoming: Sequence[Sequence[int]]
    """Boxes that arrive at the warehouse, by product, then week."""
    cover_weeks: int
    filled: int
    """How many weeks of sales, over all needs, were missing and filled from their neighbours."""
    calendar: Calendar = field(default=Calendar(), metadata=UNPRINTED)

    model: ClassVar[str] = "replenish"

    def __repr__(self) -> str:
        return f"{repr(self.opening)[:-1]}, weeks={self.calendar.span(self.weeks)}>"

    def week(self, number: int, stock: Week) -> Week:
        """The instance for week `number`: the stock of `stock`, with that week's demand and
        incoming boxes."""
        t = self.weeks.index(number)
        needs = (
            need._replace(demand=math.ceil(sum(expected[t : t + self.cover_weeks])))
            for need, expected in zip(stock.needs, self.expected)
        )
        products = (
            product._replace(incoming_boxes=boxes[t])
            for product, boxes in zip(stock.products, self.incoming)
        )
        return Week(tuple(products), stock.stores, tuple(needs), stock.settings)

    def after(self, number: int, week: Week, plan: Shipments) -> tuple[Week, Exact]:
        """The stock once that week's sales and deliveries are in, and the sales that were lost.

        This is the paper's equations 13 and 14, with the actual sales.
        """
        t = self.weeks.index(number)
        left = [
            need.stock + units - actual[t]
            for need, units, actual in zip(week.needs, plan.units.tolist(), self.actual)
        ]
        needs = (need._replace(stock=max(0, units)) for need, units in zip(week.needs, left))
        products = (
            each._replace(stock=max(0, each.stock - sent) + each.incoming_boxes * each.box_size)
            for each, sent in zip(week.products, week.tally(plan).sent.tolist())
        )
        stock = Week(tuple(products), week.stores, tuple(needs), week.settings)
        return stock, -sum(units for units in left if units < 0)
