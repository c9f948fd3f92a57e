"""Instances to start from, and formulations to take away."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import instances
from bridge.model import Example, all_models, model_named
from instances.errors import InputError, unknown, warn
from instances.fields import parse_options
from instances.replenish.season import Season
from instances.rules import Instance
from instances.sheets import book_of, open_book
from instances.tables import read_settings, read_tables
from instances.writing import write_instance
from milp.formulation import export as write_formulation


def examples() -> list[dict[str, str]]:
    """The `name`, `model` and `about` of each bundled example. `read` takes the name."""
    return [
        {"name": name, "model": model.name, "about": example.about}
        for model in all_models()
        for name, example in model.examples.items()
    ]


def generate(
    model: str,
    *,
    seed: int = 0,
    options: Mapping[str, object] | None = None,
    out: str | os.PathLike[str] | None = None,
) -> dict[str, Any]:
    """The tables of a generated instance, which `read` takes. `out` also writes them."""
    generator = model_named(model).generator
    if generator is None:
        raise InputError(f"the model '{model}' has no generator")
    tables = generator.make(seed, parse_options(generator.options, options or {}, "option"))
    how = "".join(f" --set {key}={value}" for key, value in (options or {}).items())
    about = f"generated data, from: evobound generate {model} --seed {seed}{how}"
    tables["settings"] = {**tables.get("settings", {}), "about": about}
    if out is not None:
        write_instance(Path(out), tables)
    return tables


def export(instance: Instance, path: str | os.PathLike[str]) -> None:
    """Write the instance's MILP as an .lp or .mps file."""
    if isinstance(instance, Season):
        raise InputError("a season has a MILP for each week, which depends on the weeks before")
    model = model_named(instance.model)
    write_formulation(model.formulate(instance), Path(path))
    if note := model.export_note(instance):
        warn(note)


def copy_example(name: str, path: Path) -> None:
    """Write a bundled example's tables, for the user to change."""
    known = {name: model for model in all_models() for name in model.examples}
    if name not in known:
        raise InputError(unknown("example", name, known))
    model, example = known[name], known[name].examples[name]
    book = example.book()
    settings = read_settings(book, model.settings, {})
    fitted = model.fit_tables(book, settings) if model.fit_tables else model.tables
    tables: dict[str, Any] = {
        table: [{c: row[c] for c in book[table].header} for row in rows]
        for table, rows in read_tables(book, fitted).items()
        if table in book
    }
    write_instance(path, tables | {"settings": {row[0]: row[1] for row in book["settings"].rows}})


def bundled(name: str, about: str) -> Example:
    """An example that is a folder of CSV files in the package."""
    return Example(about, lambda: open_book(Path(instances.__file__).with_name("examples") / name))


def generated(model: str, about: str, /, **options: object) -> Example:
    """An example that the model's generator makes."""
    return Example(f"generated: {about}", lambda: book_of(generate(model, options=options)))
