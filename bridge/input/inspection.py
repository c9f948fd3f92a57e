"""`inspect`: shows what is read from an input, and drafts a recipe (a TOML column mapping)."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bridge.input.attempts import ReadAttempt
from bridge.input.catalogue import note_for
from bridge.input.drafting import draft_for, plans_among
from bridge.input.previews import PLAN, Preview, open_sheets, preview, roles_of
from bridge.input.reading import Reading, Source
from bridge.models.model import Model
from instances.core.errors import INSPECT, Fault, InputError, counted, listed, recording_warnings
from instances.core.fields import REQUIRED
from instances.core.rules import Section
from instances.formats.account import Account, TableRead
from instances.formats.mending import mended
from instances.formats.sheets import FORMAT
from instances.formats.writing import write_text
from instances.reading.contents import different
from instances.reading.drafts.guessing import Guess
from instances.reading.drafts.profiles import Found
from instances.reading.hints import Hints
from instances.reading.recipes.format import Recipe, is_recipe
from instances.runtime.collector import collector_paused


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Inspection:
    """What `inspect` found in an input. If the input needs a recipe (a TOML column mapping), then
    `read` and `errors` describe an attempt to read it with the drafted recipe."""

    model: str | None
    reads: bool
    """Whether the input can be read as it is, without the drafted recipe."""
    drafted: bool
    """Whether `inspect` drafted `recipe`. If not, `recipe` is the user's own recipe, or empty."""
    recipe: str
    errors: Sequence[str]
    warnings: Sequence[str]
    files: Sequence[Preview]
    tables: Mapping[str, Mapping[str, bool]]
    """Whether each of the model's columns is required, by table name and then by column name."""
    meanings: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """A line on each column, by table name and then by column name. Beside the model's tables it
    has `plan`, `settings` (by key), and `limits` if the model takes them."""
    methods: Sequence[str] = ()
    """The methods that apply to the instance. Empty if none could be read."""
    _account: Account = ()
    _samples: Mapping[str, Mapping[str, Sequence[str]]] = field(default_factory=dict)
    """A few values of each column, by table and then by column title."""
    _sheets: Sequence[Found] = ()
    """The sheets of the input's files, in the order of `files`."""
    _encoding: str | None = None

    @property
    def read(self) -> list[TableRead]:
        """The columns and rows that were read from each table, as in `Result.read`."""
        return [entry.to_dict() for entry in self._account]

    @property
    def finding(self) -> str:
        """The result in a sentence or two."""
        doubts = sum(len(entry.doubts) for entry in self._account)
        doubtful = f", with {counted(doubts, 'doubtful column')}" if doubts else ""
        if self.reads:
            return f"This reads as an instance of {self.model}{doubtful}."
        if not self.drafted:
            return "This does not read yet."
        if self.model is None:
            return "No model has a match for each of its tables. Give --model for a draft."
        if self.errors:
            return f"This looks like {self.model}. The draft recipe needs more before it reads."
        return f"With the draft recipe, this reads as an instance of {self.model}{doubtful}."

    def mended(self, file: int, changes: Mapping[tuple[int, int], str]) -> bytes:
        """The bytes of `files[file]` with some cells replaced. `changes` maps (row, column), both
        counted from 1, to the new text."""
        found = self._sheets[file]
        return mended(found.path, found.name, changes, self._encoding)

    def values(self, file: int) -> dict[str, list[str]]:
        """The different values in each column of `files[file]`, by its title, to filter rows by.
        At most 500 are given for a column."""
        with recording_warnings(withheld=True):
            return {c.title: different(c.texts, 500) for c in self._sheets[file].columns}

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        names = "model reads drafted errors warnings read files tables recipe"
        return {"format": FORMAT} | {name: getattr(self, name) for name in names.split()}

    def __repr__(self) -> str:
        return self.finding

    def _sections(self) -> list[Section]:
        sections = []
        if self.files and not self.reads:
            rows = [
                [_name(each), each["table"] or "nothing", listed(each["columns"], 8)]
                for each in self.files
            ]
            sections.append(Section("Files", ["file", "looks like", "columns"], rows, len(rows)))
        for entry in self._account:
            ours = {
                title: name for name, titles in entry.used.items() for title in titles.split(" + ")
            }
            rows = [
                [
                    title,
                    ours.get(title, "doubtful" if title in entry.doubts else "not used"),
                    listed(values),
                ]
                for title, values in self._samples.get(entry.table, {}).items()
            ]
            title = f"{entry.table}, from {entry.source}"
            sections.append(Section(title, ["column", "read as", "values"], rows, 60))
        for each in self.files if not self._account else ():
            rows = [[title, listed(values)] for title, values in each["columns"].items()]
            sections.append(Section(_name(each), ["column", "values"], rows, 60))
        return sections


def inspect(
    source: Source,
    *,
    model: str | None = None,
    settings: Mapping[str, object] | None = None,
    capacity: object = None,
    decimal: str | None = None,
    date_order: str | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    out: str | os.PathLike[str] | None = None,
) -> Inspection:
    """Read an input as `read` would, and say what was found. Faults in it are listed, not raised.

    For a file or folder, it also drafts a recipe, and writes it to `out` if that is given. Without
    `out`, the recipe's paths are relative to the working folder.
    """
    reading = Reading(Hints.of(decimal, date_order, columns, encoding), model, capacity)
    return inspect_as(reading, source, settings or {}, None if out is None else Path(out))


@collector_paused()
def inspect_as(
    reading: Reading, source: Source, settings: Mapping[str, object], out: Path | None
) -> Inspection:
    if out and (out.exists() or out.suffix.lower() != ".toml"):
        cause = "already exists; choose another name" if out.exists() else "must end in .toml"
        raise InputError(Fault(cause, str(out)))
    reading.models()  # raise here for a bad option, so that it is not listed as an input fault
    attempt = ReadAttempt.of(lambda: reading.open(source), settings)
    own = _own_recipe(source)
    export, unreadable = open_sheets(source, own, reading.hints.encoding)
    reads, text, guesses = not attempt.faults, own.text if own else "", dict[str, Guess]()
    drafted = bool(export) and not is_recipe(source)
    model = attempt.opened.model if attempt.opened else None
    plans = plans_among(export)
    if drafted:
        sheets = [found for found in export if found not in plans]
        draft = draft_for(sheets, reading, attempt, settings, out or Path("recipe.toml"))
        model, guesses, text = draft.model, dict(draft.guesses), draft.text
        if not attempt.found_tables:
            attempt = draft.trial
            if attempt.faults:
                attempt.faults += [f for f in unreadable if f not in attempt.faults]
    if out and not drafted:
        refusal = Fault("a recipe is drafted for a folder or a file of tables, which this is not")
        raise InputError(*attempt.faults or [refusal])
    if out:
        write_text(out, text)
    roles = dict.fromkeys(plans, PLAN) | roles_of(guesses)
    errors = str(InputError(*attempt.faults)).splitlines()
    return Inspection(
        model=model.name if model else None,
        reads=reads,
        drafted=drafted,
        recipe=text,
        errors=[error.removesuffix(INSPECT).rstrip(";. ") for error in errors],
        warnings=attempt.warnings,
        files=[preview(found, roles.get(found), attempt, model, reading.hints) for found in export],
        tables={
            t.name: {f.name: f.default is REQUIRED for f in t.columns}
            for t in (model.tables if model else ())
        },
        meanings=_meanings(model) if model else {},
        methods=attempt.methods(),
        _account=attempt.account,
        _samples=attempt.samples(),
        _sheets=export,
        _encoding=reading.hints.encoding,
    )


def _meanings(model: Model) -> dict[str, dict[str, str]]:
    fields = {table.name: table.columns for table in model.all_tables}
    fields |= {"plan": model.plan.columns, "settings": model.settings}
    return {name: {each.name: note_for(each) for each in own} for name, own in fields.items()}


def _own_recipe(source: Source) -> Recipe | None:
    with suppress(InputError), recording_warnings(withheld=True):
        return Recipe.load(Path(source)) if is_recipe(source) else None
    return None


def _name(file: Preview) -> str:
    return file["file"] + (f", sheet '{file['sheet']}'" if file["sheet"] else "")
