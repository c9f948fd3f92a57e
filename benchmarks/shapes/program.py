"""Programs of textbook kinds: from two public formats, and generated."""

from itertools import islice
from pathlib import Path
from random import Random
from typing import Any

from instances.program.generate import Writer

Tables = dict[str, Any]


def _numbers(path: Path, *counts: int) -> list[list[int]]:
    """The file's numbers after its first two, split into runs of these lengths."""
    words = (round(float(word)) for word in path.read_text().split()[2:])
    return [list(islice(words, count)) for count in counts]


def assignment(path: Path) -> Tables:
    """Generalised assignment, in OR-Library's format."""
    agents, jobs = map(int, path.read_text().split()[:2])
    costs, sizes, room = _numbers(path, agents * jobs, agents * jobs, agents)
    program = Writer()
    x = [program.variable(f"x_{k // jobs}_{k % jobs}", cost) for k, cost in enumerate(costs)]
    for j in range(jobs):
        program.constraint(f"job_{j}", ((each, 1) for each in x[j::jobs]), 1, 1)
    for i in range(agents):
        own = slice(i * jobs, (i + 1) * jobs)
        program.constraint(f"agent_{i}", zip(x[own], sizes[own]), most=room[i])
    return program.tables


def location(path: Path) -> Tables:
    """Single-source facility location, with the rows x <= y that textbooks add."""
    sites, customers = map(int, path.read_text().split()[:2])
    room, opening, demand, costs = _numbers(path, sites, sites, customers, sites * customers)
    program = Writer()
    x = [program.variable(f"x_{k // sites}_{k % sites}", cost) for k, cost in enumerate(costs)]
    for j in range(customers):
        program.constraint(f"customer_{j}", ((v, 1) for v in x[j * sites : (j + 1) * sites]), 1, 1)
    for i in range(sites):
        y = program.variable(f"open_{i}", opening[i])
        program.constraint(f"room_{i}", [*zip(x[i::sites], demand), (y, -room[i])], most=0)
        for each in x[i::sites]:
            program.constraint(f"link_{each}", [(each, 1), (y, -1)], most=0)
    return program.tables


def knapsack(rng: Random, items: int, sizes: int = 10) -> Tables:
    """A multidimensional knapsack, as Chu and Beasley (1998) generate it."""
    program = Writer()
    weights = [[rng.randint(1, 1000) for _ in range(items)] for _ in range(sizes)]
    values = [sum(own) // sizes + rng.randint(0, 500) for own in zip(*weights)]
    x = [program.variable(f"take_{j}", value) for j, value in enumerate(values)]
    for d, row in enumerate(weights):
        program.constraint(f"size_{d}", zip(x, row), most=sum(row) // 4)
    program.maximise()
    return program.tables


def packing(rng: Random, items: int) -> Tables:
    """Bin packing in its assignment form, with all its symmetry."""
    program, sizes = Writer(), [rng.randint(20, 100) for _ in range(items)]
    bins = range(sum(sizes) // 125 + 1)
    x = [[program.variable(f"put_{j}_{b}") for b in bins] for j in range(items)]
    for j in range(items):
        program.constraint(f"item_{j}", ((each, 1) for each in x[j]), 1, 1)
    for b in bins:
        used = program.variable(f"used_{b}", 1), -150
        program.constraint(f"bin_{b}", [*zip((own[b] for own in x), sizes), used], most=0)
    return program.tables


def transport(rng: Random, side: int) -> Tables:
    """Fixed-charge transportation, with continuous flows."""
    program, demand = Writer(), [rng.randint(10, 50) for _ in range(side)]
    supply = [amount + 3 for amount in rng.sample(demand, side)]
    flow = {}
    for i, j in ((i, j) for i in range(side) for j in range(side)):
        flow[i, j] = program.variable(f"flow_{i}_{j}", rng.randint(3, 8), "continuous")
        lane = program.variable(f"lane_{i}_{j}", rng.randint(200, 800)), -min(supply[i], demand[j])
        program.constraint(f"link_{i}_{j}", [(flow[i, j], 1), lane], most=0)
    for k in range(side):
        program.constraint(f"from_{k}", ((flow[k, j], 1) for j in range(side)), most=supply[k])
        program.constraint(f"to_{k}", ((flow[i, k], 1) for i in range(side)), demand[k], demand[k])
    return program.tables
