"""The methods that all models share, as makers of `Method` records."""

from collections.abc import Callable, Sequence
from types import ModuleType
from typing import Any

from bridge.evolution import ENGINE, WORKERS, Evolution, MakeToolbox, Proved
from bridge.model import Method, Options
from bridge.search import Search
from instances.errors import InputError
from instances.fields import Field


def evolving(
    make_toolbox: MakeToolbox,
    parameters: Sequence[Field] = (),
    *,
    stop_at_proof: bool = True,
    **traits: Any,
) -> Method:
    """The engine, on the toolbox `make_toolbox(instance, **parameters)`."""

    def run(search: Search, options: Options) -> None:
        def look() -> None:
            # Until a whole generation has no valid plan, it is too soon to ask if one exists.
            if search.plan is not None or search.history:
                search.report()
            if stop_at_proof and search.options.generations is None and search.proved:
                raise Proved

        evolution = Evolution(search, make_toolbox, options)
        try:
            with evolution.islands:
                evolution.islands.add((evolution.workers or 1) - 1)
                evolution.run(look)
        except Proved:
            search.stopped_by = "proof"

    return Method(run, (*parameters, *ENGINE), **traits)


def hybrid(
    run: Callable[[Search, Options], None], parameters: Sequence[Field], **traits: Any
) -> Method:
    """`auto`, where `run` is a `Hybrid`, or comes to one."""
    every = (*parameters, WORKERS, *ENGINE)
    return Method(run, every, quick_bound=False, heuristic=False, **traits)


def _follow_rule(search: Search, _: Options) -> None:
    assert search.model.greedy
    search.offer(search.model.greedy(search.instance))
    search.stopped_by = "done"


def _solve_formulation(search: Search, _: Options) -> None:
    with search.solver_process() as solver:
        threads = 1 if search.options.cores == 1 else 0  # 0 leaves it to the solver
        solver.begin(search.time_left(), start=search.plan, threads=threads)
        while solver.busy:
            for event in solver.events(wait=0.1):
                if event.ending == "refused":
                    raise InputError(event.message)
                search.on_solver_event(event)
                search.record()
                search.stopped_by = "time" if event.ending == "time" else "solver"
            search.report()
    if search.proved:
        search.stopped_by = "proof"


GREEDY = Method(_follow_rule)
MILP = Method(_solve_formulation, quick_bound=False, heuristic=False)


def usual_methods(
    auto: Method, memetic: ModuleType, paper: ModuleType, **papers_traits: Any
) -> dict[str, Method]:
    """The six that every built-in model has, from its `auto` and its two modules of toolboxes."""
    grid = {"population": (10, 30, 100), "mutations": (1, 3, 9)}
    ga = (memetic.memetic_toolbox, (*memetic.PARAMETERS, WORKERS))
    return {
        "auto": auto,
        "ga": evolving(*ga, grid=grid, polish=auto.polish),
        # A paper's GA runs for as long as the paper says, even past the optimum.
        "ga-paper": evolving(
            paper.paper_toolbox,
            paper.PARAMETERS,
            stop_at_proof=False,
            generations=paper.generations,
            grid=paper.GRID,
            **papers_traits,
        ),
        "milp": MILP,
        "greedy": GREEDY,
        "random": evolving(paper.random_toolbox, paper.RANDOM_PARAMETERS, **papers_traits),
    }
