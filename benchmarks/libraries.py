"""Our GAs beside DEAP, pymoo and PyGAD, and `exact` beside OR-Tools' knapsack solvers."""

import argparse
import random
import statistics
from typing import Any

import numpy as np
from deap import tools

import bridge
from benchmarks import cases
from benchmarks.cases import Case
from benchmarks.peers.gas import POPULATION, RIVALS, Knapsack
from benchmarks.processes import apart
from benchmarks.runner import heading, instance_rows, measure, row, spread, verdict
from ga import Generations, TimeLimit, evolve
from ga.load import memetic_toolbox, paper_toolbox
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


def _flip_a_bit(bits: Any) -> tuple[Any]:
    bits[random.randrange(len(bits))] ^= 1
    return (bits,)


def our_rate(case: Case, variant: str, seed: int) -> float:
    """Children a second, over one second."""
    load = case.read()
    toolbox = paper_toolbox(load, population=POPULATION, tournament=RIVALS, mutation=1 / ITEMS)
    if variant == "own":
        toolbox.register("mutate", _flip_a_bit)
    elif variant == "stock":
        toolbox.register("mutate", tools.mutFlipBit, indpb=1 / ITEMS)
    elif variant == "memetic":
        toolbox = memetic_toolbox(load)
    evolve(toolbox, Generations(1))
    run = evolve(toolbox, TimeLimit(1), seed=seed)
    return run.evaluations / run.seconds


def children(options: argparse.Namespace) -> None:
    """The same plain GA in each library, and our default GA. Each is run five times."""
    case = cases.generated("load", options.seed, kind="knapsack", items=ITEMS)
    rates = {}
    for name, generations in (("DEAP", 20), ("pymoo", 100), ("PyGAD", 100)):
        call = (_arrays(case.read()), generations, options.seed)
        rates[name] = apart(f"peers.gas.plain_{name.lower()}", [call] * 5)
    for variant, name in {
        "kernel": "`ga-paper`, as one kernel for a whole generation",
        "own": "`ga-paper` with a mutation in Python that flips one bit",
        "stock": "`ga-paper` with DEAP's `mutFlipBit`",
        "memetic": "`ga`, the default, which also repairs and improves each child",
    }.items():
        rates[name] = apart("libraries.our_rate", [(case, variant, options.seed)] * 5)
    heading("GA", "children a second", "worst", "times DEAP")
    for name, own in rates.items():
        ratio = statistics.median(own) / statistics.median(rates["DEAP"])
        row(name, spread(own, ",.0f", min), f"{ratio:.1f}")


def multidimensional(options: argparse.Namespace) -> None:
    """Distance to the best known value after 10 s on one core."""
    if not options.data:
        return
    chosen = list(cases.sample(cases.multidimensional(options.data), 3, options.seed))
    runs = measure(chosen, "ga", options.jobs, time_limit=10, seed=options.seed)
    loads = [case.read() for case in chosen]
    calls = [(_arrays(load), 10, options.seed) for load in loads]
    add_row = instance_rows("Multidimensional knapsacks", "instance", "`ga`", "pymoo")
    ours, theirs = [], []
    for run, load, bits in zip(
        runs, loads, apart("peers.gas.repairing_pymoo", calls, options.jobs)
    ):
        checked = load.check([Placement(0, 1, item, 1) for item, on in enumerate(bits) if on])
        ours.append(-run.ahead_of(run.case.known) + 0)
        theirs.append(1 - checked.valid * checked.objective / run.case.known)
        add_row(run.case.name, f"{ours[-1]:.3%}", f"{theirs[-1]:.3%}")
    heading("below the best known value", "median", "worst")
    row("`ga`", spread(ours, ".3%"))
    row("pymoo", spread(theirs, ".3%"))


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
    heading("on one instance", "median", "worst")
    row("`exact`'s time over OR-Tools'", spread([a / b for _, a, b in every], ".2f"))
    verdict(f"Over 2 ms slower on: {', '.join(late) or 'none'}", not late)
