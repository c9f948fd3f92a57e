"""A program's LP relaxation: its optimum guides the GA, and it gives the continuous variables."""

import math
from typing import NamedTuple

import highspy
import numpy as np

from ga.clock import poll, stopwatch
from ga.linear import small_lp
from ga.program.structure import structure_of
from ga.program.volume import volume
from instances.core.arrays import Reals, Wholes, once_complete
from instances.core.matrix import Flags, Matrix
from instances.program.rules import Mip
from instances.runtime.highs_threads import run_serially

SLICE = 0.7
"""An LP with no time limit of its own looks at the search's after this many seconds."""
CALL_COST = 20
"""Starting HiGHS takes about as long as this many simplex iterations."""
BATCH = 0.3
"""The share of the fractional variables that a dive rounds at once, until that fails."""
SOLVED_NONZEROS = 150_000
"""A larger program with bounded variables goes straight to the volume algorithm."""
INTERIOR_ROWS = 5000
"""Up to this many rows, the interior point method tends to be quicker than the simplex method."""


class Root(NamedTuple):
    """The relaxation's solution. Unless it is `optimal`, it comes from the volume algorithm."""

    x: Reals
    duals: Reals
    optimal: bool = False


@once_complete
def root_of(mip: Mip, seconds: float) -> tuple[Root, bool]:
    clock, matrix = stopwatch(), mip.matrix
    small = len(matrix.cost) and (len(matrix.columns) <= SOLVED_NONZEROS or not matrix.bounded)
    interior = len(matrix.row_lower) <= INTERIOR_ROWS and len(matrix.columns) <= SOLVED_NONZEROS
    if small and (lp := _Lp(matrix, interior)).solve(0.7 * seconds):
        return Root(lp.values, lp.duals, optimal=True), True
    root = Root(*volume(structure_of(mip), max(0.0, seconds - clock())))
    return root, 2 * clock() < seconds and not poll()


def dive(matrix: Matrix, x: Reals, free: Flags, iterations: float) -> Reals | None:
    """Solve the LP in the `free` variables, with the others at `x`. Then round fractional integer
    variables up, a batch at a time and the nearest first, and solve again.

    Returns the last solution, whole or not. None if even the first LP has none.
    """
    if not free.any():
        return x
    part = matrix.restricted(x, free)
    if not (lp := _Lp(part)).solve():
        return None
    x, lower, upper, share = x.copy(), part.lower.copy(), part.upper.copy(), BATCH
    while True:
        x[free] = values = lp.values
        fraction = np.where(part.integer, values - np.floor(values + 1e-6), 0)
        if not (count := np.count_nonzero(fraction > 1e-6)) or lp.iterations > iterations or poll():
            return x
        batch = np.argsort(-fraction, kind="stable")[: max(1, int(share * count))]
        if lp.solve_within(batch, np.ceil(values[batch]), upper[batch]):
            lower[batch] = np.ceil(values[batch])
            continue
        # Undo the batch. If it was one variable, that has to go down.
        upper[batch] = np.floor(values[batch]) if len(batch) == 1 else upper[batch]
        share /= 4
        if not lp.solve_within(batch, lower[batch], upper[batch]):
            return x


class _Lp:
    def __init__(self, matrix: Matrix, interior: bool = False) -> None:
        costs, count = np.abs(matrix.cost[matrix.cost != 0]), len(matrix.cost)
        self._unit = float(np.median(costs)) if len(costs) else 1.0
        """HiGHS gets the costs in this unit, to suit its tolerances."""
        self._solver, self.iterations = small_lp(), 0
        if len(matrix.columns) <= SOLVED_NONZEROS:  # presolve overruns a time limit on larger LPs
            self._solver.setOptionValue("presolve", "on")
        self._solver.setOptionValue("solver", "ipm" if interior else "simplex")
        self._solver.setOptionValue("ipm_iteration_limit", 200)
        self._solver.addVars(count, matrix.lower, matrix.upper)
        self._solver.changeColsCost(
            count, np.arange(count, dtype=np.int32), matrix.cost / self._unit
        )
        entries = len(matrix.columns), matrix.starts[:-1], matrix.columns, matrix.coefficients
        self._solver.addRows(len(matrix.row_lower), matrix.row_lower, matrix.row_upper, *entries)

    @property
    def values(self) -> Reals:
        return np.array(self._solver.getSolution().col_value)

    @property
    def duals(self) -> Reals:
        return np.array(self._solver.getSolution().row_dual) * self._unit

    def solve_within(self, columns: Wholes, lower: Reals, upper: Reals) -> bool:
        self._solver.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)
        return self.solve()

    def solve(self, seconds: float = math.inf) -> bool:
        """Whether the optimum was found, within `seconds` and the search's time limit."""
        solver, status = self._solver, highspy.HighsModelStatus
        allowed = SLICE if seconds == math.inf else max(0.0, seconds)
        while True:
            solver.setOptionValue("time_limit", solver.getRunTime() + allowed)
            run_serially(solver)
            self.iterations += CALL_COST + max(0, solver.getInfo().simplex_iteration_count)
            if solver.getModelStatus() != status.kTimeLimit or seconds < math.inf or poll():
                return bool(solver.getModelStatus() == status.kOptimal)
            # Only the simplex method without presolve goes on from where it stopped.
            solver.setOptionValue("solver", "simplex")
            solver.setOptionValue("presolve", "off")
