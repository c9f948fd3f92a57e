"""Tiny instances of `stow` on a grid of cells, with a judge and a brute force of their own."""

import functools
import itertools
import math
from fractions import Fraction

from hypothesis import strategies as st

from instances.stow.records import Placement

EDGES = ("length", "width", "height")
AXLES = ("front_axle_at", "rear_axle_at", "front_axle_max", "rear_axle_max")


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


@st.composite
def dock_tables(draw, **sizes):
    """`tables` with some of the rules on stacking, groups, conflicts, axles and balance."""
    given, rng = draw(tables(**sizes)), draw(st.randoms(use_true_random=True))
    cells = {"turn": False, "floor_only": True, "together": "g", "must_go": True}
    for column, cell in cells.items():
        for item in given["items"] if rng.random() < 0.4 else ():
            item |= {column: cell} if rng.random() < 0.6 else {}
    given["settings"]["heavy_below"] = rng.random() < 0.3
    if len(given["items"]) > 1 and rng.random() < 0.3:
        given["conflicts"] = [{"first": "i0", "second": "i1"}]
    for truck in given["trucks"]:
        truck["length"] += rng.randint(0, 1)
        if rng.random() < 0.5:
            truck |= axles(rng, truck, sum(i["weight"] * i["quantity"] for i in given["items"]))
        if rng.random() < 0.3:
            truck["max_off_centre"] = Fraction(rng.randint(0, 2), 8)
    return given


def axles(rng, truck, weight):
    """Axles inside or outside the truck, which together bear about this weight. Half the time
    they bear it only with its centre of gravity near one point."""
    front = Fraction(rng.randint(-2, truck["length"]), 2)
    rear = front + Fraction(rng.randint(1, 2 * truck["length"] + 1), 2)
    shares = (Fraction(rng.choice([0, 1, 2, 3, 4, 5, 6, 8, 20]), 8) for _ in range(2))
    if rng.random() < 0.5:
        share = (Fraction(rng.randint(4, 8 * truck["length"] - 4), 8) - front) / (rear - front)
        shares = (max(0, Fraction(math.ceil(16 * each), 16)) for each in (1 - share, share))
    return dict(zip(AXLES, (front, rear, *(share * weight for share in shares))))


def scaled(tables, unit):
    """The same instance in another unit of length."""
    lengths = {*EDGES, *AXLES[:2], "max_off_centre"}
    return tables | {
        name: [row | {key: row[key] * unit for key in lengths & row.keys()} for row in tables[name]]
        for name in ("items", "trucks")
    }


def ways(item):
    if not item.get("turn", True):
        return [tuple(item[edge] for edge in EDGES)]
    return _turns(item["upright"], *(item[edge] for edge in EDGES))


@functools.lru_cache(1000)
def _turns(upright, *edges):
    up, lengths = EDGES if upright == "any" else upright.split(), dict(zip(EDGES, edges))
    turns = (turn for turn in itertools.permutations(EDGES) if turn[2] in up)
    return sorted({tuple(lengths[edge] for edge in turn) for turn in turns})


@functools.lru_cache(1000)
def cells(corner, edges):
    return frozenset(itertools.product(*(range(a, a + n) for a, n in zip(corner, edges))))


def shifts(truck, boxes):
    """Yields (rule, axis, least, most): how far the whole load may move for one limit on one leg,
    by the lever rule on its centre of gravity."""
    stops = [item.get("stop") or 10**9 for item, _, _ in boxes]
    for first in set(stops):
        aboard = [box for box, stop in zip(boxes, stops) if stop >= first]
        if not (weight := sum(item["weight"] for item, _, _ in aboard)):
            continue
        x, y = (
            sum(i["weight"] * (at[a] + Fraction(edges[a], 2)) for i, at, edges in aboard) / weight
            for a in (0, 1)
        )
        if AXLES[0] in truck:
            front, rear, front_max, rear_max = (Fraction(truck[name]) for name in AXLES)
            yield "front_axle", 0, rear - front_max / weight * (rear - front) - x, math.inf
            yield "rear_axle", 0, -math.inf, front + rear_max / weight * (rear - front) - x
        if "max_off_centre" in truck:
            middle, off = Fraction(truck["width"], 2), truck["max_off_centre"]
            yield "off_centre", 1, middle - off - y, middle + off - y


def can_be_balanced(truck, boxes):
    """Whether the whole load can be moved, by any distance, to where its axles and balance hold."""
    limits = list(shifts(truck, boxes))
    for axis in {axis for _, axis, _, _ in limits}:
        own = [limit[2:] for limit in limits if limit[1] == axis]
        own += [(-at[axis], truck[EDGES[axis]] - at[axis] - size[axis]) for _, at, size in boxes]
        if max(least for least, _ in own) > min(most for _, most in own):
            return False
    return True


def broken(tables, truck, boxes):
    """The rules that one truck's boxes break. A box is (item, corner, edges), in whole numbers."""
    tilted = {rule for rule, _, least, most in shifts(truck, boxes) if not least <= 0 <= most}
    return tilted | _broken_anywhere(tables, truck, boxes)


def _broken_anywhere(tables, truck, boxes):
    """The rules that do not depend on where in the truck the whole load stands."""
    found, items = set(), [item for item, _, _ in boxes]
    names = {name for item in items for name in (item["item"], item.get("class"))}
    if any({row["first"], row["second"]} <= names for row in tables.get("conflicts", ())):
        found.add("conflict")
    filled = [cells(corner, edges) for _, corner, edges in boxes]
    inside = cells((0, 0, 0), tuple(truck[edge] for edge in EDGES))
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
            "upright" if item.get("turn", True) else "turn": edges not in ways(item),
            "floor_only": z > 0 and item.get("floor_only"),
            "heavy_below": tables["settings"].get("heavy_below")
            and any(items[other]["weight"] < item["weight"] for other in shares),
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
    """The counts of the items that make a valid load. Boxes go from the floor up. A load that no
    move balances is still extended, as a further box may be its counterweight."""
    items, room = tables["items"], [truck[edge] for edge in EDGES]
    places = [
        (corner[2], at, corner, edges, cells(corner, edges))
        for at, item in enumerate(items)
        for edges in ways(item)
        for corner in itertools.product(*(range(wall - n + 1) for wall, n in zip(room, edges)))
    ]
    places.sort(key=lambda place: place[:4])
    found = set()

    def extend(boxes, counts, taken, first):
        if counts not in found and can_be_balanced(truck, boxes):
            found.add(counts)
        wanted = itertools.product(*(range(n, i["quantity"] + 1) for n, i in zip(counts, items)))
        if all(each in found for each in wanted):
            return
        for place, (_, at, corner, edges, own) in enumerate(places[first:], first):
            if counts[at] < items[at]["quantity"] and not own & taken:
                more = [*boxes, (items[at], corner, edges)]
                if not _broken_anywhere(tables, truck, more):
                    counted = tuple(n + (item == at) for item, n in enumerate(counts))
                    extend(more, counted, taken | own, place + 1)

    extend([], (0,) * len(items), set(), 0)
    return [counts for counts in found if _groups_are_whole(items, counts)]


def _groups_are_whole(items, counts):
    groups = {item.get("together") for item, n in zip(items, counts) if n} - {None}
    return all(n == i["quantity"] for i, n in zip(items, counts) if i.get("together") in groups)


def outcomes(tables):
    """(value, required boxes left, cost) of the cheapest plan for each count of the items."""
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
    required = [tables["settings"]["goal"] == "trucks" or i.get("must_go") for i in items]
    return [
        (
            sum(n * item["value"] for n, item in zip(counts, items)),
            sum(item["quantity"] - n for n, item, must in zip(counts, items, required) if must),
            cost,
        )
        for counts, cost in costs.items()
    ]


def best(tables):
    """The best objective with corners on the grid, or None if no such plan is valid."""
    if tables["settings"]["goal"] == "value":
        return max((value for value, left, _ in outcomes(tables) if not left), default=None)
    return min((cost for _, left, cost in outcomes(tables) if not left), default=None)


def grid_is_enough(tables):
    """Whether no plan gains from a corner between the cells."""
    items, support = tables["items"], tables["settings"]["support"]
    loads = any(item.get("max_load") is not None for item in items)
    balanced = any(AXLES[0] in truck or "max_off_centre" in truck for truck in tables["trucks"])
    gaps = tables["settings"].get("heavy_below") or not all(i.get("stackable", 1) for i in items)
    return not (loads or balanced) and (support == 1 or not (support or gaps))


def plan_of(tables, boxes):
    return [Placement(0, 1, tables["items"].index(item), *place) for item, *place in boxes]
