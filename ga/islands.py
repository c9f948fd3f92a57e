"""An island: a population in another process, which trades its fittest with the others."""

import pickle
from collections.abc import Sequence
from typing import Any, NamedTuple

from ga.clock import polling, stopwatch
from ga.engine import run_engine
from ga.judging import Judge
from ga.run import Run
from ga.stop import Generations, Stop, TimeLimit

EPOCH = 10
"""Generations between two migrations, in a run with a count of generations."""
EMIGRANTS = 0.1
"""The share of a population that leaves, rounded up."""


class IslandConfig(NamedTuple):
    toolbox: Any
    judge: Judge
    start: Sequence[Any]
    generations: int | None
    """If given, islands wait for each other at each epoch, so that timing plays no part."""
    interval: float
    """The seconds between two migrations, if `generations` is None."""


class IslandReport(NamedTuple):
    """What is new on an island since its last report. `best` is None if it has not improved."""

    evaluations: int
    best: Any
    emigrants: Sequence[Any]


def emigrants(run: Run) -> list[Any]:
    ranked = sorted(run.population, key=lambda one: one.fitness.wvalues, reverse=True)
    return ranked[: 1 + int(EMIGRANTS * (len(ranked) - 1))]


def admit_migrants(run: Run, migrants: Sequence[Any]) -> None:
    """Migrants replace the least fit individuals, unless one with equal fitness is there."""
    known = {one.fitness.wvalues for one in run.population}
    admitted = [one for one in migrants if one.fitness.wvalues not in known]
    if admitted := admitted[: len(run.population) // 2]:
        ranked = sorted(run.population, key=lambda one: one.fitness.wvalues, reverse=True)
        run.population = [*ranked[: -len(admitted)], *admitted]


def is_epoch(run: Run, generations: int) -> bool:
    return run.generation == generations or run.generation % EPOCH == EPOCH - 1


def run_island(parent: Any) -> None:
    """The main function of an island's process. `parent` is a `milp.child.Parent`."""
    packed, seed = parent.receive()
    config: IslandConfig = pickle.loads(packed)
    clock = stopwatch()
    run, due = Run(config.toolbox, clock, config.judge), config.interval
    reported: tuple[int, Any] = (0, None)

    def report(leaving: Sequence[Any] = ()) -> None:
        nonlocal reported
        if leaving or run.best is not reported[1]:
            best = None if run.best is reported[1] else run.best
            parent.send(IslandReport(run.evaluations - reported[0], best, leaving))
            reported = run.evaluations, run.best

    def migrate_by_epoch(_: Run) -> None:
        if is_epoch(run, config.generations or 0):
            report(emigrants(run))
            admit_migrants(run, parent.receive())

    def migrate_by_time(_: Run) -> None:
        nonlocal due
        if clock() >= due:
            due = clock() + config.interval
            report(emigrants(run))
        admit_migrants(run, parent.notice() or ())

    counted = config.generations is not None
    stop: Stop = (
        TimeLimit(float("inf")) if config.generations is None else Generations(config.generations)
    )
    with polling(on_poll=(lambda: None) if counted else report):
        run_engine(
            run, stop, seed, None, config.start, migrate_by_epoch if counted else migrate_by_time
        )
