"""A large linear program built from NumPy arrays, with a safe lower bound from its duals."""

import math
from functools import cached_property

import highspy
import numpy as np
from numpy.typing import ArrayLike

from instances.core.arrays import Reals, Wholes, rounding_of
from milp.modelling.matrix import Matrix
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
        """A lower bound that is valid even if the solver erred or stopped early: the Lagrangian
        bound at the solver's duals (Neumaier and Shcherbina 2004). Columns need finite bounds.

        `operations` is the maximum number of floating-point operations behind any one input number.
        """
        (cost, low, high), (least, most) = np.hstack(self._columns), np.hstack(self._rows)
        row, column, coefficient = self._triplets()
        found = np.nan_to_num(self._solver.getSolution().row_dual, posinf=0, neginf=0)
        bounds = []
        for duals in [np.zeros(len(least)), *[found] * (len(found) == len(least))]:
            side = np.where(duals > 0, least, most)
            duals, side = (np.where(np.isfinite(side), each, 0) for each in (duals, side))
            priced = coefficient * duals[row]
            reduced = cost - np.bincount(column, priced, len(cost))
            terms = np.append(duals * side, np.minimum(reduced * low, reduced * high))
            weight = np.abs(cost) + np.bincount(column, np.abs(priced), len(cost))
            magnitude = np.abs(terms).sum() + weight @ np.maximum(np.abs(low), np.abs(high))
            longest = int(np.bincount(column).max(initial=0))
            bounds.append(math.fsum(terms.tolist()) - rounding_of(magnitude, operations + longest))
        return max(bounds)

    def _triplets(self) -> tuple[Wholes, Wholes, Reals]:
        row, column, coefficient = map(np.concatenate, zip(*self._entries))
        kept = coefficient != 0
        return row[kept], column[kept], coefficient[kept].astype(np.float64)

    @cached_property
    def _solver(self) -> highspy.Highs:
        (cost, low, high), (least, most) = np.hstack(self._columns), np.hstack(self._rows)
        row, column, coefficient = self._triplets()
        order, none = np.argsort(row, kind="stable"), np.zeros(len(cost), bool)
        starts = np.searchsorted(row[order], np.arange(len(least) + 1)).astype(np.int32)
        entries = starts, column[order].astype(np.int32), coefficient[order]
        return load_model(Matrix(cost, low, high, none, none, *entries, least, most), Task())


def _append(blocks: list[Reals], *data: ArrayLike) -> Wholes:
    block = np.array(np.broadcast_arrays(*data), np.float64)
    first = sum(each.shape[1] for each in blocks)
    blocks.append(block.reshape(len(data), -1))
    return first + np.arange(block[0].size, dtype=np.int64).reshape(block.shape[1:])
