"""Running an exact method in the test's own process."""

from functools import partial

from milp.modelling.program import Program
from milp.modelling.task import Task, run_with_events
from milp.running import adapter


def events_of(method, **task):
    """Of an exact method, or of a `Program` on a solver. The last event has the ending."""
    events = []
    run = partial(adapter.run, method) if isinstance(method, Program) else method.run
    run_with_events(run, Task(**task), events.append)
    return events
