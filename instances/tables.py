"""Sheets read as a model's tables: typed columns, repeated keys merged, every fault listed."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from instances.errors import Fault, InputError, nearest, unknown, warn
from instances.fields import REQUIRED, Field, as_key
from instances.numbers import marks_that_fit
from instances.sheets import Book, Sheet, require_format


@dataclass(frozen=True)
class Table:
    """A table's columns.

    Rows that repeat the `key` are merged: the columns in `adds` are summed, and the others must
    agree. In a sum, None stands for "without limit".
    """

    name: str
    columns: Sequence[Field]
    _: dataclasses.KW_ONLY
    key: Sequence[str] = ()
    adds: Sequence[str] = ()
    optional: bool = False

    def with_columns(self, *columns: Field) -> "Table":
        """This table with more columns, or with others in place of their namesakes."""
        merged = {column.name: column for column in (*self.columns, *columns)}
        return dataclasses.replace(self, columns=tuple(merged.values()))


@dataclass(frozen=True)
class Rows:
    """A table's values. Iterating gives each row as a dict; indexing by name gives a column."""

    source: str
    columns: Mapping[str, Sequence[Any]]
    numbers: Sequence[int]

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, column: str) -> Sequence[Any]:
        return self.columns[column]

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return (dict(zip(self.columns, row)) for row in zip(*self.columns.values()))

    def only(self, positions: Sequence[int]) -> "Rows":
        columns = {name: [values[at] for at in positions] for name, values in self.columns.items()}
        return Rows(self.source, columns, [self.numbers[at] for at in positions])

    def fault(self, position: int, column: str, cause: str) -> Fault:
        """A fault in the row at `position`, to raise in an InputError."""
        return Fault(cause, self.source, self.numbers[position], column)

    def indices(self, column: str, names: Sequence[str]) -> list[int]:
        """Where each name of a column stands in `names`. An unknown name is an input error."""
        index = {name: position for position, name in enumerate(names)}
        strangers = [(at, name) for at, name in enumerate(self[column]) if name not in index]
        if strangers:
            # Looking for a near name is slow, and after a few the user has seen the pattern.
            raise InputError(
                *(
                    self.fault(at, column, unknown(column, name, names if count < 5 else ()))
                    for count, (at, name) in enumerate(strangers)
                )
            )
        return [index[name] for name in self[column]]


def read_tables(book: Book, tables: Sequence[Table], decimal: str | None = None) -> dict[str, Rows]:
    """Every table of a model. An optional table that is absent has no rows."""
    found, faults = {}, list[Fault]()
    for table in tables:
        try:
            if table.name not in book and not table.optional:
                raise InputError(Fault(f"has no table '{table.name}'", book.source))
            sheet = book[table.name] if table.name in book else Sheet(book.source, [], [], [])
            found[table.name] = read_table(sheet, table, decimal)
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(*faults)
    return found


def read_table(sheet: Sheet, table: Table, decimal: str | None = None) -> Rows:
    """One table. `decimal` is the decimal mark; without it, the sheet must settle which it is."""
    table = dataclasses.replace(table, columns=[f for f in table.columns if not f.derived])
    if sheet.header or sheet.rows:
        _check_header(sheet, table)
    cells = {field.name: _cells(sheet, field.name) for field in table.columns}
    shown = {f.name: _marks_shown(cells[f.name]) for f in table.columns if f.numeric}
    shown_anywhere = set[str]().union(*shown.values())
    faults: list[Fault] = []
    columns = {}
    for field in table.columns:
        marks = {decimal} if decimal else shown.get(field.name) or shown_anywhere
        columns[field.name] = _parse_column(sheet, field, cells[field.name], marks, faults)
    if faults:
        raise InputError(*sorted(faults, key=lambda fault: fault.row or 0))
    return _merge_repeats(Rows(sheet.source, columns, sheet.numbers), table)


def read_settings(
    book: Book, fields: Sequence[Field], changes: Mapping[str, object], decimal: str | None = None
) -> dict[str, Any]:
    """The `settings` table with the user's changes on top, and defaults for the rest."""
    known = {field.name: field for field in fields}
    sheet = book["settings"] if "settings" in book else Sheet(book.source, [], [], [])
    if sheet.header:
        _check_header(sheet, Table("settings", (Field("key", "text"), Field("value", "text"))))
    given = zip(_cells(sheet, "key"), _cells(sheet, "value"), sheet.numbers)
    values: dict[str, Any] = {}
    faults = [Fault(unknown("setting", key, known)) for key in changes if key not in known]
    for key, cell, number in given:
        name = as_key(key or "")
        if name == "format":
            require_format(cell, sheet.source)
        elif name in known and name not in changes:
            row = dataclasses.replace(sheet, numbers=[number])
            marks = {decimal} if decimal else _marks_shown(_cells(sheet, "value"))
            (value,) = _parse_column(row, known[name], [cell], marks, faults)
            if values.setdefault(name, value) != value:
                faults.append(Fault(f"'{name}' is set twice", sheet.source, number, "key"))
        elif name not in (*known, "about"):
            faults.append(Fault(unknown("setting", name, known), sheet.source, number, "key"))
    for name in (name for name in known if name not in values):
        try:
            values[name] = known[name].parse(changes.get(name))
        except ValueError as cause:
            faults.append(Fault(str(cause), f"setting '{name}'"))
    if faults:
        raise InputError(*faults)
    return values


def holds_numbers(sheet: Sheet, column: str) -> bool:
    """Whether most of the filled cells of a column are numbers."""
    filled = [cell for cell in _cells(sheet, column) if cell is not None]
    numbers = (isinstance(cell, Fraction) or bool(marks_that_fit(str(cell))) for cell in filled)
    return 2 * sum(numbers) > len(filled)


def _cells(sheet: Sheet, column: str) -> list[object]:
    if column not in sheet.header:
        return [None] * len(sheet.rows)
    at = sheet.header.index(column)
    return [row[at] for row in sheet.rows]


def _check_header(sheet: Sheet, table: Table) -> None:
    spare = [name for name in sheet.header if name not in {f.name for f in table.columns}]
    faults = []
    for field in table.columns:
        if sheet.header.count(field.name) > 1:
            faults.append(Fault("appears twice", sheet.source, column=field.name))
        elif field.name in sheet.header:
            continue
        elif field.default is REQUIRED:
            header = ", ".join(filter(None, sheet.header[:12]))
            cause = f"is missing; the header has: {header}"
            faults.append(Fault(cause, sheet.source, column=field.name))
        elif slip := nearest(field.name, spare, likeness=0.7):
            warn(Fault(f"is ignored; did you mean '{field.name}'?", sheet.source, column=slip))
    if faults:
        raise InputError(*faults)


def _marks_shown(cells: Sequence[object]) -> set[str]:
    """The decimal marks that some cell can only be read with."""
    texts = {cell for cell in cells if isinstance(cell, str) and ("," in cell or "." in cell)}
    return {mark for marks in map(marks_that_fit, texts) if len(marks) == 1 for mark in marks}


def _parse_column(
    sheet: Sheet, field: Field, cells: Sequence[object], marks: set[str], faults: list[Fault]
) -> list[Any]:
    settled = len(marks) == 1
    mark = next(iter(marks)) if settled else "."
    # Where cells are parted by semicolons, a point may as well group thousands.
    doubtful = "" if settled or not field.numeric else ",." if sheet.separator == ";" else ","
    seen: dict[str, Any] = {}
    values = []
    for cell, number in zip(cells, sheet.numbers):
        if isinstance(cell, str) and cell in seen:
            values.append(seen[cell])
            continue
        try:
            if isinstance(cell, str) and any(sign in cell for sign in doubtful):
                _refuse_doubt(cell)
            values.append(field.parse(cell, mark))
            if isinstance(cell, str):
                seen[cell] = values[-1]
        except ValueError as cause:
            faults.append(Fault(str(cause), sheet.source, number, field.name))
            values.append(None)
    return values


def _refuse_doubt(text: str) -> None:
    marks = marks_that_fit(text)
    if len(marks) == 2:
        raise ValueError(
            f"'{text}' could have decimals or thousands; "
            "say which mark is the decimal one with --decimal . or --decimal ,"
        )
    if marks == {","}:
        raise ValueError(f"'{text}' has a decimal comma, but other cells have a decimal point")


def _merge_repeats(rows: Rows, table: Table) -> Rows:
    keys = list(zip(*(rows[name] for name in table.key)))
    if len(set(keys)) == len(keys):
        return rows
    columns = {name: list(values) for name, values in rows.columns.items()}
    first: dict[tuple[Any, ...], int] = {}
    faults = []
    for at, key in enumerate(keys):
        kept = first.setdefault(key, at)
        for name, values in columns.items() if kept != at else ():
            if name in table.adds:
                limitless = values[kept] is None or values[at] is None
                values[kept] = None if limitless else values[kept] + values[at]
            elif values[kept] != values[at]:
                label = ", ".join(f"{column} '{part}'" for column, part in zip(table.key, key))
                cause = f"{label} is also in row {rows.numbers[kept]}, with another {name}"
                faults.append(rows.fault(at, name, cause))
    if faults:
        raise InputError(*faults)
    return Rows(rows.source, columns, rows.numbers).only(list(first.values()))
