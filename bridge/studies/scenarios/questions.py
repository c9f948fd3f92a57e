"""`scenarios`, which solves the changes that it is given, and `worth`, which finds its own."""

import math
import os
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from itertools import chain, islice, zip_longest
from pathlib import Path
from typing import Any, NamedTuple

from bridge.input.changes import BASE, OPERATIONS, Change, read_changes
from bridge.input.reading import Reading, Source
from bridge.input.variants import Variants
from bridge.methods.search import Progress
from bridge.models.bottlenecks import Bottleneck, of_limits
from bridge.models.registry import model_named
from bridge.output.result import Result
from bridge.solving.solve import require_valid_limits
from bridge.studies.jobs import MethodSpec, instance_identity
from bridge.studies.outside import GivenTable
from bridge.studies.scenarios.differences import Scenario, is_valid
from bridge.studies.scenarios.documents import require_own_folder, write_documents
from bridge.studies.scenarios.result import Scenarios
from bridge.studies.scenarios.solving import Solver, Variant, result_of, side_by_side
from bridge.studies.store import Store
from instances.core.errors import Fault, InputError
from instances.core.numbers import written
from instances.limits.records import Condition
from instances.limits.rules import Limited, base_of

MOST_TRIED = 10
WORTH_SECONDS = 18.0
"""The time for all the runs of `worth` together."""
BASE_SHARE = 0.2
"""The base's share of that time. It is above a scenario's, as its gap widens every range."""


def scenarios(
    source: Source,
    changes: "GivenTable",
    *,
    out: str | os.PathLike[str] | None = None,
    model: str | None = None,
    settings: Mapping[str, object] | None = None,
    limits: "GivenTable | None" = None,
    method: str = "auto",
    time_limit: float | None = None,
    generations: int | None = None,
    seed: int = 0,
    solver: str = "highs",
    cores: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Scenarios:
    """Solve an input as `base` and once for each scenario, and prove how their optima differ.

    `source`, `model`, `settings` and `limits` are as for `read`; for its other options, pass
    `tables(source, ...)`. `changes` is a file, a DataFrame or a list of rows, with the columns
    scenario, table, where, column, and one of set, times and plus.

    `time_limit` is for each run. The folder `out` gets the report, the plans and the runs, and
    runs that are already there are reused.
    """
    runs = Runs(method, time_limit, generations, seed, solver, cores, scheduler, progress)
    return ask(Reading(model=model, limits=limits), source, settings or {}, changes, out, runs)


def worth(
    source: Source,
    *,
    out: str | os.PathLike[str] | None = None,
    model: str | None = None,
    settings: Mapping[str, object] | None = None,
    limits: "GivenTable | None" = None,
    method: str = "auto",
    time_limit: float | None = None,
    generations: int | None = None,
    seed: int = 0,
    solver: str = "highs",
    cores: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Scenarios:
    """Relieve up to ten things that bind in the base's plan, one at a time, and rank the gains.

    `time_limit` is for all the runs together. The other arguments are those of `scenarios`.
    """
    runs = Runs(method, time_limit, generations, seed, solver, cores, scheduler, progress)
    return ask(Reading(model=model, limits=limits), source, settings or {}, None, out, runs)


class Runs(NamedTuple):
    """The arguments of `scenarios` and `worth` that say how to solve."""

    method: str
    time_limit: float | None
    generations: int | None
    seed: int
    solver: str
    cores: int | None
    scheduler: str | None
    progress: Callable[[Progress], None] | None


def ask(
    reading: Reading,
    source: Source,
    settings: Mapping[str, object],
    changes: "GivenTable | None",
    out: str | os.PathLike[str] | None,
    runs: Runs,
) -> Scenarios:
    """Run `scenarios`, or `worth` if `changes` is None."""
    if isinstance(getattr(source, "model", None), str):
        raise InputError("changes apply to tables, so give what `read` takes, not its instance")
    require_valid_limits(runs.time_limit, runs.seed, runs.generations)
    if runs.cores is not None and runs.cores < 1:
        raise InputError("the cores must be 1 or more")
    variants = Variants(reading.open(source), settings)
    changed = {} if changes is None else _built(variants, read_changes(changes, reading.hints))
    reading.hints.require_used()
    if out is not None:
        require_own_folder(Path(out), [source, changes, reading.limits])
    seconds = runs.time_limit
    if changes is None and (seconds or runs.generations is None):
        seconds = BASE_SHARE * (seconds or WORTH_SECONDS)
    with _solver(out, runs) as solver:
        base_job = solver.job(BASE, variants.base, seconds)
        base_run = solver.base_run(base_job)
        if changes is None:
            found = _relieved(variants, result_of(base_job, base_run, ()))
            changed = dict(islice(found, MOST_TRIED))
            seconds = seconds and seconds * (1 / BASE_SHARE - 1) / max(1, len(changed))
        jobs = [solver.job(name, each.instance, seconds) for name, each in changed.items()]
        finished = [base_run, *solver.scenario_runs(jobs, base_run)]
        reused = solver.store.reused(job.key for job in (base_job, *jobs))
    base, *others = side_by_side([base_job, *jobs], finished, changed)
    if changes is None:
        others.sort(key=_rank)
    result = Scenarios([base, *others], changes is None, reused)
    if out is not None:
        write_documents(result, Path(out))
    return result


@contextmanager
def _solver(out: str | os.PathLike[str] | None, runs: Runs) -> Iterator[Solver]:
    spec = MethodSpec.of(runs.method, runs.method)
    with ExitStack() as stack:
        folder = out if out is not None else stack.enter_context(tempfile.TemporaryDirectory())
        where = runs.cores, runs.scheduler, runs.progress
        store = Store(Path(folder, "runs"))
        yield Solver(store, spec, runs.seed, runs.generations, runs.solver, *where)


def _built(variants: Variants, changes: Mapping[str, Sequence[Change]]) -> dict[str, Variant]:
    built, faults = dict[str, Variant](), list[Fault]()
    for name, own in changes.items():
        try:
            built[name] = Variant(variants.instance(name, own), own)
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(*faults)
    return built


def _relieved(variants: Variants, base: Result) -> Iterator[tuple[str, Variant]]:
    """Yield a scenario for each bottleneck of the base's plan. The kinds take turns."""
    if base._plan is None:
        return
    own = model_named(base.model).bottlenecks(base_of(variants.base), base._plan)
    kinds = [of_limits(base._figures.get("limits", ())), *own]
    unchanged = instance_identity(variants.base)
    for bottleneck in filter(None, chain.from_iterable(zip_longest(*kinds))):
        with suppress(InputError):  # such as a supply that has no table, or a number too large
            changes = _changes(variants, bottleneck)
            instance = variants.instance(bottleneck.name, changes)
            # A limit may read the changed cell, or ask something of each further truck.
            unlimited = bottleneck.relief == "drop" or not isinstance(instance, Limited)
            if instance_identity(instance) != unchanged:
                yield bottleneck.name, Variant(instance, changes, bottleneck.relaxes and unlimited)


def _changes(variants: Variants, bottleneck: Bottleneck) -> list[Change]:
    _, table, names, column, relief, _ = bottleneck

    def change(cells: Mapping[str, str], operation: str, operand: object) -> Change:
        where = [Condition(key, "=", (cell,)) for key, cell in cells.items()]
        text = "; ".join(f"{key} = {_quoted(cell)}" for key, cell in cells.items())
        row = {"table": table, "where": text or None, "column": column}
        shown = {**row, **dict.fromkeys(OPERATIONS), operation: operand}
        return Change(table, where, column, operation, operand, shown)

    if relief == "drop":
        return [change(names, "set", f"# {names['name']}")]
    if relief == "one more":
        return [change(names, "plus", 1)]
    # Each cell's tenth is rounded up, so that a small amount grows too.
    amounts = set(variants.cells(change(names, "plus", 0)))
    return [
        change({**names, column: written(n)} if len(amounts) > 1 else names, "plus", -(-n // 10))
        for n in sorted(filter(None, amounts))
    ]


def _quoted(name: str) -> str:
    plain = not any(mark in name for mark in ',;"=<>')
    return name if plain else '"{}"'.format(name.replace('"', '""'))


def _rank(scenario: Scenario) -> tuple[Any, ...]:
    """The best plan first, and of equal plans the one with the best bound."""
    result = scenario.result
    sign = -1 if result._instance.maximise else 1
    if not is_valid(result):
        return (1,)
    bound = -math.inf if result._exact_bound is None else sign * result._exact_bound
    return 0, sign * (result._exact_objective or 0), bound
