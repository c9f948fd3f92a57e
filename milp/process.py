"""A solver in a process of its own, because only killing one surely keeps a deadline."""

import contextlib
import math
import os
import pickle
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import cloudpickle

from instances.errors import InputError
from instances.numbers import Exact
from instances.rules import Problem
from milp.adapter import News, Request, deadline_in
from milp.formulation import Formulation
from milp.solvers import HIGHS, find_solver

Formulate = Callable[[Any], Formulation]

GRACE = 0.8
"""Seconds past its deadline that a solver gets to hand in its answer."""
HIGHS_GRACE = 0.1
"""HiGHS hands in each plan and bound as it finds them."""


class SolverProcess:
    """Builds the formulation at once, in the background, and then solves it on request.

    Leaving the `with` block ends the process and its children, and removes their files.
    """

    def __init__(
        self, formulate: Formulate, instance: Problem, solver: str = HIGHS, seed: int = 0
    ) -> None:
        self._solver, self._seed = find_solver(solver), seed
        self._outbox: queue.SimpleQueue[tuple[bool, bytes] | None] = queue.SimpleQueue()
        self._inbox: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._send((formulate, instance))
        self._deadline = math.inf
        self.busy = False
        self.alive = True
        self._scratch = tempfile.mkdtemp(prefix="evobound-")
        self._log = Path(self._scratch, "stderr")
        places = dict.fromkeys(("TMPDIR", "TMP", "TEMP"), self._scratch)
        paths = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)
        with self._log.open("wb") as log:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "milp.worker", self._scratch],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env=os.environ | places | {"PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"},
                start_new_session=True,
            )
        self._threads = [threading.Thread(target=t, daemon=True) for t in (self._write, self._read)]
        for thread in self._threads:
            thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def begin(self, seconds: float, **request: Any) -> None:
        """Start a run, with the fields of a `Request`. The seconds include any building left."""
        self._deadline, self.busy = deadline_in(seconds), True
        self._send(Request(self._deadline, solver=self._solver, seed=self._seed, **request))

    def suggest(self, plan: Any) -> None:
        """Offer a running solver a plan found elsewhere."""
        self._send(plan, is_suggestion=True)

    def news(self, wait: float = 0.0) -> Iterator[News]:
        """What the run has to tell, waiting up to `wait` seconds for the first of it."""
        while self.busy:
            left = self._deadline + (HIGHS_GRACE if self._solver == HIGHS else GRACE)
            left -= time.monotonic()
            try:
                message = self._inbox.get(timeout=max(0.0, min(wait, left)))
            except queue.Empty:
                if left <= wait:
                    self.close()
                    yield News(ending="time")
                return
            news: News = self._crash() if message is None else pickle.loads(message)
            if news.ending in ("failed", "refused"):
                self.close()
            self.busy, wait = news.ending is None, 0.0
            yield news

    def close(self) -> None:
        if not self.alive:
            return
        self.alive = self.busy = False
        if sys.platform == "win32":
            subprocess.run(f"taskkill /F /T /PID {self._process.pid}", capture_output=True)
        else:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()
        self._outbox.put(None)
        for thread in self._threads:
            thread.join(1.0)
        shutil.rmtree(self._scratch, ignore_errors=True)

    def _crash(self) -> News:
        last_words = self._log.read_text(errors="replace").strip().splitlines()[-1:]
        return News(ending="failed", message=": ".join(["its process ended", *last_words]))

    def _send(self, message: object, *, is_suggestion: bool = False) -> None:
        self._outbox.put((is_suggestion, cloudpickle.dumps(message)))

    def _write(self) -> None:
        assert self._process.stdin
        with contextlib.suppress(OSError), self._process.stdin as pipe:
            while (message := self._outbox.get()) is not None:
                pickle.dump(message, pipe)
                pipe.flush()

    def _read(self) -> None:
        assert self._process.stdout
        with contextlib.suppress(EOFError, pickle.UnpicklingError), self._process.stdout as pipe:
            while True:
                self._inbox.put(pickle.load(pipe))
        self._inbox.put(None)


@dataclass(frozen=True)
class Outcome:
    """A status as in a result, the best checked plan with its objective, and a true bound."""

    status: str
    plan: Any
    objective: Exact | None
    bound: Exact | None


def solve(
    formulate: Formulate,
    instance: Problem,
    *,
    time_limit: float = math.inf,
    solver: str = HIGHS,
    start: Any = None,
    threads: int = 0,
    seed: int = 0,
) -> Outcome:
    """Build `formulate(instance)` and solve it, both within the time limit."""
    plans = [start] if start is not None and instance.check(start).valid else []
    bound, ending = None, None
    with SolverProcess(formulate, instance, solver, seed) as process:
        process.begin(time_limit, start=plans[0] if plans else None, threads=threads)
        while process.busy:
            for news in process.news(wait=1.0):
                if news.ending in ("failed", "refused"):
                    raise (InputError if news.ending == "refused" else RuntimeError)(news.message)
                plans += [] if news.plan is None else [news.plan]
                bound, ending = bound if news.bound is None else news.bound, news.ending
    if not plans:
        infeasible = ending == "infeasible"
        return Outcome("infeasible" if infeasible else "unknown", None, None, bound)
    sign = 1 if instance.maximise else -1
    plan = max(plans, key=lambda plan: sign * instance.check(plan).objective)
    objective = instance.check(plan).objective
    if bound is not None and sign * objective > sign * bound:
        bound = None
    return Outcome("optimal" if bound == objective else "feasible", plan, objective, bound)
