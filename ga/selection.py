"""Choosing parents and survivors."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ga.individual import Batch
from ga.jit import njit
from ga.rng import below, next_seed, rng_for, uniform


def roulette(individuals: Sequence[Any], k: int) -> list[Any]:
    """Each is drawn in proportion to its fitness; all alike if every fitness is zero.

    DEAP's `selRoulette` selects nobody in that case.
    """
    scores = np.array([one.fitness.wvalues[0] for one in individuals], dtype=np.float64)
    if scores.min() < 0:  # a cost, or a penalty: count from the worst
        scores -= scores.min()
    return [individuals[at] for at in spin(scores, k, next_seed()).tolist()]


def at_random(individuals: Sequence[Any], k: int) -> list[Any]:
    return [individuals[at] for at in _winners(len(individuals), k, 1, next_seed()).tolist()]


def tournament(individuals: Sequence[Any], k: int, size: int = 2) -> list[Any]:
    """Each is the fittest of `size` drawn at random."""
    ranked = sorted(individuals, key=lambda one: one.fitness.wvalues, reverse=True)
    return [ranked[at] for at in _winners(len(ranked), k, size, next_seed()).tolist()]


def contests(scores: NDArray[np.float64], count: int, size: int, seed: int) -> NDArray[np.int64]:
    """The positions that `tournament` would choose, higher scores being fitter."""
    return np.argsort(-scores, kind="stable")[_winners(len(scores), count, size, seed)]


def diversity(individuals: Sequence[Any]) -> float:
    """The share of genes in which two individuals differ, over a few pairs spread through them."""
    stride = -(-len(individuals) // 6)
    if isinstance(individuals, Batch):
        rows = individuals.genes[::stride]
    else:
        shortest = min(map(len, individuals[::stride]))
        rows = np.array([np.asarray(one)[:shortest] for one in individuals[::stride]])
    return int(np.count_nonzero(rows[1:] != rows[:-1])) / max(1, rows[1:].size)


def differences(individuals: Sequence[Any]) -> NDArray[np.uint64]:
    """A row of bits for each individual: the genes in which it differs from the first."""
    genes = np.frombuffer(b"".join(individuals), np.asarray(individuals[0]).dtype)
    genes = genes.reshape(len(individuals), len(individuals[0]))
    differs = genes != genes[0]
    packed = np.packbits(differs[:, differs.any(axis=0)], axis=1)
    words = np.zeros((len(packed), packed.shape[1] // 8 + 1), np.uint64)
    words.view(np.uint8)[:, : packed.shape[1]] = packed
    return words


@njit(cache=True)
def best_apart(marks: NDArray[np.uint64], count: int, apart: float) -> NDArray[np.int64]:
    """The first `count` rows that differ in `apart` bits from every row chosen before them.

    When none is left that does, the one that differs most is next.
    """
    nearest = np.zeros(len(marks), np.int64)
    for row in range(len(marks)):
        nearest[row] = 2**40
    chosen = np.empty(count, np.int64)
    for turn in range(count):
        pick = 0
        for row in range(len(marks)):
            if nearest[row] > nearest[pick]:
                pick = row
            if nearest[row] >= apart:
                pick = row
                break
        chosen[turn], nearest[pick] = pick, -1
        for row in range(len(marks)):
            distance = 0
            for word in range(marks.shape[1]):
                distance += _ones(marks[row, word] ^ marks[pick, word])
            nearest[row] = min(nearest[row], distance)
    return chosen


@njit(cache=True)
def _ones(bits: np.uint64) -> int:
    """LLVM knows this loop, and makes one instruction of it."""
    count = 0
    while bits:
        bits &= bits - np.uint64(1)
        count += 1
    return count


@njit(cache=True)
def spin(scores: NDArray[np.float64], count: int, seed: int) -> NDArray[np.int64]:
    """The positions that `count` turns of a roulette wheel give."""
    rng = rng_for(seed)
    edges, total = np.empty(len(scores)), 0.0
    for at in range(len(scores)):
        total += scores[at]
        edges[at] = total
    chosen = np.empty(count, np.int64)
    for turn in range(count):
        ball, low, high = uniform(rng) * total, 0, len(scores) - 1
        while low < high:
            middle = (low + high) // 2
            if edges[middle] > ball:
                high = middle
            else:
                low = middle + 1
        chosen[turn] = low if total > 0 else below(rng, len(scores))
    return chosen


@njit(cache=True)
def _winners(entrants: int, count: int, size: int, seed: int) -> NDArray[np.int64]:
    rng = rng_for(seed)
    ranks = np.empty(count, np.int64)
    for contest in range(count):
        ranks[contest] = below(rng, entrants)
        for _ in range(size - 1):
            ranks[contest] = min(ranks[contest], below(rng, entrants))
    return ranks
