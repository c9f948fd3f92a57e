"""Rolling-horizon planning: adjust a week's plan by a linear program over the next weeks.

The LP starts from the plan's true box counts, and may fill a shipment's last box, or add or remove
full boxes. Such changes keep those counts exact, so the first week needs little rounding. The later
weeks are relaxed: boxes may be fractional, and demand may go unmet at a penalty.
"""

import math
import time

import numpy as np

from instances.core.arrays import Reals, Wholes, real_totals
from instances.replenish.records import Shipments, boxes_for
from instances.replenish.rules import Week
from instances.replenish.season import Outlook
from milp.solvers.linear import LinearProgram

HURDLE = 1e-3
"""The penalty for changing the plan by one box, as a share of a box's cost. It breaks ties in
favour of acting in a later week, when more is known."""
FILLING = 0.5
"""Units that fill up a partly empty box travel free. The objective rewards them with this share of
their usual shipping cost, even if no week in the horizon needs them."""
RESERVE = 5
"""In later weeks, 1 / RESERVE of each delivery limit is held in reserve for sales above the
forecast. The reserve is only kept if shipping earlier costs nothing extra."""
EPSILON = 1e-6


def looking_ahead(
    week: Week, plan: Shipments, outlook: Outlook, seconds: float
) -> Shipments | None:
    """Adjust `plan` for the weeks in `outlook`, without breaking any further rule. If time allows,
    check that the cost over the horizon does not rise. None if the LP was not solved in time."""
    deadline, program = time.monotonic() + seconds, _Program(week, plan, outlook)
    if not program.lp.solve(deadline - time.monotonic()):
        return None
    changed = program.rounded()
    if np.array_equal(changed.units, plan.units) or not program.allows(changed):
        return plan
    # Rounding may cost more than the program saved, so compare the two plans' actual costs.
    after, before = (program.price(each, deadline) for each in (changed, plan))
    return plan if before < after < math.inf else changed


class _Program:
    """The look-ahead LP. Amounts are in boxes. Arrays for later weeks have a row for each week."""

    def __init__(self, week: Week, plan: Shipments, outlook: Outlook) -> None:
        self._week, self._units, self._outlook = week, plan.units, outlook
        self.lp, self._tally = LinearProgram(), week.tally(plan)
        needs, units = week.columns, plan.units
        self._left = np.array([each.stock for each in week.products]) - self._tally.sent
        most = np.minimum(needs.max_ship, week.delivery_limits[1][needs.store])
        self._most = needs.rounded_down(np.minimum(most, units + self._left[needs.product]))
        self._unfilled = np.minimum(-units % needs.box, self._most - units)
        """For each shipment, the extra units that would fill its last box."""
        self._rents, self._box_cost = np.array(week.rents, np.float64), float(week.box_cost)
        self._box_price = self._box_cost or 1e-2 * self._rents.max() or 1.0
        self._add_first_week()
        self._add_later_weeks()

    def _add_first_week(self) -> None:
        week, lp, tally, units = self._week, self.lp, self._tally, self._units
        needs, unfilled, hurdle = week.columns, self._unfilled, HURDLE * self._box_price
        saving = FILLING * self._box_cost * unfilled / needs.box
        self._changes = (
            lp.columns(hurdle - saving, 0, unfilled > 0),
            lp.columns(hurdle + self._box_cost, 0, (self._most - units - unfilled) / needs.box),
            lp.columns(hurdle - self._box_cost, 0, np.maximum(units - needs.least, 0) // needs.box),
        )
        """Three LP variables per shipment: fill its last box, add boxes, and remove boxes."""
        max_boxes, max_units = week.delivery_limits
        self._add_changes(lp.rows(-np.inf, max_boxes - tally.boxes)[needs.store], 0, 1)
        delivered = lp.rows(-np.inf, max_units - tally.units)
        self._add_changes(delivered[needs.store], unfilled, needs.box)
        self._add_changes(lp.rows(-np.inf, self._left)[needs.product], unfilled, needs.box)
        self._most_excess = np.maximum(week.overflows, tally.excess)
        self._excess = lp.columns(self._rents, 0, self._most_excess)
        held = lp.rows(-np.inf, week.capacities - tally.held)
        lp.add(held, self._excess, -1)
        opened = needs.boxes_held(units + unfilled) - needs.boxes_held(units)
        self._add_changes(held[needs.store], opened, 1)
        self._add_changes(held[-1], 0, -1)

    def _add_changes(
        self, rows: Wholes, per_fill: Wholes | Reals | int, per_box: Wholes | int
    ) -> None:
        for columns, coefficient in zip(self._changes, (per_fill, per_box, -per_box)):
            self.lp.add(rows, columns, coefficient)

    def _add_later_weeks(self) -> None:
        week, lp, needs, fill = self._week, self.lp, self._week.columns, self._changes[0]
        due, incoming = self._due(self._units), self._outlook.incoming
        zeros, unlimited = np.zeros_like(due), np.full((len(due), 1), np.inf)
        # Penalties in the fallback plan's order of priority: units short, overflow, then cost.
        overflow_price = 10 * len(due) * (self._rents.max() + self._box_price)
        shortage_price = 10 * len(due) * overflow_price
        most = needs.rounded_down(needs.max_ship)
        least = np.minimum(needs.rounded_up(np.array([n.min_ship for n in week.needs])), most)
        sent = np.array(
            [
                lp.columns(self._box_cost - shortage_price, zeros, least / needs.box),
                lp.columns(self._box_cost, zeros, (most - least) / needs.box),
            ]
        )
        for limits, size in zip(week.delivery_limits, (np.ones_like(needs.box), needs.box)):
            reserve = limits // RESERVE
            delivery = lp.rows(-unlimited, limits - reserve)
            lp.add(delivery[:, needs.store], sent, size)
            price = 3 * HURDLE * self._box_price / size.mean()
            lp.add(delivery, lp.columns(price, np.zeros(delivery.shape), reserve), -1)

        # `lead` holds how far each store-product pair is ahead of, or behind, its boxes due.
        lead = np.array([lp.columns(price, zeros, np.inf) for price in (0, shortage_price)])
        sign = np.array([1, -1])[:, None, None]
        spared = due - self._due(self._units + self._unfilled)
        balance = lp.rows(*[-np.diff(due, axis=0, prepend=0)] * 2)
        lp.add(balance, lead, sign)
        lp.add(balance[1:], lead[:, :-1], -sign)
        lp.add(balance, sent, -1)
        lp.add(balance, fill, -np.diff(spared, axis=0, prepend=0))
        self._add_changes(balance[0], 0, -1)

        box = np.array([each.box_size for each in week.products])
        now = self._left / box + [each.incoming_boxes for each in week.products]
        arriving = np.vstack([now, incoming[:-1]])
        left, kept = lp.columns(0, 0 * arriving, np.inf), lp.rows(arriving, arriving)
        lp.add(kept, left)
        lp.add(kept[1:], left[:-1], -1)
        lp.add(kept[:, needs.product], sent)
        self._add_changes(kept[0, needs.product], self._unfilled / needs.box, 1)

        level = self._unsold(self._units) / needs.box
        level = due + (np.ceil(level - EPSILON) if week.settings.whole_boxes else level)
        taken = [real_totals(level, needs.store, len(week.stores)), incoming.sum(axis=1)]
        held = lp.rows(-np.inf, week.stated_capacities - np.column_stack(taken))
        lp.add(held[:, needs.store], lead, sign)
        lp.add(held[:, needs.store], fill, self._unfilled / needs.box - spared)
        lp.add(held[:, -1:], left)
        for price, limit in ((0, week.overflows), (overflow_price, np.inf)):
            lp.add(held, lp.columns(self._rents + price, np.zeros(held.shape), limit), -1)

    def _unsold(self, units: Wholes) -> Reals:
        """The stores' stock at the start of each later week, if nothing is sent after `units`."""
        week, sales = self._week, self._outlook.sales
        left = np.array([float(need.stock) for need in week.needs]) + units - sales[0]
        left = left if week.settings.backorders else np.maximum(left, 0)
        return left - np.cumsum(sales, axis=0) + sales[0]

    def _due(self, units: Wholes) -> Reals:
        """The cumulative boxes that each store-product pair must still receive by each later week.

        A surplus gives a negative value. A partly filled box takes a whole box's place in a
        delivery, so values are rounded up, unless the rounding could break a limit on units.
        """
        week, needs = self._week, self._week.columns
        due = np.ceil(self._outlook.demand - self._unsold(units) - EPSILON)
        whole, weeks = np.ceil(due / needs.box) * needs.box, np.arange(1.0, len(due) + 1)[:, None]
        by_store = real_totals(whole.clip(0), needs.store, len(week.stores))
        fits = (by_store <= weeks * week.delivery_limits[1])[:, needs.store]
        fits &= whole <= weeks * needs.max_ship
        return np.where(fits | week.settings.whole_boxes, whole, due) / needs.box

    def rounded(self) -> Shipments:
        """Round the LP solution down to a plan. Then round shipments up, largest fraction first,
        wherever the limits allow it and the store rents no more than in the LP solution."""
        week, needs, values = self._week, self._week.columns, self.lp.values
        fill, more, fewer = (values[columns] for columns in self._changes)
        wanted = self._units + fill * self._unfilled + (more - fewer) * needs.box
        filled, boxes = fill > 1 - EPSILON, np.floor(more - fewer + EPSILON).astype(np.int64)
        units = self._units + filled * self._unfilled + boxes * needs.box
        tally, lacking = week.tally(Shipments(units)), (wanted - units) / needs.box
        boxes_left, units_left = week.delivery_limits - [tally.boxes, tally.units]
        stock_left = self._left + self._tally.sent - tally.sent
        room = week.capacities - tally.held + np.ceil(values[self._excess] - EPSILON)
        for at in np.argsort(-lacking, kind="stable")[: np.count_nonzero(lacking > EPSILON)]:
            store, product, box, x = needs.store[at], needs.product[at], needs.box[at], units[at]
            top = min(boxes_for(math.ceil(wanted[at] - EPSILON), box), boxes_for(x, box) + 1)
            top = min(top, boxes_for(x, box) + boxes_left[store]) * box
            top = min(top, self._most[at], x + units_left[store], x + stock_left[product])
            top -= top % needs.multiple[at]
            before, after = (boxes_for(max(0, needs.stock[at] + n), box) for n in (x, top))
            if top > x and after - before <= room[store]:
                units[at], room[store] = top, room[store] - after + before
                boxes_left[store] -= boxes_for(top, box) - boxes_for(x, box)
                units_left[store] -= top - x
                stock_left[product] -= top - x
        return Shipments(units)

    def allows(self, plan: Shipments) -> bool:
        """Whether each violation in `plan` is at most as large as in the week's original plan."""
        week, tally = self._week, self._week.tally(plan)
        return bool(
            (plan.units >= np.minimum(self._units, week.columns.need)).all()
            and (tally.excess <= self._most_excess).all()
            and not any(week.broken_limits(plan, tally))
        )

    def price(self, plan: Shipments, deadline: float) -> float:
        """The plan's true cost plus the LP's cost of the later weeks. Infinite if the LP fails."""
        box, change = self._week.columns.box, plan.units - self._units
        fill = (change % box != 0) & (self._unfilled > 0)
        boxes = (change - fill * self._unfilled) / box
        for columns, value in zip(self._changes, (1.0 * fill, boxes.clip(0), (-boxes).clip(0))):
            self.lp.limit(columns, value, value)
        self.lp.limit(self._excess, 0 * self._rents, self._rents + np.inf)
        if not self.lp.solve(deadline - time.monotonic()):
            return math.inf
        estimate = self._rents @ self.lp.values[self._excess] + self._box_cost * boxes.sum()
        return self.lp.objective - estimate + float(self._week.check(plan).objective)
