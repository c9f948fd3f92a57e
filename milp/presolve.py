"""A program in exact numbers, and ways to make them smaller that keep its minimum.

The reductions are the usual ones of a MIP presolve (Savelsbergh 1994; Achterberg and others 2020).
A solver's own presolve makes them in floating point, which is where wide numbers mislead it.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

from instances.numbers import Exact, common_step
from milp.matrix import Matrix
from milp.trust import MOST_STEPS, in_steps

Limit = Any
"""An exact number, or an infinite float."""
Terms = dict[int, Any]
"""By variable, an exact coefficient."""

PASSES = 8
ROUNDING = Fraction(1, 10**13)
"""The share by which a float of the formulation may be off, if it is no short number."""


class Row(NamedTuple):
    """The sum of the terms is at most the limit."""

    terms: Terms
    limit: Exact


class NoSolution(Exception):  # noqa: N818
    """The rows contradict each other, or leave nothing within the cutoff."""


@lru_cache(maxsize=4096)
def short_number(value: float) -> Exact | None:
    """The whole number, decimal or simple fraction that a float surely stands for."""
    if abs(value) >= 2**53:
        return None
    if value.is_integer():
        return int(value)
    if float(text := f"{value:.12g}") == value:
        return Fraction(text)
    simple = Fraction(value).limit_denominator(1000)
    return simple if abs(value) < 1e6 and float(simple) == value else None


@dataclass
class ExactProgram:
    """Minimise the costs plus the constant. Its minimum is never above the formulation's."""

    costs: Terms
    constant: Limit
    lower: list[Limit]
    upper: list[Limit]
    integer: list[bool]
    flows: list[bool]
    rows: list[Row]
    rounded: bool = False
    """Whether some cost had more digits than a float holds, and was taken a little lower."""

    @classmethod
    def of(cls, matrix: Matrix, constant: float, step: Exact | None) -> "ExactProgram":
        integer = matrix.integer.tolist()
        lower = [_limit(low, whole, -1) for low, whole in zip(matrix.lower.tolist(), integer)]
        upper = [_limit(high, whole, 1) for high, whole in zip(matrix.upper.tolist(), integer)]
        program = cls({}, 0, lower, upper, integer, matrix.flows.tolist(), [])
        program._take_costs([*matrix.cost.tolist(), constant], step)
        entries = list(zip(matrix.columns.tolist(), matrix.coefficients.tolist()))
        spans = itertools.pairwise(matrix.starts.tolist())
        for (first, end), low, high in zip(
            spans, matrix.row_lower.tolist(), matrix.row_upper.tolist()
        ):
            for sign, limit in ((1, high), (-1, -low)):
                if math.isfinite(limit):
                    program._take_row({j: sign * a for j, a in entries[first:end] if a}, limit)
        return program

    def _take_costs(self, floats: list[float], step: Exact | None) -> None:
        """The last is the constant, which is taken as the cost of a variable that is 1."""
        steps, sure = (each.tolist() for each in in_steps(floats, step or 1))
        for j, (value, low) in enumerate(zip(floats, [*self.lower, 1])):
            if not value:
                continue
            cost = int(steps[j]) * step if step and sure[j] else None
            if cost is None and (not step or abs(steps[j]) <= MOST_STEPS):
                cost = short_number(value)
            if cost is None:
                error, self.rounded = abs(Fraction(value)) * ROUNDING, True
                cost = Fraction(value) - error
                self.constant += 2 * error * min(low, 0)
            if j < len(self.lower):
                self.costs[j] = cost
            else:
                self.constant += cost

    def _take_row(self, floats: dict[int, float], limit: float) -> None:
        """A row with a long float is eased by what rounding may have done to it."""
        terms, eased = (
            Terms(),
            _or_else(short_number(limit), Fraction(limit) + abs(Fraction(limit)) * ROUNDING),
        )
        for j, value in floats.items():
            terms[j] = _or_else(short_number(value), Fraction(value))
            if short_number(value) is None and self.integer[j]:
                eased += abs(terms[j]) * ROUNDING * max(abs(self.lower[j]), abs(self.upper[j]))
        if eased != math.inf:
            self.rows.append(Row(terms, eased))

    def span(self, j: int) -> Limit:
        return self.upper[j] - self.lower[j]

    def least(self, terms: Terms) -> Limit:
        return sum(a * (self.lower[j] if a > 0 else self.upper[j]) for j, a in terms.items())

    def most(self, terms: Terms) -> Limit:
        return sum(a * (self.upper[j] if a > 0 else self.lower[j]) for j, a in terms.items())

    def presolve(self, cutoff: Exact | None) -> None:
        """Keep a best solution, if one costs at most the cutoff. May raise NoSolution."""
        if any(low > high for low, high in zip(self.lower, self.upper)):
            raise NoSolution
        for _ in range(PASSES):
            before = [*self.lower, *self.upper]
            if cutoff is not None and self.constant != -math.inf:
                self._tighten_variables(Row(self.costs, cutoff - self.constant))
            self.rows = [kept for row in self.rows if (kept := self._reduced(row))]
            self._drop_needless_values()
            if before == [*self.lower, *self.upper]:
                break
        for j in [j for j in self.costs if not self.span(j)]:
            self.constant += self.costs.pop(j) * self.lower[j]

    def _reduced(self, row: Row) -> Row | None:
        """The row without its fixed variables and in smaller numbers; None if it always holds."""
        self._tighten_variables(row)
        terms = {j: a for j, a in row.terms.items() if self.span(j)}
        limit = row.limit - sum(a * self.lower[j] for j, a in row.terms.items() if j not in terms)
        if (excess := self.most(terms) - limit) <= 0:
            return None
        # One unit of a whole variable need free no more than the row can ever be over.
        for j in [j for j, a in terms.items() if self.integer[j] and abs(a) > excess]:
            smaller = excess if terms[j] > 0 else -excess
            limit += (smaller - terms[j]) * (self.upper[j] if terms[j] > 0 else self.lower[j])
            terms[j] = smaller
        if all(self.integer[j] for j in terms):
            divisor = common_step(terms.values())
            if divisor != 1 or not isinstance(limit, int):
                return Row({j: a // divisor for j, a in terms.items()}, limit // divisor)
        return Row(terms, limit)

    def _tighten_variables(self, row: Row) -> None:
        """No variable can take more than the row leaves when all the others take least."""
        if (slack := row.limit - self.least(row.terms)) < 0:
            raise NoSolution
        for j, a in row.terms.items() if slack != math.inf else ():
            if abs(a) * self.span(j) > slack * (1 if self.integer[j] else 2):
                room = slack // abs(a) if self.integer[j] else Fraction(slack) / abs(a)
                if a > 0:
                    self.upper[j] = self.lower[j] + room
                else:
                    self.lower[j] = self.upper[j] - room

    def _drop_needless_values(self) -> None:
        """A variable need not move the costly way further than makes all its rows hold."""
        needed: list[Limit] = [0] * len(self.lower)
        for terms, limit in self.rows:
            excess = self.most(terms) - limit
            for j, a in terms.items():
                if (a < 0) == (self.costs.get(j, 0) >= 0) and excess > 0:
                    whole = self.integer[j] and excess != math.inf
                    needed[j] = max(
                        needed[j], -(-excess // abs(a)) if whole else excess / abs(Fraction(a))
                    )
        for j, room in enumerate(needed):
            if self.costs.get(j, 0) >= 0 and self.lower[j] != -math.inf:
                self.upper[j] = min(self.upper[j], self.lower[j] + room)
            elif self.costs.get(j, 0) < 0 and self.upper[j] != math.inf:
                self.lower[j] = max(self.lower[j], self.upper[j] - room)

    def tiers(self, largest: int) -> tuple[Exact, dict[int, int], Terms] | None:
        """The costs as `weight` * leading + rest, where the rest can never outweigh one unit of the
        leading costs. Those are whole, and none is above `largest`."""
        for weight in sorted(set(self._weights(largest))):
            leading = {
                j: round(c / Fraction(weight)) for j, c in self.costs.items() if self.integer[j]
            }
            rest = {j: c - weight * leading.get(j, 0) for j, c in self.costs.items()}
            leading, rest = (
                {j: n for j, n in leading.items() if n},
                {j: c for j, c in rest.items() if c},
            )
            if leading and rest and sum(abs(c) * self.span(j) for j, c in rest.items()) < weight:
                return weight, leading, rest
        return None

    def _weights(self, largest: int) -> Iterator[Exact]:
        """Common divisors of the highest costs, and powers of ten."""
        sizes = sorted({abs(cost) for cost in self.costs.values()}, reverse=True)
        divisors = itertools.accumulate(sizes[:200], lambda a, b: common_step((a, b)))
        top = math.ceil(math.log10(sizes[0])) if sizes else 0
        tens = (Fraction(10) ** power for power in range(top - 9, top + 1))
        return (w for w in itertools.chain(divisors, tens) if sizes and sizes[0] <= largest * w)

    def settle(self, weight: Exact, leading: dict[int, int], rest: Terms, least: int) -> None:
        """Hold the leading costs at their proved minimum, and go on with the rest."""
        self.rows.append(Row(dict(leading), least))
        self.costs, self.constant = rest, self.constant + weight * least


def _limit(value: float, whole: bool, side: int) -> Limit:
    if not math.isfinite(value):
        return value
    limit = _or_else(short_number(value), Fraction(value) + side * abs(Fraction(value)) * ROUNDING)
    return side * math.floor(side * limit) if whole else limit


def _or_else(number: Exact | None, other: Exact) -> Limit:
    return other if number is None else number
