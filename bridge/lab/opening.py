"""The tasks that read and mend uploaded files. Each runs in a folder of its own."""

import json
import re
import shutil
import warnings
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import bridge
from bridge.lab import recipes
from bridge.lab.tasks import OnProgress, Tables

if TYPE_CHECKING:
    from bridge.lab.work import Uploads

FOLDER = Path("uploaded")
INPUT, PLAN, PINS, SCENARIOS = ROLES = ("input", "plan", "pins", "scenarios")
_NO_TABLE = re.compile(rf".*{recipes.RECIPE}: has no table '(\w+)'")

Preview = Mapping[str, Any]
"""One of `Inspection.files`, with its `values`."""


class Opened(NamedTuple):
    """What was read from the files. The fields that an `Inspection` has mean the same."""

    roles: Mapping[str, str]
    """What each file is, by its name: one of ROLES."""
    finding: str = ""
    model: str | None = None
    recipe: str = ""
    """The recipe by which the tables were read. Empty for a file that holds no tables."""
    files: tuple[Preview, ...] = ()
    read: tuple[Mapping[str, Any], ...] = ()
    columns: Mapping[str, Mapping[str, bool]] = {}
    """`Inspection.tables`, with `limits` and `settings`."""
    errors: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    missing: tuple[str, ...] = ()
    """The tables that the model needs, and the recipe lacks."""
    tables: Tables | None = None
    """None if the files cannot be read yet."""


def open_files(_: OnProgress, uploads: "Uploads") -> Opened:
    """Sort the files by their roles, and read the input. That goes through the recipe even where
    the files would read without one, so that the recipe gives just what the lab shows."""
    files, options = uploads.contents, dict[str, Any](uploads.options)
    source = _written(files)
    drafted = bridge.inspect(source, **options)
    roles = {name: _role_of(name, uploads, drafted) for name in files}
    inputs = {name: content for name, content in files.items() if roles[name] == INPUT}
    if not inputs:
        return Opened(roles)
    if inputs != files:
        source = _written(inputs)
        drafted = bridge.inspect(source, **options)
    found, recipe = drafted, drafted.recipe if uploads.recipe is None else uploads.recipe
    recipe = recipe and recipes.confined(recipes.with_options(recipe, options))
    if recipe and (drafted.model or uploads.recipe is not None):
        source = FOLDER / recipes.RECIPE
        source.write_text(recipe, encoding="utf-8")
        found = bridge.inspect(source)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        tables = None if found.errors else bridge.tables(source, model=found.model)
    lacking = {error: _NO_TABLE.match(error) for error in found.errors}
    described = found if found.model else drafted
    others = [name for name in ("limits", "settings") if name in described.meanings]
    return Opened(
        roles,
        found.finding,
        described.model,
        recipe,
        _previews(drafted, found),
        tuple(found.read),
        {**described.tables, **{name: {} for name in others}},
        (*(error for error, match in lacking.items() if not match), *_unreadable(drafted, found)),
        tuple(found.warnings),
        tuple(match[1] for match in lacking.values() if match),
        tables,
    )


def mend(
    _: OnProgress,
    uploads: "Uploads",
    name: str,
    sheet: str | None,
    changes: Mapping[tuple[int, int], str],
) -> bytes:
    """Return the content of the uploaded file `name`, with the cells in `changes` replaced."""
    if name not in uploads.files:
        raise bridge.InputError(f"{name}: is in a zip; to mend it here, upload it by itself")
    path = _written({name: uploads.contents[name]})
    found = bridge.inspect(path, encoding=uploads.options.get("encoding"))
    return found.mended([file["sheet"] for file in found.files].index(sheet), changes)


def _written(files: Mapping[str, bytes]) -> Path:
    """Write the files to an empty folder. Returns the lone file, or else the folder."""
    shutil.rmtree(FOLDER, ignore_errors=True)
    FOLDER.mkdir()
    for name, content in files.items():
        (FOLDER / name).write_bytes(content)
    return FOLDER / next(iter(files)) if len(files) == 1 else FOLDER


def _role_of(name: str, uploads: "Uploads", found: bridge.Inspection) -> str:
    if name in uploads.roles:
        return uploads.roles[name]
    sheets = [file for file in found.files if file["file"] == name]
    titles = [{title.casefold() for title in sheet["columns"]} for sheet in sheets]
    if len(titles) == 1 and titles[0] >= {"scenario", "table", "column"}:
        return SCENARIOS
    if Path(name).stem.casefold() in ("pin", "pins"):
        return PINS
    if sheets and all(sheet["table"] == PLAN for sheet in sheets):
        return PLAN
    with suppress(ValueError, TypeError, RecursionError):
        if name.lower().endswith(".json") and {"status", "plan"} <= {
            *json.loads(uploads.files[name])
        }:
            return PLAN
    return INPUT


def _unreadable(drafted: bridge.Inspection, found: bridge.Inspection) -> list[str]:
    """The errors of files that cannot be opened at all, which are why a draft lacks a table."""
    opened = {str(FOLDER / file["file"]) for file in drafted.files}
    closed = tuple({str(path) for path in FOLDER.iterdir()} - opened)
    errors = drafted.errors if found.errors else ()
    return [error for error in errors if error.startswith(closed) and error not in found.errors]


def _previews(drafted: bridge.Inspection, found: bridge.Inspection) -> tuple[Preview, ...]:
    """Every file and sheet, with the rows in which the recipe's reading found errors."""
    rows = {(file["file"], file["sheet"]): file["rows"] for file in found.files}
    return tuple(
        {
            **file,
            "rows": rows.get((file["file"], file["sheet"]), file["rows"]),
            "values": drafted.values(at),
        }
        for at, file in enumerate(drafted.files)
    )
