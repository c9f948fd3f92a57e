"""Reading a plan that the user gives, to check it or to start from it."""

import os
from collections.abc import Mapping
from dataclasses import dataclass

from bridge.input.reading import existing
from bridge.models.registry import model_named
from instances.core.errors import Fault, InputError
from instances.core.rules import Instance, PlanT
from instances.core.schema import Rows, Table
from instances.formats.account import Entry, raise_doubts
from instances.formats.sheets import book_of, open_book, require_format
from instances.reading.extracts import Extract
from instances.reading.hints import Hints
from instances.reading.layout import find_table, only_sheet_of
from instances.reading.recipes.following import follow
from instances.reading.recipes.format import Recipe, is_recipe
from instances.reading.tables import read_table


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


def plan_rows(instance: Instance, source: object, table: Table) -> tuple[Rows, Entry]:
    hints = Hints()
    if isinstance(source, PlanFile):
        hints, source = source.hints, source.source
    extract = _plan_extract(source, table, hints)
    hints.require_used()
    rows, entry = read_table(extract, table, hints, instance.plan_names())
    raise_doubts([entry], hints.strict)
    return rows, entry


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
