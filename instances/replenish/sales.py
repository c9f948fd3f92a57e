"""Build a season from its sales: fill gaps, and choose the forecast for each week."""

import dataclasses
import itertools
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from instances.core.arrays import Wholes
from instances.core.errors import Fault, InputError, counted, warn
from instances.core.numbers import Exact
from instances.core.schema import Rows
from instances.reading.contents import is_blank
from instances.replenish.calendar import Calendar
from instances.replenish.forecast import YEAR, Grid, Mask, Sales, is_known
from instances.replenish.policy import Planner, Policy
from instances.replenish.records import Need
from instances.replenish.rules import Week
from instances.replenish.season import Present, Season

MOST_CELLS = 20_000_000
"""A limit on the number of weeks times the number of store-product pairs."""

Known = dict[int, Exact]
"""Units by running week, for the weeks that have a value."""


def build_season(
    listed: Week,
    policies: Sequence[Policy],
    tables: Mapping[str, Rows],
    settings: Mapping[str, Any],
) -> Season:
    """`listed` holds the table of needs, and `policies` has an entry for each of them."""
    rows = tables["sales"]
    if not len(rows):
        raise InputError(Fault("has no rows", rows.source))
    calendar = Calendar.of(rows)
    rows = calendar.numbered(rows)
    span = range(min(rows["week"]), max(rows["week"]) + 1)
    if 190_000 < span[0] < 300_000 and span[0] // 100 != span[-1] // 100:
        cause = f"{span[0]} looks like a year and a week; write weeks as 2026-W03"
        raise InputError(Fault(cause, rows.source, column="week"))
    opening, is_listed, sold, given = _by_pair(listed, rows, span, calendar)
    own, level = iter(policies), settings["service_level"]
    policies = tuple(next(own) if each else Policy(safety_stock=0) for each in is_listed)
    if level is None and all(p == Policy() for p in itertools.compress(policies, is_listed)):
        policies = ()
    _warn_of_long_lead_times(tables["stores"], len(span))

    has_sold, has_given = is_known(sold), is_known(given)
    weeks = range(_first_week(span, has_given, settings["first_week"], rows, calendar), span.stop)
    # The week after the last actual sale, counted from the first of the data.
    today = int(np.flatnonzero(has_sold.any(axis=0)).max(initial=-1)) + 1
    has_rows = (has_sold | has_given).any(axis=1)
    gaps = ~has_sold[has_rows]
    if past := np.count_nonzero(gaps[:, :today]):
        cause = f"{past:,} missing weeks of sales were filled from their neighbours"
        warn(Fault(cause, rows.source))
    if silent := np.count_nonzero(~has_rows):
        warn(Fault(f"has no rows for {silent:,} of the needs, which so sell nothing", rows.source))
    actual = _without_gaps(np.where(has_sold.any(axis=1, keepdims=True), sold, given))
    year_old = actual * (1 + settings["growth"]) if settings["growth"] else actual
    history = _for_the_season(sold, given, year_old)
    expected = history.expected[:, -len(weeks) :]

    cover, backorders = settings["cover_weeks"], opening.settings.backorders
    # A forecast taken from the season's own sales must not be seen before those sales happen.
    from_own_sales = history.year_old[has_sold.any(axis=1), -len(weeks) :][:, YEAR:].any()
    covered = cover + max((policy.lead_time for policy in policies), default=0)
    in_sight = max(1, YEAR - covered + 1) if from_own_sales else len(weeks)
    incoming = calendar.numbered(tables["incoming"])
    products = incoming.indices("product", [product.name for product in opening.products])
    boxes = dict(zip(zip(products, incoming["week"]), incoming["boxes"]))
    planner = Planner(_for_today(sold, given, year_old, today), policies, cover, level, backorders)
    now = span[0] + today
    if late := [at for at, week in enumerate(incoming["week"]) if week > max(now, span[-1])]:
        warn(_after_the_sales(incoming, late[0], calendar.name(span[-1])))
    due = [boxes.get((at, now), each.incoming_boxes) for at, each in enumerate(opening.products)]
    season = Season(
        opening,
        weeks,
        tuple(map(tuple, actual[:, -len(weeks) :].tolist())),
        tuple(map(tuple, expected.tolist())),
        tuple(tuple(boxes.get((p, week), 0) for week in weeks) for p in range(len(due))),
        cover,
        int(np.count_nonzero(gaps)),
        calendar,
        min(settings["look_ahead"], in_sight),
        policies=policies,
        service_level=level,
        history=history if policies or not is_known(expected).all() else None,
        present=_present(planner, today, opening, is_listed, due, calendar.name(now)),
    )
    return dataclasses.replace(season, caveats=_caveats(season, now, incoming, rows.source))


def fill_gaps(known: Known, weeks: range) -> list[Exact]:
    """A value for each week: interpolated linearly in gaps, and the nearest value at the ends."""
    known_weeks = sorted(known)
    values = [known[known_weeks[0]]] * (known_weeks[0] - weeks[0] + 1)
    for before, after in itertools.pairwise(known_weeks):
        if after > before + 1:
            slope = Fraction(known[after] - known[before], after - before)
            values += [known[before] + slope * step for step in range(1, after - before)]
        values.append(known[after])
    return values + values[-1:] * (weeks[-1] - known_weeks[-1])


def _known(row: Grid) -> Known:
    return {week: units for week, units in enumerate(row.tolist()) if units is not None}


def _without_gaps(grid: Grid) -> Grid:
    """Fill each row's gaps, in place. An empty row becomes zeros."""
    for at in np.flatnonzero(~is_known(grid).all(axis=1)):
        grid[at] = fill_gaps(_known(grid[at]) or {0: 0}, range(grid.shape[1]))
    return grid


def _between_the_ends(known: Mask) -> Mask:
    """Whether each cell lies from its row's first known cell to its last."""
    after, before = (np.logical_or.accumulate(each, axis=1) for each in (known, known[:, ::-1]))
    between: Mask = after & before[:, ::-1]
    return between


def _for_the_season(sold: Grid, given: Grid, year_old: Grid) -> Sales:
    """The planner's forecast, or else the sale of a year before. In the first year, a gap in the
    planner's forecast is filled like one in the sales, and other weeks get the smoothed mean."""
    has_sold, has_given = is_known(sold), is_known(given)
    expected, from_last_year = given.copy(), ~has_given
    from_last_year[:, :YEAR] = False
    expected[:, YEAR:] = np.where(has_given[:, YEAR:], given[:, YEAR:], year_old[:, :-YEAR])
    sells, forecast = has_sold.any(axis=1), has_given.any(axis=1)
    smoothed = has_sold & (has_sold.cumsum(axis=1) > 1) & ~_between_the_ends(has_given)
    smoothed &= ~from_last_year
    expected[forecast | ~sells] = _without_gaps(expected[forecast | ~sells])
    expected[smoothed] = None
    return Sales(sold, expected, from_last_year)


def _for_today(sold: Grid, given: Grid, year_old: Grid, today: int) -> Sales:
    """As for the season, but for a year from `today`, and with no year-old sale from before a
    product's first in a store, or after its last."""
    pairs, weeks = sold.shape
    actual, expected = np.full((2, pairs, max(weeks, today + YEAR)), None, object)
    actual[:, :weeks], expected[:, :weeks] = sold, given
    from_last_year = np.zeros(expected.shape, bool)
    from_last_year[:, YEAR : YEAR + today] = _between_the_ends(is_known(sold))[:, :today]
    from_last_year &= ~is_known(expected)
    expected[from_last_year] = year_old[:, :today][from_last_year[:, YEAR : YEAR + today]]
    return Sales(actual, expected, from_last_year)


def _present(
    planner: Planner, today: int, opening: Week, is_listed: Mask, incoming: list[int], name: str
) -> Present:
    """The week after the last actual sale. A pair that the needs lack has no demand in it."""
    week = planner.week(today, opening, incoming)
    needs = (n if listed else n._replace(demand=0) for n, listed in zip(week.needs, is_listed))
    notes = f"This is what to send in week {name}, the first with no actual sale.", *planner.notes
    week = dataclasses.replace(week, needs=tuple(needs), notes=notes)
    smoothed = planner.forecast(today, today).smoothed & is_listed
    smoothed &= is_known(planner.sales.actual).any(axis=1)
    return Present(week, int(np.count_nonzero(smoothed)))


def _by_pair(
    listed: Week, rows: Rows, span: range, calendar: Calendar
) -> tuple[Week, Mask, Grid, Grid]:
    """The opening week, whether the table of needs lists each of its pairs, and their actual and
    expected sales. A pair that has sales but is not listed gets a need with max_ship 0."""
    count = len(listed.products)
    codes = np.array(rows.indices("store", [store.name for store in listed.stores])) * count
    codes += rows.indices("product", [product.name for product in listed.products])
    amounts = [np.array(rows[column], object) for column in ("actual", "expected")]
    filled = is_known(amounts[0]) | is_known(amounts[1])
    own: Wholes = np.array([need.store * count + need.product for need in listed.needs], np.int64)
    pairs, opening = np.union1d(own, codes[filled]), listed
    if unlisted := np.setdiff1d(pairs, own).tolist():
        cause = f"has {len(unlisted):,} pairs that the needs lack; they get nothing"
        warn(Fault(cause, rows.source))
        needs = [*listed.needs, *(Need(at // count, at % count, 0, 0, 0, 0) for at in unlisted)]
        opening = dataclasses.replace(listed, needs=tuple(sorted(needs)))
    if len(span) * len(pairs) > MOST_CELLS or len(span) > 100 * YEAR:
        cause = f"runs from {calendar.span(span)}; weeks must follow each other, with few gaps"
        raise InputError(Fault(cause, rows.source, column="week"))
    cells = np.searchsorted(pairs, codes[filled]), np.array(rows["week"])[filled] - span[0]
    sold, given = (np.full((len(pairs), len(span)), None, object) for _ in amounts)
    sold[cells], given[cells] = (each[filled] for each in amounts)
    return opening, np.isin(pairs, own), sold, given


def _first_week(
    span: range, has_given: Mask, chosen: str | None, sales: Rows, calendar: Calendar
) -> int:
    """By default the first week with an expectation, or else the first with a sale before it."""
    if chosen is None or is_blank(chosen):
        expecting = [*(span[at] for at in np.flatnonzero(has_given.any(0))), *span[YEAR : YEAR + 1]]
        return min(expecting, default=span[:2][-1])
    try:
        if (first := calendar.number_of_text(chosen)) not in span:
            raise ValueError(f"{chosen} is outside the sales, which run from {calendar.span(span)}")
    except ValueError as wrong:
        raise InputError(Fault(str(wrong), "setting 'first_week'")) from None
    return first


def _warn_of_long_lead_times(stores: Rows, weeks: int) -> None:
    if long := [at for at, lead_time in enumerate(stores["lead_time"]) if lead_time > weeks]:
        more = f", as in {counted(len(long) - 1, 'more row')}" if len(long) > 1 else ""
        cause = f"is longer than the {counted(weeks, 'week')} of sales{more}; is it in days?"
        warn(stores.fault(long[0], "lead_time", f"{stores['lead_time'][long[0]]} weeks {cause}"))


def _after_the_sales(incoming: Rows, at: int, last: str) -> Fault:
    return incoming.fault(at, "week", f"is ignored, as the sales end with week {last}")


def _caveats(season: Season, now: int, incoming: Rows, source: str) -> tuple[str, ...]:
    """What the season ignores or makes up, though the present week, `now`, does not."""
    found, name, last = list[Fault](), season.calendar.name, season.weeks[-1]
    if now <= last:
        cause = f"has no actual sales from week {name(now)} on, so those weeks were filled"
        found.append(Fault(cause, source))
    if any(product.incoming_boxes for product in season.opening.products):
        cause = "the products' incoming_boxes are ignored, as a season takes them from 'incoming'"
        found.append(Fault(cause))
    if now > last and now in incoming["week"]:
        found.append(_after_the_sales(incoming, list(incoming["week"]).index(now), name(last)))
    return tuple(map(str, found))
