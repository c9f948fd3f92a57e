"""Simulated annealing on the chromosome of an order book with lots.

A move changes the genes of a line or its order, and often those of other lines of the same product.
If the stock then cannot cover all orders chosen to be filled, some of them are dropped.
"""

from typing import NamedTuple

import numpy as np

from ga.allocate.lots.flow import MOST_EFFORT, NONE, Flow, effort_spent
from ga.allocate.lots.genes import (
    BY_WEIGHT,
    NOTHING_CHANGED,
    ORDER_CHANGED,
    Genes,
    change,
    load_product,
)
from ga.allocate.lots.prices import Choices, buy, splits
from ga.jit import INLINE, njit
from ga.rng import RngState, below, rng_for, uniform
from instances.allocate.network import Network
from instances.core.arrays import Reals, Wholes

MOST_DRAWN, MOST_CHANGES = 3, 6
"""The maximum number of changes in one move: random changes only, and including repairs."""
MOST_TRIES = 12
"""The maximum number of lines sampled to build a move, or to find a filled order to drop."""
CHANGES, PRODUCTS, WORK, ARCS = range(4)
"""Indices into `Move.counts`. CHANGES and PRODUCTS count the current move's changes and the
products they touch. WORK and ARCS count the lines visited and arcs scanned over all moves."""


class Heat(NamedTuple):
    first: float
    """The temperature at the start. It falls geometrically to `last`."""
    last: float
    slack: float
    """The temperature of a quick test that rejects changes which look bad at the dual prices."""


class Move(NamedTuple):
    """The current move. `line`, `rank`, `mask` and `filled` form its undo log. For each change,
    they hold the line, and the earlier genes of that line and its order."""

    counts: Wholes
    line: Wholes
    rank: Wholes
    mask: Wholes
    filled: Wholes
    products: Wholes
    gains: Reals
    """The gain of each of `products` after the move."""


@njit(cache=True)
def anneal(
    net: Network,
    flow: Flow,
    genes: Genes,
    gains: Reals,
    choices: Choices,
    lines: Wholes,
    work: int,
    heat: Heat,
    seed: int,
) -> float:
    """Anneal valid genes in place, by moves that start at `lines`, until `work` lines have been
    visited. Returns the change in gain.

    `gains` must come from `load_all`, and is kept up to date. `flow` is left out of date.
    """
    rng, total, counts = rng_for(seed), 0.0, np.zeros(ARCS + 1, np.int64)
    log, products = np.empty((4, MOST_CHANGES), np.int64), np.empty(len(gains), np.int64)
    move = Move(counts, log[0], log[1], log[2], log[3], products, gains.copy())
    while counts[WORK] < work and len(lines) and counts[ARCS] < MOST_EFFORT:
        counts[CHANGES] = counts[PRODUCTS] = 0
        line = lines[below(rng, len(lines))]
        delta = _propose(net, flow, genes, move, choices, line, heat.slack, rng)
        if counts[CHANGES] == 0:
            continue
        delta = _reload(net, flow, genes, move, delta, rng)
        for at in range(counts[PRODUCTS] if delta > -np.inf else 0):
            delta += move.gains[at] - gains[products[at]]
        temperature = heat.first * (heat.last / heat.first) ** min(1.0, counts[WORK] / work)
        # Reject serving a line out of weight order for no gain: such genes block later moves.
        idle = move.rank[0] == BY_WEIGHT and genes.rank[move.line[0]] != BY_WEIGHT and delta <= 0
        if not idle and delta >= temperature * np.log(1 - uniform(rng)):
            total += delta
            for at in range(counts[PRODUCTS]):
                gains[products[at]] = move.gains[at]
        else:
            for at in range(counts[CHANGES] - 1, -1, -1):
                _undo(net, flow, genes, move, at)
    return total


@njit(**INLINE)
def _propose(
    net: Network,
    flow: Flow,
    genes: Genes,
    move: Move,
    choices: Choices,
    line: int,
    slack: float,
    rng: RngState,
) -> float:
    """Mutate the genes of `line`, and perhaps of other lines of the same product. Returns the
    resulting saving in lateness and split costs."""
    delta = 0.0
    for _ in range(MOST_TRIES):
        move.counts[WORK] += 1
        before = _log(net, flow, genes, move, line)
        changed = change(net, flow, genes, line, rng)
        if changed == ORDER_CHANGED:
            loss = _loss_at_prices(net, flow, genes, move, choices)
            if loss > -slack * np.log(1 - uniform(rng)):
                _undo(net, flow, genes, move, move.counts[CHANGES])
                changed = NOTHING_CHANGED
        if changed != NOTHING_CHANGED:
            delta += _order_gain(net, flow, genes, net.order[line]) - before
            _keep(net, move, line, changed == ORDER_CHANGED)
        if move.counts[CHANGES] in (0, MOST_DRAWN):
            break
        if changed != NOTHING_CHANGED and uniform(rng) < 0.6:
            break
        line = _rival(net, line, rng)
    return delta


@njit(**INLINE)
def _reload(
    net: Network, flow: Flow, genes: Genes, move: Move, delta: float, rng: RngState
) -> float:
    """Recompute the flow of the move's products, dropping filled orders until it is feasible.
    Returns `delta` minus the lateness cost of the dropped orders, or minus infinity on failure."""
    at = 0
    while at < move.counts[PRODUCTS]:
        product = move.products[at]
        move.gains[at], line = load_product(net, flow, genes, product, np.bool_(False))
        move.counts[ARCS] += effort_spent(net, flow, product)
        move.counts[WORK] += net.product_first[product + 1] - net.product_first[product]
        at += 1
        if line == NONE:
            continue
        for _ in range(MOST_TRIES):
            if genes.filled[net.order[line]] and net.order[line] != net.order[move.line[0]]:
                break
            line = _rival(net, line, rng)
        if move.counts[CHANGES] == MOST_CHANGES or not genes.filled[net.order[line]]:
            return -np.inf
        before = _log(net, flow, genes, move, line)
        genes.filled[net.order[line]] = 0
        delta += _order_gain(net, flow, genes, net.order[line]) - before
        _keep(net, move, line, np.bool_(True))
        at = 0
    return delta


@njit(**INLINE)
def _order_gain(net: Network, flow: Flow, genes: Genes, order: int) -> float:
    late = net.late_weight * net.late[order] * genes.filled[order]
    return late - net.split_cost * splits(flow.allowed[order])


@njit(**INLINE)
def _loss_at_prices(net: Network, flow: Flow, genes: Genes, move: Move, choices: Choices) -> float:
    """How much the latest change lowers its order's profit, with lots costed at dual prices."""
    at = move.counts[CHANGES]
    order = net.order[move.line[at]]
    old = buy(net, choices, order, move.mask[at], move.filled[at], 0.0)
    new = buy(net, choices, order, flow.allowed[order], genes.filled[order], 0.0)
    return old - new + net.split_cost * (splits(flow.allowed[order]) - splits(move.mask[at]))


@njit(**INLINE)
def _log(net: Network, flow: Flow, genes: Genes, move: Move, line: int) -> float:
    """Save a line's genes in the undo log. Returns its order's gain before the change."""
    order, at = net.order[line], move.counts[CHANGES]
    move.line[at], move.rank[at] = line, genes.rank[line]
    move.mask[at], move.filled[at] = flow.allowed[order], genes.filled[order]
    return _order_gain(net, flow, genes, order)


@njit(**INLINE)
def _undo(net: Network, flow: Flow, genes: Genes, move: Move, at: int) -> None:
    order = net.order[move.line[at]]
    genes.rank[move.line[at]] = move.rank[at]
    flow.allowed[order], genes.filled[order] = move.mask[at], move.filled[at]


@njit(**INLINE)
def _keep(net: Network, move: Move, line: int, whole_order: bool) -> None:
    """Add the latest change to the move, and record the products that it affects."""
    move.counts[CHANGES] += 1
    for own in range(net.order_first[net.order[line]], net.order_first[net.order[line] + 1]):
        new = whole_order or own == line
        for at in range(move.counts[PRODUCTS]):
            new &= move.products[at] != net.product[own]
        if new:
            move.products[move.counts[PRODUCTS]] = net.product[own]
            move.counts[PRODUCTS] += 1


@njit(**INLINE)
def _rival(net: Network, line: int, rng: RngState) -> int:
    first, end = net.product_first[net.product[line]], net.product_first[net.product[line] + 1]
    return net.product_lines[first + below(rng, end - first)]
