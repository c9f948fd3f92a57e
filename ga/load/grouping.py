"""The kernels of the grouping GA, which inherits and mutates whole truckloads."""

import numpy as np

from ga.jit import njit
from ga.load.first_fit import first_with_room, room_tree, take_room
from ga.load.lots import SHORTAGE, VALUE, Lots
from ga.load.trades import trade_between, trade_with_pool
from ga.load.yard import (
    WAITING,
    Genes,
    Yard,
    move,
    move_all,
    overloaded,
    ranked,
    trucks_in_use,
    yard_of,
)
from ga.rng import RngState, below, rng_for, shuffled, uniform
from instances.arrays import Reals, Wholes

NOISE = 0.002
"""On the ranking of loads in crossover, so that two parents can have different children."""
ROUNDS = 3
"""Of trades with the pool, in a repair."""
EFFORT = 4
"""Trades per truck, in a local search."""
MOST_TRADES = 5_000
"""In one call, so that a huge instance still looks at the clock."""


@njit(cache=True)
def draw_loading(lots: Lots, seed: int) -> Genes:
    """First fit, in a shaken order."""
    rng, count = rng_for(seed), len(lots.bulk)
    slot, keys = np.empty(count, np.int32), np.empty(count)
    shake = count * uniform(rng) ** 2 * (0.3 if lots.goal == VALUE else 1.0)
    small_first = lots.goal == SHORTAGE and uniform(rng) < 0.5
    for lot in range(count):
        slot[lot] = WAITING
        keys[lot] = lots.bulk[lot] / lots.value[lot] if small_first else lot + shake * uniform(rng)
    first_fit(yard_of(slot, lots), lots, ranked(keys), rng)
    return slot


@njit(cache=True)
def first_fit(yard: Yard, lots: Lots, order: Wholes, rng: RngState) -> None:
    """Each waiting lot goes on the first truck with room: those in use, then cheap empty ones."""
    keys, whim = np.empty(len(lots.hold)), 1.0
    for truck in range(len(keys)):
        if truck == lots.first_slot[lots.kind[truck]]:
            whim = 1 + 0.5 * uniform(rng)
        dearness = whim * (1.0 if lots.goal == VALUE else lots.cost[truck] / lots.hold[truck])
        keys[truck] = dearness if yard.head[truck] == WAITING else -1 - uniform(rng)
    trucks = ranked(keys)
    tree = room_tree(yard.room, trucks)
    leaf, last, newest = 0, -1, len(trucks_in_use(yard))
    for lot in order:
        if yard.slot[lot] == WAITING:
            if lots.twin[lot] != last:
                leaf, last = 0, lots.twin[lot]
            if leaf >= 0:
                leaf = first_with_room(tree, lots.size[lot], leaf, newest, len(order))
            if leaf >= 0:
                take_room(tree, leaf, lots.size[lot], np.int64(1))
                move(yard, lots, lot, trucks[leaf])
                newest = max(newest, leaf)


@njit(cache=True)
def worst_first(yard: Yard, lots: Lots, rng: RngState, noise: float) -> Wholes:
    """The trucks in use, from the one that earns its place least."""
    trucks = trucks_in_use(yard)
    merit = np.empty(len(trucks))
    for at, truck in enumerate(trucks):
        merit[at] = yard.filled[truck] / lots.hold[truck] * (1 + 1e-9 * uniform(rng))
        if lots.goal != VALUE:
            merit[at] *= lots.hold[truck] / (lots.cost[truck] + 1e-9)
        merit[at] *= 1 + noise * uniform(rng)
    order = ranked(merit)
    for at in range(len(order)):
        order[at] = trucks[order[at]]
    return order


@njit(cache=True)
def inherit_loads(first: Genes, second: Genes, lots: Lots, seed: int) -> None:
    """Each child takes whole loads from both parents in turn, the best loads first.

    This is the gene-level crossover of Quiroz-Castellanos et al. (2015). Lots that a child is
    left without wait for the repair.
    """
    rng = rng_for(seed)
    parents = (yard_of(first.copy(), lots), yard_of(second.copy(), lots))
    orders = (
        worst_first(parents[0], lots, rng, NOISE),
        worst_first(parents[1], lots, rng, NOISE),
    )
    for turn, child in enumerate((first, second)):
        unused, vacant = np.zeros(len(child), np.int64), lots.first_slot.copy()
        for lot in range(len(child)):
            child[lot] = WAITING
            unused[lots.twin[lot]] += 1
        for step in range(2 * max(len(orders[0]), len(orders[1]))):
            side = (step + turn) % 2
            if step // 2 < len(orders[side]):
                truck = orders[side][-1 - step // 2]
                _inherit(parents[side], lots, truck, child, unused, vacant)


@njit(cache=True, _nrt=False)
def _inherit(
    parent: Yard, lots: Lots, truck: int, child: Genes, unused: Wholes, vacant: Wholes
) -> None:
    """Copy a load if a truck of its kind is vacant, and a twin of each of its lots is unused."""
    kind = lots.kind[truck]
    whole = vacant[kind] < lots.first_slot[kind + 1]
    lot = parent.head[truck]
    while lot != WAITING:
        unused[lots.twin[lot]] -= 1
        whole &= unused[lots.twin[lot]] >= 0
        lot = parent.following[lot]
    lot = parent.head[truck]
    while lot != WAITING:
        twin = lots.twin[lot]
        if whole:
            child[twin + unused[twin]] = vacant[kind]
        unused[twin] += 1
        lot = parent.following[lot]
    lot = parent.head[truck] if whole else WAITING
    while lot != WAITING:
        unused[lots.twin[lot]] -= 1
        lot = parent.following[lot]
    vacant[kind] += whole


@njit(cache=True)
def empty_some_trucks(slot: Genes, lots: Lots, most: int, seed: int) -> None:
    """Unload up to `most` trucks, the poorly used ones most often."""
    rng, yard = rng_for(seed), yard_of(slot, lots)
    order = worst_first(yard, lots, rng, 0.0)
    for turn in range(1 + below(rng, most) if most and len(order) else 0):
        at = turn % len(order) if uniform(rng) < 0.5 else below(rng, len(order))
        move_all(yard, lots, order[at], np.int64(WAITING))


@njit(cache=True)
def reload(slot: Genes, lots: Lots, seed: int) -> None:
    """The repair: unload what does not fit, trade with the pool, and first-fit what still waits."""
    rng, yard = rng_for(seed), yard_of(slot, lots)
    for lot in range(len(slot) - 1, -1, -1):
        if slot[lot] != WAITING and overloaded(yard, np.int64(slot[lot])):
            move(yard, lots, lot, np.int64(WAITING))
    if lots.goal != VALUE:
        trade_all_round(yard, lots, lots.worth, rng)
    keys = np.empty(yard.pool[-1])
    shake = uniform(rng) < 0.5
    for at in range(len(keys)):
        keys[at] = yard.pool[at] + shake * len(slot) * 0.2 * uniform(rng)
    order = ranked(keys)
    for at in range(len(order)):
        order[at] = yard.pool[order[at]]
    first_fit(yard, lots, order, rng)


@njit(cache=True)
def trade_all_round(yard: Yard, lots: Lots, worth: Reals, rng: RngState) -> None:
    """Each truck in use trades with the pool, round after round while that gains."""
    trucks = trucks_in_use(yard)
    for _ in range(ROUNDS):
        gained = False
        for at in shuffled(rng, len(trucks))[:MOST_TRADES]:
            if yard.pool[-1]:
                gained |= trade_with_pool(yard, lots, worth, trucks[at], rng)
        if not gained:
            break


@njit(cache=True)
def tighten(slot: Genes, lots: Lots, seed: int) -> None:
    """The local search: gather the free room on few trucks, then fill it or give those up."""
    rng, yard = rng_for(seed), yard_of(slot, lots)
    trucks = trucks_in_use(yard)
    for _ in range(min(EFFORT * len(trucks), MOST_TRADES)):
        one, other = trucks[below(rng, len(trucks))], trucks[below(rng, len(trucks))]
        for _ in range(2):
            rival = trucks[below(rng, len(trucks))]
            if _free(yard, lots, rival) > _free(yard, lots, other):
                other = rival
        if _free(yard, lots, one) > _free(yard, lots, other):
            one, other = other, one
        if one != other and _free(yard, lots, one) > 1e-12:
            trade_between(yard, lots, one, other, rng)
        if yard.pool[-1]:
            worth = lots.value if lots.goal == SHORTAGE else lots.worth
            trade_with_pool(yard, lots, worth, other, rng)
    if lots.goal != VALUE and len(lots.first_slot) > 2:
        downsize(yard, lots)


@njit(cache=True, _nrt=False)
def _free(yard: Yard, lots: Lots, truck: int) -> float:
    """The bulk that a truck has room for. One that has been emptied is to stay so."""
    free: float = lots.hold[truck] - yard.filled[truck]
    return -1.0 if yard.head[truck] == WAITING else free


@njit(cache=True)
def downsize(yard: Yard, lots: Lots) -> None:
    """Move each load to the cheapest empty truck that holds it."""
    vacant = lots.first_slot.copy()
    for truck in trucks_in_use(yard):
        best = truck
        for kind in range(len(vacant) - 1):
            end = lots.first_slot[kind + 1]
            while vacant[kind] < end and yard.head[vacant[kind]] != WAITING:
                vacant[kind] += 1
            empty = vacant[kind]
            if empty < end and lots.cost[empty] < lots.cost[best]:
                fits = True
                for d in range(lots.size.shape[1]):
                    fits &= lots.capacity[truck, d] - yard.room[truck, d] <= lots.capacity[empty, d]
                best = empty if fits else best
        if best != truck:
            move_all(yard, lots, truck, best)
            vacant[lots.kind[truck]] = min(vacant[lots.kind[truck]], truck)


@njit(cache=True)
def measure(slot: Genes, lots: Lots) -> tuple[bool, float, float, float]:
    """Whether all fits, the value on board, the trucks' cost, and how uneven their loads are.

    The last is Falkenauer's sum of squared fills: high when some trucks are full, and the rest
    nearly gone. Under goal `trucks`, a lot's value is its number of units.
    """
    yard = yard_of(slot, lots)
    fits, value, cost, uneven = True, 0.0, 0.0, 0.0
    for lot in range(len(slot)):
        value += lots.value[lot] * (slot[lot] != WAITING)
    for truck in trucks_in_use(yard):
        fits &= not overloaded(yard, truck)
        cost += lots.cost[truck]
        uneven += yard.filled[truck] ** 2 / lots.hold[truck]
    return fits, value, cost, uneven
