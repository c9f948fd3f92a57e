"""A short run of HiGHS on a small formulation, which is often over before a process could start."""

import queue
import threading
import time
from collections.abc import Iterator
from typing import Any

from instances.rules import Problem
from milp import adapter
from milp.adapter import Request, SolverEvent, deadline_in
from milp.formulation import Formulate
from milp.program import Program

MOST_VARIABLES = 600
"""A larger formulation is seldom solved within SECONDS."""
SECONDS = 0.4
MOST_LINEAR, LINEAR_SECONDS = 25_000, 1.0
"""The same for an LP, where building it takes most of the time."""
OVERRUN = 0.3
"""Seconds to wait for the thread past its deadline."""


def solve_in_thread(
    formulate: Formulate,
    instance: Problem,
    seconds: float,
    start: Any,
    seed: int,
    linear: bool = False,
) -> Iterator[SolverEvent]:
    """The events of a run in a new thread. An error ends the run silently.

    HiGHS keeps a thread pool for each calling thread. A new thread gets a new pool, so it cannot
    clash with the caller's own HiGHS settings, or inherit a pool whose threads a fork has lost.
    """
    inbox: queue.SimpleQueue[SolverEvent] = queue.SimpleQueue()
    deadline = deadline_in(min(seconds, LINEAR_SECONDS if linear else SECONDS))
    # A thread cannot be killed, so it gets no numbers on which a solver might hang.
    request = Request(deadline, start, seed=seed, threads=1, proving=True, scouting=False)

    def work() -> None:
        try:
            adapter.run(Program(formulate(instance), instance), request, inbox.put)
        except Exception:
            inbox.put(SolverEvent(ending="time"))

    thread = threading.Thread(target=work)
    thread.start()
    thread.join(request.deadline + OVERRUN - time.monotonic())
    while not inbox.empty():
        if (event := inbox.get()).ending not in ("eased", "inexact"):
            yield event
