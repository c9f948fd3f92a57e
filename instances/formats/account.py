"""The account: a record of each table's source file, row counts, and used and unused columns.

An unused column is called doubtful if reading it could have changed the plan.
"""

import dataclasses
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, NotRequired, TypedDict

from instances.core.errors import InputError, counted, listed, printable, warn


class TableRead(TypedDict):
    """An `Entry` as it appears in a JSON result."""

    table: str
    source: str
    rows: int
    dropped: int
    used: dict[str, str]
    unused: list[str]
    doubtful: list[str]
    steps: NotRequired[list[str]]
    notes: NotRequired[list[str]]


@dataclass(frozen=True)
class Entry:
    """What was read for one table. `rows` counts the rows kept, and `dropped` those left out.

    A file or sheet that was not read has an entry too, under its own name, with no rows. That
    name also stands for its unused columns.
    """

    table: str
    source: str
    rows: int
    dropped: int
    used: Mapping[str, str]
    """Maps the schema name of each column that was read to its title in the file."""
    unused: Sequence[str]
    doubts: Mapping[str, str]
    """The warning for each unused column that could change the plan, by the column's title.
    Several columns may share one warning."""
    steps: Sequence[str] = ()
    """The steps that a recipe applied to the table, in words."""
    warned: bool = False
    """Whether these warnings were already issued when the table was first read."""
    alarms: Sequence[str] = ()
    """Sentences for the headline, on signs that the table is wrong as a whole."""
    example: str | None = None
    """The name of the bundled example that the table is from."""
    notes: Sequence[str] = ()
    """Sentences on what was assumed where the table gives nothing."""

    @property
    def is_unread(self) -> bool:
        return not (self.used or self.rows) and list(self.unused) == [self.table]

    def to_dict(self) -> TableRead:
        entry: TableRead = {
            "table": self.table,
            "source": self.source,
            "rows": self.rows,
            "dropped": self.dropped,
            "used": dict(self.used),
            "unused": list(self.unused),
            "doubtful": list(self.doubts),
        }
        if self.steps:
            entry["steps"] = list(self.steps)
        if self.notes:
            entry["notes"] = list(self.notes)
        return entry

    def to_row(self, most: int = 200) -> dict[str, object]:
        """The entry as a row for display, with at most `most` names in a cell."""
        used = (o if t == o else f"{t[:40]} → {o}" for o, t in self.used.items())
        return {
            **self.to_dict(),
            "used": listed(used, most),
            "unused": listed(self.unused, most),
            "doubtful": listed(self.doubts, most),
            "steps": "; ".join(self.steps),
            **({"notes": " ".join(self.notes)} if self.notes else {}),
        }

    def __str__(self) -> str:
        if self.is_unread:
            return printable(f"Not read: {self.source}.")
        row = self.to_row(12)
        parts = [f"{self.table}: {counted(self.rows, 'row')} from {self.source}"]
        if self.dropped:
            parts[0] += f", {self.dropped:,} dropped"
        labels = {"used": "Used", "unused": "Not used", "doubtful": "Doubtful", "steps": "Recipe"}
        parts += [f"{label}: {row[key]}" for key, label in labels.items() if row[key]]
        return printable(" ".join([". ".join(parts) + ".", *self.notes]))

    def plus(self, other: "Entry") -> "Entry":
        """Merge the entries of two sources of the same table."""
        titles = {
            ours: _join_distinct(self.used.get(ours), other.used.get(ours))
            for ours in {**self.used, **other.used}
        }
        return Entry(
            self.table,
            _join_distinct(self.source, other.source),
            self.rows + other.rows,
            self.dropped + other.dropped,
            titles,
            list(dict.fromkeys([*self.unused, *other.unused])),
            {**other.doubts, **self.doubts},
            list(dict.fromkeys([*self.steps, *other.steps])),
            alarms=[*self.alarms, *other.alarms],
        )

    def since(self, first: "Entry") -> "Entry":
        """Merge this entry with `first`, which records how the table was first read from a file.

        Used when the input is a DataFrame from `evobound.tables`, which the user may have edited.
        The result names the original file and its column titles.
        """
        return dataclasses.replace(
            first,
            table=self.table,
            rows=self.rows,
            used={ours: first.used.get(title, title) for ours, title in self.used.items()},
            unused=[*first.unused, *self.unused],
            doubts={**first.doubts, **self.doubts},
            warned=not self.doubts,
        )


Account = Sequence[Entry]


class _Read(NamedTuple):
    account: Account = ()
    warnings: Sequence[str] = ()


_ATTRIBUTE = "_evobound_account"
_SLOTTED: dict[int, tuple[object, _Read]] = {}
"""What was read, keyed by `id(instance)`, for recent instances with no `__dict__` to hold it."""


def short_source(source: str) -> str:
    """Drop the folder from a source's name: `data/a.xlsx, sheet 'b'` is `a.xlsx, sheet 'b'`."""
    file, *within = re.split(r"(?=, (?:sheet|table) ')", source, maxsplit=1)
    return os.path.basename(file) + "".join(within)


def doubts_in(account: Iterable[Entry]) -> list[str]:
    """The warning messages about unused columns that could change the plan."""
    return list(dict.fromkeys(doubt for entry in account for doubt in entry.doubts.values()))


def raise_doubts(account: Account, strict: bool) -> None:
    """Warn of unused columns that could change the plan. If `strict`, raise InputError instead."""
    if strict and (doubts := [*alarms_in(account), *doubts_in(account)]):
        raise InputError(*doubts)
    for alarm in alarms_in(account):
        warn(alarm)
    for doubt in doubts_in(entry for entry in account if not entry.warned):
        warn(doubt)


def alarms_in(account: Iterable[Entry]) -> list[str]:
    return list(dict.fromkeys(alarm for entry in account for alarm in entry.alarms))


def example_notes(account: Iterable[Entry]) -> list[str]:
    """A note for a result, if any of its tables is from a bundled example. Otherwise empty."""
    names = list(dict.fromkeys(f"'{entry.example}'" for entry in account if entry.example))
    note = f"The input is from the bundled example{'s' * (len(names) > 1)} {listed(names)}."
    return [note] if names else []


def attach(instance: object, account: Account, warnings: Iterable[str] = ()) -> None:
    """Store on the instance the record of what was read, and the warnings from reading it. They do
    not affect the instance's fingerprint (its content hash)."""
    read = _Read(tuple(account), tuple(dict.fromkeys([*doubts_in(account), *warnings])))
    if hasattr(instance, "__dict__"):
        vars(instance)[_ATTRIBUTE] = read
        return
    _SLOTTED[id(instance)] = instance, read
    if len(_SLOTTED) > 64:
        del _SLOTTED[next(iter(_SLOTTED))]


def _read_of(instance: object) -> _Read:
    return getattr(instance, _ATTRIBUTE, None) or _SLOTTED.get(id(instance), (None, _Read()))[1]


def account_of(instance: object) -> Account:
    """The files, rows and columns read for the instance. Empty if it was not built from tables."""
    return _read_of(instance).account


def warnings_of(instance: object) -> Sequence[str]:
    """The warnings from reading the instance. Those about unused columns come first."""
    return _read_of(instance).warnings


def _join_distinct(*texts: str | None) -> str:
    return " + ".join(dict.fromkeys(part for text in texts if text for part in text.split(" + ")))
