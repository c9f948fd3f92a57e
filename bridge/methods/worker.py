"""A thread that runs the heuristic steps of `auto`, so that its loop is free to take events."""

import queue
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

from bridge.methods.events import Emit, Event
from ga import compiling
from ga.clock import POLL_INTERVAL, Cancelled, stopwatch, thread_clock, work_for

Step = Callable[[Emit], None]

STOP_SECONDS = 2.0
"""How long `stop` waits for a step that does not poll, such as a user's slow operator."""


class _StepEnded(NamedTuple):
    error: BaseException | None


class Worker:
    """Runs one step at a time. A step that emits an event waits until the loop has handled it."""

    def __init__(self) -> None:
        self.busy = False
        self.missed_cache = False
        """Whether a step has needed a kernel that was not in the cache."""
        self._thread: threading.Thread | None = None
        self._clock = thread_clock()
        self._events: queue.SimpleQueue[Event | _StepEnded] = queue.SimpleQueue()
        self._handled = threading.Semaphore(0)
        self._cancelled, self._urgent = threading.Event(), threading.Event()

    def start(self, step: Step) -> None:
        self.busy = True
        thread = threading.Thread(target=self._run, args=(step,), daemon=True)
        thread.start()
        self._thread = thread

    def events(self) -> Iterator[Event]:
        """The step's next event, if one comes in a moment. Raises what the step raised."""
        try:
            event = self._events.get(timeout=POLL_INTERVAL if self.busy else 0)
        except queue.Empty:
            return
        if isinstance(event, _StepEnded):
            self.busy = False
            if event.error:
                raise event.error
        else:
            yield event
            self._handled.release()

    def stop(self, urgent: bool) -> Iterator[Event]:
        """Cancel the step, and give the events that were not handled, such as its last plan."""
        if urgent:
            self._urgent.set()
        self._cancelled.set()
        self._handled.release()
        waited = stopwatch()  # it stands still until the compiler has stopped
        while self._thread and self._thread.is_alive() and waited() < STOP_SECONDS:
            self._thread.join(0.05)
        while not self._events.empty():
            if not isinstance(event := self._events.get(), _StepEnded):
                yield event

    def _run(self, step: Step) -> None:
        work_for(self._clock, self._cancelled)
        try:
            with (
                suppress(Cancelled),
                compiling.on_compile(self._on_compile),
                compiling.cancellable(self._cancelled, self._urgent),
            ):
                step(self._emit)
        except BaseException as error:
            self._events.put(_StepEnded(error))
        else:
            self._events.put(_StepEnded(None))

    def _emit(self, event: Event) -> None:
        self._events.put(event)
        if self._cancelled.is_set():
            raise Cancelled
        self._handled.acquire()

    def is_cancelled(self) -> bool:
        return self._cancelled.is_set()

    def note_cache_miss(self) -> None:
        self.missed_cache = True

    def _on_compile(self) -> None:
        self.note_cache_miss()
        compiling.announce()
