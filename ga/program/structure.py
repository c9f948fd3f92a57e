"""A program's matrix as the local search uses it, with its choose-one rows taken out as *groups*.

Exactly one member of each group is 1 at all times, so those rows hold by construction.
"""

from typing import NamedTuple

import numpy as np

from instances.core.arrays import Reals, Wholes, once_each
from instances.core.matrix import Flags, Matrix
from instances.program.rules import LARGEST, Mip

NO_GROUP = -1


class Structure(NamedTuple):
    """Rows keep their numbers, and are scaled so that a typical coefficient is 1."""

    cost: Reals
    lower: Reals
    upper: Reals
    integer: Flags
    group: Wholes
    """For each column, the row that is its group, or NO_GROUP."""
    start: Wholes
    row: Wholes
    entry: Reals
    """Column j's nonzeros are `start[j]:start[j + 1]` of `row` and `entry`, without its group."""
    least: Reals
    most: Reals
    """The rows' sides. They are infinite for a group."""
    tolerance: Reals
    scale: Reals
    """What each row was divided by. A power of two, so that sums of integers stay exact."""


@once_each
def structure_of(mip: Mip) -> Structure:
    matrix = mip.matrix
    group, (_, entries) = _groups(matrix), matrix.by_column
    is_group = np.bincount(group[group != NO_GROUP], minlength=len(matrix.row_lower)) > 0
    lengths = np.maximum(1, np.diff(matrix.starts))
    scale = 2 ** np.round(matrix.row_sums(np.log2(np.abs(matrix.coefficients))) / lengths)
    entries = entries[~is_group[matrix.entry_rows[entries]]]
    row, counts = matrix.entry_rows[entries], np.bincount(matrix.columns[entries], None, len(group))
    return Structure(
        cost=matrix.cost,
        lower=np.maximum(matrix.lower, 1 - LARGEST),
        upper=np.minimum(matrix.upper, np.where(group == NO_GROUP, LARGEST - 1, 1)),
        integer=matrix.integer,
        group=group,
        start=np.append(0, np.cumsum(counts)),
        row=row,
        entry=matrix.coefficients[entries] / scale[row],
        least=np.where(is_group, -np.inf, matrix.row_lower / scale),
        most=np.where(is_group, np.inf, matrix.row_upper / scale),
        tolerance=np.minimum(1e-9, 1e-7 / scale),
        scale=scale,
    )


def _groups(matrix: Matrix) -> Wholes:
    """Choose disjoint rows that say "exactly one of these binaries", longest first."""
    columns, side = matrix.columns, matrix.row_lower
    binary = matrix.integer & (matrix.lower == 0) & (matrix.upper >= 0)
    unlike = ~binary[columns] | (matrix.coefficients != side[matrix.entry_rows])
    allowed = matrix.upper[columns] > 0
    lengths = matrix.row_sums(allowed)
    rows = np.flatnonzero(
        (side == matrix.row_upper) & (matrix.row_sums(unlike) == 0) & (lengths > 0)
    )
    group = np.full(len(matrix.cost), NO_GROUP)
    for row in rows[np.argsort(-lengths[rows], kind="stable")].tolist():
        span = slice(matrix.starts[row], matrix.starts[row + 1])
        members = columns[span][allowed[span]]
        if group[members].max() == NO_GROUP:
            group[members] = row
    return group
