"""How soon a user has a plan: starting, compiling, and on instances ten times as large."""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time

from benchmarks.cases import generated
from benchmarks.runner import heading, measure, row, verdict

EVOBOUND = (sys.executable, "-m", "bridge")


def _timed(*command: str, **variables: str) -> tuple[float, str]:
    began = time.perf_counter()
    done = subprocess.run(command, env=os.environ | variables, capture_output=True, check=True)
    return time.perf_counter() - began, done.stderr.decode()


def start(_: argparse.Namespace) -> None:
    """Whole processes, the median of nine."""
    commands = {
        "python -c 'import pandas, numba'": (sys.executable, "-c", "import pandas, numba"),
        "evobound solve truck": (*EVOBOUND, "solve", "truck"),
        "evobound solve orders": (*EVOBOUND, "solve", "orders"),
    }
    rounds = [[_timed(*command)[0] for command in commands.values()] for _ in range(10)]
    medians = [statistics.median(column) for column in zip(*rounds[1:])]
    heading("command", "time", "ratio")
    for name, seconds in zip(commands, medians):
        row(f"`{name}`", f"{seconds:.2f} s", f"{seconds / medians[0]:.2f}")
    verdict("`solve truck` within twice the imports", medians[1] <= 2 * medians[0])


def compiling(_: argparse.Namespace) -> None:
    """The first run of `auto` with no kernel cached, given 1 s to solve."""
    heading("example", "whole process", "announced")
    met = True
    for example in ("fleet", "week", "orders", "network"):
        with tempfile.TemporaryDirectory() as cache:
            command = (*EVOBOUND, "solve", example, "--time-limit", "1")
            seconds, said = _timed(*command, NUMBA_CACHE_DIR=cache)
        row(example, f"{seconds:.1f} s", "yes" if "Compiling" in said else "no")
        met &= seconds <= 30 and "Compiling" in said
    verdict("Every first run within 30 s, and announced", met)


def scaling(options: argparse.Namespace) -> None:
    """Time to the first valid plan of `auto`, the best of three, and its memory over 10 s."""
    heading("model", "size", "first plan", "ten times the size", "ratio", "peak memory")
    sizes = {
        "load": ("items", 200),
        "replenish": ("stores", 1_000),
        "allocate": ("orders", 10_000),
        "distribute": ("retailers", 100),
    }
    met = True
    for model, (option, count) in sizes.items():
        one, ten = (generated(model, options.seed, **{option: n}) for n in (count, 10 * count))
        first, later = (
            min(run.trace[0][0] for run in measure([case] * 3, "auto", time_limit=0.5))
            for case in (one, ten)
        )
        (large,) = measure([ten], "auto", time_limit=10, seed=options.seed)
        times = f"{first:.3f} s", f"{later:.3f} s", f"{later / first:.1f}"
        row(model, f"{count:,} {option}", *times, f"{large.megabytes:,.0f} MB")
        met &= later <= 15 * first and large.megabytes <= 2048
    verdict("At most 15 times the time, and 2 GB", met)
