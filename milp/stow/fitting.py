"""Whether given boxes fit in one truck: quick necessary conditions, and a short exact search."""

import operator
from collections.abc import Sequence
from typing import Literal

from instances.core.arrays import Wholes
from instances.stow.arrays import arrays_of
from instances.stow.records import Placement, Plan
from instances.stow.rules import Stow
from milp.stow.packing import FULL_SEARCH, MOST_BOXES, Answer, pack
from milp.stow.scales import reduced_rooms, scales_of


def may_fit(stow: Stow, kind: int, boxes: Wholes) -> bool:
    """False if the boxes, given as a count of each item, exceed one of the truck's scales."""
    counts = boxes.tolist()
    scales = scales_of(stow)[kind]
    return all(sum(map(operator.mul, sizes, counts)) <= capacity for sizes, capacity in scales)


def pack_items(stow: Stow, kind: int, boxes: Sequence[int], nodes: int) -> Answer:
    """Search for a packing of the boxes, each given as its item, in a kind of truck."""
    ways = [arrays_of(stow).ways[item] for item in boxes]
    floor_only = {at for at, item in enumerate(boxes) if stow.items[item].floor_only}
    return pack(ways, reduced_rooms(stow)[kind], nodes, floor_only)


def place(stow: Stow, kind: int, boxes: Wholes, nodes: int) -> Plan | Literal[False] | None:
    """Search for places by edges alone, so the rules must still check them. Returns False if the
    boxes cannot fit, which the few largest often show soonest, and None if that stays open."""
    arrays = arrays_of(stow)
    items = [item for item in boxes.nonzero()[0].tolist() for _ in range(boxes[item])]
    items.sort(key=arrays.volume.__getitem__, reverse=True)
    counts = [count for count in range(4, FULL_SEARCH, 3) if count < len(items)]
    for count in [*counts, len(items)][: len(counts) + (len(items) <= MOST_BOXES)]:
        answer = pack_items(stow, kind, items[:count], nodes)
        if not isinstance(answer, list):
            return False if answer == "too large" else None
        if count == len(items):
            places = (map(arrays.measured, each) for each in answer)
            return [Placement(kind, 1, item, *place) for item, place in zip(items, places)]
    return None
