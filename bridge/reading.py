"""`read`: from whatever the user has to an instance of the right model. And the same for plans."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bridge.model import Model, all_models, model_named
from bridge.result import Result
from instances.errors import Fault, InputError, nearest
from instances.public import is_public_table, read_public
from instances.rules import Instance
from instances.sheets import (
    TEXT_TABLES,
    WORKBOOKS,
    Book,
    Sheet,
    book_of,
    open_book,
    require_format,
    sheet_of,
)
from instances.tables import read_settings, read_table, read_tables

Source = str | os.PathLike[str] | Mapping[str, Any] | Any


def read(
    source: Source,
    *,
    model: str | None = None,
    settings: Mapping[str, object] | None = None,
    capacity: object = None,
    index: int | None = None,
    format: str | None = None,
    decimal: str | None = None,
) -> Any:
    """An instance from a folder of CSV files, a workbook, a JSON file, a benchmark file, the name
    of a bundled example, or a dict of DataFrames.

    `settings` override the input's own. `capacity` makes a whole instance of a lone items table.
    `index` and `format` choose within a benchmark file. `decimal` is the decimal mark, `.` or `,`.
    """
    found, book = open_input(source, model, capacity, index, format)
    return build(found, book, settings or {}, decimal)


def open_input(
    source: Source, name: str | None, capacity: object, index: int | None, format: str | None
) -> tuple[Model, Book]:
    """The input's sheets, and the model that they are of."""
    models = [model_named(name)] if name else all_models()
    book = _open(source, models, index, format)
    if capacity is None:
        return models[0] if name else _model_of(book, models), book
    for model in models:
        if model.with_capacity:
            return model, model.with_capacity(book, capacity)
    raise InputError(f"--capacity does not apply to the model '{name}'")


def build(model: Model, book: Book, changes: Mapping[str, object], decimal: str | None) -> Instance:
    if decimal not in (None, ".", ","):
        raise InputError(f"the decimal mark is . or , and not '{decimal}'")
    settings = read_settings(book, model.settings, changes, decimal)
    tables = model.fit_tables(book, settings) if model.fit_tables else model.tables
    return model.build(read_tables(book, tables, decimal), settings)


def read_plan(instance: Instance, source: object) -> Any:
    """A plan from a file, a DataFrame, a list of rows or a result."""
    return instance.read_plan(read_table(plan_sheet(source), model_named(instance.model).plan))


def plan_sheet(source: object) -> Sheet:
    if isinstance(source, Result):
        source = source.to_dict()
    if isinstance(source, str | os.PathLike | Mapping):
        book = book_of(source) if isinstance(source, Mapping) else open_book(_existing(source))
        if "summary" in book:
            for row in book["summary"].rows:
                if row[0] == "format" and len(row) > 1:
                    require_format(row[1], book.source)
        if "plan" not in book and len(book) != 1:
            raise InputError(Fault("has no table 'plan'", book.source))
        return book["plan" if "plan" in book else next(iter(book))]
    return sheet_of(source, "the plan")


def _open(source: Source, models: list[Model], index: int | None, format: str | None) -> Book:
    formats = [known for model in models for known in model.formats]
    if isinstance(source, Mapping):
        book = book_of(source)
    elif not isinstance(source, str | os.PathLike):
        book = book_of({"items": source})
    elif example := _example(os.fspath(source), models):
        book = example
    else:
        path = _existing(source, [name for model in models for name in model.examples])
        suffix = path.suffix.lower()
        tabular = path.is_dir() or suffix in (*WORKBOOKS, *TEXT_TABLES, ".json")
        if format or not tabular or (suffix == ".csv" and is_public_table(path, formats)):
            return read_public(path, formats, format, index)
        book = open_book(path)
    if index or format:
        cause = "is not a benchmark file, so --index and --format do not apply"
        raise InputError(Fault(cause, source if isinstance(source, str) else book.source))
    return book


def _example(name: str, models: list[Model]) -> Book | None:
    """A file or folder of the same name comes first."""
    for model in models:
        if name in model.examples and not os.path.exists(name):
            return model.examples[name].book()
    return None


def _existing(source: str | os.PathLike[str], examples: list[str] | None = None) -> Path:
    name = os.fspath(source)
    if os.path.exists(name):
        return Path(name)
    cause = "no such file" if examples is None else "no such file, folder or example"
    folder = os.path.dirname(name)
    near = os.listdir(folder or ".") if os.access(f"{folder or '.'}/", os.R_OK) else []
    if guess := nearest(name, [*(examples or ()), *(os.path.join(folder, n) for n in near)], 0.8):
        cause += f"; did you mean '{guess}'?"
    raise InputError(Fault(cause, name))


def _model_of(book: Book, models: list[Model]) -> Model:
    """The model with the largest share of its required tables present."""

    def share(model: Model) -> float:
        required = [table.name for table in model.tables if not table.optional]
        return sum(name in book for name in required) / len(required)

    best = max(models, key=share)
    if share(best) == 0:
        needs = "; ".join(
            f"{model.name} needs {', '.join(t.name for t in model.tables if not t.optional)}"
            for model in models
        )
        hint = ". For a lone table of items, give --capacity" if len(book) == 1 else ""
        raise InputError(Fault(f"has the tables of no model ({needs}){hint}", book.source))
    rivals = [model.name for model in models if share(model) == share(best)]
    if len(rivals) > 1:
        cause = f"could be {' or '.join(rivals)}; choose one with --model"
        raise InputError(Fault(cause, book.source))
    return best
