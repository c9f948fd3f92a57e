"""Memetic operators for one truck: a gene is the number of units of an item on board."""

from typing import NamedTuple

import numpy as np

from ga.individual import Chromosome, Individual, genes_of
from ga.jit import ALLOCATING, INNER, njit
from ga.load.exchange import CORE_SIZE, NONE, Core, best_exchange, core_of
from ga.load.prices import fleet_prices, shares
from ga.rng import below, next_bits, next_seed, rng_for, uniform
from instances.core.arrays import Reals, Wholes
from instances.load.arrays import arrays_of, on_one_truck
from instances.load.plans import Plan, units_loaded
from instances.load.rules import Load

RANKINGS = 16
"""How many slightly different item rankings there are. Each repair draws one, for diversity."""
PRICE_NOISE = 0.1
VALUE_BIAS = 0.1
"""Items are ranked by size / value ** (1 - e), where e varies between rankings from -VALUE_BIAS / 2
to VALUE_BIAS. A low e favours a few valuable items, and a high e many small ones. Good loads differ
in their number of units, so a single ranking would miss some of them."""
MOST_EXCHANGES = 20


class KnapsackArrays(NamedTuple):
    """The kernels' input: the one truck's knapsack as 64-bit arrays, and rankings of its items."""

    value: Wholes
    size: Wholes
    limit: Wholes
    capacity: Wholes
    best_first: Wholes
    """Each row ranks the items by falling value per size, with dimensions weighted by their LP
    duals. Row 0 is the exact ranking, and the other rows are perturbed."""
    core_order: Wholes
    """The items by rising absolute reduced cost. The first `CORE_SIZE` of them are the core."""
    core: Core


class OneTruck:
    def __init__(self, load: Load, mutations: int) -> None:
        arrays = arrays_of(load)
        rounded, share, prices = arrays.rounded, shares(arrays), fleet_prices(arrays)
        value = np.array(arrays.value, dtype=np.float64)
        # A dimension whose dual is 0 can still keep an item out, so each gets a minimum weight.
        price_floor = 0.01 * prices.mean() if prices.any() else 1.0
        noise = 1 + PRICE_NOISE * (2 * _quasi_random(RANKINGS, len(prices)) - 1)
        noise[0] = 1
        bias = np.linspace(-VALUE_BIAS / 2, VALUE_BIAS, RANKINGS)[:, None]
        bias[0] = 0
        surrogate_size = ((prices + price_floor) * noise) @ share.T
        size_per_value = surrogate_size / np.maximum(value, 1e-9) ** (1 - bias)
        abs_reduced_cost = np.where(rounded.limit > 0, np.abs(value - share @ prices), np.inf)
        core_order = np.argsort(abs_reduced_cost, kind="stable")
        self._load, self._truck = load, load.lone_truck
        self._knapsack = KnapsackArrays(
            value=rounded.value,
            size=rounded.size,
            limit=rounded.limit,
            capacity=rounded.capacity[self._truck],
            best_first=np.argsort(size_per_value, kind="stable"),
            core_order=core_order,
            core=core_of(rounded, core_order),
        )
        self._unit = float(load.step * rounded.value_factor)
        self._mutations = mutations
        self.blank = np.zeros(len(load.items), np.int64)

    def gene_names(self) -> list[str]:
        return [item.name for item in self._load.items]

    def individual(self) -> Individual:
        return Individual(draw_load(self._knapsack, next_seed()))

    def mate(self, first: Chromosome, second: Chromosome) -> tuple[Chromosome, Chromosome]:
        uniform_crossover(genes_of(first, self.blank), genes_of(second, self.blank), next_seed())
        return first, second

    def mutate(self, individual: Chromosome) -> tuple[Chromosome]:
        genes = genes_of(individual, self.blank)
        mutate_counts(genes, self._knapsack, self._mutations, next_seed())
        return (individual,)

    def repair(self, individual: Chromosome) -> Chromosome:
        drop_and_add(genes_of(individual, self.blank), self._knapsack, next_seed())
        return individual

    def improve(self, individual: Chromosome) -> Chromosome:
        exchange_while_improving(genes_of(individual, self.blank), self._knapsack)
        return individual

    def objective(self, individual: Chromosome) -> float | None:
        value = value_if_valid(genes_of(individual, self.blank), self._knapsack)
        return None if value < 0 else value * self._unit

    def evaluate(self, individual: Chromosome) -> tuple[float | None]:
        """The load's value. An overloaded individual is repaired first, as DEAP never repairs."""
        value = self.objective(individual)
        return (self.objective(self.repair(individual)) if value is None else value,)

    def encode(self, plan: Plan) -> Individual:
        counts = self.blank.copy()
        for item, units in units_loaded(plan).items():
            counts[item] = min(units, int(self._knapsack.limit[item]))
        return Individual(counts)

    def decode(self, individual: Chromosome) -> Plan:
        return on_one_truck(self._truck, genes_of(individual, self.blank))


def _quasi_random(rows: int, columns: int) -> Reals:
    """A fixed matrix of numbers spread evenly from 0 to 1, the same in every version of NumPy."""
    return np.outer(np.arange(1, rows + 1), np.sqrt(np.arange(columns) * 4.0 + 2) * np.pi) % 1


@njit(**INNER)
def add_units(counts: Wholes, room: Wholes, size: Wholes, item: int, units: int) -> None:
    counts[item] += units
    for d in range(len(room)):
        room[d] -= units * size[item, d]


@njit(**ALLOCATING)
def room_left(counts: Wholes, knapsack: KnapsackArrays) -> Wholes:
    """Clip each gene in place to its item's limits. Returns the free capacity by dimension."""
    size, limit, room = knapsack.size, knapsack.limit, knapsack.capacity.copy()
    for item in range(len(counts)):
        units = counts[item] = max(0, min(counts[item], limit[item]))
        if units:
            for d in range(len(room)):
                room[d] -= units * size[item, d]
    return room


@njit(**INNER)
def tightest(room: Wholes) -> int:
    least = 0
    for d in range(len(room)):
        if room[d] < room[least]:
            least = d
    return least


@njit(**INNER)
def drop_until_it_fits(counts: Wholes, room: Wholes, size: Wholes, best_first: Wholes) -> None:
    """Chu and Beasley's DROP step: unload the worst-ranked units, in place, until the load fits."""
    for item in best_first[::-1]:
        if counts[item]:
            if room[tightest(room)] >= 0:
                return
            units = 0
            for d in range(len(room)):
                if room[d] < 0 < size[item, d]:
                    needed = 1 if counts[item] == 1 else -(room[d] // size[item, d])
                    units = max(units, needed)
            add_units(counts, room, size, item, -min(units, counts[item]))


@njit(**INNER)
def add_what_fits(
    counts: Wholes, room: Wholes, size: Wholes, limit: Wholes, best_first: Wholes
) -> None:
    """Chu and Beasley's ADD step: load the units that still fit, in the order `best_first`."""
    tight = tightest(room)
    for item in best_first:
        units = limit[item] - counts[item]
        if (units > 0) & (size[item, tight] <= room[tight]):
            for d in range(len(room)):
                if units * size[item, d] > room[d]:
                    units = 0 if size[item, d] > room[d] else room[d] // size[item, d]
                    if units == 0:
                        break
            if units:
                add_units(counts, room, size, item, units)
                tight = tightest(room)


@njit(cache=True)
def drop_and_add(counts: Wholes, knapsack: KnapsackArrays, seed: int) -> None:
    best_first = knapsack.best_first[below(rng_for(seed), len(knapsack.best_first))]
    room = room_left(counts, knapsack)
    drop_until_it_fits(counts, room, knapsack.size, best_first)
    add_what_fits(counts, room, knapsack.size, knapsack.limit, best_first)


@njit(cache=True)
def exchange_while_improving(counts: Wholes, knapsack: KnapsackArrays) -> None:
    """Local search: repeatedly apply the best exchange of units, then add whatever still fits."""
    size, limit, room = knapsack.size, knapsack.limit, room_left(counts, knapsack)
    for _ in range(MOST_EXCHANGES):
        out, first, second = best_exchange(counts, room, knapsack.value, size, limit, knapsack.core)
        if out == NONE:
            return
        times = min(counts[out], limit[first] - counts[first])
        if second != NONE:
            times = min(times, limit[second] - counts[second])
        for d in range(len(room)):
            more = size[first, d] + (second != NONE) * size[second, d] - size[out, d]
            if more > 0:
                times = min(times, room[d] // more)
        add_units(counts, room, size, out, -times)
        add_units(counts, room, size, first, times)
        if second != NONE:
            add_units(counts, room, size, second, times)
        add_what_fits(counts, room, size, limit, knapsack.best_first[0])


@njit(cache=True)
def value_if_valid(counts: Wholes, knapsack: KnapsackArrays) -> int:
    """The value on board, or -1 if an item's limit or a capacity is exceeded."""
    total, wrong = 0, False
    for item in range(len(counts)):
        total += counts[item] * knapsack.value[item]
        wrong |= (counts[item] < 0) | (counts[item] > knapsack.limit[item])
    if wrong:
        return -1
    room = room_left(counts, knapsack)
    return total if room[tightest(room)] >= 0 else -1


@njit(cache=True)
def draw_load(knapsack: KnapsackArrays, seed: int) -> Wholes:
    """Make a greedy load, then randomise the counts of the core items. It may be overloaded."""
    rng = rng_for(seed)
    counts, room = np.zeros(len(knapsack.value), np.int64), knapsack.capacity.copy()
    add_what_fits(counts, room, knapsack.size, knapsack.limit, knapsack.best_first[0])
    for item in knapsack.core_order[:CORE_SIZE]:
        counts[item] = below(rng, knapsack.limit[item] + 1)
    return counts


@njit(cache=True)
def uniform_crossover(first: Wholes, second: Wholes, seed: int) -> None:
    rng = rng_for(seed)
    for item in range(len(first)):
        if first[item] != second[item] and next_bits(rng) & np.uint64(1):
            first[item], second[item] = second[item], first[item]


@njit(cache=True)
def mutate_counts(counts: Wholes, knapsack: KnapsackArrays, genes: int, seed: int) -> None:
    """Change `genes` random counts by log-uniform steps, favouring items of small reduced cost."""
    rng = rng_for(seed)
    for _ in range(genes if len(counts) else 0):
        choices = len(counts) if uniform(rng) < 0.1 else min(len(counts), 2 * CORE_SIZE)
        item = knapsack.core_order[below(rng, choices)]
        limit = knapsack.limit[item]
        step = int((limit + 1.0) ** uniform(rng))
        up = counts[item] <= 0 or (counts[item] < limit and uniform(rng) < 0.5)
        counts[item] = max(0, min(limit, counts[item] + (step if up else -step)))
