"""The figures for `load` in docs/performance.md, which also describes the two folders."""

import argparse
import statistics

from benchmarks import cases
from benchmarks.cases import Case
from benchmarks.runner import hits, main, measure, report, small_cases


def _exact(what: str, chosen: list[Case], seconds: float, jobs: int) -> None:
    runs = measure(chosen, "exact", jobs, time_limit=seconds)
    for run in runs:
        if not (run.objective or 0) <= (run.case.known or 0) <= (run.bound or 0):
            raise SystemExit(f"wrong: {run}")
    proved = [run for run in runs if run.status == "optimal"]
    finding = (
        f"{len(proved)} of {len(runs)} proved, in {max(r.seconds for r in proved):.2f} s at most"
    )
    if len(proved) < len(runs):
        finding += f"; a true bound within {max(run.gap or 0 for run in runs):.0e} on the rest"
    report(f"`exact`, {seconds:g} s, {what}", finding, runs)


def pisinger(options: argparse.Namespace) -> None:
    _exact("Pisinger large", cases.pisinger(options.data, "large_scale"), 1, options.jobs)
    hard = [case for file in cases.pisinger_hard(options.data, 1000) for case in file]
    _exact("Pisinger hard, 1,000 items", hard, 1, options.jobs)


def jooken(options: argparse.Namespace) -> None:
    _exact("Jooken", cases.jooken(options.data), 10, options.jobs)


def unbounded(options: argparse.Namespace) -> None:
    _exact("unbounded", cases.unbounded(options.data), 10, options.jobs)


def multidimensional(options: argparse.Namespace) -> None:
    chosen = [case for file in cases.multidimensional(options.data) for case in file[:10]]
    runs = measure(chosen, "ga", options.jobs, time_limit=10, seed=options.seed)

    def distance(prefix: str) -> str:
        own = (run for run in runs if run.case.name.startswith(prefix))
        return f"{statistics.mean(-run.ahead_of(run.case.known) for run in own) + 0:.3%}"

    sets = ", ".join(f"{p} {distance(p)}" for p in ("5.500", "10.250", "30.100", "30.500"))
    finding = f"mean {distance('')} below best known ({sets}); {hits(runs)} reach it"
    report("`ga`, 10 s, first 10 each of mknapcb 3, 5, 7, 9", finding, runs)


def packing(options: argparse.Namespace) -> None:
    for numbers in ((1, 2), (5,)):
        chosen = [case for number in numbers for case in cases.bins(options.data, number)]
        runs = measure(chosen, "ga", options.jobs, time_limit=10, seed=options.seed)
        proved = sum(run.status == "optimal" for run in runs)
        what = f"`ga`, 10 s, {' and '.join(f'binpack{number}' for number in numbers)}"
        report(what, f"{hits(runs)} optimal, {proved} proved by the quick bound", runs)


def small(options: argparse.Namespace) -> None:
    small_cases(options, "load")


if __name__ == "__main__":
    main(__doc__, pisinger, jooken, unbounded, multidimensional, packing, small)
