"""A file's bytes as text, JSON or a workbook's cells, within stated limits."""

import csv
import io
import json
import re
import stat
import zipfile
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

from instances.errors import Fault, InputError, warn

MOST_BYTES = 250_000_000
MOST_UNPACKED = 1_000_000_000
MOST_ROWS = 3_000_000
MOST_CELLS = 40_000_000
MOST_NESTING = 100

Grid = Iterable[Sequence[object]]

_SEPARATORS = ",;\t|"
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]{1,3})(\d+)"[^>]*(?<!/)>')
_WIDE_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]{2,3})\d+"[^>]*(?<!/)>')


def _refuse(path: Path, cause: str, row: int | None = None) -> InputError:
    return InputError(Fault(cause, str(path), row))


def _within(path: Path, count: int, limit: int, what: str) -> None:
    if count > limit:
        raise _refuse(path, f"has {count:,} {what}, above the limit of {limit:,}")


def read_bytes(path: Path, count: int = MOST_BYTES) -> bytes:
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise _refuse(path, "is not an ordinary file")
        _within(path, status.st_size, MOST_BYTES, "bytes")
        with path.open("rb") as file:
            return file.read(min(count, status.st_size))
    except OSError as error:
        raise _refuse(path, f"cannot be read: {error.strerror}") from None


def is_workbook(path: Path) -> bool:
    """By content: ERP systems put text in .xls files, and people rename workbooks to .csv."""
    return read_bytes(path, 4) in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_text(path: Path, row_marks: bytes = b"\n\r") -> str:
    """A file's text, in whichever encoding it was saved."""
    data = read_bytes(path)
    _within(path, max(map(data.count, row_marks)), MOST_ROWS, "rows")
    _within(path, max(map(data.count, _SEPARATORS.encode())), MOST_CELLS, "cells")
    try:
        text = data.decode(_unicode_form(data[:200]))
    except UnicodeDecodeError:
        text = _legacy_text(data, path)
    if "\0" in text:
        raise _refuse(path, "is not text; save it as CSV in UTF-8, or as .xlsx")
    return text.lstrip("\ufeff").rstrip("\x1a")


def _unicode_form(start: bytes) -> str:
    if start[:4] in (b"\xff\xfe\0\0", b"\0\0\xfe\xff"):
        return "utf-32"
    if start[:2] in (b"\xff\xfe", b"\xfe\xff"):
        return "utf-16"
    even, odd = start[::2].count(0), start[1::2].count(0)
    return (
        "utf-8" if 4 * max(even, odd) <= len(start) else "utf-16-le" if odd > even else "utf-16-be"
    )


def _legacy_text(data: bytes, path: Path) -> str:
    from charset_normalizer import from_bytes

    foreign = b"\n".join(
        re.findall(rb"[A-Za-z ]{0,30}(?:[\x80-\xff][A-Za-z ]{0,30})+", data[:500_000])
    )
    pages = [f"cp{page}" for page in (*range(1250, 1258), 932, 949, 950)] + ["gbk"]
    guesses = from_bytes(foreign, cp_isolation=pages, threshold=0.5)
    best, western = guesses.best(), foreign.decode("cp1252", errors="replace")
    # A few accents fit many code pages equally well, and the Western one is the likeliest. Text of
    # another script, or with signs inside its words, shows that it is not.
    odd = re.search(r"\ufffd|[^\x00-\x7f]{4}|[A-Za-z][\xa1-\xb3\xb5-\xbf][A-Za-z]", western)
    encoding = best.encoding if best and odd else "cp1252"
    warn(Fault(f"is not UTF-8, and was read as {encoding}; check names with accents", str(path)))
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return data.decode("latin-1")  # every byte stays distinct, so no two names become one


def read_json(path: Path, *, exact: bool = True) -> Any:
    """A JSON file, with its decimals exact or as floats."""
    text = read_text(path, row_marks=b"{")

    def once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(found := dict(pairs)) < len(pairs):
            name = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise _refuse(path, f"has '{name}' twice in one object")
        return found

    too_deep = _refuse(path, f"is nested too deeply: the limit is {MOST_NESTING} levels")
    try:
        content = json.loads(
            text, parse_float=Decimal if exact else float, object_pairs_hook=once_each
        )
    except json.JSONDecodeError as error:
        raise _refuse(path, f"is not JSON: {error.msg}", error.lineno) from None
    except RecursionError:
        raise too_deep from None
    except InputError:
        raise
    except (ValueError, ArithmeticError):
        raise _refuse(path, "has a number of thousands of digits") from None
    level = [content]
    for _ in range(MOST_NESTING + 1):
        inside = (
            each.values() if isinstance(each, dict) else each
            for each in level
            if isinstance(each, dict | list)
        )
        level = [value for values in inside for value in values if isinstance(value, dict | list)]
    if level:
        raise too_deep
    return content


def read_csv(path: Path) -> tuple[list[list[str]], str]:
    """A text table's rows, and what parts its cells."""
    text = read_text(path)
    if text.lstrip()[:5].lower() in ("<html", "<?xml", "<tabl", "<!doc"):
        raise _refuse(path, "is HTML or XML; open it in a spreadsheet, and save it as .xlsx or CSV")
    stated = re.match(r'"?sep=(.)"?\s*[\r\n]', text)
    separator = (
        stated[1] if stated else max(_SEPARATORS, key=lambda mark: _fit(text[:50_000], mark))
    )
    rows: list[list[str]] = []
    try:
        if '"' in text:
            _check_quotes(text, separator, path)
        rows.extend(_reader(text, separator))
    except InputError:
        raise
    except (csv.Error, ValueError) as error:
        cause = f"is not CSV ({error}); look for a quote mark that is not closed"
        raise _refuse(path, cause, len(rows) + 1) from None
    return [[], *rows[1:]] if stated else rows, separator


def _reader(text: str, separator: str, strict: bool = False) -> Any:
    lines = io.StringIO(text, newline="")
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _check_quotes(text: str, separator: str, path: Path) -> None:
    """A stray quote mark would make one cell of the rows after it."""
    lines, reader, start = list(io.StringIO(text, newline="")), _reader(text, separator), 0
    number = 0
    try:
        for number, row in enumerate(reader, 1):
            own, start = lines[start : reader.line_num], reader.line_num
            if len(own) > 1:
                number -= 1
                list(_reader("".join(own), separator, strict=True))
                if len(row) > 2 and all(line.count(separator) >= len(row) - 1 for line in own):
                    cause = f"has a quoted cell of {len(own):,} lines that look like rows"
                    warn(Fault(cause, str(path), number + 1))
    except csv.Error:
        raise _refuse(path, "has a quote mark that is not closed", number + 1) from None


def _fit(sample: str, separator: str) -> tuple[int, int]:
    """The right separator splits the most rows, the header among them, and into equal widths."""
    try:
        widths = Counter(len(row) for row in _reader(sample, separator) if len(row) > 1)
    except csv.Error:
        return 0, 0
    return max(widths.values(), default=0), max(widths, default=0)


def read_workbook(path: Path) -> dict[str, Callable[[], Grid]]:
    """A reader for each sheet's cells."""
    from python_calamine import CalamineWorkbook

    data = read_bytes(path)

    def guarded(read: Callable[[], Any]) -> Any:
        try:
            return read()
        except (InputError, KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # a panic in the reader's Rust is no Exception
            raise _refuse(path, f"cannot be read as a workbook: {error}") from None

    if data.startswith(b"PK"):
        guarded(lambda: _survey(path, zipfile.ZipFile(io.BytesIO(data))))
    workbook = guarded(lambda: CalamineWorkbook.from_filelike(io.BytesIO(data)))

    def reader_of(name: str) -> Callable[[], Grid]:
        return lambda: guarded(
            lambda: workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
        )

    return {name: reader_of(name) for name in workbook.sheet_names}


def _survey(path: Path, archive: zipfile.ZipFile) -> None:
    """Refuse a workbook that would unpack or spread too far, before any memory goes to it."""
    _within(
        path, sum(part.file_size for part in archive.infolist()), MOST_UNPACKED, "bytes unpacked"
    )
    for name in archive.namelist():
        if name == "content.xml":
            _within(path, _repeated_cells(archive.read(name)), MOST_CELLS, "cells")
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
        _within(path, rows * columns, MOST_CELLS, "cells up to its farthest one")
        if failed:
            warn(Fault("has cells with an error such as #N/A, which count as empty", str(path)))


def _repeated_cells(content: bytes) -> int:
    """In an OpenDocument sheet a cell or a row can stand for any number of its like."""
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
