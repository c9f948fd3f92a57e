"""Converts an input to evobound's own tables, which the user can edit and read back in."""

import dataclasses
import datetime
from collections.abc import Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from bridge.input.reading import Opened, Reading, Source
from bridge.models.registry import all_models
from instances.allocate.export import write_export
from instances.core.errors import InputError, unknown
from instances.core.fields import Field
from instances.core.numbers import written
from instances.formats.account import Account, raise_doubts
from instances.formats.sheets import ACCOUNT
from instances.formats.writing import lossless, write_instance
from instances.reading.hints import Hints

if TYPE_CHECKING:
    import pandas as pd

EXPORT = "export"
"""The name of the example that imitates an ERP system's export, unlike evobound's own tables."""
_SETTING = (Field("key", "text"), Field("value", "number"))


class _Parsed(NamedTuple):
    """A table's parsed values, as a list for each column."""

    fields: Sequence[Field]
    values: Mapping[str, Sequence[object]]

    def cells(self, field: Field) -> list[object]:
        return [_cell(field, value) for value in self.values[field.name]]

    def rows(self) -> list[dict[str, Any]]:
        names = [field.name for field in self.fields]
        return [dict(zip(names, row)) for row in zip(*map(self.cells, self.fields))]


def tables(
    source: Source,
    *,
    model: str | None = None,
    capacity: object = None,
    index: int | None = None,
    format: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    typed: bool = False,
) -> dict[str, "pd.DataFrame"]:
    """The tables that `read` finds in an input, as DataFrames that can be passed back to `read`.

    Columns have evobound's names. Cells are text, so that decimals and codes stay exact. Dates are
    in ISO form. With `typed`, numbers, dates, and yes and no have pandas' types instead. Names stay
    text, as do words such as `unlimited`, and numbers with more digits than a float holds.
    """
    hints = Hints.of(decimal, date_order, columns, encoding)
    pages, account = _pages(Reading(hints, model, capacity, index, format).open(source))
    hints.require_used()
    raise_doubts(account, strict=False)
    frames = {name: _frame(page, typed) for name, page in pages.items()}
    for entry in (entry for entry in account if entry.table in frames):
        frames[entry.table].attrs[ACCOUNT] = dataclasses.asdict(entry)
    return frames


def copy_example(name: str, path: Path) -> None:
    if name == EXPORT:
        write_export(path)
        return
    known = {name: model for model in all_models() for name in model.examples}
    if name not in known:
        raise InputError(unknown("example", name, [*known, EXPORT]))
    pages, _ = _pages(Reading(model=known[name].name).open(known[name].examples[name].book()))
    rows = {name: page.rows() for name, page in pages.items()}
    settings = {row["key"]: row["value"] for row in rows.pop("settings")}
    write_instance(path, rows | {"settings": settings})


def _pages(opened: Opened) -> tuple[dict[str, _Parsed], Account]:
    """Parse the input, and return its tables ready for writing, with a record of what was read.
    Every setting is included, but tables and columns that the input lacks are left out."""
    book, (schemas, read, settings, account, _) = opened.book, opened.parsed({})
    pages = {}
    for table in schemas:
        if table.name in book:
            fields = [field for field in table.columns if field.name in book[table.name].header]
            pages[table.name] = _Parsed(fields, read[table.name].columns)
    values = {field.name: _cell(field, settings[field.name]) for field in opened.model.settings}
    for part in book["settings"].parts if "settings" in book and book["settings"].columns else ():
        given = zip(part.own["key"].cells, part.own["value"].cells)
        values |= {key: text for key, text in given if key == "about"}
    pairs: dict[str, list[object]] = {"key": list(values), "value": list(values.values())}
    return pages | {"settings": _Parsed(_SETTING, pairs)}, account


def _frame(table: _Parsed, typed: bool) -> "pd.DataFrame":
    import pandas as pd

    def column(field: Field) -> "pd.Series[Any]":
        cells = table.cells(field)
        if not typed or field.kind in ("text", "choice"):
            return pd.Series(list(map(_text, cells)), dtype="string")
        if not field.numeric:
            dtype = "datetime64[s]" if field.kind == "date" else "boolean"
            return pd.Series(list(table.values[field.name]), dtype=dtype)
        cells = [c if isinstance(c, datetime.date) else lossless(c) for c in cells]
        if field is _SETTING[1] or any(isinstance(cell, str) for cell in cells):
            return pd.Series(cells, dtype=object)
        return pd.Series(cells, dtype="Int64" if field.kind == "whole" else "float64")

    return pd.DataFrame({field.name: column(field) for field in table.fields})


def _cell(field: Field, value: object) -> object:
    """Convert a parsed value back to a cell, restoring words such as `yes` and `unlimited`. An
    empty cell serves in place of such a word where it means the same."""
    if value is None and field.default is None:
        return None
    if isinstance(value, bool):
        return "yes" if value else "no"
    return next((word for word, meaning in field.words.items() if meaning == value), value)


def _text(cell: object) -> str | None:
    if isinstance(cell, datetime.date):
        return cell.isoformat()
    return written(cell) if isinstance(cell, Fraction) else None if cell is None else str(cell)
