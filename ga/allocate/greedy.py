"""The greedy allocation by priority that ERP systems use."""

import datetime

import numpy as np

from ga.allocate.lots.flow import Flow, empty_flow, give_back, serve
from ga.jit import njit
from instances.allocate.network import Network, draws_of, network_of
from instances.allocate.rules import OrderBook
from instances.core.arrays import Wholes


def greedy(book: OrderBook) -> Wholes:
    """Serve the orders by client priority, then due date, then name, each taking all it can.
    Commitments are served first, so the plan keeps them if any plan does."""
    net, orders = network_of(book), book.orders
    rank = {priority: at for at, priority in enumerate(sorted({o.priority for o in orders}))}
    keys = [(-rank[order.priority], order.due or datetime.date.max) for order in orders]
    sequence = np.array(sorted(range(len(orders)), key=keys.__getitem__), np.int64)
    serve_in_turn(net, flow := empty_flow(net), sequence)
    return book.plan_of(draws_of(net, flow.units))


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
