"""Where a study's runs are carried out: on this machine's cores, or on a Dask cluster."""

from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future

from bridge.methods.search import usable_cores
from bridge.studies.jobs import Job, Run, run_job
from instances.errors import InputError
from milp.pool import ChildPool, first_done

Done = Callable[[Job, Run], None]


def run_locally(jobs: Sequence[Job], cores: int | None, done: Done) -> None:
    """Run the jobs in child processes. Jobs run together only if each has its own cores, so that
    their times are comparable."""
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


def run_on_cluster(jobs: Sequence[Job], address: str, done: Done) -> None:
    """Run the jobs on a Dask cluster. If a worker is lost, the scheduler reassigns its jobs."""
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: install evobound with the extra 'cluster'"
        ) from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at '{address}': {error}") from None
    with client:
        if max(client.nthreads().values(), default=1) > 1:
            raise InputError(
                "runs in one process would share their random numbers; "
                "start the Dask workers with --nthreads 1"
            )
        futures = {client.submit(run_job, job.pickled(), pure=False): job for job in jobs}
        for future in as_completed(futures, loop=client.loop):
            try:
                run = future.result()
            except Exception as error:
                run = futures[future].failure(repr(error))
            done(futures[future], run)
