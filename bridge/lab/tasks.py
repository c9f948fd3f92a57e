"""The lab's work, each piece in a process of its own, so that no tab can disturb another."""

import tempfile
import time
import tomllib
import warnings
from collections.abc import Callable, Mapping
from contextlib import chdir
from pathlib import Path
from typing import Any, NamedTuple

import tomlkit
from tomlkit.exceptions import TOMLKitError

import bridge

Tell = Callable[[bridge.Progress], None]
Files = list[tuple[str, bytes]]

SECONDS_BETWEEN_REPORTS = 0.04
STOP = "stop"
FOLDER = "uploaded"
RECIPE = "recipe.toml"


class Ending(NamedTuple):
    value: Any
    errors: list[str]
    warnings: list[str]


class Planned(NamedTuple):
    result: bridge.Result
    workbook: bytes
    report: bytes


class Opened(NamedTuple):
    finding: str
    inspection: dict[str, Any]
    messages: Ending
    tables: Any
    """None if the files do not read."""


def open_files(_: Tell, files: Files, reading: Mapping[str, Any], recipe: str | None) -> Opened:
    """What is in the uploaded files. Errors name the files as the user knows them."""
    folder, source = _stored(files, recipe)
    found = bridge.inspect(source, **reading)
    text = _confined(found.recipe)
    if found.drafted and not found.reads:
        source = folder / RECIPE
        source.write_text(text, encoding="utf-8")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        tables = None if found.errors else bridge.tables(source, **reading)
    shown = found.to_dict() | {"recipe": text}
    if not found.drafted:  # a recipe need not name every file, and the user may pick any
        named = {(file["file"], file["sheet"]): file for file in found.files}
        every = bridge.inspect(folder, encoding=reading["encoding"]).files
        shown["files"] = [named.get((f["file"], f["sheet"]), {**f, "table": None}) for f in every]
    return Opened(found.finding, shown, Ending(None, [*found.errors], [*found.warnings]), tables)


def mend(
    _: Tell,
    files: Files,
    reading: Mapping[str, Any],
    recipe: str | None,
    name: str,
    sheet: str | None,
    changes: Mapping[tuple[int, int], str],
) -> bytes:
    found = bridge.inspect(_stored(files, recipe)[0] / name, encoding=reading["encoding"])
    return found.mended([file["sheet"] for file in found.files].index(sheet), changes)


def _stored(files: Files, recipe: str | None) -> tuple[Path, Path]:
    """Writes the files. Returns their folder, and the input: a recipe, one file or the folder."""
    names = [_base_name(name) for name, _ in files]
    if twice := sorted({name for name in names if names.count(name) > 1}):
        raise bridge.InputError(f"{twice[0]}: is uploaded twice; remove the older one")
    folder = Path(FOLDER if len(files) > 1 else ".")
    folder.mkdir(exist_ok=True)
    for name, (_name, content) in zip(names, files):
        (folder / name).write_bytes(content)
    recipes = [name for name in names if name.lower().endswith(".toml")]
    if len(recipes) > 1:
        raise bridge.InputError(f"{' and '.join(recipes)}: upload one recipe at a time")
    if recipe is None and not recipes:
        return folder, folder if len(files) > 1 else folder / names[0]
    path = folder / (recipes[0] if recipes else RECIPE)
    text = path.read_text(encoding="utf-8-sig", errors="replace") if recipe is None else recipe
    path.write_text(_confined(text, path.name), encoding="utf-8")
    return folder, path


def _confined(recipe: str, name: str = RECIPE) -> str:
    """The recipe with only the last part of each path, so that it reads no file but the uploads."""
    # The reader takes these marks off too, and must find no other recipe than the one seen here.
    recipe = recipe.lstrip("\ufeff").rstrip("\x1a").replace("\0", "")
    try:
        tomllib.loads(recipe)
    except (ValueError, RecursionError):
        return recipe  # the reader refuses it, and says where
    try:
        document = tomlkit.parse(recipe)
    except TOMLKitError as error:
        raise bridge.InputError(f"{name}: cannot be edited here: {error}") from None
    level: list[Any] = list(document.values())
    while level:
        value = level.pop()
        if isinstance(value, list):
            level += value
        elif isinstance(value, dict):
            if isinstance(value.get("file"), str):
                value["file"] = _base_name(value["file"])
            level += value.values()
    return tomlkit.dumps(document)


def _base_name(path: str) -> str:
    return Path(path.replace("\\", "/")).name


def plan(tell: Tell, tables: Mapping[str, Any], options: Mapping[str, Any]) -> Planned:
    result = _solved(tell, tables, options)
    result.save("plan.xlsx")
    result.report("report.html")
    return Planned(result, Path("plan.xlsx").read_bytes(), Path("report.html").read_bytes())


def race(tell: Tell, source: Any, options: Mapping[str, Any]) -> tuple[str, bridge.Progress]:
    """The finding, and the run's last state."""
    result = _solved(tell, source, options)
    return result.finding, bridge.Progress(1.0, result.seconds, result.objective, result.bound)


def breed(_: Tell, model: str, options: Mapping[str, Any], seed: int) -> Any:
    return bridge.breeding(bridge.read(bridge.generate(model, options=options)), seed=seed)


def _solved(tell: Tell, source: Any, options: Mapping[str, Any]) -> bridge.Result:
    solve: Any = bridge.season if is_season(source) else bridge.solve
    try:
        return solve(bridge.read(source), **options, progress=tell)
    except bridge.Interrupted as stopped:
        return stopped.result


def is_season(source: Any) -> bool:
    return isinstance(source, Mapping) and "sales" in source


def serve(parent: Any) -> None:
    """In a child process: run one task, until it ends or the parent posts STOP."""
    task, arguments = parent.receive()
    told, last = 0.0, None

    def tell(now: bridge.Progress) -> None:
        nonlocal told, last
        if parent.notice() == STOP:
            raise KeyboardInterrupt
        state = now.objective, now.generation == 0
        if state != last or time.monotonic() > told + SECONDS_BETWEEN_REPORTS:
            told, last = time.monotonic(), state
            parent.send(now)

    value, errors = None, []
    with (
        tempfile.TemporaryDirectory(prefix="evobound-") as folder,
        chdir(folder),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always", bridge.EvoboundWarning)
        try:
            value = task(tell, *arguments)
        except bridge.InputError as error:
            errors = str(error).splitlines()
        except KeyboardInterrupt:
            errors = ["it was stopped before it had a result"]
    said = [str(each.message) for each in caught if each.category is bridge.EvoboundWarning]
    parent.send(Ending(value, errors, list(dict.fromkeys(said))))
