"""Checks before any work is done that an output can be written, and would not alter the input."""

import os
from collections.abc import Iterable
from pathlib import Path

from bridge.models.model import Model
from instances.errors import Fault, InputError
from instances.fields import as_key
from instances.sheets import TEXT_TABLES


def require_writable(out: Path, model: Model, inputs: Iterable[str | Path | None]) -> None:
    folder = out.parent
    if not os.path.isdir(folder):
        raise InputError(Fault(f"cannot be written: there is no folder '{folder}'", str(out)))
    if os.path.isdir(out):
        raise InputError(Fault("is a folder; give a file's name", str(out)))
    if not os.access(folder, os.W_OK) or (os.path.exists(out) and not os.access(out, os.W_OK)):
        raise InputError(Fault("cannot be written: permission denied", str(out)))
    tables = {"settings", *(table.name for table in model.tables)}
    target = out.resolve()
    is_table = as_key(target.stem) in tables and target.suffix.lower() in TEXT_TABLES
    for source in inputs:
        if source is None or not os.path.exists(source):
            continue
        same = os.path.exists(out) and os.path.samefile(out, source)
        if same or (is_table and target.parent == Path(source).resolve()):
            raise InputError(Fault("is part of the input; choose another name", str(out)))
