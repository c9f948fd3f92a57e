"""An exact method for few boxes, by logic-based Benders decomposition (Hooker and Ottosson 2003).

A small MILP selects the boxes for each truck, and `packing` tries to place them. Where they do not
fit, a *core* of them that does not fit either is forbidden, and the MILP selects again. Each of its
optima is a bound. Only edges count here, so the bound also holds with support, loads and stops.
"""

import dataclasses
import math
import random
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Literal

from instances.numbers import Exact
from instances.stow.arrays import arrays_of
from instances.stow.records import Placement, Plan
from instances.stow.rules import Stow
from milp import adapter
from milp.adapter import Request, SolverEvent
from milp.program import Program
from milp.stow import formulation, packing
from milp.stow.scales import reduced_rooms
from milp.stow.selection import Boxes, Loads, Selection, trucks_on_offer

NODES = (1_000, 5_000, 25_000, 125_000)
"""The limits for one packing. The next is tried if a selection gives no core within the last."""
ORDERS = 4
"""Cores are looked for in so many orders of a truck's boxes."""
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
        self._arrays, self._rng = arrays_of(stow), random.Random(request.seed)
        self._objective: Exact | None = None
        self._take(request.start)
        self._master = Selection(stow, trucks_on_offer(stow, self._objective))
        self._tried: dict[tuple[int, Boxes], tuple[int, Any]] = {}
        """By kind of truck and boxes: the limit on nodes, and what `packing.pack` said in it."""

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
        known = len(cores)
        for kind, boxes in loads:
            for order in self._orders(boxes):
                if core := self._core(kind, order, nodes):
                    cores.add((kind, core))
                    if nodes > NODES[0]:
                        break
        packed = len(cores) == known and all(
            isinstance(self._pack(kind, boxes, nodes), list) for kind, boxes in loads
        )
        if packed and self._take(plan := self._plan(loads)):
            self._emit(SolverEvent(plan=plan))
        return len(cores) > known

    def _orders(self, boxes: Boxes) -> Iterator[list[int]]:
        """The largest first, and then nearly so."""
        for turn in range(ORDERS):
            noise = 0.5 if turn else 0
            size = {i: self._arrays.volume[i] * self._rng.lognormvariate(0, noise) for i in boxes}
            yield sorted(boxes, key=size.__getitem__, reverse=True)

    def _core(self, kind: int, boxes: list[int], nodes: int) -> Boxes | None:
        """The fewest first boxes that are known to be too large, less those that they can spare."""
        for count in range(1, len(boxes) + 1):
            if not isinstance(answer := self._pack(kind, boxes[:count], nodes), list):
                break
        core = boxes[:count] if answer == "too large" else boxes
        if self._pack(kind, core, nodes) != "too large":
            return None
        for at in reversed(range(len(core))):
            if self._pack(kind, fewer := core[:at] + core[at + 1 :], nodes) == "too large":
                core = fewer
        return tuple(sorted(core))

    def _pack(self, kind: int, boxes: Sequence[int], nodes: int) -> Any:
        key = kind, tuple(sorted(boxes))
        searched, answer = self._tried.get(key, (0, "undecided"))
        if answer == "undecided" and searched < nodes and time.monotonic() < self._request.deadline:
            ways = [self._arrays.ways[item] for item in key[1]]
            answer = packing.pack(ways, reduced_rooms(self._stow)[kind], nodes)
            self._tried[key] = nodes, answer
        return answer

    def _plan(self, loads: Loads) -> Plan:
        measured, used, plan = self._arrays.measured, Counter[int](), []
        for kind, boxes in loads:
            used[kind] += 1
            for item, (corner, edges) in zip(boxes, self._tried[kind, boxes][1]):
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
