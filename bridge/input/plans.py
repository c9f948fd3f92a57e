"""Reading a plan that the user gives, to check it or to start from it."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from bridge.input.reading import existing
from bridge.models.model import Model
from bridge.models.registry import BUILT_IN, model_named
from instances.core.errors import Fault, InputError, counted, recording_warnings
from instances.core.fields import REQUIRED
from instances.core.rules import Instance, PlanT
from instances.core.schema import Rows, Table
from instances.formats.account import Entry, raise_doubts
from instances.formats.sheets import book_of, open_book, require_format
from instances.limits.rules import base_of
from instances.reading.extracts import Extract
from instances.reading.hints import Hints
from instances.reading.layout import find_table, only_sheet_of
from instances.reading.recipes.following import follow
from instances.reading.recipes.format import Recipe, is_recipe
from instances.reading.tables import read_table
from instances.replenish.season import Season


@dataclass(frozen=True)
class PlanFile:
    """A plan's file or table, with the user's reading options, such as the decimal mark."""

    source: object
    hints: Hints


def read_plan(instance: Instance[PlanT], source: object) -> tuple[PlanT, Entry]:
    """Read a plan from a file, a recipe, a DataFrame, a list of rows or a result. Returns the plan
    and a record of the rows and columns that were read."""
    rows, entry = plan_rows(instance, source, model_named(instance.model).plan)
    return instance.read_plan(rows), entry


def read_old_plan(instance: Instance[PlanT], source: object) -> tuple[PlanT, Entry, list[str]]:
    """Like `read_plan`, but drops the rows that name what the input no longer has. Also returns a
    note on those, if there are any."""
    rows, entry = plan_rows(instance, source, model_named(instance.model).plan, any_names=True)
    given, gone = len(rows), _beyond_the_fleet(instance, rows)
    rows = _without(rows, gone)
    while True:
        try:
            plan = instance.read_plan(rows)
            break
        except InputError as error:
            kept = _without(rows, error.faults)
            if len(kept) in (0, len(rows)):  # it is a plan for some other input
                raise
            rows, gone = kept, [*gone, *error.faults]
    dropped = f"{counted(given - len(rows), 'row')} of the old plan"
    verb = "is dropped, as it names" if given - len(rows) == 1 else "are dropped, as they name"
    causes = "; ".join(str(fault).partition("; ")[0] for fault in gone[:3])
    return plan, entry, [f"{dropped} {verb} what is gone: {causes}."] if gone else []


def _beyond_the_fleet(instance: Instance, rows: Rows) -> list[Fault]:
    if instance.model not in ("load", "stow"):
        return []
    counts = {truck.name: truck.count for truck in base_of(instance).trucks}
    return [
        rows.fault(at, "number", f"there is no '{truck}' {number}")
        for at, (truck, number) in enumerate(zip(rows["truck"], rows["number"]))
        if counts.get(truck) is not None and number > counts[truck]
    ]


def _without(rows: Rows, faults: Sequence[Fault]) -> Rows:
    named = {(fault.source, fault.row) for fault in faults}
    places = (rows.fault(at, next(iter(rows.columns)), "") for at in range(len(rows)))
    kept = [at for at, place in enumerate(places) if (place.source, place.row) not in named]
    return rows.only(kept) if faults else rows


def plan_rows(
    instance: Instance, source: object, table: Table, any_names: bool = False
) -> tuple[Rows, Entry]:
    hints = Hints()
    if isinstance(source, PlanFile):
        hints, source = source.hints, source.source
    extract = _plan_extract(source, table, hints)
    hints.require_used()
    try:
        rows, entry = read_table(
            extract, table, hints, None if any_names else instance.plan_names()
        )
    except InputError:
        _require_own_model(instance, extract)
        raise
    raise_doubts([entry], hints.strict)
    return rows, entry


def is_of_a_season(source: object, season: Season) -> bool:
    """Whether a plan has a column `week`. With no columns at all, a result says what it is of, and
    anything else is taken as a season's."""
    hints = Hints()
    if isinstance(source, PlanFile):
        hints, source = source.hints, source.source
    if hasattr(type(source), "_plan_rows"):
        return hasattr(source, "weeks")
    with recording_warnings(withheld=True):
        extract = _plan_extract(
            source, season.calendar.table(model_named(season.model).plan), hints
        )
        if not extract.columns and isinstance(source, str | os.PathLike) and not is_recipe(source):
            book = open_book(existing(source), hints.encoding)
            return "weeks" in book or "status" not in book
    return "week" in extract.header or not extract.columns


def _require_own_model(instance: Instance, extract: Extract) -> None:
    """Raise if the columns are those that another model needs in a plan, and not this one."""
    titles = {column.key for part in extract.parts for column in part.columns}

    def has_plan_of(model: Model) -> bool:
        return all(
            field.name in titles for field in model.plan.columns if field.default is REQUIRED
        )

    if not has_plan_of(model_named(instance.model)):
        for other in filter(has_plan_of, BUILT_IN.values()):
            cause = f"is a plan of {other.name}, and the input is one of {instance.model}"
            raise InputError(Fault(cause, extract.source)) from None


def _plan_extract(source: object, table: Table, hints: Hints) -> Extract:
    if rows_of_result := getattr(type(source), "_plan_rows", None):
        source = {"plan": rows_of_result(source)}
    if not isinstance(source, str | os.PathLike):
        book = book_of(source if isinstance(source, Mapping) else {"plan": source})
    elif is_recipe(source):
        found = follow(Recipe.load(existing(source)), [table], hints)
        if table.name not in found:
            raise InputError(Fault(f"has no section [{table.name}]", found.source))
        return found[table.name]
    else:
        book = open_book(existing(source), hints.encoding)
    for row in book["summary"].rows if "summary" in book else ():
        if row[0] == "format" and len(row) > 1:
            require_format(row[1], book.source)
    sheet = only_sheet_of(book, table, hints)[table.name]
    if sheet.separator and not sheet.rows:
        raise InputError(Fault("is empty, and a plan needs at least its header", sheet.source))
    return find_table(sheet, table, hints)
