"""CP-SAT on whether boxes fit in a carton, with a choice of separation for each pair of boxes."""

import math
from collections.abc import Sequence
from itertools import combinations, permutations
from typing import Any

from ortools.sat.python import cp_model

Edges = tuple[int, int, int]
Spans = list[tuple[Any, Any]]
"""Where a box begins and ends on each axis."""


def smallest(
    boxes: Sequence[Edges], cartons: Sequence[Edges], support: bool, seconds: float
) -> tuple[int, bool]:
    """The volume of the smallest carton that it packs, with `seconds` for each, and whether it
    proves that no smaller one holds the boxes. They may lie any way."""
    proved = True
    for carton in sorted(cartons, key=math.prod):
        if math.prod(carton) >= sum(map(math.prod, boxes)):
            if fits := _fits(boxes, carton, support, seconds):
                return math.prod(carton), proved
            proved &= fits is False
    raise ValueError("CP-SAT packed no carton")


def _fits(boxes: Sequence[Edges], carton: Edges, support: bool, seconds: float) -> bool | None:
    model, spans = cp_model.CpModel(), list[Spans]()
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
    for upper in spans if support else ():
        _support(model, upper, [lower for lower in spans if lower is not upper], carton)
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, 1
    status = solver.solve(model)
    return None if status == cp_model.UNKNOWN else status != cp_model.INFEASIBLE


def _support(model: Any, upper: Spans, others: Sequence[Spans], carton: Edges) -> None:
    """A box is on the floor, or its areas of contact with the boxes below add up to its base."""

    def common_area(one: Spans, other: Spans) -> Any:
        lengths = []
        for (a, b), (c, d), wall in zip(one[:2], other, carton):
            lengths.append(model.new_int_var(0, wall, ""))
            least = model.new_int_var(-wall, wall, "")
            model.add_min_equality(least, [b - a, b - c, d - a, d - c])
            model.add_max_equality(lengths[-1], [least, 0])
        area = model.new_int_var(0, carton[0] * carton[1], "")
        model.add_multiplication_equality(area, lengths)
        return area

    contacts, on_floor = [], model.new_bool_var("")
    for lower in others:
        rests = model.new_bool_var("")
        contacts.append(model.new_int_var(0, carton[0] * carton[1], ""))
        model.add(upper[2][0] == lower[2][1]).only_enforce_if(rests)
        model.add(contacts[-1] == common_area(upper, lower)).only_enforce_if(rests)
        model.add(contacts[-1] == 0).only_enforce_if(~rests)
    model.add(upper[2][0] == 0).only_enforce_if(on_floor)
    model.add(sum(contacts) == common_area(upper, upper)).only_enforce_if(~on_floor)
