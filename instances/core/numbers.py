"""Exact numbers: read from cells without loss, and written back the same way."""

import math
import re
from collections.abc import Iterable, Sequence
from decimal import Context, Decimal
from fractions import Fraction
from functools import lru_cache
from numbers import Integral
from typing import NamedTuple

Exact = int | Fraction

MOST_DIGITS = 30
"""The maximum number of digits on either side of the decimal mark."""

_WIDE = Context(prec=6 * MOST_DIGITS)
_SPACES = " \u00a0\u2009\u202f'\u2019"
_CURRENCY = (
    r"(?:[A-Z]{0,2}\$|[£¥\u20a0-\u20bf]|kr\.?|zł|Kč|Fr\.|Rs\.?|Rp"
    r"|EUR|USD|GBP|CHF|JPY|CNY|INR|CAD|AUD|BRL|SEK|NOK|DKK|PLN|CZK|MXN|IDR)"
)
_FORMATTED = re.compile(
    rf"(?P<sign>[+-])?\s*{_CURRENCY}?\s*(?P<open>\()?{_CURRENCY}?\s*(?P<inner>-)?"
    rf"(?P<digits>[\d.,](?:[\d.,{_SPACES}]*\d)?\.?(?:[eE][+-]?\d+)?)(?P<after>-)?"
    rf"\s*(?P<unit>%|{_CURRENCY})?(?P<close>\))?"
)
_SHAPES = {
    mark: re.compile(
        rf"[+-]?(?=[{mark}]?\d)(\d*|[1-9]\d{{0,2}}([{group}{_SPACES}]\d{{3}})+)"
        rf"([{mark}]\d*)?([eE][+-]?\d{{1,4}})?",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}


def marks_that_fit(text: str) -> set[str]:
    """The decimal marks ("." or ",") that fit `text`: both for `1,234`, only "," for `13,75`."""
    bare = _strip_formatting(text)[0]
    return {mark for mark, shape in _SHAPES.items() if shape.fullmatch(bare)}


def _strip_formatting(text: str) -> tuple[str, int]:
    """Strip a currency or `%`, and turn `(5)` or `5-` into `-5`.

    Returns the bare text and a power of ten to apply, which is -2 for a percentage.
    """
    if text[:1].isdigit() and text[-1].isdigit():
        return text, 0
    parts = _FORMATTED.fullmatch(text.replace("\u2212", "-")) if len(text) < 200 else None
    if not parts or bool(parts["open"]) != bool(parts["close"]):
        return text, 0
    signs = "".join(parts[name] or "" for name in ("open", "sign", "inner", "after"))
    return signs.replace("(", "-") + parts["digits"], -2 if parts["unit"] == "%" else 0


def exact(cell: object, mark: str = ".") -> Exact:
    """Parse a cell as an exact number, or raise ValueError with the cause.

    A float is rounded to the 15 digits that a spreadsheet shows, so a computed 0.1 + 0.2 is 0.3.
    """
    if isinstance(cell, str) and cell.isascii() and cell.isdigit() and len(cell) <= MOST_DIGITS:
        return int(cell)
    number = _as_decimal(cell, mark)
    if number is None or not number.is_finite():
        raise ValueError(f"'{str(cell)[:60]}' is not a number")
    if not number:
        return 0
    if abs(number.adjusted()) < MOST_DIGITS:
        fraction = Fraction(number)
        if 10**MOST_DIGITS % fraction.denominator == 0:
            return fraction.numerator if fraction.denominator == 1 else fraction
    raise ValueError(f"'{cell}' has more than {MOST_DIGITS} digits before or after the point")


def _as_decimal(cell: object, mark: str) -> Decimal | None:
    if isinstance(cell, bool):
        return None
    if isinstance(cell, Decimal):
        return cell
    if isinstance(cell, Integral):
        return Decimal(int(cell))
    if isinstance(cell, float):
        return Decimal(cell if cell.is_integer() and abs(cell) < 2**64 else f"{cell:.15g}")
    if isinstance(cell, Fraction):
        return _WIDE.divide(cell.numerator, cell.denominator)
    text, power = _strip_formatting(cell) if isinstance(cell, str) and len(cell) < 200 else ("", 0)
    if not _SHAPES[mark].fullmatch(text):
        return None
    groups = _SPACES + ("," if mark == "." else ".")
    return Decimal(re.sub(f"[{groups}]", "", text).replace(",", ".")).scaleb(power, _WIDE)


@lru_cache(maxsize=2**16)
def recover_exact(value: float) -> Exact | None:
    """The integer, short decimal or simple fraction that a float stands for; None if unclear."""
    if abs(value) >= 2**53:
        return None
    if value.is_integer():
        return int(value)
    if float(text := f"{value:.12g}") == value:
        return Fraction(text)
    simple = Fraction(value).limit_denominator(1000)
    return simple if abs(value) < 1e6 and float(simple) == value else None


def written(number: Exact, *, grouped: bool = False) -> str:
    """A number in decimal notation: exact if it terminates, else to 9 significant digits."""
    decimal = _WIDE.divide(number.numerator, number.denominator)
    if len(decimal.as_tuple().digits) == _WIDE.prec:
        decimal = Decimal(f"{float(number):.9g}")
    return format(decimal, ",f" if grouped else "f")


def plain(number: Exact) -> int | float:
    """The number as an int or the nearest float, for JSON and DataFrames."""
    return number.numerator if number.denominator == 1 else float(number)


def common_step(numbers: Iterable[Exact]) -> Fraction:
    """The greatest common divisor of the numbers, which may be fractions; 1 if all are zero."""
    return Steps.of(list(numbers)).step


def part_of(part: Exact, whole: Exact) -> str:
    """Format as `3 of 4 (75.0%)`. The share is rounded down, so 100% means all."""
    amounts = f"{written(part, grouped=True)} of {written(whole, grouped=True)}"
    return f"{amounts} ({1000 * part // whole / 10:.1f}%)" if whole else amounts


def in_proportion(total: int, claims: Sequence[int], ceilings: Sequence[int]) -> list[Exact]:
    """Divide `total` in proportion to the claims, with each share capped by its ceiling.

    Any excess over a ceiling is divided among the other claims (water-filling).
    """
    shares: list[Exact] = [0] * len(claims)
    claimed = sum(claims)
    order = sorted(
        (at for at, n in enumerate(claims) if n), key=lambda at: ceilings[at] / claims[at]
    )
    for rank, at in enumerate(order):
        if ceilings[at] * claimed > total * claims[at]:
            for rest in order[rank:]:
                shares[rest] = min(
                    Fraction(total * claims[rest], claimed), Fraction(ceilings[rest])
                )
            break
        shares[at] = ceilings[at]
        total, claimed = total - ceilings[at], claimed - claims[at]
    return shares


class Steps(NamedTuple):
    """Numbers stored as integer multiples of one `step`: exact, but faster than Fractions."""

    counts: list[int]
    step: Fraction

    @classmethod
    def of(cls, numbers: Sequence[Exact]) -> "Steps":
        ratios = [number.as_integer_ratio() for number in numbers]
        top = math.gcd(*{numerator for numerator, _ in ratios}) or 1
        bottom = math.lcm(*{denominator for _, denominator in ratios})
        return cls([n * (bottom // d) // top for n, d in ratios], Fraction(top, bottom))

    def number(self, count: int) -> Exact:
        number = count * self.step
        return number.numerator if number.denominator == 1 else number
