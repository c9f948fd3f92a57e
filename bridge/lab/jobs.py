"""A task under way in its process, as the page sees it."""

import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from streamlit import runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

from bridge import Progress
from bridge.lab import tasks
from bridge.lab.tasks import Ending

ABANDONED = 15.0
"""Seconds after which a run stops, if its browser tab is gone."""


class Job:
    def __init__(self, task: Callable[..., Any], *arguments: object) -> None:
        self.news: list[Progress] = []
        self.ending: Ending | None = None
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"import {tasks.__name__}; {tasks.__name__}.serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            start_new_session=True,
        )
        self._sent = threading.Event()
        context = get_script_run_ctx()
        self._tab, self._seen = context and context.session_id, time.monotonic()
        order = pickle.dumps((task, arguments))
        self._thread = threading.Thread(target=self._follow, args=(order,), daemon=True)
        self._thread.start()

    def stop(self) -> None:
        """Ask it to end with what it has."""
        assert self._process.stdin
        self._sent.wait()
        with suppress(OSError):
            self._process.stdin.close()

    def wait(self) -> Ending:
        self._thread.join()
        assert self.ending
        return self.ending

    def _stop_if_abandoned(self) -> None:
        if self._tab is None or runtime.get_instance().is_active_session(self._tab):
            self._seen = time.monotonic()
        elif time.monotonic() > self._seen + ABANDONED:
            self.stop()

    def _follow(self, order: bytes) -> None:
        assert self._process.stdin
        assert self._process.stdout
        ending = Ending(None, ["its process crashed; the lab's terminal may say why"], [])
        with suppress(OSError, EOFError, pickle.UnpicklingError), self._process.stdout as answers:
            self._process.stdin.write(order)
            self._process.stdin.flush()
            self._sent.set()
            while isinstance(message := pickle.load(answers), Progress):
                self.news.append(message)
                self._stop_if_abandoned()
            ending = message
        self._sent.set()
        self.stop()
        self._process.wait()
        self.ending = ending
