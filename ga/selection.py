"""Choosing parents and survivors."""

from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ga.individual import Batch, Chromosome
from ga.jit import njit
from ga.rng import below, next_seed, rng_for, uniform
from instances.core.arrays import Reals, Wholes

One = TypeVar("One", bound=Chromosome)


def fittest_first(individuals: Iterable[One]) -> list[One]:
    return sorted(individuals, key=lambda one: one.fitness.wvalues, reverse=True)


def roulette(individuals: Sequence[One], k: int) -> list[One]:
    """Draw `k` individuals in proportion to their fitness. If every fitness is zero, they are drawn
    uniformly, whereas DEAP's `selRoulette` returns an empty list."""
    scores = np.array([one.fitness.wvalues[0] for one in individuals], dtype=np.float64)
    if scores.min() < 0:  # costs or penalties: shift the scores so that the worst is 0
        scores -= scores.min()
    return [individuals[at] for at in spin(scores, k, next_seed()).tolist()]


def at_random(individuals: Sequence[One], k: int) -> list[One]:
    drawn = _tournament_ranks(len(individuals), k, 1, next_seed())
    return [individuals[at] for at in drawn.tolist()]


def tournament(individuals: Sequence[One], k: int, size: int = 2) -> list[One]:
    """Select `k` individuals, each the fittest of `size` drawn at random."""
    ranked = fittest_first(individuals)
    return [ranked[at] for at in _tournament_ranks(len(ranked), k, size, next_seed()).tolist()]


def contests(scores: Reals, count: int, size: int, seed: int) -> Wholes:
    """Return the winners' indices in `count` tournaments of `size`. The highest score wins."""
    return np.argsort(-scores, kind="stable")[_tournament_ranks(len(scores), count, size, seed)]


def diversity(individuals: Sequence[Chromosome]) -> float:
    """Estimate the mean share of genes in which two individuals differ. It samples up to six evenly
    spaced individuals, and compares each with the next."""
    stride = -(-len(individuals) // 6)
    if isinstance(individuals, Batch):
        rows = individuals.genes[::stride]
    else:
        shortest = min(map(len, individuals[::stride]))
        rows = np.array([np.asarray(one)[:shortest] for one in individuals[::stride]])
    return int(np.count_nonzero(rows[1:] != rows[:-1])) / max(1, rows[1:].size)


def difference_bitsets(individuals: Sequence[Any]) -> NDArray[np.uint64]:
    """For each individual, a bitset of the genes in which it differs from the first individual,
    packed in 64-bit words. Genes on which all agree are left out."""
    genes = np.frombuffer(b"".join(individuals), np.asarray(individuals[0]).dtype)
    genes = genes.reshape(len(individuals), len(individuals[0]))
    differs = genes != genes[0]
    packed = np.packbits(differs[:, differs.any(axis=0)], axis=1)
    words = np.zeros((len(packed), packed.shape[1] // 8 + 1), np.uint64)
    words.view(np.uint8)[:, : packed.shape[1]] = packed
    return words


@njit(cache=True)
def select_diverse(bitsets: NDArray[np.uint64], count: int, min_distance: float) -> Wholes:
    """Greedily choose `count` fit and diverse rows of `bitsets`, and return their indices.

    The rows must be sorted fittest first. Each pick is the first row at a Hamming distance of at
    least `min_distance` from all earlier picks or, failing that, the row farthest from them.
    """
    nearest = np.zeros(len(bitsets), np.int64)
    for row in range(len(bitsets)):
        nearest[row] = 2**40
    chosen = np.empty(count, np.int64)
    for place in range(count):
        pick = 0
        for row in range(len(bitsets)):
            if nearest[row] > nearest[pick]:
                pick = row
            if nearest[row] >= min_distance:
                pick = row
                break
        chosen[place], nearest[pick] = pick, -1
        for row in range(len(bitsets)):
            distance = 0
            for word in range(bitsets.shape[1]):
                distance += _popcount(bitsets[row, word] ^ bitsets[pick, word])
            nearest[row] = min(nearest[row], distance)
    return chosen


@njit(cache=True)
def _popcount(bits: np.uint64) -> int:
    """The number of set bits. LLVM compiles this loop to a single popcount instruction."""
    count = 0
    while bits:
        bits &= bits - np.uint64(1)
        count += 1
    return count


@njit(cache=True)
def spin(scores: Reals, count: int, seed: int) -> Wholes:
    """Roulette-wheel selection: `count` indices, drawn in proportion to `scores`."""
    rng = rng_for(seed)
    cumulative, total = np.empty(len(scores)), 0.0
    for at in range(len(scores)):
        total += scores[at]
        cumulative[at] = total
    chosen = np.empty(count, np.int64)
    for place in range(count):
        target, low, high = uniform(rng) * total, 0, len(scores) - 1
        while low < high:
            middle = (low + high) // 2
            if cumulative[middle] > target:
                high = middle
            else:
                low = middle + 1
        chosen[place] = low if total > 0 else below(rng, len(scores))
    return chosen


@njit(cache=True)
def _tournament_ranks(entrants: int, count: int, size: int, seed: int) -> Wholes:
    """The winner's rank (0 is the fittest) in each of `count` tournaments of `size`."""
    rng = rng_for(seed)
    ranks = np.empty(count, np.int64)
    for contest in range(count):
        ranks[contest] = below(rng, entrants)
        for _ in range(size - 1):
            ranks[contest] = min(ranks[contest], below(rng, entrants))
    return ranks
