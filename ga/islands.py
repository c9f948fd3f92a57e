"""An island: a population in another process, which trades its fittest with the others."""

import pickle
from collections.abc import Sequence
from typing import Any, NamedTuple

from ga.clock import polling, stopwatch
from ga.engine import carry_on
from ga.run import Run
from ga.stop import Generations, Stop, TimeLimit

EPOCH = 10
"""Generations between two migrations, where generations are counted."""
EMIGRANTS = 0.1
"""The share of a population that leaves, rounded up."""


class IslandConfig(NamedTuple):
    toolbox: Any
    start: Sequence[Any]
    generations: int | None
    """With a count, islands wait for each other at each epoch, so that timing plays no part."""
    interval: float
    """Without one, the seconds between two migrations."""


class IslandReport(NamedTuple):
    """From an island. All but the count are since its last letter."""

    evaluations: int
    best: Any
    emigrants: Sequence[Any]


def emigrants(run: Run) -> list[Any]:
    ranked = sorted(run.population, key=lambda one: one.fitness.wvalues, reverse=True)
    return ranked[: 1 + int(EMIGRANTS * (len(ranked) - 1))]


def settle(run: Run, newcomers: Sequence[Any]) -> None:
    """Newcomers that are no twins of a native take the places of the least fit."""
    known = {one.fitness.wvalues for one in run.population}
    strangers = [one for one in newcomers if one.fitness.wvalues not in known]
    if strangers := strangers[: len(run.population) // 2]:
        natives = sorted(run.population, key=lambda one: one.fitness.wvalues, reverse=True)
        run.population = [*natives[: -len(strangers)], *strangers]


def is_epoch(run: Run, generations: int) -> bool:
    return run.generation == generations or run.generation % EPOCH == EPOCH - 1


def live(parent: Any) -> None:
    """What an island's process does. `parent` has `receive`, `notice` and `send`."""
    packed, seed = parent.receive()
    config: IslandConfig = pickle.loads(packed)
    clock = stopwatch()
    run, due = Run(config.toolbox, clock), config.interval
    told: tuple[int, Any] = (0, None)

    def write(leaving: Sequence[Any] = ()) -> None:
        nonlocal told
        if leaving or run.best is not told[1]:
            best = None if run.best is told[1] else run.best
            parent.send(IslandReport(run.evaluations - told[0], best, leaving))
            told = run.evaluations, run.best

    def in_step(_: Run) -> None:
        if is_epoch(run, config.generations or 0):
            write(emigrants(run))
            settle(run, parent.receive())

    def by_the_clock(_: Run) -> None:
        nonlocal due
        if clock() >= due:
            due = clock() + config.interval
            write(emigrants(run))
        settle(run, parent.notice() or ())

    counted = config.generations is not None
    stop: Stop = (
        TimeLimit(float("inf")) if config.generations is None else Generations(config.generations)
    )
    with polling((lambda: None) if counted else write):
        carry_on(run, stop, seed, None, config.start, in_step if counted else by_the_clock)
