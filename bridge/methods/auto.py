"""The method `auto`: the heuristics in a thread, the MILP in a process, and one loop over both."""

import dataclasses
import math
import time
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from dataclasses import KW_ONLY, dataclass
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

from bridge.methods.background import BackgroundMilp
from bridge.methods.events import (
    BoundFound,
    Emit,
    Event,
    GenerationDone,
    NeighbourhoodDone,
    PlanFound,
)
from bridge.methods.evolution import Evolution, MakeToolbox
from bridge.methods.improver import Improver
from bridge.methods.method import Parameters
from bridge.methods.pace import FIRST_PLAN_SECONDS, Pace
from bridge.methods.policy import Policy, Side
from bridge.methods.search import COMPILING, Search
from bridge.methods.worker import Step, Worker
from ga.clock import POLL_INTERVAL, polling, stopwatch, thread_clock
from ga.compiling import without_waiting
from ga.rng import seeded
from instances.collector import collector_paused
from instances.errors import InputError
from milp import thread
from milp.adapter import Request, SolverEvent, deadline_in
from milp.process import Prove
from milp.solvers import HIGHS

MakePlan = Callable[[Any], Any]

SILENCE = 2.0
"""Seconds after which a solver that has given no answer is worth a warning."""
EASED_GAP = 1e-6
"""A relative gap this small may be nothing but the easing of the solver's bound."""
MOST_ISLANDS = 4
"""Unless the user asks for more. Each takes about 200 MB."""
ISLAND_SECONDS = 3.0
"""An island takes over a second to start, so none is started with less time left than this."""
STEPS_IN_A_TURN = 4
"""One neighbourhood gets a turn over this."""
COLD_SECONDS = 10.0
"""The least time that the MILP gets while kernels compile, since the clock then stands still."""
_SIDES: dict[type, Side] = {SolverEvent: "milp", NeighbourhoodDone: "neighbourhoods"}


class Prover(NamedTuple):
    """A model's own exact method, which takes the MILP's place in its process."""

    prove: Prove
    load_kernels: Callable[[], None]
    seconds_here: float
    """It first runs this long in the worker's thread, where it need not wait for a process."""


@dataclass(frozen=True)
class Hybrid:
    """A model's parts for `auto`. Calling it runs the method."""

    make_toolbox: MakeToolbox
    _: KW_ONLY
    any_plan: MakePlan | None = None
    """Gives a valid plan at once, for a model whose greedy plan may break a rule."""
    opening: MakePlan | None = None
    """Gives a good plan quickly, for a model whose GA is slow to make its first population."""
    pricing: float = 0.1
    """The share of the time for the model's bound. Larger where its prices also guide the GA."""
    proving: bool = True
    """Whether the GA is good enough for the MILP to start without its own heuristics."""
    prover: Prover | None = None
    linear: bool = False
    """Whether the formulation is an LP but for its flows, and so is quickly solved."""
    with_milp: bool = True
    """False if the formulation would refuse the instance. An island then has its core at once."""
    first_individual: float = 0.0
    """The seconds that the GA needs for that, where it is far more than the greedy plan takes."""

    def __call__(self, search: Search, parameters: Parameters) -> None:
        _AutoRun(self, search, parameters).run()


class _AutoRun:
    def __init__(self, parts: Hybrid, search: Search, parameters: Parameters) -> None:
        self._parts, self._search = parts, search
        self._timed = search.options.generations is None
        """With a count of generations instead, the plan must not depend on timing. Then every
        plan comes from the GA, and the MILP gives only its bound."""
        self._worker = Worker()
        self._milp = BackgroundMilp(search, parts.prover.prove if parts.prover else None)
        self._evolution = Evolution(search, parts.make_toolbox, parameters)
        self._adapting = self._timed and not self._evolution.stored
        """A checkpoint is of a GA that nothing interferes with."""
        self._policy = Policy(search.time_left())
        self._improver = Improver(search, self._worker.is_cancelled)
        self._ga_started = self._ga_joined = False
        """The GA has joined once it has given a plan or a generation."""
        self._relaxed = False
        self._held: SolverEvent | None = None
        """An early proof of infeasibility. It waits for the relaxation, which can say why."""
        self._give_up_at = math.inf
        """When to stop trying to close a gap that is only the easing of a bound."""
        self._pace = Pace(search)
        self._left_out_before = thread_clock().left_out

    def run(self) -> None:
        worker, milp, steps, reason = self._worker, self._milp, self._steps(), None
        try:
            while reason is None:
                if not worker.busy and (step := next(steps, None)):
                    worker.start(step)
                steps_done = not worker.busy
                for event in chain(worker.events(), milp.events()):
                    self._take(event)
                self._search.report(stage=COMPILING if self._cold else "")
                if (reason := self._stop_reason(steps_done)) is None:
                    self._steer_milp()
                    self._share_cores()
        finally:
            self._stop_workers(urgent=reason is None)
        self._conclude(reason)

    # Start the workers.

    def _steps(self) -> Iterator[Step]:
        """The worker's steps in order. Each is chosen after the last one's events are taken."""
        search, parts = self._search, self._parts
        first_plans = [parts.any_plan, search.model.greedy] * (self._timed and search.plan is None)
        for make_plan in filter(None, first_plans):
            at_once = partial(without_waiting, make_plan, on_miss=self._worker.note_cache_miss)
            if self._pace.allows_step():
                began = search.options.clock()
                yield partial(self._construct, at_once)
                self._pace.note_first_plan(search.options.clock() - began)
        self._evolution.islands.grow_to(self._evolution.workers or 1)
        small = search.size <= thread.MOST_VARIABLES
        linear = parts.linear and search.size <= thread.MOST_LINEAR
        # With no plan yet, the bound may say why none exists, which a solver would not.
        bound_first = small or search.plan is None
        bound_first |= self._pace.slow  # starting the MILP is slow too
        if bound_first and self._pace.allows_bound():
            yield self._relax
        self._relaxed = True
        if self._held:
            self._take(self._held)
        if small:  # the opening then takes milliseconds, and as a start halves the time to a proof
            yield self._open
        if not self._milp.started and self._pace.allows_step():
            self._start_milp()
        if (small or linear) and search.options.solver == HIGHS:
            yield self._solve_in_thread
        if not small:
            yield self._open
        if not bound_first and self._pace.allows_bound():
            yield self._relax
        here = parts.prover and parts.prover.seconds_here and search.options.solver == HIGHS
        if parts.prover and here and self._pace.allows_step():
            yield partial(self._prove_in_thread, parts.prover)
        if self._worker.missed_cache:  # so that the next run finds these kernels cached too
            for make_plan in filter(None, first_plans):
                yield partial(self._construct, make_plan)
        if self._pace.allows_ga(parts.first_individual):
            self._ga_started = True
            yield lambda emit: self._evolution.run(emit, pause=partial(self._lend_core, emit))
        else:
            yield self._await_milp

    def _await_milp(self, _: Emit) -> None:
        while self._milp.busy and self._search.time_left() > 0 and not self._worker.is_cancelled():
            time.sleep(POLL_INTERVAL)

    def _lend_core(self, emit: Emit) -> None:
        """The GA waits here, between two generations, while the neighbourhoods have its core."""
        improver, seconds = self._improver, self._policy.turn / STEPS_IN_A_TURN
        # HiGHS may overrun a step, so the GA has the last moments.
        while self._policy.searcher != "ga" and self._search.time_left() > 3 * seconds:
            if not improver.usable:
                return
            emit(NeighbourhoodDone(improver.step(seconds)))

    def _construct(self, make_plan: MakePlan, emit: Emit) -> None:
        search, clock = self._search, stopwatch()
        least = FIRST_PLAN_SECONDS if search.plan is None else 0.0
        with (
            suppress(InputError),
            collector_paused(),
            polling(lambda: max(search.time_left(), least - clock())),
            seeded(search.options.seed) as begin,
        ):
            begin(-2)
            emit(PlanFound(make_plan(search.instance)))

    def _open(self, emit: Emit) -> None:
        if (
            self._parts.opening
            and self._timed
            and self._search.time_left() > 0
            and self._pace.allows_step()
        ):
            self._construct(self._parts.opening, emit)

    def _relax(self, emit: Emit) -> None:
        search = self._search
        bound = search.model.bound(search.instance, self._parts.pricing * search.time_left())
        emit(BoundFound(bound, "the relaxation"))

    def _solve_in_thread(self, emit: Emit) -> None:
        """HiGHS may prove a small instance here before the MILP's process has started.

        The seed differs from that of the process, so that an unlucky search is not made twice.
        """
        search = self._search
        seconds, seed = search.time_left() / 2, search.options.seed + 1
        for event in thread.solve_in_thread(
            search.formulate, search.instance, seconds, search.plan, seed, self._parts.linear
        ):
            emit(event)

    def _prove_in_thread(self, prover: Prover, emit: Emit) -> None:
        """The events wait for the end, since `emit` may raise, and the solver must not see that."""
        search, events = self._search, list[SolverEvent]()
        prover.load_kernels()
        deadline = deadline_in(min(prover.seconds_here, search.time_left() / 2))
        seed = search.options.seed + 1
        request = Request(deadline, search.plan, seed=seed, threads=1, scouting=False)
        with suppress(RuntimeError):  # if HiGHS fails, the process will report it
            prover.prove(search.instance, request, events.append, lambda: None)
        for event in events:
            if event.ending in (None, "optimal", "infeasible"):
                emit(event)

    def _start_milp(self) -> None:
        """While the GA waits for the compiler, the MILP has to find the plans as well."""
        if not self._parts.with_milp:
            return
        seconds = max(self._search.time_left(), COLD_SECONDS if self._cold else -math.inf)
        self._milp.start(seconds, proving=self._parts.proving and not self._cold)

    @property
    def _cold(self) -> bool:
        return self._worker.missed_cache and not self._ga_joined

    # Take their events.

    def _take(self, event: Event) -> None:
        if isinstance(event, SolverEvent) and event.ending == "infeasible" and not self._relaxed:
            self._held = event
            return
        if isinstance(event, SolverEvent) and not self._timed:
            event = dataclasses.replace(event, plan=None)
        elif isinstance(event, SolverEvent) and event.ending == "eased":
            self._give_up_at = 2 * self._search.options.clock() + 0.5
        elif isinstance(event, PlanFound | GenerationDone):
            self._ga_joined = self._ga_started
        self._search.take(event)
        self._watch(event)

    def _watch(self, event: Event) -> None:
        search, policy = self._search, self._policy
        now, sign = search.options.clock(), -1 if search.instance.maximise else 1
        side = _SIDES.get(type(event), "ga")
        if search.objective is not None:
            policy.see_plan(now, side, sign * float(search.objective))
        if isinstance(event, BoundFound | SolverEvent) and event.bound is not None:
            policy.see_bound(now, sign * float(event.bound), from_milp=side == "milp")
        if isinstance(event, GenerationDone | NeighbourhoodDone):
            policy.see_step(now, side)

    # Decide.

    def _steer_milp(self) -> None:
        search, milp = self._search, self._milp
        # The MILP's deadline is on the wall clock, which runs on while kernels compile.
        ran_out_early = milp.ending == "time" and self._worker.missed_cache
        if milp.standing_in and self._parts.proving and not self._cold:
            milp.close()
            self._start_milp()
        elif (self._cold and not milp.started) or (
            ran_out_early and (self._cold or search.time_left() > 1)
        ):
            self._start_milp()
        if self._cold or search.time_left() > 0:  # a long plan takes a while to send
            milp.advise(self._adapting and self._policy.milp_seeks_plans(search.options.clock()))

    def _share_cores(self) -> None:
        """Follow the policy. Islands get the cores that the MILP leaves, unless the user chose a
        number."""
        search, evolution, now = self._search, self._evolution, self._search.options.clock()
        if self._adapting and self._ga_started and self._improver.usable:
            self._policy.choose_searcher(now)
        # Islands would double the memory of an instance that is too large for a MILP's process.
        started = self._milp.has_process and now > 0.5 if self._parts.with_milp else self._ga_joined
        worthwhile = started and search.time_left() > ISLAND_SECONDS
        if self._adapting and evolution.workers is None and worthwhile:
            if 1 < search.options.cores <= MOST_ISLANDS and self._policy.milp_has_stopped(now):
                self._milp.close()
            evolution.islands.grow_to(min(MOST_ISLANDS, search.options.cores - self._milp.busy))

    # Stop.

    def _stop_reason(self, steps_done: bool) -> str | None:
        search = self._search
        if self._evolution.stored and self._ga_joined and not search.history and not steps_done:
            return None  # a checkpoint needs one whole generation
        if search.proved:
            return "proof"
        if search.options.clock() > self._give_up_at and self._gap_is_only_easing():
            return "solver"
        return (self._evolution.stopped_by or "time") if steps_done else None

    def _gap_is_only_easing(self) -> bool:
        objective, bound = self._search.objective, self._search.bound
        if objective is None or bound is None:
            return False
        return math.isclose(objective, bound, rel_tol=EASED_GAP)

    def _stop_workers(self, urgent: bool) -> None:
        self._milp.close()
        with closing(self._evolution.islands):
            for event in self._worker.stop(urgent):
                if isinstance(event, PlanFound | NeighbourhoodDone):
                    self._search.take(event)

    def _conclude(self, reason: str) -> None:
        search, clock = self._search, thread_clock()
        search.stopped_by = reason
        if reason == "proof" and self._cold:
            # Nothing waited for the compiler, so the time beside it was the solver's, and counts.
            clock.advance(min(clock.left_out - self._left_out_before, max(0, search.time_left())))
        silent = self._milp.has_process and not self._milp.answered and self._ga_started
        if reason == "time" and self._timed and silent and search.options.clock() > SILENCE:
            search.warnings.append("the solver gave no answer in time, so this is the GA's plan")
        if self._evolution.stored and not search.history:
            search.warnings.append(
                "it ended before the GA had a generation to keep in a checkpoint"
            )
