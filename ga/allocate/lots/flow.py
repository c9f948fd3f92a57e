"""One product's flow from lots to lines, by augmenting paths.

A line whose lots are empty may take another line's units, if that line can draw on another lot
instead. So each line gets as much as possible without any other line losing a unit.
"""

from typing import NamedTuple

import numpy as np

from ga.jit import INLINE, INNER, njit
from instances.allocate.network import Network
from instances.core.arrays import Wholes

NONE = -1
OPEN, SEEN, DRY = range(3)
"""A lot's state in the path search. DRY: no augmenting path from it exists until stock is freed."""
MOST_EFFORT = 50_000_000
"""The maximum number of arcs that path searches may scan in one pass over a book. Each product gets
a share in proportion to its number of arcs."""


class Flow(NamedTuple):
    units: Wholes
    """The flow on each arc from a line to a lot."""
    got: Wholes
    """The units that each line receives, summed over its arcs."""
    allowed: Wholes
    """By order: the bit mask of the warehouses that it may draw on."""
    effort: Wholes
    """How many more arcs each product's searches may scan. Once this is spent, augmenting paths are
    used only to meet commitments."""
    left: Wholes
    """The units left in each lot. The fields below are the search's scratch space, by lot."""
    mark: Wholes
    arc_in: Wholes
    """The arc by which the search reached the lot."""
    arc_out: Wholes
    """The arc that loses the units which `arc_in` gains, or NONE at the start of the path."""
    queue: Wholes


def empty_flow(net: Network) -> Flow:
    scratch = (np.zeros_like(net.available) for _ in range(4))
    by_arc, by_line = np.zeros(len(net.arc_lot), np.int64), np.zeros_like(net.most)
    effort = np.diff(net.user_first[net.lot_first]) * MOST_EFFORT // max(1, len(net.arc_lot))
    return Flow(by_arc, by_line, net.every_bit.copy(), effort, net.available.copy(), *scratch)


def maximum_flow(net: Network, targets: Wholes) -> Wholes:
    """The units per line in a maximum flow capped at `targets`, ignoring packs and minimums."""
    (flow := empty_flow(net)).effort[:] = np.iinfo(np.int64).max
    draw_all(net, flow, np.flatnonzero(targets), targets, False)
    return flow.got


def flow_with(net: Network, units: Wholes) -> Flow:
    flow = empty_flow(net)
    flow.units[:] = units
    np.add.at(flow.got, net.arc_line, units)
    np.subtract.at(flow.left, net.arc_lot, units)
    return flow


@njit(**INLINE)
def _share(net: Network, product: int) -> tuple[int, int]:
    """Return a product's number of arcs, and its budget of arcs to scan in path searches."""
    arcs = net.user_first[net.lot_first[product + 1]] - net.user_first[net.lot_first[product]]
    return arcs, arcs * MOST_EFFORT // max(1, len(net.arc_lot))


@njit(**INLINE)
def effort_spent(net: Network, flow: Flow, product: int) -> int:
    """About how many arcs were scanned since the product's flow was last reset."""
    arcs, share = _share(net, product)
    return int(2 * arcs + share - flow.effort[product])


@njit(**INLINE)
def clear(net: Network, flow: Flow, product: int) -> None:
    flow.effort[product] = _share(net, product)[1]
    for lot in range(net.lot_first[product], net.lot_first[product + 1]):
        flow.left[lot], flow.mark[lot] = net.available[lot], OPEN
    for at in range(net.product_first[product], net.product_first[product + 1]):
        line = net.product_lines[at]
        flow.got[line] = 0
        for arc in range(net.arc_first[line], net.arc_first[line + 1]):
            flow.units[arc] = 0


@njit(**INLINE)
def serve(net: Network, flow: Flow, line: int, target: int) -> bool:
    """Give a line up to `target` units, respecting its pack and minimum. True if it gets them."""
    before = flow.got[line]
    if before < target and _draw_directly(net, flow, line, target):
        _draw_by_paths(net, flow, line, target, np.bool_(False))
    if before < flow.got[line] < target:
        whole = flow.got[line] // net.pack[line] * net.pack[line]
        give_back(net, flow, line, whole if whole >= net.least[line] else before)
    return flow.got[line] >= target


@njit(**INLINE)
def _draw_directly(net: Network, flow: Flow, line: int, target: int) -> bool:
    """Draw on the stock left in the line's lots. Returns whether to try augmenting paths next."""
    allowed, reachable = flow.allowed[net.order[line]], False
    for arc in range(net.arc_first[line], net.arc_first[line + 1]):
        lot = net.arc_lot[arc]
        if net.arc_bit[arc] & allowed and flow.mark[lot] != DRY:
            units, reachable = min(target - flow.got[line], flow.left[lot]), True
            flow.units[arc] += units
            flow.left[lot] -= units
            flow.got[line] += units
    product = net.product[line]
    has_other_lots = net.lot_first[product + 1] - net.lot_first[product] > 1
    return reachable and has_other_lots and flow.got[line] < target


@njit(**INNER)
def _draw_by_paths(net: Network, flow: Flow, line: int, target: int, oldest: bool) -> None:
    """Augment the line's flow up to `target`. With `oldest`, prefer the lots that expire first."""
    while flow.got[line] < target:
        if flow.effort[net.product[line]] < 0 and target > net.floor[line]:
            break
        end = _search(net, flow, line, oldest)
        if end == NONE:
            break
        units, lot = min(target - flow.got[line], flow.left[end]), end
        while flow.arc_out[lot] != NONE:
            units, lot = min(units, flow.units[flow.arc_out[lot]]), net.arc_lot[flow.arc_out[lot]]
        flow.left[end] -= units
        flow.got[line] += units
        while flow.arc_out[end] != NONE:
            flow.units[flow.arc_in[end]] += units
            flow.units[flow.arc_out[end]] -= units
            end = net.arc_lot[flow.arc_out[end]]
        flow.units[flow.arc_in[end]] += units


@njit(**INLINE)
def _search(net: Network, flow: Flow, line: int, oldest: bool) -> int:
    """Breadth-first search for an augmenting path. Returns the lot with stock at its end. If there
    is none, it returns NONE, and marks the lots that it saw as DRY."""
    count, end = _reach(net, flow, line, NONE, 0, NONE)
    head, product = 0, net.product[line]
    while head < count and (oldest or end == NONE):
        lot, head = flow.queue[head], head + 1
        for at in range(net.user_first[lot], net.user_first[lot + 1]):
            arc = net.user_arcs[at]
            flow.effort[product] -= 1
            if flow.units[arc]:
                count, end = _reach(net, flow, net.arc_line[arc], arc, count, end)
                if end != NONE and not oldest:
                    break
    for at in range(count):
        flow.mark[flow.queue[at]] = DRY if end == NONE else OPEN
    return end


@njit(**INLINE)
def _reach(net: Network, flow: Flow, line: int, out: int, count: int, end: int) -> tuple[int, int]:
    """Queue a line's unvisited lots. Returns the queue length and the oldest stocked lot seen."""
    allowed = flow.allowed[net.order[line]]
    flow.effort[net.product[line]] -= net.arc_first[line + 1] - net.arc_first[line]
    for arc in range(net.arc_first[line], net.arc_first[line + 1]):
        lot = net.arc_lot[arc]
        if flow.mark[lot] == OPEN and net.arc_bit[arc] & allowed:
            flow.mark[lot], flow.arc_in[lot], flow.arc_out[lot] = SEEN, arc, out
            flow.queue[count], count = lot, count + 1
            if flow.left[lot] and (end == NONE or lot < end):
                end = lot
    return count, end


@njit(**INNER)
def give_back(net: Network, flow: Flow, line: int, target: int) -> None:
    """Reduce a line's flow to `target` units, freeing the latest-expiring stock first."""
    if flow.got[line] <= target:
        return
    for arc in range(net.arc_first[line + 1] - 1, net.arc_first[line] - 1, -1):
        units = min(flow.units[arc], flow.got[line] - target)
        flow.units[arc] -= units
        flow.left[net.arc_lot[arc]] += units
        flow.got[line] -= units
    for lot in range(net.lot_first[net.product[line]], net.lot_first[net.product[line] + 1]):
        flow.mark[lot] = OPEN


@njit(cache=True)
def draw_all(net: Network, flow: Flow, lines: Wholes, targets: Wholes, oldest: bool) -> None:
    """Give each of these lines up to its target units, ignoring packs and minimums."""
    for line in lines:
        if oldest or _draw_directly(net, flow, line, targets[line]):
            _draw_by_paths(net, flow, line, targets[line], oldest)
