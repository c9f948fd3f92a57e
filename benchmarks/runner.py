"""Running benchmark cases, each in a fresh process, and keeping their time and memory."""

import multiprocessing
import os
import platform
import resource
import sys
import time
import warnings
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

import bridge


@dataclass(frozen=True)
class Case:
    name: str
    source: Path | str
    known: float | None = None
    """The optimum, or the best value known."""
    reading: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Measured:
    case: Case
    status: str
    objective: float | None
    bound: float | None
    gap: float | None
    seconds: float
    megabytes: float
    """The peak of the process so far, plus that of its largest solver process."""


def measure(cases: Iterable[Case], method: str, jobs: int = 1, **solving: Any) -> list[Measured]:
    """Solve each case. Use one job for a method that keeps more than one core busy."""
    work = [(case, method, solving) for case in cases]
    with ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn")) as pool:
        return list(pool.map(_measure, work))


def _measure(work: tuple[Case, str, Mapping[str, Any]]) -> Measured:
    case, method, solving = work
    warnings.simplefilter("ignore", bridge.EvoboundWarning)
    result = bridge.solve(bridge.read(case.source, **case.reading), method, **solving)
    peak = sum(
        resource.getrusage(who).ru_maxrss
        for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    megabytes = peak / (2**20 if sys.platform == "darwin" else 2**10)
    measured = Measured(
        case, result.status, result.objective, result.bound, result.gap, result.seconds, megabytes
    )
    print(
        f"  {case.name} {method}: {result.status} {result.objective} (known {case.known}, "
        f"bound {result.bound}) in {result.seconds:.3f} s",
        file=sys.stderr,
    )
    return measured


def report(what: str, finding: str, runs: Sequence[Measured]) -> None:
    """Print a row of a Markdown table."""
    slowest, peak = max(run.seconds for run in runs), max(run.megabytes for run in runs)
    print(f"| {what} | {finding} | {slowest:.2f} s | {peak:,.0f} MB |", flush=True)


def print_heading() -> None:
    packages = ", ".join(f"{name} {version(name)}" for name in ("numba", "highspy", "pulp"))
    print(f"{time.strftime('%Y-%m-%d')}, {platform.machine()}, {os.cpu_count()} cores, ", end="")
    print(f"Python {platform.python_version()}, {packages}\n")
    print("| what | result | slowest | peak memory |\n|---|---|---|---|", flush=True)
