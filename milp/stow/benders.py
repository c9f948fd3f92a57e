"""An exact method for few boxes, by logic-based Benders decomposition.

A master MILP assigns boxes to trucks, and `packing` tries to place them. If they do not fit, a
minimal infeasible subset (a *core*) is cut off, and the master is solved again. Each master optimum
is a bound. The master keeps groups, conflicts and must-go items, and `packing` the rules `turn` and
`floor_only`. The other rules are relaxed, so the bound holds with them too.
"""

import dataclasses
import math
from collections import Counter
from dataclasses import dataclass
from itertools import islice
from typing import Literal

from instances.core.incumbent import Incumbent
from instances.core.numbers import Exact
from instances.stow.arrays import arrays_of
from instances.stow.records import Placement, Plan
from instances.stow.rules import Stow
from milp.modelling.program import Program
from milp.modelling.task import SolverEvent, Task
from milp.running import adapter
from milp.stow import formulation, packing
from milp.stow.cores import CoreFinder
from milp.stow.selection import Loads, Selection, trucks_on_offer

NODES = (1_000, 5_000, 25_000, 125_000)
"""Node limits for a packing search. The next one is tried if the search yields no Benders cut."""
LEAST_SECONDS = 0.5
"""With less time left than this, the full MILP of `formulation` is not built."""


def worthwhile(stow: Stow) -> bool:
    arrays = arrays_of(stow)
    few = arrays.units <= packing.MOST_BOXES and sum(arrays.count) <= formulation.MOST_TRUCKS
    return few and arrays.units > 0 and not stow.penalty


@dataclass(frozen=True)
class Cores:
    """The Benders method as an `ExactMethod`. If it stalls, the full MILP gets the time left."""

    stow: Stow
    technique = "logic-based Benders decomposition, then branch and cut"

    def prepare(self) -> None:
        packing.load_kernels()

    def run(self, task: Task[Plan]) -> SolverEvent[Plan]:
        ending, buildable = _Run(self.stow, task).work(), math.isfinite(formulation.size(self.stow))
        if ending == "eased" and buildable and task.seconds_left() > LEAST_SECONDS:
            return adapter.Milp(formulation.formulate, self.stow).run(task)
        return SolverEvent(ending=ending)


class _Run:
    def __init__(self, stow: Stow, task: Task[Plan]) -> None:
        self._stow, self._task, self._best = stow, task, Incumbent(stow)
        self._finder = CoreFinder(stow, task.seed, task.deadline)
        self._best.offer(task.start)
        self._master = Selection(stow, trucks_on_offer(stow, self._best.objective))
        self._bound: Exact | None = None

    def work(self) -> Literal["optimal", "infeasible", "eased", "time"]:
        """Run the Benders loop, and return its status. The status is `eased` (no proof) if a master
        solution gives neither a new cut nor a valid plan."""
        while self._task.seconds_left() > 0:
            ending, found = self._select()
            if ending == "infeasible" and self._best.plan is None:
                return "infeasible"
            if ending == "time" or not found:
                break
            self._best.offer(self._task.suggestion())
            gained = False
            for loads in reversed(found[:-1]):
                gained |= self._examine(loads, NODES[0])
            gained |= any(self._examine(found[-1], nodes) for nodes in NODES)
            if self._bound is not None and self._bound == self._best.objective:
                return "optimal"
            if not gained:
                return "eased"
        return "time"

    def _select(self) -> tuple[str | None, list[Loads]]:
        """Solve the master problem. Returns its status and the incumbents that it found."""

        def on_bound(bound: Exact) -> None:
            self._bound = bound
            self._task.on_bound(bound)

        found, own = list[Loads](), self._task
        task = Task[Loads](own.deadline, None, own.seed, own.threads, found.append, on_bound)
        task = dataclasses.replace(task, solver=own.solver, wide_rows=False)
        return adapter.run(Program(self._master.formulate(), self._master), task).ending, found

    def _examine(self, loads: Loads, nodes: int) -> bool:
        """Add a master solution's cuts and return whether any is new, or else offer its plan."""
        cores = self._master.cores
        if not self._best.improved_by(self._master.check(loads).objective):
            return False
        known, most = len(cores), None if nodes == NODES[0] else 1  # long searches are slow
        for kind, boxes in loads:
            cores |= {(kind, core) for core in islice(self._finder.cores(kind, boxes, nodes), most)}
        if len(cores) > known:
            return True
        if (plan := self._plan(loads, nodes)) is not None and self._best.offer(plan):
            self._task.on_solution(plan)
        return False

    def _plan(self, loads: Loads, nodes: int) -> Plan | None:
        measured, used, plan = arrays_of(self._stow).measured, Counter[int](), []
        for kind, boxes in loads:
            if not isinstance(places := self._finder.pack(kind, boxes, nodes), list):
                return None
            used[kind] += 1
            for item, (corner, edges) in zip(boxes, places):
                plan.append(Placement(kind, used[kind], item, measured(corner), measured(edges)))
        return plan
