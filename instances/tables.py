"""Sheets read as a model's tables: typed columns, repeated keys merged, every fault listed."""

import dataclasses
import re
from collections.abc import Collection, Mapping, Sequence
from fractions import Fraction
from typing import Any

from instances.dates import orders_that_fit
from instances.errors import Fault, InputError, nearest, unknown, warn
from instances.fields import REQUIRED, Field, as_key, as_text
from instances.layout import Hints
from instances.numbers import marks_that_fit
from instances.schema import Rows, Table
from instances.sheets import Book, Sheet, require_format

SETTINGS = Table("settings", (Field("key", "text"), Field("value", "text")), optional=True)

_TELLING = ("cost", "priority", "pack", "due", "complete", "count")
_SHORT_DATE = re.compile(r"\d\d([-/.])\d\d\1\d\d")
_MANGLED_CODE = re.compile(r"\d[.,]\d+E\+\d\d")


def read_tables(book: Book, tables: Sequence[Table], hints: Hints) -> dict[str, Rows]:
    """Every table of a model. An optional table that is absent has no rows."""
    found, faults = {}, list[Fault]()
    names: dict[str, list[str]] = {}
    for table in tables:
        try:
            if table.name not in book and not table.optional:
                slip = nearest(table.name, set(book) - {each.name for each in tables}, 0.7)
                cause = f"has no table '{table.name}'" + (f"; is it '{slip}'?" if slip else "")
                raise InputError(Fault(cause, book.source))
            sheet = book[table.name] if table.name in book else Sheet(book.source, [], [], [])
            if table.columns[0].name in sheet.header and len(table.key) == 1 and not sheet.faults:
                names[table.name] = [
                    as_text(c) for c in _cells(sheet, table.key[0]) if c is not None
                ]
            known = {
                column: names[other] for column, other in table.refers.items() if other in names
            }
            found[table.name] = read_table(sheet, table, hints, known)
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(*faults)
    for table in (table for table in tables if table.name not in book):
        if slip := nearest(table.name, set(book) - {each.name for each in tables}, 0.75):
            warn(Fault(f"'{slip}' is ignored; did you mean '{table.name}'?", book.source))
    return found


def read_table(
    sheet: Sheet, table: Table, hints: Hints, known: Mapping[str, Collection[str]] | None = None
) -> Rows:
    """One table. `known` has, for a column of names, those that it may hold."""
    faults = [*sheet.faults, *(_header_faults(sheet, table) if sheet.header or sheet.rows else ())]
    absent = {fault.column for fault in faults}
    fields = [f for f in table.columns if not f.derived and f.name not in absent]
    cells = {field.name: _cells(sheet, field.name) for field in fields}
    shown = {field.name: _styles_shown(field, cells[field.name]) for field in fields}
    shown_anywhere = set[str]().union(*shown.values())
    columns = {}
    for field in fields:
        styles = _styles(field, hints, shown[field.name] or shown_anywhere)
        columns[field.name] = _parse_column(sheet, field, cells[field.name], styles, faults)
    rows = Rows(sheet.source, columns, sheet.numbers)
    for column, names in (known or {}).items():
        faults += rows.strangers(column, names) if column in columns else []
    if faults:
        spoilt = {fault.row for fault in faults}
        rows = rows.only([at for at, number in enumerate(rows.numbers) if number not in spoilt])
    if all(name in columns for name in table.key):
        rows = _merge_repeats(rows, table, faults)
    if faults:
        raise InputError(*sorted(faults, key=lambda fault: fault.row or 0))
    return rows


def read_settings(
    book: Book, fields: Sequence[Field], changes: Mapping[str, object], hints: Hints
) -> tuple[dict[str, Any], list[Fault]]:
    """The `settings` table with the user's changes on top and defaults for the rest; and faults."""
    known = {field.name: field for field in fields}
    sheet = book["settings"] if "settings" in book else Sheet(book.source, [], [], [])
    faults = [*sheet.faults, *(_header_faults(sheet, SETTINGS) if sheet.header else ())]
    given = [] if faults else zip(_cells(sheet, "key"), _cells(sheet, "value"), sheet.numbers)
    faults += [Fault(unknown("setting", key, known)) for key in changes if key not in known]
    values: dict[str, Any] = {}
    for key, cell, number in given:
        name = as_key(key or "")
        if name == "format":
            require_format(cell, sheet.source)
        elif name in known and name not in changes:
            field, row = known[name], dataclasses.replace(sheet, numbers=[number])
            styles = _styles(field, hints, _styles_shown(field, _cells(sheet, "value")))
            (value,) = _parse_column(row, field, [cell], styles, faults)
            if values.setdefault(name, value) != value:
                faults.append(Fault(f"'{name}' is set twice", sheet.source, number, "key"))
        elif name not in (*known, "about"):
            faults.append(Fault(unknown("setting", name, known), sheet.source, number, "key"))
    for name, field in known.items():
        try:
            if name not in values:
                change, style = changes.get(name), hints.date_order
                if field.numeric:
                    style = hints.decimal if hints.decimal in marks_that_fit(str(change)) else None
                values[name] = field.parse(change, style)
        except ValueError as cause:
            missing = f"is missing; add it to the table 'settings', or --set {name}=..."
            faults.append(Fault(str(cause) if name in changes else missing, f"setting '{name}'"))
            values[name] = None
    return values, faults


def holds_numbers(sheet: Sheet, column: str) -> bool:
    """Whether most of the filled cells of a column are numbers."""
    filled = [cell for cell in _cells(sheet, column)[:1000] if cell is not None]
    numbers = (isinstance(cell, Fraction) or bool(marks_that_fit(str(cell))) for cell in filled)
    return 2 * sum(numbers) > len(filled)


def _cells(sheet: Sheet, column: str) -> list[object]:
    if column not in sheet.header:
        return [None] * len(sheet.rows)
    at = sheet.header.index(column)
    return [row[at] for row in sheet.rows]


def _header_faults(sheet: Sheet, table: Table) -> list[Fault]:
    spare = [name for name in sheet.header[:500] if name not in {f.name for f in table.columns}]
    faults, hinted = [], False
    for field in (field for field in table.columns if not field.derived):
        slip = None if field.name in sheet.header else _likely(field.name, spare)
        if sheet.header.count(field.name) > 1:
            faults.append(Fault("appears twice", sheet.source, column=field.name))
        elif field.name not in sheet.header and field.default is REQUIRED:
            header = ", ".join(filter(None, sheet.header[:12]))[:300]
            cause = f"is missing; the header has: {header}. "
            cause += f"If it is there by another name, use --column {slip or 'NAME'}={field.name}"
            faults.append(Fault(cause, sheet.source, column=field.name))
        elif slip:
            hinted = True
            warn(Fault(f"is ignored; did you mean '{field.name}'?", sheet.source, column=slip))
    values = [f.name for f in table.columns if f.name not in table.key]
    if values and any(spare) and not (faults or hinted or set(values) & set(sheet.header)):
        cause = f"is ignored, and there is no {' or '.join(values)}; --column can map it"
        warn(Fault(cause, sheet.source, column=next(filter(None, spare))))
    return faults


def _likely(name: str, spare: Sequence[str]) -> str | None:
    """A spare column that is spelled like `name`, or has its telling word: cost for unit_cost."""
    word = name.rpartition("_")[2]
    akin = (other for other in spare if word in _TELLING and word in other.split("_"))
    return nearest(name, spare, likeness=0.7) or next(akin, None)


def _styles_shown(field: Field, cells: Sequence[object]) -> set[str]:
    """The decimal marks, or the orders of day and month, that some cell can only be read with."""
    if not (field.numeric or field.kind == "date"):
        return set()
    texts = {cell for cell in cells if isinstance(cell, str) and not cell.isdigit()}
    fitting = map(marks_that_fit if field.numeric else orders_that_fit, texts)
    return {style for styles in fitting if len(styles) == 1 for style in styles}


def _styles(field: Field, hints: Hints, shown: set[str]) -> set[str]:
    hint, styles = (
        (hints.decimal, {".", ","}) if field.numeric else (hints.date_order, {"dmy", "mdy"})
    )
    return {hint} if hint else shown & styles


def _parse_column(
    sheet: Sheet, field: Field, cells: Sequence[object], styles: set[str], faults: list[Fault]
) -> list[Any]:
    style = next(iter(styles)) if len(styles) == 1 else None
    # Unless commas part the cells, a point in a text file or a whole number may group thousands.
    point_too = sheet.separator != "," and (sheet.separator or field.kind == "whole")
    doubtful = "" if style or not field.numeric else ",." if point_too or styles else ","
    reading = dataclasses.replace(field, low=None) if field.stock else field
    seen: dict[str | None, Any] = {}
    values = []
    for cell, number in zip(cells, sheet.numbers):
        if (cell is None or type(cell) is str) and cell in seen:
            values.append(seen[cell])
            continue
        try:
            if isinstance(cell, str) and any(sign in cell for sign in doubtful):
                _refuse_doubt(cell)
            values.append(reading.parse(cell, style))
            if cell is None or type(cell) is str:
                seen[cell] = values[-1]
        except ValueError as cause:
            faults.append(Fault(str(cause), sheet.source, number, field.name))
            values.append(None)
    if field.kind == "date":
        faults += _date_faults(sheet, field, cells, values, styles)
    if field.kind == "text" and (
        code := next((c for c in seen if c and _MANGLED_CODE.fullmatch(c)), None)
    ):
        doubt = f"'{code}' looks like a code that a spreadsheet has rounded; save codes as text"
        warn(Fault(doubt, sheet.source, sheet.numbers[cells.index(code)], field.name))
    if field.stock and (negative := [n for n, v in zip(sheet.numbers, values) if v and v < 0]):
        more = f", as in {len(negative) - 1:,} more rows" * (len(negative) > 1)
        warn(Fault(f"is negative, and counts as none{more}", sheet.source, negative[0], field.name))
        return [value and max(value, 0) for value in values]
    return values


def _date_faults(
    sheet: Sheet, field: Field, cells: Sequence[object], dates: Sequence[Any], styles: set[str]
) -> list[Fault]:
    """Dates that each read well, and cannot all be right."""
    texts = {cell: date for cell, date in zip(cells, dates) if isinstance(cell, str) and date}
    short = {text: date.year for text, date in texts.items() if _SHORT_DATE.fullmatch(text)}
    if len(styles) > 1:
        odd = next((text for text in texts if orders_that_fit(text) == {"mdy"}), None)
        cause = "has the month first, but other dates have the day first"
    else:
        odd = next(iter(short)) if short and max(short.values()) - min(short.values()) > 2 else None
        cause = "may have the year first; write the years with four digits"
    if odd is None:
        return []
    return [Fault(f"'{odd}' {cause}", sheet.source, sheet.numbers[cells.index(odd)], field.name)]


def _refuse_doubt(text: str) -> None:
    marks = marks_that_fit(text)
    if len(marks) == 2:
        raise ValueError(
            f"'{text}' could have decimals or thousands; "
            "say which mark is the decimal one with --decimal . or --decimal ,"
        )
    if marks == {","}:
        raise ValueError(f"'{text}' has a decimal comma, but other cells have a decimal point")


def _merge_repeats(rows: Rows, table: Table, faults: list[Fault]) -> Rows:
    keys = list(zip(*(rows[name] for name in table.key)))
    if len(set(keys)) == len(keys):
        return rows
    columns = {name: list(values) for name, values in rows.columns.items()}
    first: dict[tuple[Any, ...], int] = {}
    for at, key in enumerate(keys):
        kept = first.setdefault(key, at)
        for name, values in columns.items() if kept != at else ():
            if name in table.adds:
                given = [value for value in (values[kept], values[at]) if value is not None]
                values[kept] = sum(given) if len(given) > (name not in table.partial) else None
            elif values[kept] != values[at]:
                label = ", ".join(f"{column} '{part}'" for column, part in zip(table.key, key))
                cause = f"{label} is also in row {rows.numbers[kept]}, with another {name}"
                faults.append(rows.fault(at, name, cause))
    return Rows(rows.source, columns, rows.numbers).only(list(first.values()))
