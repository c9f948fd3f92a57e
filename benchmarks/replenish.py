"""The figures for `replenish` in docs/performance.md."""

import argparse
import itertools
import json
import math
import os
import random
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import bridge
from benchmarks import orange_juice
from benchmarks.runner import EVOBOUND, heading, parse, row

LEVELS = (0.9, 0.95, 0.99)
RUSH = range(15, 19)
FORECASTS = {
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


def looking_ahead(options: argparse.Namespace) -> None:
    """Whole seasons, with and without a look-ahead."""
    heading("season", "`look_ahead`", "cost", "gap", "fallback weeks", "lost sales")
    rushes = {name: with_rush(options.seed, *terms) for name, terms in FORECASTS.items()}
    for name, source in {"the bundled one": "season", **rushes}.items():
        for ahead in (1, 4):
            instance = bridge.read(source, settings={"look_ahead": ahead})
            result = bridge.season(instance, seed=options.seed)
            fallbacks = sum(bool(week.violations) for week in result.weeks)
            gap, lost = (
                "" if result.gap is None else f"{result.gap:.2%}",
                result.figures["lost_sales"],
            )
            row(name, ahead, f"{result.objective:,.0f}", gap, fallbacks, f"{lost:,.0f}")


def normal_sales(seed: int, stores: int, products: int, weeks: int) -> dict[str, pd.DataFrame]:
    """Steady sales of 20 to 200 a week, with normal errors of 10% to 30% of that. Each store starts
    with a week's sales. No site has a capacity, and the warehouse never runs out."""
    rng, names = np.random.default_rng(seed), ["store", "product"]
    keys = [f"S{n:04}" for n in range(stores)], [f"P{n:02}" for n in range(products)]
    needs = pd.MultiIndex.from_product(keys, names=names).to_frame(index=False)
    mean = rng.integers(20, 201, len(needs))
    sold = rng.normal(mean, mean * rng.uniform(0.1, 0.3, len(needs)), (weeks, len(needs)))
    sales = pd.MultiIndex.from_product([range(1, weeks + 1), *keys], names=["week", *names])
    return {
        "products": pd.DataFrame({"product": keys[1], "box_size": 6, "warehouse_stock": 10**7}),
        "stores": pd.DataFrame({"store": keys[0]}),
        "needs": needs.assign(stock=mean),
        "sales": sales.to_frame(index=False).assign(
            actual=sold.round().clip(0).astype(int).ravel(), expected=np.tile(mean, weeks)
        ),
    }


def _without_limits(tables: dict[str, Any], **settings: object) -> bridge.SeasonResult:
    """Where no capacity binds, `greedy` sends each need, which is optimal."""
    return bridge.season(bridge.read(tables, settings=settings), "greedy", bound=False)


def service(options: argparse.Namespace) -> None:
    """The share of weeks with no stock-out, after the first ten of 52, over 300 generated needs."""
    heading("forecast", "unserved sales", "service level", *(f"lead time {n}" for n in range(5)))
    worst = 0.0
    for given, backorders, level in itertools.product((True, False), (False, True), LEVELS):
        shares = []
        for lead_time in range(5):
            tables = normal_sales(options.seed + lead_time, 30, 10, 52)
            tables["stores"]["lead_time"] = lead_time
            if not given:
                del tables["sales"]["expected"]
            result = _without_limits(
                tables, cover_weeks=1, service_level=level, backorders=backorders
            )
            shares.append(result.by_week.query("week > 10")["in_stock"].mean())
        worst = max(worst, *(abs(share - level) for share in shares))
        kind = "`expected`" if given else "smoothed mean", "owed" if backorders else "lost"
        row(*kind, f"{level:.0%}", *(f"{share:.1%}" for share in shares))
    print(f"\nThe furthest from its level is {100 * worst:.1f} points off.")


def juice(options: argparse.Namespace) -> None:
    """A year of Dominick's orange juice with a lead time of 2. `cover_weeks` is whole, so its fill
    rate at the same stock is interpolated between its two neighbours."""
    tables = orange_juice.tables(options.data / "retail-dominicks-oj", lead_time=2)
    covers = [_without_limits(tables, cover_weeks=n).figures for n in range(1, 14)]
    stocks, rates = ([each[name] for each in covers] for name in ("stock_held", "fill_rate"))
    alone = "fill rate of `cover_weeks` alone at that stock"
    heading("service level", "weeks with no stock-out", "mean stock held", "fill rate", alone)
    for level in LEVELS:
        found = _without_limits(tables, cover_weeks=1, service_level=level).figures
        held, in_stock, rate = found["stock_held"], found["in_stock"], found["fill_rate"]
        other = np.interp(held, stocks, rates, left=np.nan, right=np.nan)
        row(f"{level:.0%}", f"{in_stock:.1%}", f"{held:,.0f}", f"{rate:.1%}", f"{other:.1%}")


def now(options: argparse.Namespace) -> None:
    """`evobound solve` on CSV files with 1,000 stores, 30 products and 104 weeks of generated
    sales, from the start of the process to the written plan."""
    heading("warehouse", "status", "gap", "seconds", "peak memory, MB")
    tables = normal_sales(options.seed, 1000, 30, 104)
    del tables["sales"]["expected"]
    tables["stores"]["lead_time"] = tables["stores"].index % 5
    tables["products"]["warehouse_stock"] = 10**6
    command = [
        *EVOBOUND,
        "solve",
        "--json",
        "--set",
        "service_level=0.95",
        "--set",
        "cover_weeks=1",
    ]
    overfull = ["--set", "warehouse_capacity=3000000", "--set", "warehouse_rent=640"]
    with tempfile.TemporaryDirectory() as folder:
        for name in list(tables):
            tables.pop(name).to_csv(Path(folder, f"{name}.csv"), index=False)
        for name, settings in {"no capacity": [], "overfull": overfull}.items():
            began = time.perf_counter()
            with subprocess.Popen([*command, folder, *settings], stdout=subprocess.PIPE) as child:
                assert child.stdout
                result = json.load(child.stdout)
                peak = os.wait4(child.pid, 0)[2].ru_maxrss / (
                    2**20 if sys.platform == "darwin" else 2**10
                )
            seconds = time.perf_counter() - began
            row(name, result["status"], f"{result['gap']:.2%}", f"{seconds:.1f}", f"{peak:,.0f}")


PARTS = (service, juice, now, looking_ahead)

if __name__ == "__main__":
    warnings.simplefilter("ignore", bridge.EvoboundWarning)
    options = parse(__doc__, PARTS, required=False)
    for part in PARTS:
        if part.__name__ in options.only and (options.data or part is not juice):
            print(f"\n## {part.__name__}\n\n{part.__doc__}", flush=True)
            part(options)
