"""The user's options for reading files, where the files themselves are ambiguous."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from instances.core.errors import INSPECT, InputError
from instances.core.fields import as_key
from instances.formats.files import known_encoding

_MARKS = {".": ".", "point": ".", "dot": ".", ",": ",", "comma": ","}
_ORDERS = {"dmy": "dmy", "day-first": "dmy", "mdy": "mdy", "month-first": "mdy"}


@dataclass(frozen=True)
class Hints:
    decimal: str | None = None
    date_order: str | None = None
    columns: Sequence[tuple[str, str]] = ()
    """Pairs of (title in a file, schema name), both normalised by `as_key`."""
    encoding: str | None = None
    strict: bool = False
    """Whether an unused column that could change the plan is an error rather than a warning."""
    today: datetime.date | None = None
    """The instance's setting `today`, which decides the century of a two-digit year."""
    used: set[tuple[str, str]] = field(default_factory=set, compare=False)
    """The entries of `columns` that have matched a column in some file so far."""

    @classmethod
    def of(
        cls,
        decimal: str | None = None,
        date_order: str | None = None,
        columns: Mapping[str, str] | Sequence[tuple[str, str]] | None = None,
        encoding: str | None = None,
        strict: bool = False,
    ) -> "Hints":
        pairs = columns.items() if isinstance(columns, Mapping) else columns or ()
        renames = [(as_key(theirs), as_key(ours)) for theirs, ours in pairs]
        try:
            mark = None if decimal is None else decimal_mark(decimal)
            order = None if date_order is None else order_of_dates(date_order)
            return cls(mark, order, renames, encoding and known_encoding(encoding), bool(strict))
        except ValueError as cause:
            raise InputError(str(cause)) from None

    def require_used(self) -> None:
        """Reject a `--column` that matched nothing, as a typo could leave a column unread."""
        for theirs, ours in self.columns:
            if (theirs, ours) not in self.used:
                cause = f"no table has a column '{theirs}' and a use for '{ours}'"
                raise InputError(f"--column: {cause}; {INSPECT}")


def decimal_mark(word: str) -> str:
    if word not in _MARKS:
        raise ValueError(f"the decimal mark is . or , and not '{word}'")
    return _MARKS[word]


def order_of_dates(word: str) -> str:
    if word.lower() not in _ORDERS:
        raise ValueError(f"the date order is dmy or mdy, and not '{word}'")
    return _ORDERS[word.lower()]
