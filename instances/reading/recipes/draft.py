"""Writes a draft recipe from the guesses about which sheet holds which table."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from instances.core.errors import printable
from instances.core.fields import REQUIRED
from instances.core.schema import Table
from instances.formats.sheets import FORMAT
from instances.reading.extracts import inline
from instances.reading.hints import Hints
from instances.reading.recipes.guessing import Found, Guess
from instances.reading.settings import SETTINGS


def recipe_text(
    model: str,
    tables: Sequence[Table],
    guesses: Mapping[str, Guess],
    folder: Path,
    hints: Hints,
    settings: Mapping[str, object],
    comments: Mapping[str, Sequence[str]],
) -> str:
    """The draft's TOML, with paths relative to `folder`.

    `comments` maps a table's name to comment lines for its section. The key "" is for the top.
    """
    lines = ["# Drafted by evobound inspect. Check each guess before you rely on it."]
    lines += [f"# {printable(line)}" for line in comments.get("", ())]
    lines += [f"format = {FORMAT}", f"model = {inline(model)}"]
    styles = {key: getattr(hints, key) for key in ("encoding", "decimal", "date_order")}
    lines += [f"{key} = {inline(value)}" for key, value in styles.items() if value]
    if "items" in guesses and "value" not in guesses["items"].columns and "settings" not in guesses:
        settings = {"goal": "trucks", **settings}
    for table in (SETTINGS, *tables):
        if table.name in guesses:
            lines += ["", f"[{table.name}]", *_section(guesses[table.name], folder)]
        elif table is SETTINGS and settings:
            lines += ["", "[settings]"]
        elif not table.optional:
            needs = ", ".join(each.name for each in table.columns if each.default is REQUIRED)
            lines += ["", f"# No file looks like this table, which needs: {needs}"]
            lines += [f"# [{table.name}]", '# file = "..."']
        if table is SETTINGS:
            lines += [inline({key: str(value)})[2:-2] for key, value in settings.items()]
        lines += [f"# {printable(line)}" for line in comments.get(table.name, ())]
    return "\n".join(lines) + "\n"


def _section(guess: Guess, folder: Path) -> list[str]:
    def source(found: Found) -> dict[str, object]:
        file = {"file": Path(os.path.relpath(found.path, folder)).as_posix()}
        return file | ({"sheet": found.name} if found.name else {})

    keys = source(guess.found)
    if guess.joins:
        keys["join"] = [
            source(found)
            | {"on": own.title if own.title == theirs.title else {own.title: theirs.title}}
            for found, own, theirs in guess.joins
        ]
    if guess.matrix:
        keys["matrix"] = {"rows": "from", "columns": "to", "cells": "unit_cost"}
    if mapped := {n: c.title for n, c in (guess.columns | guess.sizes).items() if c.name != n}:
        keys["columns"] = mapped
    lines = [f"{key} = {inline(value)}" for key, value in keys.items()]
    if guess.by_keyword and not guess.matrix:
        lines.append(f"# Guessed from a word in the title: {', '.join(sorted(guess.by_keyword))}")
    if gaps := _with_gaps(guess):
        lines.append(f"# If an empty cell repeats the one above: fill_down = {inline(gaps)}")
    if guess.lacking:
        lines.append(f"# Not found: {', '.join(guess.lacking)}. Name each under columns or values.")
    return lines


def _with_gaps(guess: Guess) -> list[str]:
    """The titles of the text columns that have empty cells, which may need `fill_down`."""
    names = (f.name for f in guess.table.columns if f.kind == "text" and f.name in guess.columns)
    columns = [guess.columns[name] for name in names] if guess.table is not SETTINGS else []
    return [column.title for column in columns if None in column.texts]
