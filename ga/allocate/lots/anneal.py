"""The genes of a book with lots: what they ship, their repair, and simulated annealing on them.

Each order has a mask of the warehouses that it may use, and a flag that it is filled first. Each
line has a turn. Given those, products are independent, and lines are served by falling weight. The
genes' *gain* charges an order for every warehouse in its mask, and credits only flagged orders as
full, so the plan is at least as good as that.
"""

from typing import NamedTuple

import numpy as np

from ga.allocate.lots.flow import NONE, Flow, clear, serve
from ga.allocate.lots.prices import splits
from ga.jit import INLINE, INNER, njit
from ga.rng import RngState, below, rng_for, uniform
from instances.allocate.lots.network import Network
from instances.arrays import Reals, Wholes

BY_WEIGHT, MINIMUM_FIRST, LAST = range(3)
"""The turns of a line."""
MOST_CHANGES = 3
"""Orders in one move."""


class Genes(NamedTuple):
    """Views of a chromosome. The masks are `Flow.allowed`."""

    filled: Wholes
    turn: Wholes


@njit(**INNER)
def load_product(net: Network, flow: Flow, genes: Genes, product: int) -> tuple[float, int]:
    """Returns the product's gain, and the first line that lacks what it must have, or NONE."""
    clear(net, flow, product)
    first, end, gain = net.product_first[product], net.product_first[product + 1], 0.0
    for stage in range(5):
        for at in range(first, end):
            line = net.product_lines[at]
            order, turn = net.order[line], genes.turn[line]
            if stage == 0:
                target = net.floor[line] * (net.penalty == 0 or turn != LAST)
            elif stage == 1:
                target = net.most[line] * genes.filled[order]
            elif net.complete[order]:
                target = 0
            elif stage == 2:
                target = min(net.least[line], net.most[line]) * (turn == MINIMUM_FIRST)
            else:
                target = net.most[line] * (stage == 4 if turn == LAST else stage == 3)
            needed = stage == 1 or (stage == 0 and net.penalty == 0)
            if target > flow.got[line] and not serve(net, flow, line, target) and needed:
                return -np.inf, line
    for at in range(first, end):
        line = net.product_lines[at]
        gain += net.weight[line] * flow.got[line]
        gain += net.penalty * min(flow.got[line], net.committed[line])
    return gain, NONE


@njit(**INLINE)
def _order_gain(net: Network, flow: Flow, genes: Genes, order: int) -> float:
    late = net.late_weight * net.late[order] * genes.filled[order]
    return late - net.split_cost * splits(flow.allowed[order])


@njit(cache=True)
def load_all(net: Network, flow: Flow, genes: Genes, gains: Reals, repair: bool) -> bool:
    """Fill in the flow and each product's gain. Returns whether every line has what it must.

    The repair takes the flag off an order that cannot be filled, and opens all warehouses to the
    commitments on a product if one of them fails.
    """
    valid, again = True, True
    while again:
        valid, again = True, False
        for product in range(len(gains)):
            gains[product], line = load_product(net, flow, genes, product)
            while line != NONE and repair and _loosen(net, flow, genes, line):
                gains[product], line = load_product(net, flow, genes, product)
                again = True
            valid &= line == NONE
    return valid


@njit(**INNER)
def _loosen(net: Network, flow: Flow, genes: Genes, line: int) -> bool:
    if flow.got[line] >= net.floor[line] or net.penalty:
        genes.filled[net.order[line]] = 0
        return True
    changed, product = False, net.product[line]
    for at in range(net.product_first[product], net.product_first[product + 1]):
        order = net.order[net.product_lines[at]]
        if net.floor[net.product_lines[at]]:
            changed |= flow.allowed[order] != net.every_bit[order]
            flow.allowed[order] = net.every_bit[order]
    return changed


@njit(**INNER)
def _change(net: Network, flow: Flow, genes: Genes, line: int, rng: RngState) -> int:
    """Change the line's turn or its order's genes at random. Returns 0, 1 or 2: nothing changed,
    the turn, or the order."""
    order, drawn = net.order[line], uniform(rng)
    tied = net.can_be_full[order] and (net.complete[order] or net.late[order] > 0)
    lumpy = not net.complete[order] and (net.least[line] > 1 or net.penalty > 0)
    if drawn < 0.2:
        if not lumpy or genes.filled[order]:
            return 0
        genes.turn[line] = (genes.turn[line] + 1 + below(rng, np.int64(2))) % 3
        return 1
    before = flow.allowed[order], genes.filled[order]
    if tied and drawn < 0.7:
        genes.filled[order] = 1 - genes.filled[order]
    if net.split_cost and drawn > 0.5:
        bit = 1 << below(rng, splits(net.every_bit[order]) + 1)
        alone = uniform(rng) < 0.5 or flow.allowed[order] == bit
        flow.allowed[order] = bit if alone else flow.allowed[order] ^ bit
    return 2 * (before != (flow.allowed[order], genes.filled[order]))


@njit(cache=True)
def mutate_genes(net: Network, flow: Flow, genes: Genes, most: int, seed: int) -> None:
    rng = rng_for(seed)
    for _ in range(below(rng, most + 1) if len(net.most) else 0):
        _change(net, flow, genes, below(rng, len(net.most)), rng)


@njit(cache=True)
def anneal(
    net: Network,
    flow: Flow,
    genes: Genes,
    gains: Reals,
    lines: Wholes,
    work: int,
    heat: Reals,
    seed: int,
) -> float:
    """Anneal valid genes by changing these lines and their orders, and return the gain.

    `gains` must be those of `load_all`, and is kept so. The flow is left in no useful state. `work`
    counts the lines loaded, and the temperature goes from `heat[0]` to `heat[1]`. A move changes
    one line or order, and often a second that competes with it for a product.
    """
    rng, total, done = rng_for(seed), 0.0, 0
    undo = np.empty((MOST_CHANGES, 4), np.int64)
    touched, fresh = np.empty(len(gains), np.int64), np.empty(len(gains))
    stamp, move = np.zeros(len(gains), np.int64), 0
    while done < work and len(lines):
        line, changes, count, delta = lines[below(rng, len(lines))], 0, 0, 0.0
        move, done = move + 1, done + 1
        while changes < MOST_CHANGES:
            order = net.order[line]
            undo[changes, 0], undo[changes, 1] = line, genes.turn[line]
            undo[changes, 2], undo[changes, 3] = flow.allowed[order], genes.filled[order]
            delta -= _order_gain(net, flow, genes, order)
            changed = _change(net, flow, genes, line, rng)
            delta, changes = delta + _order_gain(net, flow, genes, order), changes + 1
            for own in range(net.order_first[order], net.order_first[order + 1]):
                if (changed == 2 or (changed and own == line)) and stamp[net.product[own]] != move:
                    stamp[net.product[own]], touched[count] = move, net.product[own]
                    count += 1
            if count == 0 or uniform(rng) < 0.6:
                break
            first = net.product_first[net.product[line]]
            rivals = net.product_first[net.product[line] + 1] - first
            line = net.product_lines[first + below(rng, rivals)]
        for at in range(count):
            product = touched[at]
            if delta > -np.inf:
                fresh[at] = load_product(net, flow, genes, product)[0]
                delta += fresh[at] - gains[product]
                done += net.product_first[product + 1] - net.product_first[product]
        temperature = heat[0] * (heat[1] / heat[0]) ** min(1.0, done / work) if count else 0.0
        if count and delta >= temperature * np.log(1 - uniform(rng)):
            total += delta
            for at in range(count):
                gains[touched[at]] = fresh[at]
            continue
        for at in range(changes - 1, -1, -1):
            line = undo[at, 0]
            genes.turn[line] = undo[at, 1]
            flow.allowed[net.order[line]], genes.filled[net.order[line]] = undo[at, 2], undo[at, 3]
    return total
