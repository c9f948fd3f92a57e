"""Estimates a workbook's size in memory before it is loaded.

A file stores a shared text or a repeated cell once, but the reader copies it into every cell. It
also fills in the empty cells up to the farthest one. So a small file can need any amount of memory.
"""

import io
import re
import zipfile
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from instances.core.errors import Fault, warn
from instances.formats import binary_workbooks, files
from instances.formats.files import file_error, require_within

LEAST_COPY = 50

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]{1,3})(\d+)"[^>]*(?<!/)>')
_WIDE_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]{2,3})\d+"[^>]*(?<!/)>')
_TAG = re.compile(rb"<[^!<>][^<>]*>")
_SHARED_TEXT = re.compile(rb"<(?:\w+:)?si\b[^<>]*>")
_USE_OF_SHARED_TEXT = re.compile(
    rb"""t\s*=\s*["']s["'][^<>]*(?<!/)>(?:[^<]*<(?!(?:\w+:)?v\b)[^<>]*>){0,3}[^<]*<[^<>]*>\s*(\d+)"""
)
_ODS_CELL = re.compile(rb"<table:(?:covered-)?table-cell")
_ODS_CONTENT = re.compile(rb"office:[\w-]*value|table:formula")
_ODS_QUOTED_TEXT = re.compile(rb"""(?:value|formula)\s*=\s*("[^"]*"|'[^']*')""")
_ODS_ROWS, _ODS_COLUMNS, _ODS_SPACES = (
    re.compile(name + rb"""\s*=\s*["']\+?(\d+)""")
    for name in (b"rows-repeated", b"columns-repeated", b"text:c")
)


class _Tally:
    """Running totals of a workbook's text and cells. Raises InputError once past a limit."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._text = self._cells = 0

    def add_text(self, size: int) -> None:
        self._text += size
        if self._text > files.MOST_TEXT:
            cause = (
                f"has more text in its cells than the limit of {files.MOST_TEXT:,} bytes, counting "
                "each copy of a repeated text; remove the columns with long notes"
            )
            raise file_error(self.path, cause)

    def add_sheet(self, cells: int, *, all_at_once: bool = False) -> None:
        """Add a sheet's cells and check the limit. `all_at_once` is for .xls and .ods files, whose
        readers hold all the sheets in memory, plus a copy."""
        self._cells = self._cells + cells if all_at_once else cells
        limit = files.MOST_CELLS // 2 if all_at_once else files.MOST_CELLS
        require_within(self.path, self._cells, limit, "cells up to its farthest one")


def require_small_workbook(path: Path, data: bytes) -> None:
    """Raise InputError if the workbook is too large to load. Warn of error cells such as #N/A."""
    tally = _Tally(path)
    if not data.startswith(b"PK"):
        for sheet in binary_workbooks.xls_sheets(data):
            tally.add_sheet(_extent(sheet, tally), all_at_once=True)
        return
    archive = zipfile.ZipFile(io.BytesIO(data))
    unpacked = sum(part.file_size for part in archive.infolist())
    require_within(path, unpacked, files.MOST_UNPACKED, "bytes unpacked")
    names = archive.namelist()
    if unpacked > files.MOST_TEXT:  # a smaller file cannot store more text than the limit
        for name in (name for name in names if name.endswith(".xml")):
            for chunk in _chunks(archive, name):
                tally.add_text(len(_TAG.sub(b"", chunk)))
    shared = next((name for name in names if "sharedstrings." in name.lower()), "")
    stored = archive.read(shared) if shared else b""
    binary = shared.endswith(".bin")
    sizes = binary_workbooks.xlsb_text_sizes(stored) if binary else _xlsx_text_sizes(stored)
    for name in names:
        if name == "content.xml":
            _count_ods(archive.read(name), tally)
        elif name.endswith(".xml") and name != shared:
            _count_xlsx(_chunks(archive, name), sizes, tally, warns="worksheets/" in name)
        elif name.endswith(".bin") and "worksheets/" in name:
            cells = binary_workbooks.xlsb_cells(archive.read(name), sizes)
            tally.add_sheet(_extent(cells, tally))


def _chunks(archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    with archive.open(name) as part:
        while chunk := part.read(4_000_000):
            yield chunk


def _extent(cells: binary_workbooks.Cells, tally: _Tally) -> int:
    """Add a sheet's text to the tally, and return rows * columns up to its farthest cell."""
    rows = columns = 0
    for row, column, size in cells:
        rows, columns = max(rows, row + 1), max(columns, column + 1)
        if size:
            tally.add_text(size)
    return rows * columns


def _xlsx_text_sizes(part: bytes) -> list[int]:
    texts = _TAG.sub(b"", _SHARED_TEXT.sub(b"\0", part))
    return list(map(len, texts.split(b"\0")[1:]))


def _count_xlsx(chunks: Iterator[bytes], sizes: Sequence[int], tally: _Tally, warns: bool) -> None:
    rows, columns, failed = 0, 26, False
    for chunk in chunks:
        last = _FILLED_CELL.findall(chunk[-20_000:]) or _FILLED_CELL.findall(chunk)
        rows = max([rows, *(int(row) for _, row in last)])
        for letters in set(_WIDE_CELL.findall(chunk)):
            columns = max(columns, sum((c - 64) * 26**n for n, c in enumerate(letters[::-1])))
        uses = Counter(map(int, _USE_OF_SHARED_TEXT.findall(chunk)))
        tally.add_text(sum(sizes[at] * count for at, count in uses.items() if at < len(sizes)))
        failed |= b' t="e"' in chunk
    tally.add_sheet(rows * columns)
    if failed and warns:
        warn(Fault("has cells with an error such as #N/A, which count as empty", str(tally.path)))


def _count_ods(content: bytes, tally: _Tally) -> None:
    """Count the cells and text of an .ods file, which run-length encodes rows, cells and spaces."""
    for sheet in content.split(b"</table:table>"):
        rows = height = width = 0
        for row in sheet.split(b"<table:table-row")[1:]:
            start, *cells = _ODS_CELL.split(row)
            times, columns = _repeats(_ODS_ROWS, start), 0
            rows += times
            for cell in cells:
                copies = _repeats(_ODS_COLUMNS, cell)
                columns += copies
                if _ODS_CONTENT.search(cell):
                    height, width = rows, max(width, columns)
                    if times * copies > 1 or b"text:c" in cell:
                        tally.add_text(times * copies * _ods_text_size(cell))
        tally.add_sheet(height * width, all_at_once=True)


def _ods_text_size(cell: bytes) -> int:
    """Estimate a cell's bytes: its text size, but at least LEAST_COPY, as numbers take room too."""
    text = len(_TAG.sub(b"", b"<cell" + cell)) + sum(map(len, _ODS_QUOTED_TEXT.findall(cell)))
    return max(LEAST_COPY, text + sum(map(int, _ODS_SPACES.findall(cell))))


def _repeats(attribute: re.Pattern[bytes], element: bytes) -> int:
    return max(1, int(found[1])) if (found := attribute.search(element)) else 1
