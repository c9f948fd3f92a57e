"""Finding the table in a sheet: its header among titles, and its columns by other names."""

import dataclasses
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

from instances.errors import Fault, InputError, warn
from instances.fields import as_key
from instances.schema import Table
from instances.sheets import Book, Sheet
from instances.totals import without_totals

MOST_TITLE_ROWS = 50

_GOODS = "product item sku article material part"
_NAMES = {
    "item": f"{_GOODS} name",
    "product": _GOODS,
    "truck": "truck vehicle",
    "store": "store shop branch retailer",
    "order": "order salesorder",
    "client": "client customer buyer",
    "site": "site location facility node",
    "vehicle": "vehicle truck",
}
_SYNONYMS = {
    name: {
        word + end
        for word in words.split()
        for end in ("", "id", "code", "no", "nr", "number", "name")
    }
    for name, words in _NAMES.items()
} | {
    name: set(words.split())
    for name, words in {
        "key": "setting parameter name",
        "value": "price unitprice profit worth unitvalue",
        "quantity": "qty quantityordered qtyordered orderqty orderedqty orderquantity",
        "available": "qty quantity stock onhand instock qtyavailable availableqty qtyonhand",
        "warehouse_stock": "stock onhand instock",
        "stock": "onhand instock inventory",
        "due": "duedate dueby requireddate deliverydate",
        "pack": "packsize packqty packquantity",
        "priority": "prio clientpriority customerpriority productpriority",
        "unit_cost": "costperunit variablecost",
        "fixed_cost": "fixedcharge",
        "count": "qty quantity",
        "box_size": "unitsperbox casesize",
        "ship_complete": "complete",
        "actual": "sales sold actualsales",
        "expected": "forecast expectedsales",
        "week": "weekno weeknumber",
        "level": "tier echelon",
        "from": "origin source sender",
        "to": "destination receiver",
        "units": "qty quantity",
        "shipped": "qty quantity",
    }.items()
}


@dataclass(frozen=True)
class Hints:
    """What the user says of the files, where they leave it open."""

    decimal: str | None = None
    date_order: str | None = None
    columns: Sequence[tuple[str, str]] = ()
    """Pairs of a column's name in a file, and ours."""
    used: set[tuple[str, str]] = field(default_factory=set, compare=False)

    @classmethod
    def of(
        cls,
        decimal: str | None = None,
        date_order: str | None = None,
        columns: Mapping[str, str] | Sequence[tuple[str, str]] | None = None,
    ) -> "Hints":
        marks = {None: None, ".": ".", "point": ".", "dot": ".", ",": ",", "comma": ","}
        orders = {None: None, "dmy": "dmy", "day-first": "dmy", "mdy": "mdy", "month-first": "mdy"}
        if decimal not in marks:
            raise InputError(f"the decimal mark is . or , and not '{decimal}'")
        if (date_order and date_order.lower()) not in orders:
            raise InputError(f"the date order is dmy or mdy, and not '{date_order}'")
        pairs = columns.items() if isinstance(columns, Mapping) else columns or ()
        renames = [(as_key(theirs), as_key(ours)) for theirs, ours in pairs]
        return cls(marks[decimal], orders[date_order and date_order.lower()], renames)


def laid_out(book: Book, tables: Sequence[Table], hints: Hints) -> Book:
    """The book with each of these tables found in its sheet."""
    ours = {column.name for table in tables for column in table.columns}

    def find(table: Table) -> Sheet:
        return find_table(book[table.name], table, hints, ours)

    return book.plus({table.name: partial(find, table) for table in tables if table.name in book})


def only_sheet_of(book: Book, table: Table, hints: Hints) -> Book:
    """A lone table may have any name. Of several sheets, it is the one with the right header."""
    if table.name in book:
        return book
    names = [n for n in book if len(book) == 1 or _header_at(book[n], table, hints)[0] > 1]
    if len(names) != 1:
        raise InputError(Fault(f"has no table '{table.name}'", book.source))
    return book.plus({table.name: book[names[0]]})


def find_table(sheet: Sheet, table: Table, hints: Hints, ours: set[str] | None = None) -> Sheet:
    """`ours` is the columns of all the model's tables; a hint for any other name is for a size."""
    if not sheet.loose:
        return dataclasses.replace(sheet, header=_renamed(sheet.header, sheet, table, hints, ours))
    if not sheet.rows:
        return dataclasses.replace(sheet, loose=False)
    at = _header_at(sheet, table, hints)[1]
    titles = list(sheet.rows[at])
    while titles[-1] is None and sheet.separator:
        titles.pop()
    header = _renamed(
        [as_key(c) if c is not None else "" for c in titles], sheet, table, hints, ours
    )
    width, rows, numbers, faults = len(header), [], [], []
    repeated = tuple(titles)
    for row, number in zip(sheet.rows[at + 1 :], sheet.numbers[at + 1 :]):
        if len(row) != width:
            if len(row) > len(sheet.rows[at]) and any(
                c is not None for c in row[len(sheet.rows[at]) :]
            ):
                cause = f"has {len(row)} cells under a header of {width}"
                hint = "; put quotes round a cell that holds a comma" * (sheet.separator == ",")
                faults.append(Fault(cause + hint, sheet.source, number))
                continue
            row = (*row[:width], *[None] * (width - len(row)))
        if row != repeated and row.count(None) < width:
            rows.append(row)
            numbers.append(number)
    if sheet.separator == "," and any(len(row) < width for row in sheet.rows[at + 1 :]):
        _warn_of_split_numbers(sheet, at + 1, width)
    found = Sheet(sheet.source, header, rows, numbers, sheet.separator, faults=faults)
    return found if table.name in ("settings", "summary") else without_totals(found, table)


def _warn_of_split_numbers(sheet: Sheet, first: int, width: int) -> None:
    """Where other rows are short, an unquoted 1,200 fills the row out and raises no fault."""
    data = list(zip(sheet.rows[first:], sheet.numbers[first:]))
    if not any(1 < len(row) < width for row, _ in data):
        return
    for row, number in (pair for pair in data if len(pair[0]) == width):
        if split := re.search(r",([1-9]\d{0,2},\d{3})(?![^,])", ",".join(map(str, row))):
            cause = f"'{split[1]}' is read as two cells; if it is one number, put quotes round it"
            warn(Fault(cause, sheet.source, number))
            return


def _squashed(name: str) -> str:
    """`Order No.` as `orderno`, and `Value (EUR)` as `value`."""
    return re.sub(r"[(\[].*|[\W_]", "", name.replace("#", "no"))


def _matches(name: str, column: str) -> bool:
    squashed = _squashed(name)
    return squashed == column.replace("_", "") or squashed in _SYNONYMS.get(column, ())


def _header_at(sheet: Sheet, table: Table, hints: Hints) -> tuple[int, int]:
    """How many of the table's columns the likeliest header has, and which row that is."""

    def score(row: Sequence[object]) -> tuple[bool, int]:
        names = [as_key(cell) for cell in row[:500] if isinstance(cell, str)]
        names += [ours for theirs, ours in hints.columns if theirs in names]
        found = sum(any(_matches(name, column.name) for name in names) for column in table.columns)
        return len(row) - row.count(None) > 1, found

    scores = [
        score(row) for row in (sheet.rows[:MOST_TITLE_ROWS] if sheet.loose else [sheet.header])
    ]
    best = max(scores, default=(False, 0))
    return best[1], scores.index(best) if scores else 0


def _renamed(
    header: Sequence[str], sheet: Sheet, table: Table, hints: Hints, ours: set[str] | None
) -> list[str]:
    names, own = list(header), {column.name for column in table.columns}
    for theirs, target in hints.columns:
        if theirs in header and (target in own or (ours is not None and target not in ours)):
            names = [
                target if old == theirs else "" if new == target else new
                for old, new in zip(header, names)
            ]
            hints.used.add((theirs, target))
    faults = []
    for column in (column.name for column in table.columns if column.name not in names):
        found = [at for at, name in enumerate(names) if name not in own and _matches(name, column)]
        same = [at for at in found if _squashed(names[at]) == column.replace("_", "")]
        if len(same or found) > 1:
            rivals = " or ".join(f"'{names[at]}'" for at in found)
            cause = f"could be {rivals}; choose with --column {names[found[0]]}={column}"
            faults.append(Fault(cause, sheet.source, column=column))
            continue
        for at in same or found:
            names[at] = column
    if faults:
        raise InputError(*faults)
    return names
