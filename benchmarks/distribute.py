"""The figures for `distribute` in docs/performance.md."""

import argparse
import statistics

from benchmarks.runner import (
    Case,
    Measured,
    hard_cases,
    hits,
    main,
    measure,
    report,
    small_cases,
    table,
)


def small(options: argparse.Namespace) -> None:
    small_cases(options, "distribute")


def networks(options: argparse.Namespace) -> None:
    hard_cases(options, ("network-34", "network-34-trips", "network-163"))
    case = Case("network-34-trips", options.cases / "hard/network-34-trips")
    (run,) = measure([case], "milp", seed=options.seed)
    report(
        f"`milp`, 10 s, generated {case.name}",
        f"{run.objective:,.2f}, proven gap {run.gap:.3%}",
        [run],
    )


def _transportation(
    options: argparse.Namespace, folder: str, listing: str, column: str
) -> list[Case]:
    rows = table(options.data / folder / listing)
    return [
        Case(r["name"], options.data / folder / f"{r['name']}.FCTP", float(r[column])) for r in rows
    ]


def _above(runs: list[Measured]) -> str:
    above = [(run.objective or float("inf")) / (run.case.known or 1) - 1 for run in runs]
    return f"mean {statistics.mean(above):.2%} above the listed value, at most {max(above):.2%}"


def gottlieb(options: argparse.Namespace) -> None:
    runs = measure(
        _transportation(options, "fctp-gottlieb", "optima.csv", "value"), "auto", seed=options.seed
    )
    proved = sum(run.status == "optimal" for run in runs)
    report(
        "`auto`, 10 s, Gottlieb", f"{hits(runs)} reach it, {proved} proved; {_above(runs)}", runs
    )


def sun(options: argparse.Namespace) -> None:
    cases = _transportation(options, "fctp-sun", "best_known.csv", "best")
    for method, jobs in (("ga", options.jobs), ("auto", 1)):
        runs = measure(cases, method, jobs, seed=options.seed)
        report(f"`{method}`, 10 s, Sun", _above(runs), runs)


if __name__ == "__main__":
    main(__doc__, small, networks, gottlieb, sun)
