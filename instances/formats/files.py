"""Reads a file as text, CSV or JSON, and enforces the limits on its size."""

import csv
import io
import json
import os
import re
import stat
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any

from instances.core.errors import Fault, InputError, warn
from instances.formats import archives

if TYPE_CHECKING:
    from _csv import Reader

MOST_BYTES = 250_000_000
MOST_UNPACKED = 1_000_000_000
MOST_TEXT = 250_000_000
MOST_ROWS = 4_000_000
MOST_COLUMNS = 20_000
MOST_CELLS = 40_000_000
MOST_NESTING = 100

Cells = Iterable[Sequence[object]]

_BYTE_ORDER_MARKS = (b"\xef\xbb\xbf", b"\xff\xfe", b"\xfe\xff", b"\0\0\xfe\xff")
_SEPARATORS = ",;\t|"


def file_error(path: Path, cause: str, row: int | None = None) -> InputError:
    return InputError(Fault(cause, str(path), row))


def require_within(path: Path | str, count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(Fault(f"has {count:,} {what}, above the limit of {limit:,}", str(path)))


def require_small_table(source: str, rows: int, columns: int, made_by: str = "") -> None:
    """Raise InputError if a table would be too large. `made_by` names the step that builds it."""
    require_within(source, columns, MOST_COLUMNS, f"columns{made_by}")
    require_within(source, rows, MOST_ROWS, f"rows{made_by}")
    require_within(source, rows * columns, MOST_CELLS, f"cells{made_by}")


def on_disk(path: Path) -> Path:
    """The file that holds what `path` names: the zip that it leads into, or else itself."""
    return archives.zip_of(path) or path


def exists(path: Path) -> bool:
    return os.path.exists(path) or is_file(path) or is_folder(path)


def is_folder(path: Path) -> bool:
    """Whether this is a folder, a zip, or a folder in a zip."""
    if os.path.isdir(path) or path == archives.zip_of(path):
        return True
    return any(path in member.parents for member in _zipped(path))


def is_file(path: Path) -> bool:
    return os.path.isfile(path) or path in _zipped(path)


def size_of(file: Path) -> int:
    member = _zipped(file).get(file)
    return member.size if member else file.stat().st_size


def listing(folder: Path) -> list[Path]:
    """The files and folders in a folder or a zip. A zip of one folder stands for that folder."""
    if not archives.zip_of(folder):
        try:
            return sorted(folder.iterdir())
        except OSError as error:
            raise file_error(folder, f"cannot be read: {error.strerror}") from None
    inside = [file for file in _zipped(folder) if folder in file.parents and file.name[0] != "."]
    if inside and folder == archives.zip_of(folder):
        folder = Path(os.path.commonpath([file.parent for file in inside]))
    return sorted({folder / file.relative_to(folder).parts[0] for file in inside})


def _zipped(path: Path) -> Mapping[Path, archives.Member]:
    """All the files of the zip that `path` leads into. Empty if there is no such zip."""
    if not (archive := archives.zip_of(path)):
        return {}
    try:
        require_within(archive, archive.stat().st_size, MOST_BYTES, "bytes")
        return archives.members_of(archive, MOST_UNPACKED)
    except OSError as error:
        raise file_error(archive, f"cannot be read: {error.strerror}") from None


def read_bytes(path: Path, count: int = MOST_BYTES) -> bytes:
    if member := _zipped(path).get(path):
        require_within(path, member.size, MOST_BYTES, "bytes")
        return archives.unpacked(on_disk(path), member, count)
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise file_error(path, "is not an ordinary file")
        require_within(path, status.st_size, MOST_BYTES, "bytes")
        with path.open("rb") as file:
            return file.read(min(count, status.st_size))
    except OSError as error:
        raise file_error(path, f"cannot be read: {error.strerror}") from None


def is_workbook(path: Path) -> bool:
    """Detect a workbook by its first bytes, since an ERP system's .xls file may really be text."""
    return read_bytes(path, 4) in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_text(path: Path, row_marks: bytes = b"\n\r", encoding: str | None = None) -> str:
    """A file's text, in whichever encoding it was saved. A byte-order mark overrules `encoding`.

    `row_marks` are the bytes that are counted to enforce the limit on rows.
    """
    data = read_bytes(path)
    require_within(path, max(map(data.count, row_marks)), MOST_ROWS, "rows")
    require_within(path, max(map(data.count, _SEPARATORS.encode())), MOST_CELLS, "cells")
    stated = None if data.startswith(_BYTE_ORDER_MARKS) else encoding
    try:
        text = data.decode(stated or _unicode_form(data[:200]))
    except UnicodeError as error:
        if stated:
            row = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise file_error(path, f"is not in the encoding {stated}", row) from None
        text = _legacy_text(data, path)
    if "\0" in text:
        raise file_error(path, "is not text; save it as CSV in UTF-8, or as .xlsx")
    return text.lstrip("\ufeff").rstrip("\x1a")


def known_encoding(name: str) -> str:
    """Raises ValueError if Python has no text encoding of this name."""
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise ValueError(f"unknown encoding '{name}'; try utf-8, cp1252 or cp1250") from None
    return name


def _unicode_form(start: bytes) -> str:
    """UTF-8, -16 or -32, judged by the byte-order mark or by where the zero bytes fall."""
    if start[:4] in (b"\xff\xfe\0\0", b"\0\0\xfe\xff"):
        return "utf-32"
    if start[:2] in (b"\xff\xfe", b"\xfe\xff"):
        return "utf-16"
    even, odd = start[::2].count(0), start[1::2].count(0)
    return (
        "utf-8" if 4 * max(even, odd) <= len(start) else "utf-16-le" if odd > even else "utf-16-be"
    )


def _legacy_text(data: bytes, path: Path) -> str:
    """Decode a file that is not Unicode by guessing its code page, and warn of the guess."""
    from charset_normalizer import from_bytes

    foreign = b"\n".join(
        re.findall(rb"[A-Za-z ]{0,30}(?:[\x80-\xff][A-Za-z ]{0,30})+", data[:500_000])
    )
    pages = [f"cp{page}" for page in (*range(1250, 1258), 932, 949, 950)] + ["gbk"]
    guesses = from_bytes(foreign, cp_isolation=pages, threshold=0.5)
    best, western = guesses.best(), foreign.decode("cp1252", errors="replace")
    # A few accents fit many code pages equally well, so prefer the Western cp1252. Use the
    # detector's guess only if cp1252 gives nonsense: undefined bytes, a run of non-ASCII
    # characters, or symbols inside words.
    odd = re.search(r"\ufffd|[^\x00-\x7f]{4}|[A-Za-z][\xa1-\xb3\xb5-\xbf][A-Za-z]", western)
    encoding = best.encoding if best and odd else "cp1252"
    advice = "check names with accents, or give --encoding"
    warn(Fault(f"is not UTF-8, and was read as {encoding}; {advice}", str(path)))
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return data.decode("latin-1")  # every byte stays distinct, so no two names become one


def read_json(path: Path, *, exact: bool = True, encoding: str | None = None) -> Any:
    """Parse a JSON file. Decimal numbers become Decimals if `exact`, and otherwise floats."""
    text = read_text(path, row_marks=b"{", encoding=encoding)

    def unique_keys(pairs: list[tuple[str, object]]) -> dict[str, object]:
        if len(found := dict(pairs)) < len(pairs):
            name = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise file_error(path, f"has '{name}' twice in one object")
        return found

    too_deep = file_error(path, f"is nested too deeply: the limit is {MOST_NESTING} levels")
    try:
        content = json.loads(
            text, parse_float=Decimal if exact else float, object_pairs_hook=unique_keys
        )
    except json.JSONDecodeError as error:
        raise file_error(path, f"is not JSON: {error.msg}", error.lineno) from None
    except RecursionError:
        raise too_deep from None
    except InputError:
        raise
    except (ValueError, ArithmeticError):
        raise file_error(path, "has a number of thousands of digits") from None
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


def read_csv(path: Path, encoding: str | None = None) -> tuple[Iterator[list[str]], str]:
    """The rows, which are parsed as they are taken, and the separator."""
    text = read_text(path, encoding=encoding)
    if not text:
        raise file_error(path, "is empty, without even a header; export it again")
    if text.lstrip()[:5].lower() in ("<html", "<?xml", "<tabl", "<!doc"):
        raise file_error(
            path, "is HTML or XML; open it in a spreadsheet, and save it as .xlsx or CSV"
        )
    stated = re.match(r'"?sep=(.)"?\s*[\r\n]', text)
    separator = (
        stated[1]
        if stated
        else max(_SEPARATORS, key=lambda mark: _separator_score(text[:50_000], mark))
    )
    return _csv_rows(text, separator, path, skip_first=bool(stated)), separator


def _csv_rows(text: str, separator: str, path: Path, skip_first: bool) -> Iterator[list[str]]:
    number = 0
    try:
        if '"' in text:
            _check_quotes(text, separator, path)
        for number, row in enumerate(_reader(text, separator), 1):
            yield [] if skip_first and number == 1 else row
    except InputError:
        raise
    except (csv.Error, ValueError) as error:
        cause = f"is not CSV ({error}); look for a quote mark that is not closed"
        raise file_error(path, cause, number + 1) from None


def _reader(text: str, separator: str, strict: bool = False) -> "Reader":
    lines = io.StringIO(text, newline="")
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _check_quotes(text: str, separator: str, path: Path) -> None:
    """Catch an unclosed quote mark, which would merge the rows after it into one cell."""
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
        raise file_error(path, "has a quote mark that is not closed", number + 1) from None


def _separator_score(sample: str, separator: str) -> tuple[int, int]:
    """Score a separator by how many rows get the same number of cells, then by the widest row.
    Quoted cells are blanked first, so that the marks and line ends in them do not count."""
    sample = re.sub(r'(?<=[,;\t|])"(?:[^"]|"")*"(?=[,;\t|\r\n])', '""', sample)
    try:
        widths = Counter(len(row) for row in _reader(sample, separator) if len(row) > 1)
    except csv.Error:
        return 0, 0
    return max(widths.values(), default=0), max(widths, default=0)
