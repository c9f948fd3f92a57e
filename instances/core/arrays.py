"""Array types, and the caching and rounding helpers that all models share."""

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


def real_totals(amounts: Reals, groups: Wholes, count: int) -> Reals:
    """Like `totals`, along the last axis of an array of floats."""
    sums = np.zeros((count, *amounts.shape[:-1]))
    np.add.at(sums, groups, amounts.T)
    return sums.T


def once_each(derive: Callable[[Source], Derived]) -> Callable[[Source], Derived]:
    """Cache a function's result by its argument's identity, for as long as the argument lives.

    The result must not refer to the argument, or neither would ever be garbage-collected.
    """
    kept: dict[int, Derived] = {}

    @wraps(derive)
    def derived(source: Source) -> Derived:
        if id(source) not in kept:
            kept[id(source)] = derive(source)
            weakref.finalize(source, kept.pop, id(source), None)
        return kept[id(source)]

    return derived


def once_complete(
    search: Callable[[Source, float], tuple[Derived, bool]],
) -> Callable[[Source, float], Derived]:
    """Like `once_each`, for a time-limited `search(source, seconds) -> (result, complete)`.

    Only a complete result is cached, because only that is the same on every machine.
    """
    finished: Callable[[Source], list[Derived]] = once_each(lambda _: [])

    @wraps(search)
    def derived(source: Source, seconds: float) -> Derived:
        if finished(source):
            return finished(source)[0]
        result, complete = search(source, seconds)
        if complete:
            finished(source).append(result)
        return result

    return derived


def rounding_of(size: float, operations: int) -> float:
    """Bound the rounding error of `operations` floating-point operations on numbers whose absolute
    values sum to `size` (Higham 2002, chapter 3). We weaken our bounds by this amount."""
    return float(size) * (operations + 20) * 2.0**-52
