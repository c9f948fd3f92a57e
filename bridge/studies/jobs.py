"""A single run in a comparison: its cache key, its execution, and the storage of its result."""

import dataclasses
import hashlib
import io
import json
import os
import pkgutil
import platform
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import cloudpickle

from bridge.methods.evolution import WORKERS
from bridge.methods.search import SolveOptions
from bridge.methods.standard import evolving
from bridge.models.model import Model
from bridge.models.registry import OWN_MODELS, model_for
from bridge.output.result import Result
from bridge.solving.solve import options_for, run_solve
from bridge.studies.identity import SEEDED, identity_of
from bridge.studies.sources import is_users
from instances.core.errors import InputError, recording_warnings
from instances.core.fingerprints import fingerprint
from instances.core.rules import Instance
from instances.formats.files import read_json
from instances.formats.sheets import FORMAT, require_format
from instances.formats.writing import make_folder, write_json

if TYPE_CHECKING:
    from deap.base import Toolbox

ToolboxMaker = Callable[[Any], "Toolbox"]
"""A user-supplied function that builds a DEAP toolbox for an instance of any model."""
Run = dict[str, Any]
"""A run's result, without the plan. Its `trace` lists the time and objective of each incumbent."""


def has_valid_plan(run: Run) -> bool:
    return run["status"] in ("optimal", "feasible")


@dataclass(frozen=True)
class MethodSpec:
    """One method in a comparison: either a named method with its parameters, or a user-supplied
    function that builds a DEAP toolbox for an instance."""

    label: str
    method: str
    parameters: Mapping[str, str]
    toolbox: ToolboxMaker | None = None

    @classmethod
    def of(cls, label: str, what: str | ToolboxMaker) -> "MethodSpec":
        """Parse a method such as `ga` or `ga:population=50:cycle=20`, or wrap a toolbox factory."""
        if callable(what):
            return cls(label, "toolbox", {}, what)
        method, *parts = (part.strip() for part in what.split(":"))
        pairs = [part.partition("=")[::2] for part in parts]
        if not all(key and value for key, value in pairs):
            raise InputError(f"write the method '{what}' in the form ga:population=50:cycle=20")
        if {"checkpoint", "resume"} & set(dict(pairs)):
            raise InputError("a checkpoint is of one run of a GA, and a comparison has many")
        return cls(label, method, dict(sorted(pairs)))

    def model_for(self, model: Model) -> Model:
        """The model, with the user's toolbox added as a method if there is one."""
        if self.toolbox is None:
            return model
        return dataclasses.replace(
            model, methods={**model.methods, self.method: evolving(self.toolbox)}
        )

    @cached_property
    def identity(self) -> list[object]:
        """The method's part of a run's cache key. For a user's toolbox, this is its label and a
        hash of all the code that it uses, so that editing the code makes the runs repeat."""
        if self.toolbox is None:
            return [self.method, self.parameters]
        return [self.label, identity_of(self.toolbox)]


def instance_identity(instance: Instance) -> str:
    """Hash an instance's data, and also the code of its class and model if the user wrote them."""
    own = OWN_MODELS.get(instance.model)
    if own or is_users(type(instance).__module__):
        return identity_of((instance, own))
    return fingerprint(instance)


@dataclass(frozen=True)
class Job:
    """One run to carry out. `name` and `fingerprint` are the instance's name and hash."""

    name: str
    instance: Instance
    fingerprint: str
    spec: MethodSpec
    seed: int
    time_limit: float | None
    generations: int | None
    solver: str
    own_model: Model | None = None
    """The instance's model if it is user-defined, in which case workers must be sent a copy."""

    @cached_property
    def key(self) -> str:
        """The run's file name: a hash of the instance, method, limits, solver, seed and version."""
        return self._key(str(environment()["evobound"]))

    @property
    def unversioned_key(self) -> str:
        """The run's cache key in evobound 0.1.0, which omits the version and the user's code."""
        return self._key()

    def _key(self, *more: str) -> str:
        limits = [self.time_limit and float(self.time_limit), self.generations, self.solver.lower()]
        identity = [self.fingerprint, self.spec.identity, limits, self.seed, *more]
        return hashlib.sha256(json.dumps(identity).encode()).hexdigest()[:32]

    @property
    def cores(self) -> int:
        """The number of cores used: one per GA island, plus one for the MILP that `auto` runs."""
        workers = WORKERS.parse(self.spec.parameters.get(WORKERS.name)) or 1
        return int(workers) + (1 if self.spec.method == "auto" else 0)

    def validated(self) -> tuple[Model, SolveOptions]:
        """The model and options to solve with. Raises InputError for a bad method or limit."""
        spec = self.spec
        model = spec.model_for(model_for(self.instance, self.own_model))
        limits = self.time_limit, self.seed, self.generations
        options = options_for(model, spec.method, *limits, spec.parameters, self.solver)
        return model, dataclasses.replace(options, cores=self.cores)

    def solve(self) -> Result:
        model, options = self.validated()
        return run_solve(model, self.instance, options)

    @property
    def conditions(self) -> dict[str, object]:
        limits = {"time_limit": self.time_limit, "generations": self.generations}
        return limits | {"solver": self.solver, "parameters": dict(self.spec.parameters)}

    def pickled(self) -> bytes:
        """The pickled job, with its instance and model, so that a worker needs no shared disk."""
        own = OWN_MODELS.get(self.instance.model, self.own_model)
        _Pickler(file := io.BytesIO()).dump(dataclasses.replace(self, own_model=own))
        return file.getvalue()

    def failure(self, cause: str) -> Run:
        blank = dict.fromkeys(("objective", "bound", "gap", "seconds"))
        names = {"model": self.instance.model, "method": self.spec.method, "seed": self.seed}
        ending = {"status": "unknown", "stopped_by": "error", "error": cause}
        empty: Run = {"violations": [], "trace": []}
        return {"format": FORMAT, **names, **blank, **ending, **empty, **self.conditions}


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Pickles the global random generators by name, since a copy would ignore the run's seed."""

    def reducer_override(self, thing: object) -> object:
        if id(thing) in SEEDED:
            return pkgutil.resolve_name, (SEEDED[id(thing)],)
        return super().reducer_override(thing)


def run_job(pickled: bytes) -> Run:
    """Run a pickled job in a worker. Each run unpickles its own copy of the instance, so that no
    run is sped up by data that an earlier run cached."""
    job: Job = cloudpickle.loads(pickled)
    try:
        with recording_warnings(withheld=True):
            _warm_up(job)
            result = job.solve()
    except Exception as error:
        return job.failure(str(error) if isinstance(error, InputError) else repr(error))
    run = result.to_dict()
    del run["plan"]
    run |= job.conditions
    return run | {"trace": list(map(list, result._trace)), "environment": environment()}


_warm: set[tuple[str, str]] = set()


def _warm_up(job: Job) -> None:
    """Run a method briefly the first time this process uses it, so imports are not timed later."""
    kind = job.instance.model, job.spec.method
    if kind not in _warm and job.spec.method not in ("milp", "toolbox"):
        _warm.add(kind)
        spare: Job = cloudpickle.loads(job.pickled())
        dataclasses.replace(spare, time_limit=0.2, generations=1).solve()


@cache
def environment() -> dict[str, object]:
    packages = ("evobound", "deap", "numba", "numpy", "pulp", "highspy")
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    named = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return {
        "processor": named[0] if named else platform.processor() or platform.machine(),
        "cores": os.cpu_count(),
        "system": platform.system(),
        "python": platform.python_version(),
        **{name: version(name) for name in packages},
    }


class Store:
    """The finished runs, one JSON file each. A failed run is not stored, so it is tried again."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder / "runs"
        self.opened_earlier = False
        """Whether `runs_of` returned runs that were stored by evobound 0.1.0."""
        make_folder(folder)
        make_folder(self._folder)

    def runs_of(self, jobs: Collection[Job]) -> dict[str, Run]:
        """The stored runs of these jobs, by `Job.key`.

        Runs stored by evobound 0.1.0 are returned only if they cover every job, so that a finished
        study can be reopened but old and new runs are never mixed.
        """
        if stored := {job.key: run for job in jobs if (run := self._get(job.key))}:
            return stored
        earlier = {job.key: run for job in jobs if (run := self._get(job.unversioned_key))}
        self.opened_earlier = all(job.key in earlier for job in jobs)
        return earlier if self.opened_earlier else {}

    def is_empty(self) -> bool:
        return not any(self._folder.glob("[!.]*.json"))

    def _get(self, key: str) -> Run | None:
        path = self._folder / f"{key}.json"
        if not path.exists():
            return None
        run: Run = read_json(path, exact=False)
        require_format(run.get("format") if isinstance(run, dict) else None, str(path))
        return run

    def put(self, job: Job, run: Run) -> None:
        if "error" not in run:
            write_json(self._folder / f"{job.key}.json", run)
