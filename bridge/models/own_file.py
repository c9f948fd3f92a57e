"""Runs the user's Python file given as `--model FILE.py`, which registers a model."""

import importlib.util
import os
import sys
import traceback
from pathlib import Path
from types import ModuleType

import cloudpickle

from bridge.models.registry import OWN_MODELS
from bridge.shadowing import ROOT
from instances.core.errors import Fault, InputError

_FOLDERS: list[str] = []
"""The folder that the last model file added to the import path, if it added one."""


def run_model_file(path: Path) -> str:
    """Run a Python file that registers one model, and return that model's name."""
    spec = importlib.util.spec_from_file_location(f"own_model_{path.stem}", path.resolve())
    if not (path.is_file() and spec and spec.loader):
        raise InputError(Fault("no such file", str(path)))
    folder = path.resolve().parent
    _import_from(folder)
    before, imported = dict(OWN_MODELS), set(sys.modules)
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except InputError:
        raise
    except Exception as error:
        raise InputError(_fault_in(path, error)) from error
    added = [name for name, model in OWN_MODELS.items() if before.get(name) is not model]
    if len(added) != 1:
        raise InputError(Fault(f"must register one model, not {len(added)}", str(path)))
    cloudpickle.register_pickle_by_value(module)  # a child process could not import it by name
    beside = [each for name, each in _modules_in(folder).items() if name not in imported]
    _send_by_value(beside, OWN_MODELS[added[0]])
    return added[0]


def _import_from(folder: Path) -> None:
    """Add a model file's folder to the import path, and remove the previous model file's folder.

    The folder goes last, so that its files shadow no package. Child processes inherit the path.
    """
    while _FOLDERS:
        for name in _modules_in(Path(last := _FOLDERS.pop())):
            del sys.modules[name]
        sys.path[:] = [entry for entry in sys.path if entry != last]
    known = set(map(os.path.realpath, sys.path))
    if str(folder) not in known and folder != ROOT:
        _FOLDERS.append(str(folder))
        sys.path += [entry for entry in (str(ROOT), str(folder)) if entry not in known]
    importlib.invalidate_caches()


def _modules_in(folder: Path) -> dict[str, ModuleType]:
    found = {}
    for name, module in list(sys.modules.items()) if folder != ROOT else ():
        own = folder.joinpath(*name.split("."))
        file = getattr(module, "__dict__", {}).get("__file__")
        if file in (f"{own}.py", str(own / "__init__.py")):
            found[name] = module
    return found


def _send_by_value(modules: list[ModuleType], model: object) -> None:
    """Have these modules pickled by value, since a cluster's workers lack their source files. If
    the model then fails to pickle (say, a module holds a lock), revert to pickling by name."""
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        cloudpickle.dumps(model)
    except Exception:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _fault_in(path: Path, error: Exception) -> Fault:
    """Describe `error` as a Fault, located at the innermost traceback line in the user's files."""
    file = path.resolve()
    own = {str(file), *(module.__file__ for module in _modules_in(file.parent).values())}
    places = [(each.filename, each.lineno) for each in traceback.extract_tb(error.__traceback__)]
    places = [place for place in places if place[0] in own or Path(place[0]).parent == file.parent]
    text = str(error)
    if isinstance(error, SyntaxError) and error.filename:
        places, text = [(error.filename, error.lineno)], error.msg
    name, line = places[-1] if places else (str(file), None)
    source = str(path) if name == str(file) else name
    return Fault(f"{type(error).__name__}: {text}", f"{source}, line {line}" if line else source)
