"""A task under way in its process, as the page sees it."""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from bridge import Progress
from bridge.lab import tasks
from bridge.lab.tasks import Ending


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
            ending = message
        self._sent.set()
        self.stop()
        self._process.wait()
        self.ending = ending
