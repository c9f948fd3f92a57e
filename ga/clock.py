"""Timing a search: a clock that excludes compile time, and time checks inside long steps."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from numba.core import event

POLL_INTERVAL = 0.01
"""The minimum time in seconds between two calls of `on_poll`."""


class Clock:
    """The wall clock, less the time that a thread spends compiling kernels or loading them."""

    def __init__(self) -> None:
        # Holds the seconds paused so far and the start time of the current pause. They are one
        # tuple so that another thread never reads half an update.
        self._state: tuple[float, float | None] = (0.0, None)
        self._depth = 0

    def now(self) -> float:
        left_out, paused_at = self._state
        return (paused_at or time.perf_counter()) - left_out

    @property
    def left_out(self) -> float:
        """The total seconds for which the clock was paused, not counting a pause in progress."""
        return self._state[0]

    def pause(self) -> None:
        """Stop the clock until the matching `resume`. Pauses may be nested."""
        self._depth += 1
        if self._depth == 1:
            self._state = self.left_out, time.perf_counter()

    def resume(self) -> None:
        self._depth -= 1
        if self._depth == 0:
            self._state = time.perf_counter() - self.now(), None

    def advance(self, seconds: float) -> None:
        """Move the clock forward by `seconds`, to count time that a pause left out."""
        self._state = self.left_out - seconds, self._state[1]


class _ThreadState(threading.local):
    def __init__(self) -> None:
        self.clock = Clock()
        self.cancelled = threading.Event()


_THREAD = _ThreadState()


class _PauseWhileCompiling(event.Listener):  # type: ignore[misc]
    def on_start(self, _: event.Event) -> None:
        _THREAD.clock.pause()

    def on_end(self, _: event.Event) -> None:
        _THREAD.clock.resume()


event.register("numba:compiler_lock", _PauseWhileCompiling())


def thread_clock() -> Clock:
    return _THREAD.clock


def stopwatch() -> Callable[[], float]:
    """Start a stopwatch: a function that returns the seconds elapsed on this thread's clock."""
    clock = _THREAD.clock
    began = clock.now()
    return lambda: clock.now() - began


class Cancelled(BaseException):
    """Raised to end a worker thread's task. `except Exception` does not catch it."""


def work_for(clock: Clock, cancelled: threading.Event) -> None:
    """Make this thread share another's clock, and have `poll` raise once `cancelled` is set."""
    _THREAD.clock, _THREAD.cancelled = clock, cancelled


_POLL: ContextVar[Callable[[], bool] | None] = ContextVar("poll", default=None)


def poll() -> bool:
    """Return whether time is up. A long step calls this often, and on True stops with its best
    result so far. Cancellation or `on_poll` may raise an exception here, which aborts the step."""
    if _THREAD.cancelled.is_set():
        raise Cancelled
    handler = _POLL.get()
    return handler is not None and handler()


@contextmanager
def polling(
    time_left: Callable[[], float] = lambda: math.inf, on_poll: Callable[[], None] = lambda: None
) -> Iterator[None]:
    """Make `poll` check `time_left`, and spend at most 5% of the time calling `on_poll`."""
    clock, due = stopwatch(), 0.0

    def handle() -> bool:
        nonlocal due
        if (began := clock()) >= due:
            on_poll()
            due = began + max(POLL_INTERVAL, 20 * (clock() - began))
        return time_left() <= 0

    outer = _POLL.set(handle)
    try:
        yield
    finally:
        _POLL.reset(outer)


def paced(steps: int, seconds: float) -> Iterator[float]:
    """Yield the progress of a schedule, such as annealing's, from 0 to 1 in `steps` equal steps.

    Once half of `seconds` has passed, the steps grow as needed to finish in time. Given enough
    time, the schedule is the same on every machine.
    """
    clock, done = stopwatch(), 0.0
    while done < 1 - 1e-9:
        yield done
        if poll():
            return
        done = max(done + 1 / steps, 2 * clock() / max(seconds, 1e-9) - 1)
