"""Random draws for instance generators. They use only `random()`, whose sequence is the same in
every Python version."""

import random
from collections.abc import Sequence
from typing import TypeVar

Thing = TypeVar("Thing")


def between(rng: random.Random, low: int, high: int) -> int:
    return low + int(rng.random() * (high - low + 1))


def one_of(rng: random.Random, things: Sequence[Thing]) -> Thing:
    return things[between(rng, 0, len(things) - 1)]
