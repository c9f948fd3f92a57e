"""The figures for `replenish` in docs/performance.md."""

import argparse
import time

import bridge
from benchmarks.runner import main, small_cases


def small(options: argparse.Namespace) -> None:
    small_cases(options, "replenish")


def season(options: argparse.Namespace) -> None:
    for method in ("auto", "ga-paper", "greedy"):
        bridge.solve(bridge.read("week"), method, generations=1)
        began = time.perf_counter()
        result = bridge.season(bridge.read("season"), method, seed=options.seed)
        seconds, weeks = time.perf_counter() - began, result.by_week
        finding = (
            f"cost {result.objective:,.0f}; {sum(weeks['status'] == 'optimal')} weeks proved, "
            f"largest gap {weeks['gap'].max():.2%}"
        )
        print(
            f"| `{method}`, the bundled season, reading included | {finding} | {seconds:.1f} s | |"
        )


if __name__ == "__main__":
    main(__doc__, small, season)
