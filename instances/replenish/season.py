"""A sequence of weeks, each of which starts from the stock that the previous one left."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from instances.core.arrays import Reals
from instances.core.fingerprints import UNPRINTED
from instances.core.numbers import Exact
from instances.limits.records import Limits
from instances.replenish.calendar import Calendar
from instances.replenish.records import Shipments
from instances.replenish.rules import Week

ByWeek = Sequence[Sequence[Exact]]


class Outlook(NamedTuple):
    """The forecast for the weeks after the current one. Each array has a row per later week."""

    sales: Reals
    """The expected sales of each store-product pair, one week before the row's week."""
    demand: Reals
    incoming: Reals
    """The boxes of each product that arrive at the warehouse."""


@dataclass(frozen=True, repr=False)
class Season:
    opening: Week
    """The instance that holds the opening stock. Its demand and incoming boxes are ignored."""
    weeks: range
    actual: ByWeek
    expected: ByWeek
    """Actual and expected sales in units, indexed by [store-product pair][week]."""
    incoming: Sequence[Sequence[int]]
    """Boxes that arrive at the warehouse, indexed by [product][week]."""
    cover_weeks: int
    filled: int
    """The number of missing weekly sales figures that were filled in from neighbouring weeks."""
    calendar: Calendar = field(default=Calendar(), metadata=UNPRINTED)
    look_ahead: int = 1
    """How many weeks are planned together."""
    limits: Limits | None = None
    """A planner's limits, which hold in each week."""

    model: ClassVar[str] = "replenish"

    def __repr__(self) -> str:
        return f"{repr(self.opening)[:-1]}, weeks={self.calendar.span(self.weeks)}>"

    @cached_property
    def _demands(self) -> list[list[int]]:
        """The expected sales over the next `cover_weeks`, indexed by [week][store-product pair]."""
        return [
            [math.ceil(sum(expected[t : t + self.cover_weeks])) for expected in self.expected]
            for t in range(len(self.weeks))
        ]

    @cached_property
    def demand(self) -> Reals:
        return np.array(self._demands, np.float64)

    def outlook(self, number: int) -> Outlook | None:
        """The forecast for the later weeks planned together with week `number`, or None."""
        t = self.weeks.index(number)
        end = min(t + self.look_ahead, len(self.weeks))
        if end == t + 1:
            return None
        sales = np.array([each[t : end - 1] for each in self.expected], np.float64)
        incoming = np.array([each[t + 1 : end] for each in self.incoming], np.float64)
        return Outlook(sales.T, self.demand[t + 1 : end], incoming.T)

    def week(self, number: int, stock: Week) -> Week:
        """Build the instance for week `number`, with the opening stock of the instance `stock`."""
        t = self.weeks.index(number)
        needs = (need._replace(demand=units) for need, units in zip(stock.needs, self._demands[t]))
        products = (
            product._replace(incoming_boxes=boxes[t])
            for product, boxes in zip(stock.products, self.incoming)
        )
        return Week(tuple(products), stock.stores, tuple(needs), stock.settings)

    def after(self, number: int, week: Week, plan: Shipments) -> tuple[Week, Exact]:
        """Apply a week's deliveries and actual sales (the paper's equations 13 and 14). Returns the
        new stock, and the unmet units: the lost sales or, under `backorders`, all that is owed."""
        t = self.weeks.index(number)
        left = [
            need.stock + units - actual[t]
            for need, units, actual in zip(week.needs, plan.units.tolist(), self.actual)
        ]
        carried = left if week.settings.backorders else [max(0, units) for units in left]
        needs = (need._replace(stock=units) for need, units in zip(week.needs, carried))
        products = (
            each._replace(stock=max(0, each.stock - sent) + each.incoming_boxes * each.box_size)
            for each, sent in zip(week.products, week.tally(plan).sent.tolist())
        )
        stock = Week(tuple(products), week.stores, tuple(needs), week.settings)
        return stock, -sum(units for units in left if units < 0)
