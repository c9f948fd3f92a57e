"""Changes to a recipe's text. They keep its comments and its layout."""

import re
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit import TOMLDocument
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import Array, InlineTable

import bridge

RECIPE = "recipe.toml"
_HINTS = re.compile(
    r"^# (Doubtful|To settle|Guessed|Not found|No file|\[|file =).*\n", re.MULTILINE
)
"""Matches the comments of a draft that a change may outdate."""


def parsed(recipe: str) -> dict[str, Any] | None:
    """The recipe's keys, or None if it is not TOML."""
    try:
        return tomlkit.parse(recipe).unwrap()
    except (TOMLKitError, RecursionError):
        return None


def changed(recipe: str, change: Callable[[TOMLDocument], object]) -> str:
    """The recipe after `change`. One that is not TOML is left for the reader to report."""
    if parsed(recipe) is None:
        return recipe
    shorter = _HINTS.sub("", recipe)
    document = tomlkit.parse(shorter if parsed(shorter) == parsed(recipe) else recipe)
    change(document)
    return tomlkit.dumps(document)


def with_options(recipe: str, options: Mapping[str, str]) -> str:
    """Put the options above the first section."""
    if options.items() <= (parsed(recipe) or {}).items():
        return recipe
    return changed(recipe, lambda document: document.update(options))


def with_rows(recipe: str, table: str, rows: list[dict[str, str]]) -> str:
    """Write a table out in the recipe, in place of any section that it has."""

    def write(document: TOMLDocument) -> None:
        document.pop(table, None)
        if rows:
            document[table] = {"rows": array_of(rows).multiline(True)}

    return changed(recipe, write)


def with_settings(recipe: str, settings: Mapping[str, str]) -> str:
    def write(document: TOMLDocument) -> None:
        document.setdefault("settings", tomlkit.table()).update(settings)

    return changed(recipe, write) if settings else recipe


def inline(pairs: Mapping[str, object]) -> InlineTable:
    table = tomlkit.inline_table()
    table.update(pairs)
    return table


def array_of(rows: list[dict[str, Any]]) -> Array:
    array = tomlkit.array()
    array.extend(map(inline, rows))
    return array


def confined(recipe: str) -> str:
    """Strip the folders from every path in an import recipe, so it can read only uploaded files."""
    # Strip the same characters as the recipe reader does. Otherwise a recipe could fail to parse
    # here, keep its paths, and still be accepted by the reader.
    recipe = recipe.lstrip("\ufeff").rstrip("\x1a").replace("\0", "")
    try:
        tomllib.loads(recipe)
    except (ValueError, RecursionError):
        return recipe  # the recipe reader will report the syntax error and its position
    try:
        document = tomlkit.parse(recipe)
    except TOMLKitError as error:
        raise bridge.InputError(f"{RECIPE}: cannot be edited here: {error}") from None
    pending: list[object] = list(document.values())
    while pending:
        value = pending.pop()
        if isinstance(value, list):
            pending += value
        elif isinstance(value, dict):
            if isinstance(value.get("file"), str):
                value["file"] = _upload_named(value["file"])
            pending += value.values()
    return tomlkit.dumps(document)


def _upload_named(path: str) -> str:
    """A recipe's path without its folders. A file in a zip keeps the zip and its place in it."""
    parts = Path(path.replace("\\", "/")).parts
    zips = [at for at, part in enumerate(parts) if part.lower().endswith(".zip")]
    if zips and not any(part == ".." or ":" in part for part in parts[zips[0] :]):
        return "/".join(parts[zips[0] :])
    return base_name(path)


def base_name(path: str) -> str:
    return Path(path.replace("\\", "/")).name
