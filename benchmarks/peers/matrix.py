"""An integer program as plain lists, which any solver can be given."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple


@dataclass
class Matrix:
    """Minimise cost @ x. Every number is whole, as CP-SAT needs."""

    cost: list[int] = field(default_factory=list)
    limits: list[tuple[int, int]] = field(default_factory=list)
    """(lower bound, upper bound) of each variable."""
    flows: list[int] = field(default_factory=list)
    """Variables that tend to be integral even when relaxed. HiGHS does far better if they are
    continuous."""
    rows: list[tuple[list[int], list[int], float, float]] = field(default_factory=list)
    """(variables, coefficients, lower bound, upper bound) of each constraint."""

    def variable(self, most: int, cost: int = 0, least: int = 0) -> int:
        self.cost.append(int(cost))
        self.limits.append((int(least), int(most)))
        return len(self.cost) - 1

    def row(
        self, terms: Iterable[tuple[int, int]], least: float = -math.inf, most: float = math.inf
    ) -> None:
        pairs = [(variable, int(weight)) for variable, weight in terms if weight]
        self.rows.append(([v for v, _ in pairs], [w for _, w in pairs], least, most))


class Textbook(NamedTuple):
    matrix: Matrix
    decode: Callable[[list[int]], Any]
    unit: int | Fraction
    constant: int | Fraction = 0
    """The model's objective is the matrix's objective times `unit`, plus `constant`."""
    rows: Sequence[tuple[Mapping[str, object], int, int]] = ()
    """For limits: each row of a plan as (names, variable, units for each 1 of the variable)."""

    def objective(self, cost: float) -> float:
        return float(Fraction(cost) * self.unit + self.constant)


class Answer(NamedTuple):
    values: list[int] | None
    bound: float | None
    proved: bool
    seconds: float
    """The solver's time alone. Building the model is not counted against a peer."""
