"""Distinguishes the user's own modules from libraries, and hashes their source files."""

import ast
import hashlib
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import resolve_name
from pathlib import Path

OURS = ("bridge", "evobound", "ga", "instances", "milp")


def is_users(module: str) -> bool:
    """Whether a module is the user's own: not part of Python, evobound or an installed package."""
    top = module.partition(".")[0]
    if top in OURS or top in sys.builtin_module_names:
        return False
    file = file_of(module)
    return file is None or not (_is_installed(file) or _is_pythons(file))


def file_of(module: str) -> Path | None:
    """Find a module's file without importing it. Returns None for the main script or a notebook."""
    if module == "__main__":
        return None
    if module in sys.modules:
        origin = getattr(sys.modules[module], "__file__", None)
        if origin is None and "." in module:  # a compiled submodule may have no file of its own
            return file_of(module.rpartition(".")[0])
    else:
        folders, origin = sys.path, None
        for part in module.split("."):
            if not (spec := PathFinder.find_spec(part, folders)):
                return None
            folders, origin = list(spec.submodule_search_locations or ()), spec.origin
    return Path(origin) if origin else None


def sources_of(modules: set[str]) -> list[tuple[str, str]]:
    """Hash the given modules, and recursively all that the user's modules import. Returns (name,
    hash) pairs. An installed package is hashed whole. Python and evobound are left out."""
    found: dict[str, str] = {}
    waiting, seen = list(modules), set[str]()
    while waiting:
        module = waiting.pop()
        top = module.partition(".")[0]
        if module in seen or not top or top in OURS or not (file := file_of(module)):
            continue
        seen.add(module)
        if _is_installed(file):
            found[top] = found.get(top) or _package_hash(file_of(top) or file)
        elif is_users(module) and file.is_file():
            found[module], imported = _read_module(module, file)
            waiting += [module.rpartition(".")[0], *imported]
    return sorted(found.items())


_first_seen: dict[str, str] = {}


def require_same(sources: Mapping[str, str]) -> None:
    """Raise an error if this worker's copy of a module does not match its hash in `sources`. A
    worker never reimports a module, so each file is hashed only the first time it is seen."""
    for module, source in sources.items():
        if module not in _first_seen and (file := file_of(module)):
            _first_seen[module] = _read_module(module, file)[0]
        if _first_seen.get(module, source) != source:
            raise RuntimeError(
                f"it has another version of your module '{module}'; "
                "update that file on the workers, and restart them"
            )


def imported_names(package: str, level: int, module: str, names: list[str]) -> Iterator[str]:
    """The modules that `from module import names` may load. `level` counts its leading dots."""
    try:
        base = resolve_name("." * level + module, package)
    except ImportError:
        return
    yield base
    yield from (f"{base}.{name}" for name in names)


def _read_module(module: str, file: Path) -> tuple[str, list[str]]:
    """Return a module's hash, which ignores comments and layout, and the names that it imports."""
    content = file.read_bytes()
    try:
        tree = ast.parse(content)
    except (SyntaxError, ValueError):  # not Python source, such as a compiled extension
        return hashlib.sha256(content).hexdigest(), []
    package = module if file.stem == "__init__" else module.rpartition(".")[0]
    imported: list[str] = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            imported += [each.name for each in node.names]
        elif isinstance(node, ast.ImportFrom):
            names = [each.name for each in node.names]
            imported += imported_names(package, node.level, node.module or "", names)
    return hashlib.sha256(ast.dump(tree).encode()).hexdigest(), imported


def _package_hash(entry: Path) -> str:
    """Hash an installed package's files, since they can be edited without a change of version."""
    files = sorted(entry.parent.rglob("*.py")) if entry.stem == "__init__" else [entry]
    digest = hashlib.sha256()
    for file in filter(Path.is_file, files):
        digest.update(file.read_bytes())
    return digest.hexdigest()


def _is_installed(file: Path) -> bool:
    return not {"site-packages", "dist-packages"}.isdisjoint(file.parts)


@cache
def _is_pythons(file: Path) -> bool:
    folders = (sysconfig.get_path("stdlib"), Path(sys.base_prefix, "DLLs"))
    return any(file.resolve().is_relative_to(Path(folder).resolve()) for folder in folders)
