"""Large neighbourhood search: fix most variables at the incumbent, and let HiGHS solve the rest.

It uses only the MILP's matrix, so it works for every model. It finds plans, but no bounds.
"""

import dataclasses
import heapq
import time
from collections.abc import Callable
from itertools import cycle
from typing import Generic

import highspy
import numpy as np

from instances.core.arrays import Reals
from instances.core.rules import PlanT
from milp.modelling.matrix import Flags
from milp.modelling.program import Program
from milp.modelling.task import MatrixTask, Task
from milp.solvers.highs import load_model, run_once, solve_lp
from milp.trust.limits import LIMITS, Scaled

FIRST_SIZE = 400
GROWTH, SHRINKAGE = 1.4, 0.7
"""Factors on a neighbourhood's size after its sub-MIP is solved in time, or times out."""


class Neighbourhoods(Generic[PlanT]):
    """A large neighbourhood search, not thread-safe. A step ends early if `stopped()` is true."""

    def __init__(self, program: Program[PlanT], seed: int, stopped: Callable[[], bool]) -> None:
        narrow = Scaled.if_narrow(program, program.matrix, LIMITS["highs"])
        self.usable = bool(narrow and program.formulation.encode and len(program.variables))
        """Whether the search can run. Numbers too large for HiGHS could hang this thread."""
        self._program, self._stopped = program, stopped
        matrix = narrow.matrix if narrow else program.matrix
        self._matrix = matrix = dataclasses.replace(matrix, links=None)
        self._rng = np.random.default_rng(seed % 2**63)
        by_column = np.argsort(matrix.columns, kind="stable")
        self._rows = matrix.entry_rows[by_column]
        self._first = np.searchsorted(matrix.columns[by_column], np.arange(len(matrix.cost) + 1))
        """Column j appears in the rows `_rows[_first[j] : _first[j + 1]]`."""
        self._lp: highspy.Highs | None = None
        self._relaxed: Reals | None = None
        """The linear relaxation's solution, once it is known."""
        self._rank = np.zeros(0)
        """Each column's rank by absolute reduced cost, scaled from 0 (smallest) to 1."""
        self._plan: PlanT | None = None
        self._solution = np.zeros(0)
        self._sizes = dict.fromkeys(("core", "near", "tight"), float(FIRST_SIZE))
        self._kinds = cycle(self._sizes)

    def step(self, incumbent: PlanT | None, seconds: float) -> PlanT | None:
        """Search one neighbourhood. Returns a better plan, not yet checked, or None."""
        if incumbent is not self._plan:
            self._plan, self._solution = incumbent, np.asarray(self._program.encode(incumbent))
        highspy.Highs.resetGlobalScheduler(True)  # user code may have left a HiGHS thread pool
        kind, deadline = next(self._kinds), time.monotonic() + seconds
        if kind == "core" and self._relaxed is None:
            return self._round_relaxation(seconds) if self._relax(seconds) else None
        size = int(self._sizes[kind])
        free = self._core(size) if kind == "core" else self._around(size, tight=kind == "tight")
        solved, plan = self._solve(self._solution, free, deadline)
        grown = self._sizes[kind] * (GROWTH if solved else SHRINKAGE)
        self._sizes[kind] = min(max(grown, 10), len(free))
        return plan

    def _task(self, deadline: float, start: Reals | None, found: list[Reals]) -> MatrixTask:
        seed, heuristics = int(self._rng.integers(2**31)), start is None
        return Task(
            deadline, start, seed, 1, found.append, heuristics=heuristics, stopped=self._stopped
        )

    def _relax(self, seconds: float) -> bool:
        """Continue solving the LP relaxation for up to `seconds`. Returns whether it is solved."""
        matrix = self._matrix
        if self._lp is None:
            self._lp = load_model(matrix, self._task(0, None, []))
        if solve_lp(self._lp, seconds):
            solution, count = self._lp.getSolution(), len(matrix.cost)
            order = np.lexsort((self._rng.random(count), np.abs(solution.col_dual)))
            self._relaxed, self._rank = np.array(solution.col_value), np.argsort(order) / count
            self._lp = None
        return self._relaxed is not None

    def _round_relaxation(self, seconds: float) -> PlanT | None:
        """RENS (Berthold 2014): fix the variables that are integral in the LP solution, and solve
        for the rest. It ignores the incumbent, so it helps when the incumbent is poor."""
        matrix, relaxed = self._matrix, np.asarray(self._relaxed)
        free = (np.abs(relaxed - relaxed.round()) > 1e-6) | matrix.flows | ~matrix.integer
        return self._solve(relaxed.round(), free, time.monotonic() + seconds)[1]

    def _core(self, size: int) -> Flags:
        """Choose variables to unfix: all flows, and a sample of those whose LP value differs from
        the incumbent's or whose reduced cost is small (RINS: Danna, Rothberg and Le Pape 2005)."""
        differs = np.abs(np.asarray(self._relaxed) - self._solution) > 1e-6
        draws, free = self._rng.random((2, len(differs))), self._matrix.flows.copy()
        free[np.argsort(self._rank * draws[0] - 0.02 * differs * draws[1])[:size]] = True
        return free

    def _around(self, size: int, tight: bool) -> Flags:
        """Choose about `size` variables to unfix, spreading from a random one via shared rows. The
        search is breadth first, or shortest rows first if `tight`. Long rows are only sampled."""
        matrix, rng, solution = self._matrix, self._rng, self._solution
        lengths, free = np.diff(matrix.starts), np.zeros(len(solution), bool)
        relaxed = solution if self._relaxed is None else self._relaxed
        differing = np.flatnonzero(np.abs(relaxed - solution) > 1e-6)
        waiting, seen, count = list[tuple[float, int]](), set[int](), 0
        while count < min(size, len(free)):
            if waiting:
                row = heapq.heappop(waiting)[1]
                columns = matrix.columns[matrix.starts[row] : matrix.starts[row + 1]]
                if len(columns) > size // 3:
                    columns = rng.choice(columns, size // 6, replace=False)
            else:
                unused = differing[~free[differing]]
                columns = rng.choice(unused if len(unused) else np.flatnonzero(~free), 1)
            for column in columns[~free[columns]].tolist():
                free[column], count = True, count + 1
                for row in self._rows[self._first[column] : self._first[column + 1]].tolist():
                    if row not in seen:
                        seen.add(row)
                        priority = lengths[row] * rng.random() if tight else count + lengths[row]
                        heapq.heappush(waiting, (priority, row))
        return free

    def _solve(self, values: Reals, free: Flags, deadline: float) -> tuple[bool, PlanT | None]:
        """Optimise the `free` variables with the rest fixed at `values`. Returns whether it ended
        in time, and a better plan or None. An equally good solution is kept, to cross plateaus."""
        matrix, found = self._matrix, list[Reals]()
        rows = np.bincount(matrix.entry_rows, free[matrix.columns], len(matrix.row_lower)) > 0
        part = matrix.less(np.where(free, 0, values)).part(free, rows)
        start = values[free] if values is self._solution else None
        solution, ending = values.copy(), "optimal"
        if free.any():
            ending, _ = run_once(part, self._task(deadline, start, found), part.integer)
            if not found:
                return ending != "time", None
            solution[free] = np.where(part.integer, found[-1].round(), found[-1])
        gain = matrix.cost @ (self._solution - solution)
        self._solution = solution if gain >= 0 else self._solution
        return ending != "time", self._program.decode(solution) if gain > 0 else None
