"""`replan` beside a fresh `solve`, and `worth`, on the examples, for docs/performance.md."""

import argparse
import random
import subprocess
import time
from typing import Any

import bridge
from benchmarks.runner import EVOBOUND, heading, row
from benchmarks.solvers import SECONDS
from bridge.models.registry import BUILT_IN

CHANGED = 0.02
"""The share of the rows that change, and at least one."""
ALL_MOVED = 0.02
"""The cost of a move is such that moving every unit would cost this share of the objective."""
GOODS = {
    "load": ("items", "quantity", "item"),
    "stow": ("items", "quantity", "item"),
    "allocate": ("orders", "quantity", "order"),
    "replenish": ("needs", "demand", None),
    "distribute": ("demand", "quantity", None),
}
"""By model: the table that changes, its amount, and the name that makes a copy of a row new."""
WITH_SALES = ("season", "history")
EXAMPLES = [(m, n) for m in GOODS for n in BUILT_IN[m].examples if n not in WITH_SALES]


def _next_day(model: str, example: str, rng: random.Random) -> Any:
    """The example with rows added, changed or removed. Where a new row would need a new site or
    product too, rows are only changed or removed."""
    tables, (table, amount, name) = bridge.tables(example), GOODS[model]
    rows = tables[table].to_dict("records")
    for at in sorted(rng.sample(range(len(rows)), max(1, round(CHANGED * len(rows)))))[::-1]:
        how = rng.choice(["change", "remove", *["add"] * bool(name)])
        if how == "add":
            rows.append(rows[at] | {name: f"new {at}"})
        elif how == "remove":
            del rows[at]
        else:
            units = int(rows[at].get(amount, 1))
            rows[at][amount] = max(0, units + rng.choice([-1, 1]) * max(1, units // 4))
    return bridge.read(tables | {table: rows})


def replanning(options: argparse.Namespace) -> None:
    """2% of an example's rows change. Units moved, and how much worse than a fresh solve. "Fewest"
    is at a prohibitive cost of a move."""
    limits, rng = {"time_limit": SECONDS, "seed": options.seed}, random.Random(options.seed)
    firsts = ("first plan: `solve`", "`replan`")
    heading(
        "example", *firsts, "moved: `solve`", "`replan`", "worse", "with a cost", "worse", "fewest"
    )
    for model, example in EXAMPLES:
        old, today = bridge.solve(bridge.read(example), **limits), _next_day(model, example, rng)
        fresh = bridge.solve(today, **limits | {"seed": options.seed + 1})
        units = (
            old.plan[column].sum() if (column := BUILT_IN[model].ledger.units) else len(old.plan)
        )
        cost = float(f"{ALL_MOVED * (old.objective or 1) / units:.1g}")
        runs = [bridge.replan(today, old, move_cost=each, **limits) for each in (None, cost)]
        cells = [bridge.diff(today, old, fresh).figures["moved"]]
        for run in runs:
            own = today.check(run._plan).objective / (fresh._exact_objective or 1)
            cells += [run.figures["moved"], f"{float(1 - own if today.maximise else own - 1):.2%}"]
        fewest = bridge.replan(today, old, move_cost=10**4 * cost, time_limit=2)
        cells.append(fewest.figures["moved"])
        row(example, *(f"{run._trace[0][0]:.2f} s" for run in (fresh, runs[0])), *cells)


def worth(options: argparse.Namespace) -> None:
    """The whole command `evobound worth`, with its defaults."""
    heading("example", "seconds")
    for _, example in EXAMPLES:
        began = time.perf_counter()
        subprocess.run([*EVOBOUND, "worth", example, "--json"], capture_output=True, check=True)
        row(example, f"{time.perf_counter() - began:.1f}")
