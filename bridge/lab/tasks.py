"""The lab's tasks. Each runs in its own process, so that no browser tab can disturb another.

A task's first argument is its progress callback.
"""

import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import chdir
from dataclasses import replace
from typing import TYPE_CHECKING, Generic, NamedTuple, TypeVar

import bridge

if TYPE_CHECKING:
    import pandas as pd

    from milp.running.child import Parent

T = TypeVar("T")
T_co = TypeVar("T_co", covariant=True)
Tables = dict[str, "pd.DataFrame"]
OnProgress = Callable[[bridge.Progress], None]

SECONDS_BETWEEN_REPORTS = 0.04
SECONDS_BETWEEN_REPEATS = 0.2
STOP = "stop"


class TaskOutcome(NamedTuple, Generic[T_co]):
    """A task's return value (None if it failed), with its errors and warnings for the user."""

    value: T_co | None
    errors: list[str]
    warnings: list[str]


def stoppable(on_progress: OnProgress, stage: str, work: Callable[[OnProgress], T]) -> T:
    """Do work that seldom or never reports its progress. Only a report can end a task, so the
    latest is repeated meanwhile. The work's thread ends with the task's process."""
    began, reports = time.monotonic(), [bridge.Progress(0.0, 0.0, None, None, stage)]
    outcome = ThreadPoolExecutor(1).submit(work, reports.append)
    while not wait([outcome], SECONDS_BETWEEN_REPEATS).done:
        on_progress(replace(reports[-1], seconds=time.monotonic() - began))
    return outcome.result()


def serve(parent: "Parent") -> None:
    """In a child process: run one task, until it ends or the parent posts STOP."""
    task, arguments = parent.receive()
    last_sent, last = 0.0, None

    def on_progress(now: bridge.Progress) -> None:
        nonlocal last_sent, last
        if parent.notice() == STOP:
            raise KeyboardInterrupt
        state = now.objective, now.generation == 0
        if state != last or time.monotonic() > last_sent + SECONDS_BETWEEN_REPORTS:
            last_sent, last = time.monotonic(), state
            parent.send(now)

    value, errors = None, []
    with (
        tempfile.TemporaryDirectory(prefix="evobound-", ignore_cleanup_errors=True) as folder,
        chdir(folder),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always", bridge.EvoboundWarning)
        try:
            value = task(on_progress, *arguments)
        except bridge.InputError as error:
            errors = str(error).splitlines()
        except KeyboardInterrupt:
            warnings.warn("it was stopped before it had a result", bridge.EvoboundWarning, 1)
    messages = [str(each.message) for each in caught if each.category is bridge.EvoboundWarning]
    parent.send(TaskOutcome(value, errors, list(dict.fromkeys(messages))))
