"""The fitness and the objective of feasible truckloads."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ga.stow.blocks import per_block
from ga.stow.decoder import Decoder
from ga.stow.filler import NO_MOVES, Load
from instances.core.arrays import Reals
from instances.stow.arrays import arrays_of


class Worth(NamedTuple):
    score: float
    """The fitness, which the GA maximises."""
    objective: float | None
    """The instance's objective, or None if required boxes are left, or a load is not sound."""


class Judge:
    def __init__(self, decoder: Decoder) -> None:
        self._decoder, self._stow = decoder, (stow := decoder.stow)
        volume = np.array(arrays_of(stow).volume, float)
        self._value = per_block(decoder.blocks, np.array([float(i.value) for i in stow.items]))
        required = np.isin(np.arange(len(stow.items)), list(stow.required)).astype(float)
        self._required, self._units = (
            per_block(decoder.blocks, required),
            sum(stow.required.values()),
        )
        self._all_value = float(
            sum(i.value * int(n) for i, n in zip(stow.items, decoder.limit)) + 1
        )
        self._volume = per_block(decoder.blocks, volume)
        self._all_volume = max(1.0, float(volume @ decoder.limit))
        self._whole_fleet = float(np.dot(decoder.cost, decoder.count) + stow.step)

    def worth(self, loads: Sequence[Load]) -> Worth:
        """Score the loads. Ties in cost are broken by the sum of squared fill rates (Falkenauer
        1996), which favours plans that are close to emptying a truck."""
        stow = self._stow
        left = self._units and self._units - int(self._by_load(loads, self._required).sum())
        unsound = sum(not self._decoder.sound(load) for load in loads)
        broken = unsound or (left and not stow.penalty)
        if stow.maximise:
            value = float(self._by_load(loads, self._value).sum())
            fine = float(stow.penalty or self._all_value)
            value -= fine * (left + unsound * (self._units + 1))
            return Worth(value, None if broken else value)
        if broken:
            placed = self._by_load(loads, self._volume).sum() / self._all_volume
            worst = self._whole_fleet * (self._units + 1 if stow.penalty else 1)
            return Worth(worst * (placed - 3 - unsound), None)
        cost = math.fsum(self._decoder.cost[load.kind] for load in loads)
        cost += float(stow.penalty or 0) * left
        fills = self.fills(loads)
        return Worth(float(stow.step) / 2 * float(fills @ fills) / max(1, len(loads)) - cost, cost)

    def fills(self, loads: Sequence[Load]) -> Reals:
        """Each load's fill rate: the larger of its shares of the truck's volume and payload."""
        trucks = self._decoder.trucks[[load.kind for load in loads]].astype(float)
        weights = self._by_load(loads, self._decoder.blocks.weight) / np.maximum(1, trucks[:, 3])
        return np.maximum(self._by_load(loads, self._volume) / trucks[:, :3].prod(axis=1), weights)

    def _by_load(self, loads: Sequence[Load], by_block: np.ndarray) -> Reals:
        owners = np.repeat(np.arange(len(loads)), [len(load.moves) for load in loads])
        blocks = np.concatenate([NO_MOVES, *(load.moves for load in loads)])[:, 0]
        return np.bincount(owners, by_block[blocks], len(loads)).astype(float)
