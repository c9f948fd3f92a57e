"""Build a season from its sales: fill gaps, and take missing forecasts from the year before."""

import dataclasses
import itertools
from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from instances.core.errors import Fault, InputError, warn
from instances.core.numbers import Exact
from instances.core.schema import Rows
from instances.reading.contents import is_blank
from instances.replenish.calendar import Calendar
from instances.replenish.records import Need
from instances.replenish.rules import Week
from instances.replenish.season import Season

YEAR = 52
MOST_CELLS = 20_000_000
"""A limit on the number of weeks times the number of store-product pairs."""

Known = dict[int, Exact]
"""Units by running week, for the weeks that have a value."""


def build_season(opening: Week, tables: Mapping[str, Rows], settings: Mapping[str, Any]) -> Season:
    sales = tables["sales"]
    if not len(sales):
        raise InputError(Fault("has no rows", sales.source))
    calendar = Calendar.of(sales)
    sales = calendar.numbered(sales)
    span = range(min(sales["week"]), max(sales["week"]) + 1)
    if 190_000 < span[0] < 300_000 and span[0] // 100 != span[-1] // 100:
        cause = f"{span[0]} looks like a year and a week; write weeks as 2026-W03"
        raise InputError(Fault(cause, sales.source, column="week"))
    actuals, expectations = _by_pair(opening, sales)
    opening = _with_every_pair_sold(opening, {*actuals, *expectations}, sales.source)
    if len(span) * len(opening.needs) > MOST_CELLS or len(span) > 100 * YEAR:
        cause = f"runs from {calendar.span(span)}; weeks must follow each other, with few gaps"
        raise InputError(Fault(cause, sales.source, column="week"))
    weeks = range(
        _first_week(span, expectations, settings["first_week"], sales, calendar), span.stop
    )
    actual, expected, filled, without_sales, from_own_sales = [], [], 0, 0, False
    for need in opening.needs:
        pair = need.store, need.product
        sold, given = actuals.get(pair, {}), expectations.get(pair, {})
        without_sales += not (sold or given)
        history = fill_gaps(sold or given or {span[0]: 0}, span)
        filled += len(span) - len(sold) if sold or given else 0
        from_last_year = {
            w: sale * (1 + settings["growth"]) for w, sale in zip(span[YEAR:], history)
        }
        from_own_sales |= bool(sold) and any(week not in given for week in weeks[YEAR:])
        if sold and not (from_last_year or given):
            store, product = opening.stores[need.store].name, opening.products[need.product].name
            cause = f"is empty in every week for store '{store}' and product '{product}'"
            raise InputError(Fault(cause, sales.source, column="expected"))
        actual.append(tuple(history[-len(weeks) :]))
        forecast = fill_gaps(from_last_year | given or {span[0]: 0}, span)
        expected.append(tuple(forecast[-len(weeks) :]))
    if filled:
        cause = f"{filled:,} missing weeks of sales were filled from their neighbours"
        warn(Fault(cause, sales.source))
    if without_sales:
        cause = f"has no rows for {without_sales:,} of the needs, which so sell nothing"
        warn(Fault(cause, sales.source))
    incoming = _incoming(opening, calendar.numbered(tables["incoming"]), weeks, calendar)
    cover = settings["cover_weeks"]
    # A forecast taken from the season's own sales must not be seen before those sales happen.
    in_sight = max(1, YEAR - cover + 1) if from_own_sales else len(weeks)
    ahead = min(settings["look_ahead"], in_sight)
    return Season(
        opening, weeks, tuple(actual), tuple(expected), incoming, cover, filled, calendar, ahead
    )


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


def _by_pair(opening: Week, sales: Rows) -> list[dict[tuple[int, ...], Known]]:
    stores = sales.indices("store", [store.name for store in opening.stores])
    products = sales.indices("product", [product.name for product in opening.products])
    series: list[dict[tuple[int, ...], Known]] = [defaultdict(dict), defaultdict(dict)]
    for known, column in zip(series, ("actual", "expected")):
        for pair, week, units in zip(zip(stores, products), sales["week"], sales[column]):
            if units is not None:
                known[pair][week] = units
    return series


def _with_every_pair_sold(opening: Week, sold: set[tuple[int, ...]], source: str) -> Week:
    """Add a need with max_ship 0 for each pair that has sales but no row in `needs`. Such a pair
    gets nothing, and so loses all its sales."""
    unlisted = sold - {(need.store, need.product) for need in opening.needs}
    if not unlisted:
        return opening
    warn(Fault(f"has {len(unlisted):,} pairs that the needs lack; they get nothing", source))
    needs = sorted([*opening.needs, *(Need(s, p, 0, 0, 0, 0) for s, p in unlisted)])
    return dataclasses.replace(opening, needs=tuple(needs))


def _first_week(
    span: range,
    expectations: Mapping[tuple[int, ...], Known],
    given: str | None,
    sales: Rows,
    calendar: Calendar,
) -> int:
    first = min([*map(min, expectations.values()), *span[YEAR : YEAR + 1]], default=None)
    if first is None:
        cause = f"no week has an expectation; fill this column, or give over {YEAR} weeks of sales"
        raise InputError(Fault(cause, sales.source, column="expected"))
    try:
        chosen = first if given is None or is_blank(given) else calendar.number_of_text(given)
        if chosen not in span:
            raise ValueError(f"{given} is outside the sales, which run from {calendar.span(span)}")
    except ValueError as wrong:
        raise InputError(Fault(str(wrong), "setting 'first_week'")) from None
    return chosen


def _incoming(
    opening: Week, rows: Rows, weeks: range, calendar: Calendar
) -> tuple[tuple[int, ...], ...]:
    if any(product.incoming_boxes for product in opening.products):
        warn("the products' incoming_boxes are ignored, as a season takes them from 'incoming'")
    products = rows.indices("product", [product.name for product in opening.products])
    if late := [at for at, week in enumerate(rows["week"]) if week > weeks[-1]]:
        cause = f"is ignored, as the sales end with week {calendar.name(weeks[-1])}"
        warn(rows.fault(late[0], "week", cause))
    boxes = dict(zip(zip(products, rows["week"]), rows["boxes"]))
    return tuple(
        tuple(boxes.get((product, week), 0) for week in weeks)
        for product in range(len(opening.products))
    )
