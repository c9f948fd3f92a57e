"""Decides whether an unused column could change the plan, and writes the warning if so."""

from collections.abc import Mapping, Sequence

from instances.core.errors import Fault, InputError
from instances.core.schema import Table
from instances.formats.account import Entry, short_source
from instances.reading.doubts import titles, values
from instances.reading.doubts import vocabulary as words
from instances.reading.doubts.context import Context, Doubt
from instances.reading.doubts.unused import UnusedColumn
from instances.reading.extracts import Column, Extract, Extracts, inline
from instances.reading.naming import matches

# Each check returns a Doubt or None. They run in this order, and the first doubt is reported.
_FOR_ANY = (titles.typo, titles.cost, titles.capacity, values.status)
_FOR_HARMLESS_TITLES = (values.absent_date,)
_FOR_OTHER_TITLES = (
    *(titles.expiry, titles.other_amount, titles.done, titles.absent_column, titles.other_rule),
    *(titles.alternative_column, values.known_words, values.flag, values.absent_date),
    *(values.other_date, values.related, values.absent_number, values.differing),
)


def doubts_about(
    columns: Sequence[Column], part: Extract, table: Table, parsed: Mapping[str, Sequence[object]]
) -> dict[str, str]:
    """Returns a warning, by title, for each unused column that could change the plan."""
    context = Context(list(map(UnusedColumn, columns)), part, table, parsed)
    found = ((unused.column, _doubt(unused, context)) for unused in context.unused_columns)
    return {column.title: _warning(column, doubt, part, table) for column, doubt in found if doubt}


def _doubt(unused: UnusedColumn, context: Context) -> Doubt | None:
    if (
        unused.title in context.part.handled
        or unused.kind == "empty"
        or _is_handled(unused, context)
    ):
        return None
    harmless = titles.is_harmless(unused, context)
    if context.table.name == "plan":
        # Plan files often carry extra columns from the instance. So warn only of a column that
        # could be a plan field, and only if no column has that field's exact name.
        doubt = None if harmless else titles.alternative_column(unused, context)
        read = context.part.own.get(doubt.ours or "") if doubt else None
        return None if read and read.key == read.name else doubt
    tests = (*_FOR_ANY, *(_FOR_HARMLESS_TITLES if harmless else _FOR_OTHER_TITLES))
    return next(filter(None, (test(unused, context) for test in tests)), None)


def _is_handled(unused: UnusedColumn, context: Context) -> bool:
    """Whether the unused column needs no warning, because the user mapped another column in its
    place, or chose or computed a quantity that already accounts for it."""
    own = context.part.own
    steps = [step for step in context.part.steps if step.name == context.amount]
    for field in context.table.columns:
        chosen = field.name in own and own[field.name].chosen
        if (chosen or field.derived) and matches(unused.column.key, field.name):
            return True
    if not context.amount or not (steps or own[context.amount].chosen):
        return False
    if not unused.numeric:
        scaled = any(s.operation == "times" and isinstance(s.operand, Column) for s in steps)
        return scaled and (unused.title_has(words.UNIT) or unused.holds(words.UNITS))
    numbers, read = context.numbers_of(unused), context.amounts
    if numbers == read:
        return not unused.title_has(words.RESERVED_OR_SHIPPED) or unused.title_has(words.OPEN)
    # No warning if the quantity read equals some unused column minus (or times) this one.
    return any(numbers) and any(
        [a - b for a, b in zip(gross, numbers)] == read
        or (unused.title_has(words.FACTOR) and [a * b for a, b in zip(gross, numbers)] == read)
        for gross in context.other_numbers
    )


def doubts_about_table(book: Extracts, name: str) -> Entry | None:
    """An `Entry` with warnings for an unused table whose name suggests a constraint, or None."""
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
