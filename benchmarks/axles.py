"""`stow` with axle loads and balance."""

import argparse
import random
import statistics
from collections.abc import Sequence
from typing import Any

import bridge
from benchmarks.cases import Case, generated
from benchmarks.runner import Measured, heading, measure, row, spread, verdict
from benchmarks.stow import SECONDS, br_cases, fills
from instances.stow.records import EDGES, volume

FRONT_AT, REAR_AT = 0.1, 0.75
"""The axles' places, as shares of the container's length."""
AIM, SLACK = 0.05, 0.02
"""At the plain plan's weight, the centre of gravity must be AIM of the length from the middle, give
or take SLACK. It may be SLACK of the width off centre."""


def trailers(options: argparse.Namespace) -> None:
    """Generated trailers of pallets, each built around a valid load of all of them."""
    cases = [
        generated("stow", options.seed + n, kind="trailer", stops=1 + n % 5) for n in range(20)
    ]
    runs = measure(cases, "auto", time_limit=SECONDS, seed=options.seed)
    whole = sum(run.status == "optimal" for run in runs)
    heading("trailers", "wholly loaded", "seconds: median", "worst", "memory")
    row(len(runs), whole, spread([run.seconds for run in runs], ".2f"), _memory(runs))
    verdict("All of it on 19 of 20", whole >= 19)


def with_weights(case: Case, rng: random.Random) -> dict[str, Any]:
    """The instance's tables, with a density between 0.1 and 0.5 kg a litre for each kind of box."""
    stow = case.read()
    items = [
        dict(zip(EDGES, item.edges))
        | {"item": item.name, "quantity": item.quantity}
        | {"upright": " ".join(edge for edge, may in zip(EDGES, item.upright) if may)}
        | {"weight": max(1, round(volume(item.edges) / 1000 * rng.uniform(0.1, 0.5)))}
        for item in stow.items
    ]
    truck = {"truck": "container", **dict(zip(EDGES, stow.trucks[0].edges))}
    return {"items": items, "trucks": [truck], "settings": {"support": 1}}


def with_axles(tables: dict[str, Any], plain: bridge.Result) -> dict[str, Any]:
    """The tables with axle limits that the `plain` plan breaks: they want the weight on the side of
    the middle where it is not."""
    truck, (loaded,) = tables["trucks"][0], plain.to_dict()["trucks"]
    length, weight = truck["length"], loaded["weight"]
    aim = 0.5 + (AIM if loaded["centre_of_gravity"]["x"] < length / 2 else -AIM)
    limits = {
        "front_axle_at": round(FRONT_AT * length),
        "rear_axle_at": round(REAR_AT * length),
        "front_axle_max": round(weight * (REAR_AT - aim + SLACK) / (REAR_AT - FRONT_AT)),
        "rear_axle_max": round(weight * (aim + SLACK - FRONT_AT) / (REAR_AT - FRONT_AT)),
        "max_off_centre": round(SLACK * truck["width"]),
    }
    limited = tables | {"trucks": [truck | limits]}
    assert bridge.check(bridge.read(limited), plain.plan).violations
    return limited


def axles(options: argparse.Namespace) -> None:
    """The first of each of BR1 to BR7, with full support and drawn weights, and then axles."""
    if not options.data:
        return
    rng, cases, plain = random.Random(options.seed), [], []
    for case in br_cases(options, range(1, 8), support=1, each=1):
        tables = with_weights(case, rng)
        result = bridge.solve(bridge.read(tables), time_limit=SECONDS, seed=options.seed)
        cases.append(Case(case.name, "stow", tables=with_axles(tables, result)))
        plain.append(result.objective)
    runs = measure(cases, "auto", time_limit=SECONDS, seed=options.seed)
    without, within = fills(cases, plain), fills(cases, [run.objective for run in runs])
    lost = [100 * (a - b) for a, b in zip(without, within)]
    heading("mean fill without", "with axles", "points lost: median", "worst", "memory")
    means = (f"{statistics.mean(each):.2%}" for each in (without, within))
    row(*means, spread(lost, ".2f"), _memory(runs))
    verdict("Within 1.5 points", statistics.mean(lost) <= 1.5)


def _memory(runs: Sequence[Measured]) -> str:
    return f"{max(run.megabytes for run in runs):,.0f} MB"
