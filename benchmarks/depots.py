"""`auto` beside HiGHS on networks with opening costs, for docs/performance.md."""

import argparse
import statistics

from benchmarks import cases
from benchmarks.cases import Case, generated, table
from benchmarks.runner import amount, instance_rows, measure, parse
from benchmarks.solvers import SECONDS, gap_of, peer_run
from benchmarks.textbook import textbook


def _beside_highs(title: str, chosen: list[Case], seed: int) -> None:
    print(f"\n{title}")
    columns = ("`auto`", "above listed", "gap", "time", "memory", "HiGHS", "gap", "time")
    add_row = instance_rows(title, "instance", *columns)
    above, gaps = [], []
    for case in chosen:
        (ours,), instance = measure([case], "auto", time_limit=SECONDS, seed=seed), case.read()
        highs = peer_run("highs", instance, textbook(instance), SECONDS, seed)
        if highs.objective and ours.bound and highs.objective < ours.bound:
            raise SystemExit(f"HiGHS's checked plan disproves our bound: {ours}, {highs}")
        gaps.append(1.0 if ours.gap is None else ours.gap)
        above += [(ours.objective or float("inf")) / case.known - 1] if case.known else []
        add_row(
            case.name,
            *(amount(ours.objective), f"{above[-1]:.2%}" if case.known else "", f"{gaps[-1]:.2%}"),
            *(f"{ours.seconds:.2f} s", f"{ours.megabytes:,.0f} MB"),
            *(amount(highs.objective), f"{gap_of(highs, ours):.2%}", f"{highs.seconds:.2f} s"),
        )
    for what, shares in (("Above the listed value", above), ("Proven gap", gaps)):
        if shares:
            mean, median = statistics.mean(shares), statistics.median(shares)
            print(f"{what}: mean {mean:.3%}, median {median:.3%}, worst {max(shares):.3%}.")


def orlib(options: argparse.Namespace) -> None:
    folder, small, large = options.data / "cflp-orlib", list[Case](), list[Case]()
    for listed in table(folder / "optima.csv"):
        file, capacity = folder / listed["file"], listed["capacity"]
        reading = {"capacity": capacity} if capacity else {}
        case = Case(f"{file.stem} {capacity}".strip(), file, float(listed["optimum"]), reading)
        (large if capacity else small).append(case)
    _beside_highs("OR-Library, small", small, options.seed)
    _beside_highs("OR-Library, capa and capb", large, options.seed)


def two_stage(options: argparse.Namespace) -> None:
    folder = options.data / "cflp-two-stage"
    chosen = [
        Case(listed["file"][:-4], folder / listed["file"], float(listed["best_known"]))
        for listed in table(folder / "best_known.csv")
    ]
    _beside_highs("Two stages", chosen, options.seed)


def roberti(options: argparse.Namespace) -> None:
    files = sorted((options.data / "fctp-roberti").glob("*.dat"))
    _beside_highs("Roberti", [Case(file.stem, file) for file in files], options.seed)


def sun(options: argparse.Namespace) -> None:
    _beside_highs("Sun", cases.sun(options.data), options.seed)


def shapes(options: argparse.Namespace) -> None:
    chosen = [Case(n, options.cases / "shapes" / n) for n in ("depots-100", "freight", "linear")]
    _beside_highs("Other shapes", chosen, options.seed)


def unseen(options: argparse.Namespace) -> None:
    seed = options.seed
    chosen = [
        generated("distribute", seed, levels=2, depots=60, retailers=400, products=4),
        generated("distribute", seed, levels=4, depots=30, retailers=200, products=1),
        generated("distribute", seed, retailers=40, lateral="yes", capacities="yes"),
        generated("distribute", seed, retailers=30, products=12, trips="yes"),
    ]
    _beside_highs("Generated from the seed", chosen, seed)


if __name__ == "__main__":
    PARTS = (orlib, two_stage, roberti, sun, shapes, unseen)
    given = parse(__doc__, PARTS, required=True)
    for part in (part for part in PARTS if part.__name__ in given.only):
        part(given)
