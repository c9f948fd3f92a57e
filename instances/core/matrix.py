"""The MILP in the form that every solver gets: arrays for a minimisation with no constant term.

In this form, a solver's bound has a known sign and cannot include or omit a constant.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.core.arrays import Reals, Wholes, rounding_of

Flags = NDArray[np.bool_]
Indices = NDArray[np.int32]
Triplets = tuple[Wholes, Wholes, Reals]
"""The row, the column and the coefficient of each nonzero."""

INFINITE = 1e20
"""Solvers treat a number of this magnitude as infinite."""


class LinkRows(NamedTuple):
    """Linking constraints: x[column] <= free + slope * (sum of the group's switch variables)."""

    column: Wholes
    group: Wholes
    free: Reals
    slope: Reals
    switches: Sequence[Wholes]
    """The column indices of each group's switches. The other fields have one entry per link."""

    def part(self, columns: Flags) -> "LinkRows | None":
        """The links that use only the columns in this mask, with the columns renumbered."""
        place, inside = np.cumsum(columns) - 1, np.array([columns[s].all() for s in self.switches])
        if not (kept := columns[self.column] & inside[self.group]).any():
            return None
        group = (np.cumsum(inside) - 1)[self.group[kept]]
        switches = [place[each] for each in compress(self.switches, inside)]
        return LinkRows(
            place[self.column[kept]], group, self.free[kept], self.slope[kept], switches
        )


@dataclass(frozen=True)
class Matrix:
    """Minimise cost @ x, subject to row_lower <= A @ x <= row_upper and lower <= x <= upper."""

    cost: Reals
    lower: Reals
    upper: Reals
    integer: Flags
    flows: Flags
    """Mask of the integer variables that HiGHS first treats as continuous, such as flows."""
    starts: Indices
    """A in CSR form: row i is `starts[i]:starts[i + 1]` of `columns` and `coefficients`."""
    columns: Indices
    coefficients: Reals
    row_lower: Reals
    row_upper: Reals
    links: LinkRows | None = None
    cuts: Flags | None = None
    """Mask of the rows that are cuts, which every integer solution of the other rows satisfies."""

    @classmethod
    def of(
        cls, cost: Reals, bounds: Reals, integer: Flags, sides: Reals, entries: Triplets
    ) -> "Matrix":
        """Build from nonzeros in any order. `bounds` and `sides` are (lower, upper) pairs."""
        row, column, coefficient = (each[entries[2] != 0] for each in entries)
        order, (lower, upper), (least, most) = np.argsort(row, kind="stable"), bounds, sides
        starts = np.searchsorted(row[order], np.arange(len(least) + 1)).astype(np.int32)
        csr = starts, column[order].astype(np.int32), coefficient[order].astype(np.float64)
        return cls(cost, lower, upper, integer, np.zeros_like(integer), *csr, least, most)

    @cached_property
    def entry_rows(self) -> Wholes:
        """The row index of each nonzero in `coefficients`."""
        return np.repeat(np.arange(len(self.row_lower)), np.diff(self.starts))

    def activity(self, solution: Reals) -> Reals:
        return self.row_sums(self.coefficients * solution[self.columns])

    @cached_property
    def by_column(self) -> tuple[Wholes, Wholes]:
        """(starts, entries): column j's nonzeros are at `entries[starts[j] : starts[j + 1]]`."""
        counts = np.bincount(self.columns, minlength=len(self.cost))
        return np.append(0, np.cumsum(counts)), np.argsort(self.columns, kind="stable")

    def row_sums(self, entries: Reals | Flags) -> Reals:
        """Sum an array with one value for each nonzero, by row."""
        return np.bincount(self.entry_rows, entries, len(self.row_lower)).astype(np.float64)

    def reduced_costs(self, duals: Reals) -> Reals:
        priced = self.coefficients * duals[self.entry_rows]
        return self.cost - np.bincount(self.columns, priced, len(self.cost))

    def dual_bound(self, duals: Reals, operations: int = 0) -> float:
        """The Lagrangian bound at these duals, less all that rounding could add (Neumaier and
        Shcherbina 2004). It holds for any duals, but may be minus infinity.

        `operations` is the maximum number of floating-point operations behind any one input number.
        """
        side = np.where(duals > 0, self.row_lower, self.row_upper)
        duals, side = (np.where(np.isfinite(side), each, 0) for each in (duals, side))
        priced = np.abs(self.coefficients * duals[self.entry_rows])
        weight = np.abs(self.cost) + np.bincount(self.columns, priced, len(self.cost))
        longest = int(np.bincount(self.columns).max(initial=0))
        reduced, error = self.reduced_costs(duals), weight * rounding_of(1, operations + longest)
        with np.errstate(invalid="ignore"):  # 0 times infinity counts as 0
            corners = [(reduced + e) * x for e in (error, -error) for x in (self.lower, self.upper)]
        terms = np.append(duals * side, np.where(np.isnan(corners), 0, corners).min(axis=0))
        return math.fsum(terms.tolist()) - rounding_of(np.abs(terms).sum(), operations)

    def satisfies_rows(self, solution: Reals) -> bool:
        used = self.activity(solution)
        return bool(((self.row_lower - 1e-6 <= used) & (used <= self.row_upper + 1e-6)).all())

    def as_start(self, values: Reals | None) -> Reals | None:
        """Round and clip the values to make a warm start. None if any is NaN or infinite.

        Given a fractional or out-of-bounds start, HiGHS fixes the usable values and solves a
        sub-MIP, whose bound its callbacks report as if it held for the whole program. A start that
        only violates rows is safe: HiGHS fixes all the integers, and solves an LP for the rest.
        """
        if values is None:
            return None
        lower = np.where(self.integer, np.ceil(self.lower), self.lower)
        upper = np.where(self.integer, np.floor(self.upper), self.upper)
        start: Reals = np.clip(np.where(self.integer, values.round(), values), lower, upper)
        return start if (np.abs(start) < INFINITE).all() else None

    def less(self, values: Reals) -> "Matrix":
        """A copy with A @ values subtracted from the rows' lower and upper bounds."""
        used = self.activity(values)
        return replace(self, row_lower=self.row_lower - used, row_upper=self.row_upper - used)

    def restricted(self, values: Reals, free: Flags) -> "Matrix":
        """The program in the `free` variables alone, with the others fixed at `values`."""
        rows = self.row_sums(free[self.columns]) > 0
        return self.less(np.where(free, 0, values)).part(free, rows)

    def part(self, columns: Flags, rows: Flags) -> "Matrix":
        entries = rows[self.entry_rows] & columns[self.columns]
        lengths = np.bincount(self.entry_rows[entries], minlength=len(rows))[rows]
        return Matrix(
            cost=self.cost[columns],
            lower=self.lower[columns],
            upper=self.upper[columns],
            integer=self.integer[columns],
            flows=self.flows[columns],
            starts=np.append(0, np.cumsum(lengths)).astype(np.int32),
            columns=(np.cumsum(columns) - 1)[self.columns[entries]].astype(np.int32),
            coefficients=self.coefficients[entries],
            row_lower=self.row_lower[rows],
            row_upper=self.row_upper[rows],
            links=self.links and self.links.part(columns),
        )

    @property
    def bounded(self) -> bool:
        return bool(np.isfinite(self.lower).all() and np.isfinite(self.upper).all())

    @property
    def tolerance(self) -> float:
        """The feasibility and integrality tolerance for a solver. It shrinks as coefficients grow,
        so that a nearly integral variable cannot gain a whole unit of slack in any row."""
        return float(np.clip(0.1 / np.abs(self.coefficients).max(initial=1), 1e-9, 1e-6))
