"""An island: a population in another process, which exchanges migrants with the others."""

import math
import pickle
from collections.abc import Sequence
from typing import Any, NamedTuple

from deap import base

from ga.clock import polling, stopwatch
from ga.engine import run_engine
from ga.individual import Chromosome
from ga.judging import Judge
from ga.run import Run
from ga.selection import fittest_first
from ga.stop import Generations, TimeLimit

EPOCH = 10
"""The generations between two migrations, if the run has a fixed number of generations."""
EMIGRANTS = 0.1
"""The fraction of a population that is sent to the next island, rounded up."""


class IslandConfig(NamedTuple):
    toolbox: base.Toolbox
    judge: Judge
    start: Sequence[Chromosome]
    generations: int | None
    """The generation limit. If set, migration is synchronous, so timing cannot alter the result."""
    interval: float
    """The seconds between two migrations, if `generations` is None."""


class IslandReport(NamedTuple):
    """An island's progress since its last report. `best` is None if there is no new incumbent."""

    evaluations: int
    best: Chromosome | None
    emigrants: Sequence[Chromosome]


def emigrants(run: Run) -> list[Chromosome]:
    return fittest_first(run.population)[: 1 + int(EMIGRANTS * (len(run.population) - 1))]


def admit_migrants(run: Run, migrants: Sequence[Chromosome]) -> None:
    """Replace the least fit individuals by those migrants whose fitness is new to the island."""
    known = {one.fitness.wvalues for one in run.population}
    admitted = [one for one in migrants if one.fitness.wvalues not in known]
    if admitted := admitted[: len(run.population) // 2]:
        run.population = [*fittest_first(run.population)[: -len(admitted)], *admitted]


def is_epoch(run: Run, generations: int) -> bool:
    return run.generation == generations or run.generation % EPOCH == EPOCH - 1


def run_island(parent: Any) -> None:
    """The main function of an island's process. `parent` is a `milp.running.child.Parent`."""
    packed, seed = parent.receive()
    config: IslandConfig = pickle.loads(packed)
    clock = stopwatch()
    run, due = Run(config.toolbox, clock, config.judge), config.interval
    reported: tuple[int, Chromosome | None] = (0, None)

    def report(leaving: Sequence[Chromosome] = ()) -> None:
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

    if config.generations is None:
        with polling(on_poll=report):
            run_engine(run, TimeLimit(math.inf), seed, None, config.start, migrate_by_time)
    else:
        run_engine(run, Generations(config.generations), seed, None, config.start, migrate_by_epoch)
