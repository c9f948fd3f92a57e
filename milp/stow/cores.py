"""Infeasible cores: minimal sets of a truck's boxes that do not fit in it together."""

import random
import time
from collections.abc import Iterator, Sequence

from instances.stow.arrays import arrays_of
from instances.stow.rules import Stow
from milp.stow.fitting import pack_items
from milp.stow.packing import Answer
from milp.stow.selection import Boxes

ORDERS = 4
"""The number of orderings of a truck's boxes that are searched for an infeasible subset."""


class CoreFinder:
    """Finds minimal sets of boxes that do not fit in a truck. Packing searches are cached."""

    def __init__(self, stow: Stow, seed: int, deadline: float) -> None:
        self._stow, self._arrays = stow, arrays_of(stow)
        self._rng, self._deadline = random.Random(seed), deadline
        self._tried: dict[tuple[int, Boxes], tuple[int, Answer]] = {}
        """Maps (kind of truck, boxes) to the node limit and the answer of the last search."""

    def pack(self, kind: int, boxes: Sequence[int], nodes: int) -> Answer:
        """Try to pack the boxes in a kind of truck. A packing lists them sorted by item."""
        key = kind, tuple(sorted(boxes))
        searched, answer = self._tried.get(key, (0, "undecided"))
        if answer == "undecided" and searched < nodes and time.monotonic() < self._deadline:
            answer = pack_items(self._stow, kind, key[1], nodes)
            self._tried[key] = nodes, answer
        return answer

    def cores(self, kind: int, boxes: Boxes, nodes: int) -> Iterator[Boxes]:
        """Yield sets of boxes that cannot share a truck. Each try sorts them by a noisy volume."""
        for attempt in range(ORDERS):
            noise = 0.5 if attempt else 0
            size = {i: self._arrays.volume[i] * self._rng.lognormvariate(0, noise) for i in boxes}
            if core := self._core(kind, sorted(boxes, key=size.__getitem__, reverse=True), nodes):
                yield core

    def _core(self, kind: int, boxes: list[int], nodes: int) -> Boxes | None:
        """Find the shortest prefix of `boxes` that cannot fit, and shrink it to a minimal set."""
        for count in range(1, len(boxes) + 1):
            if not isinstance(answer := self.pack(kind, boxes[:count], nodes), list):
                break
        core = boxes[:count] if answer == "too large" else boxes
        if self.pack(kind, core, nodes) != "too large":
            return None
        for at in reversed(range(len(core))):
            if self.pack(kind, fewer := core[:at] + core[at + 1 :], nodes) == "too large":
                core = fewer
        return tuple(sorted(core))
