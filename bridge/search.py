"""One solve under way: its limits, and the best checked plan and true bound so far."""

import dataclasses
import math
import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from bridge.model import Infeasible, Model
from instances.numbers import Exact, plain, written
from instances.rules import Problem
from milp.adapter import SolverEvent
from milp.process import SolverProcess

DEFAULT_SECONDS = 10.0
OVERTIME = 0.6
"""Seconds past the limit in which a result may be finished."""
CHECKS_TO_FINISH = 5
"""Decoding the last plan, checking it and making its rows take about as long as so many checks."""


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Progress:
    """What `solve` tells its `progress` function. `done` runs from 0 to 1."""

    done: float
    seconds: float
    objective: float | None
    bound: float | None
    stage: str = ""
    """Where a longer task is, such as `week 3`."""
    generation: int | None = None
    mean: float | None = None
    diversity: float | None = None
    """These three are of a GA's last generation, as in the history."""


@dataclass(frozen=True)
class SolveOptions:
    """What the user asked of a solve."""

    clock: Callable[[], float]
    time_limit: float = math.inf
    generations: int | None = None
    seed: int = 0
    solver: str = "highs"
    start: Any = None
    progress: Callable[[Progress], None] | None = None
    default_seconds: float = DEFAULT_SECONDS
    """For work that counts no generations, when a count has lifted the time limit."""
    cores: int = dataclasses.field(default_factory=usable_cores)


class Search:
    """Every plan from every method passes through `offer`, and so through the model's rules."""

    def __init__(self, model: Model, instance: Any, options: SolveOptions) -> None:
        self.model, self.instance, self.options = model, instance, options
        self.plan: Any = None
        self.objective: Exact | None = None
        self.stopped_by: str | None = None
        self.warnings: list[str] = []
        self.notes: list[str] = []
        self.obstacles: list[str] = []
        """Why there may be no proof. A result without one has these as notes."""
        self.history: list[dict[str, Any]] = []
        self.trace: list[tuple[float, float]] = []
        """The seconds and objective of each better plan, even between two rows of the history."""
        self.bound_trace: list[tuple[float, float]] = []
        self.watch: Callable[[], None] = lambda: None
        """Called at every report, to look in on work in the background."""
        self._bounds: dict[str, Exact] = {}
        self._distrusted: set[str] = set()
        self._done = self._check_seconds = 0.0

    def time_left(self) -> float:
        """For searching. On a large instance, some is kept back to check and write out the plan."""
        reserve = max(0.0, CHECKS_TO_FINISH * self._check_seconds - OVERTIME)
        return self.options.time_limit - self.options.clock() - reserve

    def overtime_left(self) -> float:
        """For work that follows the search, and that a result can do without."""
        return self.options.time_limit + OVERTIME - self.options.clock() - 2 * self._check_seconds

    def limit_time(self) -> None:
        """From now on, the default time limit holds if there was none."""
        if math.isinf(self.options.time_limit):
            limit = self.options.clock() + self.options.default_seconds
            self.options = dataclasses.replace(self.options, time_limit=limit)

    @property
    def bound(self) -> Exact | None:
        return (min if self.instance.maximise else max)(self._bounds.values(), default=None)

    @property
    def proved(self) -> bool:
        return self.objective is not None and self.objective == self.bound

    def beats(self, objective: Exact | float, other: Exact | float) -> bool:
        return objective > other if self.instance.maximise else objective < other

    def offer(self, plan: Any, *, even_if_equal: bool = False) -> bool:
        """Check a plan, and keep it if it is valid and the best so far."""
        began, verdict = self.options.clock(), self.instance.check(plan)
        self._check_seconds = self.options.clock() - began
        if not verdict.valid:
            return False
        if verdict.objective == self.objective and not even_if_equal:
            return False
        if self.objective is not None and self.beats(self.objective, verdict.objective):
            return False
        if verdict.objective != self.objective:
            self.trace.append((self.options.clock(), plain(verdict.objective)))
        self.plan, self.objective = plan, verdict.objective
        self._drop_beaten_bounds()
        return True

    def add_bound(self, bound: Exact | None, source: str) -> None:
        """Note a bound, and who found it."""
        if bound is not None and source not in self._distrusted:
            if self.beats(self._bounds.setdefault(source, bound), bound):
                self._bounds[source] = bound
            self._drop_beaten_bounds()
            if self.bound == bound and plain(bound) not in (b for _, b in self.bound_trace[-1:]):
                self.bound_trace.append((self.options.clock(), plain(bound)))

    def _drop_beaten_bounds(self) -> None:
        for source, bound in list(self._bounds.items()):
            if self.objective is not None and self.beats(self.objective, bound):
                self._distrust(source, f"gave the bound {written(bound)}")

    def _distrust(self, source: str, claim: str) -> None:
        self._bounds.pop(source, None)
        self._distrusted.add(source)
        self.bound_trace[:] = (
            [] if self.bound is None else [(self.options.clock(), plain(self.bound))]
        )
        self.warnings.append(f"{source} {claim}, which a checked plan disproves; it was dropped")

    def solver_process(self) -> SolverProcess:
        return SolverProcess(
            self.model.formulate, self.instance, self.options.solver, self.options.seed
        )

    def on_solver_event(self, event: SolverEvent) -> None:
        """Take in a solver's news."""
        if event.plan is not None:
            self.offer(event.plan)
        self.add_bound(event.bound, "the solver")
        if event.ending == "infeasible":
            if self.plan is None:
                raise Infeasible("The solver proved that no plan keeps every rule.")
            self._distrust("the solver", "found the instance infeasible")
        elif event.ending in ("eased", "time") and event.message:
            self.obstacles[:] = [event.message]
        elif event.ending in ("failed", "inexact"):
            failed = "the solver failed: " if event.ending == "failed" else ""
            self.warnings += (
                [] if failed + event.message in self.warnings else [failed + event.message]
            )

    def record(self, **columns: Any) -> None:
        """Add a row to the history."""
        now = self._now(0.0)
        row = {"seconds": now.seconds, "best": now.objective, "bound": now.bound}
        last = self.history[-1] if self.history else {}
        if columns or (now.objective, now.bound) != (last.get("best"), last.get("bound")):
            self.history.append(row | columns)

    def report(self, done: float = 0.0) -> None:
        """Tell the user how far the search has come: by time, or as far as `done` if further."""
        self.watch()
        if self.options.progress:
            self.options.progress(self._now(done))

    def _now(self, done: float) -> Progress:
        seconds, limit = self.options.clock(), self.options.time_limit
        objective, bound = (None if n is None else plain(n) for n in (self.objective, self.bound))
        self._done = min(1.0, max(self._done, done, seconds / limit))
        last = self.history[-1] if self.history else {}
        population = map(last.get, ("generation", "mean", "diversity"))
        return Progress(self._done, seconds, objective, bound, "", *population)

    def subsearch(self, instance: Problem, share: float = 1.0, formulate: Any = None) -> "Search":
        """A search on a related instance, in a share of the time that this one has left."""
        self.limit_time()
        limit = max(1e-9, self.options.time_limit - (1 - share) * max(0.0, self.time_left()))
        options = dataclasses.replace(
            self.options, time_limit=limit, generations=None, start=None, progress=None
        )
        model = dataclasses.replace(self.model, formulate=formulate or self.model.formulate)
        other = Search(model, instance, options)
        other.watch, other.warnings, other.obstacles = self.report, self.warnings, self.obstacles
        return other
