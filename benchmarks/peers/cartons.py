"""CP-SAT on whether boxes fit in a carton, with a choice of separation for each pair of boxes."""

import math
from collections.abc import Sequence
from itertools import combinations, permutations
from typing import Any

from ortools.sat.python import cp_model

Edges = tuple[int, int, int]


def smallest(boxes: Sequence[Edges], cartons: Sequence[Edges], seconds: float) -> tuple[int, bool]:
    """The volume of the smallest carton that it packs, with `seconds` for each, and whether it
    proves that no smaller one holds the boxes. They may lie any way, and need no support."""
    proved = True
    for carton in sorted(cartons, key=math.prod):
        if math.prod(carton) >= sum(map(math.prod, boxes)):
            if fits := _fits(boxes, carton, seconds):
                return math.prod(carton), proved
            proved &= fits is False
    raise ValueError("CP-SAT packed no carton")


def _fits(boxes: Sequence[Edges], carton: Edges, seconds: float) -> bool | None:
    model, spans = cp_model.CpModel(), list[list[tuple[Any, Any]]]()
    for box in boxes:
        ways = [way for way in sorted({*permutations(box)}) if all(map(int.__le__, way, carton))]
        if not ways:
            return False
        lies = [model.new_bool_var("") for _ in ways]
        model.add_exactly_one(lies)
        spans.append([])
        for axis, wall in enumerate(carton):
            low = model.new_int_var(0, wall, "")
            high = low + sum(way[axis] * chosen for way, chosen in zip(ways, lies))
            model.add(high <= wall)
            spans[-1].append((low, high))
    for pair in combinations(spans, 2):
        apart = []
        for first, second in (pair, pair[::-1]):
            for (_, end), (start, _) in zip(first, second):
                apart.append(model.new_bool_var(""))
                model.add(end <= start).only_enforce_if(apart[-1])
        model.add_bool_or(apart)
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, 1
    status = solver.solve(model)
    return None if status == cp_model.UNKNOWN else status != cp_model.INFEASIBLE
