"""The figures for `allocate` in docs/performance.md."""

import argparse

import bridge
from benchmarks.cases import Case
from benchmarks.runner import hits, main, measure, report, small_cases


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


if __name__ == "__main__":
    main(__doc__, small, paper, front)
