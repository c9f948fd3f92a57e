"""A child process that runs one function, and trades messages with its parent until killed."""

import contextlib
import importlib
import os
import pickle
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO, NoReturn

import cloudpickle

# A new process group shields the child from Ctrl-C, and lets us kill its descendants with it.
_OWN_GROUP: dict[str, Any] = {"start_new_session": True}
if sys.platform == "win32":
    _OWN_GROUP = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}


def pickled(message: object) -> bytes:
    """Pickle a message, and start again if another thread meanwhile added to an instance's cached
    properties. An instance has only so many of those."""
    for _ in range(100):
        try:
            return bytes(cloudpickle.dumps(message))
        except RuntimeError as error:
            if "changed size during iteration" not in str(error):
                raise
    return bytes(cloudpickle.dumps(message))


class ChildEnded(Exception):  # noqa: N818
    """The child crashed. The message ends with the last line of its standard error."""


class Child:
    """The parent's handle on a child process, which calls `function` with a `Parent`.

    `close` ends the process and its children, and removes their files.
    """

    def __init__(self, function: Callable[[Any], object]) -> None:
        self._outbox: queue.SimpleQueue[tuple[bool, bytes] | None] = queue.SimpleQueue()
        self._inbox: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self.alive = True
        self._scratch = tempfile.mkdtemp(prefix="evobound-")
        self._log = Path(self._scratch, "stderr")
        places = dict.fromkeys(("TMPDIR", "TMP", "TEMP"), self._scratch)
        paths = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)
        call = [f"import {__name__}; {__name__}.serve()", function.__module__, function.__name__]
        with self._log.open("wb") as log:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", *call, self._scratch],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env=os.environ | places | {"PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"},
                **_OWN_GROUP,
            )
        self._threads = [threading.Thread(target=t, daemon=True) for t in (self._write, self._read)]
        for thread in self._threads:
            thread.start()

    def send(self, message: object) -> None:
        if self.alive:
            self._outbox.put((False, pickled(message)))

    def post(self, notice: object) -> None:
        """Send a message that replaces the previously posted one, if that is still unread."""
        if self.alive:
            self._outbox.put((True, pickled(notice)))

    def receive(self, wait: float = 0.0) -> Any:
        """The next message, or None if none comes within `wait` seconds. May raise ChildEnded."""
        try:
            message = self._inbox.get(timeout=max(0.0, wait))
        except queue.Empty:
            return None
        if message is None:
            last_line = self._log.read_text(errors="replace").strip().splitlines()[-1:]
            self.close()
            raise ChildEnded(": ".join(["its process ended", *last_line]))
        return pickle.loads(message)

    def close(self) -> None:
        if not self.alive:
            return
        self.alive = False
        if sys.platform == "win32":
            subprocess.run(f"taskkill /F /T /PID {self._process.pid}", capture_output=True)
        else:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()  # in case the group kill failed, as `wait` would then hang
        self._process.wait()
        self._outbox.put(None)
        for thread in self._threads:
            thread.join(1.0)
        shutil.rmtree(self._scratch, ignore_errors=True)

    def _write(self) -> None:
        assert self._process.stdin
        with contextlib.suppress(OSError), self._process.stdin as pipe:
            while (message := self._outbox.get()) is not None:
                pickle.dump(message, pipe)
                pipe.flush()

    def _read(self) -> None:
        assert self._process.stdout
        ended = contextlib.suppress(EOFError, OSError, pickle.UnpicklingError)
        with ended, self._process.stdout as pipe:
            while True:
                self._inbox.put(pickle.load(pipe))
        self._inbox.put(None)


class Parent:
    """The child's end of the connection to its parent."""

    def __init__(self, scratch: str) -> None:
        self._scratch = scratch
        # Solvers print to standard output even when silenced. So messages use a duplicate of that
        # pipe, and standard output is redirected to standard error.
        self._to_parent = os.fdopen(os.dup(1), "wb")
        os.dup2(2, 1)
        self._inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._notices: list[bytes] = []
        # On Windows, a blocked read of standard input would also block the loading of any DLL,
        # which uses the same handle. So the reading thread gets its own duplicate of the handle.
        source = os.fdopen(os.dup(0), "rb")
        with open(os.devnull, "rb") as nothing:
            os.dup2(nothing.fileno(), 0)
        threading.Thread(target=self._listen, args=(source,), daemon=True).start()

    def send(self, message: object) -> None:
        try:
            pickle.dump(pickled(message), self._to_parent)
            self._to_parent.flush()
        except OSError:
            self._exit_as_orphan()

    def receive(self) -> Any:
        return pickle.loads(self._inbox.get())

    def notice(self) -> Any:
        """The latest notice from `Child.post`, or None if there is no new one."""
        return pickle.loads(self._notices.pop()) if self._notices else None

    def _listen(self, source: BinaryIO) -> None:
        try:
            while True:
                is_notice, message = pickle.load(source)
                if is_notice:
                    self._notices[:] = [message]
                else:
                    self._inbox.put(message)
        finally:
            self._exit_as_orphan()

    def _exit_as_orphan(self) -> NoReturn:
        """The parent died without stopping this process: remove its files and kill its group."""
        shutil.rmtree(self._scratch, ignore_errors=True)
        if sys.platform == "win32":
            subprocess.run(f"taskkill /F /T /PID {os.getpid()}", capture_output=True)
        elif os.getpgrp() == os.getpid():
            os.killpg(0, signal.SIGKILL)
        os._exit(1)


def serve() -> None:
    """The child's entry point: call the requested function, then wait to be killed."""
    module, function, scratch = sys.argv[1:]
    parent = Parent(scratch)
    getattr(importlib.import_module(module), function)(parent)
    threading.Event().wait()
