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
    room: Size, kinds: Sequence[Kind], everything: bool, stacks: bool, seconds: float
) -> tuple[list[Box], bool, float]:
    """The most volume in one container, or `everything` in the fewest. Returns the boxes, whether
    that is proved best, and the time taken.

    Only its solver for `stacks` gives full support, and that keeps each box upright. So a box lies
    there on its largest face that may be down.
    """
    items = []
    for at, (ways, quantity) in enumerate(kinds):
        first = min(ways, key=lambda way: way[2]) if stacks else ways[0]
        turns = [
            turn
            for turn in list(peer.Rotation)[: 2 if stacks else 6]
            if tuple(first["XYZ".index(axis)] for axis in turn.value) in ways
        ]
        stacking = {"stackability_id": at} if stacks else {}
        items.append(peer.ItemType(*first, copies=quantity, rotations=turns, **stacking))
    containers = sum(quantity for _, quantity in kinds) if everything else 1
    goal = peer.Objective.BIN_PACKING if everything else peer.Objective.KNAPSACK
    instance = peer.Instance([peer.BinType(*room, copies=containers)], items, objective=goal)
    began = time.perf_counter()
    result = (peer.boxstacks if stacks else peer.box).solve(instance, time_limit=seconds)
    took = time.perf_counter() - began
    loads: list[Any] = [each.placements for each in result.bins for _ in range(each.copies)]
    boxes = [
        (number, box.item_type_id, (box.x, box.y, box.z), (box.lx, box.ly, box.lz))
        for number, load in enumerate(loads, 1)
        for box in load
    ]
    return boxes, result.status == peer.Status.OPTIMAL, took
