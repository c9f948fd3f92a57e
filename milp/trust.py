"""The one rule for believing a solver.

A solver counts in floating point, within tolerances. We believe its optimum, its bound or its
`infeasible` only on a matrix whose numbers are *narrow*: whole, and within the solver's `Limits`,
so that no tolerance can hide a unit of a row or a step of the objective. A wider program is first
narrowed exactly (`presolve`), and what is still too wide is relaxed until it fits (`scaling`).
"""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from instances.arrays import Reals
from instances.numbers import Exact
from milp.matrix import Matrix
from milp.program import Program


class Limits(NamedTuple):
    """The largest numbers on which a solver is believed. `make soak` tests them."""

    coefficient: int
    """In a row."""
    amount: int
    """A variable's limit, a row's limit, or one term of a row."""
    cost: int
    """A cost, in steps of the objective."""
    total: int
    """The sum of a solution's costs, each taken as positive, in steps."""


LIMITS = {
    "highs": Limits(10**7, 10**8, 10**9, 10**12),
    "gurobi": Limits(10**6, 10**7, 10**8, 10**9),
    "cplex": Limits(10**6, 10**7, 10**8, 10**9),
    "scip": Limits(10**6, 10**7, 10**8, 10**8),
    "cbc": Limits(10**5, 10**6, 10**8, 10**9),
    "glpk": Limits(10**4, 10**6, 10**6, 10**6),
}
OTHERS = Limits(10**4, 10**6, 10**6, 10**6)

MOST_STEPS = 1e14
"""Past this, a cost in floating point does not tell how many steps it stands for."""
MARGIN = Fraction(1, 4)
"""How far, in steps, a solver's optimum may be from the true one on narrow numbers."""


def in_steps(costs: Any, step: Exact) -> tuple[Any, Any]:
    """Costs as whole numbers of steps, and for each whether it surely is that."""
    steps = np.asarray(costs) / float(step)
    nearest = steps.round()
    return nearest, (np.abs(steps) <= MOST_STEPS) & (
        np.abs(steps - nearest) <= 2e-15 * np.abs(steps)
    )


def rows_are_narrow(matrix: Matrix, limits: Limits) -> bool:
    def largest(*arrays: Reals) -> float:
        numbers = np.abs(np.concatenate(arrays))
        numbers = numbers[np.isfinite(numbers)]
        return numbers.max(initial=0) if (numbers == numbers.round()).all() else math.inf

    reach = np.abs([matrix.lower, matrix.upper])
    reach = np.where(np.isfinite(reach), reach, 0).max(axis=0)
    terms = matrix.coefficients * reach[matrix.columns]
    amounts = (matrix.lower, matrix.upper, matrix.row_lower, matrix.row_upper, terms)
    return largest(matrix.coefficients) <= limits.coefficient and largest(*amounts) <= limits.amount


@dataclass(frozen=True)
class Scaled:
    """A matrix for a solver, and what its answers mean for the program.

    The program's minimum is at least `offset` + `unit` * the matrix's minimum.
    """

    matrix: Matrix
    unit: Exact
    offset: Exact
    _: dataclasses.KW_ONLY
    whole: bool = False
    """Whether the matrix's minimum is a whole number."""
    margin: Exact = MARGIN
    exact_rows: bool = True
    exact_costs: bool = True
    """If both hold, the matrix loses nothing, and an optimum of it can be a proof."""
    to_program: Callable[[Reals], Reals] = lambda solution: solution
    from_program: Callable[[Reals], Reals] = lambda solution: solution

    @classmethod
    def as_it_stands(cls, program: Program, matrix: Matrix, limits: Limits) -> "Scaled | None":
        """The program counted in steps, if its numbers are narrow. This is the usual case."""
        if not (step := program.instance.step):
            return None
        steps, sure = in_steps(np.append(matrix.cost, program.constant), step)
        if not sure.all() or np.abs(steps[:-1]).max(initial=0) > limits.cost:
            return None
        if not rows_are_narrow(matrix, limits):
            return None
        return cls(dataclasses.replace(matrix, cost=steps[:-1]), step, int(steps[-1]) * step)

    def bound(self, claimed: float) -> Exact:
        """From a bound that a solver claims in the midst of its search."""
        eased = Fraction(claimed - 1e-7 * abs(claimed) - 1e-6)
        return self._in_program(eased - self.margin * (not self.exact_costs))

    def optimum(self, claimed: float, solution: Reals | None, limits: Limits) -> Exact:
        """The bound that follows from a solver's optimum, which is all of it on narrow numbers."""
        size = abs(claimed)
        if solution is not None:
            size = max(size, float(np.abs(self.matrix.cost) @ np.abs(solution)))
        too_far = solution is not None and np.abs(solution).max(initial=0) > limits.amount
        rounding = size * max(1e-9, 1 / limits.total) if size > limits.total or too_far else 0.0
        return self._in_program(Fraction(claimed) - self.margin - Fraction(rounding))

    def _in_program(self, value: Fraction) -> Exact:
        return self.offset + self.unit * (math.ceil(value) if self.whole else value)
