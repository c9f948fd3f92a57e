"""A large linear program built from NumPy arrays, with a safe lower bound from its duals."""

from functools import cached_property

import highspy
import numpy as np
from numpy.typing import ArrayLike

from instances.core.arrays import Reals, Wholes
from instances.core.matrix import Matrix
from milp.modelling.task import Task
from milp.solvers.highs import load_model, solve_lp


class LinearProgram:
    """An LP to minimise. `columns` and `rows` each add an array of them and return the indices."""

    def __init__(self) -> None:
        self._columns: list[Reals] = []
        self._rows: list[Reals] = []
        self._entries: list[list[Reals]] = []

    def columns(self, cost: ArrayLike, low: ArrayLike, high: ArrayLike) -> Wholes:
        return _append(self._columns, cost, low, high)

    def rows(self, low: ArrayLike, high: ArrayLike) -> Wholes:
        return _append(self._rows, low, high)

    def add(self, rows: Wholes, columns: Wholes, coefficients: ArrayLike = 1.0) -> None:
        """Add terms to rows. The three arrays are broadcast together."""
        self._entries.append([a.ravel() for a in np.broadcast_arrays(rows, columns, coefficients)])

    def limit(self, columns: Wholes, low: Reals, high: Reals) -> None:
        """Change the columns' bounds. The next `solve` starts from the last basis."""
        self._solver.changeColsBounds(len(columns), columns.astype(np.int32), low, high)

    def solve(self, seconds: float) -> bool:
        """Solve the LP. Returns whether the optimum was found in time."""
        return solve_lp(self._solver, seconds)

    @property
    def values(self) -> Reals:
        return np.array(self._solver.getSolution().col_value)

    @property
    def objective(self) -> float:
        return float(self._solver.getInfo().objective_function_value)

    def safe_bound(self, operations: int) -> float:
        """A lower bound that is valid even if the solver erred or stopped early. Columns need
        finite bounds. See `Matrix.dual_bound` for `operations`."""
        found = np.nan_to_num(self._solver.getSolution().row_dual, posinf=0, neginf=0)
        rows = len(self._matrix.row_lower)
        candidates = [np.zeros(rows), found] if len(found) == rows else [np.zeros(rows)]
        return max(self._matrix.dual_bound(duals, operations) for duals in candidates)

    @cached_property
    def _matrix(self) -> Matrix:
        columns, (row, column, value) = np.hstack(self._columns), zip(*self._entries)
        entries = np.concatenate(row), np.concatenate(column), np.concatenate(value)
        continuous = np.zeros(columns.shape[1], bool)
        return Matrix.of(columns[0], columns[1:], continuous, np.hstack(self._rows), entries)

    @cached_property
    def _solver(self) -> highspy.Highs:
        return load_model(self._matrix, Task())


def _append(blocks: list[Reals], *data: ArrayLike) -> Wholes:
    block = np.array(np.broadcast_arrays(*data), np.float64)
    first = sum(each.shape[1] for each in blocks)
    blocks.append(block.reshape(len(data), -1))
    return first + np.arange(block[0].size, dtype=np.int64).reshape(block.shape[1:])
