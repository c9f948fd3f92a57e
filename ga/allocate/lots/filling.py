"""A greedy heuristic that fills orders by descending profit at the lots' dual prices.

The annealing changes a few orders at a time, and is slow where orders have many lines. This
heuristic gives it a starting set of orders that can all be filled together.
"""

import numpy as np

from ga.allocate.lots.flow import Flow, clear, give_back, serve
from ga.allocate.lots.genes import Genes
from ga.allocate.lots.prices import Choices
from ga.jit import INNER, njit
from instances.allocate.network import Network
from instances.core.arrays import Reals, Wholes


def profit_rates(net: Network, choices: Choices) -> Reals:
    """For each order, the gain from filling it divided by the cost of its units at the dual prices.
    Lines that would ship anyway are left out of both."""
    price = np.full(len(net.most), np.inf)
    np.minimum.at(price, net.arc_line, choices.price[net.arc_lot])
    extra = net.most * (net.complete[net.order] | (net.weight < price)) * np.isfinite(price)
    worth, cost = (
        np.bincount(net.order, extra * np.where(extra, each, 0), len(net.late))
        for each in (net.weight, price)
    )
    gain = worth + net.late_weight * net.late
    return gain / np.maximum(cost, 1e-6 * gain + 1e-300)


@njit(cache=True)
def fill_in_turn(net: Network, flow: Flow, genes: Genes, orders: Wholes) -> None:
    """Serve the commitments, then fill each of `orders` that still fits, and record which ones in
    `genes.filled`. An order that needs more warehouses than its mask allows has them added."""
    for product in range(len(net.lot_first) - 1):
        clear(net, flow, product)
    for line in range(len(net.most)):
        serve(net, flow, line, net.floor[line])
    for order in range(len(net.late)):
        genes.filled[order] = 0
    had = flow.got.copy()
    for order in orders:
        mask = flow.allowed[order]
        genes.filled[order] = _fill(net, flow, order, had)
        if not genes.filled[order] and mask != net.every_bit[order]:
            flow.allowed[order] = net.every_bit[order]
            genes.filled[order] = _fill(net, flow, order, had)
            for arc in range(
                net.arc_first[net.order_first[order]], net.arc_first[net.order_first[order + 1]]
            ):
                if flow.units[arc]:
                    mask |= net.arc_bit[arc]
            flow.allowed[order] = mask


@njit(**INNER)
def _fill(net: Network, flow: Flow, order: int, had: Wholes) -> bool:
    """Serve all of an order's lines in full. On failure, reset them to `had` and return False."""
    first = net.order_first[order]
    for line in range(first, net.order_first[order + 1]):
        if not serve(net, flow, line, net.most[line]):
            for served in range(first, line + 1):
                give_back(net, flow, served, had[served])
            return False
    return True
