"""The GA engine at work for a search: its stop rules, its islands, and the history it leaves."""

import inspect
import math
from collections.abc import Callable
from functools import partial, reduce
from operator import or_
from typing import Any

from bridge.archipelago import Islands
from bridge.model import Options
from bridge.search import Search
from ga import Generations, Run, Stall, Stop, Target, TimeLimit
from ga.clock import polling, stopwatch
from ga.engine import carry_on
from ga.selection import diversity
from instances.errors import InputError
from instances.fields import Field, parse_options

MakeToolbox = Callable[..., Any]

ENGINE = (
    Field("generations", "whole", "the same as --generations", default=None),
    Field("stall", "whole", "stop after so many generations without gain", default=None, low=1),
    Field("target", "number", "stop at a plan this good", default=None, low=None),
    Field("checkpoint", "text", "a file to keep the run's state in", default=None),
    Field("resume", "text", "a checkpoint to go on from", default=None),
)
"""The parameters of every method that evolves."""
WORKERS = Field("workers", "whole", "the same as --workers", default=None, low=1, high=64)

_NOT_HISTORY = ("gen", "nevals", "best")


class Proved(Exception):  # noqa: N818
    """Ends whatever step is under way, as the search has its proof."""


class Evolution:
    """One GA, on the toolbox `make_toolbox(instance, **parameters)`."""

    def __init__(self, search: Search, make_toolbox: MakeToolbox, options: Options) -> None:
        own = {field.name: field for field in (*ENGINE, WORKERS)}
        self._engine = parse_options(own.values(), {k: options[k] for k in own if k in options})
        self._parameters = {key: value for key, value in options.items() if key not in own}
        self._search, self._make_toolbox = search, make_toolbox
        self.workers: int | None = self._engine["workers"]
        self.stored = bool(self._engine["checkpoint"] or self._engine["resume"])
        if self.stored and (self.workers or 1) > 1:
            raise InputError("a checkpoint is of one population, so it needs --workers 1")
        self.islands = Islands(search)
        self._offered = None

    def run(self, look: Callable[[], None]) -> None:
        """Evolve within the search's limits. `look` is called often, and may raise Proved."""
        search, start = self._search, self._search.options.start
        with polling(look, search.time_left):
            toolbox = self._toolbox()
        founders = [] if start is None else [toolbox.encode(start)]
        self.islands.populate(toolbox, founders)
        run, stop = Run(toolbox, stopwatch()), self._stop_rule()

        def look_in() -> None:
            self.islands.collect(run)
            self._offer_best(run)
            # A history and a checkpoint need a whole first generation.
            if run.population or not self.stored:
                look()

        def after_generation(_: Run) -> None:
            self.islands.migrate(run)
            self._offer_best(run)
            row = {key: value for key, value in run.logbook[-1].items() if key not in _NOT_HISTORY}
            row |= {"diversity": diversity(run.population)}
            search.record(generation=run.generation, evaluations=run.evaluations, **row)
            search.report(stop.progress(run))
            look()

        try:
            with polling(look_in, search.time_left):
                files = self._engine["checkpoint"], self._engine["resume"]
                carry_on(run, stop, search.options.seed, None, founders, after_generation, *files)
            self.islands.collect(run)
        finally:
            self._offer_best(run)
        search.stopped_by = run.stopped_by

    def _toolbox(self) -> Any:
        make = partial(self._make_toolbox, self._search.instance)
        # A toolbox that finds prices first takes, after the instance, the seconds for that. With a
        # count of generations it must not hurry, as its plan would then depend on timing.
        timed = self._search.options.generations is None
        if timed and "seconds" in inspect.signature(self._make_toolbox).parameters:
            make = partial(make, 0.4 * self._search.time_left())
        return make(**self._parameters)

    def _offer_best(self, run: Run) -> None:
        if run.best is not self._offered:
            best = run.best
            if self._search.offer(run.toolbox.decode(best)):
                self._search.notes = list(run.notes)
            self._offered = best

    def _stop_rule(self) -> Stop:
        search, engine = self._search, self._engine
        rules: list[Stop] = []
        if engine["target"] is not None:
            # The engine's floats may fall a hair short of the exact objective.
            target = float(engine["target"])
            rules.append(
                Target(target + abs(target) * (-1e-14 if search.instance.maximise else 1e-14))
            )
        if search.options.generations is not None:
            rules.append(Generations(search.options.generations))
        if engine["stall"] is not None:
            rules.append(Stall(engine["stall"]))
        if math.isfinite(search.options.time_limit) or not rules:
            rules.append(TimeLimit(search.time_left()))
        return reduce(or_, rules)
