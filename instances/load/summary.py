"""A plan in a planner's terms: how full each truck is, what goes, and what stays."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import compress

from instances.core.numbers import Exact, part_of, written
from instances.core.rules import Bars, Section, Stack, Stacks
from instances.load.plans import Placement, Plan, by_truck, units_loaded
from instances.load.rules import UNLIMITED, Load


def describe(load: Load, plan: Plan) -> Sequence[Section]:
    return [_trucks(load, plan), _goes(load, plan), _stays(load, plan)]


def costs_by_kind(load: Load, plan: Plan) -> dict[str, Exact]:
    """The objective by kind of truck."""
    return {
        truck.name: load.objective([row for row in plan if row.truck == kind])
        for kind, truck in enumerate(load.trucks)
    }


def pictures(load: Load, plan: Plan) -> Sequence[Bars | Stacks]:
    cargo = cargo_picture(load, plan)
    return [cargo, _fill_picture(load, plan)] if len(load.sizes) > 1 else [cargo]


def cargo_picture(load: Load, plan: Plan, orders: Sequence[str] = ()) -> Stacks:
    """Each truck's cargo by item, or by order if `orders` gives each item's. A run of trucks with
    the same cargo is drawn once."""
    runs: list[list[list[Placement]]] = []
    following: object = None
    for (kind, number), placements in by_truck(plan).items():
        cargo = sorted((row.item, row.quantity) for row in placements)
        if (kind, number, cargo) != following:
            runs.append([])
        runs[-1].append(placements)
        following = kind, number + 1, cargo
    bars = []
    for placements, *others in runs:
        kind, number = placements[0].truck, placements[0].number
        shares = _shares(load, kind, placements)
        size, label = shares.index(max(shares)), truck_label(load, kind, number)
        label += f" to {number + len(others)}" if others else ""
        label += f", {load.sizes[size]}" if len(load.sizes) > 1 else ""
        bars.append(Stack(label, _parts(load, placements, size, orders)))
    caption = "Point at a part for its name and units."
    if len(load.sizes) > 1:
        caption = f"Each truck is drawn in the size in which it is fullest. {caption}"
    across = "share of capacity" if len(load.sizes) > 1 else f"{load.sizes[0]}, share of capacity"
    return Stacks("What is on each truck", caption, across, bars)


def _parts(
    load: Load, placements: Plan, size: int, orders: Sequence[str]
) -> list[tuple[str, float, str]]:
    named, parts = defaultdict(list), []
    for row in placements:
        named[orders[row.item] if orders else load.items[row.item].name].append(row)
    for name, own in named.items():
        units = sum(row.quantity for row in own)
        amount = f"{load.sizes[size]} {written(load.space_used(own)[size], grouped=True)}"
        text = name if orders or units == 1 else f"{units:,} \N{MULTIPLICATION SIGN} {name}"
        parts.append((text, _shares(load, own[0].truck, own)[size], f"{_units(units)}, {amount}"))
    return parts


def _fill_picture(load: Load, plan: Plan) -> Bars:
    fills = {
        truck_label(load, kind, number): _shares(load, kind, placements)
        for (kind, number), placements in by_truck(plan).items()
    }
    series = dict(zip(load.sizes, zip(*fills.values())))
    caption = f"The share of its capacity in use: {', '.join(load.sizes)}."
    return Bars("How full each truck is", caption, "truck", list(fills), series, shares=True)


def _shares(load: Load, kind: int, placements: Plan) -> list[float]:
    pairs = zip(load.space_used(placements), load.trucks[kind].capacity)
    return [float(used / room) if room else 0.0 for used, room in pairs]


def _trucks(load: Load, plan: Plan) -> Section:
    loads, rows = by_truck(plan), []
    for (kind, number), placements in loads.items():
        truck = load.trucks[kind]
        fills = map(part_of, load.space_used(placements), truck.capacity)
        units = sum(row.quantity for row in placements)
        rows.append([truck_label(load, kind, number), units, load.objective(placements), *fills])
    of_fleet = f" of {load.fleet_size:,}" if load.fleet_size < UNLIMITED else ""
    columns = ["truck", "units", "value" if load.maximise else "cost", *load.sizes]
    return Section(f"Trucks: {len(loads):,} used{of_fleet}", columns, rows)


def _goes(load: Load, plan: Plan) -> Section:
    rows = [
        [truck_label(load, row.truck, row.number), *_line(load, row.item, row.quantity)]
        for placements in by_truck(plan).values()
        for row in placements
    ]
    columns = ["truck", *_columns(load)]
    skipped = int(load.fleet_size == 1)
    title = f"What goes: {_units(sum(row.quantity for row in plan))}"
    return Section(title, columns[skipped:], [row[skipped:] for row in rows], sheet="plan")


def _stays(load: Load, plan: Plan) -> Section:
    loaded = units_loaded(plan)
    left = {
        position: item.quantity - loaded[position]
        for position, item in enumerate(load.items)
        if item.quantity is not None and item.quantity > loaded[position]
    }
    title = f"What stays: {_units(sum(left.values()))}"
    if any(item.quantity is None for item in load.items):
        title += ", unlimited items aside"
    rows = [_line(load, item, units) for item, units in left.items()]
    return Section(title, _columns(load), rows, sheet="stays")


def _columns(load: Load) -> list[str]:
    rules = compress(("group", "class"), (load.groups, load.conflicts))
    return ["item", *rules, "units", *(("value", *load.sizes) if load.maximise else load.sizes)]


def _line(load: Load, position: int, units: int) -> list[object]:
    item = load.items[position]
    each = (item.value, *item.sizes) if load.maximise else item.sizes
    rules = compress((item.together or "", item.item_class or ""), (load.groups, load.conflicts))
    return [item.name, *rules, units, *(units * amount for amount in each)]


def truck_label(load: Load, kind: int, number: int) -> str:
    truck = load.trucks[kind]
    return truck.name if truck.count == number == 1 else f"{truck.name} {number}"


def _units(count: int) -> str:
    return "nothing" if count == 0 else "1 unit" if count == 1 else f"{count:,} units"
