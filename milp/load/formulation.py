"""`load` as a MILP. x[s][i] units of item i go on the truck in slot s, and y[s] says it is used.

Sizes are scaled to integers, so an overload is at least 1, far above a solver's tolerance.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence

import pulp

from instances.core.rules import Record
from instances.load.arrays import Arrays, arrays_of
from instances.load.plans import Plan
from instances.load.rules import Load, Unreduced
from milp.load.cover import covering_rows
from milp.modelling.formulation import (
    Formulation,
    ValueOf,
    Variable,
    require_buildable,
    weighted_sum,
)
from milp.modelling.rows import BASE, Carries, add_at_most

Units = list[dict[int, Variable]]
"""The variables x, indexed by [slot][item]. An item that cannot go on a truck has no entry."""
FEW_TRUCKS = (
    "With limits, the MILP has only some of the trucks that a plan could use, so it gives no "
    "bound. Lower counts of trucks would let it have all."
)


def size(load: Load) -> int:
    """About how many variables the formulation has."""
    return sum(arrays_of(load).count) * (len(load.items) + len(load.conflicts))


def formulate(load: Load) -> Formulation:
    """The MILP that assigns units of each item to trucks."""
    arrays = arrays_of(load)
    kinds = arrays.fleet.kind.tolist()
    require_buildable(size(load))
    holds = {kind: arrays.holds(kind).tolist() for kind in set(kinds)}
    problem = pulp.LpProblem("load", pulp.LpMaximize if load.maximise else pulp.LpMinimize)
    x = [
        {
            i: problem.add_variable(f"x_{s}_{i}", 0, most, pulp.LpInteger)
            for i, most in enumerate(map(min, holds[kind], arrays.limit))
            if most
        }
        for s, kind in enumerate(kinds)
    ]
    y: list[Variable] = []
    left = {
        i: problem.add_variable(f"left_{i}", 0, needed, pulp.LpInteger)
        for i, needed in enumerate(arrays.needed if load.penalty else ())
        if needed
    }
    penalty = (-1 if load.maximise else 1) * (load.penalty or 0)
    penalties = [(units, float(penalty * arrays.required_units[i])) for i, units in left.items()]
    if load.maximise:
        values = [float(value * load.step) for value in arrays.value]
        gains = [(units, values[i]) for truck in x for i, units in truck.items()]
        problem += weighted_sum(gains + penalties)
    else:
        y = [problem.add_variable(f"y_{s}", 0, 1, pulp.LpInteger) for s in range(len(kinds))]
        costs = [(used, float(load.trucks[kind].cost)) for used, kind in zip(y, kinds)]
        if not load.penalty:
            add_covering_rows(problem, arrays, kinds, y)
        problem += weighted_sum(costs + penalties)
        if not arrays.numbered:
            add_symmetry_breaking(problem, kinds, y)
        add_small_item_links(problem, arrays, kinds, x, y)
    row_carries = list(add_capacities(problem, arrays, kinds, x, y))
    add_quantities(problem, arrays, x, left)
    z = []
    for s, truck in enumerate(x):
        sides = ((i, n, arrays.kinship.sides[arrays.kinship.kin[i]]) for i, n in truck.items())
        z.append(add_conflicts(problem, load.conflicts, s, sides, row_carries))

    def decode(value_of: ValueOf) -> Plan:
        rows = [(s, i, value_of(units)) for s, truck in enumerate(x) for i, units in truck.items()]
        return arrays.fleet.plan_of_rows([(s, i, units) for s, i, units in rows if units])

    def encode(plan: Plan) -> Iterator[tuple[Variable, float]]:
        aboard, loaded = {}, Counter[int]()
        for s, i, quantity in arrays.fleet.slots(plan):
            if i in x[s]:
                aboard[x[s][i].name] = quantity
                loaded[i] += quantity
                yield x[s][i], quantity
                sides = arrays.kinship.sides[arrays.kinship.kin[i]]
                yield from ((z[s][side], 1) for side in sides if side in z[s])
            if y:
                yield y[s], 1
        for carries in row_carries:
            yield from carries(lambda units: aboard.get(units.name, 0))
        for i, units in left.items():
            yield units, arrays.needed[i] - loaded[i]

    def rows() -> Iterator[tuple[Record, object]]:
        for s, kind in enumerate(kinds):
            truck = {
                "truck": load.trucks[kind].name,
                "number": s - int(arrays.fleet.first[kind]) + 1,
            }
            for first, units in x[s].items():
                for i, each in arrays.members.get(first, [(first, 1)]):
                    yield truck | {"item": load.items[i].name}, units if each == 1 else each * units

    return Formulation(problem, decode, encode, rows=rows, _restricted=restriction(load))


def restriction(load: Load) -> str | None:
    return FEW_TRUCKS if isinstance(load, Unreduced) and not load.complete else None


def add_capacities(
    problem: pulp.LpProblem, arrays: Arrays, kinds: list[int], x: Units, y: list[Variable]
) -> Iterator[Carries]:
    """Add a capacity row for each truck and dimension. Under goal `trucks`, y scales the capacity.

    For each row, yields a function that gives warm-start values for the row's auxiliary variables.
    """
    for d, (size, capacities) in enumerate(zip(arrays.size, arrays.capacity)):
        for s, kind in enumerate(kinds):
            # The tightest big M for y: no more than the total size that could go on this truck.
            on_offer = sum(size[i] * _upper_bound(units) for i, units in x[s].items())
            capacity = min(capacities[kind], on_offer)
            terms = [(units, size[i]) for i, units in x[s].items()]
            yield add_at_most(problem, f"size_{s}_{d}", terms, capacity, y[s] if y else None)


def add_quantities(
    problem: pulp.LpProblem, arrays: Arrays, x: Units, left: dict[int, Variable]
) -> None:
    """Limit each item to its quantity. For a required item, loaded + left behind = quantity."""
    places = defaultdict(list)
    for truck in x:
        for i, units in truck.items():
            places[i].append((units, 1))
    for i, needed in enumerate(arrays.needed):
        if not needed and len(places[i]) > 1:
            problem += weighted_sum(places[i]) <= arrays.limit[i], f"quantity_{i}"
        elif needed:
            # An item that fits nowhere still needs its row, and PuLP needs a variable for that.
            spare = left.get(i)
            if spare is None and not places[i]:
                spare = problem.add_variable(f"nowhere_{i}", 0, 0, pulp.LpInteger)
            terms = places[i] + ([] if spare is None else [(spare, 1)])
            problem += weighted_sum(terms) == needed, f"quantity_{i}"


def add_conflicts(
    problem: pulp.LpProblem,
    conflicts: Sequence[tuple[str, str]],
    s: int,
    x: Iterable[tuple[int, Variable, Iterable[str]]],
    carries: list[Carries],
    symbol: str = "z",
) -> dict[str, Variable]:
    """Forbid conflicts on truck `s`. Returns a binary for each item or class: is it on board?

    `x` has each of the truck's variables, with its index and the sides of conflicts that it is on.
    Appends to `carries` one function per row, giving warm-start values for auxiliary variables.
    """
    if not conflicts:
        return {}
    on_side = defaultdict(list)
    for i, units, sides in x:
        for side in sorted(sides):
            on_side[side].append((i, units))
    z = {}
    for at, (side, items) in enumerate(on_side.items()):
        z[side] = problem.add_variable(f"{symbol}_{s}_{at}", 0, 1, pulp.LpInteger)
        for i, units in items:
            name, most = f"side_{s}_{at}_{i}", _upper_bound(units)
            carries.append(add_at_most(problem, name, [(units, 1)], most, z[side]))
    for at, (first, second) in enumerate(conflicts):
        if first in z and second in z:
            problem += z[first] + z[second] <= 1, f"conflict_{s}_{at}"
    return z


def add_covering_rows(
    problem: pulp.LpProblem, arrays: Arrays, kinds: list[int], y: list[Variable]
) -> None:
    """Add valid inequalities: the trucks in use must suffice in number and in total capacity. A
    solver strengthens these rows by integer rounding."""
    for row, (coefficients, total) in enumerate(covering_rows(arrays)):
        # Scale the row to small numbers. Rounding both sides up keeps it valid.
        divisor = total // BASE + 1
        terms = ((used, -(-coefficients[kind] // divisor)) for used, kind in zip(y, kinds))
        problem += weighted_sum(terms) >= -(-total // divisor), f"enough_{row}"


def add_symmetry_breaking(problem: pulp.LpProblem, kinds: list[int], y: list[Variable]) -> None:
    """Break the symmetry of identical trucks: each may be used only if the previous one is."""
    for s in range(1, len(kinds)):
        if kinds[s] == kinds[s - 1]:
            problem += y[s] <= y[s - 1], f"order_{s}"


def add_small_item_links(
    problem: pulp.LpProblem, arrays: Arrays, kinds: list[int], x: Units, y: list[Variable]
) -> None:
    """Add x <= (upper bound of x) * y for items that take at most a thousandth of the truck.

    With only the capacity rows, such an item could be loaded while y is within the solver's
    tolerance of 0, and the truck's cost would go unpaid.
    """
    for s, kind in enumerate(kinds):
        for i, units in x[s].items():
            if all(1000 * w[i] <= c[kind] for w, c in zip(arrays.size, arrays.capacity)):
                problem += units <= _upper_bound(units) * y[s], f"pays_{s}_{i}"


def _upper_bound(units: Variable) -> int:
    return math.ceil(units.upBound)
