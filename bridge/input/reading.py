"""`read`: opens any supported input, works out its model, and builds the instance."""

import dataclasses
import datetime
import os
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from bridge.models.model import Model
from bridge.models.registry import all_models, model_named
from instances.core.errors import INSPECT, Fault, InputError, nearest, recording_warnings, unknown
from instances.core.rules import Instance
from instances.core.schema import Rows, Table
from instances.formats import files
from instances.formats.account import Entry, attach, raise_doubts
from instances.formats.parquet import PARQUET
from instances.formats.public import is_benchmark, read_public
from instances.formats.sheets import (
    WORKBOOKS,
    Book,
    LazyTables,
    Sheet,
    book_of,
    open_book,
    sheet_of,
)
from instances.limits.binding import Binding
from instances.limits.table import LIMITS
from instances.reading.doubts.unread import is_plan_header, unread_entries
from instances.reading.extracts import Extract, Extracts
from instances.reading.hints import Hints
from instances.reading.layout import find_table, laid_out, only_sheet_of
from instances.reading.naming import matches
from instances.reading.recipes.following import follow
from instances.reading.recipes.format import Place, Recipe, is_recipe
from instances.reading.settings import SETTINGS, read_settings
from instances.reading.tables import entry_for, read_tables
from instances.replenish.season import Season
from instances.runtime.collector import collector_paused
from milp.modelling.formulation import LpProblem

if TYPE_CHECKING:
    import pandas as pd

_Items: TypeAlias = "pd.DataFrame | Sequence[Mapping[str, object]]"
Source: TypeAlias = "str | os.PathLike[str] | Mapping[str, object] | _Items | LpProblem"
"""An input: a path, an example's name, tables by name, a table of items, or a PuLP problem."""
_PROGRAMS = (".mps", ".lp", ".gz")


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
    encoding: str | None = None,
    strict: bool = False,
    limits: "str | os.PathLike[str] | _Items | None" = None,
) -> Instance:
    """Make an instance from an input.

    Tables of `replenish` that include sales give a `Season`. `solve` plans the week after them.

    :param source: A folder or a zip of CSV files, a workbook, a JSON file, a recipe, a benchmark
        file, the name of a bundled example, or a dict of DataFrames. A `pulp.LpProblem`, or an
        .mps, .lp or .mps.gz file, gives an instance of the model `program`.
    :param model: The model's name. By default it follows from the tables.
    :param settings: Settings that override the input's own.
    :param capacity: Makes a lone table of items a one-truck instance.
    :param index: Picks an instance in a benchmark file, counting from 0.
    :param format: Names a benchmark file's format.
    :param decimal: `.` or `,`, for files in which the decimal mark is ambiguous.
    :param date_order: `dmy` or `mdy`, likewise.
    :param columns: Maps the file's column names to evobound's.
    :param encoding: The encoding of text files. By default it is detected.
    :param strict: Makes an unused column that could change the plan an error, not a warning.
    :param limits: A table of your own rules, which is added to any that the input has.
    :raises InputError: If the input cannot be used, with the file, row and cause of each fault.
    """
    hints = Hints.of(decimal, date_order, columns, encoding, strict)
    return (
        Reading(hints, model, capacity, index, format, limits).open(source).instance(settings or {})
    )


class Parsed(NamedTuple):
    schemas: Sequence[Table]
    rows: dict[str, Rows]
    settings: dict[str, object]
    account: list[Entry]
    limits: Binding | None


@dataclass(frozen=True)
class Opened:
    """An input whose model is known and whose tables are located, but not yet parsed."""

    model: Model
    book: Extracts
    hints: Hints
    warnings: Sequence[str] = ()
    whole: Instance | None = None
    """The instance, if the input held no tables. `book` then has tables that are made from it."""
    example: str | None = None
    """The name of the bundled example that the input is."""
    ignored: Sequence[str] | None = None
    """The files and sheets that the recipe says may go unread. None if the input is no recipe."""
    on_trial: bool = False
    """Whether the input is read only to test a piece of advice, so that nothing is judged."""

    def _reads_with(self, changes: Mapping[str, object], tables: Mapping[str, Extract]) -> bool:
        with suppress(InputError):
            dataclasses.replace(self, book=self.book.plus(tables), on_trial=True).build(changes)
            return True
        return False

    def fitted(self, settings: Mapping[str, object]) -> tuple[Sequence[Table], Binding | None]:
        """The model's table schemas, plus the columns that this input adds, such as `weight` and
        those that its limits name. Also returns the limits, if it has any."""
        model, fit = self.model, self.model.fit_tables
        tables = fit(self.book, settings) if fit else model.tables
        if "limits" not in self.book or any(table.name == "limits" for table in tables):
            return tables, None
        if model.ledger is None:
            raise InputError(
                Fault(f"the model {model.name} takes no limits", self.book["limits"].source)
            )
        binding = Binding(model.ledger, self.book, tables, settings, self.hints)
        return binding.tables, binding

    def parsed(self, changes: Mapping[str, object]) -> Parsed:
        """Parse the input, with `changes` applied to its settings."""
        settings, faults = read_settings(self.book, self.model.settings, changes, self.hints)
        today = settings.get("today")
        hints = dataclasses.replace(
            self.hints, today=today if isinstance(today, datetime.date) else None
        )
        try:
            schemas, binding = self.fitted(settings)
            trial = None if self.on_trial else partial(self._reads_with, changes)
            rows, account = read_tables(self.book, schemas, hints, trial)
        except InputError as error:
            faults = [*error.faults, *faults]
        if faults:
            raise InputError(*faults)
        if "settings" in self.book and self.book["settings"].from_file:
            account.append(entry_for(self.book["settings"], SETTINGS))
        if not self.on_trial and self.whole is None:
            account += unread_entries(self.book, schemas, self.model.plan, self.ignored)
        if self.example:
            account = [dataclasses.replace(entry, example=self.example) for entry in account]
        return Parsed(schemas, rows, settings, account, binding)

    def build(
        self, changes: Mapping[str, object], edit: Callable[[Parsed], Parsed] | None = None
    ) -> Instance:
        """Build the instance, from the parsed tables as `edit` leaves them. Attach the warnings and
        a record of what was read, for reports."""
        if self.whole is not None and not (changes or edit) and "limits" not in self.book:
            return self.whole
        with collector_paused(), recording_warnings() as said:
            parsed = self.parsed(changes)
            _, rows, settings, account, binding = edit(parsed) if edit else parsed
            account = _with_alarms(account, self.model.alarms(rows, settings))
            account = _with_alarms(account, _plans_in(account))
            raise_doubts(account, self.hints.strict)
            instance = self.model.build(binding.for_the_model(rows) if binding else rows, settings)
            if binding and isinstance(instance, Season):
                instance = dataclasses.replace(
                    instance, limits=binding.limits(rows, instance.opening)
                )
            elif binding and self.model.ledger and (limits := binding.limits(rows, instance)):
                instance = self.model.ledger.limited(instance, limits)
        attach(instance, account, [*self.warnings, *said])
        return instance

    def instance(self, changes: Mapping[str, object]) -> Instance:
        """Build the instance, then reject any `--column` option that matched no column."""
        instance = self.build(changes)
        self.hints.require_used()
        return instance


@dataclass(frozen=True)
class Reading:
    """The user's options for how to read an input."""

    hints: Hints = field(default_factory=Hints)
    model: str | None = None
    capacity: object = None
    index: int | None = None
    format: str | None = None
    limits: object = None

    @collector_paused()
    def open(self, source: Source) -> Opened:
        with recording_warnings() as said:
            opened = self._open(source)
            book = opened.book if self.limits is None else self._with_limits(opened.book)
        return dataclasses.replace(opened, book=book, warnings=said)

    def _with_limits(self, book: Extracts) -> Extracts:
        """Add the table of the option `limits` below the input's own."""
        given, hints = self.limits, self.hints
        if not isinstance(given, str | os.PathLike):
            sheets = book_of({"limits": given})
        else:
            sheets = open_book(existing(given), hints.encoding)
        added = find_table(only_sheet_of(sheets, LIMITS, hints)["limits"], LIMITS, hints)
        if "limits" in book:
            own = book["limits"]
            added = dataclasses.replace(own, section="limits", below=[*own.below, added])
        return book.plus({"limits": added})

    def _open(self, source: Source) -> Opened:
        if is_recipe(source) and not (self.index or self.format):
            return self.follow(Recipe.load(existing(str(source))))
        if opened := self._by_reader(source):
            return opened
        models = self.models()
        for model in all_models():
            if (whole := model.read_whole(source)) is not None:
                return self._from_whole(model, whole, models)
        book: LazyTables[Sheet] = self._book(source, models)
        if self.capacity is not None:
            models = [model for model in models if model.tables[0].name in book] or models[:1]
            book = only_sheet_of(book, models[0].tables[0], self.hints)
        model = _model_of(book, book.source, models)
        opened = self._as_model(model, models, lambda tables: laid_out(book, tables, self.hints))
        return dataclasses.replace(opened, example=_example_name(source))

    def _by_reader(self, source: Source) -> Opened | None:
        """Open a file with a registered model's reader. Unless that model is named and has no
        tables, this is only for a file that holds no table, example or program."""
        named = [model_named(self.model)] if self.model else all_models()
        readers = [model for model in named if model.reader]
        if not (readers and isinstance(source, str | os.PathLike)) or self.format or self.index:
            return None
        if not self.model or readers[0].tables:
            path = Path(source)
            if not path.is_file() or _is_tabular(path) or path.suffix.lower() in _PROGRAMS:
                return None
        if len(readers) > 1:
            cause = f"could be {' or '.join(each.name for each in readers)}; choose with --model"
            raise InputError(Fault(cause, os.fspath(source)))
        path, (model,) = existing(source), readers
        reader = model.reader
        assert reader
        model = dataclasses.replace(model, tables=(), build=lambda _, chosen: reader(path, chosen))
        return Opened(model, laid_out(Book(str(path), {}), [], self.hints), self.hints)

    def _from_whole(self, model: Model, whole: Instance, models: list[Model]) -> Opened:
        if model not in models or self.index or self.format:
            cause = "--model, --capacity, --index and --format do not apply to it"
            raise InputError(f"the input is an instance of {model.name}, so {cause}")

        def sheet(name: str, rows: Callable[[], object]) -> Sheet:
            return sheet_of(rows(), f"table '{name}'")

        sheets = {name: partial(sheet, name, rows) for name, rows in model.tables_of(whole).items()}
        book = laid_out(Book("the tables", sheets), [*model.tables, SETTINGS], self.hints)
        return Opened(model, book, self.hints, whole=whole)

    @collector_paused()
    def follow(self, recipe: Recipe) -> Opened:
        stated, models = recipe.options.get("model"), self.models()
        if stated and stated not in (names := [model.name for model in models]):
            clash = f"is '{stated}', but --model is '{self.model}'"
            cause = clash if self.model else unknown("model", stated, names)
            raise (Place(recipe) / "model").error(cause)
        models = [model_named(stated)] if stated else models

        def keys_of(*chosen: Model) -> list[str]:
            return [
                *(table.name for each in chosen for table in each.all_tables),
                "settings",
                "plan",
            ]

        recipe.require_tables_among(keys_of(*models))
        model = _model_of(recipe.tables, str(recipe.path), models)
        recipe.require_tables_among(keys_of(model))
        opened = self._as_model(model, models, lambda tables: follow(recipe, tables, self.hints))
        return dataclasses.replace(opened, ignored=recipe.options.get("ignore", ()))

    def models(self) -> list[Model]:
        """The models that the input could be for, given the options `model` and `capacity`."""
        models = [model_named(self.model)] if self.model else all_models()
        if not (models := [model for model in models if model.tables]):
            raise InputError(f"the model '{self.model}' has no tables, only its own kind of file")
        if self.capacity is not None and not (models := [m for m in models if m.with_capacity]):
            raise InputError(f"--capacity does not apply to the model '{self.model}'")
        sizes = self.capacity if isinstance(self.capacity, Mapping) else [self.capacity]
        named = set(re.findall(r"[a-z]+", " ".join(map(str, sizes)).casefold()))
        told = [m for m in models if m.telling_columns and named >= set(m.telling_columns)]
        return told or models

    def _as_model(
        self, model: Model, models: list[Model], locate: Callable[[list[Table]], Extracts]
    ) -> Opened:
        """Open the input as `model`, unless its columns identify another of `models`."""
        opened = self._opened(model, locate([*model.all_tables, SETTINGS]))
        for other in models:
            if other is not model and _has_telling_columns(opened.book, other):
                return self._opened(other, locate([*other.all_tables, SETTINGS]))
        return opened

    def _opened(self, model: Model, book: Extracts) -> Opened:
        if model.with_capacity and self.capacity is not None:
            book = model.with_capacity(book, self.capacity)
        return Opened(model, model.rename(book), self.hints)

    def _book(self, source: Source, models: list[Model]) -> Book:
        index, format = self.index, self.format
        if isinstance(source, Mapping):
            book = source if isinstance(source, Book) else book_of(source)
        elif not isinstance(source, str | os.PathLike):
            book = book_of({"items": source})
        elif name := _example_name(source):
            owners = [m for m in (models if self.model else all_models()) if name in m.examples]
            if not owners:
                raise InputError(Fault(f"is not an example of the model '{self.model}'", name))
            book = owners[0].examples[name].book()
        else:
            path = existing(source, [name for model in models for name in model.examples])
            folder = files.is_folder(path)
            tabular = self.capacity is not None or folder or _is_tabular(path)
            if not folder and (format or is_benchmark(path) or not tabular):
                formats = [each for model in models for each in model.formats]
                return read_public(path, formats, format, index)
            book = open_book(path, self.hints.encoding)
        if index or format:
            cause = "is not a benchmark file, so --index and --format do not apply"
            raise InputError(Fault(cause, source if isinstance(source, str) else book.source))
        return book


def _is_tabular(path: Path) -> bool:
    endings = (*WORKBOOKS, PARQUET, ".csv", ".tsv", ".json", ".zip")
    return path.suffix.lower() in endings or files.is_workbook(path)


def _example_name(source: object) -> str | None:
    """`source`, if it names a bundled example, and no file or folder. A `Path` never names an
    example, since `Path("./orders")` cannot be told from `Path("orders")`."""
    if not isinstance(source, str) or os.path.exists(source):
        return None
    return source if any(source in model.examples for model in all_models()) else None


def _with_alarms(account: list[Entry], alarms: Mapping[str, str]) -> list[Entry]:
    return [
        dataclasses.replace(entry, alarms=[*entry.alarms, alarms[entry.table]])
        if entry.table in alarms
        else entry
        for entry in account
    ]


def _plans_in(account: Sequence[Entry]) -> dict[str, str]:
    """An alarm for each table that has a plan's columns and no others, and leaves some unread."""
    return {
        entry.table: f"{entry.source} looks like a plan, but was read as '{entry.table}'."
        for entry in account
        if entry.used and entry.unused
        if any(is_plan_header([*entry.used.values(), *entry.unused], m.plan) for m in all_models())
    }


def existing(source: str | os.PathLike[str], examples: list[str] | None = None) -> Path:
    """The path, if it exists. Otherwise raises InputError, and suggests a similar name."""
    name = os.fspath(source)
    if os.path.exists(name) or (name and files.exists(Path(name))):
        return Path(name)
    cause = "no such file" if examples is None else "no such file, folder or example"
    folder = os.path.dirname(name)
    if examples is not None and (folder or not isinstance(source, str)):
        cause, examples = "no such file or folder", None
    near = os.listdir(folder or ".") if os.access(f"{folder or '.'}/", os.R_OK) else []
    if guess := nearest(name, [*(examples or ()), *(os.path.join(folder, n) for n in near)], 0.8):
        cause += f"; did you mean '{guess}'?"
    raise InputError(Fault(cause, name))


def _has_telling_columns(book: Extracts, model: Model) -> bool:
    with suppress(InputError):  # the error is reported later, when the tables are parsed
        return bool(model.telling_columns) and all(
            table.name in book and any(matches(name, ours) for name in book[table.name].header)
            for table in model.tables
            if not table.optional
            for ours in model.telling_columns
        )
    return False


def _model_of(names: Collection[str], source: str, models: list[Model]) -> Model:
    """Choose the model for which `names` includes the largest share of its required tables."""
    models = [model for model in models if not model.telling_columns] or models
    if len(models) == 1:
        return models[0]

    def share(model: Model) -> float:
        required = [table.name for table in model.tables if not table.optional]
        return sum(name in names for name in required) / len(required)

    best = max(models, key=share)
    if share(best) == 0:
        needs = "; ".join(
            f"{model.name} needs {', '.join(t.name for t in model.tables if not t.optional)}"
            for model in models
        )
        hint = (
            ". For a lone table of items, give --capacity"
            if len(names) == 1
            else ". Name each file or sheet after its table"
        )
        raise InputError(Fault(f"has the tables of no model ({needs}){hint}. {INSPECT}", source))
    equally_good = [model.name for model in models if share(model) == share(best)]
    if len(equally_good) > 1:
        cause = f"could be {' or '.join(equally_good)}; choose one with --model"
        raise InputError(Fault(cause, source))
    return best
