"""A stopwatch that stands still while Numba compiles or loads a kernel, and a pulse by which
long steps let their caller look in."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from numba.core import event


class _CompileTimer(event.Listener):  # type: ignore[misc]
    """Adds up, for each thread, the time spent holding Numba's compiler lock."""

    def __init__(self) -> None:
        self._thread = threading.local()

    @property
    def seconds(self) -> float:
        return getattr(self._thread, "seconds", 0.0)

    def on_start(self, _: Any) -> None:
        self._thread.depth = getattr(self._thread, "depth", 0) + 1
        if self._thread.depth == 1:
            self._thread.since = time.perf_counter()

    def on_end(self, _: Any) -> None:
        self._thread.depth -= 1
        if self._thread.depth == 0:
            self._thread.seconds = self.seconds + time.perf_counter() - self._thread.since


_COMPILING = _CompileTimer()
event.register("numba:compiler_lock", _COMPILING)


def stopwatch() -> Callable[[], float]:
    """A function that gives the seconds since now, less those spent compiling in this thread."""
    began = time.perf_counter() - _COMPILING.seconds
    return lambda: time.perf_counter() - _COMPILING.seconds - began


_LISTENER: ContextVar[Callable[[], bool] | None] = ContextVar("listener", default=None)
POLL_INTERVAL = 0.01
"""The least seconds between two calls of a listener."""


def poll() -> bool:
    """For a long step to call now and then. Returns whether time is up, so that it should end
    with what it has. The listener may also end it by raising."""
    listener = _LISTENER.get()
    return listener is not None and listener()


@contextmanager
def polling(
    listener: Callable[[], None], time_left: Callable[[], float] = lambda: math.inf
) -> Iterator[None]:
    """Have the pulses call `listener`, but never for more than a twentieth of the time."""
    clock, due = stopwatch(), 0.0

    def when_due() -> bool:
        nonlocal due
        if (began := clock()) >= due:
            listener()
            due = began + max(POLL_INTERVAL, 20 * (clock() - began))
        return time_left() <= 0

    outer = _LISTENER.set(when_due)
    try:
        yield
    finally:
        _LISTENER.reset(outer)


def paced(steps: int, seconds: float) -> Iterator[float]:
    """How far a schedule of so many steps has come, from 0 to 1. It hurries to end within the
    seconds, but only once half of them are gone, so with time enough it is always the same."""
    clock, done = stopwatch(), 0.0
    while done < 1 - 1e-9:
        yield done
        if poll():
            return
        done = max(done + 1 / steps, 2 * clock() / max(seconds, 1e-9) - 1)
