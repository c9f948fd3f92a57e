"""Saving a run's state between two generations as a JSON file, and restoring it."""

import copy
import hashlib
import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ga.individual import Chromosome, Individual
from ga.judging import is_built_in
from ga.run import Run
from ga.schemes import replace_all
from instances.core.errors import Fault, InputError
from instances.formats.files import read_json
from instances.formats.sheets import FORMAT, require_format
from instances.formats.writing import lossless, write_json

_COUNTERS = ("generation", "improved_at", "evaluations")
_CHECKSUMMED = (*_COUNTERS, "built_in_scores", "memory", "best", "population", "logbook")


def snapshot(run: Run) -> tuple[Run, int]:
    """Return a copy of the run for `save`, and its logbook's current length. The copy shares the
    logbook and the individuals, which is safe because breeding never modifies a parent."""
    frozen = copy.copy(run)
    frozen.population, frozen.memory = copy.copy(run.population), copy.deepcopy(run.memory)
    return frozen, len(run.logbook)


def save(path: Path, state: tuple[Run, int], seed: int) -> None:
    run, logged = state
    content = {
        **{name: getattr(run, name) for name in _COUNTERS},
        "built_in_scores": _has_built_in_scores(run),
        "memory": run.memory,
        "best": None if run.best is None else _to_json(run.best),
        "population": [_to_json(individual) for individual in run.population],
        "logbook": list(run.logbook)[:logged],
    }
    head = {"format": FORMAT, "kind": "checkpoint", "toolbox": _signature(run), "seed": seed}
    write_json(path, head | {"checksum": _checksum(content)} | content)


def restore(path: Path, run: Run, seed: int) -> None:
    """Load a checkpoint into `run`. Its checksum detects any change to the file. An older file has
    no checksum, so its content is validated instead, before it can reach a kernel."""
    stored = _read(path)
    try:
        if stored["toolbox"] != _signature(run):
            cause = "was written for another instance, method or parameters"
            raise InputError(Fault(cause, str(path)))
        if stored["seed"] != seed:
            raise InputError(Fault(f"was written with seed {stored['seed']}", str(path)))
        if "checksum" in stored:
            _require(stored["checksum"] == _checksum(stored), "it has changed since it was written")
        _restore_individuals(stored, run)
        _restore_progress(stored, run)
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, ArithmeticError, AssertionError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else str(error)
        raise InputError(Fault(f"is damaged, or of another GA: {cause}", str(path))) from error


def _require(condition: object, otherwise: str) -> None:
    if not condition:
        raise ValueError(otherwise)


def _checksum(content: dict[str, object]) -> str:
    state = [content[name] for name in _CHECKSUMMED]
    return hashlib.sha256(json.dumps(state, default=lossless).encode()).hexdigest()


def _restore_individuals(stored: dict[str, Any], run: Run) -> None:
    _require(stored["population"], "its population is empty")
    best = [] if stored["best"] is None else [stored["best"]]
    blank, intact = next(run.draw(1)), "checksum" in stored
    everyone = [_from_json(run, blank, one) for one in (*best, *stored["population"])]
    _check_genes(run, blank, everyone, intact)
    for individual in everyone:
        if not (_has_built_in_scores(run) and stored.get("built_in_scores", True)):
            _score_again(run, individual)
        elif not intact:
            _require(_scores_are_true(run, individual), "genes and scores disagree")
        run.remember(individual)
    run.population = everyone[len(best) :]


def _check_genes(run: Run, blank: Chromosome, everyone: list[Chromosome], intact: bool) -> None:
    lengths, limits = set(map(len, everyone)), getattr(run.toolbox, "gene_range", None)
    if lengths != {len(blank)}:
        # A user's individuals may vary in length.
        varying = not limits and (
            not isinstance(blank, Individual)
            or (intact and len(lengths) > 1)
            or any(len(one) != len(blank) for one in run.draw(10))
        )
        _require(varying, f"an individual needs {len(blank)} genes")
    if limits and not intact:  # a user's operator may put genes out of range
        genes = np.array(everyone)
        _require(((limits[0] <= genes) & (genes <= limits[1])).all(), "a gene is out of range")


def _restore_progress(stored: dict[str, Any], run: Run) -> None:
    for name in _COUNTERS:
        _require(_is_count(stored[name]), f"its '{name}' is no count")
        setattr(run, name, stored[name])
    _require(run.improved_at <= run.generation, "its 'improved_at' is after its 'generation'")
    for record in stored["logbook"]:
        run.logbook.record(**record)
    memory, rates = dict(stored["memory"]), run.memory["rates"]
    _require(isinstance(memory["rates"], dict), "its 'rates' have no names")
    if "checksum" not in stored and is_built_in(getattr(run.toolbox, "breed", replace_all)):
        size = run.logbook[0]["nevals"] if run.logbook else None
        _require(len(run.population) == size, "its population and its logbook disagree")
        cycle = memory.get("cycle", (0, 0))
        sound = (
            memory["rates"].keys() == rates.keys()
            and all(0 <= memory["rates"][name] <= max(1, rates[name]) for name in rates)
            and len(cycle) == 2
            and all(map(_is_count, (memory.get("changed_at", 0), *cycle)))
            and (cycle[1] or "cycle" not in memory)
            and 0 <= memory.get("spread", 0) < math.inf
        )
        _require(sound, "its 'memory' is not that of this GA")
    run.memory = memory


def _is_count(value: object) -> bool:
    return type(value) is int and 0 <= value < 2**63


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


def _to_json(individual: Chromosome) -> dict[str, object]:
    return {
        "genes": np.asarray(individual).tolist(),
        "fitness": [float(value) for value in individual.fitness.values],
        "objective": None if individual.objective is None else float(individual.objective),
    }


def _from_json(run: Run, blank: Chromosome, stored: dict[str, Any]) -> Chromosome:
    individual, objective = run.toolbox.clone(blank), stored["objective"]
    _require(isinstance(stored["genes"], list), "an individual has no list of genes")
    individual[:] = stored["genes"]
    fitness, weights = tuple(map(float, stored["fitness"])), individual.fitness.weights
    _require(len(fitness) == len(weights), f"a fitness needs {len(weights)} numbers")
    individual.fitness.values = fitness
    individual.objective = None if objective is None else float(objective)
    return individual


def _has_built_in_scores(run: Run) -> bool:
    return all(is_built_in(getattr(run.toolbox, name, None)) for name in ("evaluate", "objective"))


def _score_again(run: Run, individual: Chromosome) -> None:
    """Evaluate a restored individual again, as the user's code may have changed. If `evaluate` is
    stochastic, keep the stored fitness, as an uninterrupted run would."""
    toolbox = run.toolbox
    once, twice = (tuple(toolbox.evaluate(toolbox.clone(individual))) for _ in range(2))
    if once == twice:
        individual.fitness.values = once
    individual.objective = run._objective(individual)


def _scores_are_true(run: Run, individual: Chromosome) -> bool:
    toolbox, trial = run.toolbox, run.toolbox.clone(individual)
    objective = toolbox.objective(trial)  # may clip genes, so they are compared below
    return (
        trial == individual
        and _close([objective], [individual.objective])
        and (objective is None or _close(toolbox.evaluate(trial), individual.fitness.values))
    )


def _close(ours: Sequence[float | None], stored: Sequence[float | None]) -> bool:
    return all(
        a is b if a is None or b is None else math.isclose(a, b, rel_tol=1e-9, abs_tol=1e-9)
        for a, b in zip(ours, stored)
    )
