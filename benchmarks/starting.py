"""How soon a user has a plan: starting, compiling, and on instances ten times as large."""

import argparse
import math
import os
import statistics
import subprocess
import sys
import tempfile
import time

from benchmarks.cases import shaped
from benchmarks.runner import EVOBOUND, Measured, heading, measure, row, verdict
from benchmarks.shapes import MODULES

PROOF, PLAN = "Optimal plan", "A valid plan so far"


def _timed(*command: str) -> float:
    began = time.perf_counter()
    subprocess.run(command, capture_output=True, check=True)
    return time.perf_counter() - began


def start(_: argparse.Namespace) -> None:
    """Whole processes, the median of nine."""
    commands = {
        "python -c 'import pandas, numba'": (sys.executable, "-c", "import pandas, numba"),
        "evobound solve truck": (*EVOBOUND, "solve", "truck"),
        "evobound solve orders": (*EVOBOUND, "solve", "orders"),
        "evobound solve week": (*EVOBOUND, "solve", "week"),
    }
    rounds = [[_timed(*command) for command in commands.values()] for _ in range(10)]
    medians = [statistics.median(column) for column in zip(*rounds[1:])]
    heading("command", "time", "ratio")
    for name, seconds in zip(commands, medians):
        row(f"`{name}`", f"{seconds:.2f} s", f"{seconds / medians[0]:.2f}")
    verdict("`solve truck` within twice the imports", medians[1] <= 2 * medians[0])


def _first_run(example: str, until: str) -> float:
    """Seconds from the start of a process with an empty cache, until it prints those words."""
    with tempfile.TemporaryDirectory() as cache:
        began, env = time.perf_counter(), os.environ | {"NUMBA_CACHE_DIR": cache}
        command, pipe = (*EVOBOUND, "solve", example), subprocess.PIPE
        with subprocess.Popen(command, env=env, stdout=pipe, stderr=subprocess.STDOUT) as process:
            assert process.stdout
            shown = any(until.encode() in line for line in process.stdout)
            if until == PROOF:
                process.stdout.read()
                process.wait()
            seconds = time.perf_counter() - began
            process.terminate()
            process.communicate()
    return seconds if shown else math.inf


def compiling(_: argparse.Namespace) -> None:
    """`evobound solve` with no kernel cached: the median and the worst of seven."""
    imports = [_timed(sys.executable, "-c", "import pandas, numba") for _ in range(7)]
    allowed, met = max(4.0, 5 * statistics.median(imports)), True
    heading("example", "until", "median", "worst")
    for example, until in (("orders", PROOF), ("week", PROOF), ("fleet", PLAN), ("network", PLAN)):
        seconds = [_first_run(example, until) for _ in range(7)]
        what = "it has ended, with a proof" if until == PROOF else "it shows a valid plan"
        row(example, what, f"{statistics.median(seconds):.1f} s", f"{max(seconds):.1f} s")
        met &= max(seconds) <= allowed
    verdict(f"Every first run within {allowed:.1f} s", met)


def scaling(options: argparse.Namespace) -> None:
    """Each model's held-out shape with the rules beyond its paper, and ten times that: the time to
    `auto`'s first valid plan, the best of three, and its memory over 10 s."""
    heading("shape", "first plan", "at ten times the size", "ratio", "peak memory")
    met = True
    for model in MODULES:
        one, ten = (shaped(model.HELD_OUT[-1], options.seed, scale) for scale in (1, 10))
        (large,) = measure([ten], "auto", time_limit=10, seed=options.seed)
        first, later = (
            min(_first_plan(run) for run in [*measure([case] * 3, "auto", time_limit=0.5), *more])
            for case, more in ((one, []), (ten, [large]))
        )
        times = f"{first:.3f} s", f"{later:.3f} s", f"{later / first:.1f}"
        row(one.name, *times, f"{large.megabytes:,.0f} MB")
        met &= later <= 15 * first and large.megabytes <= 2048
    verdict("At most 15 times the time, and 2 GB", met)


def _first_plan(run: Measured) -> float:
    return run.trace[0][0] if run.trace else math.inf
