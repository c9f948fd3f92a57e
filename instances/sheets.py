"""Files and DataFrames as sheets: a header and rows of cells, not yet given any meaning."""

import csv
import io
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

from instances.errors import Fault, InputError, warn
from instances.fields import as_key, as_text

FORMAT = 1
"""The version of everything we write. A file that states none is version 1."""

WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
TEXT_TABLES = (".csv", ".tsv")


@dataclass(frozen=True)
class Sheet:
    """Cells under a header. Text is stripped, and an empty cell is None."""

    source: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    numbers: Sequence[int]
    """Each row's number, as the user sees it."""
    separator: str | None = None
    """What parts the cells, if the sheet came from text."""


class Book(Mapping[str, Sheet]):
    """Sheets by name, each read when first asked for, so that unrelated ones do no harm."""

    def __init__(self, source: str, readers: Mapping[str, Any]) -> None:
        self.source = source
        self._readers: dict[str, Any] = {}
        self._repeated = set()
        for name, reader in readers.items():
            if as_key(name) in self._readers:
                self._repeated.add(as_key(name))
            self._readers[as_key(name)] = reader

    def __getitem__(self, name: str) -> Sheet:
        if name in self._repeated:
            raise InputError(Fault(f"has two tables named '{name}'", self.source))
        if callable(self._readers[name]):
            self._readers[name] = self._readers[name]()
        sheet: Sheet = self._readers[name]
        return sheet

    def __contains__(self, name: object) -> bool:
        return name in self._readers

    def __iter__(self) -> Iterator[str]:
        return iter(self._readers)

    def __len__(self) -> int:
        return len(self._readers)

    def plus(self, sheets: Mapping[str, Sheet]) -> "Book":
        return Book(self.source, {name: lambda n=name: self[n] for name in self} | dict(sheets))


def open_book(path: Path) -> Book:
    """The sheets of a folder, a workbook, a JSON object or a single CSV file."""
    suffix = path.suffix.lower()
    if path.is_dir():
        files = sorted(file for file in path.iterdir() if file.suffix.lower() in TEXT_TABLES)
        return Book(str(path), {file.stem: lambda f=file: _csv_sheet(f) for file in files})
    if suffix in WORKBOOKS:
        return _workbook(path)
    if suffix == ".json":
        return _json_book(path)
    return Book(str(path), {path.stem: lambda: _csv_sheet(path)})


def book_of(tables: Mapping[str, object], source: str = "") -> Book:
    """Sheets from DataFrames or lists of rows. A mapping is a table of keys and values."""
    require_format(tables.get("format", FORMAT), source)
    prefix = f"{source}, " if source else ""
    return Book(
        source or "the tables",
        {
            name: lambda n=name, t=table: sheet_of(t, f"{prefix}table '{n}'")
            for name, table in tables.items()
            if name != "format"
        },
    )


def sheet_of(table: Any, source: str) -> Sheet:
    """A sheet from a DataFrame or a list of mappings. Rows count from 1."""
    if hasattr(table, "iloc") and hasattr(table, "columns"):
        return _frame_sheet(table, source)
    if isinstance(table, Mapping):
        table = [{"key": key, "value": value} for key, value in table.items()]
    if not isinstance(table, list | tuple):
        raise InputError(Fault("is not a list of rows", source))
    for number, row in enumerate(table, 1):
        if not isinstance(row, Mapping):
            raise InputError(Fault("is not an object of columns and values", source, number))
        for column, cell in row.items():
            if isinstance(cell, list | Mapping):
                raise InputError(Fault("holds more than one value", source, number, column))
    header = list(dict.fromkeys(column for row in table for column in row))
    return _sheet(source, header, enumerate(([row.get(c) for c in header] for row in table), 1))


def require_format(version: object, source: str) -> None:
    if as_text(version) != str(FORMAT):
        cause = f"is in format {version}, and this evobound reads format {FORMAT}; upgrade evobound"
        raise InputError(Fault(cause, source))


def read_text(path: Path) -> str:
    """A file's text, in whichever encoding it was saved."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(Fault(f"cannot be read: {error.strerror}", str(path))) from None
    try:
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        text = _legacy_text(data, path)
    if "\0" in text:
        raise InputError(Fault("is not text; save it as CSV in UTF-8, or as .xlsx", str(path)))
    return text


def _legacy_text(data: bytes, path: Path) -> str:
    from charset_normalizer import from_bytes

    guesses = from_bytes(data, cp_isolation=[f"cp{page}" for page in range(1250, 1258)])
    best = guesses.best()
    # A few accents fit many code pages equally well; the Western one is the likeliest.
    western = best is None or any(
        "cp1252" in guess.could_be_from_charset and guess.chaos <= best.chaos for guess in guesses
    )
    encoding = best.encoding if best and not western else "cp1252"
    warn(Fault(f"is not UTF-8, and was read as {encoding}; check names with accents", str(path)))
    return data.decode(encoding, errors="replace")


def read_json(path: Path, *, exact: bool = True) -> Any:
    """A JSON file, with its decimals exact or as floats."""
    text = read_text(path)
    try:
        return json.loads(text, parse_float=Decimal if exact else float)
    except json.JSONDecodeError as error:
        raise InputError(Fault(f"is not JSON: {error.msg}", str(path), error.lineno)) from None
    except (RecursionError, ValueError, ArithmeticError):
        raise InputError(Fault("is nested too deeply, or has a vast number", str(path))) from None


def _json_book(path: Path) -> Book:
    content = read_json(path)
    if isinstance(content, list):
        content = {path.stem: content}
    if not isinstance(content, dict):
        raise InputError(Fault("is not a JSON object with a list of rows per table", str(path)))
    return book_of(content, str(path))


def _csv_sheet(path: Path) -> Sheet:
    text = read_text(path)
    first_line = next(iter(text.lstrip()[:100_000].splitlines()), "")
    separator = max(",;\t", key=lambda mark: "".join(first_line.split('"')[::2]).count(mark))
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    try:
        return _grid_sheet(str(path), reader, separator)
    except csv.Error as error:
        raise InputError(Fault(f"is not CSV: {error}", str(path), reader.line_num)) from None


def _workbook(path: Path) -> Book:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with CalamineWorkbook.from_path(path) as workbook:
            grids = {
                name: workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
                for name in workbook.sheet_names
            }
    except (CalamineError, OSError) as error:
        raise InputError(Fault(f"cannot be read as a workbook: {error}", str(path))) from None
    return Book(
        str(path),
        {
            name: lambda n=name, g=grid: _grid_sheet(f"{path}, sheet '{n}'", g)
            for name, grid in grids.items()
        },
    )


def _frame_sheet(frame: Any, source: str) -> Sheet:
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    columns = []
    for _, column in frame.items():
        # Through text, a float32 0.1 stays 0.1 and does not widen to 0.10000000149.
        narrow = str(column.dtype).lower() == "float32"
        cells = [str(cell) for cell in column.array] if narrow else column.tolist()
        columns.append([None if gap else cell for cell, gap in zip(cells, column.isna())])
    return _sheet(source, list(frame.columns), enumerate(zip(*columns), 1))


def _grid_sheet(
    source: str, grid: Iterable[Sequence[object]], separator: str | None = None
) -> Sheet:
    """The first row with anything in it is the header."""
    rows = enumerate(grid, 1)
    header = next((row for _, row in rows if any(_cell(c) is not None for c in row)), [])
    return _sheet(source, header, rows, separator)


def _sheet(
    source: str,
    header: Sequence[object],
    numbered: Iterable[tuple[int, Sequence[object]]],
    separator: str | None = None,
) -> Sheet:
    width = len(header)
    rows, numbers, faults = [], [], []
    for number, row in numbered:
        cells = [_cell(cell) for cell in row]
        if any(cell is not None for cell in cells[width:]):
            cause = f"has {len(cells)} cells under a header of {width}"
            hint = "; put quotes round a cell that holds a comma" if separator == "," else ""
            faults.append(Fault(cause + hint, source, number))
        elif cells.count(None) < len(cells):
            rows.append(cells[:width] + [None] * (width - len(cells)))
            numbers.append(number)
    if faults:
        raise InputError(*faults)
    names = ["" if _cell(name) is None else as_key(name) for name in header]
    return Sheet(source, names, rows, numbers, separator)


def _cell(cell: object) -> object:
    return (cell.strip() or None) if isinstance(cell, str) else cell
