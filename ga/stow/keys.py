"""Random keys (Gonçalves and Resende 2012): the genes that set the decoder's priorities."""

import zlib
from itertools import chain
from typing import NamedTuple

import numpy as np

from ga.stow.blocks import Blocks, per_block
from ga.stow.state import Taste
from instances.core.arrays import Reals, Wholes
from instances.stow.arrays import arrays_of
from instances.stow.records import volume
from instances.stow.rules import Stow

TOP = 100
"""A random key is an integer from 0 to this."""
STYLES = ("corners", "value", "weight", "stops")
"""The names of the first random keys. `corners` chooses between loading from every corner and from
the front wall. The other three set how much a box's value, weight and stop count in its score."""
BALANCE = ("lean", "fine")
"""Two more keys, where axles or balance matter. They set the `Taste` fields of those names."""
MOST_LEAN, MOST_FINE = 400, 4
FEWER_BOXES = 0.2
"""A block's score is divided by (its number of boxes) ** FEWER_BOXES. This saves the small boxes
for the small spaces that are left at the end."""


class Preferences(NamedTuple):
    taste: Taste
    gain: Reals
    """Each item's contribution to the objective that the beam search maximises."""
    kinds: list[int]
    """The kinds of truck, in order of preference."""
    markup: list[float]
    """A factor on the cost of each kind of truck, set by its random key."""
    bulk: Reals
    """The share of a truck that one box of each item takes, by volume and weight."""
    seed: int
    """For the decoder's own random choices. It follows from the keys, and is 0 for neutral ones."""


class Keys:
    def __init__(self, stow: Stow, blocks: Blocks) -> None:
        arrays = arrays_of(stow)
        self._stow, self._blocks = stow, blocks
        self.styles = (*STYLES, *BALANCE) if stow.balanced else STYLES
        self.items = slice(len(self.styles) + len(stow.trucks), None)
        self.neutral = np.full(self.items.start + len(stow.items), TOP // 2, np.int64)
        self.neutral[0] = 0
        self._room = np.array([max(1, volume(room)) for room in arrays.room], float)
        payload = np.array([np.inf if p is None else max(1, p) for p in arrays.payload], float)
        most = payload[self._room.argmax()] if stow.trucks else np.inf
        self._bulk = np.array(arrays.volume, float) / self._room.max(initial=1)
        self._heft = np.array(arrays.weight, float) / most
        # A box's weight counts more when the payload is a tighter limit than the volume.
        limit = np.array(arrays.limit, float)
        heavy = (self._heft @ limit) / max(self._bulk @ limit, 1e-300)
        self._heft *= min(heavy, 2) ** 4
        self._value = np.array(stow.values.counts if stow.maximise else [1] * len(limit), float)
        self._turn = np.array(stow.turns, float)
        self._crowding = per_block(blocks, np.ones(len(limit))) ** -FEWER_BOXES
        self._urgency = np.array([item.floor_only for item in stow.items], float)
        """What makes a box go early: it needs the floor, or must be under others, or must go."""
        if stow.heavy_below:
            ranks = np.unique(np.array(arrays.weight, object), return_inverse=True)[1]
            self._urgency += ranks / max(1, ranks.max(initial=0))
        self._gain = self._value.copy()
        if stow.maximise:
            self._urgency[list(stow.required)] += 1
            self._gain[list(stow.required)] += 1 + self._value @ limit

    def names(self) -> list[str]:
        return [*self.styles, *chain.from_iterable(self._stow.plan_names().values())]

    def preferences(self, keys: Wholes) -> Preferences:
        stow, blocks, shares = self._stow, self._blocks, np.clip(keys, 0, TOP) / TOP
        corners, value, weight, stops = shares[: len(STYLES)].tolist()
        size = self._bulk + 2 * weight * self._heft
        if stow.maximise or stow.penalty:
            density = self._value / size
            density = np.maximum(density / max(density.max(initial=0), 1e-300), 1e-6)
            merit = size * density ** (4 * value if stow.maximise else 1.5 * value**2)
        else:
            merit = size ** (1 + 0.3 * value)
        merit *= np.exp(2 * (shares[self.items] - 0.5))
        gain = self._gain if stow.maximise else merit
        lateness = min(10 * stops**2, 300 / max(1, self._turn.max(initial=0)))
        early = np.exp(lateness * self._turn + 6 * weight * self._urgency)
        by_block = per_block(blocks, merit * early) * self._crowding
        words = np.zeros(64 * blocks.within.shape[2])
        words[: len(by_block)] = by_block
        everywhere = corners >= 0.15 and not blocks.has_stops
        grounded = blocks.support or blocks.has_loads or blocks.has_levels
        far = [everywhere, corners >= 0.05, everywhere and not grounded]
        lean, fine = (shares[len(STYLES) :][:2] ** 2).tolist() if stow.balanced else (0.0, 0.0)
        taste = Taste(
            by_block,
            words.reshape(-1, 64).max(axis=1),
            per_block(blocks, gain),
            np.array(far, np.int64),
            np.array([0, 0, 0] if everywhere else [0, 2, 2], np.int64),
            MOST_LEAN * lean,
            MOST_FINE * fine,
        )
        markup = np.exp(shares[len(self.styles) : self.items.start] - 0.5)
        costs = 1 if stow.maximise else np.array([float(truck.cost) for truck in stow.trucks])
        unit_cost = costs * markup ** (4 if stow.maximise else 1) / self._room
        kinds = np.argsort(unit_cost, kind="stable")
        seed = 0 if np.array_equal(keys, self.neutral) else zlib.crc32(shares.tobytes())
        return Preferences(taste, gain, kinds.tolist(), markup.tolist(), size, seed)
