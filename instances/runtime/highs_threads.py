"""Running HiGHS in the caller's thread, without disturbing the caller's own use of it."""

from typing import Any


def run_serially(solver: Any) -> None:
    """Run a `highspy.Highs` that holds an LP, and leave no thread pool behind.

    The first run in a thread creates a pool, and HiGHS then refuses any run there with a different
    thread count. If our run is refused, the caller already has a larger pool, so we use that one.
    """
    solver.setOptionValue("parallel", "off")  # a borrowed pool may have lost its threads in a fork
    solver.setOptionValue("threads", 1)
    if solver.run().name == "kError":
        solver.setOptionValue("threads", 0)
        if solver.run().name != "kError":
            return
    solver.resetGlobalScheduler(True)
