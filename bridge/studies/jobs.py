"""One run of a study: what identifies it, how it is carried out, and where it is kept."""

import dataclasses
import hashlib
import inspect
import json
import os
import platform
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np

from bridge.methods.evolution import WORKERS
from bridge.methods.standard import evolving
from bridge.models.model import Model
from bridge.models.registry import OWN_MODELS, model_named
from bridge.solving.solve import Request
from instances.errors import EvoboundWarning, InputError
from instances.files import read_json
from instances.fingerprints import fingerprint
from instances.sheets import FORMAT, require_format
from instances.writing import make_folder, write_json

Run = dict[str, Any]
"""A JSON result without its plan, with `trace`: the seconds and objective of each better plan."""


def has_valid_plan(run: Run) -> bool:
    return run["status"] in ("optimal", "feasible")


@dataclass(frozen=True)
class Entrant:
    """A method with its parameters, or a function from an instance to a toolbox of the user's."""

    label: str
    method: str
    parameters: Mapping[str, str]
    toolbox: Callable[[Any], Any] | None = None

    @classmethod
    def of(cls, label: str, what: str | Callable[[Any], Any]) -> "Entrant":
        """A method is written as `ga`, or with parameters as `ga:population=50:cycle=20`."""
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
        if self.toolbox is None:
            return model
        return dataclasses.replace(
            model, methods={**model.methods, self.method: evolving(self.toolbox)}
        )

    @property
    def identity(self) -> list[Any]:
        """A toolbox is known by its label and its code, so that an edit to it runs it again."""
        if self.toolbox is None:
            return [self.method, self.parameters]
        try:
            return [self.label, inspect.getsource(self.toolbox), _constants(self.toolbox)]
        except (OSError, TypeError):
            return [self.label, hashlib.sha256(cloudpickle.dumps(self.toolbox)).hexdigest()]


def _constants(function: Callable[[Any], Any]) -> list[str]:
    """The data that a function takes from outside its own source."""
    seen = inspect.getclosurevars(function)
    defaults = {name: p.default for name, p in inspect.signature(function).parameters.items()}
    values = {**seen.globals, **seen.nonlocals, **defaults}
    data = (int, float, str, tuple, list, dict, np.ndarray)
    return sorted(
        fingerprint(name, value)
        for name, value in values.items()
        if isinstance(value, data) or dataclasses.is_dataclass(type(value))
    )


@dataclass(frozen=True)
class Job:
    name: str
    instance: Any
    fingerprint: str
    entrant: Entrant
    seed: int
    time_limit: float | None
    generations: int | None
    solver: str
    own_model: Model | None = None
    """The instance's model, if it is the user's, and so unknown to a worker."""

    @cached_property
    def key(self) -> str:
        limits = [self.time_limit and float(self.time_limit), self.generations, self.solver.lower()]
        identity = [self.fingerprint, self.entrant.identity, limits, self.seed]
        return hashlib.sha256(json.dumps(identity).encode()).hexdigest()[:32]

    @property
    def cores(self) -> int:
        workers = WORKERS.parse(self.entrant.parameters.get(WORKERS.name)) or 1
        return int(workers) + (self.entrant.method == "auto")

    def request(self) -> Request:
        entrant = self.entrant
        request = Request.of(
            entrant.model_for(self.own_model or model_named(self.instance.model)),
            entrant.method,
            self.time_limit,
            self.seed,
            self.generations,
            entrant.parameters,
            self.solver,
            True,
        )
        return dataclasses.replace(
            request, options=dataclasses.replace(request.options, cores=self.cores)
        )

    @property
    def terms(self) -> dict[str, Any]:
        limits = {"time_limit": self.time_limit, "generations": self.generations}
        return limits | {"solver": self.solver, "parameters": dict(self.entrant.parameters)}

    def packed(self) -> bytes:
        """Everything that a worker needs, so that it needs no shared disk."""
        own = OWN_MODELS.get(self.instance.model, self.own_model)
        return cloudpickle.dumps(dataclasses.replace(self, own_model=own))

    def failure(self, cause: str) -> Run:
        blank = dict.fromkeys(("objective", "bound", "gap", "seconds"))
        names = {"model": self.instance.model, "method": self.entrant.method, "seed": self.seed}
        ending = {"status": "unknown", "stopped_by": "error", "error": cause}
        return {
            "format": FORMAT,
            **names,
            **blank,
            **ending,
            "violations": [],
            "trace": [],
        } | self.terms


def carry_out(packed: bytes) -> Run:
    """In a worker. Each run gets an instance of its own, so none profits from another's caches."""
    job: Job = cloudpickle.loads(packed)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", EvoboundWarning)
            _warm_up(job)
            result = job.request().run(job.instance, None, None)
    except Exception as error:
        return job.failure(str(error) if isinstance(error, InputError) else repr(error))
    run = result.to_dict()
    del run["plan"]
    run |= job.terms
    return run | {"trace": list(map(list, result._trace)), "environment": environment()}


_warm: set[tuple[str, str]] = set()


def _warm_up(job: Job) -> None:
    """A process's first run of a method also pays for imports, which would bias its times."""
    kind = job.instance.model, job.entrant.method
    if kind not in _warm and job.entrant.method not in ("milp", "toolbox"):
        _warm.add(kind)
        spare: Job = cloudpickle.loads(job.packed())
        brief = dataclasses.replace(spare, time_limit=0.2, generations=1)
        brief.request().run(brief.instance, None, None)


@cache
def environment() -> dict[str, Any]:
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
    """A file for each run that has ended. A run that failed is not kept, and so is tried again."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder / "runs"
        make_folder(folder)
        make_folder(self._folder)

    def get(self, job: Job) -> Run | None:
        path = self._folder / f"{job.key}.json"
        if not path.exists():
            return None
        run: Run = read_json(path, exact=False)
        require_format(run.get("format") if isinstance(run, dict) else None, str(path))
        return run

    def put(self, job: Job, run: Run) -> None:
        if "error" not in run:
            write_json(self._folder / f"{job.key}.json", run)
