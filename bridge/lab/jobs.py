"""A task under way in its process, as the page sees it."""

import threading
import time
from collections.abc import Callable
from typing import Any

from streamlit import runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

from bridge import Progress
from bridge.lab import tasks
from bridge.lab.tasks import Ending
from milp.child import Child, ChildEnded

ABANDONED = 15.0
"""Seconds after which a run stops, if its browser tab is gone."""


class Job:
    def __init__(self, task: Callable[..., Any], *arguments: object) -> None:
        self.progress: list[Progress] = []
        self.ending: Ending | None = None
        context = get_script_run_ctx()
        self._tab, self._seen = context and context.session_id, time.monotonic()
        self._child = Child(tasks.serve)
        self._child.send((task, arguments))
        self._thread = threading.Thread(target=self._follow, daemon=True)
        self._thread.start()

    def stop(self) -> None:
        """Ask the task to end with what it has."""
        self._child.post(tasks.STOP)

    def wait(self) -> Ending:
        self._thread.join()
        assert self.ending
        return self.ending

    def _follow(self) -> None:
        try:
            while not isinstance(message := self._child.receive(1.0), Ending):
                self.progress += [] if message is None else [message]
                self._stop_if_abandoned()
        except ChildEnded as crash:
            message = Ending(None, [str(crash)], [])
        self._child.close()
        self.ending = message

    def _stop_if_abandoned(self) -> None:
        if self._tab is None or runtime.get_instance().is_active_session(self._tab):
            self._seen = time.monotonic()
        elif time.monotonic() > self._seen + ABANDONED:
            self.stop()
