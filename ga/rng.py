"""Random numbers. One seed determines our kernels' draws, and those of a user's operators.

Each kernel call gets its own seed from `next_seed`. Inside the engine, these seeds are derived from
the run's seed and the generation, so checkpoints store no generator state, and runs in different
threads are independent. Outside the engine, seeds come from `random`, as in DEAP.
"""

import hashlib
import importlib
import itertools
import random
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np
from numpy.typing import NDArray

from ga.jit import njit

_helperlib = importlib.import_module("numba._helperlib")

RngState = NDArray[np.uint64]

_SEEDS: ContextVar[Iterator[int] | None] = ContextVar("seeds", default=None)


def next_seed() -> int:
    """A seed for one call of a kernel. Inside the engine, successive seeds are consecutive."""
    seeds = _SEEDS.get()
    return random.getrandbits(62) if seeds is None else next(seeds)


def next_share() -> float:
    """A uniform random number in [0, 1), for operators written in Python."""
    return uniform(rng_for(next_seed()))


@contextmanager
def seeded(seed: int) -> Iterator[Callable[[int], None]]:
    """Yields `begin(generation)`, which seeds every generator from `seed` and the generation. On
    exit, the generators' earlier states are restored."""
    # In compiled code, Numba has its own generators for `random` and `np.random`. Only its private
    # API can save and restore their states.
    numba_generators = (_helperlib.rnd_get_py_state_ptr(), _helperlib.rnd_get_np_state_ptr())
    numba_states = [_helperlib.rnd_get_state(generator) for generator in numba_generators]
    python_state, numpy_state = random.getstate(), np.random.get_state()
    outer = _SEEDS.set(None)

    def begin(generation: int) -> None:
        digest = hashlib.blake2b(f"{seed} {generation}".encode(), digest_size=24).digest()
        _SEEDS.set(itertools.count(int.from_bytes(digest[:8]) >> 2))
        random.seed(int.from_bytes(digest[8:12]))
        np.random.seed(int.from_bytes(digest[12:16]))
        _helperlib.rnd_seed(numba_generators[0], int.from_bytes(digest[16:20]))
        _helperlib.rnd_seed(numba_generators[1], int.from_bytes(digest[20:]))

    try:
        yield begin
    finally:
        _SEEDS.reset(outer)
        random.setstate(python_state)
        np.random.set_state(numpy_state)
        for generator, state in zip(numba_generators, numba_states):
            _helperlib.rnd_set_state(generator, state)


@njit(cache=True)
def rng_for(seed: int) -> RngState:
    """A generator for one kernel call. Consecutive seeds give unrelated streams."""
    rng = np.empty(1, np.uint64)
    rng[0] = seed
    rng[0] = next_bits(rng)
    return rng


@njit(cache=True)
def next_bits(rng: RngState) -> np.uint64:
    """64 random bits, by SplitMix64 (Steele, Lea and Flood 2014)."""
    rng[0] += np.uint64(0x9E3779B97F4A7C15)
    bits: np.uint64 = rng[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@njit(cache=True)
def uniform(rng: RngState) -> float:
    """A uniform random number in [0, 1)."""
    return float(np.int64(next_bits(rng) >> np.uint64(11))) / 2.0**53


@njit(cache=True)
def below(rng: RngState, end: int) -> int:
    """A whole number from 0 up to, but not including, `end`."""
    return min(int(uniform(rng) * end), end - 1)


@njit(cache=True)
def shuffled(rng: RngState, count: int) -> NDArray[np.int64]:
    """The numbers below `count`, in random order."""
    order = np.empty(count, np.int64)
    for last in range(count):
        other = below(rng, last + 1)
        order[last] = order[other]
        order[other] = last
    return order
