"""`front`: finds an allocation's Pareto front between weighted units short and days late."""

import dataclasses
from collections.abc import Callable, Iterable, Mapping
from itertools import chain

from deap.tools import sortNondominated

from bridge.methods.search import DEFAULT_SECONDS, Progress
from bridge.models.allocate import why_impossible
from bridge.output.front import Front, Point
from bridge.solving.solve import Interrupted, is_interrupt, require_valid_limits
from ga import Generations, Run, TimeLimit, evolve
from ga.allocate import front as nsga2
from ga.allocate.fair import shared_fairly
from ga.clock import stopwatch
from ga.compiling import announce, on_compile
from ga.individual import Chromosome
from instances.allocate.rules import OrderBook
from instances.core.arrays import Wholes
from instances.core.errors import InputError, warn
from instances.core.rules import Instance
from instances.limits.rules import Limited
from milp.allocate import formulate
from milp.allocate.formulation import LATE_DAYS
from milp.modelling.task import Task
from milp.running.adapter import Milp
from milp.running.process import SolverProcess

GENERATIONS = 200
PARAMETERS = nsga2.PARAMETERS


def front(
    instance: Instance,
    *,
    time_limit: float | None = None,
    generations: int | None = None,
    seed: int = 0,
    parameters: Mapping[str, object] | None = None,
    solver: str = "highs",
    progress: Callable[[Progress], None] | None = None,
) -> Front:
    """The Pareto front of an allocation, by NSGA-II and by the ε-constraint method.

    NSGA-II runs for 200 generations by default, while the MILP runs in another process until its
    front is complete. Both keep to the time limit, which is 10 s by default.
    """
    if isinstance(instance, Limited):
        raise InputError("a front cannot keep limits; solve with several values of late_weight")
    if not isinstance(instance, OrderBook):
        raise InputError("a front is of an allocation: it needs the tables 'orders' and 'stock'")
    require_valid_limits(time_limit, seed, generations)
    if reason := why_impossible(instance):
        raise InputError(f"there is no front, as no plan is valid. {reason}")
    limit, clock = time_limit or DEFAULT_SECONDS, stopwatch()
    unweighted = dataclasses.replace(instance, objective="shortfall", late_weight=0)

    def time_left() -> float:
        if progress:
            progress(Progress(min(1.0, clock() / limit), clock(), None, None))
        return limit - clock()

    population: list[Chromosome] = []

    def current_front() -> Front:
        distinct = {one.fitness.values: one for one in population}.values()
        fronts = sortNondominated(distinct, len(distinct), first_front_only=True)
        evolved = _valid_front(instance, (toolbox.decode(one) for one in chain(*fronts)))
        points = _valid_front(instance, (point.plan for point in _non_dominated(exact.points)))
        return Front(exact.complete, clock(), int(seed), instance, points, evolved)

    def on_generation(run: Run) -> None:
        population[:] = run.population
        exact.advance(0.0)

    with on_compile(announce), SolverProcess(Milp(formulate, unweighted), solver, seed) as process:
        exact = _EpsilonConstraint(instance, process, time_left)
        try:
            toolbox = nsga2.nsga2_toolbox(instance, **(parameters or {}))
            count = GENERATIONS if generations is None else generations
            stop = Generations(count) | TimeLimit(0.9 * time_left())
            run = evolve(toolbox, stop, seed=seed, callback=on_generation)
            population[:] = run.population or ([] if run.best is None else [run.best])
            while exact.advance(0.1):
                pass
        except (KeyboardInterrupt, SystemError) as error:
            if not is_interrupt(error):
                raise
            raise Interrupted(current_front()) from None
        return current_front()


class _EpsilonConstraint:
    """The ε-constraint method: minimise the weighted units short, with late days ≤ ε.

    An optimum with d late days is also optimal for every limit from d to ε. The first ε allows all
    late days. Each later one bisects the widest unsolved range, so that a front cut short by the
    time limit is still evenly spread.
    """

    def __init__(
        self, book: OrderBook, process: SolverProcess, time_left: Callable[[], float]
    ) -> None:
        self._book, self._process, self._time_left = book, process, time_left
        self.points: list[Point] = []
        self._unsolved = [(0, int(book.late.sum()))]
        """The ranges (low, high) of ε that remain to be solved, with both ends included."""
        self._subproblem: tuple[int, int, int] | None = None
        """(low, ε, high), where ε is the latest MILP's limit on late days, chosen in low..high."""
        self._incumbent: Point | None = None
        self._proved = True

    @property
    def complete(self) -> bool:
        return self._proved and not self._unsolved and not self._process.busy

    def advance(self, wait: float) -> bool:
        """Handle the solver's events, waiting up to `wait` seconds, and start the next MILP if the
        solver is idle. Returns whether a MILP is running."""
        for event in self._process.events(wait):
            if event.plan is not None:
                self._incumbent = Point(*self._book.trade_off(event.plan), event.plan)
                self.points.append(self._incumbent)
            if event.ending is not None:
                self._split_range(event.ending)
            if event.ending in ("failed", "refused"):
                warn(f"the exact front is cut short: {event.message}")
        seconds = self._time_left()
        if not self._process.busy and self._process.alive and self._unsolved and seconds > 0:
            low, high = max(self._unsolved, key=lambda span: span[1] - span[0])
            self._unsolved.remove((low, high))
            limit = high if self._subproblem is None else (low + high) // 2
            self._subproblem, self._incumbent = (low, limit, high), None
            share = min(seconds, max(1.0, seconds / 5))
            self._process.begin(share, Task(caps={LATE_DAYS: limit}))
        return self._process.busy

    def _split_range(self, ending: str) -> None:
        """After a MILP ends, queue the values of ε in its range that are still unsolved."""
        assert self._subproblem
        low, limit, high = self._subproblem
        self._proved &= ending in ("optimal", "infeasible")
        below = low if self._incumbent is None else self._incumbent.late_days
        self._unsolved += [(a, b) for a, b in ((low, below - 1), (limit + 1, high)) if a <= b]


def _valid_front(book: OrderBook, plans: Iterable[Wholes]) -> list[Point]:
    """Share scarce stock fairly in each plan, and return the valid, non-dominated points."""
    # If lateness costs nothing, fair sharing may take units from a complete overdue order, which
    # adds late days. So share with a positive `late_weight`.
    weighted = book if book.late_weight else dataclasses.replace(book, late_weight=1)
    fair = (shared_fairly(weighted, plan) for plan in plans)
    return _non_dominated(
        Point(*book.trade_off(plan), plan) for plan in fair if book.check(plan).valid
    )


def _non_dominated(points: Iterable[Point]) -> list[Point]:
    kept: list[Point] = []
    for point in sorted(points, key=lambda point: (point.short, point.late_days)):
        if not kept or point.late_days < kept[-1].late_days:
            kept.append(point)
    return kept
