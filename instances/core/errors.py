"""How bad input is reported: where it is, and what is wrong with it."""

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

MOST_SHOWN = 200
INSPECT = "`evobound inspect` shows what is there, and drafts a recipe"
"""The advice that ends every error about a missing table or column."""


@dataclass(frozen=True)
class Fault:
    """An error in the input, and its location. `row` is the row number as in a spreadsheet."""

    cause: str
    source: str | None = None
    row: int | None = None
    column: str | None = None

    def __str__(self) -> str:
        unit = "line" if (self.source or "").lower().endswith(".toml") else "row"
        row = None if self.row is None else f"{unit} {self.row}"
        column = None if self.column is None else f"column '{self.column}'"
        place = ", ".join(part for part in (self.source, row, column) if part)
        return printable(f"{place}: {self.cause}" if place else self.cause)


def printable(text: str) -> str:
    """Blank out unprintable characters, so that a file's text cannot send terminal commands."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


class InputError(ValueError):
    """The input cannot be used. The message has a line for each fault."""

    def __init__(self, *faults: Fault | str) -> None:
        super().__init__(*faults)
        self.faults = tuple(Fault(f) if isinstance(f, str) else f for f in faults)

    def __str__(self) -> str:
        lines = [str(fault) for fault in self.faults[:MOST_SHOWN]]
        if len(self.faults) > MOST_SHOWN:
            lines.append(f"... and {len(self.faults) - MOST_SHOWN:,} more")
        return "\n".join(lines)


class EvoboundWarning(UserWarning):
    """Something the user should know, which did not stop the work."""


_RECORDS: ContextVar[tuple[tuple[list[str], bool], ...]] = ContextVar("records", default=())
"""A (messages, withheld) pair per open `recording_warnings` block, innermost first."""


def warn(message: Fault | str) -> None:
    text = printable(str(message))
    for record, withheld in _RECORDS.get():
        record.append(text)
        if withheld:
            return
    warnings.warn(text, EvoboundWarning, stacklevel=2)


@contextmanager
def recording_warnings(*, withheld: bool = False) -> Iterator[list[str]]:
    """Collect in a list the messages that this thread passes to `warn` inside the block. Unless
    `withheld`, the warnings are also issued as usual.

    Use this in place of `warnings.catch_warnings`, which changes the state of the whole process,
    and leaves it broken if two threads overlap.
    """
    record = list[str]()
    token = _RECORDS.set(((record, withheld), *_RECORDS.get()))
    try:
        yield record
    finally:
        _RECORDS.reset(token)


def nearest(word: str, known: Iterable[str], likeness: float = 0.6) -> str | None:
    """The known name that `word` is most likely a typo of, or None."""
    folded = {name.casefold(): name for name in known}
    found = difflib.get_close_matches(word.casefold(), folded, n=1, cutoff=likeness)
    return folded[found[0]] if found else None


def unknown(what: str, word: str, known: Iterable[str]) -> str:
    """The error message for an unknown name. It suggests a close match or lists the choices."""
    names = list(known)
    message = f"unknown {what} '{word}'"
    if guess := nearest(word, names):
        return f"{message}; did you mean '{guess}'?"
    return f"{message}; choose from {', '.join(names)}" if 0 < len(names) <= 12 else message


def listed(names: Iterable[str], most: int = 12) -> str:
    """Join at most `most` names for a message, as in `a, b and 3 more`."""
    every = list(names)
    more = f" and {len(every) - most:,} more" if len(every) > most else ""
    return ", ".join(name[:60] for name in every[:most]) + more


def counted(count: int, noun: str) -> str:
    plural = "es" if noun.endswith("x") else "s"
    return f"{count:,} {noun}{'' if count == 1 else plural}"
