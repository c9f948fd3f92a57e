"""Finds the files and sheets of an input that were not read. Each could change the plan."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import Path
from typing import NamedTuple

from instances.core.errors import Fault, InputError, listed, nearest, recording_warnings
from instances.core.fields import REQUIRED, as_key
from instances.core.schema import Table
from instances.formats import files
from instances.formats.account import Entry, short_source
from instances.formats.sheets import TABLE_FILES, WORKBOOKS, Sheet, sheets_in, table_named
from instances.reading.extracts import Extracts, inline

_DATA = (*TABLE_FILES, ".json", ".xml", ".zip", ".dat", ".pdf")
_MOST_OPENED = 2_000_000
"""A workbook of more bytes than this is not searched for plans and empty sheets."""


class _Unread(NamedTuple):
    name: str
    """The name of the file, sheet or table, as a recipe's `ignore` takes it."""
    source: str


def unread_entries(
    book: Extracts, tables: Sequence[Table], plan: Table, ignored: Collection[str] | None
) -> list[Entry]:
    """An entry for each file or sheet beside the `tables` that were read, all with one warning.

    `ignored` has the patterns in a recipe's own `ignore`, and is None if the input is no recipe.
    Plans, and what is empty, are left out.
    """
    names = [table.name for table in tables]
    parts = [part for name in (*names, "settings") if name in book for part in book[name].parts]
    read = {part.source for part in parts} | {c.origin.source for p in parts for c in p.columns}
    with recording_warnings(withheld=True):
        if ignored is None and not _is_folder_or_workbook(book.source):
            unread = list(_other_tables(book, names))
        else:
            unread = list(_other_files(book.source, read, plan, recipe=ignored is not None))
    patterns = ignored or ()
    doubtful = [
        u for u in unread if not any(u.name == p or fnmatchcase(u.name, p) for p in patterns)
    ]
    absent = [name for name in names if name not in book]
    warning = _warning(doubtful, absent, book.source, ignored) if doubtful else ""
    return [
        Entry(
            u.name,
            short_source(u.source),
            0,
            0,
            {},
            [u.name],
            {u.name: warning} if u in doubtful else {},
        )
        for u in unread
    ]


def _is_folder_or_workbook(source: str) -> bool:
    return files.is_folder(Path(source)) or Path(source).suffix.lower() in WORKBOOKS


def _other_tables(book: Extracts, names: Collection[str]) -> Iterator[_Unread]:
    """The spare tables among DataFrames, or in a JSON file."""
    for name in book:
        if name not in (*names, "settings", "plan"):
            yield _Unread(name, f"{book.source}, table '{name}'")


def _other_files(source: str, read: set[str], plan: Table, recipe: bool) -> Iterator[_Unread]:
    """The spare sheets of the workbooks that were read, and the spare files in their folders."""
    opened = {Path(re.split(", (?:sheet|table) '", each)[0]) for each in read - {source}}
    opened = {path for path in opened if files.exists(path)}
    for path in sorted(opened):
        if path.suffix.lower() in WORKBOOKS and str(path) not in read:
            for name, sheet in sheets_in(path):
                place = f"{path}, sheet '{name}'"
                if place not in read and not _is_idle_sheet(path, name, sheet, plan):
                    yield _Unread(name, place)
    folders = {path.parent for path in opened} if recipe else {Path(source)}
    known = {each.resolve() for path in opened for each in (path, *path.parents)}
    for folder in sorted(filter(files.is_folder, folders)):
        for path in _data_files(folder):
            if path.resolve() not in known and not _is_idle_file(path, plan):
                yield _Unread(path.name, str(path))


def _data_files(folder: Path) -> list[Path]:
    """The files that could hold data, other than hidden ones and a spreadsheet's lock files."""
    with suppress(InputError):
        listing = files.listing(folder)
        return [p for p in listing if p.suffix.lower() in _DATA and p.name[0] not in ".~"]
    return []


def _is_idle_sheet(path: Path, name: str, sheet: Callable[[], Sheet], plan: Table) -> bool:
    """Whether a sheet is empty, a plan, or the one that states our format's version."""
    with suppress(InputError):
        if name != "format" and _is_small(path):
            rows = sheet().rows
            return not rows or _is_our_header(rows[0], plan)
    return name == "format"


def _is_small(path: Path) -> bool:
    return files.size_of(path) < _MOST_OPENED


def _is_idle_file(path: Path, plan: Table) -> bool:
    """Whether the file is a plan, another output of ours, or a single word, by how it begins."""
    with suppress(InputError):
        if path.suffix.lower() == ".xlsx":
            return _is_small(path) and {"plan", "summary"} <= dict(sheets_in(path)).keys()
        if path.suffix.lower() == ".parquet" and files.size_of(path):
            return _is_small(path) and _is_our_header(sheets_in(path)[0][1]().header, plan)
        start = files.read_bytes(path, 1000).decode("utf-8-sig", errors="replace")
        header = re.split('"?[,;\t]"?', start.partition("\n")[0].strip('"\r'))
        return bool(re.match(r'\{\s*"format":|\w*\s*\Z', start)) or _is_our_header(header, plan)
    return False


def _is_our_header(titles: Sequence[object], plan: Table) -> bool:
    """Whether the titles are those of a plan, or of a table of changes for `scenarios`."""
    return is_plan_header(titles, plan) or {*map(as_key, titles)} >= {"scenario", "table", "column"}


def is_plan_header(titles: Sequence[object], plan: Table) -> bool:
    """Whether the titles are those of a plan with this schema, and there are no others."""
    keys = set(map(as_key, titles)) - {"", "week"}
    needed = {field.name for field in plan.columns if field.default is REQUIRED}
    return needed <= keys <= {field.name for field in plan.columns}


def _warning(
    unread: Sequence[_Unread], absent: Sequence[str], source: str, ignored: Collection[str] | None
) -> str:
    names = list(dict.fromkeys(each.name for each in unread))
    quoted = listed((f"'{name}'" for name in names), 30)
    verb, they, them = ("is", "it", "it") if len(names) == 1 else ("are", "they", "them")
    cause = f"{quoted} {verb} not read, though {they} could change the plan"
    line = f"ignore = {inline([*(ignored or ()), *names])}"
    if ignored is not None:
        advice = f"put {line} above the recipe's first section"
        advice += ", in place of the ignore that is there" if ignored else ""
    else:
        advice = f"move {them} away, or put {line} above the first section of a recipe"
        stems = [table_named(Path(name).stem) for name in names]
        if meant := next((name for name in absent if nearest(name, stems, 0.75)), None):
            cause += f"; did you mean '{meant}'?"
    stop = "" if cause.endswith("?") else "."
    return str(Fault(f"{cause}{stop} If the plan may do without {them}, {advice}", source))
