"""The inventory policy, which turns a forecast into the position that each need must reach."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from instances.core.arrays import Reals, Wholes
from instances.core.numbers import Exact
from instances.replenish.forecast import Forecast, Sales
from instances.replenish.records import Need, Target
from instances.replenish.rules import Week

NO_END = 10**6
"""A week beyond any data."""


class Policy(NamedTuple):
    """The terms of one store-product pair."""

    lead_time: int = 0
    in_transit: Exact = 0
    safety_stock: Exact | None = None
    """None leaves it to the service level, if there is one."""
    reorder_point: Exact | None = None
    order_up_to: Exact | None = None

    def target(self, position: Exact, forecast: Exact, safety_stock: Exact) -> Target:
        reorder = self.reorder_point is not None and position <= self.reorder_point
        return Target(forecast, safety_stock, (self.order_up_to or 0) if reorder else 0)


def with_targets(
    needs: Sequence[Need],
    policies: Sequence[Policy],
    forecasts: Iterable[Exact],
    safety_stocks: Iterable[Exact],
) -> tuple[tuple[Need, ...], tuple[Target, ...]]:
    """The needs with the demand that their policies ask for, and what that is made of. Both
    `policies` and the result's targets are empty if no need has a policy."""
    if not policies:
        return tuple(need._replace(demand=units) for need, units in zip(needs, forecasts)), ()
    positions = (need.stock for need in needs)
    targets = tuple(map(Policy.target, policies, positions, forecasts, safety_stocks))
    return tuple(need._replace(demand=t.level) for need, t in zip(needs, targets)), targets


@dataclass(frozen=True)
class Planner:
    """Works out the demand of a week from the sales before it."""

    sales: Sales
    policies: Sequence[Policy]
    cover_weeks: int
    service_level: Exact | None
    backorders: bool
    end: int = NO_END
    """The week at which forecasts stop."""

    @cached_property
    def lead_times(self) -> Wholes:
        given = [policy.lead_time for policy in self.policies]
        return np.array(given or [0] * len(self.sales.expected), np.int64)

    @property
    def notes(self) -> list[str]:
        if self.service_level is None or self.cover_weeks == 1:
            return []
        note = (
            f"With cover_weeks = {self.cover_weeks}, stores hold more than the service level asks"
        )
        return [f"{note} for. To hold only that, set cover_weeks=1."]

    def forecast(self, today: int, week: int) -> Forecast:
        """The sales that the demand of `week` covers, as seen in week `today`."""
        weeks = self.lead_times + min(self.cover_weeks, NO_END)
        return self.sales.forecast(today, week, np.minimum(weeks, self.end - week))

    def safety_stocks(self, today: int) -> list[Exact]:
        """Each need's own safety stock, or else the one that the service level asks for."""
        computed = [0] * len(self.policies)
        if self.service_level is not None:
            weeks = np.minimum(self.lead_times + 1, self.end - today)
            computed = self.sales.safety_stocks(today, weeks, self.service_level, self.backorders)
        given = (policy.safety_stock for policy in self.policies)
        return [units if own is None else own for own, units in zip(given, computed)]

    def least_demand(self, today: int, weeks: Iterable[int]) -> Reals:
        """A row for each of `weeks`, as seen in week `today`: the position that each need must
        reach whatever its stock. No position ends below its reorder point."""
        demand = np.array([self.forecast(today, t).rounded_up() for t in weeks], np.float64)
        if self.policies:
            points = np.array([policy.reorder_point or 0 for policy in self.policies], np.float64)
            demand = np.maximum(demand + np.array(self.safety_stocks(today), np.float64), points)
        return demand

    def week(self, today: int, stock: Week, incoming: Iterable[int]) -> Week:
        """The week `today`, with the stock of the instance `stock`, and these incoming boxes."""
        forecasts, safety = self.forecast(today, today).rounded_up(), self.safety_stocks(today)
        needs, targets = with_targets(stock.needs, self.policies, forecasts, safety)
        products = (p._replace(incoming_boxes=n) for p, n in zip(stock.products, incoming))
        return Week(tuple(products), stock.stores, needs, stock.settings, targets)
