"""A MILP in exact arithmetic, and reductions that shrink its numbers but keep its minimum.

The reductions are the usual ones of a MIP presolve (Savelsbergh 1994; Achterberg and others 2020).
A solver's own presolve works in floating point, and so goes wrong on very large numbers.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from instances.core.matrix import Matrix
from instances.core.numbers import Exact, common_step, recover_exact
from milp.trust.limits import MOST_STEPS, in_steps

ExactOrInf = Any
"""An exact number, or an infinite float."""
Terms = dict[int, Any]
"""Exact coefficients, by variable index."""

PASSES = 8
ROUNDING = Fraction(1, 10**13)
"""The relative error assumed for a float whose exact value `recover_exact` cannot determine."""


class Row(NamedTuple):
    """The constraint: sum of coefficient * variable over `terms` <= `rhs`."""

    terms: Terms
    rhs: Exact


class NoSolution(Exception):  # noqa: N818
    """The rows are infeasible, or no solution costs at most the cutoff."""


@dataclass
class ExactProgram:
    """Minimise costs @ x + constant, subject to the rows and the variables' bounds.

    A float whose exact value is unknown is rounded so as to relax the problem. The minimum is thus
    never above the formulation's. All lists except `rows` are indexed by variable.
    """

    costs: Terms
    constant: ExactOrInf
    lower: list[ExactOrInf]
    upper: list[ExactOrInf]
    integer: list[bool]
    flows: list[bool]
    rows: list[Row]
    rounded: bool = False
    """Whether some cost had more digits than a float holds, and was rounded down to be safe."""

    @classmethod
    def of(cls, matrix: Matrix, constant: float, step: Exact | None) -> "ExactProgram":
        integer = matrix.integer.tolist()
        lower = [_exact_bound(low, whole, -1) for low, whole in zip(matrix.lower.tolist(), integer)]
        upper = [_exact_bound(top, whole, 1) for top, whole in zip(matrix.upper.tolist(), integer)]
        program = cls({}, 0, lower, upper, integer, matrix.flows.tolist(), [])
        program._set_costs([*matrix.cost.tolist(), constant], step)
        entries = list(zip(matrix.columns.tolist(), matrix.coefficients.tolist()))
        spans = itertools.pairwise(matrix.starts.tolist())
        for (first, end), low, high in zip(
            spans, matrix.row_lower.tolist(), matrix.row_upper.tolist()
        ):
            for sign, rhs in ((1, high), (-1, -low)):
                if math.isfinite(rhs):
                    program._add_row({j: sign * a for j, a in entries[first:end] if a}, rhs)
        return program

    def _set_costs(self, floats: list[float], step: Exact | None) -> None:
        """Store the costs as exact numbers. The last float is the objective's constant term."""
        steps, sure = (each.tolist() for each in in_steps(floats, step or 1))
        for j, (value, low) in enumerate(zip(floats, [*self.lower, 1])):
            if not value:
                continue
            cost = int(steps[j]) * step if step and sure[j] else None
            if cost is None and (not step or abs(steps[j]) <= MOST_STEPS):
                cost = recover_exact(value)
            if cost is None:
                error, self.rounded = abs(Fraction(value)) * ROUNDING, True
                cost = Fraction(value) - error
                # Lowering a cost raises the objective if the variable is negative, so compensate.
                self.constant += 2 * error * min(low, 0)
            if j < len(self.lower):
                self.costs[j] = cost
            else:
                self.constant += cost

    def _add_row(self, floats: dict[int, float], rhs: float) -> None:
        """Add a <= row. If its floats may have been rounded, relax the right-hand side to match."""
        terms, safe_rhs = Terms(), _exact_bound(rhs, is_integer=False, side=1)
        for j, value in floats.items():
            terms[j] = _or_else(recover_exact(value), Fraction(value))
            if recover_exact(value) is None and self.integer[j]:
                safe_rhs += abs(terms[j]) * ROUNDING * max(abs(self.lower[j]), abs(self.upper[j]))
        if all(self.integer[j] for j in floats) and not all(map(float.is_integer, floats.values())):
            # A large right-hand side may look whole only because its float has lost the fraction.
            safe_rhs += abs(Fraction(rhs)) / 2**52
        if safe_rhs != math.inf:
            self.rows.append(Row(terms, safe_rhs))

    def span(self, j: int) -> ExactOrInf:
        return self.upper[j] - self.lower[j]

    def min_activity(self, terms: Terms) -> ExactOrInf:
        return sum(a * (self.lower[j] if a > 0 else self.upper[j]) for j, a in terms.items())

    def max_activity(self, terms: Terms) -> ExactOrInf:
        return sum(a * (self.upper[j] if a > 0 else self.lower[j]) for j, a in terms.items())

    def presolve(self, cutoff: Exact | None) -> None:
        """Reduce the program in place. An optimal solution survives if it costs at most `cutoff`.

        May raise NoSolution.
        """
        if any(low > high for low, high in zip(self.lower, self.upper)):
            raise NoSolution
        for _ in range(PASSES):
            before = [*self.lower, *self.upper]
            if cutoff is not None and self.constant != -math.inf:
                self._propagate_bounds(Row(self.costs, cutoff - self.constant))
            self.rows = [kept for row in self.rows if (kept := self._reduce_row(row))]
            self._tighten_by_dual_argument()
            if before == [*self.lower, *self.upper]:
                break
        for j in [j for j in self.costs if not self.span(j)]:
            self.constant += self.costs.pop(j) * self.lower[j]

    def _reduce_row(self, row: Row) -> Row | None:
        """Drop the row's fixed variables and shrink its coefficients. None if it is redundant.

        Also tightens the bounds of the row's variables.
        """
        self._propagate_bounds(row)
        terms = {j: a for j, a in row.terms.items() if self.span(j)}
        rhs = row.rhs - sum(a * self.lower[j] for j, a in row.terms.items() if j not in terms)
        if (excess := self.max_activity(terms) - rhs) <= 0:
            return None
        # Coefficient tightening: an integer variable's coefficient need not exceed `excess`, the
        # most by which the row can be violated.
        for j in [j for j, a in terms.items() if self.integer[j] and abs(a) > excess]:
            smaller = excess if terms[j] > 0 else -excess
            rhs += (smaller - terms[j]) * (self.upper[j] if terms[j] > 0 else self.lower[j])
            terms[j] = smaller
        if all(self.integer[j] for j in terms):
            divisor = common_step(terms.values())
            if divisor != 1 or not isinstance(rhs, int):
                return Row({j: a // divisor for j, a in terms.items()}, rhs // divisor)
        return Row(terms, rhs)

    def _propagate_bounds(self, row: Row) -> None:
        """Bound propagation: no variable can use more than the row's slack at minimum activity.

        A continuous variable is tightened only if that more than halves its range.
        """
        if (slack := row.rhs - self.min_activity(row.terms)) < 0:
            raise NoSolution
        for j, a in row.terms.items() if slack != math.inf else ():
            if abs(a) * self.span(j) > slack * (1 if self.integer[j] else 2):
                room = slack // abs(a) if self.integer[j] else Fraction(slack) / abs(a)
                if a > 0:
                    self.upper[j] = self.lower[j] + room
                else:
                    self.lower[j] = self.upper[j] - room

    def _tighten_by_dual_argument(self) -> None:
        """Dual bound tightening. Moving a variable in the direction that raises the cost is only
        useful to satisfy rows, so bound it at the value where those rows hold in the worst case."""
        needed: list[ExactOrInf] = [0] * len(self.lower)
        for row in self.rows:
            excess = self.max_activity(row.terms) - row.rhs
            for j, a in row.terms.items():
                if (a < 0) == (self.costs.get(j, 0) >= 0) and excess > 0:
                    is_integer = self.integer[j] and excess != math.inf
                    needed[j] = max(
                        needed[j], -(-excess // abs(a)) if is_integer else excess / abs(Fraction(a))
                    )
        for j, room in enumerate(needed):
            if self.costs.get(j, 0) >= 0 and self.lower[j] != -math.inf:
                self.upper[j] = min(self.upper[j], self.lower[j] + room)
            elif self.costs.get(j, 0) < 0 and self.upper[j] != math.inf:
                self.lower[j] = max(self.lower[j], self.upper[j] - room)

    def cost_tiers(self, largest: int) -> tuple[Exact, dict[int, int], Terms] | None:
        """Split the costs as weight * leading + rest, for a lexicographic solve.

        Returns (weight, leading, rest), or None if there is no such split. The leading costs are
        integers of at most `largest`. Over the variables' ranges, the rest varies by less than
        `weight`.
        """
        for weight in sorted(set(self._weights(largest))):
            leading = {
                j: round(c / Fraction(weight)) for j, c in self.costs.items() if self.integer[j]
            }
            rest = {j: c - weight * leading.get(j, 0) for j, c in self.costs.items()}
            leading = {j: n for j, n in leading.items() if n}
            rest = {j: c for j, c in rest.items() if c}
            if leading and rest and sum(abs(c) * self.span(j) for j, c in rest.items()) < weight:
                return weight, leading, rest
        return None

    def _weights(self, largest: int) -> Iterator[Exact]:
        """Yield candidate weights for `cost_tiers`: GCDs of the top costs, and powers of ten."""
        sizes = sorted({abs(cost) for cost in self.costs.values()}, reverse=True)
        divisors = itertools.accumulate(sizes[:200], lambda a, b: common_step((a, b)))
        top = math.ceil(math.log10(sizes[0])) if sizes else 0
        tens = (Fraction(10) ** power for power in range(top - 9, top + 1))
        return (w for w in itertools.chain(divisors, tens) if sizes and sizes[0] <= largest * w)

    def fix_leading_costs(
        self, weight: Exact, leading: dict[int, int], rest: Terms, minimum: int
    ) -> None:
        """Lexicographic step: hold the objective `leading` at `minimum`, and minimise `rest`."""
        self.rows.append(Row(dict(leading), minimum))
        self.costs, self.constant = rest, self.constant + weight * minimum


def _exact_bound(value: float, is_integer: bool, side: int) -> ExactOrInf:
    """Make a lower (`side` -1) or upper (`side` 1) bound exact, loosening it if it was rounded."""
    if not math.isfinite(value):
        return value
    bound = _or_else(recover_exact(value), Fraction(value) + side * abs(Fraction(value)) * ROUNDING)
    return side * math.floor(side * bound) if is_integer else bound


def _or_else(number: Exact | None, other: Exact) -> ExactOrInf:
    return other if number is None else number
