"""Our GAs beside DEAP, pymoo and PyGAD, and `exact` beside OR-Tools' knapsack solvers."""

import argparse
import statistics
from typing import Any

import numpy as np

import bridge
from benchmarks import cases
from benchmarks.cases import Case
from benchmarks.peers.gas import POPULATION, RIVALS, Knapsack
from benchmarks.processes import apart
from benchmarks.runner import heading, measure, row, verdict
from instances.load import Load, Placement

ITEMS = 1_000
TRIES = 3
PEERS_SECONDS = 2.0
"""The time limit for OR-Tools. If none of its solvers finishes, this counts as its time."""


def _arrays(load: Load) -> Knapsack:
    return Knapsack(
        np.array([item.value for item in load.items], float),
        np.array([item.sizes for item in load.items], float).T.copy(),
        np.array(load.trucks[0].capacity, float),
    )


def children(options: argparse.Namespace) -> None:
    """The same plain GA in each library. Each figure is the best of three runs."""
    case = cases.generated("load", options.seed, kind="knapsack", items=ITEMS)
    plain = {"population": POPULATION, "tournament": RIVALS, "mutation": 1 / ITEMS}
    runs = measure([case] * TRIES, "ga-paper", generations=3000, parameters=plain, bound=False)
    ours = POPULATION * 3000 / min(run.seconds for run in runs)
    heading("library", "children a second", "evobound is faster by")
    row("evobound", f"{ours:,.0f}", "")
    met = True
    for name, generations, wanted in (("DEAP", 20, 100), ("pymoo", 100, 20), ("PyGAD", 100, 20)):
        call = (_arrays(case.read()), generations, options.seed)
        theirs = max(apart(f"peers.gas.plain_{name.lower()}", [call])[0] for _ in range(TRIES))
        row(name, f"{theirs:,.0f}", f"{ours / theirs:.0f} times")
        met &= ours / theirs >= wanted
    verdict("100 times DEAP, and 20 times the other two", met)


def multidimensional(options: argparse.Namespace) -> None:
    """Distance to the best known value after 10 s on one core."""
    if not options.data:
        return
    chosen = list(cases.sample(cases.multidimensional(options.data), 3, options.seed))
    runs = measure(chosen, "ga", options.jobs, time_limit=10, seed=options.seed)
    loads = [case.read() for case in chosen]
    calls = [(_arrays(load), 10, options.seed) for load in loads]
    heading("instance", "`ga`", "pymoo")
    ours, theirs = [], []
    for run, load, bits in zip(
        runs, loads, apart("peers.gas.repairing_pymoo", calls, options.jobs)
    ):
        checked = load.check([Placement(0, 1, item, 1) for item, on in enumerate(bits) if on])
        ours.append(-run.ahead_of(run.case.known) + 0)
        theirs.append(1 - checked.valid * checked.objective / run.case.known)
        row(run.case.name, f"{ours[-1]:.3%}", f"{theirs[-1]:.3%}")
    one, other = statistics.mean(ours), statistics.mean(theirs)
    verdict(f"Mean distance: `ga` {one:.3%}, pymoo {other:.3%}", one <= other / 5)


def exact_seconds(case: Case) -> float:
    """The best time of `solve`, including the check of its plan. Each try reads the instance
    anew."""
    results = [
        bridge.solve(case.read(), "exact", parameters={"least_space": False}) for _ in range(TRIES)
    ]
    if any((result.status, result.objective) != ("optimal", case.known) for result in results):
        raise SystemExit(f"wrong on {case.name}: {results}")
    return min(result.seconds for result in results)


def _plain(load: Load) -> tuple[list[Any], list[Any], Any]:
    values, weights = zip(*((item.value, item.sizes[0]) for item in load.items))
    return list(values), list(weights), load.trucks[0].capacity[0]


def knapsack(options: argparse.Namespace) -> None:
    """Time to a proof, the best of three tries on each side."""
    if not (data := options.data):
        return
    sets = {
        # OR-Tools takes no decimals.
        "low-dimensional": [
            c for c in cases.pisinger(data, "low-dimensional") if "f5" not in c.name
        ],
        "large": cases.pisinger(data, "large_scale"),
        "hard, 100 items": list(cases.sample(cases.pisinger_hard(data, 100), 10, options.seed)),
        "hard, 1,000 items": list(cases.sample(cases.pisinger_hard(data, 1000), 4, options.seed)),
    }
    heading("Pisinger set", "instances", "`exact`", "OR-Tools", "it is quicker on", "by at most")
    every = []
    for name, chosen in sets.items():
        ours = apart("libraries.exact_seconds", [(case,) for case in chosen])
        calls = [(_plain(case.read()), case.known, PEERS_SECONDS) for case in chosen]
        theirs = [seconds for seconds, _ in apart("peers.knapsack.fastest", calls, options.jobs)]
        behind = np.maximum(np.subtract(ours, theirs), 0)
        totals = (f"{1000 * sum(each):,.1f} ms" for each in (ours, theirs))
        row(name, len(chosen), *totals, np.count_nonzero(behind), f"{1000 * behind.max():.1f} ms")
        every += list(zip(chosen, ours, theirs))
    ratio = sum(theirs for *_, theirs in every) / sum(ours for _, ours, _ in every)
    late = [f"{c.name} ({1000 * (a - b):.1f} ms)" for c, a, b in every if a > b + 0.002]
    verdict(f"In total, `exact` is {ratio:.0f} times faster", ratio >= 10)
    verdict(f"Over 2 ms slower on: {', '.join(late) or 'none'}", not late)
