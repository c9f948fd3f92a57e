"""Solving benchmark cases in a process of their own, and printing what was measured."""

import argparse
import os
import platform
import resource
import statistics
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import bridge
from benchmarks.cases import Case, small
from benchmarks.processes import apart
from bridge.methods.search import usable_cores
from bridge.studies.jobs import environment

Part = Callable[[argparse.Namespace], None]

ROWS = Path("bench-rows.md")
EVOBOUND = (sys.executable, "-m", "evobound")


@dataclass(frozen=True)
class Measured:
    case: Case
    status: str
    objective: float | None
    bound: float | None
    gap: float | None
    seconds: float
    megabytes: float
    cores: float
    """CPU seconds per second of wall time, including child processes."""
    trace: Sequence[tuple[float, float]]
    """The seconds and objective of each better plan."""
    sign: int
    """1 if more is better, and -1 if less is."""

    def ahead_of(self, objective: float | None) -> float:
        """How much better this run is than `objective`, as a share of it. Having no plan counts as
        100% worse than having one."""
        if self.objective is None or objective is None:
            return (objective is None) - (self.objective is None)
        return self.sign * (self.objective - objective) / max(abs(objective), 1e-9)


def measure(cases: Iterable[Case], method: str, jobs: int = 1, **solving: Any) -> list[Measured]:
    """Solve each case. Use one job for a method that keeps more than one core busy."""
    return apart("runner.measure_here", [(case, method, solving) for case in cases], jobs)


def measure_here(case: Case, method: str, solving: Mapping[str, Any]) -> Measured:
    warnings.simplefilter("ignore", bridge.EvoboundWarning)
    instance = case.read()
    before, began = sum(os.times()[:4]), time.perf_counter()
    result = bridge.solve(instance, method, **solving)
    cores = (sum(os.times()[:4]) - before) / (time.perf_counter() - began)
    print(
        f"  {case.name} {method}: {result.status} {result.objective} (known {case.known}, "
        f"bound {result.bound}) in {result.seconds:.3f} s",
        file=sys.stderr,
    )
    return Measured(
        case,
        result.status,
        result.objective,
        result.bound,
        result.gap,
        result.seconds,
        megabytes(),
        cores,
        result._trace,
        1 if instance.maximise else -1,
    )


def megabytes() -> float:
    """The peak memory of this process so far, plus that of its largest child."""
    peaks = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(each.ru_maxrss for each in peaks) / (2**20 if sys.platform == "darwin" else 2**10)


def heading(*columns: str) -> None:
    print(f"\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}", flush=True)


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def instance_rows(title: str, *columns: str) -> Callable[..., None]:
    """Start a table of single instances in the file ROWS. Returns the function that adds a row."""

    def write(text: str) -> None:
        with ROWS.open("a", encoding="utf-8") as file:
            print(text, file=file)

    write(f"\n## {title}, {time.strftime('%Y-%m-%d %H:%M')}\n")
    write(f"| {' | '.join(columns)} |\n|{'---|' * len(columns)}")
    return lambda *cells: write(f"| {' | '.join(map(str, cells))} |")


def spread(values: Sequence[float], style: str, worst: Callable[..., float] = max) -> str:
    """The median and the worst, as two cells."""
    return f"{statistics.median(values):{style}} | {worst(values):{style}}" if values else " | "


def verdict(what: str, met: bool) -> None:
    print(f"\n{what}: {'met' if met else 'MISSED'}.", flush=True)


def amount(objective: float | None) -> str:
    return "none" if objective is None else f"{objective:,.2f}".removesuffix(".00")


def report(what: str, finding: str, runs: Sequence[Measured]) -> None:
    slowest, peak = max(run.seconds for run in runs), max(run.megabytes for run in runs)
    row(what, finding, f"{slowest:.2f} s", f"{peak:,.0f} MB")


def hits(runs: Sequence[Measured]) -> str:
    """How many runs reach the known value, which may be listed to nine decimals."""
    distances = [abs(r.objective - (r.case.known or 0)) for r in runs if r.objective is not None]
    return f"{sum(distance < 1e-8 for distance in distances)} of {len(runs)}"


def small_cases(options: argparse.Namespace, model: str) -> None:
    for method, jobs in (("auto", 1), ("milp", 1), ("ga", options.jobs)):
        runs = measure(small(options.cases, model), method, jobs, seed=options.seed)
        report(f"`{method}`, 10 s, small generated cases", f"{hits(runs)} optimal", runs)


def main(about: str | None, *parts: Part) -> None:
    """Run a script whose parts each print rows of one table. It requires --data and --cases."""
    options = parse(about, parts, required=True)
    heading("what", "result", "slowest", "peak memory")
    for part in parts:
        if part.__name__ in options.only:
            part(options)


def parse(about: str | None, parts: Sequence[Part], required: bool) -> argparse.Namespace:
    """Read the command line, and print what the figures are measured on."""
    names = [part.__name__ for part in parts]
    parser = argparse.ArgumentParser(description=about)
    parser.add_argument("--data", type=Path, required=required, help="the public benchmark sets")
    parser.add_argument("--cases", type=Path, required=required, help="the generated cases")
    parser.add_argument("--only", nargs="+", choices=names, default=names)
    parser.add_argument("--jobs", type=int, default=usable_cores(), help="one-core runs at a time")
    parser.add_argument("--seed", type=int, default=12, help="for solvers, samples and instances")
    options = parser.parse_args()
    for folder in filter(None, (options.data, options.cases)):
        if not folder.is_dir():
            parser.error(f"{folder}: no such folder")
    packages = ", ".join(f"{name} {version(name)}" for name in ("numba", "highspy", "pulp"))
    print(
        f"{time.strftime('%Y-%m-%d')}, {environment()['processor']}, {usable_cores()} cores, ",
        end="",
    )
    print(f"Python {platform.python_version()}, {packages}, seed {options.seed}")
    # Compile the kernels now. A solve's clock stops during compilation, which would give its MILP
    # extra time.
    subprocess.run([*EVOBOUND, "compile"], capture_output=True, check=True)
    return options
