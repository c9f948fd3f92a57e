"""Runs HiGHS in the calling thread, without disturbing that thread's other HiGHS solves."""

from typing import Any


def run_serially(solver: Any) -> None:
    """Run a `highspy.Highs` that holds an LP, and leave no thread pool behind.

    HiGHS creates a pool at its first run in a thread, and then refuses runs with any other thread
    count. So if it refuses our single-threaded run, we use the caller's existing pool.
    """
    solver.setOptionValue("parallel", "off")  # a borrowed pool may have lost its threads in a fork
    solver.setOptionValue("threads", 1)
    if solver.run().name == "kError":
        solver.setOptionValue("threads", 0)
        if solver.run().name != "kError":
            return
    solver.resetGlobalScheduler(True)
