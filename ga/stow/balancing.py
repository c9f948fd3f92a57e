"""Brings a truck's load within its axle limits and balance: it moves stacks, or else unloads."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from ga.stow.axles import excess
from ga.stow.blocks import CENTRE, MASS
from ga.stow.filler import Filler, Load
from ga.stow.keys import Preferences
from ga.stow.shapes import boxes_of
from ga.stow.shifting import AS_A_WHOLE, FREELY, IN_PLACE, MODULUS, TURN, Floor, anneal
from ga.stow.state import BLOCK
from instances.core.arrays import Reals, Wholes

MOST_SINGLES = 100
"""A load of up to this many boxes is rearranged box by box. In a larger one, grids stay whole."""
LEAST_TRIES, TRIES_PER_EFFORT = 8_000, 4
"""The annealing's budget of moves, and what each block placement of a beam search adds to it."""
TRIES_PER_PAIR = 300
"""The most moves that are tried for each pair of stacks, as few stacks have few arrangements."""
HEAT = 0.05
"""The first temperature, as a share of a stack's mean weight."""


class Balancer:
    def __init__(self, filler: Filler) -> None:
        self._filler, self._blocks = filler, filler.blocks

    def excess(self, load: Load) -> float:
        """The weight by which a load is past its truck's limits."""
        return excess(self._moments(load.moves)[0], self._filler.axles[load.kind])

    def _moments(self, moves: Wholes) -> tuple[Reals, Wholes, Reals]:
        """`Hold.moments` for the stops among these moves, and each move's row and part in it."""
        traits = self._blocks.traits[moves[:, 0]]
        turns, turn = np.unique(self._blocks.turn[moves[:, 0]], return_inverse=True)
        centres = moves[:, 1:3] + traits[:, CENTRE : CENTRE + 2]
        parts = traits[:, [MASS]] * np.column_stack([centres, np.ones(len(moves))])
        moments = np.zeros((len(turns) + 1, 3))
        np.add.at(moments, turn, parts)
        return moments, turn, parts

    def balanced(
        self, load: Load, likes: Preferences, effort: float, tidy: Callable[[Load], Load]
    ) -> Load:
        """The load within its limits, if its fixed boxes allow that. `tidy` is called after a block
        is unloaded, to unload whatever must leave with it."""
        load, budget = self._in_pieces(load), LEAST_TRIES + TRIES_PER_EFFORT * effort
        while len(load.moves):
            load, over = self._rearranged(load, budget, likes.seed)
            if not over or not len(going := self._worst(load, over, likes)):
                break
            kept = load.kept - int((going < load.kept).sum())
            load = tidy(Load(load.kind, np.delete(load.moves, going, axis=0), kept))
            budget /= 3
        return load

    def _in_pieces(self, load: Load) -> Load:
        """The load in single boxes or, if there are many, in grids. Both can be mirrored."""
        filler = self._filler
        split = self._singles if filler.boxes(load.moves).sum() <= MOST_SINGLES else self._grids
        pieces = [list(split(block, corner)) for block, *corner in load.moves.tolist()]
        moves = np.array([move for own in pieces for move in own], np.int64).reshape(-1, 4)
        return Load(load.kind, moves, sum(map(len, pieces[: load.kept])))

    def _singles(self, block: int, corner: list[int]) -> Iterator[tuple[int, ...]]:
        for item, at, edges in boxes_of(self._filler.shapes, block, corner):
            yield self._filler.grids[item, edges, (1, 1, 1)], *at

    def _grids(self, block: int, corner: list[int]) -> Iterator[tuple[int, ...]]:
        if parts := self._filler.shapes[block].parts:
            first, second, axis = parts
            beyond = corner.copy()
            beyond[axis] += self._filler.shapes[first].size[axis]
            yield from self._grids(first, corner)
            yield from self._grids(second, beyond)
        else:
            yield block, *corner

    @cached_property
    def _twins(self) -> Wholes:
        """For each grid, the same grid turned on the floor, or -1 if its boxes may not lie so."""
        grids, twins = self._filler.grids, np.full(len(self._filler.shapes), -1)
        for (item, (x, y, z), (along, across, up)), block in grids.items():
            twins[block] = grids.get((item, (y, x, z), (across, along, up)), -1)
        return twins

    def _rearranged(self, load: Load, budget: float, seed: int) -> tuple[Load, float]:
        """Anneal in ever longer and freer runs. Returns the best load and its excess weight."""
        floor, places = self._floor(load, seed)
        stacks, over = len(floor.pinned), math.inf
        budget = min(max(budget, LEAST_TRIES / 20), TRIES_PER_PAIR * stacks**2)
        heat, tries = HEAT * floor.mass.sum() / stacks, min(budget / 16, 40 * stacks)
        for freedom in (IN_PLACE, AS_A_WHOLE):
            over = over and anneal(floor, int(tries), heat / 10, freedom)
        while over and budget > 0:
            tries, budget = min(budget, 3 * tries), budget - 3 * tries
            over = anneal(floor, int(tries), heat, FREELY)
            budget *= not self._filler.in_a_hurry()
        return load._replace(moves=floor.rows[places].take((BLOCK, 0, 1, 2), axis=1)), over

    def _floor(self, load: Load, seed: int) -> tuple[Floor, Wholes]:
        """The load as stacks, and each move's row among them."""
        from scipy.sparse import csgraph, csr_array  # slow to import

        filler, block = self._filler, load.moves[:, 0]
        low, high, covering = self._cuboids(load.moves)
        count, stack = csgraph.connected_components(csr_array(covering), directed=False)
        order, places = np.argsort(stack, kind="stable"), np.zeros(len(block), np.int64)
        places[order] = np.arange(len(block)) + stack[order] + 1
        begins = np.searchsorted(stack[order], np.arange(count))
        first = np.append(begins + np.arange(count), len(block) + count)
        rows, mass = np.zeros((first[-1], TURN + 1), np.int64), np.zeros(first[-1])
        turn = np.unique(self._blocks.turn[block], return_inverse=True)[1]
        rows[places] = np.column_stack([low, high, block, self._twins[block], turn])
        rows[first[:-1], :3] = np.minimum.reduceat(low[order], begins)
        rows[first[:-1], 3:6] = np.maximum.reduceat(high[order], begins)
        mass[places] = self._blocks.traits[block, MASS]
        pinned = np.isin(np.arange(count), stack[: filler.fixed_count(load.kind)])
        random = np.array([1 + (seed + len(block)) % (MODULUS - 1)], np.int64)
        truck = filler.trucks[load.kind], filler.axles[load.kind]
        return Floor(rows, first, mass, pinned, np.zeros(count, bool), *truck, random), places

    def _cuboids(self, moves: Wholes) -> tuple[Wholes, Wholes, np.ndarray]:
        """The blocks' lowest and highest corners, and which pairs overlap as seen from above."""
        low = moves[:, 1:]
        high = low + self._blocks.size[moves[:, 0]]
        before = (low[:, None, 0] < high[:, 0]) & (low[:, None, 1] < high[:, 1])
        return low, high, before & before.T

    def _worst(self, load: Load, over: float, likes: Preferences) -> Wholes:
        """The moves to unload next: of the blocks that are not fixed and have none on them, those
        that take off most excess for their gain. It is one, unless they are many or time is up."""
        low, high, covering = self._cuboids(load.moves)
        free = ~(covering & (low[:, 2] == high[:, None, 2])).any(axis=1)
        free[: self._filler.fixed_count(load.kind)] = False
        (moments, turn, parts), relief = self._moments(load.moves), []
        for at in (candidates := np.flatnonzero(free)):
            without = moments.copy()
            without[turn[at]] -= parts[at]
            relief.append(over - excess(without, self._filler.axles[load.kind]))
        gain = likes.taste.gain[load.moves[candidates, 0]]
        gain += 1e-9 * (gain.max(initial=0) or 1)
        merit = np.where(np.greater(relief, 0), relief / gain, relief)
        count = 1 + len(load.moves) // (4 if self._filler.in_a_hurry() else 100)
        return candidates[np.argsort(-merit, kind="stable")[:count]]
