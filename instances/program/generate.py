"""Generated programs of textbook kinds. The same seed and options always give the same tables."""

import random
from collections.abc import Callable, Iterable, Mapping
from itertools import combinations
from typing import Any

from instances.core.errors import InputError
from instances.core.fields import Field
from instances.core.rng import between


class Writer:
    """Collects a program's tables."""

    def __init__(self) -> None:
        self.tables: dict[str, Any] = {"variables": [], "constraints": [], "terms": []}

    def variable(self, name: str, objective: int = 0, kind: str = "binary") -> str:
        self.tables["variables"].append({"variable": name, "kind": kind, "objective": objective})
        return name

    def constraint(
        self,
        name: str,
        terms: Iterable[tuple[str, int]],
        least: int | None = None,
        most: int | None = None,
    ) -> None:
        self.tables["constraints"].append({"constraint": name, "at_least": least, "at_most": most})
        self.tables["terms"] += [
            {"constraint": name, "variable": variable, "coefficient": factor}
            for variable, factor in terms
        ]

    def maximise(self) -> None:
        self.tables["settings"] = {"sense": "max"}


def assignment(program: Writer, rng: random.Random, jobs: int) -> None:
    """Each job goes to one machine, and quicker machines cost more (Laguna and others' type D)."""
    machines = range(1, max(2, round(jobs**0.5)) + 1)
    hours = {(j, m): between(rng, 1, 100) for j in range(1, jobs + 1) for m in machines}
    x = {
        (j, m): program.variable(f"job{j}_on_machine{m}", 111 - hours[j, m] + between(rng, -10, 10))
        for j, m in hours
    }
    for j in range(1, jobs + 1):
        program.constraint(f"job{j}", ((x[j, m], 1) for m in machines), 1, 1)
    for m in machines:
        terms = [(x[j, m], hours[j, m]) for j in range(1, jobs + 1)]
        room = max(100, 4 * sum(time for _, time in terms) // (5 * len(machines)))
        program.constraint(f"hours_of_machine{m}", terms, most=room)


def covering(program: Writer, rng: random.Random, towns: int) -> None:
    """Open the cheapest sites that reach every town. There are ten sites to a town."""
    sites = [program.variable(f"site{s}", between(rng, 20, 100)) for s in range(10 * towns)]
    for town in range(towns):
        near = _some(rng, len(sites), max(3, towns // 5))
        program.constraint(f"town{town}", ((sites[s], 1) for s in near), least=1)


def auction(program: Writer, rng: random.Random, goods: int) -> None:
    """Accept the best bids for bundles of goods, and sell each good at most once."""
    bundles = [_some(rng, goods, between(rng, 2, 8)) for _ in range(5 * goods)]
    wanted: list[list[str]] = [[] for _ in range(goods)]
    for number, bundle in enumerate(bundles):
        bid = program.variable(f"bid{number}", len(bundle) * between(rng, 800, 1200))
        for good in bundle:
            wanted[good].append(bid)
    for good, bids in enumerate(wanted):
        program.constraint(f"good{good}", ((bid, 1) for bid in bids), most=1)
    program.maximise()


def lots(program: Writer, rng: random.Random, products: int, weeks: int = 20) -> None:
    """Lot sizing on one machine with setup times. The amounts are continuous."""
    use: list[list[tuple[str, int]]] = [[] for _ in range(weeks)]
    for p in range(products):
        demand = [between(rng, 0, 160) * (t > 1 or rng.random() < 0.5) for t in range(weeks)]
        setup, holding, hours = between(rng, 200, 1000), between(rng, 1, 4), between(rng, 10, 50)
        for t in range(weeks):
            make = program.variable(f"make_{p}_{t}", 0, "continuous")
            stock = program.variable(f"stock_{p}_{t}", holding, "continuous")
            run = program.variable(f"setup_{p}_{t}", setup)
            flow = [(make, 1), (stock, -1), *([(f"stock_{p}_{t - 1}", 1)] if t else [])]
            program.constraint(f"balance_{p}_{t}", flow, demand[t], demand[t])
            program.constraint(f"run_{p}_{t}", [(make, 1), (run, -sum(demand[t:]))], most=0)
            use[t] += [(make, 1), (run, hours)]
    for t, terms in enumerate(use):
        program.constraint(f"hours_{t}", terms, most=102 * products + 150)


def colouring(program: Writer, rng: random.Random, nodes: int) -> None:
    """Colour a random graph with the fewest colours."""
    edges = [pair for pair in combinations(range(nodes), 2) if rng.random() < 0.2]
    colours = range(nodes // 10 + 4)
    used = [program.variable(f"used_{c}", 1) for c in colours]
    x = [[program.variable(f"colour_{n}_{c}") for c in colours] for n in range(nodes)]
    for n in range(nodes):
        program.constraint(f"node_{n}", ((each, 1) for each in x[n]), 1, 1)
    for a, b in edges:
        for c in colours:
            terms = [(x[a][c], 1), (x[b][c], 1), (used[c], -1)]
            program.constraint(f"edge_{a}_{b}_{c}", terms, most=0)


def _some(rng: random.Random, among: int, draws: int) -> list[int]:
    return sorted({between(rng, 0, among - 1) for _ in range(draws)})


KINDS: dict[str, Callable[[Writer, random.Random, int], None]] = {
    kind.__name__: kind for kind in (assignment, covering, auction, lots, colouring)
}
OPTIONS = (
    Field.choice("kind", *KINDS, note="the textbook problem"),
    Field("size", "whole", "jobs, towns, goods, products or nodes", default=60, low=1, high=2500),
)


def generate(seed: int, options: Mapping[str, Any]) -> dict[str, Any]:
    if options["kind"] == "colouring" and options["size"] > 300:
        raise InputError("a colouring of over 300 nodes would pass the limit on constraints")
    program = Writer()
    KINDS[options["kind"]](program, random.Random(seed), options["size"])
    return program.tables
