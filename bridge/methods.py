"""The methods that all models share, as makers of `Method` records."""

import inspect
import math
from collections.abc import Callable, Sequence
from functools import partial, reduce
from operator import or_
from typing import Any

from bridge.model import Method, Options
from bridge.search import Search
from ga import Generations, Run, Stall, Stop, Target, TimeLimit, evolve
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


def evolving(
    make_toolbox: MakeToolbox,
    parameters: Sequence[Field] = (),
    *,
    stop_at_proof: bool = True,
    **traits: Any,
) -> Method:
    """The engine, on the toolbox `make_toolbox(instance, **parameters)`."""

    def run(search: Search, options: Options) -> None:
        early = stop_at_proof and search.terms.generations is None
        run_engine(search, make_toolbox, options, lambda run: early and search.proved)

    return Method(run, (*parameters, *ENGINE), **traits)


def run_engine(
    search: Search, make_toolbox: MakeToolbox, options: Options, enough: Callable[[Run], bool]
) -> None:
    """Evolve within the search's limits, until `enough` says that there is a proof."""
    own = {field.name for field in ENGINE}
    engine = parse_options(ENGINE, {key: options[key] for key in own if key in options})
    make = partial(make_toolbox, search.instance)
    # A toolbox that finds prices first takes, after the instance, the seconds it may spend on that.
    if "seconds" in inspect.signature(make_toolbox).parameters:
        make = partial(make, 0.4 * search.time_left())
    toolbox = make(**{key: value for key, value in options.items() if key not in own})
    start = [] if search.terms.start is None else [toolbox.encode(search.terms.start)]
    stop = _stop_rule(search, engine)
    offered = None

    def offer_best(run: Run) -> None:
        nonlocal offered
        if run.best is not offered:
            offered = run.best
            if search.offer(toolbox.decode(run.best)):
                search.notes = list(run.notes)

    def after_generation(run: Run) -> bool:
        offer_best(run)
        row = {key: value for key, value in run.logbook[-1].items() if key not in _NOT_HISTORY}
        search.record(generation=run.generation, evaluations=run.evaluations, **row)
        search.report(stop.progress(run))
        return enough(run)

    try:
        run = evolve(
            toolbox,
            stop,
            seed=search.terms.seed,
            start=start,
            callback=after_generation,
            checkpoint=engine["checkpoint"],
            resume=engine["resume"],
        )
    except (KeyboardInterrupt, SystemError) as interrupt:
        if hasattr(interrupt, "run"):
            offer_best(interrupt.run)
        raise
    offer_best(run)
    search.stopped_by = "proof" if run.stopped_by == "callback" else run.stopped_by


_NOT_HISTORY = ("gen", "nevals", "best")


def _stop_rule(search: Search, engine: Options) -> Stop:
    rules: list[Stop] = []
    if engine["target"] is not None:
        # The engine's floats may fall a hair short of the exact objective.
        target = float(engine["target"])
        rules.append(Target(target + abs(target) * (-1e-14 if search.instance.maximise else 1e-14)))
    if search.terms.generations is not None:
        rules.append(Generations(search.terms.generations))
    if engine["stall"] is not None:
        rules.append(Stall(engine["stall"]))
    if math.isfinite(search.terms.time_limit) or not rules:
        rules.append(TimeLimit(search.time_left()))
    return reduce(or_, rules)


def _follow_rule(search: Search, _: Options) -> None:
    assert search.model.greedy
    search.offer(search.model.greedy(search.instance))
    search.stopped_by = "done"


def _solve_formulation(search: Search, _: Options) -> None:
    with search.solver_process() as solver:
        threads = 1 if search.terms.cores == 1 else 0  # 0 leaves it to the solver
        solver.begin(search.time_left(), start=search.plan, threads=threads)
        while solver.busy:
            for news in solver.news(wait=0.1):
                if news.ending == "refused":
                    raise InputError(news.message)
                search.hear(news)
                search.record()
                search.stopped_by = "time" if news.ending == "time" else "solver"
            search.report()
    if search.proved:
        search.stopped_by = "proof"


GREEDY = Method(_follow_rule)
MILP = Method(_solve_formulation, quick_bound=False, heuristic=False)

memetic_ga = partial(evolving, grid={"population": (10, 30, 100), "mutations": (1, 3, 9)})
published = partial(evolving, stop_at_proof=False)
"""A paper's GA runs for as long as the paper says, even past the optimum."""
