"""The Plan tab's task: it runs one command on the tables, and returns plain data to show."""

import zipfile
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import bridge
from bridge.lab.tasks import OnProgress, Tables, stoppable

if TYPE_CHECKING:
    import pandas as pd

PLAN, REPORT = "plan.xlsx", "report.html"


class File(NamedTuple):
    name: str
    content: bytes


class Figures(NamedTuple):
    objective: float | None
    bound: float | None
    gap: float | None
    seconds: float


class Answer(NamedTuple):
    finding: str
    notes: Sequence[str]
    valid: bool
    report: bytes
    tables: Mapping[str, "pd.DataFrame"]
    """The plan, or the plans, by title."""
    downloads: Mapping[str, File]
    """By what they are, as in `the plan`."""
    figures: Figures | None = None
    stopped: bool = False


def answer(
    on_progress: OnProgress,
    command: str,
    tables: Tables,
    model: str | None,
    options: Mapping[str, object],
) -> Answer:
    """Call the function `command` of the public interface. An option may be a `File`."""
    arguments = {name: _on_disk(name, value) for name, value in options.items()}
    run: Callable[..., Any] = partial(getattr(bridge, command), **arguments)
    if command in ("scenarios", "worth"):
        study = partial(run, tables, model=model, out="study")
        return _of_study(stoppable(on_progress, "solving", lambda report: study(progress=report)))
    instance = bridge.read(tables, model=model)
    if command in ("check", "diff"):
        return _of_result(stoppable(on_progress, "checking", lambda _: run(instance)))
    try:
        result, stopped = run(instance, progress=on_progress), False
    except bridge.Interrupted as interrupt:
        result, stopped = interrupt.result, True
    found = _of_dispatch(result) if isinstance(result, bridge.Dispatch) else _of_result(result)
    return found._replace(stopped=stopped)


def _on_disk(option: str, value: object) -> object:
    if not isinstance(value, File):
        return value
    Path(option).mkdir()
    (path := Path(option, value.name)).write_bytes(value.content)
    return path


def _is_valid(result: bridge.Result | bridge.Dispatch) -> bool:
    return result.status in ("optimal", "feasible")


def _saved(result: bridge.Result | bridge.Dispatch, name: str = PLAN) -> File:
    result.save(name)
    return File(name, Path(name).read_bytes())


def _report(result: bridge.Result | bridge.Dispatch) -> bytes:
    result.report(REPORT)
    return Path(REPORT).read_bytes()


def _of_result(result: bridge.Result) -> Answer:
    broken = [each.message for each in result.violations[:5]]
    return Answer(
        result.finding,
        [*broken, *result.notes],
        _is_valid(result),
        _report(result),
        {"The plan": result.plan},
        {} if result.objective is None else {"the plan": _saved(result)},
        Figures(result.objective, result.bound, result.gap, result.seconds),
    )


def _of_dispatch(result: bridge.Dispatch) -> Answer:
    parts = {"Allocation": result.allocation}
    parts |= {f"Loads from {name}": each for name, each in result.loads.items()}
    return Answer(
        result.finding,
        [" ".join([f"{name}:", each.finding, *each.notes]) for name, each in parts.items()],
        _is_valid(result),
        _report(result),
        {name: each.plan for name, each in parts.items()},
        {} if result.allocation.objective is None else {"the plan": _saved(result)},
    )


def _of_study(study: bridge.Scenarios) -> Answer:
    with zipfile.ZipFile("study.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for path in sorted(Path("study").rglob("*.csv")):
            archive.write(path, path.relative_to("study"))
    return Answer(
        study.finding,
        [note for note in study.notes if "reused from the folder" not in note],
        any(map(_is_valid, study.results.values())),
        Path("study", REPORT).read_bytes(),
        {f"Plan: {name}": each.plan for name, each in study.results.items()},
        {"the results and plans": File("scenarios.zip", Path("study.zip").read_bytes())},
    )
