"""Tables written as CSV, a workbook or JSON. A file appears whole or not at all."""

import csv
import datetime
import io
import json
import os
import secrets
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

from instances.errors import Fault, InputError
from instances.numbers import exact, plain, written
from instances.rules import Record
from instances.sheets import FORMAT


class Page(NamedTuple):
    """A table to write. The columns are given apart, as there may be no rows."""

    columns: Sequence[str]
    rows: Sequence[Record]

    @classmethod
    def of(cls, rows: Sequence[Record]) -> "Page":
        return cls(list(dict.fromkeys(column for row in rows for column in row)), rows)

    @classmethod
    def of_pairs(cls, pairs: Mapping[str, object]) -> "Page":
        return cls(["key", "value"], [{"key": k, "value": v} for k, v in pairs.items()])


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch file to fill, which takes the place of `path` if all goes well."""
    scratch = path.with_name(f".{secrets.token_hex(6)}{path.suffix}")
    try:
        yield scratch
        os.replace(scratch, path.resolve() if path.is_symlink() else path)
    except OSError as error:
        raise InputError(Fault(f"cannot be written: {error.strerror}", str(path))) from None
    finally:
        if os.path.exists(scratch):
            scratch.unlink()


def write_csv(path: Path, page: Page) -> None:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(page.columns)
    for row in page.rows:
        cells = (row.get(column) for column in page.columns)
        writer.writerow(written(cell) if isinstance(cell, Fraction) else cell for cell in cells)
    content = text.getvalue()
    with replacing(path) as scratch:
        # Excel needs the mark to see UTF-8; other readers are better off without it.
        scratch.write_bytes(content.encode("utf-8" if content.isascii() else "utf-8-sig"))


def write_workbook(path: Path, pages: Mapping[str, Page]) -> None:
    import xlsxwriter

    content = io.BytesIO()
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(content, options) as workbook:
        bold = workbook.add_format({"bold": True})
        for name, page in pages.items():
            sheet = workbook.add_worksheet(name)
            if len(page.rows) >= sheet.xls_rowmax:
                raise InputError(Fault(f"'{name}' has too many rows for a workbook", str(path)))
            sheet.write_row(0, 0, page.columns, bold)
            for number, row in enumerate(page.rows, 1):
                sheet.write_row(number, 0, [_lossless(row.get(c)) for c in page.columns])
            sheet.freeze_panes(1, 0)
            sheet.autofit()
    with replacing(path) as scratch:
        scratch.write_bytes(content.getvalue())


def write_json(path: Path, content: Mapping[str, Any]) -> None:
    with replacing(path) as scratch:
        scratch.write_text(json.dumps(content, default=_lossless) + "\n", encoding="utf-8")


def write_instance(path: Path, tables: Mapping[str, Any]) -> None:
    """An instance's tables as a workbook, JSON or a folder of CSV files, by the path's ending.

    `tables` has a list of rows for each table, and a mapping for `settings`.
    """
    pages = {name: Page.of(rows) for name, rows in tables.items() if name != "settings"}
    settings = dict(tables.get("settings", {}))
    if path.exists() and not (path.is_dir() and not any(path.iterdir())):
        raise InputError(Fault("already exists; choose another name", str(path)))
    if path.suffix.lower() == ".json":
        pages["settings"] = Page.of_pairs(settings)
        write_json(path, {"format": FORMAT} | {name: page.rows for name, page in pages.items()})
        return
    pages["settings"] = Page.of_pairs(settings | {"format": FORMAT})
    if path.suffix.lower() == ".xlsx":
        write_workbook(path, pages)
        return
    if path.suffix.lower() in (".csv", ".xls", ".ods"):
        raise InputError(Fault("an instance needs a folder, or a .xlsx or .json file", str(path)))
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(Fault(f"cannot be made: {error.strerror}", str(path))) from None
    for name, page in pages.items():
        write_csv(path / f"{name}.csv", page)


def _lossless(cell: object) -> object:
    """A number as a number if it will read back the same, else as text."""
    if isinstance(cell, datetime.date):
        return cell.isoformat()
    if isinstance(cell, bool) or not isinstance(cell, int | Fraction):
        return cell
    return (
        plain(cell) if -(10**15) < cell < 10**15 and exact(float(cell)) == cell else written(cell)
    )
