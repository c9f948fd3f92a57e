"""`compare`: run every method on every instance with every seed, and store each run as it ends."""

import os
import time
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from typing_extensions import TypeIs

from bridge.input.reading import Source, read
from bridge.methods.search import DEFAULT_SECONDS, Progress
from bridge.methods.standard import LATE_START
from bridge.studies.cluster import run_on_cluster
from bridge.studies.comparison import GAPS, Comparison, Reference
from bridge.studies.documents import foreign_files, write_documents
from bridge.studies.jobs import (
    Job,
    MethodSpec,
    Run,
    Store,
    ToolboxMaker,
    has_valid_plan,
    instance_identity,
)
from bridge.studies.statistics import ALL
from bridge.studies.workers import run_locally
from instances.core.errors import InputError, listed, unknown
from instances.core.fields import Field
from instances.core.rules import Instance
from instances.core.schema import Table
from instances.formats.account import account_of, doubts_in
from instances.formats.sheets import open_book
from instances.reading.hints import Hints
from instances.reading.layout import find_table, only_sheet_of
from instances.reading.tables import read_table
from instances.replenish.season import Season

Methods = Sequence[str] | Mapping[str, str | ToolboxMaker]
Instances: TypeAlias = "Sequence[Instance | Source] | Mapping[str, Instance | Source]"

METHODS = ("ga", "milp", "greedy")
BEST_KNOWN = Table(
    "best_known",
    (Field("instance", "text"), Field("best_known", "number", low=None)),
    key=("instance",),
)


def compare(
    instances: Instances,
    methods: Methods = METHODS,
    *,
    out: str | os.PathLike[str],
    seeds: int | Iterable[int] = 10,
    time_limit: float | None = None,
    generations: int | None = None,
    bound_time: float = DEFAULT_SECONDS,
    best_known: str | os.PathLike[str] | Mapping[str, float] | None = None,
    gap: str | None = None,
    target: float = 0.01,
    solver: str = "highs",
    cores: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Comparison:
    """Run every method on every instance with every seed, and write the tables and the report.

    `instances` is a list or a dict by name. Each entry is an instance, or anything `read` accepts.
    A method is written as `ga` or `ga:population=50`. If `methods` is a dict by label, a method may
    also be a function that builds a DEAP toolbox for an instance. Runs already in the folder `out`
    are reused, unless evobound's version or any of your code that they use has changed.
    """
    named, known = named_instances(instances), _best_known(best_known)
    if isinstance(methods, str):
        methods = methods.split(",")
    labelled = methods if isinstance(methods, Mapping) else {method: method for method in methods}
    specs = [MethodSpec.of(label, what) for label, what in labelled.items()]
    numbers = list(range(seeds) if isinstance(seeds, int) else dict.fromkeys(map(int, seeds)))
    if not (named and specs and numbers):
        raise InputError("a comparison needs at least one instance, one method and one seed")
    if gap not in (None, *GAPS):
        raise InputError(unknown("gap", str(gap), GAPS))
    if not target >= 0 or (cores is not None and cores < 1):
        raise InputError("the target must be 0 or more, and the cores 1 or more")
    if foreign := foreign_files(Path(out)):
        raise InputError(f"{out}: has {', '.join(foreign)} of its own; choose another folder")
    notes = [
        f"No best known value is given for '{name}', so the best found stands in."
        for name in named
        if known and name not in known
    ]
    fingerprints = {name: instance_identity(instance) for name, instance in named.items()}
    jobs = [
        Job(name, instance, fingerprints[name], spec, seed, time_limit, generations, solver)
        for seed in numbers
        for name, instance in named.items()
        for spec in specs
    ]
    auto = MethodSpec.of("auto", "auto")
    bound_jobs = [
        Job(name, instance, fingerprints[name], auto, 0, bound_time, None, solver)
        for name, instance in named.items()
        if bound_time
    ]
    for job in [*jobs[: len(named) * len(specs)], *bound_jobs]:
        job.validated()  # raises for a bad method or limit before anything runs
    store = Store(Path(out))
    stored, resumed = store.runs_of([*jobs, *bound_jobs]), not store.is_empty()
    finished = _run_all([*jobs, *bound_jobs], stored, store, cores, scheduler, progress)
    runs = [finished[job.key] | {"instance": job.name, "method": job.spec.label} for job in jobs]
    references = {
        name: _reference(
            name,
            instance.maximise,
            [finished[job.key] for job in (*jobs, *bound_jobs) if job.name == name],
            known.get(name),
            notes,
        )
        for name, instance in named.items()
    }
    failures = Counter(
        (run["instance"], run["method"], run["error"]) for run in runs if "error" in run
    )
    notes += [
        f"{count} of the runs of {method} on {name} failed, and count as worst: {cause}"
        for (name, method, cause), count in failures.items()
    ]
    shown, missing = _gap_to_show(gap, references)
    labels = [spec.label for spec in specs]
    accounts = {name: account_of(instance) for name, instance in named.items()}
    notes += [*missing, *(doubt for each in accounts.values() for doubt in doubts_in(each))]
    notes += _late_starts(runs)
    if store.opened_earlier:
        notes.append(
            "These runs were made by an earlier version of evobound. "
            "To repeat them with this one, choose another folder."
        )
    reused = sum(job.key in stored for job in jobs) if resumed else None
    comparison = Comparison(
        shown, target, labels, references, runs, notes, bound_time, accounts, reused
    )
    write_documents(comparison, Path(out))
    return comparison


def named_instances(instances: Instances) -> dict[str, Instance]:
    """Read the instances if needed, and return them by name. An instance named `all` is renamed,
    since the summary uses that name for all instances together."""
    if isinstance(instances, Mapping):
        pairs = list(instances.items())
    else:
        sources: Sequence[Any] = instances if isinstance(instances, list | tuple) else [instances]
        pairs = list(zip(names_of(sources), sources))
    named = {}
    for name, source in pairs:
        instance = source if _is_instance(source) else read(source)
        if isinstance(instance, Season):
            raise InputError(f"'{name}' is a season, which has no bound to compare with")
        named[f"{name} (1)" if name == ALL else name] = instance
    return named


def _is_instance(source: object) -> TypeIs[Instance]:
    return isinstance(getattr(source, "model", None), str)


def names_of(sources: Sequence[object]) -> list[str]:
    """Name each source by its file name without the extension, or by its path if that name is not
    unique. Sources that are not paths are named `instance 1`, `instance 2` and so on."""
    paths = [os.fspath(s) if isinstance(s, str | os.PathLike) else None for s in sources]
    stems = [
        path and (Path(path).name if Path(path).is_dir() else Path(path).stem) for path in paths
    ]
    return [
        f"instance {at + 1}" if path is None else stem if stem and stems.count(stem) == 1 else path
        for at, (path, stem) in enumerate(zip(paths, stems))
    ]


def _best_known(source: str | os.PathLike[str] | Mapping[str, float] | None) -> dict[str, float]:
    if source is None or isinstance(source, Mapping):
        return dict(source or {})
    book = only_sheet_of(open_book(Path(source)), BEST_KNOWN, Hints())
    rows, _ = read_table(
        find_table(book[BEST_KNOWN.name], BEST_KNOWN, Hints()), BEST_KNOWN, Hints()
    )
    return dict(zip(rows["instance"], map(float, rows["best_known"])))


def _run_all(
    jobs: Sequence[Job],
    stored: Mapping[str, Run],
    store: Store,
    cores: int | None,
    scheduler: str | None,
    progress: Callable[[Progress], None] | None,
) -> dict[str, Run]:
    """Run the jobs that have no result in `stored`. Returns every job's result, by `Job.key`."""
    distinct, began = {job.key: job for job in jobs}, time.perf_counter()
    finished = dict(stored)

    def report_progress() -> None:
        stage = f"{len(finished):,} of {len(distinct):,} runs"
        if progress:
            seconds = time.perf_counter() - began
            progress(Progress(len(finished) / len(distinct), seconds, None, None, stage))

    def done(job: Job, run: Run) -> None:
        store.put(job, run)
        finished[job.key] = run
        report_progress()

    report_progress()
    to_do = [job for key, job in distinct.items() if key not in finished]
    if to_do and scheduler:
        run_on_cluster(to_do, scheduler, done)
    elif to_do:
        run_locally(to_do, cores, done)
    return finished


def _late_starts(runs: Sequence[Run]) -> list[str]:
    """Notes on the MILP runs that spent most of their time limit before the solver started."""
    late: dict[str, list[str]] = {}
    for run in runs:
        if LATE_START in run.get("notes", ()):
            late.setdefault(run["method"], []).append(run["instance"])
    return [
        f"{method} hardly got to start in {len(names)} of its runs, on "
        f"{listed(dict.fromkeys(names))}: over half of the time went on starting the solver's "
        "process and building the model. Give it a longer time limit for a fair comparison."
        for method, names in late.items()
    ]


def _reference(
    name: str, maximise: bool, runs: Sequence[Run], given: float | None, notes: list[str]
) -> Reference:
    """Find an instance's best bound, optimum and best known value from its runs. `given` is the
    user's best known value. Drops any bound that a valid plan beats, and adds to `notes`."""
    sign = 1 if maximise else -1
    found = [run["objective"] for run in runs if has_valid_plan(run)]
    best = max(found, key=lambda value: sign * value, default=None)
    claimed = [run["bound"] for run in runs if run["bound"] is not None]
    bounds = [bound for bound in claimed if best is None or sign * bound >= sign * best]
    if len(bounds) < len(claimed):
        notes.append(f"On '{name}', a checked plan disproves a run's bound; it was dropped.")
    bound = min(bounds, key=lambda value: sign * value, default=None)
    if given is not None and bound is not None and sign * (given - bound) > 1e-9 * abs(bound):
        notes.append(
            f"The best known value of '{name}' cannot be right: {given:,.10g} is past its "
            f"proven bound of {bound:,.10g}."
        )
    if best is None and any(run["status"] == "infeasible" for run in runs):
        notes.append(f"'{name}' is proved to have no valid plan, so all its runs count as worst.")
    return Reference(
        maximise, bound, best if best == bound else None, best if given is None else given
    )


def _gap_to_show(asked: str | None, references: Mapping[str, Reference]) -> tuple[str, list[str]]:
    """Choose what to measure all gaps against, and return it with any note for the user.

    Tries `asked`, the optimum, the bound and the best known value, in that order. Takes the first
    that is known for every instance, ignoring instances that have no best known value.
    """

    def lacking(kind: str) -> list[str]:
        return [
            n
            for n, each in references.items()
            if each.best_known is not None and each.gap(0, kind) is None
        ]

    if all(each.best_known is None for each in references.values()):
        return asked or "bound", []
    shown = next(k for k in (asked, "optimum", "bound", "best-known") if k and not lacking(k))
    wanted = asked or "bound"
    missing = ", ".join(lacking(wanted))
    return shown, [f"The gap to {GAPS[wanted]} is not known on {missing}."] if missing else []
