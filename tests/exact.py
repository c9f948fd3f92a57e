"""Running an exact method in the test's own process."""

from functools import partial

from milp import adapter
from milp.program import Program
from milp.task import Task, run_with_events


def events_of(method, **task):
    """Of an exact method, or of a `Program` on a solver. The last event has the ending."""
    events = []
    run = partial(adapter.run, method) if isinstance(method, Program) else method.run
    run_with_events(run, Task(**task), events.append)
    return events
