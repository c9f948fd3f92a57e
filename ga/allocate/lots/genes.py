"""The chromosome for a book with lots: its decoding into a flow, its repair and its mutation.

Each order has a bit mask of the warehouses that it may use, and a *flag* that says to fill it
first. Each line has a *rank*, which says when it is served. Given these, products are independent.
The genes' *gain* is the reduction in shortfall from shipping nothing. It charges an order for every
warehouse in its mask and counts only flagged orders as full, so the plan gains at least as much.
"""

from typing import NamedTuple

import numpy as np

from ga.allocate.lots.flow import NONE, Flow, clear, give_back, serve
from ga.allocate.lots.prices import splits
from ga.jit import INLINE, INNER, njit
from ga.rng import RngState, below, rng_for, uniform
from instances.allocate.network import Network
from instances.core.arrays import Reals, Wholes

BY_WEIGHT, MINIMUM_FIRST, LAST = range(3)
"""When to serve a line: in order of weight, with its minimum early, or after all other lines."""
COMMITMENTS, FLAGGED_ORDERS, MINIMUMS, OTHER_LINES, LAST_LINES = range(5)
"""The passes over a product's lines, in order. Each pass serves them by descending weight."""
NOTHING_CHANGED, RANK_CHANGED, ORDER_CHANGED = range(3)


class Genes(NamedTuple):
    """Views into a chromosome's array. The genes that choose warehouses are in `Flow.allowed`."""

    filled: Wholes
    """For each order, 1 if it is to be filled before the other orders are served, else 0."""
    rank: Wholes
    """Each line's place in the serving order: BY_WEIGHT, MINIMUM_FIRST or LAST."""


@njit(**INLINE)
def _target(net: Network, genes: Genes, line: int, stage: int) -> int:
    """The units that the line should have after the pass `stage`, or 0 if the pass skips it."""
    order, rank, target = net.order[line], genes.rank[line], np.int64(0)
    if stage == COMMITMENTS:
        if net.penalty == 0 or rank != LAST:
            target = net.floor[line]
    elif stage == FLAGGED_ORDERS:
        if genes.filled[order]:
            target = net.most[line]
    elif not net.complete[order]:
        if stage == MINIMUMS and rank == MINIMUM_FIRST:
            target = min(net.least[line], net.most[line])
        elif stage == (LAST_LINES if rank == LAST else OTHER_LINES):
            target = net.most[line]
    return int(target)


@njit(**INNER)
def load_product(
    net: Network, flow: Flow, genes: Genes, product: int, repair: bool
) -> tuple[float, int]:
    """Recompute a product's flow. Returns its gain, and the first line whose required units do not
    fit, or NONE. With `repair`, an order that cannot be filled has its gene set to 0 instead."""
    clear(net, flow, product)
    first, end, gain = net.product_first[product], net.product_first[product + 1], 0.0
    for stage in range(LAST_LINES + 1):
        required = stage == FLAGGED_ORDERS or (stage == COMMITMENTS and net.penalty == 0)
        for at in range(first, end):
            line = net.product_lines[at]
            had, target = flow.got[line], _target(net, genes, line, stage)
            if target > had and not serve(net, flow, line, target) and required:
                if stage == COMMITMENTS or not repair:
                    return -np.inf, line
                genes.filled[net.order[line]] = 0
                give_back(net, flow, line, had)
    for at in range(first, end):
        line = net.product_lines[at]
        gain += net.weight[line] * flow.got[line]
        gain += net.penalty * min(flow.got[line], net.committed[line])
    return gain, NONE


@njit(cache=True)
def load_all(net: Network, flow: Flow, genes: Genes, gains: Reals, repair: bool) -> bool:
    """Decode the genes into `flow` and each product's gain. Returns whether they are valid.

    With `repair`, an order that cannot be filled has its gene set to 0. If a commitment fails,
    every order with a commitment on that product is allowed to use all its warehouses.
    """
    valid, again = True, True
    while again:
        valid, again, flagged = True, False, np.count_nonzero(genes.filled)
        for product in range(len(gains)):
            gains[product], line = load_product(net, flow, genes, product, repair)
            if line != NONE and repair and _open_warehouses(net, flow, product):
                gains[product], line = load_product(net, flow, genes, product, repair)
                again = True
            valid &= line == NONE
        again |= bool(np.count_nonzero(genes.filled) < flagged)
    return valid


@njit(**INNER)
def _open_warehouses(net: Network, flow: Flow, product: int) -> bool:
    changed = False
    for at in range(net.product_first[product], net.product_first[product + 1]):
        order = net.order[net.product_lines[at]]
        if net.floor[net.product_lines[at]]:
            changed |= flow.allowed[order] != net.every_bit[order]
            flow.allowed[order] = net.every_bit[order]
    return changed


@njit(**INLINE)
def change(net: Network, flow: Flow, genes: Genes, line: int, rng: RngState) -> int:
    """Mutate a random gene of the line or its order. Returns a *_CHANGED constant."""
    order, drawn = net.order[line], uniform(rng)
    if drawn < (0.1 if genes.rank[line] == BY_WEIGHT else 0.5):
        # Serving by weight is optimal, except with packs, minimums or a shortage.
        rank_matters = not net.complete[order] and (net.least[line] > 1 or net.penalty > 0)
        if not rank_matters or genes.filled[order]:
            return NOTHING_CHANGED
        if genes.rank[line] == BY_WEIGHT:
            genes.rank[line] = LAST if below(rng, np.int64(2)) else MINIMUM_FIRST
        else:
            genes.rank[line] = BY_WEIGHT
        return RANK_CHANGED
    before = flow.allowed[order], genes.filled[order]
    tied = net.can_be_full[order] and (net.complete[order] or net.late[order] > 0)
    if tied and drawn < 0.7:
        genes.filled[order] = 1 - genes.filled[order]
    if net.split_cost and drawn > 0.5:
        bit = 1 << below(rng, splits(net.every_bit[order]) + 1)
        alone = uniform(rng) < 0.5 or flow.allowed[order] == bit
        flow.allowed[order] = bit if alone else flow.allowed[order] ^ bit
    same = before == (flow.allowed[order], genes.filled[order])
    return NOTHING_CHANGED if same else ORDER_CHANGED


@njit(cache=True)
def mutate_genes(net: Network, flow: Flow, genes: Genes, most: int, seed: int) -> None:
    rng = rng_for(seed)
    for _ in range(below(rng, most + 1) if len(net.most) else 0):
        change(net, flow, genes, below(rng, len(net.most)), rng)
