"""The state of a running solve: its limits, its best checked plan and its best bound."""

import dataclasses
import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

from bridge.methods.events import BoundFound, Event, GenerationDone, PlanFound
from bridge.methods.workload import Workload
from instances.core.incumbent import Incumbent
from instances.core.numbers import Exact, plain, written
from instances.core.rules import PlanT, Problem
from instances.core.schema import Table
from instances.runtime.collector import collector_paused
from milp.modelling.formulation import Formulate
from milp.modelling.task import ExactMethod, SolverEvent
from milp.running.adapter import Milp
from milp.running.process import SolverProcess

Parameters = Mapping[str, Any]

DEFAULT_SECONDS = 10.0
COMPILING = "compiling kernels"
"""The value of `Progress.stage` while Numba compiles the GA's kernels and only the MILP runs."""
RELAXATION = "the relaxation"
"""The source of a model's quick bound."""
OVERTIME = 0.6
"""The seconds allowed past the time limit for finishing the result."""
CHECKS_TO_FINISH = 5
"""The time to decode, check and tabulate the last plan, as a multiple of one check's time."""
SHARE_TO_FINISH = 0.6
"""The time to finish a result, as a share of `Workload.seconds`. Used until a check is timed."""


class Infeasible(Exception):  # noqa: N818
    """Raised when an instance is proved infeasible. The message gives the user the reason."""


class SolverInfeasible(Infeasible):
    """Infeasibility proved by a MILP solver, which gives no reason."""

    def __str__(self) -> str:
        return "The solver proved that no plan keeps every rule."


class Solvable(Protocol):
    """The part of a `Model` that a search and its result use. `Model` explains each member."""

    @property
    def name(self) -> str: ...
    @property
    def formulate(self) -> Formulate: ...
    @property
    def size(self) -> Callable[[Any], float]: ...
    @property
    def workload(self) -> Callable[[Any], Workload]: ...
    @property
    def bound(self) -> Callable[[Any, float], Exact | None]: ...
    @property
    def relaxation(self) -> str: ...
    @property
    def greedy(self) -> Callable[[Any], Any] | None: ...
    @property
    def plan(self) -> Table: ...
    @property
    def plan_columns(self) -> Callable[[Any], Sequence[str]] | None: ...
    @property
    def rows(self) -> Callable[[Any, Any], Sequence[Mapping[str, Any]]]: ...
    @property
    def plan_notes(self) -> Callable[[Any], Sequence[str]]: ...
    @property
    def figures(self) -> Callable[[Any, Any], Mapping[str, Any]]: ...


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Progress:
    """The state of a solve, as passed to its `progress` callback. `done` runs from 0 to 1."""

    done: float
    seconds: float
    objective: float | None
    bound: float | None
    stage: str = ""
    """The current step of a longer task, such as `week 3`."""
    generation: int | None = None
    mean: float | None = None
    diversity: float | None = None
    """`generation`, `mean` and `diversity` are statistics of the GA's latest generation."""


@dataclass(frozen=True)
class SolveOptions:
    clock: Callable[[], float]
    time_limit: float = math.inf
    generations: int | None = None
    seed: int = 0
    solver: str = "highs"
    start: object = None
    progress: Callable[[Progress], None] | None = None
    default_seconds: float = DEFAULT_SECONDS
    """The time limit for steps other than the GA, when only a generation limit was given."""
    cores: int = dataclasses.field(default_factory=usable_cores)
    method: str = "auto"
    parameters: Parameters = dataclasses.field(default_factory=dict)
    bound: bool = True
    """Whether to compute a relaxation bound to report with a heuristic's plan."""
    evaluations: int | None = None


class Search(Incumbent[PlanT]):
    """The incumbent and bounds of one solve. `offer` checks every plan by the model's rules."""

    def __init__(self, model: Solvable, instance: Any, options: SolveOptions) -> None:
        super().__init__(instance)
        self.model, self.instance, self.options = model, instance, options
        self.formulate: Formulate[PlanT] = model.formulate
        self.stopped_by: str | None = None
        self.warnings: list[str] = []
        self.notes: list[str] = []
        self.obstacles: list[str] = []
        """Messages on what hindered a proof of optimality, shown if the run ends without one."""
        self.history: list[dict[str, float | None]] = []
        self.trace: list[tuple[float, float]] = []
        """The time and objective of every new incumbent. `history` may skip some incumbents."""
        self.bound_trace: list[tuple[float, float]] = []
        self.on_report: Callable[[str], None] = lambda stage: None
        """A hook that `report` calls, to poll a background solver or to update a parent search."""
        self.evaluations: int | None = None
        """The evaluations that GAs have made so far, or None if none has run."""
        self.invalid_plans = 0
        """The plans from a user's function that broke a rule."""
        self._bounds: dict[str, Exact] = {}
        self._techniques: dict[str, str] = {}
        self._distrusted: set[str] = set()
        self._done = self._check_seconds = 0.0

    @cached_property
    def size(self) -> float:
        return self.model.size(self.instance)

    @cached_property
    def workload(self) -> Workload:
        return self.model.workload(self.instance)

    @property
    def timed(self) -> bool:
        """Whether only time limits the run. One with a count of generations or evaluations must be
        repeatable, so it takes plans only from the GA, and only bounds from an exact method."""
        return self.options.generations is None and self.options.evaluations is None

    def quick_seconds(self) -> float:
        return min(self.time_left(), self.options.default_seconds) / 10

    def time_left(self) -> float:
        """Seconds left to search, less the time reserved to check and write a large plan."""
        reserve = max(0.0, self._finish_seconds(1.0) - OVERTIME)
        return self.options.time_limit - self.options.clock() - reserve

    def overtime_left(self) -> float:
        """Seconds left for optional work after the search, such as polishing the plan."""
        return self.options.time_limit + OVERTIME - self.options.clock() - self._finish_seconds(0.6)

    def _finish_seconds(self, share: float) -> float:
        """Estimate the seconds to check and tabulate the plan. Pass `share` < 1 once checked."""
        measured, expected = CHECKS_TO_FINISH * self._check_seconds, self.workload.seconds
        return share * max(measured, SHARE_TO_FINISH * expected) + self.workload.tabulating

    def limit_time(self) -> None:
        if math.isinf(self.options.time_limit):
            limit = self.options.clock() + self.options.default_seconds
            self.options = dataclasses.replace(self.options, time_limit=limit)

    @property
    def bound(self) -> Exact | None:
        best = (min if self.instance.maximise else max)(self._bounds.values(), default=None)
        return self.objective if self.attains(best) else best

    @property
    def bound_by(self) -> str | None:
        """The technique that gave the best bound."""
        pick = min if self.instance.maximise else max
        return self._techniques.get(pick(self._bounds, key=self._bounds.__getitem__, default=""))

    @property
    def proved(self) -> bool:
        return self.objective is not None and self.objective == self.bound

    def gap_is_within(self, share: float) -> bool:
        if self.objective is None or self.bound is None:
            return False
        return math.isclose(self.objective, self.bound, rel_tol=share)

    def take(self, event: Event[PlanT]) -> None:
        match event:
            case PlanFound(plan, notes):
                if self.offer(plan) and notes is not None:
                    self.notes = list(notes)
            case BoundFound(bound, source):
                self.add_bound(bound, source)
            case GenerationDone(row, done):
                self.record(**row)
                self._done = min(1.0, max(self._done, done))
            case SolverEvent():
                self.on_solver_event(event)

    @collector_paused()
    def offer(self, plan: PlanT | None, *, even_if_equal: bool = False) -> bool:
        if plan is None:
            return False
        began, before = self.options.clock(), self.objective
        kept = super().offer(plan, even_if_equal=even_if_equal)
        self._check_seconds = self.options.clock() - began
        if self.objective is not None and self.objective != before:
            self.trace.append((self.options.clock(), plain(self.objective)))
            self._drop_beaten_bounds()
        return kept

    def add_bound(self, bound: Exact | None, source: str, technique: str | None = None) -> None:
        """Keep the best bound from each source, so that a source proved wrong can be discarded.
        Give `technique` if the source's name does not say how the bound was found."""
        if bound is not None and source not in self._distrusted:
            if source not in self._bounds or self.beats(self._bounds[source], bound):
                named = self.model.relaxation if source == RELAXATION else source
                self._techniques[source], self._bounds[source] = technique or named, bound
            self._drop_beaten_bounds()
            if self.bound == bound and plain(bound) not in (b for _, b in self.bound_trace[-1:]):
                self.bound_trace.append((self.options.clock(), plain(bound)))

    def _drop_beaten_bounds(self) -> None:
        for source, bound in list(self._bounds.items()):
            beaten = self.objective is not None and self.beats(self.objective, bound)
            if beaten and not self.attains(bound):
                self._distrust(source, f"gave the bound {written(bound)}")

    def _distrust(self, source: str, claim: str) -> None:
        self._bounds.pop(source, None)
        self._distrusted.add(source)
        self.bound_trace[:] = (
            [] if self.bound is None else [(self.options.clock(), plain(self.bound))]
        )
        self.warnings.append(f"{source} {claim}, which a checked plan disproves; it was dropped")

    def milp(self, heuristics: bool = True) -> Milp[PlanT]:
        return Milp(self.formulate, self.instance, heuristics)

    def solver_process(self, method: ExactMethod[PlanT] | None = None) -> SolverProcess[PlanT]:
        return SolverProcess(method or self.milp(), self.options.solver, self.options.seed)

    def on_solver_event(self, event: SolverEvent[PlanT]) -> None:
        """Take a solver's plan and bound, and note why it ended. May raise Infeasible."""
        self.offer(event.plan)
        self.add_bound(event.bound, "the solver", f"{event.technique} ({self.options.solver})")
        if event.ending == "infeasible":
            if self.plan is None:
                raise SolverInfeasible
            self._distrust("the solver", "found the instance infeasible")
        elif event.ending in ("eased", "time") and event.message:
            self.obstacles[:] = [event.message]
        elif event.ending in ("failed", "inexact"):
            warning = event.message
            if event.ending == "failed":
                warning = f"the solver failed: {warning}"
            if warning not in self.warnings:
                self.warnings.append(warning)

    def record(self, **columns: float | None) -> None:
        """Add a row to the history, unless it would repeat the last."""
        now = self._now()
        row = {"seconds": now.seconds, "best": now.objective, "bound": now.bound}
        last = self.history[-1] if self.history else {}
        if columns or (now.objective, now.bound) != (last.get("best"), last.get("bound")):
            self.history.append(row | columns)

    def report(self, stage: str = "") -> None:
        self.on_report(stage)
        if self.options.progress:
            self.options.progress(self._now(stage))

    def _now(self, stage: str = "") -> Progress:
        seconds, limit = self.options.clock(), self.options.time_limit
        objective, bound = (None if n is None else plain(n) for n in (self.objective, self.bound))
        self._done = min(1.0, max(self._done, seconds / limit))
        last = self.history[-1] if self.history else {}
        generation, mean, diversity = map(last.get, ("generation", "mean", "diversity"))
        count = None if generation is None else int(generation)
        return Progress(self._done, seconds, objective, bound, stage, count, mean, diversity)

    def subsearch(
        self,
        instance: Problem[PlanT],
        share: float = 1.0,
        formulate: Formulate[PlanT] | None = None,
    ) -> "Search[PlanT]":
        """Create a search on a related instance, with `share` of this search's remaining time."""
        self.limit_time()
        limit = max(1e-9, self.options.time_limit - (1 - share) * max(0.0, self.time_left()))
        options = dataclasses.replace(self.options, time_limit=limit, start=None, progress=None)
        options = dataclasses.replace(options, generations=None, evaluations=None)
        other = Search[PlanT](self.model, instance, options)
        other.formulate = formulate or self.formulate
        other.on_report = self.report
        other.warnings, other.obstacles = self.warnings, self.obstacles
        return other
