"""An exact method for few boxes, by logic-based Benders decomposition.

A small MILP selects the boxes for each truck, and `packing` tries to place them. Where they do not
fit, a *core* of them that does not fit either is forbidden, and the MILP selects again. Each of its
optima is a bound. Only edges count here, so the bound also holds with support, loads and stops.
"""

import dataclasses
import math
import time
from collections import Counter
from collections.abc import Callable
from itertools import islice
from typing import Any, Literal

from instances.numbers import Exact
from instances.stow.arrays import arrays_of
from instances.stow.records import Placement, Plan
from instances.stow.rules import Stow
from milp import adapter
from milp.adapter import Request, SolverEvent
from milp.program import Program
from milp.stow import formulation, packing
from milp.stow.cores import CoreFinder
from milp.stow.selection import Loads, Selection, trucks_on_offer

NODES = (1_000, 5_000, 25_000, 125_000)
"""The limits for one packing. The next is tried if a selection gives no core within the last."""
LEAST_SECONDS = 0.5
"""With less time left, the MILP with corners is not built."""


def worthwhile(stow: Stow) -> bool:
    arrays = arrays_of(stow)
    few = arrays.units <= packing.MOST_BOXES and sum(arrays.count) <= formulation.MOST_TRUCKS
    return few and arrays.units > 0 and not stow.penalty


def prove(
    stow: Stow,
    request: Request,
    emit: Callable[[SolverEvent], None],
    suggested: Callable[[], Any] = lambda: None,
) -> None:
    """Like `adapter.run`. If the cores give no proof, the MILP with corners has the time left."""
    ending = _Run(stow, request, emit, suggested).work()
    time_left = request.deadline - time.monotonic()
    if ending == "eased" and math.isfinite(formulation.size(stow)) and time_left > LEAST_SECONDS:
        program = Program(formulation.formulate(stow), stow)
        adapter.run(program, dataclasses.replace(request, proving=False), emit)
    else:
        emit(SolverEvent(ending=ending))


class _Run:
    def __init__(
        self,
        stow: Stow,
        request: Request,
        emit: Callable[[SolverEvent], None],
        suggested: Callable[[], Any],
    ) -> None:
        self._stow, self._request, self._emit, self._suggested = stow, request, emit, suggested
        self._finder = CoreFinder(stow, request.seed, request.deadline)
        self._objective: Exact | None = None
        self._take(request.start)
        self._master = Selection(stow, trucks_on_offer(stow, self._objective))

    def work(self) -> Literal["optimal", "infeasible", "eased", "time"]:
        """It ends `eased` at a selection that has no known core, and gives no valid plan."""
        while time.monotonic() < self._request.deadline:
            last, found = self._select()
            if last.ending == "infeasible" and self._objective is None:
                return "infeasible"
            if last.ending == "time" or not found:
                break
            self._take(self._suggested())
            gained = False
            for loads in reversed(found[:-1]):
                gained |= self._examine(loads, NODES[0])
            gained |= any(self._examine(found[-1], nodes) for nodes in NODES)
            if last.bound is not None and last.bound == self._objective:
                return "optimal"
            if not gained:
                return "eased"
        return "time"

    def _select(self) -> tuple[SolverEvent, list[Loads]]:
        """Solve the master, and report its bounds. Returns its last event, and its ever better
        selections."""
        events = list[SolverEvent]()

        def on_event(event: SolverEvent) -> None:
            events.append(event)
            if event.bound is not None:
                self._emit(SolverEvent(bound=event.bound))

        master: Any = self._master
        request = dataclasses.replace(self._request, start=None, scouting=False)
        adapter.run(Program(master.formulate(), master), request, on_event)
        return events[-1], [event.plan for event in events if event.plan is not None]

    def _examine(self, loads: Loads, nodes: int) -> bool:
        """Whether a selection gives a new core. If all its trucks can be packed, it is a plan."""
        cores = self._master.cores
        if not self._is_better(self._master.check(loads).objective):
            return False
        known, most = len(cores), None if nodes == NODES[0] else 1  # long searches are dear
        for kind, boxes in loads:
            cores |= {(kind, core) for core in islice(self._finder.cores(kind, boxes, nodes), most)}
        if len(cores) > known:
            return True
        if self._take(plan := self._plan(loads, nodes)):
            self._emit(SolverEvent(plan=plan))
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

    def _is_better(self, objective: Exact) -> bool:
        sign = 1 if self._stow.maximise else -1
        return self._objective is None or sign * objective > sign * self._objective

    def _take(self, plan: Plan | None) -> bool:
        """Whether the plan is valid, and the best so far."""
        verdict = None if plan is None else self._stow.check(plan)
        if verdict and verdict.valid and self._is_better(verdict.objective):
            self._objective = verdict.objective
            return True
        return False
