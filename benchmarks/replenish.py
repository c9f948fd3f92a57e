"""The figures for `replenish` in docs/performance.md."""

import argparse
import math
import random
import time
import warnings
from typing import Any

import bridge
from benchmarks import orange_juice
from benchmarks.runner import heading, megabytes, parse, row, small_cases

RUSH = range(15, 19)
FORECASTS = {
    "a rush, foreseen": (2.5, 2.5, 0.0),
    "a rush, foreseen; sales 30% off": (2.5, 2.5, 0.3),
    "a rush that never comes; sales 30% off": (2.5, 1.0, 0.3),
    "a rush that nobody foresaw; sales 30% off": (1.0, 2.5, 0.3),
    "no rush; sales 30% off": (1.0, 1.0, 0.3),
}
"""In the weeks of the rush: the expected and the actual sales, over the usual ones. Then the
standard deviation of every week's sales, as a share of them."""


def with_rush(seed: int, expected: float, actual: float, noise: float) -> dict[str, Any]:
    """26 generated weeks at 30 stores, whose deliveries are at most twice their usual sales."""
    options = {"kind": "season", "stores": 30, "weeks": 26, "overbuy": 1.3}
    tables, rng = bridge.generate("replenish", seed=seed, options=options), random.Random(seed)
    box = {each["product"]: each["box_size"] for each in tables["products"]}
    usual = {each["store"]: 0.0 for each in tables["stores"]}
    for sale in tables["sales"]:
        usual[sale["store"]] += sale["expected"] / box[sale["product"]] / options["weeks"]
        sold = sale["expected"] * (actual if sale["week"] in RUSH else 1)
        sale["actual"] = round(sold * max(0.0, rng.gauss(1, noise)))
        sale["expected"] = round(sale["expected"] * (expected if sale["week"] in RUSH else 1))
    for store in tables["stores"]:
        boxes = usual[store["store"]]
        store |= {"capacity": math.ceil(12 * boxes) + 8, "max_boxes": math.ceil(2 * boxes) + 4}
    for need in tables["needs"]:
        need["max_ship"] = None
    tables["settings"]["warehouse_capacity"] *= 2
    return tables


def _season(name: str, source: Any, ahead: int, seed: int, method: str = "auto") -> None:
    began = time.perf_counter()
    instance = bridge.read(source, settings={"look_ahead": ahead})
    result = bridge.season(instance, method, seed=seed)
    seconds = time.perf_counter() - began
    fallbacks = sum(bool(week.violations) for week in result.weeks)
    gap, lost = "" if result.gap is None else f"{result.gap:.2%}", result.figures["lost_sales"]
    row(name, ahead, f"{result.objective:,.0f}", gap, fallbacks, f"{lost:,.0f}", f"{seconds:.0f} s")


def seasons(options: argparse.Namespace) -> None:
    """Whole seasons, reading and the bound included."""
    warnings.simplefilter("ignore", bridge.EvoboundWarning)
    heading("season", "`look_ahead`", "cost", "gap", "fallback weeks", "lost sales", "time")
    for method in ("greedy", "ga-paper"):
        bridge.solve(bridge.read("week"), method, generations=1)
        _season(f"the bundled one, by `{method}`", "season", 1, options.seed, method)
    sources: dict[str, Any] = {"the bundled one": "season"}
    if options.cases:
        sources["`season-peak`"] = options.cases / "extended/season-peak"
    if options.data:
        sources["orange juice"] = orange_juice.tables(options.data / "retail-dominicks-oj")
    sources |= {name: with_rush(options.seed, *terms) for name, terms in FORECASTS.items()}
    for name, source in sources.items():
        for ahead in (1, 4, 8):
            _season(name, source, ahead, options.seed)
    print(f"\nPeak memory: {megabytes():,.0f} MB.")


def small(options: argparse.Namespace) -> None:
    heading("what", "result", "slowest", "peak memory")
    small_cases(options, "replenish")


if __name__ == "__main__":
    options = parse(__doc__, (small, seasons), required=True)
    for part in (small, seasons):
        if part.__name__ in options.only:
            part(options)
