"""The genes of a book with lots: what they ship, their repair, and simulated annealing on them.

Each order has a mask of the warehouses that it may use, and a flag that it is filled first. Each
line has a turn. Given those, products are independent, and lines are served by falling weight. The
genes' *gain* charges an order for every warehouse in its mask, and credits only flagged orders as
full, so the plan is at least as good as that.
"""

from typing import NamedTuple

import numpy as np

from ga.allocate.lots.flow import MOST_EFFORT, NONE, Flow, clear, effort_spent, give_back, serve
from ga.allocate.lots.prices import Choices, buy, splits
from ga.jit import INLINE, INNER, njit
from ga.rng import RngState, below, rng_for, uniform
from instances.allocate.lots.network import Network
from instances.arrays import Reals, Wholes

BY_WEIGHT, MINIMUM_FIRST, LAST = range(3)
"""The turns of a line."""
MOST_DRAWN, MOST_CHANGES = 3, 6
"""In one move: the changes drawn at random, and all changes."""
MOST_TRIES = 12


class Heat(NamedTuple):
    first: float
    last: float
    """The temperatures."""
    slack: float
    """Most changes that lose far more than this at the lots' prices are not even tried."""


class Genes(NamedTuple):
    """Views of a chromosome. The masks are `Flow.allowed`."""

    filled: Wholes
    turn: Wholes


@njit(**INNER)
def load_product(
    net: Network, flow: Flow, genes: Genes, product: int, repair: bool
) -> tuple[float, int]:
    """Returns the product's gain, and the first line that lacks what it must have, or NONE. With
    `repair`, an order that cannot be filled loses its flag instead."""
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
            had = flow.got[line]
            if target > had and not serve(net, flow, line, target) and needed:
                if stage == 0 or not repair:
                    return -np.inf, line
                genes.filled[order] = 0
                give_back(net, flow, line, had)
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
def _is_hopeless(
    net: Network,
    flow: Flow,
    genes: Genes,
    choices: Choices,
    old: Wholes,
    slack: float,
    rng: RngState,
) -> bool:
    """Whether an order's new genes lose far more than `slack` to its `old`, at the lots' prices."""
    order = net.order[old[0]]
    mask, full = flow.allowed[order], genes.filled[order]
    loss = buy(net, choices, order, old[2], old[3], 0.0) - buy(net, choices, order, mask, full, 0.0)
    loss += net.split_cost * (splits(mask) - splits(old[2]))
    return loss > -slack * np.log(1 - uniform(rng))


@njit(**INLINE)
def _change(net: Network, flow: Flow, genes: Genes, line: int, rng: RngState) -> int:
    """Change the line's turn or its order's genes at random. Returns 0, 1 or 2: nothing changed,
    the turn, or the order."""
    order, drawn = net.order[line], uniform(rng)
    tied = net.can_be_full[order] and (net.complete[order] or net.late[order] > 0)
    lumpy = not net.complete[order] and (net.least[line] > 1 or net.penalty > 0)
    if drawn < (0.5 if genes.turn[line] else 0.1):
        if not lumpy or genes.filled[order]:
            return 0
        genes.turn[line] = BY_WEIGHT if genes.turn[line] else 1 + below(rng, np.int64(2))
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


class Move(NamedTuple):
    """The move under way. `counts` has the number of its changes, and of its products."""

    counts: Wholes
    undo: Wholes
    """For each change: the line, its turn, and its order's mask and flag before it."""
    products: Wholes
    gains: Reals
    """Of those products, after the move."""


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
    """Anneal valid genes by changing these lines and their orders, and return the gain.

    `gains` must be those of `load_all`, and is kept so. The flow is left in no useful state. `work`
    counts the lines loaded. A move changes a line or its order, and often a rival for its product.
    If a filled order then lacks stock, it or another loses its flag.
    """
    rng, total, done, touched = rng_for(seed), 0.0, 0, np.empty(len(gains), np.int64)
    move = Move(np.zeros(2, np.int64), np.empty((MOST_CHANGES, 4), np.int64), touched, gains.copy())
    counts, undo, scanned = move.counts, move.undo, 0
    while done < work and len(lines) and scanned < MOST_EFFORT:
        line, delta, counts[0], counts[1] = lines[below(rng, len(lines))], 0.0, 0, 0
        for _ in range(MOST_TRIES):
            order, done = net.order[line], done + 1
            before = _remember(net, flow, genes, move, line)
            changed = _change(net, flow, genes, line, rng)
            old = undo[counts[0]]
            if changed == 2 and _is_hopeless(net, flow, genes, choices, old, heat.slack, rng):
                flow.allowed[order], genes.filled[order], changed = old[2], old[3], 0
            if changed:
                delta += _order_gain(net, flow, genes, order) - before
                _keep(net, move, line, changed == 2)
            if counts[0] in (0, MOST_DRAWN) or (changed and uniform(rng) < 0.6):
                break
            line = _rival(net, line, rng)
        at = 0
        while at < counts[1]:
            product = touched[at]
            move.gains[at], line = load_product(net, flow, genes, product, np.bool_(False))
            scanned += effort_spent(net, flow, product)
            at, done = at + 1, done + net.product_first[product + 1] - net.product_first[product]
            if line == NONE:
                continue
            for _ in range(MOST_TRIES):
                if genes.filled[net.order[line]] and net.order[line] != net.order[undo[0, 0]]:
                    break
                line = _rival(net, line, rng)
            if counts[0] == MOST_CHANGES or not genes.filled[net.order[line]]:
                delta = -np.inf
                break
            before = _remember(net, flow, genes, move, line)
            genes.filled[net.order[line]], at = 0, 0
            delta += _order_gain(net, flow, genes, net.order[line]) - before
            _keep(net, move, line, np.bool_(True))
        for k in range(at):
            delta += move.gains[k] - gains[touched[k]]
        cooled = (heat.last / heat.first) ** min(1.0, done / work) if at else 0.0
        # Turns that gain nothing would pile up, and stand in the way of later moves.
        idle = undo[0, 1] == BY_WEIGHT != genes.turn[undo[0, 0]] and delta <= 0
        if at and not idle and delta >= heat.first * cooled * np.log(1 - uniform(rng)):
            total += delta
            for k in range(at):
                gains[touched[k]] = move.gains[k]
            continue
        for k in range(counts[0] - 1, -1, -1):
            order = net.order[undo[k, 0]]
            genes.turn[undo[k, 0]] = undo[k, 1]
            flow.allowed[order], genes.filled[order] = undo[k, 2], undo[k, 3]
    return total


@njit(**INLINE)
def _remember(net: Network, flow: Flow, genes: Genes, move: Move, line: int) -> float:
    """Note a line's genes before a change. Returns its order's gain."""
    order, undo = net.order[line], move.undo[move.counts[0]]
    undo[0], undo[1] = line, genes.turn[line]
    undo[2], undo[3] = flow.allowed[order], genes.filled[order]
    return _order_gain(net, flow, genes, order)


@njit(**INLINE)
def _keep(net: Network, move: Move, line: int, whole_order: bool) -> None:
    """Make the change a part of the move, and list the products that it touches."""
    move.counts[0] += 1
    for own in range(net.order_first[net.order[line]], net.order_first[net.order[line] + 1]):
        new = whole_order or own == line
        for at in range(move.counts[1]):
            new &= move.products[at] != net.product[own]
        if new:
            move.products[move.counts[1]] = net.product[own]
            move.counts[1] += 1


@njit(**INLINE)
def _rival(net: Network, line: int, rng: RngState) -> int:
    first, end = net.product_first[net.product[line]], net.product_first[net.product[line] + 1]
    return net.product_lines[first + below(rng, end - first)]
