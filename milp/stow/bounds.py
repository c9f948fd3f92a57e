"""Quick bounds for `stow`, from its relaxation to the model `load` with conservative scales."""

import operator
from collections.abc import Mapping
from itertools import islice

import numpy as np

from instances.core.arrays import once_each
from instances.core.numbers import Exact, written
from instances.load import rules as load
from instances.load.arrays import arrays_of as load_arrays_of
from instances.load.misfits import misfit_groups as load_misfit_groups
from instances.stow.arrays import arrays_of
from instances.stow.misfits import NAMED, misfit_groups, why_misfit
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

    It keeps the groups, the conflicts and the items that must go.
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
    limits = list(arrays.limit)
    for members in stow.groups.values():
        if any(limits[at] != stow.items[at].quantity for at in members):  # it cannot go whole
            for at in members:
                limits[at] = 0
    items = [
        load.Item(item.name, item.value, limit, own, item.together, item.item_class, item.must_go)
        for item, limit, own in zip(stow.items, limits, zip(*sizes))
    ]
    names = tuple(f"scale {at}" for at in range(len(sizes)))
    return load.Load(names, tuple(items), tuple(trucks), stow.goal, stow.conflicts)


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


def knapsack_bound(relaxed: load.Load) -> Exact:
    """An upper bound on the value: the smallest optimum of one integer knapsack per dimension, with
    the whole fleet's capacity. A group is one item, and what must go is packed first. Sizes are
    rounded down to keep the DP table small."""
    arrays = load_arrays_of(relaxed)
    values = arrays.value
    packed = [0 if relaxed.penalty else min(pair) for pair in zip(arrays.needed, arrays.limit)]
    limits = list(map(operator.sub, arrays.limit, packed))
    best = sum(map(operator.mul, values, limits))
    lots = [(item, n) for item, limit in enumerate(limits) for n in _doubling(limit)]
    cells = int(min(2**16, MOST_CELLS / max(1, len(lots) * len(relaxed.sizes))))
    factor = best // 2**62 + 1
    for sizes, whole in zip(arrays.size, arrays.total_capacity) if cells >= 2**10 else ():
        capacity = max(0, whole - sum(map(operator.mul, sizes, packed)))
        step = capacity // cells + 1
        table = np.zeros(capacity // step + 1, np.int64)
        for item, count in lots:
            if (size := sizes[item] * count // step) < len(table):
                gain = table[: len(table) - size] + -(-values[item] * count // factor)
                np.maximum(table[size:], gain, out=table[size:])
        best = min(best, int(table[-1]) * factor)
    return (best + sum(map(operator.mul, values, packed))) * relaxed.step


def _doubling(count: int) -> list[int]:
    """Split `count` into 1, 2, 4, ... and a remainder: the binary split of a bounded knapsack."""
    powers = [2**bit for bit in range((count + 1).bit_length() - 1)]
    return [*powers, count - sum(powers)] if count > sum(powers) else powers


def why_impossible(stow: Stow) -> str | None:
    """A reason why the trucks cannot take all that must go, if a simple one is found."""
    groups = [name for name, own in stow.groups.items() if stow.required.keys() & own]
    needed = {at: stow.items[at].quantity or 0 for name in groups for at in stow.groups[name]}
    needed, limits = needed | stow.required, arrays_of(stow).limit
    short = [at for at in sorted(needed) if limits[at] < needed[at]]
    if short:
        return _named([_why_short(stow, at) for at in short[:NAMED]], len(short), "items")
    if load_bounds.why_impossible(relaxed := relaxation(stow)) is None:
        return None
    whys = {name: f"'{name}' fits on no truck, by its boxes' edges and weights" for name in groups}
    whys |= misfit_groups(stow)
    unfit = load_misfit_groups(relaxed)
    if reasons := [f"Group {whys[name]}." for name in groups if name in unfit]:
        return _named(reasons[:NAMED], len(reasons), "groups")
    advice = "To learn how many it takes, set a truck's count to unlimited."
    return f"{_why_too_many(stow, needed)} {advice}"


def _named(reasons: list[str], count: int, what: str) -> str:
    more = [f"So it is with {count - NAMED:,} more {what}."] if count > NAMED else []
    return " ".join(reasons + more)


def _why_short(stow: Stow, at: int) -> str:
    item, limit = stow.items[at], arrays_of(stow).limit[at]
    why = f"The trucks can take at most {limit:,} of item '{item.name}', not {item.quantity:,}."
    why = why if limit else f"Item {why_misfit(stow, at)}."
    return why if at in stow.required else f"{why} Its group '{item.together}' must go whole."


def _why_too_many(stow: Stow, needed: Mapping[int, int]) -> str:
    """Why the fleet is too small for the boxes `needed`, which are counted by item."""
    fleet = list(zip(stow.trucks, arrays_of(stow).count))
    boxes = "boxes that must go" if stow.maximise else "boxes"
    totals = {
        "volume": (
            sum(volume(stow.items[at].edges) * count for at, count in needed.items()),
            sum(volume(truck.edges) * count for truck, count in fleet),
        ),
        "weight": (
            weight := sum(stow.items[at].weight * count for at, count in needed.items()),
            sum((weight if t.payload is None else t.payload) * count for t, count in fleet),
        ),
    }
    reasons = [
        f"The {boxes} have {what} {written(total, grouped=True)} in all, and the trucks hold "
        f"{written(held, grouped=True)}."
        for what, (total, held) in totals.items()
        if total > held
    ]
    if sum(count for _, count in fleet) == 1:
        clashes = islice(stow.clashes(needed), 1)
        reasons += [f"The one truck would have to carry {both}." for _, _, both in clashes]
    rules = {
        "`floor_only`": any(stow.items[at].floor_only for at in needed),
        "the axles": stow.balanced and any(truck.axles for truck in stow.trucks),
        "the groups": stow.groups,
        "the conflicts": stow.conflicts,
    }
    given = ", ".join(rule for rule, used in rules.items() if used)
    by = "By their edges and weights" + (f", and given {given}" if given else "")
    return " ".join(reasons) or f"{by}, the {boxes} cannot all fit in the trucks."


def fewest_left(stow: Stow) -> tuple[int, int]:
    """For a `Shortage`, two counts of required boxes that every plan leaves behind: those that the
    relaxation does not offer, and those of the rest for which the fleet has no room."""
    shortage = load.Shortage.of(relaxation(stow))
    too_many = load_bounds.shortage_bound(shortage) // shortage.penalty
    return sum(stow.required.values()) - sum(shortage.required.values()), too_many


def shortage_bound(stow: Stow, seconds: float) -> Exact:
    """A lower bound for a `Shortage` under goal `trucks`: the penalty for the boxes that no plan
    can load. If all of those fit in no truck, a bound on the cost of carrying the rest is added."""
    (misfit, too_many), penalty = fewest_left(stow), stow.penalty or 0
    cost = 0 if too_many else min(penalty, load_bounds.cost_bound(relaxation(stow), seconds))
    return (misfit + too_many) * penalty + cost
