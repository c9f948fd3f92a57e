"""A workbook's cells, within stated limits."""

import datetime
import io
import re
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from instances import files
from instances.dates import EXCELS_DAY_ZERO
from instances.errors import Fault, InputError, warn
from instances.files import Cells, file_error, read_bytes, require_within

DAY_ZERO_OF_1904 = datetime.date(1904, 1, 1)

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]{1,3})(\d+)"[^>]*(?<!/)>')
_WIDE_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]{2,3})\d+"[^>]*(?<!/)>')
_MARKS_OF_1904 = {
    "xl/workbook.xml": re.compile(rb"""date1904=["'](1|true)"""),
    "xl/workbook.bin": re.compile(
        rb"\A.{0,400}?\x99\x01.[%s]" % re.escape(bytes(range(1, 256, 2))), re.DOTALL
    ),
    "content.xml": re.compile(rb"""null-date[^>]*date-value=["']1904"""),
}


def read_workbook(path: Path) -> tuple[dict[str, Callable[[], Cells]], datetime.date]:
    """A reader for each sheet's cells, and the day from which its date serials count."""
    from python_calamine import CalamineWorkbook

    data = read_bytes(path)

    def guarded(read: Callable[[], Any]) -> Any:
        try:
            return read()
        except (InputError, KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # a panic in the reader's Rust is no Exception
            raise file_error(path, f"cannot be read as a workbook: {error}") from None

    if data.startswith(b"PK"):
        guarded(lambda: _check_size(path, zipfile.ZipFile(io.BytesIO(data))))
    workbook = guarded(lambda: CalamineWorkbook.from_filelike(io.BytesIO(data)))

    def reader_of(name: str) -> Callable[[], Cells]:
        return lambda: guarded(
            lambda: workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
        )

    readers = {name: reader_of(name) for name in workbook.sheet_names}
    return readers, DAY_ZERO_OF_1904 if guarded(lambda: _is_of_1904(data)) else EXCELS_DAY_ZERO


def _is_of_1904(data: bytes) -> bool:
    """Whether date serials count from 1904, as in old Excel for Mac."""
    if not data.startswith(b"PK"):
        # In .xls: a Date1904 record set to 1, followed by the start of a CalcPrecision record.
        return b"\x22\0\2\0\1\0\x0e\0\2\0" in data
    archive = zipfile.ZipFile(io.BytesIO(data))
    parts = (name for name in archive.namelist() if name in _MARKS_OF_1904)
    return any(_MARKS_OF_1904[name].search(archive.read(name)) for name in parts)


def _check_size(path: Path, archive: zipfile.ZipFile) -> None:
    """Reject a workbook that would unpack to too many bytes or cells, before it is loaded.

    Also warns of error cells such as #N/A.
    """
    require_within(
        path,
        sum(part.file_size for part in archive.infolist()),
        files.MOST_UNPACKED,
        "bytes unpacked",
    )
    for name in archive.namelist():
        if name == "content.xml":
            require_within(path, _repeated_cells(archive.read(name)), files.MOST_CELLS, "cells")
        if not (name.endswith(".xml") and "worksheets/" in name):
            continue
        rows, columns, failed = 0, 26, False
        with archive.open(name) as sheet:
            while chunk := sheet.read(4_000_000):
                last = _FILLED_CELL.findall(chunk[-20_000:]) or _FILLED_CELL.findall(chunk)
                rows = max([rows, *(int(row) for _, row in last)])
                for letters in set(_WIDE_CELL.findall(chunk)):
                    columns = max(
                        columns, sum((c - 64) * 26**n for n, c in enumerate(letters[::-1]))
                    )
                failed |= b' t="e"' in chunk
        require_within(path, rows * columns, files.MOST_CELLS, "cells up to its farthest one")
        if failed:
            warn(Fault("has cells with an error such as #N/A, which count as empty", str(path)))


def _repeated_cells(content: bytes) -> int:
    """The cells in an OpenDocument file's largest sheet, with its repeats expanded."""
    total = rows = columns = 0
    for row in content.split(b"<table:table-row")[1:]:
        repeats = re.match(rb'[^>]*rows-repeated="(\d+)"', row)
        rows += int(repeats[1]) if repeats else 1
        if b"value-type" in row:
            filled = row[: row.index(b">", row.rindex(b"value-type"))]
            more = sum(map(int, re.findall(rb'columns-repeated="(\d+)"', filled)))
            columns = max(columns, filled.count(b"<table:table-cell") + more)
            total = max(total, rows * columns)
        if b"</table:table>" in row:
            rows = columns = 0
    return total
