"""Loads a truck with whole groups, and with the boxes that must go before those that may."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ga.stow.filler import Filler, Load
from ga.stow.keys import Preferences
from instances.core.arrays import Reals, Wholes
from instances.stow.arrays import arrays_of

MOST_FAILURES = 6
"""A truck is offered no more groups after this many did not fit, once it is half full."""
SMALLER = 0.9
"""The group that it is offered after such a failure has at most this share of the volume."""
TRIAL_SHARE = 0.5
"""The share of a truck's effort that a beam search gets, to find room for one more group."""
NOISE = 0.3
"""The standard deviation of the log-normal noise on the order in which groups are tried."""


class Filled(NamedTuple):
    load: Load
    left: Wholes


class Grouper:
    def __init__(self, filler: Filler) -> None:
        self._filler, stow = filler, filler.stow
        self._count = len(stow.groups)
        self._group = np.full(len(stow.items), self._count)
        """Each item's group. The *loose* items, which have none, get the number after the last."""
        for group, members in enumerate(stow.groups.values()):
            self._group[members] = group
        self.loose = self._group == self._count
        self._whole = self._by_group(np.array([item.quantity or 0 for item in stow.items], float))
        required = np.isin(np.arange(len(stow.items)), list(stow.required))
        self._required = self._by_group(required.astype(float)) > 0
        self._urgent = required & self.loose & stow.maximise
        arrays = arrays_of(stow)
        self._sizes = np.array([arrays.volume, arrays.weight], float)
        payloads = (np.inf if most is None else most for most in arrays.payload)
        capacities = [
            (np.prod(room, dtype=float), most) for room, most in zip(arrays.room, payloads)
        ]
        self._capacity = np.array(capacities, float).reshape(-1, 2)[filler.real_kind] * (1 + 1e-9)

    def _by_group(self, amounts: Reals | Wholes) -> Reals:
        return np.bincount(self._group, amounts, self._count + 1)[:-1].astype(float)

    def split(self, load: Load) -> NDArray[np.bool_]:
        """Whether each item is in a group of which the load has only a part."""
        aboard = self._by_group(self._filler.boxes(load.moves))
        return np.append((aboard > 0) & (aboard < self._whole), False)[self._group]

    def without_split(self, load: Load) -> Load:
        """Unload each group that is not whole, and what it bore. Only fixed boxes stay."""
        filler = self._filler
        while True:
            going = self.split(load)[filler.blocks.item[filler.blocks.first[load.moves[:, 0]]]]
            going[: filler.fixed_count(load.kind)] = False
            if not going.any():
                return load
            kept = int((~going[: load.kept]).sum())
            load = filler.standing(Load(load.kind, load.moves[~going], kept))

    def packed(self, load: Load, left: Wholes, likes: Preferences, effort: float) -> Filled:
        """As `Filler.packed`, but it completes or unloads each group that the load has begun, and
        then offers the groups one by one: first those that must go, and last the least worth."""
        filler, everything = self._filler, left + self._filler.boxes(load.moves)
        if (begun := self.split(load)).any():
            load = self.without_split(filler.packed(load, left * begun, likes, effort)[0])
        else:
            load = load._replace(kept=len(load.moves))
        start = now = Filled(load, everything - filler.boxes(load.moves))
        rank, loose_rank = self._ranks(start.left, likes)
        now = self._with_groups(start, now, np.where(self._required, rank, 0), likes, effort)
        now = self._with_loose(start, now, self._urgent, likes, effort)
        rank[self._required] = 0
        now = self._with_groups(start, now, rank * (rank >= loose_rank), likes, effort)
        now = self._with_loose(start, now, self.loose, likes, effort)
        now = self._with_groups(start, now, rank * (rank < loose_rank), likes, effort)
        return Filled(now.load._replace(kept=min(load.kept, len(now.load.moves))), now.left)

    def _ranks(self, left: Wholes, likes: Preferences) -> tuple[Reals, float]:
        """A positive priority for each group, and one for all loose boxes. It is the value for the
        room that they take under goal `value`, and otherwise their size."""
        gain, bulk = left * likes.gain, left * likes.bulk
        rank, loose = self._by_group(gain), gain[self.loose].sum()
        if self._filler.stow.maximise:
            rank /= np.maximum(self._by_group(bulk), 1e-300)
            loose /= max(bulk[self.loose].sum(), 1e-300)
        noise = np.random.default_rng(likes.seed).normal(0, NOISE * bool(likes.seed), self._count)
        return np.maximum(rank * np.exp(noise), 1e-300), loose

    def _with_groups(
        self, start: Filled, now: Filled, rank: Reals, likes: Preferences, effort: float
    ) -> Filled:
        """Add the groups of positive rank that fit, the highest first."""
        filler, kind, failures = self._filler, now.load.kind, 0
        rank = rank * (self._by_group(now.left) == self._whole)
        sizes = np.array([self._by_group(now.left * each) for each in self._sizes])
        while rank.any() and failures < MOST_FAILURES and not filler.in_a_hurry():
            aboard = filler.boxes(now.load.moves)
            free = self._capacity[kind] - self._sizes @ aboard
            rank[(sizes > free[:, None]).any(axis=0)] = 0
            rank[self._by_group(now.left * filler.barred(kind, aboard)) > 0] = 0
            if not rank[group := rank.argmax()]:
                break
            rank[group], offer = 0, now.left * (self._group == group)
            load, rest = filler.packed(now.load, offer, likes, 0)
            if rest.any():  # it may fit if the boxes that were added before are packed again
                again = start.left - now.left + offer
                load, rest = filler.packed(start.load, again, likes, TRIAL_SHARE * effort)
            if not rest.any():
                now = Filled(load, now.left - offer)
            elif free[0] < self._capacity[kind, 0] / 2:
                failures += 1
                rank[sizes[0] > SMALLER * sizes[0, group]] = 0
        return now

    def _with_loose(
        self,
        start: Filled,
        now: Filled,
        items: NDArray[np.bool_],
        likes: Preferences,
        effort: float,
    ) -> Filled:
        """Add boxes of these loose items: to the load as it is, or packed anew with the boxes that
        were added before, if those then all fit and more is gained."""
        filler, offer, added = self._filler, now.left * items, start.left - now.left
        if not offer.any():
            return now
        load, rest = filler.packed(now.load, offer, likes, effort)
        if rest.any() and added.any():
            mixed, over = filler.packed(start.load, added + offer, likes, effort)
            if (over <= offer).all() and filler.gain(mixed, likes) > filler.gain(load, likes):
                load, rest = mixed, over
        return Filled(load, now.left - offer + rest)
