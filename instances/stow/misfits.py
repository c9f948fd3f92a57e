"""Why a box, or a group of boxes, fits in no truck."""

from instances.core.numbers import written
from instances.load import misfits as load_misfits
from instances.load import rules as load
from instances.stow.arrays import arrays_of
from instances.stow.axles import overloading
from instances.stow.records import fits, measures, orientations, volume
from instances.stow.rules import Stow

NAMED = 5
"""The most items that a message lists by name."""


def misfits(stow: Stow) -> list[int]:
    """The items on offer that fit in no truck."""
    limits = arrays_of(stow).limit
    return [at for at, item in enumerate(stow.items) if item.quantity != 0 and not limits[at]]


def why_misfit(stow: Stow, at: int) -> str:
    """The reason why item `at` fits in no truck, as a clause that begins with its name."""
    item, trucks = stow.items[at], [truck for truck in stow.trucks if truck.count != 0]
    roomy = [truck for truck in trucks if any(fits(way, truck.edges) for way in stow.ways[at])]
    tipped = orientations(item.edges, [True] * 3)
    if not trucks:
        why = "there is none"
    elif strong := [
        truck for truck in roomy if truck.payload is None or item.weight <= truck.payload
    ]:
        why = arrays_of(stow).overloading[stow.trucks.index(strong[0]), at]
    elif roomy:
        most = written(max(truck.payload or 0 for truck in roomy))
        why = f"it weighs {written(item.weight)}, and those with room for it carry at most {most}"
    elif any(fits(way, truck.edges) for truck in trucks for way in tipped):
        how = "tipped over, which `upright`" if item.turn else "turned, which `turn`"
        why = f"it is {measures(item.edges)}, and fits only {how} forbids"
    else:
        others = ", ".join(f"'{truck.name}' is {measures(truck.edges)}" for truck in trucks[:3])
        why = f"it is {measures(item.edges)}, too large whichever way it lies ({others})"
    return f"'{item.name}' fits in no truck: {why}"


def in_need_of_counterweight(stow: Stow) -> dict[int, str]:
    """The items that no truck can carry alone, though one might with other boxes beyond an axle."""
    arrays, reasons = arrays_of(stow), {}
    alone = overloading(stow.trucks, stow.items, helped=False)
    for at in sorted({at for _, at in alone if arrays.limit[at]}):
        kinds = [
            kind for kind, count in enumerate(arrays.count) if count and arrays.takes(kind, at)
        ]
        if all((kind, at) in alone for kind in kinds):
            name = stow.items[at].name
            reasons[at] = f"'{name}' can ride only with a counterweight: {alone[kinds[0], at]}"
    return reasons


def misfit_groups(stow: Stow) -> dict[str, str]:
    """Why each group fits on no truck, as far as its conflicts, volume and weight show."""
    if not stow.groups:
        return {}
    everything = sum(item.weight * (item.quantity or 0) for item in stow.items)
    items = [
        load.Item(i.name, 0, i.quantity, (volume(i.edges), i.weight), i.together, i.item_class)
        for i in stow.items
    ]
    trucks = [
        load.Truck(t.name, 1, 0, (volume(t.edges), everything if t.payload is None else t.payload))
        for t in stow.trucks
        if t.count != 0
    ]
    added_up = load.Load(("volume", "weight"), tuple(items), tuple(trucks), "value", stow.conflicts)
    return load_misfits.misfit_groups(added_up)
