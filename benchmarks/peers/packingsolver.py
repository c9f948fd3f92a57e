"""Fontan's PackingSolver, from packingsolver3d, with its own choice of algorithms."""

import time
from collections.abc import Sequence
from typing import Any

import packingsolver3d as peer

Size = tuple[int, int, int]
Kind = tuple[Sequence[Size], int]
"""A kind of box: the ways in which it may lie, and its quantity."""
Box = tuple[int, int, Size, Size]
"""A placed box: its container, its kind, its corner and its edges."""


def solve(
    room: Size, kinds: Sequence[Kind], everything: bool, seconds: float
) -> tuple[list[Box], bool, float]:
    """The most volume in one container, or `everything` in the fewest, with no need of support.
    Returns the boxes, whether that is proved best, and the time taken."""
    items = []
    for ways, quantity in kinds:
        turns = [
            turn
            for turn in peer.Rotation
            if tuple(ways[0]["XYZ".index(axis)] for axis in turn.value) in ways
        ]
        items.append(peer.ItemType(*ways[0], copies=quantity, rotations=turns))
    containers = sum(quantity for _, quantity in kinds) if everything else 1
    goal = peer.Objective.BIN_PACKING if everything else peer.Objective.KNAPSACK
    instance = peer.Instance([peer.BinType(*room, copies=containers)], items, objective=goal)
    began = time.perf_counter()
    result = peer.box.solve(instance, time_limit=seconds)
    took = time.perf_counter() - began
    loads: list[Any] = [each.placements for each in result.bins for _ in range(each.copies)]
    boxes = [
        (number, box.item_type_id, (box.x, box.y, box.z), (box.lx, box.ly, box.lz))
        for number, load in enumerate(loads, 1)
        for box in load
    ]
    return boxes, result.status == peer.Status.OPTIMAL, took
