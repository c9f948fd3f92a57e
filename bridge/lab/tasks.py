"""The lab's work, each piece in a process of its own, so that no tab can disturb another.

The process reads one task from standard input, and stops it early when that closes.
"""

import io
import os
import pickle
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Mapping
from contextlib import chdir, suppress
from pathlib import Path
from typing import Any, NamedTuple

import bridge

Tell = Callable[[bridge.Progress], None]

SECONDS_BETWEEN_NEWS = 0.04
FOLDER = "uploaded"


class Ending(NamedTuple):
    value: Any
    errors: list[str]
    warnings: list[str]


class Planned(NamedTuple):
    result: bridge.Result
    workbook: bytes
    report: bytes


def open_files(_: Tell, files: list[tuple[str, bytes]], reading: Mapping[str, Any]) -> Any:
    """The tables in the uploaded files. Errors name the files as the user knows them."""
    names = [Path(name.replace("\\", "/")).name for name, _ in files]
    if twice := sorted({name for name in names if names.count(name) > 1}):
        raise bridge.InputError(f"{twice[0]}: is uploaded twice; remove the older one")
    folder = Path(FOLDER if len(files) > 1 else ".")
    folder.mkdir(exist_ok=True)
    for name, (_name, content) in zip(names, files):
        (folder / name).write_bytes(content)
    source = folder if len(files) > 1 else folder / names[0]
    found = bridge.tables(source, **reading)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        bridge.read(source, **reading)  # for the faults between rows
    return found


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


def serve() -> None:
    answers, orders = os.fdopen(os.dup(1), "wb"), io.FileIO(os.dup(0))
    os.dup2(2, 1)
    task, arguments = pickle.load(io.BufferedReader(io.FileIO(os.dup(0))))
    listener = threading.Thread(target=orders.read, daemon=True)
    listener.start()
    told, last = 0.0, None

    def send(message: object) -> None:
        pickle.dump(message, answers)
        answers.flush()

    def tell(now: bridge.Progress) -> None:
        nonlocal told, last
        if not listener.is_alive():
            raise KeyboardInterrupt
        state = now.objective, now.generation == 0
        if state != last or time.monotonic() > told + SECONDS_BETWEEN_NEWS:
            told, last = time.monotonic(), state
            send(now)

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
        except (BrokenPipeError, KeyboardInterrupt):
            errors = ["it was stopped before it had a result"]
    said = [str(each.message) for each in caught if each.category is bridge.EvoboundWarning]
    with suppress(BrokenPipeError):
        send(Ending(value, errors, list(dict.fromkeys(said))))
    os._exit(0)
