"""Bundled examples, generated instances, workbook templates, and the export of a MILP."""

import os
from collections.abc import Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any

from bridge.input.weeks import one_week
from bridge.models.registry import all_models, model_for, model_named
from instances.core.errors import Fault, InputError, warn
from instances.core.fields import REQUIRED, Field
from instances.core.numbers import written
from instances.core.rules import Instance
from instances.formats.sheets import FORMAT
from instances.formats.writing import Page, write_csv, write_instance, write_workbook
from milp.modelling.formulation import export as write_formulation
from milp.modelling.limits import key_of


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
    """Generate an instance's tables, in a form that `read` accepts.

    `options` are those on the model's page of the manual, such as `{"items": 50}`. The tables are
    also written to `out`, if that is given: a folder, an .xlsx file or a .json file.
    """
    generator = model_named(model).generator
    if generator is None:
        raise InputError(f"the model '{model}' has no generator")
    tables = generator.tables(seed, options or {})
    if out is not None:
        write_instance(Path(out), tables)
    return tables


def export(
    instance: Instance, path: str | os.PathLike[str], *, key: str | os.PathLike[str] | None = None
) -> None:
    """Write the instance's MILP as an .lp or .mps file. `key` is a CSV file for the way back: the
    units in a row of the plan are the sum of `factor` times `milp_variable` over its lines."""
    model = model_for(instance := one_week(instance))
    formulation = model.formulate(instance)
    if key is not None and (formulation.rows is None or Path(key).suffix.lower() != ".csv"):
        cause = "must end in .csv" if formulation.rows else "needs a formulation that has `rows`"
        raise InputError(Fault(cause, str(key)))
    write_formulation(formulation, Path(path))
    if key is not None:
        write_csv(Path(key), Page.of(key_of(formulation)))
    if note := model.export_note(instance):
        warn(note)


def template(model: str, path: str | os.PathLike[str]) -> None:
    """Write a workbook for the user to fill in. Each column has an explanatory note, and the
    example rows form a solvable instance."""
    found, file = model_named(model), Path(path)
    if found.template is None:
        raise InputError(f"the model '{model}' has no template")
    if file.suffix.lower() != ".xlsx" or file.exists():
        cause = "already exists; choose another name" if file.exists() else "must end in .xlsx"
        raise InputError(Fault(cause, str(file)))
    example, pages = found.template(), {}
    if found.ledger and found.ledger.example:
        example = {**example, "limits": [found.ledger.example]}
    for table in (table for table in found.all_tables if table.name in example):
        fields, rows = {field.name: field for field in table.columns}, example[table.name]
        columns = list(dict.fromkeys([*fields, *Page.of(rows).columns]))
        notes = {
            name: note_for(fields[name]) if name in fields else found.other_columns
            for name in columns
        }
        texts = [name for name, field in fields.items() if field.kind == "text"]
        pages[table.name] = Page(columns, rows, notes, texts)
    settings = [
        {
            "key": field.name,
            "value": example["settings"].get(field.name, field.default),
            "note": note_for(field),
        }
        for field in found.settings
    ]
    settings.append({"key": "format", "value": FORMAT, "note": "The version of this layout."})
    notes = {"key": "A setting's name.", "value": "Its value.", "note": "What it means. Not read."}
    write_workbook(file, pages | {"settings": Page(list(notes), settings, notes)})


def note_for(field: Field) -> str:
    words = ["yes", "no"] if field.kind == "yes/no" else list(field.words)
    choices = f" {'Or' if field.numeric else 'One of'}: {', '.join(words)}." if words else ""
    default = field.default
    if isinstance(default, bool):
        default = "yes" if default else "no"
    default = written(default) if isinstance(default, Fraction) else default
    if default is REQUIRED:
        need = "Required."
    else:
        need = "Optional." if default is None else f"If empty: {default}."
    return f"{field.note[:1].upper()}{field.note[1:]}.{choices} {need}".removeprefix(". ")
