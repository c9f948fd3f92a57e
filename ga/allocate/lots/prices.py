"""Lagrangian relaxation of the lots' stock rows, which leaves one subproblem per order.

An order chooses its warehouses and whether to be full, and each line buys from its cheapest lots.
Any prices give a bound, which ignores packs and minimums but is otherwise as strong as the LP's.
"""

import math
from typing import NamedTuple

import numpy as np

from ga.clock import paced
from ga.jit import INLINE, njit
from instances.allocate.network import Network, network_of
from instances.allocate.rules import OrderBook
from instances.core.arrays import Reals, Wholes, once_each, rounding_of

STEPS = 600
FEW_BITS = 15
"""If an order can use up to four warehouses (this bit mask), every subset is tried. With more, each
warehouse is tried alone, and then all together at the cost of a single split."""


class Choices(NamedTuple):
    """The solution of the Lagrangian subproblem at some prices."""

    mask: Wholes
    """By order: the bit mask of the warehouses that it uses."""
    full: Wholes
    """By order: 1 if it is filled."""
    bought: Reals
    """By lot: the units drawn, which may exceed its stock."""
    price: Reals
    """By lot: the Lagrange multiplier of its stock row."""
    by_price: Wholes
    """The arcs, with those of each line sorted by their lots' prices."""


class Relaxed(NamedTuple):
    choices: Choices
    gain: float
    """An upper bound on how much any plan can save, compared with shipping nothing."""


@once_each
def _relaxed_in(_: OrderBook) -> dict[float, Relaxed]:
    """The cached results of `relax`, keyed by time limit, or by infinity if all steps were made."""
    return {}


def relax(book: OrderBook, seconds: float) -> Relaxed:
    """Solve the Lagrangian dual for up to `seconds`, or reuse the result of a longer run."""
    known = _relaxed_in(book)
    if max(known, default=-math.inf) < seconds:
        relaxed, complete = _descend(book, seconds)
        if not complete and math.isinf(seconds):  # cancelled, so not worth caching
            return relaxed
        known[math.inf if complete else seconds] = relaxed
    return known[max(known)]


def _descend(book: OrderBook, seconds: float) -> tuple[Relaxed, bool]:
    """Subgradient descent with Adam's step sizes, which shrink faster if time is short. Returns the
    best result, and whether all steps were made."""
    net = network_of(book)
    net = net._replace(floor=0 * net.floor) if book.penalty else net
    lots, sizes = len(net.available), np.bincount(net.order, net.most, len(net.late))
    rate = net.weight + (net.late_weight * net.late / np.maximum(sizes, 1))[net.order]
    users = np.maximum(np.diff(net.user_first), 1)
    scale = np.bincount(net.arc_lot, rate[net.arc_line], lots) / users
    wanted = np.bincount(net.arc_lot, net.most[net.arc_line], lots)
    price, mean, square, steps = np.zeros(lots), np.zeros(lots), np.zeros(lots), 0

    def undecided() -> Choices:
        masks = net.every_bit.copy()
        return Choices(masks, 0 * masks, np.zeros(lots), price, np.arange(len(net.arc_lot)))

    best = Relaxed(undecided(), math.inf)
    magnitude = (
        rate @ net.most + net.late_weight * net.late.sum() + net.split_cost * len(net.arc_lot)
    )
    for steps, progress in enumerate(paced(STEPS, seconds), 1):
        worth, reach = price @ net.available, price @ wanted
        gain = choose(net, choices := undecided(), np.argsort(price, kind="stable")) + worth
        gain += rounding_of(magnitude + worth + reach, 4 * len(net.arc_lot) + len(net.most) + lots)
        if gain < best.gain:
            best = Relaxed(choices, gain)
        excess = choices.bought - net.available
        mean += 0.3 * (excess - mean)
        square += max(0.05, 1 / steps) * (excess**2 - square)
        step = 0.2 * 0.003**progress
        price = np.maximum(0, price + step * scale * mean / (np.sqrt(square) + 1e-9))
    return best, steps == STEPS


@njit(cache=True)
def choose(net: Network, choices: Choices, cheapest_first: Wholes) -> float:
    """Solve each order's subproblem into `choices`, and return the total gain. `cheapest_first`
    lists the lots by ascending price."""
    place, total = net.arc_first.copy(), 0.0
    for lot in cheapest_first:
        for arc in net.user_arcs[net.user_first[lot] : net.user_first[lot + 1]]:
            choices.by_price[place[net.arc_line[arc]]] = arc
            place[net.arc_line[arc]] += 1
    for order in range(len(net.late)):
        best, mask = -np.inf, net.every_bit[order] if net.split_cost == 0 else 1
        while mask <= net.every_bit[order]:
            many = net.every_bit[order] > FEW_BITS
            cost = net.split_cost * (min(splits(mask), 1) if many else splits(mask))
            for full in range(2 if net.complete[order] or net.late[order] else 1):
                gain = buy(net, choices, order, mask, full, 0.0) - cost
                if gain > best:
                    best, choices.mask[order], choices.full[order] = gain, mask, full
            last = not many or mask == net.every_bit[order]
            mask = mask + 1 if last else min(2 * mask, net.every_bit[order])
        buy(net, choices, order, choices.mask[order], choices.full[order], 1.0)
        total += best
    return total


@njit(**INLINE)
def splits(mask: int) -> int:
    """The number of warehouses in a bit mask, beyond the first."""
    count = 0
    while mask & (mask - 1):
        mask, count = mask & (mask - 1), count + 1
    return count


@njit(**INLINE)
def buy(net: Network, choices: Choices, order: int, mask: int, full: int, times: float) -> float:
    """An order's profit at the lots' prices, given its warehouse `mask` and whether it is `full`.
    Minus infinity if stock is lacking. Adds `times` x the units drawn to `choices.bought`."""
    price, by_price, bought = choices.price, choices.by_price, choices.bought
    gain = net.late_weight * net.late[order] * full
    for line in range(net.order_first[order], net.order_first[order + 1]):
        need = net.most[line] if full else net.floor[line]
        room = need if net.complete[order] else net.most[line]
        for at in range(net.arc_first[line], net.arc_first[line + 1]):
            if room <= 0:
                break
            lot = net.arc_lot[by_price[at]]
            if net.arc_bit[by_price[at]] & mask:
                margin = net.weight[line] - price[lot]
                units = min(net.available[lot], room if margin > 0 else max(need, 0))
                gain, need, room = gain + margin * units, need - units, room - units
                bought[lot] += times * units
        if need > 0:
            return -np.inf
    return gain
