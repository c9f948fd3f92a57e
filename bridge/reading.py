"""`read`: from whatever the user has to an instance of the right model. And the same for plans."""

import gc
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bridge.model import Model, all_models, model_named
from bridge.result import Result
from instances.errors import Fault, InputError, nearest
from instances.files import is_workbook
from instances.layout import Hints, find_table, laid_out, only_sheet_of
from instances.public import is_benchmark, read_public
from instances.rules import Instance
from instances.schema import Rows, Table
from instances.sheets import WORKBOOKS, Book, book_of, open_book, require_format
from instances.tables import SETTINGS, read_settings, read_table, read_tables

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
    date_order: str | None = None,
    columns: Mapping[str, str] | None = None,
) -> Any:
    """An instance from a folder of CSV files, a workbook, a JSON file, a benchmark file, the name
    of a bundled example, or a dict of DataFrames.

    `settings` override the input's own. `capacity` makes a whole instance of a lone items table.
    `index` and `format` choose within a benchmark file. `decimal` (`.` or `,`) and `date_order`
    (`dmy` or `mdy`) settle what a file leaves open, and `columns` maps its names to ours.
    """
    hints = Hints.of(decimal, date_order, columns)
    opened = Reading(hints, model, capacity, index, format).open(source)
    instance = opened.build(settings or {})
    require_used(opened.hints)
    return instance


@dataclass(frozen=True)
class Opened:
    """An input's sheets, and the model that they are of."""

    model: Model
    book: Book
    hints: Hints

    def fitted(self, settings: Mapping[str, Any]) -> Sequence[Table]:
        """The model's tables, with the columns that this input gives them."""
        fit = self.model.fit_tables
        return fit(self.book, settings) if fit else self.model.tables

    def tables(self, changes: Mapping[str, object]) -> tuple[dict[str, Rows], dict[str, Any]]:
        settings, faults = read_settings(self.book, self.model.settings, changes, self.hints)
        try:
            rows = read_tables(self.book, self.fitted(settings), self.hints)
        except InputError as error:
            faults = [*error.faults, *faults]
        if faults:
            raise InputError(*faults)
        return rows, settings

    def build(self, changes: Mapping[str, object]) -> Any:
        with collector_paused():
            return self.model.build(*self.tables(changes))


@contextmanager
def collector_paused() -> Iterator[None]:
    """For work that makes millions of objects and no cycles, where it would only cost time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


@dataclass(frozen=True)
class Reading:
    """How the user wants inputs read."""

    hints: Hints = field(default_factory=Hints)
    model: str | None = None
    capacity: object = None
    index: int | None = None
    format: str | None = None

    @collector_paused()
    def open(self, source: Source) -> Opened:
        hints, lone = self.hints, self.capacity is not None
        models = [model_named(self.model)] if self.model else all_models()
        book = _open(source, models, self.index, self.format, lone)
        if not lone:
            model = models[0] if self.model else _model_of(book, models)
            return Opened(model, laid_out(book, [*model.tables, SETTINGS], hints), hints)
        for model in models:
            if model.with_capacity:
                items = only_sheet_of(book, model.tables[0], hints)
                book = laid_out(items, [*model.tables, SETTINGS], hints)
                return Opened(model, model.with_capacity(book, self.capacity), hints)
        raise InputError(f"--capacity does not apply to the model '{self.model}'")


def require_used(hints: Hints) -> None:
    """A hint that renamed nothing is a slip, and might leave an optional column unread."""
    for theirs, ours in hints.columns:
        if (theirs, ours) not in hints.used:
            raise InputError(f"--column: no table has a column '{theirs}' and a use for '{ours}'")


@dataclass(frozen=True)
class PlanFile:
    """A plan's file or table, with the user's hints on reading it."""

    source: object
    hints: Hints


def read_plan(instance: Instance, source: object) -> Any:
    """A plan from a file, a DataFrame, a list of rows or a result."""
    return instance.read_plan(plan_rows(instance, source, model_named(instance.model).plan))


def plan_rows(instance: Instance, source: object, table: Table) -> Rows:
    source, hints = (
        (source.source, source.hints) if isinstance(source, PlanFile) else (source, Hints())
    )
    if isinstance(source, Result):
        source = source.to_dict()
    if isinstance(source, str | os.PathLike):
        book = open_book(_existing(source))
    else:
        book = book_of(source if isinstance(source, Mapping) else {"plan": source})
    for row in book["summary"].rows if "summary" in book else ():
        if row[0] == "format" and len(row) > 1:
            require_format(row[1], book.source)
    sheet = find_table(only_sheet_of(book, table, hints)[table.name], table, hints)
    if sheet.separator and not sheet.header:
        raise InputError(Fault("is empty, and a plan needs at least its header", sheet.source))
    require_used(hints)
    return read_table(sheet, table, hints, instance.plan_names())


def _open(
    source: Source, models: list[Model], index: int | None, format: str | None, lone: bool
) -> Book:
    if isinstance(source, Mapping):
        book = source if isinstance(source, Book) else book_of(source)
    elif not isinstance(source, str | os.PathLike):
        book = book_of({"items": source})
    elif example := _example(os.fspath(source), models):
        book = example
    else:
        path = _existing(source, [name for model in models for name in model.examples])
        suffix = path.suffix.lower()
        tabular = lone or suffix in (*WORKBOOKS, ".csv", ".tsv", ".json")
        if not path.is_dir() and (
            format or is_benchmark(path) or not (tabular or is_workbook(path))
        ):
            return read_public(path, [f for model in models for f in model.formats], format, index)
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
        hint = (
            ". For a lone table of items, give --capacity"
            if len(book) == 1
            else ". Name each file or sheet after its table"
        )
        raise InputError(Fault(f"has the tables of no model ({needs}){hint}", book.source))
    rivals = [model.name for model in models if share(model) == share(best)]
    if len(rivals) > 1:
        cause = f"could be {' or '.join(rivals)}; choose one with --model"
        raise InputError(Fault(cause, book.source))
    return best
