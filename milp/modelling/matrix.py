"""The MILP in the form that every solver gets: arrays for a minimisation with no constant term.

In this form, a solver's bound has a known sign and cannot include or omit a constant.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.core.arrays import Reals, Wholes

Flags = NDArray[np.bool_]
Indices = NDArray[np.int32]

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

    @cached_property
    def entry_rows(self) -> Wholes:
        """The row index of each nonzero in `coefficients`."""
        return np.repeat(np.arange(len(self.row_lower)), np.diff(self.starts))

    def activity(self, solution: Reals) -> Reals:
        terms = self.coefficients * solution[self.columns]
        return np.bincount(self.entry_rows, terms, len(self.row_lower)).astype(np.float64)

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
