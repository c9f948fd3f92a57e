"""Quick bounds for `stow`, from its relaxation to the model `load` with conservative scales."""

import math
import operator
from fractions import Fraction

import numpy as np

from instances.core.arrays import once_each
from instances.core.numbers import Exact, written
from instances.load import rules as load
from instances.stow.arrays import arrays_of
from instances.stow.misfits import NAMED, misfits, why_misfit
from instances.stow.records import volume
from instances.stow.rules import Stow
from milp.load import bounds as load_bounds
from milp.stow.scales import MOST_FITS, Scale, scales_of

MOST_SIZES = 24
MOST_CELLS = 2e7
"""The limit on the total number of cells in the knapsack bound's dynamic programming tables."""


@once_each
def relaxation(stow: Stow) -> load.Load:
    """Relax the instance to the model `load`, which has additive capacities and no geometry.

    Each conservative scale becomes one dimension, like weight. If a scale was derived for another
    kind of truck, a truck's capacity in it is bounded by a knapsack over the truck's own scales.
    """
    arrays, scales = arrays_of(stow), scales_of(stow)
    affordable = int(MOST_CELLS / 200 / max(1, len(stow.items) * len(stow.trucks)))
    sizes, wanted = [arrays.volume, arrays.weight], min(MOST_SIZES, affordable)
    if wanted > len(sizes):
        for rank in range(max(map(len, scales), default=0)):
            ranked = (own[rank].sizes for own in scales if rank < len(own))
            sizes += [each for each in ranked if each not in sizes]
        # The boxes that do not fit in a kind of truck need room on the others.
        others = {tuple(np.where(row, 0, np.array(arrays.volume, object))) for row in arrays.taken}
        sizes[2:2] = [list(each) for each in sorted(others)[:4] if any(each)]
        del sizes[wanted:]
    trucks = [
        load.Truck(
            truck.name,
            arrays.count[kind],
            truck.cost,
            tuple(_capacity(stow, kind, each) for each in sizes),
        )
        for kind, truck in enumerate(stow.trucks)
    ]
    items = [
        load.Item(item.name, item.value, limit, own)
        for item, limit, own in zip(stow.items, arrays.limit, zip(*sizes))
    ]
    names = tuple(f"scale {at}" for at in range(len(sizes)))
    return load.Load(names, tuple(items), tuple(trucks), stow.goal)


def _capacity(stow: Stow, kind: int, sizes: list[int]) -> int:
    arrays, scales = arrays_of(stow), scales_of(stow)[kind]
    if own := [scale.capacity for scale in scales if scale.sizes is sizes or scale.sizes == sizes]:
        return min(own)
    if arrays.fitting.size > MOST_FITS:  # too slow to work out, so there is room for all
        return sum(map(operator.mul, sizes, arrays.limit))
    limit = (arrays.taken[kind] * np.array(arrays.limit, np.int64)).tolist()
    return min(_fractional_knapsack(sizes, scale, limit) for scale in scales)


def _fractional_knapsack(values: list[int], scale: Scale, limit: list[int]) -> int:
    """A knapsack's Lagrangian bound, in exact arithmetic. Floats only choose the multiplier."""
    size, value = np.array(scale.sizes, float), np.array(values, float)
    order = np.argsort(-value / np.maximum(size, 1e-9), kind="stable")
    at = np.searchsorted(np.cumsum((size * limit)[order]), float(scale.capacity), side="right")
    top, bottom = (values[order[at]], scale.sizes[order[at]]) if at < len(order) else (0, 1)
    gains = (n * max(0, v * bottom - top * s) for v, s, n in zip(values, scale.sizes, limit))
    return (top * scale.capacity + sum(gains)) // bottom


def knapsack_bound(stow: Stow) -> Exact:
    """An upper bound on the value: the smallest optimum of one integer knapsack per dimension, with
    the whole fleet's capacity. Sizes are rounded down to keep the DP table small."""
    relaxed, values = relaxation(stow), stow.values.counts
    limits = arrays_of(stow).limit
    best = sum(map(math.prod, zip(values, limits)))
    lots = [(item, n) for item, limit in enumerate(limits) for n in _doubling(limit)]
    cells = int(min(2**16, MOST_CELLS / max(1, len(lots) * len(relaxed.sizes))))
    factor = best // 2**62 + 1
    for d, amounts in enumerate(relaxed.amounts if cells >= 2**10 else ()):
        capacity = sum(t.count * most for t, most in zip(relaxed.trucks, relaxed.capacities[d]))
        step = capacity // cells + 1
        table = np.zeros(capacity // step + 1, np.int64)
        for item, count in lots:
            if (size := amounts.counts[item] * count // step) < len(table):
                gain = table[: len(table) - size] + -(-values[item] * count // factor)
                np.maximum(table[size:], gain, out=table[size:])
        best = min(best, int(table[-1]) * factor)
    return best * stow.step


def _doubling(count: int) -> list[int]:
    """Split `count` into 1, 2, 4, ... and a remainder: the binary split of a bounded knapsack."""
    powers = [2**bit for bit in range((count + 1).bit_length() - 1)]
    return [*powers, count - sum(powers)] if count > sum(powers) else powers


def why_impossible(stow: Stow) -> str | None:
    """A reason why the trucks cannot take everything, if a simple one is found."""
    left = misfits(stow)
    reasons = [f"Item {why_misfit(stow, at)}." for at in left[:NAMED]]
    if len(left) > NAMED:
        reasons.append(f"So it is with {len(left) - NAMED:,} more items.")
    if reasons:
        return " ".join(reasons)
    if load_bounds.why_impossible(relaxation(stow)) is None:
        return None
    fleet = list(zip(stow.trucks, arrays_of(stow).count))
    totals = {
        "volume": (
            sum(volume(item.edges) * (item.quantity or 0) for item in stow.items),
            sum(volume(truck.edges) * count for truck, count in fleet),
        ),
        "weight": (
            weight := sum(item.weight * (item.quantity or 0) for item in stow.items),
            sum((weight if t.weight is None else t.weight) * count for t, count in fleet),
        ),
    }
    reasons = [
        f"The boxes have {what} {written(needed, grouped=True)} in all, and the trucks hold "
        f"{written(held, grouped=True)}."
        for what, (needed, held) in totals.items()
        if needed > held
    ]
    why = " ".join(reasons) or "By their edges and weights, the boxes cannot all fit in the trucks."
    return f"{why} To learn how many it takes, set a truck's count to unlimited."


def shortage_bound(stow: Stow, seconds: float) -> Exact:
    """A lower bound for a `Shortage`: the penalty for the boxes that no plan can load. If all of
    those boxes fit in no truck at all, a bound on the cost of carrying the rest is added."""
    relaxed, penalty = relaxation(stow), stow.penalty or 0
    shortage = load.Shortage.of(relaxed)
    too_many = Fraction(load_bounds.shortage_bound(shortage)) / shortage.penalty
    misfit = stow.units - arrays_of(stow).units
    cost = 0 if too_many else min(penalty, load_bounds.cost_bound(relaxed, seconds))
    return (misfit + too_many) * penalty + cost
