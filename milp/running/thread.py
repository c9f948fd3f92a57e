"""A short run of an exact method, which is often over before a process could have started."""

import dataclasses
import threading
from contextlib import suppress

from instances.core.errors import InputError
from instances.core.rules import PlanT
from milp.modelling.task import ExactMethod, SolverEvent, Task, deadline_in, run_with_events

OVERRUN = 0.3
"""Seconds to wait for the thread past its deadline, on top of half its time."""


def run_in_thread(
    method: ExactMethod[PlanT], seconds: float, task: Task[PlanT]
) -> list[SolverEvent[PlanT]]:
    """The plans, bounds and proof of a run in a new thread. Any other ending, or an error, is left
    for the method's longer run in a process to report.

    HiGHS keeps a thread pool for each calling thread. A new thread gets a new pool, so it cannot
    clash with the caller's own HiGHS settings, or inherit a pool whose threads a fork has lost.
    """
    try:
        method.prepare()
    except InputError:
        return []
    # A thread cannot be killed, so it gets no numbers on which a solver might hang.
    task = dataclasses.replace(task, deadline=deadline_in(seconds), threads=1, wide_rows=False)
    events: list[SolverEvent[PlanT]] = []

    def work() -> None:
        with suppress(Exception):
            run_with_events(method.run, task, events.append)

    thread = threading.Thread(target=work)
    thread.start()
    thread.join(1.5 * seconds + OVERRUN)
    return [event for event in list(events) if event.ending in (None, "optimal", "infeasible")]
