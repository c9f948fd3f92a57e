"""Doubts that a column's values raise, whatever its title."""

from instances.contents import different
from instances.doubts import vocabulary as words
from instances.doubts.context import Context, Doubt
from instances.doubts.spare import Spare
from instances.errors import listed


def status(spare: Spare, table: Context) -> Doubt | None:
    """By its values or by its title. `State` is as often part of an address."""
    address = words.words_of(spare.title).endswith("state") and (
        spare.has(words.ADDRESSEE) or table.has_address
    )
    amount = spare.numeric and not spare.is_flag and spare.has(words.GONE)
    by_title = spare.has(words.STATUS) and not (
        address or amount or spare.has(words.PRICE, words.DESCRIPTION)
    )
    by_values = spare.holds(words.STATES) and not spare.has(words.PRICE)
    if by_title or by_values:
        return Doubt(f"though it looks like a status ({listed(spare.values, 4)})", spare.filter())
    return None


def known_words(spare: Spare, table: Context) -> Doubt | None:
    shown = listed(spare.values, 4)
    if spare.holds(words.UNITS) and any(len(value) > 1 for value in spare.values):
        return table.unit_doubt(spare)
    if spare.holds(words.RANKS):
        return Doubt(f"though it looks like a priority ({shown})")
    places = spare.kind == "text" and all(map(words.PLACES.within, spare.values[:20]))
    if places and not table.is_by_place and not spare.has(words.RIVALS["client"]):
        return Doubt(f"though it looks like a warehouse ({shown})", spare.filter())
    return None


def flag(spare: Spare, table: Context) -> Doubt | None:
    if not spare.is_flag or (spare.numeric and spare.is_label):
        return None
    if len(set(spare.column.texts)) > 1:
        return Doubt("though it says yes or no, as a status does", spare.filter())
    ours = next(iter(table.lacking("yes/no")), None)
    return Doubt(f"though it could be '{ours}'", ours=ours) if ours else None


def absent_date(spare: Spare, table: Context) -> Doubt | None:
    ours = next(iter(table.lacking("date")), None)
    if ours and spare.holds_dates:
        return Doubt(f"though it holds dates and there is no '{ours}'", ours=ours)
    return None


def other_date(spare: Spare, table: Context) -> Doubt | None:
    """One date throughout is the day of the export."""
    if not spare.holds_dates:
        return None
    if table.holds_stock and (len(spare.values) > 1 or len(table.part.numbers) == 1):
        return Doubt("though its dates could be expiries or arrivals")
    return None


def related(spare: Spare, table: Context) -> Doubt | None:
    """Whole numbers that keep in step with the amount are a part of it, or it in another unit."""
    if not table.amount or spare.kind != "whole" or spare.is_label:
        return None
    title = table.title_of(table.amount)
    pairs = [(own, read) for own, read in zip(table.numbers_of(spare), table.amounts) if read > 0]
    if not any(own for own, _ in pairs):
        return None
    if all(0 <= own <= read for own, read in pairs):
        why = f"though it is never above '{title}', like an amount reserved or delivered"
        return Doubt(why, table.step("minus", spare.title))
    if all(own and own % read == 0 for own, read in pairs) and any(
        own == read for own, read in pairs
    ):
        return Doubt(f"though it is a multiple of '{title}', as in another unit", ours=table.amount)
    return None


def absent_number(spare: Spare, table: Context) -> Doubt | None:
    if not spare.numeric or spare.is_label:
        return None
    whole = spare.kind == "whole"
    lacking = table.lacking(*["whole"] * whole, "number")
    why = f"though it holds {'whole ' * whole}numbers and there is no {' or '.join(lacking)}"
    return Doubt(why, ours=lacking[0]) if lacking else None


def differing(spare: Spare, table: Context) -> Doubt | None:
    if words.LINE_NUMBER.are_all_of(spare.title) and not spare.title.startswith("#"):
        return None
    texts, numbers = spare.column.texts, table.part.numbers
    for one, other in table.added:
        if texts[one] != texts[other] and different((texts[one], texts[other])):
            rows = f"rows {numbers[one]} and {numbers[other]}"
            return Doubt(f"though it differs between {rows}, which are added up", spare.filter())
    return None
