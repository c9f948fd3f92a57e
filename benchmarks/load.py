"""The figures for `load` in docs/performance.md, which also describes the two folders."""

import argparse
import statistics
from collections.abc import Iterator
from pathlib import Path

from benchmarks.runner import Case, hard_cases, hits, main, measure, report, small_cases, table

# OR-Library's headers give the best packing known in 1996. These four have since lost a bin.
ONE_BIN_FEWER = ("u120_08", "u120_19", "u250_07", "u250_12")


def _exact(what: str, cases: list[Case], seconds: float, jobs: int) -> None:
    runs = measure(cases, "exact", jobs, time_limit=seconds)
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
    folder = options.data / "kp01-pisinger"
    large = [
        Case(row["name"], folder / row["folder"] / row["name"], int(row["optimum"]))
        for row in table(folder / "optima.csv")
        if row["folder"] == "large_scale"
    ]
    _exact("Pisinger large", large, 1, options.jobs)
    hard = [
        Case(f"{path.stem} {index}", path, optimum, {"index": index})
        for path in sorted(options.data.glob("kp01-pisinger-hard/*_1000_1000.csv"))
        for index, optimum in enumerate(
            int(line[2:]) for line in path.read_text().splitlines() if line.startswith("z ")
        )
    ]
    _exact("Pisinger hard, 1,000 items", hard, 1, options.jobs)


def _listed(folder: Path, suffix: str) -> list[Case]:
    rows = table(folder / "optima.csv")
    return [Case(row["name"], folder / (row["name"] + suffix), int(row["optimum"])) for row in rows]


def jooken(options: argparse.Namespace) -> None:
    _exact("Jooken", _listed(options.data / "kp01-jooken", ".in"), 10, options.jobs)


def unbounded(options: argparse.Namespace) -> None:
    _exact("unbounded", _listed(options.data / "ukp-pyasukp", ".sukp"), 10, options.jobs)


def multidimensional(options: argparse.Namespace) -> None:
    folder = options.data / "mdkp-orlib"
    cases = [
        Case(
            row["name"], folder / row["file"], int(row["best_known"]), {"index": int(row["index"])}
        )
        for row in table(folder / "best_known.csv")
        if row["file"] in [f"mknapcb{n}.txt" for n in (3, 5, 7, 9)] and int(row["index"]) < 10
    ]
    runs = measure(cases, "ga", options.jobs, time_limit=10, seed=options.seed)

    def distance(prefix: str) -> str:
        chosen = (run for run in runs if run.case.name.startswith(prefix))
        return (
            f"{statistics.mean(1 - (r.objective or 0) / (r.case.known or 1) for r in chosen):.3%}"
        )

    sets = ", ".join(f"{p} {distance(p)}" for p in ("5.500", "10.250", "30.100", "30.500"))
    finding = f"mean {distance('')} below best known ({sets}); {hits(runs)} reach it"
    report("`ga`, 10 s, first 10 each of mknapcb 3, 5, 7, 9", finding, runs)


def _bins(path: Path) -> Iterator[Case]:
    lines = [line.split() for line in path.read_text().splitlines()]
    headers = [(lines[at - 1][0], int(line[2])) for at, line in enumerate(lines) if len(line) == 3]
    for index, (name, bins) in enumerate(headers):
        yield Case(name, path, bins - (name in ONE_BIN_FEWER), {"index": index})


def packing(options: argparse.Namespace) -> None:
    for numbers in ((1, 2), (5,)):
        files = [options.data / f"binpack-orlib/binpack{number}.txt" for number in numbers]
        cases = [case for path in files for case in _bins(path)]
        runs = measure(cases, "ga", options.jobs, time_limit=10, seed=options.seed)
        proved = sum(run.status == "optimal" for run in runs)
        what = f"`ga`, 10 s, {' and '.join(path.stem for path in files)}"
        report(what, f"{hits(runs)} optimal, {proved} proved by the quick bound", runs)


def small(options: argparse.Namespace) -> None:
    small_cases(options, "load")


def fleet(options: argparse.Namespace) -> None:
    hard_cases(options, ("fleet-100",))


if __name__ == "__main__":
    main(__doc__, pisinger, jooken, unbounded, multidimensional, packing, small, fleet)
