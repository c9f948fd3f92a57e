"""The GA of Moreira and da Silva (2022), as published, and random search on the same genes."""

from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np
from deap import base
from numpy.typing import NDArray

from ga.individual import Batch, Chromosome, Individual, genes_of
from ga.jit import njit
from ga.rng import below, next_bits, next_seed, rng_for, uniform
from ga.run import Run
from ga.schemes import register_shortcut, replace_all
from ga.selection import contests, roulette, spin, tournament
from ga.toolbox import as_random_search, require_no_refusal, toolbox_of, unknown_rule
from instances.core.arrays import Reals, Wholes
from instances.core.errors import InputError
from instances.core.fields import Field, parse_options
from instances.load.arrays import arrays_of, on_one_truck
from instances.load.plans import Plan, units_loaded
from instances.load.rules import Load, rule_beyond_the_paper

Bits = NDArray[np.int8]

GENERATIONS = 100
OVERLOADED_SCORE = 1.0
MOST_BITS = 100_000_000
"""The maximum total number of bits in a population."""

_POPULATION = Field("population", "whole", "individuals", default=20, low=1, high=100_000)
RANDOM_PARAMETERS = (_POPULATION,)
PARAMETERS = (
    _POPULATION,
    Field("mutation", "number", "the chance that a bit flips", default=Fraction(1, 100), high=1),
    Field("tournament", "whole", "rivals, in place of roulette", default=None, low=1, high=10_000),
)
GRID = {"population": (20, 50, 100), "mutation": (0.002, 0.01, 0.05)}
"""The parameter values that `tune` tries."""


def generations(_: object) -> int:
    return GENERATIONS


def refusal(load: Load) -> str | None:
    if not load.one_truck:
        return "needs exactly one truck, and goal = value"
    return unknown_rule(rule_beyond_the_paper(load))


def paper_toolbox(load: Load, **parameters: object) -> base.Toolbox:
    """The paper's GA: roulette selection, one-point crossover and bit flips. A bit is one unit."""
    if rule_beyond_the_paper(load):
        require_no_refusal(refusal(load))
    chosen = parse_options(PARAMETERS, parameters)
    bits = _BitStrings(load, chosen["population"], float(chosen["mutation"]), chosen["tournament"])
    toolbox = toolbox_of(bits, load, chosen, PARAMETERS)
    rivals = chosen["tournament"]
    toolbox.register("select", partial(tournament, size=rivals) if rivals else roulette)
    register_shortcut(toolbox, replace_all, bits.whole_generation)
    return toolbox


def random_toolbox(load: Load, **parameters: object) -> base.Toolbox:
    """Random search: every generation is sampled as the paper's initial population is."""
    return as_random_search(paper_toolbox(load, **parse_options(RANDOM_PARAMETERS, parameters)))


class BitLayout(NamedTuple):
    """Which bits of a chromosome belong to which item, and the arrays that score them."""

    first_bit: Wholes
    """The index of each item's first bit, followed by the total number of bits."""
    one_bit_each: bool
    """Whether every item has one bit and fits on the truck by itself. Totals then cannot overflow,
    and are plain dot products."""
    value: Wholes
    size: Wholes
    """The size of one unit, indexed by [dimension, item]."""
    capacity: Wholes
    unit: float
    """The factor that converts `value` to the user's currency."""


class _BitStrings:
    def __init__(
        self, load: Load, population: int, mutation: float, tournament_size: int | None
    ) -> None:
        if not load.one_truck:
            raise InputError("ga-paper and random need exactly one truck, and goal = value")
        arrays = arrays_of(load)
        units = [
            most if item.quantity is None else item.quantity
            for item, most in zip(load.items, arrays.most)
        ]
        if sum(units) * population > MOST_BITS:
            raise InputError(
                f"ga-paper and random need a bit per unit: {sum(units):,} in each of "
                f"{population:,} individuals is above their limit of {MOST_BITS:,}; use ga"
            )
        self._truck = load.lone_truck
        rounded = arrays.rounded
        self._layout = BitLayout(
            first_bit=np.cumsum([0, *units], dtype=np.int64),
            one_bit_each=all(count == most == 1 for count, most in zip(units, arrays.most)),
            value=rounded.value,
            size=rounded.size.T.copy(),
            capacity=rounded.capacity[self._truck],
            unit=float(load.step * rounded.value_factor),
        )
        self.blank = np.zeros(sum(units), np.int8)
        self._mutation, self._tournament_size = mutation, tournament_size

    def individual(self) -> Individual:
        return Individual(random_bits(len(self.blank), next_seed()))

    def mate(self, first: Chromosome, second: Chromosome) -> tuple[Chromosome, Chromosome]:
        one_point_crossover(genes_of(first, self.blank), genes_of(second, self.blank), next_seed())
        return first, second

    def mutate(self, individual: Chromosome) -> tuple[Chromosome]:
        flip_bits(genes_of(individual, self.blank), self._mutation, next_seed())
        return (individual,)

    def objective(self, individual: Chromosome) -> float | None:
        value = value_if_it_fits(genes_of(individual, self.blank), self._layout)
        return None if value < 0 else value

    def evaluate(self, individual: Chromosome) -> tuple[float]:
        value = self.objective(individual)
        return (OVERLOADED_SCORE if value is None else value,)

    def encode(self, plan: Plan) -> Individual:
        bits, first = self.blank.copy(), self._layout.first_bit
        for item, units in units_loaded(plan).items():
            bits[first[item] : first[item + 1]][:units] = 1
        return Individual(bits)

    def decode(self, individual: Chromosome) -> Plan:
        ones = np.concatenate([[0], np.cumsum(genes_of(individual, self.blank) != 0)])
        return on_one_truck(self._truck, np.diff(ones[self._layout.first_bit]))

    def whole_generation(self, run: Run) -> Batch:
        """Breed the next generation in one kernel call, with the same result as `replace_all`."""
        old = Batch.of(run.population)
        count, seed = len(old) + len(old) % 2, next_seed()
        if self._tournament_size:
            chosen = contests(old.scores, count, self._tournament_size, seed)
        else:
            chosen = spin(old.scores, count, seed)
        genes, scores, objectives = breed_all(
            old.genes, chosen, len(old), self._mutation, self._layout, seed
        )
        return run.count_batch(Batch(genes, scores, objectives, old.fitness), len(old))


@njit(cache=True)
def random_bits(count: int, seed: int) -> Bits:
    rng = rng_for(seed)
    bits = np.empty(count, np.int8)
    for at in range(count):
        bits[at] = next_bits(rng) & np.uint64(1)
    return bits


@njit(cache=True)
def one_point_crossover(first: Bits, second: Bits, seed: int) -> None:
    if len(first) > 1:
        cut = 1 + below(rng_for(seed), len(first) - 1)
        ours, theirs = first[cut:], second[cut:]
        for at in range(len(ours)):
            ours[at], theirs[at] = theirs[at], ours[at]


@njit(cache=True)
def flip_bits(bits: Bits, rate: float, seed: int) -> None:
    """Flip each bit with probability `rate`, by drawing the geometric gaps between the flips."""
    rng, at, log_no_flip = rng_for(seed), -1.0, np.log1p(-rate) if rate < 1 else -np.inf
    while rate > 0:
        at += 1 + np.floor(np.log1p(-uniform(rng)) / log_no_flip)
        if at >= len(bits):
            break
        bits[int(at)] = bits[int(at)] == 0


@njit(cache=True)
def value_if_it_fits(bits: Bits, layout: BitLayout) -> float:
    """The value on board, or -1 if the truck is overloaded."""
    if layout.one_bit_each:
        # `_total` has no branch in its loop, so that the compiler can vectorise it.
        for d in range(len(layout.capacity)):
            if _total(bits, layout.size[d]) > layout.capacity[d]:
                return -1.0
        return _total(bits, layout.value) * layout.unit
    first, room, value = layout.first_bit, layout.capacity.copy(), 0
    for item in range(len(layout.value)):
        for at in range(first[item], first[item + 1]):
            on = bits[at] != 0
            value += on * layout.value[item]
            for d in range(len(room)):
                room[d] -= on * layout.size[d, item]
                if room[d] < 0:
                    return -1.0
    return value * layout.unit


@njit(cache=True)
def _total(bits: Bits, amounts: Wholes) -> int:
    total = 0
    for at in range(len(bits)):
        total += amounts[at] * (bits[at] != 0)
    return total


@njit(cache=True)
def breed_all(
    parents: Bits, chosen: Wholes, count: int, rate: float, layout: BitLayout, seed: int
) -> tuple[Bits, Reals, Reals]:
    """Breed `count` children from `parents[chosen]`. Returns their genes, scores and objectives.

    An overloaded child's objective is NaN. Seeds are used in the same order as by `mate` and
    `mutate`, so the children are those that `replace_all` would breed.
    """
    children = np.empty((len(chosen), parents.shape[1]), np.int8)
    scores, objectives = np.empty(count), np.empty(count)
    for child in range(len(chosen)):
        genes, inherited = children[child], parents[chosen[child]]
        for at in range(len(genes)):
            genes[at] = inherited[at]
    for child in range(count):
        if child % 2 == 0:
            seed += 1
            one_point_crossover(children[child], children[child + 1], seed)
        seed += 1
        flip_bits(children[child], rate, seed)
        value = value_if_it_fits(children[child], layout)
        scores[child] = OVERLOADED_SCORE if value < 0 else value
        objectives[child] = np.nan if value < 0 else value
    return children[:count], scores, objectives
