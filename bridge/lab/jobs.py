"""`Job`: the page's handle on a task that runs in a child process."""

import threading
import time
from collections.abc import Callable
from typing import Generic, TypeVar

from streamlit import runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

from bridge import Progress
from bridge.lab import tasks
from bridge.lab.tasks import TaskOutcome
from milp.running.child import Child, ChildEnded

T = TypeVar("T")
ABANDONED_SECONDS = 15.0
"""A run is stopped once its browser tab has been closed for this many seconds."""


class Job(Generic[T]):
    """Runs a task in a child process and collects its `progress`. `outcome` is set at the end."""

    def __init__(self, task: Callable[..., T], *arguments: object) -> None:
        self.progress: list[Progress] = []
        self.outcome: TaskOutcome[T] | None = None
        context = get_script_run_ctx()
        self._tab, self._seen = context and context.session_id, time.monotonic()
        self._child = Child(tasks.serve)
        self._child.send((task, arguments))
        self._thread = threading.Thread(target=self._receive_messages, daemon=True)
        self._thread.start()

    def stop(self) -> None:
        """Ask the task to stop, and to return its result so far."""
        self._child.post(tasks.STOP)

    def wait(self) -> TaskOutcome[T]:
        self._thread.join()
        assert self.outcome
        return self.outcome

    def _receive_messages(self) -> None:
        try:
            while not isinstance(message := self._child.receive(1.0), TaskOutcome):
                if message is not None:
                    self.progress.append(message)
                self._stop_if_abandoned()
        except ChildEnded as crash:
            message = TaskOutcome(None, [str(crash)], [])
        self._child.close()
        self.outcome = message

    def _stop_if_abandoned(self) -> None:
        if self._tab is None or runtime.get_instance().is_active_session(self._tab):
            self._seen = time.monotonic()
        elif time.monotonic() > self._seen + ABANDONED_SECONDS:
            self.stop()
