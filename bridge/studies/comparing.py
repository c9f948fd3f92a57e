"""`compare`: run every method on every instance with every seed, and store each run as it ends."""

import os
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, TypeAlias

from typing_extensions import TypeIs

from bridge.input.reading import Source, read
from bridge.methods.search import DEFAULT_SECONDS, Progress
from bridge.methods.standard import LATE_START
from bridge.solving.functions import Function, name_of
from bridge.studies.comparison import Comparison
from bridge.studies.documents import foreign_files, write_documents
from bridge.studies.jobs import (
    Job,
    MethodSpec,
    Run,
    has_valid_plan,
    instance_identity,
)
from bridge.studies.measures import GAPS, Reference
from bridge.studies.outside import GivenTable, best_known_values, discard_impossible, results_from
from bridge.studies.runner import run_all
from bridge.studies.statistics import ALL
from bridge.studies.store import RunStore
from instances.core.errors import InputError, listed, unknown
from instances.core.rules import Instance
from instances.formats.account import account_of, doubts_in
from instances.replenish.season import Season

Methods = Sequence[str | Function] | Mapping[str, str | Function]
Instances: TypeAlias = "Sequence[Instance | Source] | Mapping[str, Instance | Source]"

METHODS = ("ga", "milp", "greedy")


def compare(
    instances: Instances,
    methods: Methods = METHODS,
    *,
    out: str | os.PathLike[str],
    seeds: int | Iterable[int] = 10,
    time_limit: float | None = None,
    generations: int | None = None,
    evaluations: int | None = None,
    bound_time: float = DEFAULT_SECONDS,
    best_known: "GivenTable | Mapping[str, float] | None" = None,
    results: "GivenTable | None" = None,
    gap: str | None = None,
    target: float = 0.01,
    solver: str = "highs",
    cores: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Comparison:
    """Run every method on every instance with every seed, and write the tables and the report.

    :param instances: A list, or a dict by name. Each is an instance, or anything that `read`
        accepts.
    :param methods: A list, or a dict by label. Each is written as `ga`, `ga:population=50` or
        `milp:solver=cbc`, or is a function as `solve` takes.
    :param out: The study's folder. Runs already in it are reused, unless evobound's version or any
        of your code that they use has changed.
    :param seeds: A number of seeds, counted from 0, or the seeds themselves.
    :param time_limit: For each run, as in `solve`.
    :param generations: Likewise.
    :param evaluations: Likewise.
    :param bound_time: Seconds of `auto` on each instance, for its bound.
    :param best_known: Each instance's best known objective, by its name.
    :param results: A table of runs from elsewhere, which are marked as unchecked.
    :param gap: What gaps are measured from: `optimum`, `bound` or `best-known`. The default is the
        strongest that is known.
    :param target: A run reaches the target when its gap to the best known value is at most this.
    :param solver: The MILP solver.
    :param cores: The number of cores to use. The default is all.
    :param scheduler: The address of a Dask scheduler, to run on a cluster.
    :param progress: Called with the state of the study.
    """
    limits = time_limit, generations, evaluations, bound_time
    scoring = best_known, results, gap, target
    setup = Setup(
        named_instances(instances), Path(out), *limits, *scoring, solver, cores, scheduler, progress
    )
    numbers = range(seeds) if isinstance(seeds, int) else dict.fromkeys(map(int, seeds))
    comparison = setup.run(_specs_of(methods), list(numbers))
    write_documents(comparison, Path(out))
    return comparison


def _specs_of(methods: Methods) -> list[MethodSpec]:
    if isinstance(methods, Mapping):
        return [MethodSpec.of(label, what) for label, what in methods.items()]
    if isinstance(methods, str) or callable(methods):
        methods = methods.split(",") if isinstance(methods, str) else [methods]
    labelled: dict[str, str | Function] = {}
    for each in methods:
        if (
            labelled.setdefault(label := each if isinstance(each, str) else name_of(each), each)
            != each
        ):
            raise InputError(f"two methods are called '{label}'; give them as a dict by label")
    return _specs_of(labelled)


@dataclass(frozen=True)
class Setup:
    """The instances, limits and folder of a comparison. The fields are `compare`'s arguments."""

    instances: Mapping[str, Instance]
    out: Path
    time_limit: float | None = None
    generations: int | None = None
    evaluations: int | None = None
    bound_time: float = DEFAULT_SECONDS
    best_known: "GivenTable | Mapping[str, float] | None" = None
    results: "GivenTable | None" = None
    gap: str | None = None
    target: float = 0.01
    solver: str = "highs"
    cores: int | None = None
    scheduler: str | None = None
    progress: Callable[[Progress], None] | None = None

    def __post_init__(self) -> None:
        if self.gap not in (None, *GAPS):
            raise InputError(unknown("gap", str(self.gap), GAPS))
        if not self.target >= 0 or (self.cores is not None and self.cores < 1):
            raise InputError("the target must be 0 or more, and the cores 1 or more")
        if foreign := foreign_files(self.out):
            raise InputError(f"{self.out}: has {listed(foreign)} of its own; choose another folder")

    def run(self, specs: Sequence[MethodSpec], seeds: Sequence[int]) -> Comparison:
        named = self.instances
        if not (named and specs and seeds):
            raise InputError("a comparison needs at least one instance, one method and one seed")
        known, outside = best_known_values(self.best_known), results_from(self.results, list(named))
        jobs, bound_jobs = self.jobs(specs, seeds)
        stored = self._store.runs_of([*jobs, *bound_jobs])
        where = self.cores, self.scheduler, self.progress
        finished = run_all([*jobs, *bound_jobs], stored, self._store.keep, *where)
        runs = [
            finished[job.key] | {"instance": job.name, "method": job.spec.label} for job in jobs
        ]
        notes = [
            f"No best known value is given for '{name}', so the best found stands in."
            for name in named
            if known and name not in known
        ]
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
        notes += [*_failures(runs), *_invalid_plans(runs), *discard_impossible(outside, references)]
        shown, missing = _gap_to_show(self.gap, references)
        accounts = {name: account_of(instance) for name, instance in named.items()}
        notes += [*missing, *(doubt for each in accounts.values() for doubt in doubts_in(each))]
        notes += _late_starts(runs)
        if self._store.opened_earlier:
            notes.append(
                "These runs were made by an earlier version of evobound. "
                "To repeat them with this one, choose another folder."
            )
        labels = [*(spec.label for spec in specs), *dict.fromkeys(run["method"] for run in outside)]
        reused = self._store.reused(job.key for job in jobs)
        return Comparison(
            shown,
            self.target,
            labels,
            references,
            runs + outside,
            notes,
            self.bound_time,
            accounts,
            reused,
        )

    def jobs(
        self, specs: Sequence[MethodSpec], seeds: Sequence[int]
    ) -> tuple[list[Job], list[Job]]:
        """The methods' runs, and `auto`'s for the bounds. Raises for a bad method or limit."""
        sources = [(name, each, self._fingerprints[name]) for name, each in self.instances.items()]
        limits = self.time_limit, self.generations
        jobs = [
            Job(*source, spec, seed, *limits, spec.solver or self.solver, None, self.evaluations)
            for seed in seeds
            for source in sources
            for spec in specs
        ]
        auto, seconds = MethodSpec.of("auto", "auto"), self.bound_time
        bounding = [Job(*each, auto, 0, seconds, None, self.solver) for each in sources if seconds]
        for job in [*jobs[: len(sources) * len(specs)], *bounding]:
            job.validated()
        return jobs, bounding

    @cached_property
    def _fingerprints(self) -> dict[str, str]:
        return {name: instance_identity(instance) for name, instance in self.instances.items()}

    @cached_property
    def _store(self) -> RunStore:
        return RunStore(self.out / "runs")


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


def _failures(runs: Sequence[Run]) -> list[str]:
    causes = Counter(
        (run["instance"], run["method"], run["error"]) for run in runs if "error" in run
    )
    return [
        f"{count} of the runs of {method} on {name} failed, and count as worst: {cause}"
        for (name, method, cause), count in causes.items()
    ]


def _invalid_plans(runs: Sequence[Run]) -> list[str]:
    counts: Counter[str] = Counter()
    for run in runs:
        counts[run["method"]] += run.get("invalid_plans", 0)
    return [
        f"Plans of {method} that broke a rule, and were left out: {count:,}."
        for method, count in (+counts).items()
    ]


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
    by = next((run.get("bound_by") for run in runs if run["bound"] == bound), None)
    optimum = best if best == bound else None
    return Reference(maximise, bound, optimum, best if given is None else given, by)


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
