"""What can be said of a doubtful column, and the change to the input that would use it.

A change is proposed only where the whole title and the values leave one reading. `trials` then
tests it.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from instances.core.errors import listed, nearest
from instances.core.fields import YES_OR_NO, Field
from instances.reading.doubts import vocabulary as words
from instances.reading.doubts.context import Context
from instances.reading.doubts.unused import FEW, UnusedColumn
from instances.reading.naming import counts_days, days_to_weeks


class Rename(NamedTuple):
    """Read the column as the field `ours`."""

    ours: str


class Subtract(NamedTuple):
    """Subtract the column from the field `ours`."""

    ours: str


class Filter(NamedTuple):
    """Drop the rows with one of these values. With no values, keep only the blank rows."""

    values: Sequence[str]


class AddLimit(NamedTuple):
    row: Mapping[str, str]


Change = Rename | Subtract | Filter | AddLimit


class Doubt(NamedTuple):
    """Why an unused column could change the plan. In the warning, `why` follows "is ignored,"."""

    why: str
    change: Change | None = None


def explained(unused: UnusedColumn, context: Context) -> Doubt | None:
    """The doubt about a column, or None if nothing can be said beyond that it was not read."""
    tests = (_limit, _days, _field, _amount, _status, _unit)
    return next(filter(None, (test(unused, context) for test in tests)), None)


def _limit(unused: UnusedColumn, context: Context) -> Doubt | None:
    """A rule that the model has no column for, but that a row of `limits` expresses."""
    for table, title, cells in words.LIMITS:
        if table != context.table.name or not title.fits(unused.title):
            continue
        yes = [value for value in unused.values if YES_OR_NO.get(value.casefold())]
        if not (unused.is_flag if "where" in cells else unused.numeric):
            continue
        row = {k: v.format(column=unused.column.key, yes=", ".join(yes)) for k, v in cells.items()}
        # A maximum of 0 often stands for no maximum, and a weight may be in another unit.
        unsure = ("at_most" in row and "0" in unused.values) or ("where" in row and not yes)
        if "sum" in row:
            weights = [
                n for n in context.part.own if words.WEIGHT.within(n) and _is_read(n, context)
            ]
            unsure |= len(weights) != 1 or not _same_unit(
                unused.title, context.title_of(weights[0])
            )
            row["sum"] += "".join(weights)
        why = "though it looks like a rule, which the plan does not keep to"
        return Doubt(why, None if unsure else AddLimit({"name": unused.column.key, **row}))
    return None


def _days(unused: UnusedColumn, context: Context) -> Doubt | None:
    """A lead time in days, where the model takes weeks."""
    title = unused.title
    if not (
        context.lacks("lead_time") and unused.title_has(words.LEAD_TIME) and counts_days(title)
    ):
        return None
    return Doubt(f"though it looks like a lead time in days, not weeks. {days_to_weeks(title)}")


def _is_read(name: str, context: Context) -> bool:
    return name in context.values and name in context.part.own


def _same_unit(one: str, other: str) -> bool:
    """Whether two titles name the same unit of weight. One that names none is taken as kg."""
    first, second = (
        set(filter(words.WEIGHT_UNIT.within, words.words_of(title).split())) or {"kg"}
        for title in (one, other)
    )
    return first == second


def _field(unused: UnusedColumn, context: Context) -> Doubt | None:
    """A column that could be one of the table's fields: an absent one, or in place of another."""
    for field in context.fields:
        name, title = field.name, words.FIELD_TITLES.get(field.name)
        if context.lacks(name) and _is_typo(unused.column.key, name) and unused.fits(field):
            return Doubt(f"so there is no {name}; did you mean '{name}'?", Rename(name))
        if not (title and title.fits(unused.title) and unused.fits(field)):
            continue
        if context.lacks(name):
            sure = _is_surely(field, unused, context)
            return Doubt(f"though it could be '{name}'", Rename(name) if sure else None)
        if field.kind != "text":
            return Doubt(f"though it could be '{name}', in place of '{context.title_of(name)}'")
    return None


def _is_typo(title: str, name: str) -> bool:
    """The first letters must agree, or `height` and `unstackable` would be typos."""
    alike = title != name and title[:2] == name[:2] and abs(len(title) - len(name)) < 2
    return alike and len(name) > 4 and nearest(name, [title], 0.82) is not None


def _is_surely(field: Field, unused: UnusedColumn, context: Context) -> bool:
    """Whether the values mean what the field means, given that the title and the type fit."""
    match field.name, context.table.name:
        case "priority", _:  # in many systems 1 is the highest, whereas here it is the lowest
            return False
        case "min_ship", "needs":  # there it forces a delivery, which a minimum order does not
            return False
        case "lead_time", _:  # it is more often in days
            return unused.title_has(words.WEEKS)
        case "in_transit", _:  # `On order` may be what customers have ordered
            return "order" not in unused.column.key
        case "lot" | "warehouse", "orders":
            stock = context.input.rows.get("stock")
            return stock is not None and set(unused.values) <= set(stock[field.name])
        case "weight", "trucks":
            goods = context.input.extracts.get("items")
            weight = goods.header.get("weight") if goods else None
            return weight is not None and _same_unit(unused.title, weight.title)
        case "weight", "items":
            trucks = context.input.extracts.get("trucks")
            payload = trucks.header.get("weight") if trucks else None
            return payload is None or _same_unit(unused.title, payload.title)
        case "unit_cost", _:
            return "trip_capacity" not in context.part.own or "unit" in unused.column.key
    return field.kind != "text" or unused.kind != "number"


def _amount(unused: UnusedColumn, context: Context) -> Doubt | None:
    """A part of the quantity: what is left of it, or what has gone from it."""
    ours, parts = context.amount, words.PARTS.get(context.table.name)
    if not (ours and parts and unused.numeric):
        return None
    left, gone = parts
    title, pairs = context.title_of(ours), list(zip(unused.numbers, context.amounts))
    # Nothing is proposed if the quantity may be net already.
    gross = not (words.OPEN.within(title) or any(s.name == ours for s in context.part.steps))
    sure = gross and all(0 <= own <= read for own, read in pairs if read > 0)
    if left.fits(unused.title):
        why = f"though it looks like the part of '{title}' that is left"
        return Doubt(why, Rename(ours) if sure else None)
    if gone.fits(unused.title) and not (unused.is_flag and not unused.title_has(words.QUANTITY)):
        why = "though it looks like an amount reserved or delivered"
        return Doubt(why, Subtract(ours) if sure and any(unused.numbers) else None)
    return None


def _status(unused: UnusedColumn, context: Context) -> Doubt | None:
    """A column that may mark rows as closed or blocked."""
    of_orders = context.table.name in ("orders", "demand")
    if unused.holds_dates:
        if not (of_orders and unused.has_blanks and words.DONE_ON.fits(unused.title)):
            return None
        # A row with a date may have been delivered only in part.
        amounts = (each for each in context.unused_columns[:200] if each.numeric)
        partial = any(each.title_has(words.DONE, words.OPEN) for each in amounts)
        return Doubt("though it looks like a status", None if partial else Filter([]))
    coded = len(unused.values) <= FEW and (unused.kind == "text" or unused.is_flag)
    named = words.STATUS_TITLE.fits(unused.title)
    if not (named or unused.holds(words.STATES) or (coded and unused.title_has(words.STATUS))):
        return None
    out, kept = (words.CLOSED, words.STILL_OPEN) if of_orders else (words.BLOCKED, words.USABLE)
    dropped = [value for value in unused.values if out.are_all_of(value)]
    # Every value must be understood, since a filter silences the column.
    sure = named and not unused.has_blanks and len(unused.values) <= FEW
    sure &= all(value in dropped or kept.are_all_of(value) for value in unused.values)
    if unused.is_flag and out.are_all_of(unused.title):
        dropped, sure = [value for value in unused.values if YES_OR_NO[value.casefold()]], True
    sure &= of_orders or context.table.name == "stock"
    sure &= 0 < len(dropped) < len(unused.values) + unused.has_blanks
    why = f"though it looks like a status ({listed(unused.values, 4)})"
    return Doubt(why, Filter(dropped) if sure else None)


def _unit(unused: UnusedColumn, context: Context) -> Doubt | None:
    mixed = unused.kind == "text" and 1 < len(unused.values) <= FEW
    if not (context.amount and mixed and words.UNIT.are_all_of(unused.title)):
        return None
    return Doubt(f"though it looks like a unit of measure ({listed(unused.values, 4)})")
