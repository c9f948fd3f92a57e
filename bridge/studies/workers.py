"""Where a study's runs are carried out: on this machine's cores, or on a Dask cluster."""

import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager
from typing import Any

from bridge.search import usable_cores
from bridge.studies.jobs import Job, Run, carry_out
from instances.errors import InputError

Done = Callable[[Job, Run], None]


def run_locally(jobs: Sequence[Job], cores: int | None, done: Done) -> None:
    """Never more runs at once than have cores to themselves, so that their times compare."""
    cores = cores or usable_cores()
    waiting, suspects = deque(sorted(jobs, key=lambda job: job.cores)), deque[Job]()
    while waiting or suspects:
        # A crash takes down every run in the pool. Those are tried again, each alone.
        alone = bool(suspects)
        queue = deque([suspects.popleft()]) if alone else waiting
        with pool_of(min(cores, len(queue))) as pool:
            lost = _drain(queue, cores, pool, done)
        for job in lost:
            if alone:
                done(job, job.failure("its process crashed"))
            else:
                suspects.append(job)


def _drain(queue: deque[Job], cores: int, pool: Any, done: Done) -> list[Job]:
    """Run the queue until it is empty or the pool breaks. Returns the runs lost with the pool."""
    running: dict[Future[Run], Job] = {}
    lost: list[Job] = []
    while running or (queue and not lost):
        busy = sum(job.cores for job in running.values())
        if queue and not lost and (not running or busy + queue[0].cores <= cores):
            job = queue.popleft()
            try:
                running[pool.submit(carry_out, job.packed())] = job
            except BrokenExecutor:
                lost.append(job)
            continue
        for future in wait(running, return_when=FIRST_COMPLETED).done:
            job = running.pop(future)
            if future.exception():
                lost.append(job)
            else:
                done(job, future.result())
    return lost


@contextmanager
def pool_of(workers: int) -> Iterator[Any]:
    from loky import ProcessPoolExecutor

    pool = ProcessPoolExecutor(
        workers, initializer=_follow, initargs=(os.getpid(),), env={"OPENBLAS_NUM_THREADS": "1"}
    )
    try:
        yield pool
    finally:
        pool.shutdown(kill_workers=True)


def _follow(parent: int) -> None:
    """End this worker when the study is killed, and leave Ctrl-C to the study."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.3)
        os._exit(1)

    if hasattr(os, "setsid"):
        os.setsid()
        threading.Thread(target=watch, daemon=True).start()


def run_on_cluster(jobs: Sequence[Job], address: str, done: Done) -> None:
    """The scheduler hands a lost worker's runs to another."""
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
        futures = {client.submit(carry_out, job.packed(), pure=False): job for job in jobs}
        for future in as_completed(futures, loop=client.loop):
            try:
                run = future.result()
            except Exception as error:
                run = futures[future].failure(repr(error))
            done(futures[future], run)
