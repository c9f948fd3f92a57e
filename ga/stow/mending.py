"""The GA that plans again: it starts from the old plan's boxes, and pays for each that moves."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from deap import base

from ga.individual import Chromosome, Individual
from ga.rng import next_seed
from ga.stow import memetic
from ga.stow.decoder import Decoder
from ga.stow.filler import Load
from ga.stow.fitness import Judge, Worth
from ga.stow.genes import Genes
from ga.stow.limited import LimitedDecoder
from instances.limits.rules import Limited, base_of
from instances.stow.moves import matched, without_surplus
from instances.stow.records import Plan

LOCAL_SHARE, RESTORING_SHARE = 0.3, 0.3
"""The shares of mutations that unload a few neighbouring blocks, and that put old boxes back."""
MEAN_UNLOADED = 4
GROWTH = 0.5
"""The beam widens more slowly than in a fresh search, as there is less to fill."""


def mended(instance: Any) -> Plan:
    """The old boxes that still keep the rules, and a greedy load of the rest."""
    decoder = _decoder(instance, joined=False)
    genes = Genes(decoder)
    kept = genes.loads(genes.encode(without_surplus(decoder.stow)))
    return renumbered(instance, decoder.plan(decoder.complete(kept, decoder.plain)))


def renumbered(instance: Any, plan: Plan) -> Plan:
    """The plan with its trucks matched to the old ones, unless a limit tells numbers apart."""
    numbered = isinstance(instance, Limited) and instance.limits.numbered
    return plan if numbered else matched(base_of(instance), plan)


def mending_toolbox(instance: Any, **parameters: object) -> base.Toolbox:
    decoder = _decoder(instance, joined=True)
    return memetic.toolbox_with(decoder, parameters, partial(_Operators, instance))


def _decoder(instance: Any, joined: bool) -> Decoder:
    if isinstance(instance, Limited):
        return LimitedDecoder(base_of(instance), instance.limits)
    return Decoder(instance, joined)


class _Judge(Judge):
    def __init__(self, instance: Any, decoder: Decoder) -> None:
        super().__init__(decoder)
        self._instance, self._cost = instance, float(decoder.stow.move_cost)
        self._last: tuple[object, int] = None, 0

    def plan(self, loads: Sequence[Load]) -> Plan:
        return renumbered(self._instance, self._decoder.plan(loads))

    def worth(self, loads: Sequence[Load]) -> Worth:
        stow, (score, objective) = self._stow, super().worth(loads)
        if objective is None:
            return Worth(score - self._cost * len(stow.old), None)
        if (key := [(load.kind, load.moves.tobytes()) for load in loads]) != self._last[0]:
            self._last = key, stow.moved(self.plan(loads))
        penalty = self._cost * self._last[1]
        if stow.maximise:
            return Worth(objective - penalty, objective - penalty)
        # The reward for uneven fills is up to half a step. It must not outweigh a move.
        reward = (score + objective) * min(1, self._cost / float(stow.step))
        return Worth(reward - objective - penalty, objective + penalty)


class _Operators(memetic.Operators):
    def __init__(self, instance: Any, decoder: Decoder, mutations: int) -> None:
        super().__init__(decoder, mutations)
        self._instance, self._judge = instance, _Judge(instance, decoder)
        self._old = self._genes.loads(self.encode(without_surplus(decoder.stow)))
        self.decode, self.pace = self._decode, self.pace._replace(growth=GROWTH)

    def _decode(self, individual: Chromosome) -> Plan:
        return renumbered(self._instance, self._genes.decode(individual))

    def individual(self) -> Individual:
        """Random keys, and the old boxes that can stay."""
        self._genes.write(individual := super().individual(), self._old)
        return individual

    def mutate(self, individual: Chromosome) -> tuple[Chromosome]:
        """Unload a few neighbouring blocks, put old boxes back, or else mutate as usual."""
        rng, loads = np.random.default_rng(next_seed()), self._feasible_loads(individual)
        super().mutate(individual)
        if self._mutations and loads and (how := rng.random()) < LOCAL_SHARE + RESTORING_SHARE:
            if how < LOCAL_SHARE or not self._old:
                at = int(rng.integers(len(loads)))
                loads[at] = self._with_a_hole(loads[at], rng)
            else:
                loads = self._restored(loads, rng)
            self._genes.write(individual, loads)
        return (individual,)

    def _with_a_hole(self, load: Load, rng: np.random.Generator) -> Load:
        centres = load.moves[:, 1:] + self._decoder.blocks.size[load.moves[:, 0]] / 2
        distances = np.abs(centres - rng.choice(centres)).sum(axis=1)
        stay = np.argsort(distances, kind="stable")[rng.geometric(1 / MEAN_UNLOADED) :]
        return Load(load.kind, load.moves[np.sort(stay)])

    def _restored(self, loads: list[Load], rng: np.random.Generator) -> list[Load]:
        """Put a part of an old truck's load back, on the truck that has most of that load now, or
        else on the emptiest. The repair drops the blocks that are in its way."""
        old, fills = self._old[rng.integers(len(self._old))], self._judge.fills(loads)
        places, part = set(map(tuple, old.moves.tolist())), self._ruined(old, rng).moves
        ranks = [
            (len(places.intersection(map(tuple, load.moves.tolist()))), -fills[at], at)
            for at, load in enumerate(loads)
            if load.kind == old.kind
        ]
        if ranks:
            part = np.concatenate([part, loads.pop(max(ranks)[-1]).moves])
        return [*loads, Load(old.kind, part)]
