"""The account of what was read: for each table its file, its rows, and its columns used or not."""

import dataclasses
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from instances.errors import InputError, counted, listed, printable, warn


@dataclass(frozen=True)
class Entry:
    table: str
    source: str
    rows: int
    dropped: int
    used: Mapping[str, str]
    """Our name for each column that was read, and its title in the file."""
    unused: Sequence[str]
    doubts: Mapping[str, str]
    """A warning for each unused column that could change the plan."""
    steps: Sequence[str] = ()
    """What a recipe did."""
    warned: bool = False
    """Whether the warnings were given at an earlier reading."""

    def to_dict(self) -> dict[str, Any]:
        """As a JSON result has it."""
        return {
            "table": self.table,
            "source": self.source,
            "rows": self.rows,
            "dropped": self.dropped,
            "used": dict(self.used),
            "unused": list(self.unused),
            "doubtful": list(self.doubts),
        } | ({"steps": list(self.steps)} if self.steps else {})

    def to_row(self, most: int = 200) -> dict[str, Any]:
        """As a row of a table, with at most so many names in a cell."""
        used = (o if t == o else f"{t[:40]} → {o}" for o, t in self.used.items())
        return self.to_dict() | {
            "used": listed(used, most),
            "unused": listed(self.unused, most),
            "doubtful": listed(self.doubts, most),
            "steps": "; ".join(self.steps),
        }

    def __str__(self) -> str:
        row = self.to_row(12)
        parts = [f"{self.table}: {counted(self.rows, 'row')} from {self.source}"]
        parts[0] += f", {self.dropped:,} dropped" * bool(self.dropped)
        labels = {"used": "Used", "unused": "Not used", "doubtful": "Doubtful", "steps": "Recipe"}
        parts += [f"{label}: {row[key]}" for key, label in labels.items() if row[key]]
        return printable(". ".join(parts) + ".")

    def plus(self, other: "Entry") -> "Entry":
        """One entry for two sources of a table."""
        titles = {
            ours: _each_once(self.used.get(ours), other.used.get(ours))
            for ours in {**self.used, **other.used}
        }
        return Entry(
            self.table,
            _each_once(self.source, other.source),
            self.rows + other.rows,
            self.dropped + other.dropped,
            titles,
            list(dict.fromkeys([*self.unused, *other.unused])),
            {**other.doubts, **self.doubts},
            list(dict.fromkeys([*self.steps, *other.steps])),
        )

    def since(self, earlier: Mapping[str, Any]) -> "Entry":
        """For a table that was read from a file before, and perhaps edited: that file's account."""
        first = Entry(**earlier)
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

MOST_WARNINGS = 30
"""For one table."""

_ATTRIBUTE = "_evobound_account"
_SLOTTED: dict[int, tuple[object, Account]] = {}
"""The accounts of the last few instances that can take no attribute, such as named tuples."""


def short_source(source: str) -> str:
    """A file's name without its folder, and with its sheet."""
    file, *within = re.split(r"(?=, (?:sheet|table) ')", source, maxsplit=1)
    return os.path.basename(file) + "".join(within)


def doubts_in(account: Iterable[Entry]) -> list[str]:
    """The warnings about doubtful columns."""
    said = []
    for entry in account:
        said += list(entry.doubts.values())[:MOST_WARNINGS]
        if rest := list(entry.doubts)[MOST_WARNINGS:]:
            said.append(printable(f"{entry.source}: these are doubtful too: {listed(rest)}"))
    return said


def raise_doubts(account: Account, strict: bool) -> None:
    if strict and (doubts := doubts_in(account)):
        raise InputError(*doubts)
    for doubt in doubts_in(entry for entry in account if not entry.warned):
        warn(doubt)


def attach(instance: object, account: Account) -> None:
    """Keep the account with the instance, whatever its class. It is no part of the problem."""
    if hasattr(instance, "__dict__"):
        vars(instance)[_ATTRIBUTE] = tuple(account)
        return
    _SLOTTED[id(instance)] = instance, tuple(account)
    if len(_SLOTTED) > 64:
        del _SLOTTED[next(iter(_SLOTTED))]


def account_of(instance: object) -> Account:
    """Empty for an instance that was not read from tables."""
    return getattr(instance, _ATTRIBUTE, None) or _SLOTTED.get(id(instance), (None, ()))[1]


def _each_once(*texts: str | None) -> str:
    return " + ".join(dict.fromkeys(part for text in texts if text for part in text.split(" + ")))
