"""Checks, before any work is done, that the outputs are writable and would overwrite no input."""

import os
import sys
from collections.abc import Mapping
from itertools import combinations
from pathlib import Path

from bridge.models.model import Model
from bridge.output.page import require_report_file
from instances.core.errors import Fault, InputError, recording_warnings
from instances.formats.files import on_disk
from instances.formats.sheets import TABLE_FILES, table_files, table_named
from instances.reading.recipes.format import Recipe, is_recipe

Named = Mapping[str, str | Path | None]
"""Maps a command-line option, such as `--out`, to the file that it names."""


def require_writable(outputs: Named, model: Model, inputs: Named) -> None:
    """Raise InputError unless each output is writable, and is neither an input nor another output.
    As an exception, a run may overwrite the checkpoint that it resumes from."""
    written = {option: Path(name) for option, name in outputs.items() if name}
    if "--report" in written:
        require_report_file(written["--report"], model.has_crew_sheet)
    for (option, out), (other, file) in combinations(written.items(), 2):
        if _same(out, file):
            raise _error(out, f"is named by both {option} and {other}; give each its own file")
    read = {o: _files_of(Path(name), model) for o, name in inputs.items() if name}
    for option, out in written.items():
        _require_access(out)
        others = (own for other, own in read.items() if (option, other) != ("checkpoint", "resume"))
        files = [file for own in others for file in own]
        if any(_same(out, file) for file in files):
            raise _error(out, "is part of the input; choose another name")
        for place in (out, Path(os.path.realpath(out))):
            if _is_table(place, model) and _is_input(place.parent, files, model):
                cause = f"would be read as the table '{table_named(place.stem)}' of its folder"
                raise _error(out, f"{cause}, and so be part of the input; choose another name")


def _require_access(out: Path) -> None:
    folder = out.parent
    if not os.path.isdir(folder):
        raise _error(out, f"cannot be written: there is no folder '{folder}'")
    if os.path.isdir(out):
        raise _error(out, "is a folder; give a file's name")
    if not os.access(folder, os.W_OK) or (os.path.exists(out) and not os.access(out, os.W_OK)):
        raise _error(out, "cannot be written: permission denied")


def _files_of(source: Path, model: Model) -> list[Path]:
    """The paths that make up an input: `source`, plus a folder's tables or a recipe's files.
    For a file in a zip, it is the zip that must not be overwritten."""
    if os.path.isdir(source):
        return [source, *(file for file in table_files(source) if _is_table(file, model))]
    if not os.path.exists(on_disk(source)):
        return []
    with recording_warnings(withheld=True):  # the recipe is loaded again later, and warns then
        named = Recipe.load(source).files() if is_recipe(source) else ()
    return [on_disk(file) for file in (source, *named)]


def _is_table(file: Path, model: Model) -> bool:
    names = {"settings", *(table.name for table in model.all_tables)}
    return table_named(file.stem) in names and file.suffix.lower() in TABLE_FILES


def _is_input(folder: Path, inputs: list[Path], model: Model) -> bool:
    held = {table_named(file.stem) for file in table_files(folder)}
    return any(_same(folder, each) for each in inputs) or all(
        table.optional or table.name in held for table in model.tables
    )


def _same(one: Path, other: Path) -> bool:
    if os.path.exists(one) and os.path.exists(other):
        return os.path.samefile(one, other)
    first, second = os.path.realpath(one), os.path.realpath(other)
    ignores_case = sys.platform in ("win32", "darwin")
    return first.casefold() == second.casefold() if ignores_case else first == second


def _error(out: Path, cause: str) -> InputError:
    return InputError(Fault(cause, str(out)))
