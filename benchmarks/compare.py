"""The throughput of `compare` in docs/performance.md: one worker against two."""

import tempfile
import time
from typing import Any

from distributed import LocalCluster

import bridge

SEEDS, GENERATIONS = 40, 300


def _seconds(seeds: int = SEEDS, **where: Any) -> float:
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        bridge.compare(
            ["fleet"],
            ["ga"],
            out=folder,
            seeds=seeds,
            generations=GENERATIONS,
            bound_time=0,
            **where,
        )
        return time.perf_counter() - began


def _on_cluster(workers: int) -> float:
    with LocalCluster(
        n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        return _seconds(scheduler=cluster.scheduler_address)


def main() -> None:
    _seconds(seeds=4)  # compiles the kernels, and imports what the report needs
    print("| where | one worker | two workers | throughput |\n|---|---|---|---|")
    for where, timed in (("local cores", lambda n: _seconds(cores=n)), ("Dask", _on_cluster)):
        one, two = map(timed, (1, 2))
        print(f"| {where} | {one:.1f} s | {two:.1f} s | {one / two:.2f} times |", flush=True)


if __name__ == "__main__":
    main()
