"""Chooses the model that an export fits, and drafts a recipe for it."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from bridge.input.attempts import ReadAttempt
from bridge.input.reading import Reading
from bridge.models.model import Model
from bridge.models.registry import all_models
from instances.core.errors import Fault, recording_warnings
from instances.core.schema import Table
from instances.formats.sheets import table_named
from instances.limits.table import LIMITS
from instances.reading.drafts.draft import recipe_text, text_for_no_model, undecided
from instances.reading.drafts.guessing import Guess, Guesser, by_name, merit, required_of
from instances.reading.drafts.profiles import Found
from instances.reading.drafts.vetting import vet
from instances.reading.recipes.format import Recipe
from instances.reading.settings import SETTINGS


@dataclass(frozen=True)
class Draft:
    """A drafted recipe. `model` is None if no model has a fair match for its tables."""

    model: Model | None
    guesses: Mapping[str, Guess]
    text: str
    trial: ReadAttempt
    """The attempt to read the draft. Its faults include what the user has yet to decide."""


def plans_among(export: Sequence[Found]) -> set[Found]:
    """The sheets that are plans of ours, with the other sheets of a result's workbook. A sheet
    that is named after a table is that table, as `sales` may well have a plan's columns."""
    tables = {table.name for model in all_models() for table in model.tables}
    unnamed = [found for found in export if table_named(found.title) not in tables]
    with recording_warnings(withheld=True):
        plans = {f for f in unnamed if any(f.is_plan(model.plan) for model in all_models())}
    results = {found.path for found in plans if found.name == "plan"} & {
        found.path for found in export if found.name in ("summary", "read")
    }
    return plans | {found for found in export if found.path in results}


def draft_for(
    export: Sequence[Found],
    reading: Reading,
    direct: ReadAttempt,
    settings: Mapping[str, object],
    path: Path,
) -> Draft:
    """Draft the recipe to be saved at `path`. `direct` is the attempt to read without one."""
    models = reading.models()[:1] if reading.capacity else reading.models()
    plain = False
    if direct.opened and direct.found_tables:
        models = [direct.opened.model]
        known = {table.name for table in (SETTINGS, *models[0].all_tables)}
        plain = all(table_named(found.title) in known for found in export)
        plain &= not any(entry.doubts for entry in direct.account)
    with recording_warnings(withheld=True):
        chosen = (
            _as_named(models[0], export, reading)
            if plain
            else _best(models, export, reading, _today(settings))
        )
    if not chosen:
        return Draft(None, {}, text_for_no_model({m.name: m.tables for m in models}), direct)
    model, guesses = chosen
    tables = [*_tables(model, reading), *(t for t in _for_limits(model) if t.name in guesses)]

    def text(comments: Mapping[str, Sequence[str]] | None) -> str:
        folder, hints = path.parent, reading.hints
        return recipe_text(model.name, tables, guesses, folder, hints, settings, comments)

    trial = direct
    if not plain:
        trial = ReadAttempt.of(lambda: reading.follow(Recipe(path, text(None))), {})
    comments = trial.comments()
    trial.faults += [
        Fault(f"[{name}] is undecided: {question}")
        for name, guess in guesses.items()
        for question in undecided(guess)
    ]
    return Draft(model, guesses, text(comments), trial)


def _today(settings: Mapping[str, object]) -> datetime.date:
    try:
        return datetime.date.fromisoformat(str(settings.get("today")))
    except ValueError:
        return datetime.date.today()


def _as_named(
    model: Model, export: Sequence[Found], reading: Reading
) -> tuple[Model, dict[str, Guess]]:
    named = by_name([SETTINGS, *model.all_tables], export, reading.hints)
    own = {table.name for table in (SETTINGS, *model.tables)}
    return model, {n: guess for n, guess in named.items() if n in own or "limits" in named}


def _best(
    models: Sequence[Model], export: Sequence[Found], reading: Reading, today: datetime.date
) -> tuple[Model, dict[str, Guess]] | None:
    """The model whose tables match the sheets best, with a tested guess for each table."""
    hints = reading.hints
    fixed = by_name([SETTINGS, LIMITS], export, hints)
    names = {"about", "format", *(each.name for model in models for each in model.settings)}
    if settings := Guesser(export, hints).settings(names):
        fixed["settings"] = settings

    def others() -> list[Found]:
        return [found for found in export if all(found is not g.found for g in fixed.values())]

    guesser = Guesser(others(), hints)
    options = [(model, guesser.guesses(_tables(model, reading))) for model in models]
    model, guesses = max(options, key=lambda option: _merit(option[0], option[1], reading))
    # With a table missing, only the user's choice or a table that is beyond doubt names the model.
    whole = set(required_of(_tables(model, reading), guesses)) <= guesses.keys()
    if not (whole or len(models) == 1 or any(guess.is_sure for guess in guesses.values())):
        return None
    if "limits" in fixed:
        fixed |= by_name(_for_limits(model), export, hints)
    vet(guesses, others(), today)
    return model, fixed | guesses


def _merit(model: Model, guesses: Mapping[str, Guess], reading: Reading) -> tuple[float, float]:
    """A model with `telling_columns` comes first if its first table has them all, or else last."""
    share, score = merit(_tables(model, reading), guesses)
    if not model.telling_columns:
        return share, score
    first = guesses.get(model.tables[0].name)
    if not (first and {*first.columns, *first.rivals} >= set(model.telling_columns)):
        return -1, score
    return 1 if len(guesses) > 1 else share, score + 5


def _tables(model: Model, reading: Reading) -> Sequence[Table]:
    return model.tables if reading.capacity is None else model.tables[:1]


def _for_limits(model: Model) -> list[Table]:
    """The tables that only limits use. They are found by their names alone."""
    return model.all_tables[len(model.tables) :]
