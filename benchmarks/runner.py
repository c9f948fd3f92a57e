"""Running benchmark cases, each in a fresh process, and keeping their time and memory."""

import argparse
import csv
import multiprocessing
import os
import platform
import resource
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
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


def table(path: Path) -> list[dict[str, str]]:
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def hits(runs: Sequence[Measured]) -> str:
    """How many runs reach the known value, which may be listed to nine decimals."""
    distances = [abs(r.objective - (r.case.known or 0)) for r in runs if r.objective is not None]
    return f"{sum(distance < 1e-8 for distance in distances)} of {len(runs)}"


def small_cases(options: argparse.Namespace, model: str) -> None:
    cases = [
        Case(row["instance"], options.cases / "small" / row["instance"], float(row["optimum"]))
        for row in table(options.cases / "small/optima.csv")
        if row["model"] == model
    ]
    for method, jobs in (("auto", 1), ("milp", 1), ("ga", options.jobs)):
        runs = measure(cases, method, jobs, seed=options.seed)
        report(f"`{method}`, 10 s, small generated cases", f"{hits(runs)} optimal", runs)


def hard_cases(options: argparse.Namespace, names: Sequence[str]) -> None:
    """`auto` with its proven gap, and `ga` alone beside it."""
    cases = [Case(name, options.cases / "hard" / name) for name in names]
    autos = [run for case in cases for run in measure([case], "auto", seed=options.seed)]
    for auto, ga in zip(autos, measure(cases, "ga", options.jobs, seed=options.seed)):
        assert auto.objective is not None
        assert ga.objective is not None
        finding = (
            f"{auto.objective:,.2f}, proven gap {auto.gap:.3%}; "
            f"`ga` alone {ga.objective:,.2f} ({ga.objective / auto.objective - 1:+.3%})"
        )
        report(f"`auto`, 10 s, generated {auto.case.name}", finding, [auto, ga])


def main(about: str | None, *parts: Callable[[argparse.Namespace], None]) -> None:
    names = [part.__name__ for part in parts]
    parser = argparse.ArgumentParser(description=about)
    parser.add_argument("data", type=Path, help="the folder of public benchmark sets")
    parser.add_argument("cases", type=Path, help="the folder of generated cases")
    parser.add_argument("--only", nargs="+", choices=names, default=names)
    parser.add_argument("--jobs", type=int, default=1, help="one-core runs at a time")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    _print_heading()
    for part in parts:
        if part.__name__ in options.only:
            part(options)


def _print_heading() -> None:
    packages = ", ".join(f"{name} {version(name)}" for name in ("numba", "highspy", "pulp"))
    print(f"{time.strftime('%Y-%m-%d')}, {platform.machine()}, {os.cpu_count()} cores, ", end="")
    print(f"Python {platform.python_version()}, {packages}\n")
    print("| what | result | slowest | peak memory |\n|---|---|---|---|", flush=True)
