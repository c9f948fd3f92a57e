"""The figures for `load` in docs/performance.md, which also describes the two folders."""

import argparse
import csv
import statistics
from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks.runner import Case, Measured, measure, print_heading, report

# OR-Library's headers give the best packing known in 1996. These four have since lost a bin.
ONE_BIN_FEWER = ("u120_08", "u120_19", "u250_07", "u250_12")


def _table(path: Path) -> list[dict[str, str]]:
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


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
        for row in _table(folder / "optima.csv")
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
    rows = _table(folder / "optima.csv")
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
        for row in _table(folder / "best_known.csv")
        if row["file"] in [f"mknapcb{n}.txt" for n in (3, 5, 7, 9)] and int(row["index"]) < 10
    ]
    runs = measure(cases, "ga", options.jobs, time_limit=10, seed=options.seed)

    def distance(prefix: str) -> str:
        chosen = (run for run in runs if run.case.name.startswith(prefix))
        return (
            f"{statistics.mean(1 - (r.objective or 0) / (r.case.known or 1) for r in chosen):.3%}"
        )

    sets = ", ".join(f"{p} {distance(p)}" for p in ("5.500", "10.250", "30.100", "30.500"))
    finding = f"mean {distance('')} below best known ({sets}); {_hits(runs)} reach it"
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
        report(what, f"{_hits(runs)} optimal, {proved} proved by the quick bound", runs)


def small(options: argparse.Namespace) -> None:
    cases = [
        Case(row["instance"], options.cases / "small" / row["instance"], float(row["optimum"]))
        for row in _table(options.cases / "small/optima.csv")
        if row["model"] == "load"
    ]
    for method in ("auto", "milp", "ga"):
        runs = measure(cases, method, seed=options.seed)
        report(f"`{method}`, 10 s, small generated cases", f"{_hits(runs)} optimal", runs)


def fleet(options: argparse.Namespace) -> None:
    for method in ("auto", "milp"):
        case = Case("fleet-100", options.cases / "hard/fleet-100")
        (run,) = measure([case], method, seed=options.seed)
        finding = f"value {run.objective:,}, proven gap {run.gap:.2%}"
        report(f"`{method}`, 10 s, generated fleet-100", finding, [run])


def _hits(runs: list[Measured]) -> str:
    return f"{sum(run.objective == run.case.known for run in runs)} of {len(runs)}"


PARTS: dict[str, Callable[[argparse.Namespace], None]] = {
    part.__name__: part
    for part in (pisinger, jooken, unbounded, multidimensional, packing, small, fleet)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of public benchmark sets")
    parser.add_argument("cases", type=Path, help="the folder of generated cases")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--jobs", type=int, default=1, help="one-core runs at a time")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    print_heading()
    for name in options.only:
        PARTS[name](options)


if __name__ == "__main__":
    main()
