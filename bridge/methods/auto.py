"""The method `auto`: a thread runs the model's stages and GA, and a process runs an exact method.

The main loop receives plans and bounds from both, and decides when to stop.
"""

import dataclasses
import math
from collections.abc import Sequence
from contextlib import closing
from functools import partial
from itertools import chain
from typing import Generic

from bridge.methods.background import Background
from bridge.methods.events import Emit, Event, MethodChosen, PlanFound
from bridge.methods.evolution import Evolution, MakeToolbox
from bridge.methods.first_run import FirstRun
from bridge.methods.improver import Improver
from bridge.methods.search import COMPILING, Parameters, Search, SolverInfeasible
from bridge.methods.stages import Context, Stage, construct
from bridge.methods.worker import Worker
from instances.core.rules import PlanT
from milp.modelling.task import SolverEvent

SILENCE = 2.0
"""Warn the user if the solver has given no answer in a run longer than this many seconds."""
EASED_GAP = 1e-6
"""A relative gap below this may be due only to the safety margin applied to the solver's bound."""
MOST_ISLANDS = 4
"""The maximum number of islands if the user does not set `workers`. Each takes about 200 MB."""
ISLAND_SECONDS = 3.0
"""An island takes over a second to start, so none is started with less time left than this."""


def run_auto(
    search: Search[PlanT],
    parameters: Parameters,
    stages: Sequence[Stage[PlanT]],
    make_toolbox: MakeToolbox,
    ga_seconds: float = 0.0,
    eager: bool = False,
) -> None:
    """Run the stages in order, then the GA for the remaining time. `ga_seconds` estimates the time
    to make one GA individual, for models where that is far slower than making a first plan.
    If `eager`, the GA takes turns with the neighbourhoods before it has stalled."""
    try:
        _Auto(search, Evolution(search, make_toolbox, parameters), stages, ga_seconds, eager).run()
    except SolverInfeasible:
        # The solver gives no reason. The model's bound may raise Infeasible with one, so try it.
        search.model.bound(search.instance, search.quick_seconds())
        raise


class _Auto(Generic[PlanT]):
    def __init__(
        self,
        search: Search[PlanT],
        evolution: Evolution[PlanT],
        stages: Sequence[Stage[PlanT]],
        ga_seconds: float,
        eager: bool,
    ) -> None:
        self._search, self._evolution = search, evolution
        self._stages, self._ga_seconds, self._eager = stages, ga_seconds, eager
        self._background = Background(search)
        self._first_run = FirstRun(search, evolution, self._background)
        self._worker = Worker[PlanT](self._first_run.note_miss)
        self._adapting = search.timed and not evolution.stored
        """Whether to use neighbourhood search and islands. A checkpoint cannot store either."""
        self._give_up_at = math.inf
        """The time at which to stop if the remaining gap is within `EASED_GAP`."""

    def run(self) -> None:
        search, worker, background, reason = self._search, self._worker, self._background, None
        try:
            worker.start(self._work)
            while reason is None:
                for event in chain(worker.events(), background.events()):
                    self._take(event)
                search.report(stage=COMPILING if self._first_run.compiling else "")
                if (reason := self._stop_reason()) is None:
                    self._first_run.steer()
                    background.advise()
                    self._add_islands()
        finally:
            background.close()
            with closing(self._evolution.islands):
                for event in worker.stop(urgent=reason is None):
                    if isinstance(event, PlanFound):
                        search.take(event)
        self._conclude(reason)

    def _work(self, emit: Emit[PlanT]) -> None:
        """Run the stages, then the GA, in the worker thread. `emit` waits for the main loop."""
        search, evolution = self._search, self._evolution
        context = Context(search, emit, self._first_run)
        evolution.islands.grow_to(evolution.workers or 1)
        context.run(*self._stages)
        context.run(*(partial(construct, each) for each in self._first_run.left_uncompiled()))
        if not search.proved and context.has_time_for_ga(self._ga_seconds):
            improver = Improver(search, emit, self._worker.is_cancelled, evolution.elite)
            if self._adapting and self._eager:
                evolution.run(emit, after_child=improver.take_turns)
            else:
                evolution.run(emit, pause=improver.after_generation if self._adapting else None)

    def _take(self, event: Event[PlanT]) -> None:
        if isinstance(event, MethodChosen):
            self._background.chosen = event.method
            return
        if isinstance(event, SolverEvent) and not self._search.timed:
            event = dataclasses.replace(event, plan=None)  # so that the plan is repeatable
        elif isinstance(event, SolverEvent) and event.ending == "eased":
            self._give_up_at = 2 * self._search.options.clock() + 0.5
        self._search.take(event)

    def _add_islands(self) -> None:
        """Start GA islands on the idle cores, unless the user set the number of workers."""
        search, evolution, background = self._search, self._evolution, self._background
        # Wait for the exact method: if the instance is too large for that, it is for islands too.
        ready = background.method is not None if background.chosen else evolution.joined
        in_time = search.options.clock() > 0.5 and search.time_left() > ISLAND_SECONDS
        if self._adapting and evolution.workers is None and ready and in_time:
            evolution.islands.grow_to(min(MOST_ISLANDS, search.options.cores - background.busy))

    def _stop_reason(self) -> str | None:
        search, evolution = self._search, self._evolution
        if self._worker.busy and evolution.stored and evolution.joined and not search.history:
            return None  # a checkpoint needs one whole generation
        if search.proved:
            return "proof"
        if search.options.clock() > self._give_up_at and search.gap_is_within(EASED_GAP):
            return "solver"
        without_ga = not evolution.started and self._background.busy and search.time_left() > 0
        return None if self._worker.busy or without_ga else evolution.stopped_by or "time"

    def _conclude(self, reason: str) -> None:
        search, background = self._search, self._background
        search.stopped_by = reason
        if reason == "proof":
            self._first_run.charge_the_solvers_time()
        silent = background.method and not background.answered and self._evolution.started
        if reason == "time" and search.timed and silent and search.options.clock() > SILENCE:
            search.warnings.append("the solver gave no answer in time, so this is the GA's plan")
        if self._evolution.stored and not search.history:
            search.warnings.append(
                "it ended before the GA had a generation to keep in a checkpoint"
            )
