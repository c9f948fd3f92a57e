"""Tiny instances of `stow` on a grid of cells, with a judge and a brute force of their own."""

import itertools
from fractions import Fraction

from hypothesis import strategies as st

from instances.stow.records import Placement

EDGES = ("length", "width", "height")


@st.composite
def tables(draw, goal=None, boxes=4, longest=3, rules=True):
    edge, weight = st.integers(1, longest - 1), st.integers(0, 4)
    quantities = st.lists(st.integers(1, boxes), min_size=1, max_size=boxes)
    items = []
    for n, quantity in enumerate(draw(quantities.filter(lambda q: sum(q) <= boxes))):
        item = {"item": f"i{n}", "quantity": quantity, "value": draw(st.integers(0, 5))}
        item |= {name: draw(edge) for name in EDGES} | {"weight": draw(weight)}
        item["upright"] = draw(st.sampled_from(["height", "any", "length width"]))
        if rules:
            item["stackable"] = draw(st.sampled_from([True, True, True, False]))
            item["max_load"] = draw(st.none() | st.integers(0, 6))
            item["stop"] = draw(st.sampled_from([None, 1, 2]))
        items.append(item)
    trucks = [
        {"truck": f"t{n}", "count": count, "cost": draw(st.integers(0, 3))}
        | {name: draw(st.integers(1, longest - (name == "width"))) for name in EDGES}
        | {"weight": draw(st.none() | st.integers(0, 3 * boxes))}
        for n, count in enumerate(draw(st.sampled_from([[1], [1], [2], [1, 2]])))
    ]
    settings = {
        "goal": goal or draw(st.sampled_from(["value", "trucks"])),
        "support": draw(st.sampled_from([0, 1, 1, Fraction(1, 2)] if rules else [0, 1])),
    }
    return {"items": items, "trucks": trucks, "settings": settings}


def scaled(tables, unit):
    """The same instance in another unit of length."""
    return tables | {
        name: [row | {edge: row[edge] * unit for edge in EDGES} for row in tables[name]]
        for name in ("items", "trucks")
    }


def ways(item):
    up = EDGES if item["upright"] == "any" else item["upright"].split()
    turns = (turn for turn in itertools.permutations(EDGES) if turn[2] in up)
    return sorted({tuple(item[edge] for edge in turn) for turn in turns})


def cells(corner, edges):
    return set(itertools.product(*(range(a, a + n) for a, n in zip(corner, edges))))


def broken(tables, truck, boxes):
    """The rules that one truck's boxes break. A box is (item, corner, edges), in whole numbers."""
    found, items = set(), [item for item, _, _ in boxes]
    filled = [cells(corner, edges) for _, corner, edges in boxes]
    inside = cells((0, 0, 0), [truck[edge] for edge in EDGES])
    stops = [item.get("stop") or 10**9 for item in items]
    if truck.get("weight") is not None and sum(i["weight"] for i in items) > truck["weight"]:
        found.add("weight")
    loads = [Fraction(0)] * len(boxes)
    for at in sorted(range(len(boxes)), key=lambda at: -boxes[at][1][2]):
        item, (x, _, z), edges = boxes[at]
        under = {(a, b, z - 1) for a, b, _ in filled[at]}
        shares = {
            other: len(under & filled[other])
            for other, (_, corner, its) in enumerate(boxes)
            if corner[2] + its[2] == z and under & filled[other]
        }
        for other, area in shares.items():
            loads[other] += (loads[at] + item["weight"]) * area / sum(shares.values())
        later = [(box[1], own) for box, own, n in zip(boxes, filled, stops) if n > stops[at]]
        above = {(a, b) for corner, own in later if corner[2] >= z + edges[2] for a, b, _ in own}
        beyond = {(b, c) for corner, own in later if corner[0] >= x + edges[0] for _, b, c in own}
        tests = {
            "upright": edges not in ways(item),
            "outside": not filled[at] <= inside,
            "overlap": any(filled[at] & own for own in filled[:at]),
            "support": z > 0 and sum(shares.values()) < tables["settings"]["support"] * len(under),
            "stackable": not all(items[other].get("stackable", True) for other in shares),
            "max_load": item.get("max_load") is not None and loads[at] > item["max_load"],
            "stop": any((a, b) in above or (b, c) in beyond for a, b, c in filled[at]),
        }
        found |= {rule for rule, fails in tests.items() if fails}
    return found


def loads_of(tables, truck):
    """A valid load for each count of the items that has one. Boxes go from the floor up."""
    items, room = tables["items"], [truck[edge] for edge in EDGES]
    places = [
        (corner[2], at, corner, edges, cells(corner, edges))
        for at, item in enumerate(items)
        for edges in ways(item)
        for corner in itertools.product(*(range(wall - n + 1) for wall, n in zip(room, edges)))
    ]
    places.sort(key=lambda place: place[:4])
    found = {}

    def extend(boxes, counts, taken, first):
        found.setdefault(counts, boxes)
        wanted = itertools.product(*(range(n, i["quantity"] + 1) for n, i in zip(counts, items)))
        if all(each in found for each in wanted):
            return
        for place, (_, at, corner, edges, own) in enumerate(places[first:], first):
            if counts[at] < items[at]["quantity"] and not own & taken:
                more = [*boxes, (items[at], corner, edges)]
                if not broken(tables, truck, more):
                    counted = tuple(n + (item == at) for item, n in enumerate(counts))
                    extend(more, counted, taken | own, place + 1)

    extend([], (0,) * len(items), set(), 0)
    return found


def outcomes(tables):
    """(value, boxes left, cost) of the cheapest plan for each count of the items."""
    items = tables["items"]
    costs = {(0,) * len(items): 0}
    for truck in tables["trucks"]:
        loads = [counts for counts in loads_of(tables, truck) if any(counts)]
        for _ in range(truck["count"]):
            for (before, cost), load in itertools.product(list(costs.items()), loads):
                counts = tuple(map(sum, zip(before, load)))
                if all(n <= item["quantity"] for n, item in zip(counts, items)):
                    costs[counts] = min(
                        costs.get(counts, cost + truck["cost"]), cost + truck["cost"]
                    )
    offered = sum(item["quantity"] for item in items)
    return [
        (sum(n * item["value"] for n, item in zip(counts, items)), offered - sum(counts), cost)
        for counts, cost in costs.items()
    ]


def best(tables):
    """The best objective with corners on the grid, or None if no such plan is valid."""
    if tables["settings"]["goal"] == "value":
        return max(value for value, _, _ in outcomes(tables))
    return min((cost for _, left, cost in outcomes(tables) if not left), default=None)


def grid_is_enough(tables):
    """Whether no plan gains from a corner between the cells."""
    items, support = tables["items"], tables["settings"]["support"]
    loads = any(item.get("max_load") is not None for item in items)
    return not loads and (
        support == 1 or (not support and all(i.get("stackable", 1) for i in items))
    )


def plan_of(tables, boxes):
    return [Placement(0, 1, tables["items"].index(item), *place) for item, *place in boxes]
