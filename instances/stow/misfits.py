"""Why a box fits in no truck."""

from instances.core.numbers import written
from instances.stow.arrays import arrays_of
from instances.stow.records import fits, measures, orientations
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
    elif roomy:
        most = written(max(truck.weight or 0 for truck in roomy))
        why = f"it weighs {written(item.weight)}, and those with room for it carry at most {most}"
    elif any(fits(way, truck.edges) for truck in trucks for way in tipped):
        why = f"it is {measures(item.edges)}, and fits only tipped over, which `upright` forbids"
    else:
        others = ", ".join(f"'{truck.name}' is {measures(truck.edges)}" for truck in trucks[:3])
        why = f"it is {measures(item.edges)}, too large whichever way it lies ({others})"
    return f"'{item.name}' fits in no truck: {why}"
