"""Loads that begin with whole layers of equal boxes, each in its best pattern.

A pattern is a few grids side by side, so it is given to the decoder as moves of simple blocks. The
decoder drops those that break a rule, and fills the room that is left.
"""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from ga.clock import poll
from ga.stow.decoder import KINDS_TRIED, Decoder
from ga.stow.filler import NO_MOVES, Load
from ga.stow.patterns import Grid, best_pattern, boxes_in
from instances.core.arrays import Wholes
from instances.core.numbers import Exact
from instances.stow.arrays import Size, arrays_of
from instances.stow.layers import Base
from instances.stow.records import fits, volume

LEAST_SHARE = 0.2
"""An item is laid in layers only if its boxes take this share of a truck's volume, counted to the
roof for an item that has only one layer."""
FEW_ITEMS = 12
"""Among more items than this, mixed loads do well, so an item must fill the largest truck."""
MOST_ITEMS = 64
ITEMS_IN_A_TRUCK = 4
"""Only the bulkiest items get patterns: so many in all, and so many for one truck."""
RECTANGLES, LEAST_RECTANGLES = 5_000, 600
"""The size of the recursion's table: shared by all items and kinds of truck, and at least for each.
The least suits a layer of some 50 boxes."""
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
    loads = list[Load]()
    while not poll() and (best := layers.next_load(left, fleet)):
        load, aboard = best[0], left - best[1]
        copies = int(min(fleet[load.kind], (left[aboard > 0] // aboard[aboard > 0]).min()))
        loads += [load] * copies
        left, fleet[load.kind] = left - copies * aboard, fleet[load.kind] - copies
    if not layers.chosen:
        return []
    # No move is marked as inherited, so that the GA's local search may replace them all.
    return [load._replace(kept=0) for load in decoder.complete(loads, likes)]


class Layers:
    def __init__(self, decoder: Decoder) -> None:
        self._decoder, self._arrays = decoder, (arrays := arrays_of(stow := decoder.stow))
        self._volume = np.array(arrays.volume, float)
        self._alone = np.array([item.floor_only or not item.stackable for item in stow.items], bool)
        """Whether an item has at most one layer."""
        self._base = np.array([float(x * y) for (x, y, _), *_ in arrays.ways])
        some = [room for room, count in zip(arrays.room, arrays.count) if count and volume(room)]
        few = len(stow.items) <= FEW_ITEMS
        room = (min if few else max)(some, key=volume, default=(1, 1, 1))
        free = np.flatnonzero([item.together is None for item in stow.items])
        self.items = self._bulky(free, decoder.limit, room, LEAST_SHARE if few else 1)[:MOST_ITEMS]
        """The items that have enough boxes for layers."""
        self.chosen = False
        """Whether `next_load` has ever preferred layers."""
        floors = max(1, len(self.items) * min(len(some), KINDS_TRIED))
        self._rectangles = max(LEAST_RECTANGLES, RECTANGLES // floors)

    def _bulky(self, items: Wholes, left: Wholes, room: Size, share: float) -> list[int]:
        """The items whose boxes `left` take this share of the room, bulkiest first."""
        bulk = np.where(self._alone, self._base * room[2], self._volume)[items] * left[items]
        enough = (bulk >= share * volume(room)) & (left[items] > 2)
        return items[enough][np.argsort(-bulk[enough], kind="stable")].tolist()

    def next_load(self, left: Wholes, fleet: Sequence[int]) -> tuple[Load, Wholes] | None:
        """The load, with layers or without, that gains most for its cost, and the boxes that it
        leaves. None if no item has enough boxes left for layers."""
        decoder, likes = self._decoder, self._decoder.plain
        useful = (k for k in likes.kinds if fleet[k] and self._arrays.taken[k, left > 0].any())
        kinds = list(islice(useful, KINDS_TRIED))
        if not any(self._layered_items(kind, left) for kind in kinds):
            return None
        best, most, layered = None, 0.0, False
        for kind in kinds:
            cost = 1 if decoder.stow.maximise else max(decoder.cost[kind], 1e-100)
            plain = decoder.filled(Load(kind, NO_MOVES), left, likes, 0)
            for load, rest in (plain, *self.loads(kind, left)):
                if (gain := float(likes.gain @ (left - rest)) / cost) > most:
                    best, most, layered = (load, rest), gain, load is not plain[0]
        self.chosen |= layered
        return best

    def _layered_items(self, kind: int, left: Wholes) -> list[int]:
        items = np.array(self.items, np.int64)
        items = items[self._arrays.taken[kind, items]]
        return self._bulky(items, left, self._arrays.room[kind], LEAST_SHARE)[:ITEMS_IN_A_TRUCK]

    def loads(self, kind: int, left: Wholes) -> Iterator[tuple[Load, Wholes]]:
        """Loads of an empty truck that begin with layers, each with the boxes that it leaves."""
        decoder = self._decoder
        for stack in self._stacks(kind, left):
            moves = np.array([*self._moves(stack)], np.int64).reshape(-1, 4)
            load = decoder.standing(Load(kind, moves))
            yield decoder.filled(load, left - decoder.boxes(load.moves), decoder.plain, 0)

    def _stacks(self, kind: int, left: Wholes) -> list[Stack]:
        """Each tier alone, as equal layers support each other in full, and the best mixed stack."""
        items = self._layered_items(kind, left)
        tiers = [tier for item in items for tier in self._tiers(kind, item, int(left[item]))]
        if all(len(tier.pattern) == 1 for tier in tiers):
            return []  # the decoder finds plain grids itself
        tiers.sort(key=self._level)
        stacks: list[Stack] = [(tier,) for tier in tiers]
        return list(
            dict.fromkeys([*stacks, self._best_stack(tiers, self._arrays.room[kind][2], left)])
        )

    def _level(self, tier: Tier) -> tuple[bool, bool, Exact, float]:
        """Sorts tiers from the floor up: as the rules demand, and then those that cover most of the
        floor first, to support the others."""
        stow = self._decoder.stow
        item, covered = stow.items[tier.item], boxes_in(tier.pattern) * self._volume[tier.item]
        weight = item.weight if stow.heavy_below else 0
        return not item.floor_only, not item.stackable, -weight, -covered / tier.height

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
            pattern = best_pattern(room[:2], tuple(each), self._rectangles)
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
        x, y, z = counts
        size = x * way[0], y * way[1], z * way[2]
        if (block := self._decoder.grids.get((item, size, (x, y, z)))) is not None:
            yield block, *corner
        elif min(counts) and max(counts) > 1:
            axis = counts.index(max(counts))
            first, second, beyond = list(counts), list(counts), list(corner)
            first[axis] //= 2
            second[axis] -= first[axis]
            beyond[axis] += first[axis] * way[axis]
            yield from self._grid(item, corner, way, first)
            yield from self._grid(item, beyond, way, second)
