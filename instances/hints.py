"""What the user says of their files, where those leave it open."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from instances.errors import INSPECT, InputError
from instances.fields import as_key
from instances.files import known_encoding

_MARKS = {".": ".", "point": ".", "dot": ".", ",": ",", "comma": ","}
_ORDERS = {"dmy": "dmy", "day-first": "dmy", "mdy": "mdy", "month-first": "mdy"}


@dataclass(frozen=True)
class Hints:
    decimal: str | None = None
    date_order: str | None = None
    columns: Sequence[tuple[str, str]] = ()
    """Pairs of a column's name in a file, and ours."""
    encoding: str | None = None
    strict: bool = False
    """Whether a doubtful column is an error."""
    today: datetime.date | None = None
    """The instance's own, by which a year of two digits is read."""
    used: set[tuple[str, str]] = field(default_factory=set, compare=False)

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
        """A hint that renamed nothing is a slip, and might leave an optional column unread."""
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
