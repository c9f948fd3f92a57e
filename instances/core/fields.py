"""One named, typed value: a table's column, an instance's setting or a method's parameter."""

import dataclasses
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Final, Literal
from unicodedata import normalize

from instances.core.dates import as_date, is_null_date
from instances.core.errors import Fault, InputError, unknown
from instances.core.numbers import Exact, exact, written

REQUIRED: Final = ...
YES_OR_NO: Final = {"yes": True, "no": False} | {
    word: meaning
    for meaning, words in (
        (True, "y true t on x 1 -1 ja j oui si sí sim"),
        (False, "n false f off 0 nein nee non não"),
    )
    for word in words.split()
}
NOTHING: Final = frozenset(("", "NULL", "\\N"))
"""Texts that mean an empty cell in a field of any kind."""
NO_VALUE: Final = frozenset(
    ("null", "(null)", "n/a", "na", "nan", "nat", "none", "-", "\u2013", "\u2014")
)
"""Texts that also mean an empty cell, except in a text field, where `NA` may be a real code."""

_SPACES: Final = dict.fromkeys(
    (0xA0, 0x1680, *range(0x2000, 0x200B), 0x202F, 0x205F, 0x3000), " "
) | dict.fromkeys((0x200B, 0x2060, 0xFEFF), "")
"""For `str.translate`: Unicode spaces become plain ones, and zero-width ones are removed."""


@dataclass(frozen=True)
class Field:
    """The type and range of a value, and the default that an empty cell gets.

    A `number` is read exactly, as an int or a Fraction. `words` maps accepted words to their
    values: all the options of a `choice`, or extras such as `unlimited` for a number.
    """

    name: str
    kind: Literal["text", "number", "whole", "date", "choice", "yes/no"]
    note: str = ""
    _: dataclasses.KW_ONLY
    default: Any = REQUIRED
    words: Mapping[str, object] = dataclasses.field(default_factory=dict)
    low: Exact | None = 0
    high: Exact | None = None
    stock: bool = False
    """Marks a quantity in stock or sold. If `low` is 0, a negative one (as ERP systems can export)
    is read as 0."""
    returns: bool = False
    """Marks an amount ordered. A negative one is a return, and its row is left out."""
    derived: bool = False
    """Marks an output column of a plan that is only for information, and is never read back."""

    @classmethod
    def choice(cls, name: str, *words: str, note: str = "") -> "Field":
        """A field that takes one of `words`. The first is the default."""
        return cls(name, "choice", note, default=words[0], words={word: word for word in words})

    @property
    def numeric(self) -> bool:
        return self.kind in ("number", "whole")

    def parse(self, cell: object, style: str | None = None) -> Any:
        """Parse a cell, or raise ValueError with the cause. `style` is the decimal mark for a
        number, or the order of day and month for a date."""
        if isinstance(cell, list | dict):
            raise ValueError("holds more than one value")
        if self._is_empty(cell):
            if self.default is REQUIRED:
                word = cell.strip() if isinstance(cell, str) else ""
                raise ValueError(f"is empty: '{word}' stands for no value" if word else "is empty")
            return self.default
        if self.kind == "text":
            return as_text(cell)
        if self.kind == "date":
            return as_date(cell, style)
        words = YES_OR_NO if self.kind == "yes/no" else self.words
        if words and (word := as_text(cell).casefold()) in words:
            return words[word]
        if self.kind == "yes/no":
            raise ValueError(f"'{cell}' is neither yes nor no")
        if self.kind == "choice":
            raise ValueError(unknown(self.name, as_text(cell), words))
        return self._number(cell, style or ".")

    def _is_empty(self, cell: object) -> bool:
        if not isinstance(cell, str):
            return cell is None or cell != cell
        word = cell.casefold()
        if self.kind == "date" and is_null_date(cell):
            return True
        return cell in NOTHING or (
            self.kind != "text" and word in NO_VALUE and word not in self.words
        )

    def _number(self, cell: object, mark: str) -> Exact:
        try:
            number = exact(cell, mark)
        except ValueError as cause:
            others = "".join(f", nor '{word}'" for word in self.words)
            raise ValueError(f"{cause}{others}") from None
        if self.kind == "whole" and number.denominator != 1:
            raise ValueError(f"{written(number)} is not a whole number")
        if self.low is not None and number < self.low:
            fault = "is negative" if self.low == 0 else f"is below {written(self.low)}"
            raise ValueError(f"{written(number)} {fault}")
        if self.high is not None and number > self.high:
            raise ValueError(f"{written(number)} is above {written(self.high, grouped=True)}")
        return number


def as_text(cell: object) -> str:
    """A cell as normalised text. A whole float loses its `.0`, since a spreadsheet stores the code
    17 as 17.0."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    text = str(cell).strip().replace("\t", " ")
    if text.isascii():
        return text
    # NFC, because é may be stored as one character or two. Lone surrogates are replaced, because
    # they cannot be written to a file.
    return normalize("NFC", text.translate(_SPACES).strip()).encode(errors="replace").decode()


def as_key(name: object) -> str:
    """Normalise a table, column or setting name for comparison: `Unit Cost` is `unit_cost`."""
    return "_".join(as_text(name).casefold().replace("-", " ").split())


def parse_options(
    fields: Iterable[Field], given: Mapping[str, object], what: str = "parameter"
) -> dict[str, Any]:
    """Parse the given options, and fill in defaults for the rest. An unknown key is an error."""
    known = {field.name: field for field in fields}
    faults = [Fault(unknown(what, key, known)) for key in given if key not in known]
    values = {}
    for name, field in known.items():
        try:
            values[name] = field.parse(given.get(name))
        except ValueError as cause:
            faults.append(Fault(str(cause), f"{what} '{name}'"))
    if faults:
        raise InputError(*faults)
    return values
