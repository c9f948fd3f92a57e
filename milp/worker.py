"""The solver's process: it builds one formulation, then runs requests until its input closes."""

import os
import pickle
import queue
import shutil
import signal
import sys
import threading
from typing import IO, Any

import cloudpickle

from instances.errors import InputError
from milp import adapter
from milp.program import Program


def serve(scratch: str) -> None:
    # Solvers write to standard output whatever they are told, so our messages take another way.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
    suggestions: list[Any] = []
    listener = (sys.stdin.buffer, inbox, suggestions, scratch)
    threading.Thread(target=_listen, args=listener, daemon=True).start()

    def tell(news: adapter.News) -> None:
        try:
            pickle.dump(cloudpickle.dumps(news), answers)
            answers.flush()
        except OSError:
            _vanish(scratch)

    def latest_suggestion() -> Any:
        return pickle.loads(suggestions.pop()) if suggestions else None

    try:
        formulate, instance = pickle.loads(inbox.get())
        program = Program(formulate(instance), instance)
        while True:
            adapter.run(program, pickle.loads(inbox.get()), tell, latest_suggestion)
    except InputError as error:
        tell(adapter.News(ending="refused", message=str(error)))
    except Exception as error:
        tell(adapter.News(ending="failed", message=f"{type(error).__name__}: {error}"))
    threading.Event().wait()


def _listen(
    source: IO[bytes], inbox: queue.SimpleQueue[Any], suggestions: list[Any], scratch: str
) -> None:
    try:
        while True:
            is_suggestion, message = pickle.load(source)
            if is_suggestion:
                suggestions[:] = [message]
            else:
                inbox.put(message)
    finally:
        _vanish(scratch)


def _vanish(scratch: str) -> None:
    """The parent is gone without having stopped us: leave no file, and no solver running."""
    shutil.rmtree(scratch, ignore_errors=True)
    if hasattr(os, "killpg") and os.getpgrp() == os.getpid():
        os.killpg(0, signal.SIGKILL)
    os._exit(1)


if __name__ == "__main__":
    serve(sys.argv[1])
