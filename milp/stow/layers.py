"""A bound for equal boxes that stand upright: the layers that fit, times a bound for one layer."""

from instances.stow.arrays import arrays_of
from instances.stow.layers import most_in_layer
from instances.stow.records import fits
from instances.stow.rules import Stow


def most_equal_boxes(stow: Stow, kind: int) -> int | None:
    """An upper bound on the boxes in one truck. None unless all that fit in it have the same height
    and, but for a turn on the floor, the same base.

    A box of height h, floating or not, reaches from below to or through exactly one of the planes
    z = h, 2h, and so on. The boxes at one plane are a layer.
    """
    arrays = arrays_of(stow)
    room, items = arrays.room[kind], arrays.taken[kind].nonzero()[0].tolist()
    ways = set[tuple[int, int, int]]()
    for item in items:
        ways.update(way for way in arrays.ways[item] if fits(way, room))
        if len({(min(x, y), max(x, y), z) for x, y, z in ways}) > 1:
            return None
    if not ways:
        return None
    layer = most_in_layer(room[:2], {way[:2] for way in ways})
    most = layer * (room[2] // min(ways)[2])
    if all(stow.items[item].floor_only for item in items):
        return layer
    if stow.support:
        most = min(most, _most_borne(stow, items, layer) or most)
    return most


def _most_borne(stow: Stow, items: list[int], layer: int) -> int | None:
    """The boxes on the floor, and as many as they can bear. If no box may float, they bear all."""
    boxes = [stow.items[item] for item in items]
    limits = [box.max_load for box in boxes if box.stackable]
    if not limits:
        return layer
    lightest = min(box.weight for box in boxes)
    if None in limits or not lightest:
        return None
    return layer + layer * max(limit or 0 for limit in limits) // lightest
