"""Loads that begin with whole layers of equal boxes, each in its best pattern.

A pattern is a few grids side by side, so it is given to the decoder as moves of simple blocks. The
decoder drops those that break a rule, and fills the room that is left.
"""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from ga.clock import poll
from ga.stow.decoder import KINDS_TRIED, NO_MOVES, Decoder, Load
from ga.stow.patterns import Grid, best_pattern, boxes_in
from instances.core.arrays import Wholes
from instances.stow.arrays import Size, arrays_of
from instances.stow.layers import Base
from instances.stow.records import fits, volume

LEAST_SHARE = 0.2
"""An item is laid in layers only if its boxes take this share of a truck's volume, counted to the
roof for boxes that bear nothing."""
MOST_ITEMS = 64
ITEMS_IN_A_TRUCK = 4
"""Only the bulkiest items get patterns: so many in all, and so many for one truck."""
MOST_STACKS = 50
"""The partial stacks that the dynamic program over the truck's height keeps."""


class Tier(NamedTuple):
    """Equal layers of one item, one on another. The top one may lack boxes."""

    item: int
    height: int
    pattern: tuple[Grid, ...]
    boxes: int

    @property
    def layers(self) -> int:
        return -(-self.boxes // boxes_in(self.pattern))


Stack = tuple[Tier, ...]


def in_layers(decoder: Decoder) -> list[Load]:
    """A whole plan that uses layers wherever they fill a truck better. Empty if they never do."""
    layers = Layers(decoder)
    if not layers.items:
        return []
    likes, left, fleet = decoder.plain, decoder.feasible([])[1], list(decoder.count)
    loads, layered = list[Load](), False
    while left.any() and not poll():
        options = []
        for kind in islice((kind for kind in likes.kinds if fleet[kind]), KINDS_TRIED):
            if tries := [*layers.loads(kind, left)]:
                tries.insert(0, decoder.filled(Load(kind, NO_MOVES), left, likes, 0))
                price = 1 if decoder.stow.maximise else decoder.cost[kind] + 1e-100
                options += [(likes.gain @ (left - rest) / price, load, rest) for load, rest in tries]
        gain, load, rest = max(options, key=lambda option: option[0], default=(0, None, left))
        if load is None or not gain:
            break
        aboard = left - rest
        copies = int(min(fleet[load.kind], (left[aboard > 0] // aboard[aboard > 0]).min()))
        loads += [load] * copies
        left, fleet[load.kind] = left - copies * aboard, fleet[load.kind] - copies
        layered |= load.kept > 0
    return [Load(kind, moves) for kind, moves, _ in decoder.complete(loads, likes)] if layered else []


class Layers:
    def __init__(self, decoder: Decoder) -> None:
        self._decoder, self._arrays = decoder, (arrays := arrays_of(stow := decoder.stow))
        self._volume = np.array(arrays.volume, float)
        self._alone = np.array([not item.stackable for item in stow.items], bool)
        self._base = np.array([float(x * y) for (x, y, _), *_ in arrays.ways])
        some = [room for room, count in zip(arrays.room, arrays.count) if count and volume(room)]
        smallest = min(some, key=volume, default=(1, 1, 1))
        self.items = self._bulkiest(np.arange(len(stow.items)), decoder.limit, smallest, MOST_ITEMS)
        """The items that have enough boxes for layers."""
        wanted = set(self.items)
        self._blocks = {
            (shape.content[0][0], shape.size, shape.grid): at
            for at, shape in enumerate(decoder.shapes if wanted else ())
            if shape.content[0][0] in wanted and not shape.parts
        }

    def _bulkiest(self, items: Wholes, left: Wholes, room: Size, most: int) -> list[int]:
        bulk = np.where(self._alone, self._base * room[2], self._volume)[items] * left[items]
        enough = (bulk >= LEAST_SHARE * volume(room)) & (left[items] > 2)
        return items[enough][np.argsort(-bulk[enough], kind="stable")][:most].tolist()

    def loads(self, kind: int, left: Wholes) -> Iterator[tuple[Load, Wholes]]:
        """Loads of an empty truck that begin with layers, each with the boxes that it leaves."""
        decoder = self._decoder
        for stack in self._stacks(kind, left):
            moves = np.array([*self._moves(stack)], np.int64).reshape(-1, 4)
            for load in decoder.feasible([Load(kind, moves)])[0][:1]:
                if load.kind == kind:
                    yield decoder.filled(load, left - self._aboard(load), decoder.plain, 0)

    def _aboard(self, load: Load) -> Wholes:
        aboard = np.zeros(len(self._volume), np.int64)
        for block in load.moves[:, 0].tolist():
            item, boxes = self._decoder.shapes[block].content[0]
            aboard[item] += boxes
        return aboard

    def _stacks(self, kind: int, left: Wholes) -> list[Stack]:
        """Each tier alone, as equal layers support each other in full, and the best mixed stack."""
        room, items = self._arrays.room[kind], np.array(self.items, np.int64)
        items = items[self._arrays.taken[kind, items]]
        bulkiest = self._bulkiest(items, left, room, ITEMS_IN_A_TRUCK)
        tiers = [tier for item in bulkiest for tier in self._tiers(kind, item, int(left[item]))]
        if all(len(tier.pattern) == 1 for tier in tiers):
            return []  # the decoder finds plain grids itself
        # The layers that cover most of the floor go lowest, to support the others.
        tiers.sort(key=lambda t: (self._alone[t.item], -self._cover(t)))
        stacks: list[Stack] = [(tier,) for tier in tiers]
        return list(dict.fromkeys([*stacks, self._best_stack(tiers, room[2], left)]))

    def _cover(self, tier: Tier) -> float:
        return float(boxes_in(tier.pattern) * self._volume[tier.item] / tier.height)

    def _tiers(self, kind: int, item: int, boxes: int) -> Iterator[Tier]:
        """The highest tier of an item for each edge that may stand vertical."""
        room, payload = self._arrays.room[kind], self._arrays.payload[kind]
        own, bases = self._decoder.stow.items[item], dict[int, list[Base]]()
        for way in self._arrays.ways[item]:
            if fits(way, room):
                bases.setdefault(way[2], []).append(way[:2])
        if payload is not None and own.weight:
            boxes = min(boxes, payload // self._arrays.weight[item])
        for height, each in bases.items():
            pattern = best_pattern(room[:2], tuple(each))
            layers = 1 if self._alone[item] else room[2] // height
            if own.max_load is not None and own.weight:
                layers = min(layers, 1 + own.max_load // own.weight)
            yield Tier(item, height, pattern, min(boxes, layers * boxes_in(pattern)))

    def _best_stack(self, tiers: Sequence[Tier], roof: int, left: Wholes) -> Stack:
        """Choose how many layers each tier gets: a knapsack over the height, solved by keeping the
        stacks that no lower one beats."""
        gains = self._decoder.plain.gain.tolist()
        stacks: list[tuple[int, float, Stack]] = [(0, 0.0, ())]
        for tier in tiers:
            each, grown = boxes_in(tier.pattern), list(stacks)
            for top, gain, stack in stacks:
                free = int(left[tier.item]) - sum(t.boxes for t in stack if t.item == tier.item)
                most = min(tier.boxes, free, (roof - top) // tier.height * each)
                for boxes in [*range(each, most, each), most] if most else ():
                    part = tier._replace(boxes=boxes)
                    top_and_gain = top + part.layers * tier.height, gain + boxes * gains[tier.item]
                    grown.append((*top_and_gain, (*stack, part)))
            stacks = []
            for entry in sorted(grown, key=lambda entry: (entry[0], -entry[1])):
                if not stacks or entry[1] > stacks[-1][1]:
                    stacks.append(entry)
            stacks = stacks[:: -(-len(stacks) // MOST_STACKS)][:-1] + stacks[-1:]
        return stacks[-1][2]

    def _moves(self, stack: Stack) -> Iterator[tuple[int, ...]]:
        z = 0
        for tier in stack:
            whole, extra = divmod(tier.boxes, boxes_in(tier.pattern))
            for (x, y), base, counts in tier.pattern:
                yield from self._grid(tier.item, (x, y, z), (*base, tier.height), (*counts, whole))
            z += whole * tier.height
            for (x, y), (a, b), (rows, each) in tier.pattern:
                for row in range(rows if extra else 0):
                    corner, boxes = (x + row * a, y, z), min(each, extra)
                    yield from self._grid(tier.item, corner, (a, b, tier.height), (1, boxes, 1))
                    extra -= boxes
            z += (tier.layers - whole) * tier.height

    def _grid(
        self, item: int, corner: Sequence[int], way: Size, counts: Sequence[int]
    ) -> Iterator[tuple[int, ...]]:
        """The moves that place a grid of boxes. One that is no block is halved until it is."""
        size = tuple(edge * count for edge, count in zip(way, counts))
        if (block := self._blocks.get((item, size, tuple(counts)))) is not None:
            yield block, *corner
        elif min(counts) and max(counts) > 1:
            axis = counts.index(max(counts))
            first, second, beyond = list(counts), list(counts), list(corner)
            first[axis] //= 2
            second[axis] -= first[axis]
            beyond[axis] += first[axis] * way[axis]
            yield from self._grid(item, corner, way, first)
            yield from self._grid(item, beyond, way, second)
