"""Runs a comparison's jobs in parallel on the local machine."""

from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future

from bridge.methods.search import usable_cores
from bridge.studies.jobs import Job, Run, run_job
from milp.running.pool import ChildPool, first_done

Done = Callable[[Job, Run], None]


def run_locally(jobs: Sequence[Job], cores: int | None, done: Done) -> None:
    """Run the jobs in child processes. Jobs never share a core, so their times are comparable."""
    cores = cores or usable_cores()
    waiting = deque(sorted(jobs, key=lambda job: job.cores))
    running: dict[Future[Run], Job] = {}
    with ChildPool(min(cores, len(waiting))) as pool:
        while waiting or running:
            busy = sum(job.cores for job in running.values())
            if waiting and (not running or busy + waiting[0].cores <= cores):
                job = waiting.popleft()
                running[pool.submit(run_job, job.pickled())] = job
                continue
            for future in first_done(running):
                job = running.pop(future)
                crashed = future.exception() is not None
                done(job, job.failure("its process crashed") if crashed else future.result())
