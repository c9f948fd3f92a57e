"""Checks on an unused column's values. Each returns a `Doubt` if the column may matter, or None."""

from instances.core.errors import listed
from instances.reading.contents import different
from instances.reading.doubts import vocabulary as words
from instances.reading.doubts.context import Context, Doubt
from instances.reading.doubts.unused import UnusedColumn


def status(unused: UnusedColumn, context: Context) -> Doubt | None:
    """Warn if the values or the title suggest a status. `State` in an address is not one."""
    address = words.words_of(unused.title).endswith("state") and (
        unused.title_has(words.ADDRESSEE) or context.has_address
    )
    amount = unused.numeric and not unused.is_flag and unused.title_has(words.RESERVED_OR_SHIPPED)
    by_title = unused.title_has(words.STATUS) and not (
        address or amount or unused.title_has(words.PRICE, words.DESCRIPTION)
    )
    by_values = unused.holds(words.STATES) and not unused.title_has(words.PRICE)
    if by_title or by_values:
        return Doubt(f"though it looks like a status ({listed(unused.values, 4)})", unused.filter())
    return None


def known_words(unused: UnusedColumn, context: Context) -> Doubt | None:
    """Warn if the values are units of measure, priorities or warehouse names."""
    shown = listed(unused.values, 4)
    if unused.holds(words.UNITS) and any(len(value) > 1 for value in unused.values):
        return context.unit_doubt(unused)
    if unused.holds(words.RANKS):
        return Doubt(f"though it looks like a priority ({shown})")
    places = unused.kind == "text" and all(map(words.PLACES.within, unused.values[:20]))
    if places and not context.is_by_place and not unused.title_has(words.COLUMN_KEYWORDS["client"]):
        return Doubt(f"though it looks like a warehouse ({shown})", unused.filter())
    return None


def flag(unused: UnusedColumn, context: Context) -> Doubt | None:
    if not unused.is_flag or (unused.numeric and unused.is_label):
        return None
    if len(set(unused.column.texts)) > 1:
        return Doubt("though it says yes or no, as a status does", unused.filter())
    ours = next(iter(context.lacking("yes/no")), None)
    return Doubt(f"though it could be '{ours}'", ours=ours) if ours else None


def absent_date(unused: UnusedColumn, context: Context) -> Doubt | None:
    ours = next(iter(context.lacking("date")), None)
    if ours and unused.holds_dates and not context.holds_stock:  # for stock, see `other_date`
        return Doubt(f"though it holds dates and there is no '{ours}'", ours=ours)
    return None


def other_date(unused: UnusedColumn, context: Context) -> Doubt | None:
    """Warn of dates in a stock table, unless several rows all have one date (the export date)."""
    if not unused.holds_dates:
        return None
    if context.holds_stock and (len(unused.values) > 1 or len(context.part.numbers) == 1):
        return Doubt("though its dates could be expiries or arrivals")
    return None


def related(unused: UnusedColumn, context: Context) -> Doubt | None:
    """Warn of integers that never exceed the row's quantity, or are always multiples of it."""
    if not context.amount or unused.kind != "whole" or unused.is_label:
        return None
    title = context.title_of(context.amount)
    pairs = [
        (own, read) for own, read in zip(context.numbers_of(unused), context.amounts) if read > 0
    ]
    if not any(own for own, _ in pairs):
        return None
    if all(0 <= own <= read for own, read in pairs):
        why = f"though it is never above '{title}', like an amount reserved or delivered"
        return Doubt(why, context.step("minus", unused.title))
    if all(own and own % read == 0 for own, read in pairs) and any(
        own == read for own, read in pairs
    ):
        return Doubt(
            f"though it is a multiple of '{title}', as in another unit", ours=context.amount
        )
    return None


def absent_number(unused: UnusedColumn, context: Context) -> Doubt | None:
    if not unused.numeric or unused.is_label:
        return None
    whole = unused.kind == "whole"
    lacking = context.lacking("whole", "number") if whole else context.lacking("number")
    held = "whole numbers" if whole else "numbers"
    why = f"though it holds {held} and there is no {' or '.join(lacking)}"
    return Doubt(why, ours=lacking[0]) if lacking else None


def differing(unused: UnusedColumn, context: Context) -> Doubt | None:
    """Warn if the column differs between two rows that get summed: they may need to stay apart."""
    if words.LINE_NUMBER.are_all_of(unused.title) and not unused.title.startswith("#"):
        return None
    texts, numbers = unused.column.texts, context.part.numbers
    for one, other in context.summed_rows:
        if texts[one] != texts[other] and different((texts[one], texts[other])):
            rows = f"rows {numbers[one]} and {numbers[other]}"
            return Doubt(f"though it differs between {rows}, which are added up", unused.filter())
    return None
