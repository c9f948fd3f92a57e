"""The ERP's rule for a book with lots: commitments first, and then each order takes all it can."""

import numpy as np

from ga.allocate.lots.flow import Flow, draw_all, empty_flow, give_back, serve
from ga.jit import njit
from instances.allocate.lots.network import Network, draws_of, network_of
from instances.allocate.lots.rules import LotBook
from instances.allocate.records import Draws
from instances.arrays import Wholes


def in_turn(book: LotBook, orders: Wholes) -> Draws:
    """The plan keeps the commitments if any plan does."""
    net = network_of(book)
    serve_in_turn(net, flow := empty_flow(net), orders)
    return draws_of(net, flow.units)


def most_drawn(book: LotBook, targets: Wholes) -> Wholes:
    """By line: a maximum flow towards the targets, in single units."""
    net = network_of(book)
    (flow := empty_flow(net)).effort[:] = np.iinfo(np.int64).max
    draw_all(net, flow, np.flatnonzero(targets), targets, False)
    return flow.got


@njit(cache=True)
def serve_in_turn(net: Network, flow: Flow, orders: Wholes) -> None:
    for line in range(len(net.most)):
        serve(net, flow, line, net.floor[line])
    for order in orders:
        full = True
        for line in range(net.order_first[order], net.order_first[order + 1]):
            full &= serve(net, flow, line, net.most[line])
        if net.complete[order] and not full:
            for line in range(net.order_first[order], net.order_first[order + 1]):
                give_back(net, flow, line, np.int64(0))
