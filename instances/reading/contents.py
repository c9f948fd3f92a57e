"""Infers a column's type (whole, number, date or text) from its cells."""

import itertools
from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache
from typing import Literal

from instances.core.dates import is_null_date, looks_like_a_date
from instances.core.fields import NO_VALUE, NOTHING
from instances.core.numbers import Exact, exact, marks_that_fit
from instances.reading.extracts import Column

Kind = Literal["empty", "whole", "number", "date", "text"]

SAMPLE = 200
"""The number of distinct values from which a column's type is inferred."""


def is_blank(text: object) -> bool:
    """Whether a cell is not text, or is one of the markers that exports use for no value."""
    if not isinstance(text, str):
        return True
    return text in NOTHING or text.casefold() in NO_VALUE or is_null_date(text)


def different(texts: Iterable[object], most: int = SAMPLE) -> list[str]:
    """The first `most` distinct values that are not blank."""
    filled = (str(text) for text in dict.fromkeys(texts) if not is_blank(text))
    return list(itertools.islice(filled, most))


def number_in(text: object) -> Exact | None:
    """The number in a cell, or None. If the decimal mark is ambiguous, a point is assumed."""
    marks = marks_that_fit(text) if isinstance(text, str) else set()
    try:
        return exact(text, max(marks)) if marks else None
    except ValueError:
        return None


@lru_cache(maxsize=10_000)
def kind_of(text: str) -> Kind:
    if looks_like_a_date(text):
        return "date"
    number = number_in(text)
    return "text" if number is None else "whole" if number.denominator == 1 else "number"


def kind_of_all(values: Iterable[str]) -> Kind:
    """Infer a column's type: date or numeric if 90% of the values fit, else text (or empty)."""
    kinds = [kind_of(value[:200]) for value in values]
    if not kinds:
        return "empty"
    if 10 * kinds.count("date") >= 9 * len(kinds):
        return "date"
    if 10 * (kinds.count("text") + kinds.count("date")) > len(kinds):
        return "text"
    return "number" if "number" in kinds else "whole"


def holds_numbers(column: Column) -> bool:
    """Whether most of the filled cells of a column are numbers."""
    filled = [text for text in column.texts[:1000] if isinstance(text, str)]
    cells = (cell for cell, text in zip(column.cells, column.texts) if isinstance(text, str))
    numbers = (
        isinstance(cell, Fraction) or bool(marks_that_fit(text))
        for text, cell in zip(filled, cells)
    )
    return 2 * sum(numbers) > len(filled)
