"""Dates as people and spreadsheets write them."""

import datetime
import re

_TIME = r"(?:[ T,]+\d{1,2}[:.]\d\d.*)?"
_YEAR_FIRST = re.compile(
    rf"(\d{{4}})[-/.](\d\d?)[-/.](\d\d?){_TIME}|(\d{{4}})(\d\d)(\d\d)", re.ASCII
)
_YEAR_LAST = re.compile(rf"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{{4}}|\d\d){_TIME}", re.ASCII)
_DAY, _MONTH = r"(?P<day>\d\d?)(?:st|nd|rd|th)?", r"(?P<month>[a-z]{3,9})"
_WEEKDAY = r"(?:[a-z]+day,? |[a-z]{3}, )?"
_NAMED = [
    re.compile(
        rf"{_WEEKDAY}{first}[-/., ]+{second}[-/., ]+(?P<year>\d{{4}}|\d\d){_TIME}",
        re.ASCII,
    )
    for first, second in ((_DAY, _MONTH), (_MONTH, _DAY))
]
_MONTHS = "january february march april may june july august september october november december"
_SERIAL = re.compile(r"(\d{5})(?:[.,]\d*)?", re.ASCII)
_NULL = re.compile(rf"(?:[-/.0]{{8,10}}|0001-01-01|01[/.]01[/.]0001){_TIME}")
EXCELS_DAY_ZERO = datetime.date(1899, 12, 30)


def is_null_date(text: str) -> bool:
    """Whether the text is a database's placeholder for no date, such as 0000-00-00."""
    return bool(_NULL.fullmatch(text))


def orders_that_fit(text: str) -> set[str]:
    """The date orders (`dmy`, `mdy`) that fit the text. Empty if the order does not matter."""
    parts = _YEAR_LAST.fullmatch(text)
    if not parts or int(parts[1]) == int(parts[3]):
        return set()
    orders = {order for order, month in (("dmy", parts[3]), ("mdy", parts[1])) if int(month) <= 12}
    # A date with points, such as 03.04.2026, has the day first unless that is impossible.
    return {"dmy"} if parts[2] == "." and "dmy" in orders else orders


def looks_like_a_date(text: str) -> bool:
    """Whether the text is a date, day or month first. Spreadsheet serial dates do not count."""
    if text.isdigit() and not (len(text) == 8 and text.startswith(("19", "20"))):
        return False
    try:
        as_date(text, next(iter(orders_that_fit(text)), None))
    except ValueError:
        return False
    return not _SERIAL.fullmatch(text)


def as_date(
    cell: object,
    order: str | None = None,
    day_zero: datetime.date = EXCELS_DAY_ZERO,
    today: datetime.date | None = None,
) -> datetime.date:
    """Parse a date. Spreadsheet serial numbers count from `day_zero`, and a two-digit year is taken
    in the century that puts it nearest to `today`.

    Raises ValueError with the cause if the cell is not a date, or is ambiguous.
    """
    if isinstance(cell, datetime.date):
        return datetime.date(cell.year, cell.month, cell.day)
    text = str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).strip()
    fitting = orders_that_fit(text)
    if order is None and len(fitting) > 1:
        raise ValueError(
            f"'{text}' could have the day or the month first; "
            "say which with --date-order dmy or --date-order mdy"
        )
    try:
        if serial := _SERIAL.fullmatch(text):
            return day_zero + datetime.timedelta(int(serial[1]))
        year, month, day = _parts(text, order or next(iter(fitting), "dmy"))
        if year < 100:
            earliest = (today or datetime.date.today()).year - 49
            year = earliest + (year - earliest) % 100
        return datetime.date(year, month, day)
    except ValueError:
        how = f" in the order {order}" if order and fitting else " such as 2026-03-31"
        raise ValueError(f"'{text}' is not a date{how}") from None


def _parts(text: str, order: str) -> tuple[int, int, int]:
    if parts := _YEAR_FIRST.fullmatch(text):
        year, month, day = map(int, filter(None, parts.groups()))
        return year, month, day
    if parts := _YEAR_LAST.fullmatch(text):
        first, second = int(parts[1]), int(parts[3])
        return (int(parts[4]), second, first) if order == "dmy" else (int(parts[4]), first, second)
    for parts in filter(None, (shape.fullmatch(text.lower()) for shape in _NAMED)):
        for month, name in enumerate(_MONTHS.split(), 1):
            if name.startswith(parts["month"]):
                return int(parts["year"]), month, int(parts["day"])
    raise ValueError(text)
