"""When a solver's answer can be trusted.

A solver works in floating point, within tolerances. We trust its optimum, its bound or its
`infeasible` only on a matrix whose numbers are *narrow*: integers within the solver's `Limits`, so
that no tolerance can hide one unit of a row or one step of the objective. Other numbers are *wide*.
A program with wide numbers is first reduced in exact arithmetic (`presolve`), and what is still
wide is relaxed until it fits (`scaling`).

The objective's *step* is a number that divides every plan's objective, such as one cent.
"""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from instances.core.arrays import Reals
from instances.core.matrix import Matrix
from instances.core.numbers import Exact
from milp.modelling.program import Program


class Limits(NamedTuple):
    """The largest absolute values on which a solver is trusted. `make soak` tests them."""

    coefficient: int
    """The limit on a constraint coefficient."""
    amount: int
    """The limit on variable bounds, right-hand sides, and each coefficient * variable bound."""
    cost: int
    """The limit on an objective coefficient, in objective steps (such as cents)."""
    total: int
    """The limit on the sum of |cost * value| over a solution, in objective steps."""
    smallest: Fraction = Fraction(1, 10**4)
    """The smallest absolute value allowed for a fractional coefficient, as in a relaxed row."""


# GLPK misses the optimum of a row whose coefficients span more than about four powers of ten.
OTHERS = Limits(10**4, 10**6, 10**6, 10**6, Fraction(1, 2))
LIMITS = {
    "highs": Limits(10**7, 10**8, 10**9, 10**12),
    "gurobi": Limits(10**6, 10**7, 10**8, 10**9),
    "cplex": Limits(10**6, 10**7, 10**8, 10**9),
    "scip": Limits(10**6, 10**7, 10**8, 10**8),
    "cbc": Limits(10**5, 10**6, 10**8, 10**9),
    "glpk": OTHERS,
}

MOST_STEPS = 1e14
"""The largest cost, in objective steps (such as cents), that is recovered exactly from a float."""
MARGIN = Fraction(1, 4)
"""The error we allow for in a solver's optimum, in objective steps (such as cents)."""


def in_steps(costs: Any, step: Exact) -> tuple[Any, Any]:
    """Returns each cost as a rounded multiple of `step`, and a mask of those that are exact."""
    steps = np.asarray(costs) / float(step)
    nearest = steps.round()
    return nearest, (np.abs(steps) <= MOST_STEPS) & (
        np.abs(steps - nearest) <= 2e-15 * np.abs(steps)
    )


def _row_numbers(matrix: Matrix) -> tuple[Reals, Reals]:
    """Returns the absolute coefficients, and the absolute values that `Limits.amount` covers."""
    magnitude = np.abs([matrix.lower, matrix.upper])
    magnitude = np.where(np.isfinite(magnitude), magnitude, 0).max(axis=0)
    terms = matrix.coefficients * magnitude[matrix.columns]
    amounts = np.concatenate(
        [matrix.lower, matrix.upper, matrix.row_lower, matrix.row_upper, terms]
    )
    return np.abs(matrix.coefficients), np.abs(amounts[np.isfinite(amounts)])


def rows_are_within(matrix: Matrix, limits: Limits) -> bool:
    coefficient, amount = (numbers.max(initial=0) for numbers in _row_numbers(matrix))
    return bool(coefficient <= limits.coefficient and amount <= limits.amount)


def rows_are_narrow(matrix: Matrix, limits: Limits) -> bool:
    whole = all((numbers == numbers.round()).all() for numbers in _row_numbers(matrix))
    return whole and rows_are_within(matrix, limits)


@dataclass(frozen=True)
class Scaled:
    """A matrix for a solver, and how to convert the solver's answers back to the program.

    The program's minimum is at least `offset` + `unit` * the matrix's minimum.
    """

    matrix: Matrix
    unit: Exact
    offset: Exact
    _: dataclasses.KW_ONLY
    integral_objective: bool = False
    """Whether the matrix's minimum is a whole number."""
    margin: Exact = MARGIN
    """How far the solver's optimum may be from the matrix's true minimum, in the matrix's units."""
    exact_rows: bool = True
    """True unless a row or a variable had to be relaxed to fit the solver's limits."""
    exact_costs: bool = True
    """Whether the solver can distinguish the optimal objective value from the next best. If this
    and `exact_rows` both hold, solving the matrix can prove optimality for the program."""
    to_program: Callable[[Reals], Reals] = lambda solution: solution
    from_program: Callable[[Reals], Reals] = lambda solution: solution

    @classmethod
    def if_narrow(cls, program: Program, matrix: Matrix, limits: Limits) -> "Scaled | None":
        """Divide the costs by the objective's step. None unless all numbers then fit `limits`."""
        if not (step := program.instance.step):
            return None
        steps, is_exact = in_steps(np.append(matrix.cost, program.constant), step)
        if not is_exact.all() or np.abs(steps[:-1]).max(initial=0) > limits.cost:
            return None
        if not rows_are_narrow(matrix, limits):
            return None
        return cls(dataclasses.replace(matrix, cost=steps[:-1]), step, int(steps[-1]) * step)

    def bound(self, claimed: float) -> Exact:
        """A valid bound for the program, from a dual bound that the solver claims mid-search."""
        weakened = Fraction(claimed - 1e-7 * abs(claimed) - 1e-6)
        return self._to_program_bound(weakened - self.margin * (not self.exact_costs))

    def optimum(self, claimed: float, solution: Reals | None, limits: Limits) -> Exact:
        """A valid bound for the program, from the optimum that the solver claims.

        Subtracts `margin`, plus an allowance for rounding if the solution exceeds the limits.
        Within the limits, rounding up to the next possible objective value recovers the optimum.
        """
        size = abs(claimed)
        if solution is not None:
            size = max(size, float(np.abs(self.matrix.cost) @ np.abs(solution)))
        too_large = solution is not None and np.abs(solution).max(initial=0) > limits.amount
        rounding = size * max(1e-9, 1 / limits.total) if size > limits.total or too_large else 0.0
        return self._to_program_bound(Fraction(claimed) - self.margin - Fraction(rounding))

    def _to_program_bound(self, value: Fraction) -> Exact:
        return self.offset + self.unit * (math.ceil(value) if self.integral_objective else value)
