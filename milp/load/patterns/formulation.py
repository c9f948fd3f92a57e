"""The MILP over a list of patterns: how many trucks carry each."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import pulp

from instances.load.plans import Plan
from instances.load.rules import Load
from milp.load.patterns.demand import Pattern, demand_of
from milp.modelling.formulation import Formulation, ValueOf, Variable, weighted_sum


def formulate(load: Load, patterns: Sequence[Pattern]) -> Formulation:
    """The restricted master MILP. Its bound is valid only if no useful pattern is missing."""
    demand = demand_of(load)
    problem = pulp.LpProblem("patterns", pulp.LpMaximize if load.maximise else pulp.LpMinimize)
    uses, room, of_kind = {}, defaultdict(list), defaultdict(list)
    for at, pattern in enumerate(patterns):
        enough = max(-(-demand.units[row] // units) for row, units in pattern.pieces)
        most = min(enough, demand.count[pattern.kind])
        uses[pattern] = trucks = problem.add_variable(f"p_{at}", 0, most, pulp.LpInteger)
        of_kind[pattern.kind].append((trucks, 1))
        for row, units in pattern.pieces:
            room[row].append((trucks, units))
    fleet = {
        kind: problem.add_variable(f"n_{kind}", 0, demand.count[kind], pulp.LpInteger)
        for kind in of_kind
    }
    # Even required demand gets a (fixed) variable, as PuLP cannot write a row without variables.
    loaded = [
        problem.add_variable(f"x_{row}", units if loss is None else 0, units, pulp.LpInteger)
        for row, (units, loss) in enumerate(zip(demand.units, demand.loss))
    ]
    if load.maximise:
        gains = [(x, float(loss * load.step)) for x, loss in zip(loaded, demand.loss) if loss]
        optional = sum(units * (loss or 0) for units, loss in zip(demand.units, demand.loss))
        sure = problem.add_variable("must_go", 1, 1, pulp.LpInteger)
        problem += weighted_sum([*gains, (sure, float(demand.objective(optional)))])
    else:
        problem += weighted_sum((n, float(load.trucks[kind].cost)) for kind, n in fleet.items())
    for kind, count in fleet.items():
        problem += weighted_sum([*of_kind[kind], (count, -1)]) == 0, f"fleet_{kind}"
    for row, x in enumerate(loaded):
        problem += weighted_sum([*room[row], (x, -1)]) >= 0, f"room_{row}"

    def decode(value_of: ValueOf) -> Plan:
        return demand.plan({pattern: n for pattern, use in uses.items() if (n := value_of(use))})

    def encode(plan: Plan) -> Iterator[tuple[Variable, float]]:
        trucks, aboard = Counter[int](), Counter[int]()
        for pattern, count in demand.loading(plan).items():
            if pattern in uses:
                yield uses[pattern], count
                trucks[pattern.kind] += count
                aboard.update({row: units * count for row, units in pattern.pieces})
        yield from ((fleet[kind], count) for kind, count in trucks.items())
        yield from ((loaded[row], units) for row, units in aboard.items())

    return Formulation(problem, decode, encode)
