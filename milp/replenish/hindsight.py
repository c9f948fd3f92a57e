"""A lower bound for a season: one LP over all its weeks, with perfect knowledge of the sales.

Amounts are in fractional boxes. Merging stores relaxes the LP further, and keeps it small for a
large season. The bounds for each store and product (`Floors`) are computed before the merge.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from instances.core.arrays import Reals, Wholes, real_totals
from instances.core.numbers import Exact
from instances.replenish.season import Season
from milp.solvers.linear import LinearProgram

MOST_CELLS = 8_000
"""Stores are merged into groups until weeks times products times groups is at most this."""


class Floors(NamedTuple):
    """Bounds, in boxes, that every valid plan obeys. Indexed by [week, store-product pair]."""

    level: Reals
    """The least position after the week's shipment."""
    lost: Reals
    """The most sales that can be lost."""
    unused: Reals
    """The least room that is left unused in the store's last box."""
    sent: Reals
    """The fewest boxes sent to each store-product pair over the whole season (no week index)."""


def season_bound(season: Season, seconds: float) -> Exact:
    """A lower bound on the season's total cost. It is valid even if the LP runs out of time."""
    week, lp = season.opening, _relaxation(season)
    lp.solve(seconds)
    bound = max(0.0, lp.safe_bound(len(season.weeks) + len(week.needs)))
    return math.ceil(Fraction(bound) / week.step) * week.step


def _floors(season: Season, start: Reals, sold: Reals) -> Floors:
    """Simulate minimal shipments, to find the lowest possible stock and the highest lost sales."""
    week, needs = season.opening, season.opening.columns
    min_ship = needs.rounded_up(np.array([need.min_ship for need in week.needs], np.int64))
    level, stock = season.demand / needs.box, start
    for t in range(len(sold)):
        level[t] = np.maximum(level[t], stock + min_ship / needs.box)
        stock = level[t] - sold[t]
        stock = stock if week.settings.backorders else np.maximum(stock, 0)
    sold_before = np.cumsum(sold, axis=0) - sold
    lost, lost_before = _most_lost(season, start, level, sold)
    error = 2.0**-50 * (len(sold) + 20) * (np.abs(start) + level.max(axis=0) + sold.sum(axis=0))
    sent = np.ceil((level - start + sold_before - lost_before).max(axis=0) - error)
    # If only whole boxes are sent and no sale is lost, the sales fix how full the last box is.
    unused = np.ceil(start - sold_before - error) - (start - sold_before) - error
    unused *= week.settings.whole_boxes & (lost_before == 0)
    sent = np.maximum(sent, len(sold) * np.ceil(min_ship / needs.box))
    return Floors(np.maximum(level - error, 0), lost + error * (lost > 0), unused.clip(0), sent)


def _most_lost(season: Season, start: Reals, level: Reals, sold: Reals) -> tuple[Reals, Reals]:
    """Upper bounds on the sales lost in each week, and in all the weeks before it.

    By week t, all of the position of week t - lead time has arrived. So a sale is lost only if the
    sales since then exceed that position.
    """
    lost, before = np.zeros_like(sold), np.zeros((len(sold) + 1, sold.shape[1]))
    if season.opening.settings.backorders:
        return lost, before[:-1]
    pairs, sold_before = np.arange(sold.shape[1]), np.cumsum(sold, axis=0) - sold
    in_transit = np.array([policy.in_transit for policy in season.policies] or 0, np.float64)
    for t in range(len(sold)):
        shipped = t - season.planner.lead_times
        since = np.maximum(shipped, 0), pairs
        arrived = np.where(shipped < 0, start, level[since])
        arrived -= in_transit / season.opening.columns.box * (t == 0)
        lacking = np.maximum(sold[t] + (sold_before[t] - sold_before[since]) - arrived, 0)
        lost[t] = np.minimum(lacking, sold[t])
        before[t + 1] = np.clip(before[since] + lacking, before[t], before[t] + lost[t])
    return lost, before[:-1]


def _groups(season: Season) -> Wholes:
    """Group the stores by similar rent, since a group is charged its members' lowest rent."""
    week = season.opening
    count = MOST_CELLS // (len(season.weeks) * max(1, len(week.products)))
    order = np.argsort([float(rent) for rent in week.rents[:-1]], kind="stable")
    return np.argsort(order) * max(1, min(count, len(order))) // max(1, len(order))


def _relaxation(season: Season) -> LinearProgram:
    """Build the LP, with a row of variables per week. A *cell* is a product in a store group."""
    week, needs, weeks = season.opening, season.opening.columns, len(season.weeks)
    group_of, products, stores = _groups(season), len(week.products), len(week.stores)
    groups = int(group_of.max(initial=-1)) + 1
    cells, cell_of = np.unique(
        group_of[needs.store] * products + needs.product, return_inverse=True
    )
    group, product = np.divmod(cells, products)
    box = np.array([each.box_size for each in week.products], np.float64)
    start = np.array([float(need.stock) for need in week.needs]) / needs.box
    sold = np.array(season.actual, np.float64).reshape(-1, weeks).T / needs.box
    incoming = np.array(season.incoming, np.float64).reshape(-1, weeks).T
    arriving = np.vstack([[each.stock for each in week.products] / box, incoming[:-1]])
    supply, floors = np.cumsum(arriving, axis=0), _floors(season, start, sold)

    def by_cell(amounts: Reals) -> Reals:
        return real_totals(amounts, cell_of, len(cells))

    def by_store(amounts: Reals) -> Reals:
        return real_totals(amounts, needs.store, stores)

    def by_group(amounts: Reals) -> Reals:
        return real_totals(amounts, group_of, groups)

    lp, inf = LinearProgram(), np.full((weeks, 1), np.inf)
    min_ship = by_cell(np.array([need.min_ship for need in week.needs]) / needs.box)
    max_ship = by_cell(needs.rounded_down(needs.max_ship) / needs.box)
    sent = lp.columns(0, min_ship, np.minimum(max_ship, supply[:, product]))
    lost = lp.columns(0, 0, by_cell(floors.lost)[:-1])
    level = lp.columns(0, by_cell(floors.level), by_cell(np.abs(start)) + supply[:, product])
    gains = np.vstack([by_cell(start), -by_cell(sold)[:-1]])
    balance = lp.rows(gains, gains)
    lp.add(balance, level)
    lp.add(balance[1:], level[:-1], -1)
    lp.add(balance, sent, -1)
    lp.add(balance[1:], lost, -1)

    fewest = by_cell(floors.sent)
    paid = lp.columns(float(week.box_cost), fewest, np.maximum(fewest, supply[-1, product]))
    enough = lp.rows(0, np.full(len(cells), np.inf))
    lp.add(enough, paid)
    lp.add(enough, sent, -1)
    for limits, size in zip(week.delivery_limits, (1, box[product])):
        most = by_group(limits.astype(np.float64))
        limited = (most < (supply[-1] * box).sum())[group]
        delivery = lp.rows(-inf, np.where(np.isin(np.arange(groups), group[limited]), most, np.inf))
        lp.add(delivery[:, group], sent, size * limited)

    capacity, rents = week.stated_capacities, np.array(week.rents, np.float64)
    rent = np.full(groups, np.inf)
    np.minimum.at(rent, group_of, rents[:-1])
    forced = by_group(np.maximum(by_store(np.ceil(floors.level)) - capacity[:-1], 0))
    excess = lp.columns(rent, forced, by_group(week.overflows[:-1].astype(np.float64)))
    held = lp.rows(-inf, by_group(capacity[:-1] - by_store(floors.unused)))
    lp.add(held[:, group], level)
    lp.add(held, excess, -1)

    left, kept = lp.columns(0, 0, supply), lp.rows(arriving, arriving)
    lp.add(kept, left)
    lp.add(kept[1:], left[:-1], -1)
    lp.add(kept[:, product], sent)
    stored = lp.rows(-inf, capacity[-1] - incoming.sum(axis=1, keepdims=True))
    lp.add(stored, left)
    lp.add(stored, lp.columns(rents[-1], np.zeros_like(inf), week.overflows[-1]), -1)
    return lp
