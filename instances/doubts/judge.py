"""Whether an unused column could change the plan, and the warning that says so."""

from collections.abc import Mapping, Sequence
from typing import Any

from instances.account import Entry, short_source
from instances.doubts import titles, values
from instances.doubts import vocabulary as words
from instances.doubts.context import Context, Doubt
from instances.doubts.spare import Spare
from instances.errors import Fault, InputError
from instances.extracts import Column, Extract, Extracts, inline
from instances.naming import matches
from instances.schema import Table

# Each test gives a doubt or None, and the first doubt is the one to tell.
_FOR_ANY = (titles.slip, titles.cost, titles.capacity, values.status)
_FOR_HARMLESS_TITLES = (values.absent_date,)
_FOR_OTHER_TITLES = (
    *(titles.expiry, titles.other_amount, titles.done, titles.absent_column),
    *(titles.other_rule, titles.rival, values.known_words, values.flag, values.absent_date),
    *(values.other_date, values.related, values.absent_number, values.differing),
)


def doubts_about(
    unused: Sequence[Column], part: Extract, table: Table, parsed: Mapping[str, Sequence[Any]]
) -> dict[str, str]:
    """A warning for each of these columns that could change the plan, by its title."""
    context = Context(list(map(Spare, unused)), part, table, parsed)
    found = ((spare.column, _doubt(spare, context)) for spare in context.spares)
    return {column.title: _warning(column, doubt, part, table) for column, doubt in found if doubt}


def _doubt(spare: Spare, table: Context) -> Doubt | None:
    if spare.title in table.part.settled or spare.kind == "empty" or _is_seen_to(spare, table):
        return None
    harmless = titles.is_harmless(spare, table)
    if table.table.name == "plan":
        # A plan often has its instance's columns beside it. Our own name leaves no doubt.
        doubt = None if harmless else titles.rival(spare, table)
        read = table.part.own.get(doubt.ours or "") if doubt else None
        return None if read and read.key == read.name else doubt
    tests = (*_FOR_ANY, *(_FOR_HARMLESS_TITLES if harmless else _FOR_OTHER_TITLES))
    return next(filter(None, (test(spare, table) for test in tests)), None)


def _is_seen_to(spare: Spare, table: Context) -> bool:
    """Whether the user chose another column in its place, or an amount that allows for it."""
    own, steps = table.part.own, [step for step in table.part.steps if step.name == table.amount]
    for field in table.table.columns:
        chosen = field.name in own and own[field.name].chosen
        if (chosen or field.derived) and matches(spare.column.key, field.name):
            return True
    if not table.amount or not (steps or own[table.amount].chosen):
        return False
    if not spare.numeric:
        scaled = any(s.operation == "times" and isinstance(s.operand, Column) for s in steps)
        return scaled and (spare.has(words.UNIT) or spare.holds(words.UNITS))
    numbers, read = table.numbers_of(spare), table.amounts
    if numbers == read:
        return not spare.has(words.GONE) or spare.has(words.OPEN)
    # A gross amount, less this one or times it, gives what was read.
    return any(numbers) and any(
        [a - b for a, b in zip(gross, numbers)] == read
        or (spare.has(words.FACTOR) and [a * b for a, b in zip(gross, numbers)] == read)
        for gross in table.other_numbers
    )


def doubts_about_table(book: Extracts, name: str) -> Entry | None:
    """The account of a table that the model has no use for, if its name suggests a rule."""
    try:
        if not words.RULE_TABLES.within(name) or not (extract := book[name]).numbers:
            return None
    except InputError:
        return None
    header = [column.title for column in extract.columns]
    cause = (
        f"is ignored, as the model has no table '{name}', which looks like a rule; "
        "to go on without it, move it away or use a recipe"
    )
    doubts = {title: str(Fault(cause, extract.source, column=title)) for title in header}
    return Entry(name, short_source(extract.source), 0, len(extract.numbers), {}, header, doubts)


def _warning(column: Column, doubt: Doubt, part: Extract, table: Table) -> str:
    where = f"under [{table.name}]" if part.section else f"under [{table.name}] in a recipe"
    ignore = f"ignore = {inline([column.title])}"
    if doubt.ours:
        advice = f"Use it with {part.way_to_map(column, doubt.ours)}, or put {ignore} {where}"
    elif doubt.line:
        advice = f"Put a line such as {doubt.line} {where}, or else {ignore}"
    else:
        advice = f"If the plan may do without it, put {ignore} {where}"
    why = doubt.why if doubt.why.endswith("?") else f"{doubt.why}."
    return str(Fault(f"is ignored, {why} {advice}", column.origin.source, column=column.title))
