"""Array types, and what every model does with them."""

import weakref
from collections.abc import Callable
from functools import wraps
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Wholes = NDArray[np.int64]
Reals = NDArray[np.float64]

Source = TypeVar("Source")
Derived = TypeVar("Derived")


def totals(amounts: Wholes, groups: Wholes, count: int) -> Wholes:
    """The sum of the amounts in each of `count` groups. `np.bincount` would sum in floats."""
    sums = np.zeros(count, np.int64)
    np.add.at(sums, groups, amounts)
    return sums


def once_each(derive: Callable[[Source], Derived]) -> Callable[[Source], Derived]:
    """Keep a function's result for as long as its argument lives, without hashing that.

    The result must not refer to the argument, or neither would ever go.
    """
    kept: dict[int, Derived] = {}

    @wraps(derive)
    def derived(source: Source) -> Derived:
        if id(source) not in kept:
            kept[id(source)] = derive(source)
            weakref.finalize(source, kept.pop, id(source), None)
        return kept[id(source)]

    return derived
