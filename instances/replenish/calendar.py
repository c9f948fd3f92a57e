"""Conversion between week labels (dates, ISO weeks, year and week) and running week numbers."""

import dataclasses
import datetime
import itertools
import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from instances.core.dates import as_date
from instances.core.errors import InputError
from instances.core.fields import Field
from instances.core.numbers import exact
from instances.core.schema import Rows, Table
from instances.reading.contents import different, kind_of_all
from instances.reading.extracts import Extract

Form = Literal["running", "date", "iso", "year"]

YEAR = Field("year", "whole", high=9999)
_ISO = re.compile(r"(\d{4})[-/ ]?W(\d\d?)", re.IGNORECASE | re.ASCII)
_EXAMPLES = {"running": "17", "date": "2026-01-02", "iso": "2026-W03", "year": "2026-W03"}


def with_weeks_as_in(extract: Extract, table: Table) -> Table:
    """Adapt the table's `week` column to the input's format: ISO week, date or number. If the input
    has numbered weeks and a `year` column, add that column too."""
    if "week" not in extract.header:
        return table
    weeks = different(extract.header["week"].texts)
    if any(map(_ISO.fullmatch, weeks)):
        return table.with_columns(Field("week", "text"))
    if kind_of_all(weeks[:1]) == "date":
        return table.with_columns(Field("week", "date"))
    if "year" not in extract.header:
        return table
    year = YEAR if kind_of_all(different(extract.header["year"].texts)) == "whole" else None
    table = table.with_columns(dataclasses.replace(year or Field("year", "text"), default=None))
    return dataclasses.replace(table, key=("year", *table.key))


def week_name(label: Mapping[str, object]) -> str:
    """Format a week's label as a string, such as `2026-W03`."""
    return f"{label['year']}-W{label['week']:02}" if "year" in label else str(label["week"])


@dataclass(frozen=True)
class Calendar:
    form: Form = "running"
    first: datetime.date = datetime.date.min
    """For dates and ISO weeks: the date of running week 1."""
    years: tuple[tuple[int | str, int, range], ...] = ()
    """Used if weeks restart each year. An entry holds a year, its offset, and its week numbers."""

    @classmethod
    def of(cls, sales: Rows) -> "Calendar":
        weeks = sales["week"]
        if isinstance(weeks[0], datetime.date):
            return cls("date", min(weeks))
        if isinstance(weeks[0], str):
            mondays = filter(None, map(_monday, set(weeks)))
            return cls("iso", min(mondays, default=datetime.date.min))
        return cls._of_years(sales) if "year" in sales.columns else cls()

    @classmethod
    def _of_years(cls, sales: Rows) -> "Calendar":
        """Build a calendar of 52-week years, with a week 0 or 53 only where the sales have one."""
        seen = defaultdict(set)
        for year, week in zip(sales["year"], sales["week"]):
            seen[year].add(week)
        given = sorted(year for year in seen if year is not None)
        if all(max(seen[year]) < min(seen[after]) for year, after in itertools.pairwise(given)):
            return cls()  # the week numbers do not restart each year, so they are running numbers
        if None in seen:
            raise InputError(sales.fault(sales["year"].index(None), "year", "is empty"))
        years, start = [], 0
        for year in range(given[0], given[-1] + 1) if isinstance(given[0], int) else given:
            weeks = seen.get(year, set())
            span = range(0 if 0 in weeks else 1, 54 if 53 in weeks else 53)
            years.append((year, start + 1 - span.start, span))
            start += len(span)
        return cls("year", years=tuple(years))

    def table(self, table: Table) -> Table:
        """Add to a plan's table the columns that identify a week."""
        kinds: dict[Form, Literal["date", "text", "whole"]] = {"date": "date", "iso": "text"}
        columns = [Field("week", kinds.get(self.form, "whole"))]
        if self.form == "year":
            columns.insert(0, YEAR if isinstance(self.years[0][0], int) else Field("year", "text"))
        key = (*(column.name for column in columns), *table.key)
        return dataclasses.replace(table.with_columns(*columns), key=key)

    def numbered(self, rows: Rows) -> Rows:
        """Replace the rows' week labels by running week numbers."""
        labels = rows["week"], rows.columns.get("year", [None] * len(rows))
        numbers, causes = {}, {}
        for label in dict.fromkeys(zip(*labels)):
            try:
                numbers[label] = self._number(*label)
            except ValueError as cause:
                causes[label] = str(cause)
        if causes:
            wrong = (each for each in enumerate(zip(*labels)) if each[1] in causes)
            raise InputError(*(rows.fault(at, "week", causes[label]) for at, label in wrong))
        weeks = list(map(numbers.__getitem__, zip(*labels)))
        return dataclasses.replace(rows, columns={**rows.columns, "week": weeks})

    def number_of_text(self, text: str) -> int:
        """The running number of a week given as text. Raises ValueError if the text is not a week
        in this calendar's form."""
        if self.form == "running":
            return self._number(exact(text), None)
        if self.form == "year" and (parts := re.fullmatch(r"(.+?)-?[Ww](\d\d?)", text)):
            return self._number(int(parts[2]), int(parts[1]) if parts[1].isdigit() else parts[1])
        return self._number(as_date(text) if self.form == "date" else text, None)

    def label(self, number: int) -> dict[str, int | str]:
        """Convert a running week number back to the input's `week` and, if used, `year`."""
        if self.form == "running":
            return {"week": number}
        if self.form == "year":
            found = (each for each in self.years if number - each[1] in each[2])
            year, zero, weeks = next(found, self.years[-1])
            if isinstance(year, int) and number - zero > weeks[-1]:  # the week after the sales
                year, zero = year + 1, zero + weeks[-1]
            return {"year": year, "week": number - zero}
        day = self.first + datetime.timedelta(weeks=number - 1)
        year, week, _ = day.isocalendar()
        return {"week": day.isoformat() if self.form == "date" else f"{year}-W{week:02}"}

    def name(self, number: int) -> str:
        return week_name(self.label(number))

    def span(self, weeks: range) -> str:
        return f"{self.name(weeks[0])} to {self.name(weeks[-1])}"

    def _number(self, week: object, year: object) -> int:
        if self.form == "running" and isinstance(week, int):
            return week
        if self.form == "year" and isinstance(week, int) and year is not None:
            for name, zero, weeks in self.years:
                if name == year and week in weeks:
                    return zero + week
            raise ValueError(f"the sales have no year {year} with a week {week}")
        day = _monday(week) if self.form == "iso" else week if self.form == "date" else None
        if not isinstance(day, datetime.date):
            like = _EXAMPLES[self.form]
            if isinstance(week, int) and self.form == "year":
                like = "a number beside a year"
            raise ValueError(f"'{week}' is not a week as the sales have them, such as {like}")
        if (day - self.first).days % 7:
            raise ValueError(f"{day} is not a whole number of weeks from {self.first}, the first")
        return (day - self.first).days // 7 + 1


def _monday(week: object) -> datetime.date | None:
    parts = _ISO.fullmatch(week) if isinstance(week, str) else None
    try:
        return parts and datetime.date.fromisocalendar(int(parts[1]), int(parts[2]), 1)
    except ValueError:
        return None
