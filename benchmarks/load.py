"""The figures for `load` in docs/performance.md, which also describes the two folders."""

import argparse
import statistics

from benchmarks import cases
from benchmarks.cases import Case, generated
from benchmarks.runner import hits, main, measure, report, small_cases
from benchmarks.solvers import beside_highs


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


def bpplib(options: argparse.Namespace) -> None:
    runs = measure(cases.bpplib(options.data), "auto", time_limit=10, seed=options.seed)
    unproved = [run.case.name for run in runs if run.status != "optimal"]
    finding = f"{hits(runs)} optimal, {len(runs) - len(unproved)} proved; not {', '.join(unproved)}"
    report("`auto`, 10 s, BPPLIB", finding, runs)


def coils(options: argparse.Namespace) -> None:
    sets = {"`coils` in `CASES`": [Case("coils", options.cases / "shapes/coils")]}
    for items in (25, 60):
        drawn = [generated("load", options.seed + n, kind="coils", items=items) for n in range(10)]
        sets[f"generated coils of {items} weights"] = drawn
    for what, chosen in sets.items():
        runs = measure(chosen, "auto", time_limit=10, seed=options.seed)
        proved, median = (
            sum(r.status == "optimal" for r in runs),
            statistics.median(r.seconds for r in runs),
        )
        report(
            f"`auto`, 10 s, {what}", f"{proved} of {len(runs)} proved; median {median:.2f} s", runs
        )


def rules(options: argparse.Namespace) -> None:
    shares = {"items": 200, "groups": 0.6, "classes": 0.5, "must_go": 0.05}
    chosen = {
        "`load-mixed-200`": Case("load-mixed-200", options.cases / "extended/load-mixed-200"),
        **{
            f"200 generated items with all rules, `{kind}`": generated(
                "load", options.seed, kind=kind, **shares
            )
            for kind in ("pack", "fleet")
        },
    }
    for what, case in chosen.items():
        beside_highs(what, case, options.seed)


def small(options: argparse.Namespace) -> None:
    small_cases(options, "load")


if __name__ == "__main__":
    main(
        __doc__, pisinger, jooken, unbounded, multidimensional, packing, bpplib, coils, rules, small
    )
