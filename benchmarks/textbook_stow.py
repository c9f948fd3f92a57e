"""The textbook MILP of `stow` (Chen, Lee and Shen 1995), with a row for each truck's volume.

It knows no support, loads or stops. Its bound holds with those rules too, but its plans may break
them, and then do not count.
"""

import math
from itertools import combinations
from typing import Any

from benchmarks.peers.matrix import Matrix, Textbook
from ga.stow.greedy import greedy
from instances.core.numbers import common_step
from instances.stow.records import Placement, by_truck, volume
from instances.stow.rules import Stow


def stow(instance: Stow) -> Textbook:
    """For one kind of truck, and edges and weights in whole numbers."""
    (truck,), matrix, step = instance.trucks, Matrix(), instance.step
    count = truck.count or len(by_truck(greedy(instance))) * 6 // 5 + 1
    room: Any = truck.edges
    boxes = [at for at, item in enumerate(instance.items) for _ in range(item.quantity or 0)]
    items: list[Any] = [instance.items[at] for at in boxes]
    lies = [
        {
            way: matrix.variable(1, -(item.value // step) if instance.maximise else 0)
            for way in item.ways(item.edges)
        }
        for item in items
    ]
    on = [[matrix.variable(1) for _ in range(count)] for _ in boxes]
    corner = [[matrix.variable(most) for most in room] for _ in boxes]
    matrix.flows = [each for own in corner for each in own]

    def end(box: int, axis: int) -> list[tuple[int, int]]:
        return [(corner[box][axis], 1), *((v, way[axis]) for way, v in lies[box].items())]

    for box in range(len(boxes)):
        aboard = [(v, 1) for v in on[box]]
        matrix.row(aboard, 0 if instance.maximise else 1, 1)
        matrix.row([*aboard, *((v, -1) for v in lies[box].values())], 0, 0)
        for axis in range(3):
            matrix.row(end(box, axis), most=room[axis])
    unit = common_step(volume(item.edges) for item in items)
    sizes = [([volume(item.edges) // unit for item in items], volume(room) // unit)]
    sizes += [([item.weight for item in items], truck.weight)] * (truck.weight is not None)
    for slot in range(count):
        used = matrix.variable(1, 0 if instance.maximise else truck.cost // step)
        for amounts, capacity in sizes:
            terms = [(own[slot], amount) for own, amount in zip(on, amounts)]
            matrix.row([*terms, (used, -capacity)], most=0)
    for one, other in combinations(range(len(boxes)), 2):
        apart = []
        for axis in range(3):
            for first, second in ((one, other), (other, one)):
                apart.append((before := matrix.variable(1), 1))
                terms = [*end(first, axis), (corner[second][axis], -1), (before, room[axis])]
                matrix.row(terms, most=room[axis])
        for here, there in zip(on[one], on[other]):
            matrix.row([*apart, (here, -1), (there, -1)], -1, math.inf)

    def decode(values: list[int]) -> Any:
        return [
            Placement(0, slot + 1, item, (x, y, z), way)
            for item, ways, slots, place in zip(boxes, lies, on, corner)
            for x, y, z in [[values[v] for v in place]]
            for way in (way for way, v in ways.items() if values[v])
            for slot in (slot for slot, v in enumerate(slots) if values[v])
        ]

    return Textbook(matrix, decode, -step if instance.maximise else step)
