"""Whether the time limit holds at the limits on size."""

import argparse
import random
import warnings

import bridge
from benchmarks.processes import apart
from benchmarks.runner import heading, megabytes, row, verdict
from benchmarks.shapes.largest import SHAPES
from bridge.methods.workload import SECONDS_OVER, SHARE_OVER
from ga.clock import stopwatch

LIMIT = 3.0
MOST_MEGABYTES = 2048
RIVALS = ("ga", "greedy", "milp")


def measure_here(shape: str, method: str, seed: int) -> tuple[str, float, float]:
    """How the solve ended, its seconds with the plan's table made, and its peak memory."""
    warnings.simplefilter("ignore", bridge.EvoboundWarning)
    instance = bridge.read(SHAPES[shape](random.Random(seed), 1))
    clock = stopwatch()
    try:
        ending: str = bridge.solve(instance, method, time_limit=LIMIT, seed=seed).status
    except bridge.InputError:
        ending = "refused"
    return ending, clock(), megabytes()


def limits(options: argparse.Namespace) -> None:
    """Generated instances at the limits on size, with 3 s each, in a new process. Each has `auto`
    and one other method. Which one depends on the seed, so three seeds in a row cover them all."""
    heading("shape", "method", "ending", "time", "peak memory")
    met, allowed = True, (1 + SHARE_OVER) * LIMIT + SECONDS_OVER
    for number, shape in enumerate(SHAPES, options.seed):
        for method in ("auto", RIVALS[number % len(RIVALS)]):
            ((ending, seconds, peak),) = apart(
                "limits.measure_here", [(shape, method, options.seed)]
            )
            row(shape.replace("_", " "), method, ending, f"{seconds:.2f} s", f"{peak:,.0f} MB")
            met &= seconds <= allowed and peak <= MOST_MEGABYTES
    verdict(f"Every run within {allowed:.1f} s and 2 GB", met)
