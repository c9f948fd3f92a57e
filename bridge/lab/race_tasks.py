"""The Race tab's tasks. Each runs in its own process."""

import math
import warnings
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import bridge
from bridge import Progress
from bridge.lab import formulas, offspring
from bridge.lab.recipes import base_name
from bridge.lab.tasks import OnProgress, Tables, stoppable

MOST_GENERATIONS = 1_500
"""A run's history is thinned to about so many generations, besides those with a better plan."""


class OwnFiles(NamedTuple):
    """The input of a user's model, which may be in a format of its own."""

    model: str
    files: tuple[tuple[str, bytes], ...]


class Edited(NamedTuple):
    """The tables in Plan. The model is named, as the user may have overruled the guess."""

    model: str | None
    tables: Tables


Source = str | Edited | OwnFiles
"""The name of an example, the tables in Plan, or the files for a user's model."""


class Survey(NamedTuple):
    model: str
    maximise: bool
    has_paper: bool
    """Whether `ga-paper` takes the instance."""
    has_sales: bool


class Raced(NamedTuple):
    states: list[Progress]
    """The run's history. The last is its result."""
    notes: list[str]
    stopped: bool = False
    refusal: str | None = None


class Formulated(NamedTuple):
    formulas: formulas.Formulas
    notes: list[str]


class Bred(NamedTuple):
    model: str
    child: offspring.Offspring
    pictures: list[offspring.Picture]
    notes: list[str]


def _read(source: Source) -> bridge.Instance:
    if isinstance(source, str):
        return bridge.read(source)
    if isinstance(source, Edited):
        return bridge.read(source.tables, model=source.model)
    folder = Path("uploaded")
    folder.mkdir(exist_ok=True)
    for name, content in source.files:
        if (path := folder / base_name(name)).suffix.lower() == ".toml":
            raise bridge.InputError(f"{path.name}: a recipe is read in the Plan tab")
        path.write_bytes(content)
    return bridge.read(path if len(source.files) == 1 else folder, model=source.model)


def _tables(source: Source) -> Tables:
    if isinstance(source, Edited):
        return bridge.tables(source.tables, model=source.model)
    return bridge.tables(source) if isinstance(source, str) else {}


def survey(_: OnProgress, source: Source) -> Survey:
    instance, tables = _read(source), _tables(source)
    methods = bridge.inspect(tables, model=instance.model).methods if tables else ()
    return Survey(instance.model, instance.maximise, "ga-paper" in methods, "sales" in tables)


def race(on_progress: OnProgress, source: Source, options: Mapping[str, Any]) -> Raced:
    instance = _read(source)
    try:
        result = bridge.solve(instance, **options, progress=on_progress)
    except bridge.Interrupted as stopped:
        result = stopped.result
    except bridge.InputError as error:
        if options["method"] != "milp":
            raise
        return Raced(_own_bound(instance, options["time_limit"]), [], refusal=_reason(error))
    valid = result.status in ("optimal", "feasible")
    last = Progress(1.0, result.seconds, result.objective if valid else None, result.bound)
    notes = [result.finding] if result.status == "infeasible" else []
    notes += [] if valid else result.notes
    return Raced([*_generations(result), last], notes, result.stopped_by == "interrupt")


def _own_bound(instance: bridge.Instance, seconds: float) -> list[Progress]:
    """The bound that the model computes beside a heuristic's plan, as a run without a plan."""
    with suppress(bridge.InputError):
        result = bridge.solve(instance, "greedy", time_limit=seconds)
        return [Progress(1.0, 0.0, None, result.bound)]
    return []


def _reason(refusal: bridge.InputError) -> str:
    """A refusal without its advice to use another method."""
    return str(refusal).partition("; use ")[0]


def _generations(result: bridge.Result) -> list[Progress]:
    """A GA's generations. Reports of progress skip most of them in a run that is soon over."""
    if "generation" not in (history := result.history):
        return []
    history = history.dropna(subset="generation").reset_index(drop=True)
    kept = history.index % (len(history) // MOST_GENERATIONS + 1) == 0
    kept |= history["best"].diff().ne(0) & history["best"].notna()
    states = []
    for row in history[kept | (history.index == len(history) - 1)].to_dict("records"):
        best, mean, diversity = (
            None if math.isnan(value := row.get(name, math.nan)) else value
            for name in ("best", "mean", "diversity")
        )
        states.append(
            Progress(1.0, row["seconds"], best, None, "", row["generation"], mean, diversity)
        )
    return states


def formulate(on_progress: OnProgress, source: Source) -> Formulated:
    return stoppable(on_progress, "building the MILP", lambda _: _formulated(source))


def _formulated(source: Source) -> Formulated:
    instance, file = _read(source), Path("milp.lp")
    try:
        notes = _export(instance, file)
    except bridge.InputError as refusal:
        try:
            notes = _export(bridge.read(_with_fewer_units(source), model=instance.model), file)
        except bridge.InputError:
            raise bridge.InputError(_reason(refusal)) from None
        notes.insert(
            0,
            f"This MILP is not built: {_reason(refusal)}. Here it is for the same tables, with at "
            "most two of each item and of each truck.",
        )
    notations = [source] if isinstance(source, str) else []
    text = file.read_text(encoding="utf-8", errors="replace")
    return Formulated(formulas.formulas_of(text, *notations, instance.model), notes)


def _export(instance: bridge.Instance, file: Path) -> list[str]:
    """Write the MILP, and return any notes on how it differs from the model's rules."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        bridge.export(instance, file)
    notes = [str(each.message) for each in caught if each.category is bridge.EvoboundWarning]
    return [note.replace(", so check its plans", "").rstrip(".") + "." for note in notes]


def _with_fewer_units(source: Source) -> Tables:
    """The same kinds of item and truck, and so the same rules, in numbers that a MILP takes."""
    tables = _tables(source)
    for name, column in (("items", "quantity"), ("trucks", "count")):
        if name in tables and column in (table := tables[name]):
            table.loc[~table[column].isin(["0", "1"]), column] = "2" if len(table) <= 15 else "1"
    return tables


def breed(on_progress: OnProgress, source: Source, seed: int) -> Bred:
    return stoppable(on_progress, "breeding", lambda _: _bred(source, seed))


def _bred(source: Source, seed: int) -> Bred:
    instance, notes = _read(source), []
    child = offspring.Offspring.of(bridge.breeding(instance, seed=seed))
    if not child.mixes:
        with suppress(bridge.InputError):  # a user's model has no generator
            source = Edited(instance.model, bridge.generate(instance.model))
            child = offspring.Offspring.of(bridge.breeding(_read(source), seed=seed))
            notes.append(
                "This instance leaves crossover nothing to mix, so here is a generated one."
            )
    if "limits" in (tables := _tables(source)):
        notes.append("This is the model's own GA, which leaves out the table of limits.")
    if child.kind != "box":
        return Bred(instance.model, child, [], notes)
    edges = tables["trucks"].set_index("truck")[["length", "width", "height"]].astype(float)
    holds = {str(truck): own.tolist() for truck, own in edges.iterrows()}
    return Bred(instance.model, child, offspring.pictures(child.steps, holds), notes)
