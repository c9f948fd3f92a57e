"""Tie-breaking with lots: earliest due date first, fair shares within a date, oldest lot first."""

import numpy as np

from ga.allocate.lots.flow import Flow, draw_all, empty_flow, flow_with, give_back, serve
from ga.allocate.twins import earliest_twins_first
from ga.clock import poll
from ga.jit import INNER, njit
from instances.allocate.network import Network, draws_of, flow_of, network_of, warehouses_used
from instances.allocate.rules import OrderBook
from instances.core.arrays import Wholes

MOST_SEARCHED = 100_000_000
"""The largest book (lines times arcs, summed over products) in which lines are rerouted to use up
the oldest lots. In a larger book, each line just takes its oldest lot with stock."""
FINEST_SHARE = 2.0**-20
MOST_VISITS = 2_000_000
"""The limit on lines times iterations when sharing stock evenly. Any rest is given out greedily."""
STOPPED = -1


def break_ties(book: OrderBook, plan: Wholes) -> Wholes:
    """Return a plan, no worse, that favours early due dates, fair shares and the oldest lots."""
    net, level, due = network_of(book), book.columns.level, book.line_due
    line = earliest_twins_first(
        book, book.shipped(plan), (book.access.pool, net.least, net.committed)
    )
    draws = book.draws(plan)
    flow = flow_with(net, flow_of(net, draws._replace(line=line[draws.line])))
    if net.split_cost:  # each order stays within its warehouses, or gets one if it has none
        used = warehouses_used(net, flow.units)
        stock = np.argsort(net.available[net.arc_lot], kind="stable")
        largest = np.ones_like(flow.allowed)
        largest[net.order[net.arc_line[stock]]] = net.arc_bit[stock]
        flow.allowed[:] = np.where(used, used, largest)
    pinned = book.full(flow.got) & (book.late > 0) & (book.late_weight > 0) | net.complete
    lines = net.product_lines[~pinned[net.order[net.product_lines]]]
    new = (np.diff(net.product[lines], prepend=-1) != 0) | (np.diff(level[lines], prepend=-1) != 0)
    scratch = np.zeros((4, len(due)), np.int64)
    for own in np.split(lines, np.flatnonzero(new)[1:]) if len(lines) else ():
        got = flow.got[own]
        # A line of weight 0 may be short although stock is left, as filling it gains nothing.
        movable = (len(own) > 1 and (got > net.floor[own]).any()) or net.weight[own[0]] == 0
        if movable and (got < net.most[own]).any():
            flow.effort[net.product[own[0]]] = MOST_SEARCHED
            share_by_date(net, flow, own, due, scratch)
            if poll():
                break
    searched = np.diff(net.product_first) @ np.diff(net.user_first[net.lot_first])
    redrawn = empty_flow(net)._replace(allowed=flow.allowed)
    redrawn.effort[:] = 4 * MOST_SEARCHED
    draw_all(net, redrawn, net.product_lines, flow.got, bool(searched <= MOST_SEARCHED))
    return book.plan_of(draws_of(net, redrawn.units))


@njit(cache=True)
def share_by_date(net: Network, flow: Flow, own: Wholes, due: Wholes, scratch: Wholes) -> None:
    """Reallocate stock among the lines `own`, which have the same product and weight and are sorted
    by due date. Earlier lines come first. If fewer units would ship in all, nothing changes."""
    floor, before, plain, rising = scratch[0], scratch[1], scratch[2], scratch[3]
    for line in own:
        before[line], floor[line] = flow.got[line], min(flow.got[line], net.floor[line])
    total = _reset(net, flow, own, before)
    _reset(net, flow, own, floor)
    start = 0
    for end in range(1, len(own) + 1):
        if end < len(own) and due[own[end]] == due[own[start]]:
            continue
        same, start, short = own[start:end], end, False
        for line in same:
            short |= not serve(net, flow, line, net.most[line])
            plain[line] = flow.got[line]
        if short and len(same) > 1:
            units = _reset(net, flow, same, plain)
            _reset(net, flow, same, floor)
            if _fill_evenly(net, flow, same, rising) < units:
                _reset(net, flow, same, plain)
    for line in own:
        total -= flow.got[line]
    if total > 0:
        _reset(net, flow, own, before)


@njit(**INNER)
def _reset(net: Network, flow: Flow, lines: Wholes, amounts: Wholes) -> int:
    """Set the lines to these amounts, which must be jointly feasible. Returns their total."""
    total = 0
    for line in lines:
        give_back(net, flow, line, amounts[line])
    for line in lines:
        serve(net, flow, line, amounts[line])
        total += flow.got[line]
    return total


@njit(**INNER)
def _fill_evenly(net: Network, flow: Flow, lines: Wholes, kept: Wholes) -> int:
    """Max-min fair sharing: raise all lines to the same fraction of their quantity, by bisection. A
    line that can get no more stops, and the others keep rising. Returns their total units.

    `kept` is scratch space: each line's units at the last fraction that all reached, or STOPPED.
    """
    share, step, rising = 0.0, 0.5, len(lines)
    for line in lines:
        kept[line] = flow.got[line]
    for _ in range(max(100, MOST_VISITS // len(lines))):
        if not rising or share >= 1 or flow.effort[net.product[lines[0]]] < 0:
            break
        last_try, reached = step < FINEST_SHARE, True
        for line in lines:
            flow.effort[net.product[line]] -= net.arc_first[line + 1] - net.arc_first[line]
            packs = int(min(1.0, share + step) * (net.most[line] // net.pack[line]) + 0.5)
            target = packs * net.pack[line] if packs * net.pack[line] >= net.least[line] else 0
            tried = kept[line] != STOPPED and (reached or last_try)
            if tried and not serve(net, flow, line, target):
                reached = False
                if last_try:
                    kept[line], rising = STOPPED, rising - 1
        for line in lines:
            if kept[line] != STOPPED and (reached or last_try):
                kept[line] = flow.got[line]
            elif kept[line] != STOPPED:
                give_back(net, flow, line, kept[line])
        if reached or last_try:
            share += step
        step = 0.5 if last_try else step / 2
    total = 0
    for line in lines:
        serve(net, flow, line, net.most[line])
        total += flow.got[line]
    return total
