"""`front`: the trade-off between weighted units short and late days, by NSGA-II and exactly."""

import dataclasses
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from bridge.methods.search import DEFAULT_SECONDS, Progress
from bridge.output.front import Front, Point
from bridge.solving.solve import Interrupted, is_interrupt, require_sensible
from ga import Generations, Run, TimeLimit, evolve
from ga.allocate import front as nsga2
from ga.allocate.fair import shared_fairly
from ga.clock import stopwatch
from ga.compiling import announce, on_compile
from instances.allocate.rules import OrderBook
from instances.arrays import Wholes
from instances.errors import InputError, warn
from milp.allocate.formulation import LATE_DAYS, formulate
from milp.process import SolverProcess

GENERATIONS = 200
PARAMETERS = nsga2.PARAMETERS


def front(
    instance: OrderBook,
    *,
    time_limit: float | None = None,
    generations: int | None = None,
    seed: int = 0,
    parameters: Mapping[str, object] | None = None,
    solver: str = "highs",
    progress: Callable[[Progress], None] | None = None,
) -> Front:
    """NSGA-II runs for 200 generations, and the MILP beside it until its front is complete, both
    within the time limit: 10 s by default."""
    if not isinstance(instance, OrderBook):
        raise InputError("a front is of an allocation: it needs the tables 'orders' and 'stock'")
    require_sensible(time_limit, seed, generations)
    limit, clock = time_limit or DEFAULT_SECONDS, stopwatch()
    unweighted = dataclasses.replace(instance, objective="shortfall", late_weight=0)

    def time_left() -> float:
        if progress:
            progress(Progress(min(1.0, clock() / limit), clock(), None, None))
        return limit - clock()

    population: list[Any] = []

    def so_far() -> Front:
        best = _undominated((*one.fitness.values, one) for one in population)
        evolved = _checked(instance, (toolbox.decode(one) for *_, one in best))
        points = _checked(instance, (point.plan for point in _undominated(exact.points)))
        return Front(exact.complete, clock(), int(seed), instance, points, evolved)

    def look_in(run: Run) -> None:
        population[:] = run.population
        exact.advance(0.0)

    with on_compile(announce), SolverProcess(formulate, unweighted, solver, seed) as process:
        exact = _EpsilonConstraint(instance, process, time_left)
        try:
            toolbox = nsga2.nsga2_toolbox(instance, **(parameters or {}))
            count = GENERATIONS if generations is None else generations
            stop = Generations(count) | TimeLimit(0.9 * time_left())
            run = evolve(toolbox, stop, seed=seed, callback=look_in)
            population[:] = run.population or [run.best]
            while exact.advance(0.1):
                pass
        except (KeyboardInterrupt, SystemError) as error:
            if not is_interrupt(error):
                raise
            raise Interrupted(so_far()) from None
        return so_far()


class _EpsilonConstraint:
    """Minimise the units short with the late days at most ε. An optimum with d days settles every
    count from d to ε, and the next ε halves the widest open range, so a cut-short front is even."""

    def __init__(
        self, book: OrderBook, process: SolverProcess, time_left: Callable[[], float]
    ) -> None:
        self._book, self._process, self._time_left = book, process, time_left
        self.points: list[Point] = []
        self._open = [(0, int(book.late.sum()))]
        self._asked: tuple[int, int, int] | None = None
        self._answer: Point | None = None
        self._proved = True

    @property
    def complete(self) -> bool:
        return self._proved and not self._open and not self._process.busy

    def advance(self, wait: float) -> bool:
        """Take in news, and ask the next question. Returns whether there is more to wait for."""
        for event in self._process.events(wait):
            if event.plan is not None:
                self._answer = Point(*self._book.aims(event.plan), event.plan)
                self.points.append(self._answer)
            if event.ending is not None:
                self._settle(event.ending)
            if event.ending in ("failed", "refused"):
                warn(f"the exact front is cut short: {event.message}")
        seconds = self._time_left()
        if not self._process.busy and self._process.alive and self._open and seconds > 0:
            low, high = max(self._open, key=lambda span: span[1] - span[0])
            self._open.remove((low, high))
            limit = high if self._asked is None else (low + high) // 2
            self._asked, self._answer = (low, limit, high), None
            share = min(seconds, max(1.0, seconds / 5))
            self._process.begin(share, caps={LATE_DAYS: limit})
        return self._process.busy

    def _settle(self, ending: str) -> None:
        assert self._asked
        low, limit, high = self._asked
        self._proved &= ending in ("optimal", "infeasible")
        below = low if self._answer is None else self._answer.late_days
        self._open += [(a, b) for a, b in ((low, below - 1), (limit + 1, high)) if a <= b]


def _checked(book: OrderBook, plans: Iterable[Wholes]) -> list[Point]:
    # Any weight on late days keeps the sharing from opening a late order that is full.
    weighted = book if book.late_weight else dataclasses.replace(book, late_weight=1)
    fair = (shared_fairly(weighted, plan) for plan in plans)
    return _undominated(Point(*book.aims(plan), plan) for plan in fair if book.check(plan).valid)


def _undominated(points: Iterable[Any]) -> list[Any]:
    """By their first two entries, from the least short."""
    kept: list[Any] = []
    for point in sorted(points, key=lambda point: point[:2]):
        if not kept or point[1] < kept[-1][1]:
            kept.append(point)
    return kept
