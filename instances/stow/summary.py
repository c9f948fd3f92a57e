"""A plan in a planner's terms: how each truck is loaded, what goes, and what stays."""

import math
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache

from instances.core.errors import counted
from instances.core.numbers import Exact, part_of, written
from instances.core.rules import Bars, Hold, Holds, Section, Stowed
from instances.stow.arrays import arrays_of
from instances.stow.axles import Leg, against_limits, legs
from instances.stow.records import EDGES, Item, Placement, Plan, Truck, by_truck, volume
from instances.stow.rules import Stow

BALANCE_COLUMNS = (
    *("truck", "when", "weight", "front axle", "front limit", "rear axle", "rear limit"),
    *("off centre", "side limit", "to the"),
)


def describe(stow: Stow, plan: Plan) -> Sequence[Section]:
    sections = _trucks(stow, plan), _balance(stow, plan), _goes(stow, plan), _stays(stow, plan)
    return [section for section in sections if section]


def figures(stow: Stow, plan: Plan) -> dict[str, object]:
    trucks = [
        {
            "truck": stow.trucks[kind].name,
            "number": number,
            "boxes": len(boxes),
            "fill": _fill(stow, boxes),
            "weight": stow.weight_of(boxes),
            "centre_of_gravity": dict(zip("xyz", _centre(stow, boxes))),
            **_axles_at_departure(stow, boxes),
        }
        for (kind, number), boxes in by_truck(plan).items()
    ]
    return {"fill": _fill(stow, plan), "trucks": trucks}


def costs_by_kind(stow: Stow, plan: Plan) -> dict[str, Exact]:
    """The objective by kind of truck."""
    return {
        truck.name: stow.objective([box for box in plan if box.truck == kind])
        for kind, truck in enumerate(stow.trucks)
    }


def pictures(stow: Stow, plan: Plan) -> Sequence[Bars | Holds]:
    holds, fills, weights = [], [], []
    for (kind, number), boxes in stow.in_loading_order(plan).items():
        truck = stow.trucks[kind]
        stowed = [_stowed(stow.items[box.item], box) for box in boxes]
        axles_at = (truck.axles.front_at, truck.axles.rear_at) if truck.axles else ()
        balance = _balance(stow, boxes) if truck.balanced else None
        holds.append(Hold(truck.label(number), truck.edges, stowed, axles_at, balance))
        fills.append(_fill(stow, boxes))
        weights.append(stow.weight_of(boxes) / truck.weight if truck.weight else 0)
    series = {"volume": fills} | ({"weight": weights} if any(weights) else {})
    caption = f"The share of its capacity in use: {', '.join(series)}."
    labels = [hold.name for hold in holds]
    view = Holds("Where each box goes", holds)
    bars = Bars("How full each truck is", caption, "truck", labels, series, shares=True)
    return [view, bars] if len(holds) > 1 else [view]


def loading_lists(stow: Stow, plan: Plan) -> Sequence[Section]:
    """One table for each truck, which lists its boxes in the order of loading."""
    stops = any(item.stop is not None for item in stow.items)
    first = ["step", "item", "stop"] if stops else ["step", "item"]
    columns = [*first, *"xyz", *EDGES, "weight", "vertical edge", "truck", "number"]
    lists = []
    for (kind, number), boxes in stow.in_loading_order(plan).items():
        rows, truck = [], stow.trucks[kind]
        for step, box in enumerate(boxes, 1):
            item = stow.items[box.item]
            up = _vertical_edge(item, box)
            row = (step, item.name, item.stop) if stops else (step, item.name)
            rows.append([*row, *box.corner, *box.edges, item.weight, up, truck.name, number])
        lists.append(Section(truck.label(number), columns, rows))
    return lists


def _stowed(item: Item, box: Placement) -> Stowed:
    vertical = _vertical_edge(item, box) or ""
    return Stowed(item.name, item.stop, box.corner, box.edges, item.weight, vertical)


def _vertical_edge(item: Item, box: Placement) -> str | None:
    """The item's edge that stands vertical. Of equal edges it is one that may, height first."""
    equal = [at for at in (2, 1, 0) if item.edges[at] == box.edges[2]]
    allowed = [at for at in equal if item.upright[at] or not item.turn]
    return EDGES[(allowed or equal)[0]] if equal else None


def _fill(stow: Stow, plan: Plan) -> Fraction:
    trucks = {(box.truck, box.number) for box in plan}
    room = sum(volume(stow.trucks[kind].edges) for kind, _ in trucks)
    volumes, step = arrays_of(stow).volume, arrays_of(stow).lengths.step
    return Fraction(sum([volumes[box.item] for box in plan]) * step**3, room or 1)


def _centre(stow: Stow, boxes: Plan) -> list[Exact]:
    """The centre of gravity, to four digits. If no box has a weight, volumes are used."""
    masses = [float(stow.items[box.item].weight) for box in boxes]
    masses = masses if any(masses) else [float(volume(stow.items[b.item].edges)) for b in boxes]
    x = y = z = 0.0
    for mass, box in zip(masses, boxes):
        corner, edges = box.corner, box.edges
        x += mass * (float(corner[0]) + float(edges[0]) / 2)
        y += mass * (float(corner[1]) + float(edges[1]) / 2)
        z += mass * (float(corner[2]) + float(edges[2]) / 2)
    return [_fraction(f"{moment / sum(masses):.4g}") for moment in (x, y, z)]


_fraction = lru_cache(maxsize=2**15)(Fraction)  # parsing is slow, and there may be 50,000 trucks


def _trucks(stow: Stow, plan: Plan) -> Section:
    rows = []
    for (kind, number), boxes in by_truck(plan).items():
        truck, weight = stow.trucks[kind], stow.weight_of(boxes)
        rows.append(
            [
                *(truck.label(number), len(boxes), stow.objective(boxes)),
                f"{1000 * _fill(stow, boxes) // 1 / 10:.1f}%",
                part_of(weight, truck.weight) if truck.weight else weight,
                ", ".join(map(written, _centre(stow, boxes))),
            ]
        )
    measure = "value" if stow.maximise else "cost"
    columns = ["truck", "boxes", measure, "fill", "weight", "centre of gravity (x, y, z)"]
    return Section(f"Trucks: {len(rows):,} used", columns, rows)


def _axles_at_departure(stow: Stow, boxes: Plan) -> dict[str, Exact | None]:
    truck = stow.trucks[boxes[0].truck]
    if truck.axles is None:
        return {"front_axle": None, "rear_axle": None}
    departure = legs(truck, stow.items, boxes)[0]
    return {"front_axle": departure.front_axle, "rear_axle": departure.rear_axle}


def _balance(stow: Stow, plan: Plan) -> Section | None:
    """Axle loads and balance beside their limits, for the trucks that have any such limit."""
    rows = [
        {"truck": stow.trucks[kind].label(number)} | _on_leg(stow.trucks[kind], leg)
        for (kind, number), boxes in by_truck(plan).items()
        if stow.trucks[kind].balanced
        for leg in legs(stow.trucks[kind], stow.items, boxes)
    ]
    if not rows:
        return None
    columns = [name for name in BALANCE_COLUMNS if any(name in row for row in rows)]
    cells = [[row.get(name) for name in columns] for row in rows]
    return Section("Axle loads and balance", columns, cells, sheet="axles")


def _on_leg(truck: Truck, leg: Leg) -> dict[str, object]:
    row: dict[str, object] = {"when": leg.when, "weight": leg.weight}
    for axle, load, most in against_limits(truck, leg):
        row |= {f"{axle} axle": _rounded(load, most, most or leg.weight), f"{axle} limit": most}
    off, allowed = max(leg.off_centre, -leg.off_centre), truck.max_off_centre
    row["off centre"] = _rounded(off, allowed, truck.edges[1])
    if allowed is not None:
        row["side limit"] = allowed
    if off:  # seen from the door, y runs from left to right
        row["to the"] = "right" if leg.off_centre > 0 else "left"
    return row


def _rounded(amount: Exact, limit: Exact | None, scale: Exact) -> Exact:
    """`amount` rounded up at the fourth digit of `scale`, but never from within `limit` to past it.
    A whole number is left as it is."""
    digits = len(str(math.floor(scale))) if scale >= 1 else 1 - len(str(1 // (scale or 1)))
    unit = Fraction(10) ** min(0, digits - 4)
    rounded = math.ceil(amount / unit) * unit
    return limit if limit is not None and amount <= limit < rounded else rounded


def _goes(stow: Stow, plan: Plan) -> Section:
    rows = [
        [stow.trucks[kind].label(number), stow.items[at].name, count]
        for (kind, number), boxes in by_truck(plan).items()
        for at, count in sorted(Counter(box.item for box in boxes).items())
    ]
    return Section(f"What goes: {_boxes(len(plan))}", ["truck", "item", "boxes"], rows)


def _stays(stow: Stow, plan: Plan) -> Section:
    loaded = Counter(box.item for box in plan)
    left = {
        item.name: item.quantity - loaded[at]
        for at, item in enumerate(stow.items)
        if item.quantity is not None and item.quantity > loaded[at]
    }
    title = f"What stays: {_boxes(sum(left.values()))}"
    if any(item.quantity is None for item in stow.items):
        title += ", unlimited items aside"
    return Section(title, ["item", "boxes"], [*map(list, left.items())])


def _boxes(count: int) -> str:
    return counted(count, "box") if count else "nothing"
