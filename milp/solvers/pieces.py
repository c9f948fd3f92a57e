"""A program whose matrix has several connected components, or *pieces*, solved one at a time.

One branch-and-bound tree for the whole would be as large as the product of the pieces' trees.
"""

import dataclasses
import math
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from instances.core.arrays import Reals, Wholes
from instances.core.matrix import Flags, Indices, Matrix
from milp.modelling.task import Ending, MatrixTask

Solve = Callable[[Matrix, MatrixTask], tuple[Ending, float | None]]

FEWEST_COLUMNS = 40
MOST_PIECES = 200
"""The target minimum of columns per piece, and the target maximum number of pieces. Small
components are merged to meet them, because each solver call costs milliseconds."""
LARGEST_SHARE = 0.9
"""A program is not split if one component has more than this share of its unfixed columns."""
FIRST_ROUND = 0.9
"""The fraction of the time limit for the first round, which runs every component once."""
SHORTEST_RUN = 0.1
"""The minimum seconds for one component's run. With less, a solver may not even find a bound."""


class Piece(NamedTuple):
    columns: Wholes
    matrix: Matrix


class Split(NamedTuple):
    """A MILP split into components. Its minimum is `constant` plus the sum of their minima."""

    pieces: list[Piece]
    constant: float
    columns: int
    complete: Callable[[Reals], Reals]
    """Completes a solution with the values of the variables that are in no component."""


def split(matrix: Matrix) -> Split | None:
    """Split a MILP into connected components, smallest first. None if that would gain little.

    Components are found ignoring fixed columns, cuts, redundant rows, and equations that only
    define one variable (a *total*) as a sum of others.
    """
    count, row = len(matrix.row_lower), matrix.entry_rows
    column, weight, free = matrix.columns, matrix.coefficients, matrix.lower < matrix.upper
    if np.count_nonzero(free) < 2 * FEWEST_COLUMNS or not matrix.bounded:
        return None
    ends = np.sort([weight * matrix.lower[column], weight * matrix.upper[column]], axis=0)
    least, most = (np.bincount(row, each, count) for each in ends)
    total = _totals(matrix, least[row] - ends[0], most[row] - ends[1]) & free[column]
    free[column[total]] = False
    binding = (least < matrix.row_lower) | (most > matrix.row_upper)
    binding[row[total]] = False
    joining = binding[row] & free[column]
    cuts = np.zeros(count, bool) if matrix.cuts is None else matrix.cuts
    label = _components(row[joining & ~cuts[row]], column[joining & ~cuts[row]], len(free))
    piece_of = _batches(label, free)
    sizes = np.bincount(piece_of[free])
    if len(sizes) < 2 or sizes.max() > LARGEST_SHARE * sizes.sum():
        return None

    first, last = np.full(count, len(sizes)), np.full(count, -1)
    np.minimum.at(first, row[joining], piece_of[column[joining]])
    np.maximum.at(last, row[joining], piece_of[column[joining]])
    if (binding & (last < 0)).any():  # the fixed columns alone break a row
        return None
    # In the objective, replace each total variable by the sum that defines it.
    price = np.bincount(row[total], matrix.cost[column[total]] * weight[total], count)
    cost = matrix.cost - np.bincount(column, price[row] * weight, len(free))
    fixed = np.where(matrix.lower == matrix.upper, matrix.lower, 0)
    constant = cost @ fixed + price[row[total]] @ matrix.row_lower[row[total]]
    rest = dataclasses.replace(matrix.less(fixed), cost=cost)

    def complete(solution: Reals) -> Reals:
        values = np.where(free, solution, fixed)
        lacking = (matrix.row_lower - matrix.activity(values))[row[total]]
        values[column[total]] = lacking * weight[total]
        return values

    pieces = []
    for each in range(len(sizes)):
        own, rows = (piece_of == each) & free, (first == each) & (last == each)
        pieces.append(Piece(np.flatnonzero(own), rest.part(own, rows)))
    return Split(pieces, float(constant), len(free), complete)


def _totals(matrix: Matrix, least: Reals, most: Reals) -> Flags:
    """Find the variables that only sum up others, as a mask over the nonzeros. Such a variable
    occurs in just one row, an integer equation that always keeps it within its bounds. For each
    nonzero, `least` and `most` are the minimum and maximum activity of the rest of its row."""
    row, column, weight = matrix.entry_rows, matrix.columns, matrix.coefficients
    side, alone = matrix.row_lower[row], np.bincount(column)[column] == 1
    whole = np.bincount(row, ~matrix.integer[column])[row] == 0
    found = alone & whole & (np.abs(weight) == 1) & (side == matrix.row_upper[row])
    low, high = np.sort([(side - each) * np.sign(weight + 0.5) for each in (least, most)], axis=0)
    found &= (low >= matrix.lower[column]) & (high <= matrix.upper[column])
    return found & (np.bincount(row, found)[row] == 1)


def _components(row: Wholes, column: Indices, columns: int) -> Wholes:
    """Label each column with the lowest column of its connected component. The nonzeros must be
    sorted by row. SciPy could do this, but importing it takes longer than most small solves."""
    together = row[1:] == row[:-1]
    one, other, label = column[1:][together], column[:-1][together], np.arange(columns)
    while len(one):
        np.minimum.at(label, np.maximum(one, other), np.minimum(one, other))
        while not np.array_equal(label, root := label[label]):
            label = root
        apart = label[one] != label[other]
        one, other = label[one[apart]], label[other[apart]]
    return label


def _batches(label: Wholes, free: Flags) -> Wholes:
    """Merge small components into batches, and return each column's batch index."""
    sizes, batch = np.bincount(label[free], minlength=len(label)), np.zeros(len(label), np.int64)
    enough, number, filled = max(FEWEST_COLUMNS, sizes.sum() // MOST_PIECES), 0, 0
    for each in np.flatnonzero(sizes)[np.argsort(sizes[sizes > 0], kind="stable")].tolist():
        if filled >= enough or (filled and sizes[each] >= enough):
            number, filled = number + 1, 0
        batch[each], filled = number, filled + sizes[each]
    return batch[label]


class PieceByPiece:
    """Solves a MILP one component at a time. Each component keeps its best solution from any
    source, so the combined solution can beat every full solution that was suggested."""

    def __init__(self, parts: Split, task: MatrixTask, solve: Solve) -> None:
        self._parts, self._task, self._solve = parts, task, solve
        self._solution = np.zeros(parts.columns)
        self._costs = np.full(len(parts.pieces), math.inf)
        self._bounds = np.array(
            [np.minimum(m.cost * m.lower, m.cost * m.upper).sum() for _, m in parts.pieces]
        )
        self._reported, self._reported_at = math.inf, -math.inf

    def run(self) -> tuple[Ending, float | None]:
        """Solve the components in turn, with time in proportion to their size. Unused time passes
        to later components, and then to further rounds for those not yet proved optimal."""
        pieces, deadline, share = self._parts.pieces, self._task.deadline, FIRST_ROUND
        unproved = list(range(len(pieces)))
        self._take(self._task.start)
        while unproved and time.monotonic() < deadline:
            waiting = sum(len(pieces[at].columns) for at in unproved)
            for at in list(unproved):
                size, now = len(pieces[at].columns), time.monotonic()
                seconds = max(SHORTEST_RUN, (deadline - now) * share * size / waiting)
                ending = self._run_piece(at, min(deadline, now + seconds))
                if ending in ("infeasible", "failed"):
                    return ending, None
                waiting -= size
                if ending == "optimal":
                    unproved.remove(at)
            share = 1.0
        self._report()
        return "time" if unproved else "optimal", self._parts.constant + self._bounds.sum()

    def _run_piece(self, at: int, deadline: float) -> Ending:
        columns, matrix = self._parts.pieces[at]

        def on_bound(bound: float) -> None:
            self._bounds[at] = max(self._bounds[at], bound)
            self._task.on_bound(self._parts.constant + self._bounds.sum())

        def on_solution(solution: Reals) -> None:
            self._keep(at, solution)
            self._report(pause=SHORTEST_RUN)

        def suggestion() -> Reals | None:
            before = self._costs[at]
            self._take(self._task.suggestion())
            return self._solution[columns] if self._costs[at] < before else None

        self._take(self._task.suggestion())
        start = self._solution[columns] if math.isfinite(self._costs[at]) else None
        task = dataclasses.replace(
            self._task,
            deadline=deadline,
            start=start,
            on_solution=on_solution,
            on_bound=on_bound,
            suggestion=suggestion,
        )
        ending, bound = self._solve(matrix, task)
        self._report(pause=SHORTEST_RUN * (ending == "optimal"))
        if bound is not None:
            on_bound(bound)
        return ending

    def _report(self, pause: float = 0.0) -> None:
        """Report a better solution, at most once in `pause` seconds, since checking takes time."""
        if self._costs.sum() < self._reported and time.monotonic() >= self._reported_at + pause:
            self._task.on_solution(self._parts.complete(self._solution))
            self._reported, self._reported_at = self._costs.sum(), time.monotonic()

    def _take(self, solution: Reals | None) -> None:
        """Split a full solution by component, and keep each part that is feasible and better."""
        for at, (columns, matrix) in enumerate(self._parts.pieces if solution is not None else ()):
            part = matrix.as_start(np.asarray(solution)[columns])
            if part is not None and matrix.satisfies_rows(part):
                self._keep(at, part)

    def _keep(self, at: int, part: Reals) -> None:
        columns, matrix = self._parts.pieces[at]
        part = np.where(matrix.integer, part.round(), part)
        if (cost := matrix.cost @ part) < self._costs[at]:
            self._solution[columns], self._costs[at] = part, cost
