"""Our memetic GA for `stow`.

Crossover and mutation pass on or remove placed blocks. The decoder then fills the empty space:
greedily in the repair step, and by beam search in the local search step.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from deap import base

from ga.clock import poll
from ga.individual import Chromosome, Individual, genes_of
from ga.memetic import memetic_parameters, memetic_toolbox_of
from ga.rng import next_seed
from ga.run import Run
from ga.schemes import keep_best_distinct
from ga.stow.decoder import Decoder
from ga.stow.filler import Load
from ga.stow.fitness import Judge
from ga.stow.genes import Genes
from ga.stow.keys import TOP, Preferences
from ga.stow.layers import in_layers
from instances.core.arrays import Wholes
from instances.core.fields import parse_options
from instances.stow.arrays import arrays_of
from instances.stow.rules import Stow

PARAMETERS = memetic_parameters(mutations=3, cycle=60)
MOST_EFFORT = 300_000


class Pace(NamedTuple):
    """GA settings. In generation g, a beam search places about effort * (1 + g) ^ growth blocks."""

    population: int
    effort: float
    growth: float
    noise: float
    """The standard deviation of the Gaussian noise that is added to a random key."""


ONE_TRUCK = Pace(population=6, effort=4_000, growth=1.5, noise=3)
FLEET = Pace(population=12, effort=1_500, growth=1, noise=12)


def memetic_toolbox(stow: Stow, **parameters: object) -> base.Toolbox:
    return toolbox_with(Decoder(stow, joined=True), parameters)


def toolbox_with(
    decoder: Decoder,
    parameters: Mapping[str, object],
    make_operators: Callable[[Decoder, int], "Operators"] | None = None,
) -> base.Toolbox:
    chosen, stow = parse_options(PARAMETERS, parameters), decoder.stow
    operators = (make_operators or Operators)(decoder, chosen["mutations"])
    population = operators.pace.population
    return memetic_toolbox_of(operators, stow, chosen, PARAMETERS, population, operators.breed)


class Operators:
    def __init__(self, decoder: Decoder, mutations: int) -> None:
        self._decoder, stow = decoder, decoder.stow
        self._maximise, self._mutations = stow.maximise, mutations
        self._genes, self._judge = Genes(self._decoder), Judge(self._decoder)
        self.blank, self.gene_names = self._genes.blank, self._genes.names
        self.encode, self.decode = self._genes.encode, self._genes.decode
        self._one_truck = sum(arrays_of(stow).count) == 1
        self.pace = ONE_TRUCK if self._one_truck else FLEET
        self._effort = self.pace.effort
        self._decoded = b""
        """The genes that the decoder produced last. Being feasible, they need no check."""

    def breed(self, run: Run, cycle: int) -> Sequence[Chromosome]:
        """Breed one generation. The beam widens with each generation, to suit any time limit."""
        self._effort = min(MOST_EFFORT, self.pace.effort * (1 + run.generation) ** self.pace.growth)
        try:
            return keep_best_distinct(run, cycle)
        finally:
            self._effort = self.pace.effort

    def individual(self) -> Individual:
        """An individual with random keys and no blocks. The repair then loads the trucks."""
        rng, individual = _rng(), self._genes.new()
        keys, first_item = self._genes.keys(individual), self._decoder.keys.items.start
        keys += self._noise(rng, len(keys))
        keys[:first_item] = rng.integers(0, TOP + 1, first_item)
        return individual

    def mate(self, first: Chromosome, second: Chromosome) -> tuple[Chromosome, Chromosome]:
        """Uniform crossover of the keys. With one truck, a child takes each parent's blocks from
        one side of a random plane. With a fleet, it takes the parents' fullest trucks."""
        rng, parents = _rng(), [self._feasible_loads(first), self._feasible_loads(second)]
        one, other = self._genes.keys(first), self._genes.keys(second)
        swapped = rng.random(len(one)) < 0.5
        one[swapped], other[swapped] = other[swapped], one[swapped]
        for child, (own, mates) in ((first, parents), (second, parents[::-1])):
            if not self._one_truck:
                ranked = self._fullest_first([*own, *mates], rng)
                self._genes.write(child, self._decoder.feasible(ranked, whole=True)[0])
            elif own and mates:
                self._genes.write(child, [self._spliced(own[0], mates[0], rng)])
        return first, second

    def mutate(self, individual: Chromosome) -> tuple[Chromosome]:
        """Perturb a few keys, and unload some trucks, most often the emptiest. Each unloading
        removes part of a load, a whole load, or a load and all its identical copies."""
        if not self._mutations:
            return (individual,)
        rng, keys = _rng(), self._genes.keys(individual)
        loads = self._fullest_first(self._feasible_loads(individual), rng)
        keys[rng.integers(0, len(keys), self._mutations)] += self._noise(rng, self._mutations)
        keys[rng.integers(len(self._decoder.keys.styles))] += rng.integers(-TOP // 5, TOP // 5 + 1)
        np.clip(keys, 0, TOP, out=keys)
        for _ in range(1 if self._one_truck else rng.integers(1, self._mutations + 2)):
            if not loads:
                break
            at, how = -1 if rng.random() < 0.5 else rng.integers(len(loads)), rng.random()
            if self._one_truck or how < 0.2:
                loads[at] = self._ruined(loads[at], rng)
            elif how < 0.75:
                del loads[at]
            else:
                loads = [load for load in loads if not np.array_equal(load.moves, loads[at].moves)]
        self._genes.write(individual, loads)
        return (individual,)

    def repair(self, individual: Chromosome) -> Chromosome:
        given = self._genes.loads(individual)
        loads = self._decoder.complete(given, self._preferences(individual))
        if not given and self._layered:
            loads = max(loads, self._layered, key=lambda each: self._judge.worth(each).score)
        return self._with_decoded(individual, loads)

    @cached_property
    def _layered(self) -> list[Load]:
        return in_layers(self._decoder)

    def improve(self, individual: Chromosome) -> Chromosome:
        """Local search: repack the non-inherited blocks by beam search; keep any improvement."""
        if poll():
            return individual
        loads = self._feasible_loads(individual)
        inherited = [Load(kind, moves[:kept]) for kind, moves, kept in loads if kept]
        effort = self._effort / max(1, sum(len(load.moves) > load.kept for load in loads))
        again = self._decoder.complete(inherited, self._preferences(individual), effort)
        better = self._judge.worth(again).score > self._judge.worth(loads).score
        return self._with_decoded(individual, again) if better else individual

    def evaluate(self, individual: Chromosome) -> tuple[float]:
        score = self._judge.worth(self._feasible_loads(individual)).score
        return (score if self._maximise else -score,)

    def objective(self, individual: Chromosome) -> float | None:
        loads, kept = self._genes.loads(individual), self._feasible_loads(individual)
        broken = sum(len(load.moves) for load in loads) > sum(len(load.moves) for load in kept)
        return None if broken else self._judge.worth(kept).objective

    def _with_decoded(self, individual: Chromosome, loads: Sequence[Load]) -> Chromosome:
        self._genes.write(individual, loads)
        self._decoded = genes_of(individual, self.blank).tobytes()
        return individual

    def _feasible_loads(self, individual: Chromosome) -> list[Load]:
        loads = self._genes.loads(individual)
        checked = genes_of(individual, self.blank).tobytes() == self._decoded
        return loads if checked else self._decoder.feasible(loads)[0]

    def _preferences(self, individual: Chromosome) -> Preferences:
        return self._decoder.keys.preferences(self._genes.keys(individual))

    def _noise(self, rng: np.random.Generator, count: int) -> Wholes:
        return np.rint(rng.normal(0, self.pace.noise, count)).astype(np.int64)

    def _fullest_first(self, loads: Sequence[Load], rng: np.random.Generator) -> list[Load]:
        """Sort loads by fill rate, with noise so that the same parents give different children."""
        fills = self._judge.fills(loads) * (1 + 0.05 * rng.random(len(loads)))
        return [loads[at] for at in np.argsort(-fills).tolist()]

    def _spans(self, load: Load, axis: int) -> tuple[Wholes, Wholes]:
        low = load.moves[:, axis + 1]
        return low, low + self._decoder.blocks.size[load.moves[:, 0], axis]

    def _spliced(self, own: Load, other: Load, rng: np.random.Generator) -> Load:
        plane = rng.random() * self._decoder.trucks[own.kind, 0]
        (low, high), (its_low, its_high) = self._spans(own, 0), self._spans(other, 0)
        before = rng.random() < 0.5
        first = own.moves[high <= plane if before else low >= plane]
        second = other.moves[its_low >= plane if before else its_high <= plane]
        return Load(own.kind, np.concatenate([first, second]))

    def _ruined(self, load: Load, rng: np.random.Generator) -> Load:
        """Remove a load's last-placed blocks, or sometimes all blocks beyond a random plane."""
        if rng.random() < 0.8:
            return Load(load.kind, load.moves[: int(len(load.moves) * rng.random() ** 2)])
        axis = int(rng.choice(3, p=(0.6, 0.2, 0.2)))
        low, high = self._spans(load, axis)
        plane = rng.random() * high.max(initial=0)
        before = axis == 2 or rng.random() < 0.5
        return Load(load.kind, load.moves[high <= plane if before else low >= plane])


def _rng() -> np.random.Generator:
    return np.random.default_rng(next_seed())
