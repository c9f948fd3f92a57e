"""A `concurrent.futures` process pool in which a worker's crash fails only its current call."""

import queue
import threading
import traceback
from collections.abc import Callable, Collection
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from typing import Any

from milp.running.child import Child, ChildEnded, Parent

POLL = 0.05
"""The timeout of each wait, in seconds. On Windows, Ctrl-C cannot interrupt an endless wait."""


class ChildPool(Executor):
    """A pool of worker processes. Leaving the `with` block kills them, finished or not."""

    def __init__(self, workers: int) -> None:
        self._calls: queue.SimpleQueue[tuple[Future[Any], Any] | None] = queue.SimpleQueue()
        self._closing = threading.Event()
        self._threads = [
            threading.Thread(target=self._drive_worker, daemon=True) for _ in range(workers)
        ]
        for thread in self._threads:
            thread.start()

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        self._calls.put((future, (fn, args, kwargs)))
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._closing.set()
        for _ in self._threads:
            self._calls.put(None)
        for thread in self._threads:
            thread.join()

    def _drive_worker(self) -> None:
        """Feed calls to one worker process, and replace that process if it dies."""
        child = None
        while (call := self._calls.get()) is not None and not self._closing.is_set():
            future, payload = call
            try:
                child = child if child and child.alive else Child(_work)
                child.send(payload)
                future.set_result(self._await_result(child))
            except Exception as error:
                future.set_exception(error)
        if child:
            child.close()

    def _await_result(self, child: Child) -> Any:
        while (answer := child.receive(POLL)) is None:
            if self._closing.is_set():
                raise ChildEnded("the pool was shut down")
        value, error = answer
        if error is not None:
            raise error
        return value


def first_done(futures: Collection[Future[Any]]) -> set[Future[Any]]:
    while not (done := wait(futures, POLL, FIRST_COMPLETED).done):
        pass
    return done


def _work(parent: Parent) -> None:
    while True:
        try:
            function, arguments, keywords = parent.receive()
            parent.send((function(*arguments, **keywords), None))
        except Exception as error:
            error.add_note(traceback.format_exc())
            parent.send((None, error))
