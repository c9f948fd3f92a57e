"""The figures for `allocate` in docs/performance.md."""

import argparse
import statistics

import bridge
from benchmarks.cases import Case, generated, shaped
from benchmarks.runner import amount, hits, main, measure, report, small_cases
from benchmarks.shapes.allocate import all_complete
from benchmarks.solvers import beside_highs


def small(options: argparse.Namespace) -> None:
    small_cases(options, "allocate")
    runs = measure([Case("Northwind", options.data / "orders-northwind/open-orders", 549)], "auto")
    report("`auto`, Northwind's open orders", f"{hits(runs)} optimal", runs)


def paper(options: argparse.Namespace) -> None:
    (run,) = measure([Case("paper-orders", "paper-orders")], "ga-paper", seed=options.seed)
    finding = f"ratio {run.objective:.4f}, {run.gap:.1%} from the optimum"
    report("`ga-paper`, its own example, 4,196 individuals for 500 generations", finding, [run])


def front(options: argparse.Namespace) -> None:
    both = bridge.front(bridge.read(options.cases / "small/allocate-book"), seed=options.seed)
    if not both.complete:
        raise SystemExit("the exact front was cut short")
    finding = f"NSGA-II has {both.hypervolume['ratio']:.2%} of the exact hypervolume"
    print(f"| `front`, generated allocate-book | {finding} | {both.seconds:.2f} s | |")


def lots(options: argparse.Namespace) -> None:
    known = Case("allocate-lots", options.cases / "extended/allocate-lots", 376)
    for method in ("auto", "milp", "ga"):
        (run,) = measure([known], method, seed=options.seed)
        report(
            f"`{method}`, 10 s, `allocate-lots`", f"{amount(run.objective)}, {run.status}", [run]
        )
    large = Case("allocate-lots-2000", options.cases / "extended/allocate-lots-2000")
    beside_highs("`allocate-lots-2000`", large, options.seed)
    shape = {"warehouses": 3, "terms": 0.3}
    fresh = generated("allocate", options.seed, orders=2000, **shape)
    beside_highs("2,000 generated orders, 3 warehouses", fresh, options.seed)
    huge = generated("allocate", options.seed, orders=20_000, **shape)
    (run,) = measure([huge], "auto", seed=options.seed)
    finding = f"a plan in {run.trace[0][0]:.2f} s; gap {run.gap:.2%}"
    report("`auto`, 10 s, 20,000 generated orders, 3 warehouses", finding, [run])


def seeds(options: argparse.Namespace) -> None:
    for folder in ("extended/allocate-lots-2000", "hard/allocate-2000-complete"):
        case = Case(folder.partition("/")[2], options.cases / folder)
        runs = [measure([case], "auto", seed=options.seed + n)[0] for n in range(5)]
        gaps = [run.gap or 0 for run in runs]
        finding = f"gap {statistics.median(gaps):.2%} in the median, {max(gaps):.2%} at worst"
        report(f"`auto`, 10 s, `{case.name}`, five seeds", finding, runs)


def complete(options: argparse.Namespace) -> None:
    books = [shaped(all_complete, options.seed + n) for n in range(10)]
    runs = measure(books, "auto", seed=options.seed)
    gaps = [run.gap or 0 for run in runs]
    finding = f"gap {statistics.median(gaps):.2%} in the median, {max(gaps):.2%} at worst"
    report("`auto`, 10 s, ten generated books of 2,000 orders that ship complete", finding, runs)


if __name__ == "__main__":
    main(__doc__, small, paper, front, lots, seeds, complete)
