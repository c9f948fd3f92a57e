"""A mixed-integer program, and the check of a plan, which is a value for each variable.

A constraint on integer variables alone is checked exactly. One with a continuous variable has a
tolerance, since a float cannot hold a value such as 1/3.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import ClassVar

import numpy as np

from instances.core.arrays import Reals
from instances.core.fingerprints import fingerprint
from instances.core.matrix import Flags, Matrix
from instances.core.numbers import Exact, common_step, recover_exact, written
from instances.core.rules import Record, Verdict, Violation
from instances.core.schema import Rows

LARGEST = 1e15
"""Numbers and values must be smaller than this, so that a float holds each integer exactly."""
ABSOLUTE, RELATIVE = 1e-6, 1e-10
"""The tolerance of a constraint with a continuous variable is ABSOLUTE plus RELATIVE times the sum
of its terms' magnitudes. ABSOLUTE is scaled down if its coefficients are tiny."""
GAP = Fraction(1, 10**9)
"""With continuous variables in the objective, a relative gap of this size counts as closed."""


def meant(number: float) -> Exact:
    """The exact number that a float stands for: a short decimal or a simple fraction if it is
    one, and otherwise its first 15 digits."""
    found = recover_exact(number)
    return Fraction(f"{number:.15g}") if found is None else found


def denoised(numbers: Reals, noise: float = 5e-15) -> Reals:
    """Snap each number to a short decimal or simple fraction that is within `noise` of it, as a
    share of its size. So 0.1 + 0.2 becomes 0.3."""
    for denominator in (720_720, 10**9, 10**6, 100):  # 1 to 16 all divide the first
        with np.errstate(invalid="ignore", over="ignore"):
            near, size = np.round(numbers * denominator) / denominator, np.abs(numbers)
            close = (np.abs(near - numbers) <= noise * size) & (size * denominator * noise < 0.01)
        numbers = np.where(close, near, numbers)
    return numbers + 0.0  # turns -0.0 into 0.0


@dataclass(frozen=True, eq=False, repr=False)
class Mip:
    """A mixed-integer linear program. `matrix` and `constant` are those of a minimisation, so they
    have the user's objective negated if `maximise`."""

    model: ClassVar[str] = "program"
    variables: Sequence[str]
    constraints: Sequence[str]
    matrix: Matrix
    constant: float = 0.0
    maximise: bool = False

    def __repr__(self) -> str:
        return f"Mip({len(self.variables):,} variables, {len(self.constraints):,} constraints)"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Mip) and fingerprint(self) == fingerprint(other)

    @property
    def sign(self) -> int:
        return -1 if self.maximise else 1

    @cached_property
    def continuous_objective(self) -> bool:
        return bool(self.matrix.cost[~self.matrix.integer].any())

    @cached_property
    def step(self) -> Exact | None:
        costs = list[Exact]()
        for cost in (self.constant, *np.unique(np.abs(self.matrix.cost)).tolist()):
            if self.continuous_objective or (known := recover_exact(cost)) is None:
                return None
            costs.append(known)
        return common_step(costs)

    def reaches(self, objective: Exact, bound: Exact) -> bool:
        """Whether a plan's objective equals a bound, within the tolerance for continuous variables.
        The constraints' tolerance also lets a plan pass a true bound by a little."""
        if not self.continuous_objective:
            return objective == bound
        size = abs(Fraction(objective - self.sign * meant(self.constant)))
        gain = 10 * ABSOLUTE * max(float(size), float(np.abs(self.matrix.cost).max()))
        return -gain <= self.sign * (objective - bound) <= GAP * size

    def check(self, plan: Reals) -> Verdict:
        broken = [*self._broken_domains(plan), *self._broken_constraints(plan)]
        return Verdict(self.sign * self._cost(plan), broken)

    def _cost(self, plan: Reals) -> Exact:
        used = np.flatnonzero(self.matrix.cost * plan)
        costs, values = self.matrix.cost[used], plan[used]
        if self.continuous_objective:
            return Fraction(f"{math.fsum([*(costs * values).tolist(), self.constant]):.12g}")
        return meant(self.constant) + _exact_sum(costs, values)

    def _broken_domains(self, plan: Reals) -> Iterator[Violation]:
        matrix = self.matrix
        slack = np.where(matrix.integer, 0, RELATIVE * np.abs(plan))
        tests = (
            ("whole", matrix.integer & (plan != plan.round()), "not a whole number", plan.round()),
            ("bound", plan < matrix.lower - slack, "below its lower bound of {}", matrix.lower),
            ("bound", plan > matrix.upper + slack, "above its upper bound of {}", matrix.upper),
        )
        for rule, broken, fault, limits in tests:
            for at in np.flatnonzero(broken).tolist():
                name, value, limit = self.variables[at], meant(plan[at]), meant(limits[at])
                message = f"{name} is {written(value)}, which is {fault.format(written(limit))}."
                yield Violation(rule, message, abs(Fraction(value - limit)), {"variable": name})

    def _broken_constraints(self, plan: Reals) -> Iterator[Violation]:
        """Floats decide the clear cases. Only a close one is summed in fractions."""
        matrix, (mixed, integral, scale) = self.matrix, self._kinds_of_row
        terms = matrix.coefficients * plan[matrix.columns]
        activity, size = matrix.row_sums(terms), matrix.row_sums(np.abs(terms))
        excess = np.maximum(matrix.row_lower - activity, activity - matrix.row_upper)
        exact = integral & (size < LARGEST) & (plan == plan.round())[matrix.integer].all()
        doubt = np.where(exact, 0, -1e-15 * (size + 1e-300) * (np.diff(matrix.starts) + 20))
        allowed = np.where(mixed, ABSOLUTE * scale + RELATIVE * size, doubt)
        for row in np.flatnonzero(excess > allowed).tolist():
            span = slice(matrix.starts[row], matrix.starts[row + 1])
            if mixed[row] or exact[row]:
                total = meant(float(activity[row]))
            else:
                total = _exact_sum(matrix.coefficients[span], plan[matrix.columns[span]])
            for sign, side, words in (
                (-1, float(matrix.row_lower[row]), "below its minimum"),
                (1, float(matrix.row_upper[row]), "above its maximum"),
            ):
                if math.isfinite(side) and (by := sign * (total - meant(side))) > 0:
                    name = self.constraints[row]
                    message = f"{name} is {written(total)}, {words} of {written(meant(side))}."
                    yield Violation("constraint", message, by, {"constraint": name})

    @cached_property
    def _kinds_of_row(self) -> tuple[Flags, Flags, Reals]:
        """For each row: whether it has a continuous variable, whether its coefficients are all
        integers, and the factor on its absolute tolerance."""
        matrix = self.matrix
        mixed = matrix.row_sums(~matrix.integer[matrix.columns]) > 0
        integral = matrix.row_sums(matrix.coefficients != matrix.coefficients.round()) == 0
        return mixed, integral, np.minimum(1, matrix.row_sums(np.abs(matrix.coefficients)))

    def tidied(self, values: Reals) -> Reals:
        """A solver's values as a plan: within their bounds, and whole where they must be."""
        matrix = self.matrix
        values = denoised(np.where(np.abs(values) < 1e-13, 0, values), noise=1e-12)
        values = np.clip(values, matrix.lower, matrix.upper)
        return np.where(matrix.integer, values.round(), values) + 0.0

    def plan_names(self) -> Mapping[str, Sequence[str]]:
        return {"variable": self.variables}

    def plan_rows(self, plan: Reals) -> Sequence[Record]:
        return [
            {"variable": name, "value": int(value) if value.is_integer() else value}
            for name, value in zip(self.variables, plan.tolist())
        ]

    def read_plan(self, rows: Rows) -> Reals:
        """A variable that has no row is 0."""
        plan = np.zeros(len(self.variables))
        plan[rows.indices("variable", self.variables)] = [float(value) for value in rows["value"]]
        return plan


def _exact_sum(factors: Reals, values: Reals) -> Exact:
    """The sum of products. Floats are exact for small integers, and much faster than fractions."""
    factors, values = factors[values != 0], values[values != 0]
    whole = (factors == factors.round()).all() and (values == values.round()).all()
    if whole and np.abs(factors) @ np.abs(values) < LARGEST:
        return int(factors @ values)
    return sum(meant(a) * meant(x) for a, x in zip(factors.tolist(), values.tolist()))
