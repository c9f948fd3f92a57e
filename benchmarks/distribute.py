"""The figures for `distribute` in docs/performance.md."""

import argparse
import statistics

from benchmarks import cases
from benchmarks.runner import Measured, hits, main, measure, report, small_cases


def small(options: argparse.Namespace) -> None:
    small_cases(options, "distribute")


def _above(runs: list[Measured]) -> str:
    above = [(run.objective or float("inf")) / (run.case.known or 1) - 1 for run in runs]
    return f"mean {statistics.mean(above):.2%} above the listed value, at most {max(above):.2%}"


def gottlieb(options: argparse.Namespace) -> None:
    runs = measure(cases.gottlieb(options.data), "auto", seed=options.seed)
    proved = sum(run.status == "optimal" for run in runs)
    report(
        "`auto`, 10 s, Gottlieb", f"{hits(runs)} reach it, {proved} proved; {_above(runs)}", runs
    )


def sun(options: argparse.Namespace) -> None:
    runs = measure(cases.sun(options.data), "ga", options.jobs, seed=options.seed)
    report("`ga`, 10 s, Sun", _above(runs), runs)


if __name__ == "__main__":
    main(__doc__, small, gottlieb, sun)
