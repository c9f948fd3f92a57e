"""Large neighbourhood search: fix most variables at a good solution, and let HiGHS solve the rest.

It keeps a pool of solutions, so that its small MILPs act as mutation and crossover (Rothberg 2007).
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
from instances.core.matrix import Flags, Matrix
from instances.core.rules import PlanT
from milp.modelling.program import Program
from milp.modelling.task import MatrixTask, Task
from milp.solvers.highs import load_model, run_once, solve_lp
from milp.trust.limits import LIMITS, Scaled, rows_are_within

FIRST_SIZE = 400
GROWTH, SHRINKAGE = 1.4, 0.7
"""Factors on a neighbourhood's size after its sub-MIP is solved in time, or times out."""
POOL = 10
LOOSE_CONTINUOUS = 5000
"""If there are at most this many continuous variables, they are free in every neighbourhood."""


class Neighbourhoods(Generic[PlanT]):
    """A large neighbourhood search, not thread-safe. A step ends early if `stopped()` is true."""

    def __init__(self, program: Program[PlanT], seed: int, stopped: Callable[[], bool]) -> None:
        narrow = Scaled.if_narrow(program, program.matrix, LIMITS["highs"])
        matrix = narrow.matrix if narrow else _with_moderate_costs(program.matrix)
        binary = (matrix.upper - matrix.lower <= 1)[matrix.integer].all()
        safe = rows_are_within(matrix, LIMITS["highs"]) or binary
        self.usable = bool(safe and program.formulation.encode and matrix.integer.any())
        """Whether the search can run. On wide integer variables, HiGHS could hang this thread."""
        self._program, self._stopped = program, stopped
        self._matrix = matrix = dataclasses.replace(matrix, links=None)
        self._rng = np.random.default_rng(seed % 2**63)
        self._lp: highspy.Highs | None = None
        self._relaxed: Reals | None = None
        """The linear relaxation's solution, once it is known."""
        self._rank = np.zeros(0)
        """Each column's rank by absolute reduced cost, scaled from 0 (smallest) to 1."""
        self._plan: PlanT | None = None
        self._pool: list[Reals] = []
        """Good solutions that differ in their integer variables, best first."""
        kinds = ("core", "near", "cross", "tight")
        self._sizes = dict.fromkeys(kinds, float(FIRST_SIZE)) | {"round": 0.0}
        self._kinds = cycle(kinds)

    def remember(self, plan: PlanT | None) -> None:
        """Offer a valid plan to the pool."""
        if (solution := self._program.encode(plan)) is not None:
            self._keep(solution)

    def _keep(self, solution: Reals) -> None:
        """A new solution goes before equally good ones, so that the search crosses plateaus."""
        integer, cost = self._matrix.integer, self._matrix.cost
        others = [each for each in self._pool if (each != solution)[integer].any()]
        self._pool = sorted([solution, *others], key=lambda each: float(cost @ each))[:POOL]

    def step(self, incumbent: PlanT | None, seconds: float) -> PlanT | None:
        """Search one neighbourhood. Returns a better plan, not yet checked, or None."""
        if incumbent is not self._plan:
            self._plan = incumbent
            self.remember(incumbent)
        highspy.Highs.resetGlobalScheduler(True)  # user code may have left a HiGHS thread pool
        kind, began = next(self._kinds) if self._pool else "round", time.monotonic()
        if kind in ("core", "round") and self._relaxed is None:
            if not self._relax(seconds):
                return None
            kind, began = "round", time.monotonic()
        centre, free = self._chosen(kind, int(size := self._sizes[kind]))
        solved, plan = self._solve(centre, free, began + seconds, from_start=kind != "round")
        easy = time.monotonic() < began + seconds / 10
        size *= GROWTH ** (1 + easy) if solved else SHRINKAGE
        self._sizes[kind] = min(max(size, 10), len(free))
        return plan

    def _chosen(self, kind: str, size: int) -> tuple[Reals, Flags]:
        """A neighbourhood of this kind: its centre, and the variables to unfix."""
        if kind == "round":
            # RENS (Berthold 2014) unfixes the LP's fractional variables. It needs no incumbent.
            relaxed = np.asarray(self._relaxed)
            fractional = np.abs(relaxed - relaxed.round()) > 1e-6
            return relaxed.round(), fractional | self._core(relaxed, size)
        if kind == "cross" and len(self._pool) > 1:
            return self._crossed(size)
        best = self._pool[0]
        return best, self._core(best, size) if kind == "core" else self._around(
            best, size, kind == "tight"
        )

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
            self._lp.setOptionValue("solver", "ipm")
        else:  # only the simplex method without presolve goes on from where it stopped
            self._lp.setOptionValue("solver", "simplex")
            self._lp.setOptionValue("presolve", "off")
        if solve_lp(self._lp, seconds):
            solution, count = self._lp.getSolution(), len(matrix.cost)
            order = np.lexsort((self._rng.random(count), np.abs(solution.col_dual)))
            self._relaxed, self._rank = np.array(solution.col_value), np.argsort(order) / count
            self._lp = None
        return self._relaxed is not None

    def _core(self, centre: Reals, size: int) -> Flags:
        """Choose variables to unfix: all flows, and a sample of those whose LP value differs from
        the centre's or whose reduced cost is small (RINS: Danna, Rothberg and Le Pape 2005)."""
        matrix, differs = self._matrix, np.abs(np.asarray(self._relaxed) - centre) > 1e-6
        draws, free = self._rng.random((2, len(differs))), matrix.flows | ~matrix.integer
        order = np.argsort(self._rank * draws[0] - 0.02 * differs * draws[1] + ~matrix.integer)
        free[order[:size]] = True
        return free

    def _crossed(self, size: int) -> tuple[Reals, Flags]:
        """Crossover: take solutions from the pool until they differ in about `size` variables.
        Returns the best of them, and the variables to unfix."""
        first, *others = self._rng.permutation(len(self._pool)).tolist()
        best, differs = first, np.zeros(len(self._matrix.cost), bool)
        for other in others:
            if np.count_nonzero(differs) < size:
                differs |= (self._pool[other] != self._pool[first]) & self._matrix.integer
                best = min(best, other)
        centre, lacking = self._pool[best], size - int(differs.sum())
        if lacking < 0:
            return centre, self._around(centre, size, False, differs | ~self._matrix.integer)
        return centre, differs if self._relaxed is None else differs | self._core(centre, lacking)

    def _around(self, centre: Reals, size: int, tight: bool, among: Flags | None = None) -> Flags:
        """Choose about `size` integer variables to unfix, spreading from a random one via shared
        rows. The search is breadth first, or shortest rows first if `tight`. Long rows are only
        sampled."""
        matrix, rng, (first, entries) = self._matrix, self._rng, self._matrix.by_column
        left = np.ones(len(centre), bool) if among is None else among.copy()
        lengths, free = np.diff(matrix.starts), np.zeros(len(centre), bool)
        relaxed = centre if self._relaxed is None else self._relaxed
        differing = np.flatnonzero(np.abs(relaxed - centre) > 1e-6)
        waiting, seen, count = list[tuple[float, int]](), set[int](), 0
        size = min(size, int(np.count_nonzero(left & matrix.integer)))
        while count < size:
            if waiting:
                row = heapq.heappop(waiting)[1]
                columns = matrix.columns[matrix.starts[row] : matrix.starts[row + 1]]
                if len(columns := columns[left[columns]]) > max(2, size // 3):
                    # Keep some of the variables in use: without them, no others could change.
                    keys = rng.random(len(columns)) / (1 + 20 * (centre[columns] != 0))
                    columns = columns[np.argsort(keys)[: 1 + size // 6]]
            else:
                unused = differing[left[differing]]
                columns = rng.choice(unused if len(unused) else np.flatnonzero(left), 1)
            free[columns], left[columns] = True, False
            count += int(np.count_nonzero(matrix.integer[columns]))
            for column in columns.tolist():
                for row in matrix.entry_rows[entries[first[column] : first[column + 1]]].tolist():
                    if row not in seen:
                        seen.add(row)
                        priority = lengths[row] * rng.random() if tight else count + lengths[row]
                        heapq.heappush(waiting, (priority, row))
        return free

    def _solve(
        self, values: Reals, free: Flags, deadline: float, from_start: bool
    ) -> tuple[bool, PlanT | None]:
        """Optimise the `free` variables with the rest fixed at `values`. Returns whether it ended
        in time, and a plan if that is better than all in the pool."""
        matrix, found = self._matrix, list[Reals]()
        if np.count_nonzero(~matrix.integer) <= LOOSE_CONTINUOUS:
            free = free | ~matrix.integer
        part = matrix.restricted(values, free)
        solution, ending = values.copy(), "optimal"
        if free.any():
            task = self._task(deadline, values[free] if from_start else None, found)
            ending, _ = run_once(part, task, part.integer)
            if not found:
                return ending != "time", None
            solution[free] = np.where(part.integer, found[-1].round(), found[-1])
        better = not self._pool or matrix.cost @ (solution - self._pool[0]) < 0
        if matrix.satisfies_rows(solution):  # rounding may have broken a row with a big M
            self._keep(solution)
        return ending != "time", self._program.decode(solution) if better else None


def _with_moderate_costs(matrix: Matrix) -> Matrix:
    """Scale the costs so that the largest is a million. Fine differences may then be lost."""
    return dataclasses.replace(
        matrix, cost=1e6 * matrix.cost / (abs(matrix.cost).max(initial=0) or 1)
    )
