"""A sequence of weeks, each of which starts from the stock that the previous one left."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from instances.core.arrays import Reals
from instances.core.fingerprints import UNPRINTED
from instances.core.numbers import Exact
from instances.limits.records import Limits
from instances.replenish.calendar import Calendar
from instances.replenish.forecast import Sales
from instances.replenish.policy import Planner, Policy
from instances.replenish.records import Shipments
from instances.replenish.rules import Week
from instances.replenish.shelves import Closing

ByWeek = Sequence[Sequence[Exact]]


class Outlook(NamedTuple):
    """The forecast for the weeks after the current one. Each array has a row per later week."""

    sales: Reals
    """The expected sales of each store-product pair, one week before the row's week."""
    demand: Reals
    incoming: Reals
    """The boxes of each product that arrive at the warehouse."""


class Present(NamedTuple):
    """The week after the last actual sale, which is the one that `solve` plans."""

    week: Week
    smoothed: int
    """The number of needs whose forecast uses the smoothed mean."""


@dataclass(frozen=True, repr=False)
class Season:
    opening: Week
    """The instance that holds the opening positions. Its demand and incoming boxes are ignored."""
    weeks: range
    actual: ByWeek
    expected: Sequence[Sequence[Exact | None]]
    """Actual and expected sales in units, indexed by [store-product pair][week]. An expectation of
    None stands for the smoothed mean."""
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
    policies: Sequence[Policy] = ()
    """By store-product pair. Empty if all are the default, and there is no service level."""
    service_level: Exact | None = None
    history: Sales | None = None
    """The sales from the start of the data. None if `expected` is all that the plans depend on."""
    present: Present | None = field(default=None, metadata=UNPRINTED)
    caveats: Sequence[str] = field(default=(), metadata=UNPRINTED)
    """Warnings about the input that apply to the season, and not to the present week."""

    model: ClassVar[str] = "replenish"
    maximise: ClassVar[bool] = False

    def __repr__(self) -> str:
        return f"{repr(self.opening)[:-1]}, weeks={self.calendar.span(self.weeks)}>"

    @cached_property
    def planner(self) -> Planner:
        sales = self.history
        if sales is None:
            shape = len(self.actual), len(self.weeks)
            grids = (np.array(each, object).reshape(shape) for each in (self.actual, self.expected))
            sales = Sales(next(grids), next(grids), np.zeros(shape, bool))
        terms = self.cover_weeks, self.service_level, self.opening.settings.backorders
        return Planner(sales, self.policies, *terms, end=sales.expected.shape[1])

    def _column(self, number: int) -> int:
        """Where the week `number` is in the planner's sales, which end with the season."""
        return self.planner.end - (self.weeks.stop - number)

    @cached_property
    def demand(self) -> Reals:
        """The position that each need must reach whatever its stock, indexed by [week, pair]."""
        columns = map(self._column, self.weeks)
        return np.vstack([self.planner.least_demand(t, [t]) for t in columns])

    @property
    def smoothed(self) -> int:
        """The number of needs whose forecast is the smoothed mean in some week."""
        return sum(None in expected for expected in self.expected) if self.history else 0

    def outlook(self, number: int) -> Outlook | None:
        """The forecast for the later weeks planned together with week `number`, or None."""
        t, today, planner = self.weeks.index(number), self._column(number), self.planner
        later = range(today + 1, min(today + self.look_ahead, planner.end))
        if not later:
            return None
        one = np.ones(len(self.actual), np.int64)
        sales = [planner.sales.forecast(today, week - 1, one).units for week in later]
        incoming = np.array([each[t + 1 :][: len(later)] for each in self.incoming], np.float64)
        return Outlook(np.array(sales, np.float64), planner.least_demand(today, later), incoming.T)

    def week(self, number: int, stock: Week) -> Week:
        """Build the instance for week `number`, with the opening stock of the instance `stock`."""
        incoming = (boxes[self.weeks.index(number)] for boxes in self.incoming)
        return self.planner.week(self._column(number), stock, incoming)

    @property
    def start(self) -> Closing:
        """The state before the first week. What is in transit can be sold from the second."""
        second, policies = self.weeks[0] + 1, enumerate(self.policies)
        return Closing(
            self.opening, [(second, at, p.in_transit) for at, p in policies if p.in_transit]
        )

    def after(self, number: int, before: Closing, week: Week, plan: Shipments) -> Closing:
        """Apply a week's shipments and actual sales (the paper's equations 13 and 14). Only what
        has arrived can be sold."""
        t, units = self.weeks.index(number), plan.units.tolist()
        shipped = (
            (number + policy.lead_time, at, sent)
            for at, (policy, sent) in enumerate(zip(self.policies, units))
            if sent
        )
        in_transit = [each for each in (*before.in_transit, *shipped) if each[0] > number]
        sales = [actual[t] for actual in self.actual]
        positions = [need.stock + n - sold for need, n, sold in zip(week.needs, units, sales)]
        on_hand = list(positions)
        for _, at, sent in in_transit:
            on_hand[at] -= sent
        if not week.settings.backorders:  # a lost sale takes nothing from the position
            positions = [p - left if left < 0 else p for p, left in zip(positions, on_hand)]
        needs = (need._replace(stock=position) for need, position in zip(week.needs, positions))
        products = (
            each._replace(stock=max(0, each.stock - sent) + each.incoming_boxes * each.box_size)
            for each, sent in zip(week.products, week.tally(plan).sent.tolist())
        )
        stock = replace(week, products=tuple(products), needs=tuple(needs), targets=())
        return Closing(stock, in_transit, sales, on_hand)
