"""Saving a run's state between two generations as a JSON file, and restoring it."""

import copy
from pathlib import Path
from typing import Any

import numpy as np

from ga.run import Run
from instances.errors import Fault, InputError
from instances.files import read_json
from instances.sheets import FORMAT, require_format
from instances.writing import write_json

_COUNTERS = ("generation", "improved_at", "evaluations")


def snapshot(run: Run) -> tuple[Run, int]:
    """A copy of the run for `save`, and the current length of its logbook, which the copy shares.

    The individuals are shared too. That is safe because breeding never modifies a parent.
    """
    frozen = copy.copy(run)
    frozen.population, frozen.memory = copy.copy(run.population), copy.deepcopy(run.memory)
    return frozen, len(run.logbook)


def save(path: Path, state: tuple[Run, int], seed: int) -> None:
    run, logged = state
    write_json(
        path,
        {
            "format": FORMAT,
            "kind": "checkpoint",
            "toolbox": _signature(run),
            "seed": seed,
            **{name: getattr(run, name) for name in _COUNTERS},
            "memory": run.memory,
            "best": None if run.best is None else _to_json(run.best),
            "population": [_to_json(individual) for individual in run.population],
            "logbook": list(run.logbook)[:logged],
        },
    )


def restore(path: Path, run: Run, seed: int) -> None:
    stored = _read(path)
    try:
        if stored["toolbox"] != _signature(run):
            cause = "was written for another instance, method or parameters"
            raise InputError(Fault(cause, str(path)))
        if stored["seed"] != seed:
            raise InputError(Fault(f"was written with seed {stored['seed']}", str(path)))
        blank = run.toolbox.individual()
        run.population = [_from_json(run, blank, one) for one in stored["population"]]
        run.remember(
            _from_json(run, blank, stored["best"]) if stored["best"] else run.population[0]
        )
        for name in _COUNTERS:
            setattr(run, name, int(stored[name]))
        run.memory = dict(stored["memory"])
        for record in stored["logbook"]:
            run.logbook.record(**record)
    except (LookupError, TypeError, OverflowError, AssertionError) as error:
        raise InputError(Fault(f"is damaged ({error!r})", str(path))) from None


def require_replaceable(path: Path) -> None:
    """Raise if `path` exists and is not a checkpoint, so that no other file is overwritten."""
    if path.exists():
        _read(path)


def _read(path: Path) -> dict[str, Any]:
    stored = read_json(path, exact=False)
    if not isinstance(stored, dict) or stored.get("kind") != "checkpoint":
        raise InputError(Fault("is not a checkpoint", str(path)))
    require_format(stored.get("format"), str(path))
    return stored


def _signature(run: Run) -> str | None:
    signature = getattr(run.toolbox, "signature", None)
    return signature() if signature else None


def _to_json(individual: Any) -> dict[str, Any]:
    return {
        "genes": np.asarray(individual).tolist(),
        "fitness": [float(value) for value in individual.fitness.values],
        "objective": None if individual.objective is None else float(individual.objective),
    }


def _from_json(run: Run, blank: Any, stored: dict[str, Any]) -> Any:
    individual = run.toolbox.clone(blank)
    individual[:] = stored["genes"]
    individual.fitness.values = tuple(stored["fitness"])
    individual.objective = stored["objective"]
    return individual
