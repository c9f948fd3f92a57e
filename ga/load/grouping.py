"""The kernels of the grouping GA, which inherits and mutates whole truckloads.

The array `slot` is a chromosome: it gives each lot's truck. The pool holds the unassigned lots.
"""

import numpy as np

from ga.jit import ALLOCATING, INLINE, njit
from ga.load.conflicts import barred, find_clashes
from ga.load.first_fit import first_with_room, room_tree, take_room
from ga.load.lots import SHORTAGE, VALUE, Lots
from ga.load.packing_state import (
    UNASSIGNED,
    Genes,
    PackingState,
    move,
    move_all,
    overloaded,
    sort_by,
    state_of,
    trucks_in_use,
)
from ga.load.swaps import swap_between, swap_with_pool
from ga.rng import RngState, below, rng_for, shuffled, uniform
from instances.core.arrays import Reals, Wholes

CROSSOVER_NOISE = 0.002
"""Relative noise in the crossover's ranking of truckloads, so that repeated matings differ."""
REPAIR_ROUNDS = 3
"""The maximum number of rounds in a repair. In each, every truck tries a swap with the pool."""
SWAPS_PER_TRUCK = 4
"""Iterations of one local search, per truck in use."""
MOST_SWAPS = 5_000
"""The limit on swaps in a local search or a repair round, so that huge instances end in time."""


@njit(cache=True)
def random_first_fit(lots: Lots, seed: int) -> Genes:
    """Make a chromosome by first fit, with random noise on the order of the lots.

    If the goal is SHORTAGE (leave fewest units behind), half of the calls load small units first.
    """
    rng, count = rng_for(seed), len(lots.surrogate_size)
    slot, order, keys = np.empty(count, np.int32), np.empty(count, np.int64), np.empty(count)
    noise_scale = count * uniform(rng) ** 2 * (0.3 if lots.goal == VALUE else 1.0)
    small_first = lots.goal == SHORTAGE and uniform(rng) < 0.5
    for lot in range(count):
        slot[lot], order[lot] = UNASSIGNED, lot
        if small_first:
            keys[lot] = lots.surrogate_size[lot] / lots.value[lot]
        else:
            keys[lot] = lot + noise_scale * uniform(rng)
    sort_by(keys, order)
    first_fit(state_of(slot, lots), lots, order, rng)
    return slot


@njit(**ALLOCATING)
def first_fit(state: PackingState, lots: Lots, order: Wholes, rng: RngState) -> None:
    """Put each unassigned lot in `order` on the first truck with room, if there is one.

    The trucks in use come first, in random order. Empty trucks follow by cost per capacity, times a
    random factor for each kind of truck. When maximising value, only that factor orders them.
    """
    trucks, keys, kind_noise = np.empty(len(state.head), np.int64), np.empty(len(state.head)), 1.0
    for truck in range(len(trucks)):
        trucks[truck] = truck
        if truck == lots.first_slot[lots.kind[truck]]:
            kind_noise = 1 + 0.5 * uniform(rng)
        unit_cost = 1.0 if lots.goal == VALUE else lots.cost[truck] / lots.surrogate_capacity[truck]
        keys[truck] = (
            kind_noise * unit_cost if state.head[truck] == UNASSIGNED else -1 - uniform(rng)
        )
    sort_by(keys, trucks)
    tree = room_tree(state.room, trucks)
    leaf, last_group, newest = 0, -1, len(trucks_in_use(state.head))
    for lot in order:
        if state.slot[lot] == UNASSIGNED:
            # A lot identical to the previous one resumes the search where that one ended.
            if lots.first_identical[lot] != last_group:
                leaf, last_group = 0, lots.first_identical[lot]
            while leaf >= 0:
                leaf = first_with_room(tree, lots.size[lot], leaf, newest, len(order))
                if leaf < 0 or not barred(state, lots, lot, trucks[leaf], 0):
                    break
                leaf += 1
            if leaf >= 0:
                take_room(tree, leaf, lots.size[lot], 1)
                move(state, lots, lot, trucks[leaf])
                newest = max(newest, leaf)


@njit(**ALLOCATING)
def worst_first(state: PackingState, lots: Lots, rng: RngState, noise: float) -> Wholes:
    """The trucks in use, least efficient first. Efficiencies get relative noise of up to `noise`.

    Efficiency is the share of capacity filled when maximising value, and otherwise load per cost.
    """
    trucks = trucks_in_use(state.head)
    efficiency = np.empty(len(trucks))
    for at, truck in enumerate(trucks):
        fill = state.surrogate_load[truck] / lots.surrogate_capacity[truck]
        efficiency[at] = fill * (1 + 1e-9 * uniform(rng))
        if lots.goal != VALUE:
            efficiency[at] *= lots.surrogate_capacity[truck] / (lots.cost[truck] + 1e-9)
        efficiency[at] *= 1 + noise * uniform(rng)
    sort_by(efficiency, trucks)
    return trucks


@njit(cache=True)
def grouping_crossover(first: Genes, second: Genes, lots: Lots, seed: int) -> None:
    """Cross over in place: each child takes whole truckloads from alternate parents, best first.

    This is the gene-level crossover of Quiroz-Castellanos et al. (2015). Lots in none of the
    inherited loads stay unassigned until the repair.
    """
    rng = rng_for(seed)
    parents = (state_of(first.copy(), lots), state_of(second.copy(), lots))
    orders = (
        worst_first(parents[0], lots, rng, CROSSOVER_NOISE),
        worst_first(parents[1], lots, rng, CROSSOVER_NOISE),
    )
    for lead, child in enumerate((first, second)):
        unused, next_empty = np.zeros(len(child), np.int64), lots.first_slot.copy()
        for lot in range(len(child)):
            child[lot] = UNASSIGNED
            unused[lots.first_identical[lot]] += 1
        for step in range(2 * max(len(orders[0]), len(orders[1]))):
            side = (step + lead) % 2
            if step // 2 < len(orders[side]):
                truck = orders[side][-1 - step // 2]
                _inherit(parents[side], lots, truck, child, unused, next_empty)


@njit(**INLINE)
def _inherit(
    parent: PackingState, lots: Lots, truck: int, child: Genes, unused: Wholes, next_empty: Wholes
) -> None:
    """Copy a parent's truckload to the child, if the truck and the lots are still unused there.

    Any truck of the same kind will do, and any identical lot. `next_empty` holds the child's next
    empty truck of each kind. `unused` counts its unassigned lots in each group of identical lots.
    """
    kind = lots.kind[truck]
    can_copy = next_empty[kind] < lots.first_slot[kind + 1]
    lot = parent.head[truck]
    while lot != UNASSIGNED:
        unused[lots.first_identical[lot]] -= 1
        can_copy &= unused[lots.first_identical[lot]] >= 0
        lot = parent.next_lot[lot]
    lot = parent.head[truck]
    while lot != UNASSIGNED:
        group = lots.first_identical[lot]
        if can_copy:
            child[group + unused[group]] = next_empty[kind]
        unused[group] += 1
        lot = parent.next_lot[lot]
    lot = parent.head[truck] if can_copy else UNASSIGNED
    while lot != UNASSIGNED:
        unused[lots.first_identical[lot]] -= 1
        lot = parent.next_lot[lot]
    next_empty[kind] += can_copy


@njit(cache=True)
def empty_some_trucks(slot: Genes, lots: Lots, most: int, seed: int) -> None:
    """The mutation: unload up to `most` trucks, most often the least efficient ones."""
    rng, state = rng_for(seed), state_of(slot, lots)
    order = worst_first(state, lots, rng, 0.0)
    if not most or not len(order):
        return
    for rank in range(1 + below(rng, most)):
        at = rank % len(order) if uniform(rng) < 0.5 else below(rng, len(order))
        move_all(state, lots, order[at], UNASSIGNED)


@njit(cache=True)
def repair_loading(slot: Genes, lots: Lots, seed: int) -> None:
    """Unload trucks until they are feasible, then place the unassigned lots by first fit.

    When minimising cost, each truck first tries to swap its lots for larger unassigned ones.
    """
    rng, state = rng_for(seed), state_of(slot, lots)
    find_clashes(state, lots, True)
    for lot in range(len(slot) - 1, -1, -1):
        if slot[lot] != UNASSIGNED and overloaded(state.room, np.int64(slot[lot])):
            move(state, lots, lot, UNASSIGNED)
    if lots.goal != VALUE:
        swap_all_with_pool(state, lots, lots.profit, rng)
    order, keys = np.empty(state.pool[-1], np.int64), np.empty(state.pool[-1])
    noisy = uniform(rng) < 0.5
    for at in range(len(keys)):
        order[at] = state.pool[at]
        keys[at] = order[at] + noisy * len(slot) * 0.2 * uniform(rng)
    sort_by(keys, order)
    first_fit(state, lots, order, rng)


@njit(**ALLOCATING)
def swap_all_with_pool(state: PackingState, lots: Lots, profit: Reals, rng: RngState) -> None:
    trucks = trucks_in_use(state.head)
    for _ in range(REPAIR_ROUNDS):
        gained = False
        for at in shuffled(rng, len(trucks))[:MOST_SWAPS]:
            if state.pool[-1]:
                gained |= swap_with_pool(state, lots, profit, trucks[at], rng)
        if not gained:
            break


@njit(cache=True)
def local_search(slot: Genes, lots: Lots, seed: int) -> None:
    """Concentrate the free capacity on a few trucks, so that they can be refilled or emptied.

    Each iteration pairs a random truck with the emptiest of three more drawn at random. The pair
    swap lots to fill the fuller truck, and the emptier one then swaps with the unassigned lots.
    Finally, when minimising cost with several kinds of truck, loads move to cheaper trucks.
    """
    rng, state = rng_for(seed), state_of(slot, lots)
    trucks = trucks_in_use(state.head)
    for _ in range(min(SWAPS_PER_TRUCK * len(trucks), MOST_SWAPS)):
        one, other = trucks[below(rng, len(trucks))], trucks[below(rng, len(trucks))]
        for _ in range(2):
            drawn = trucks[below(rng, len(trucks))]
            if _free_capacity(state, lots, drawn) > _free_capacity(state, lots, other):
                other = drawn
        if _free_capacity(state, lots, one) > _free_capacity(state, lots, other):
            one, other = other, one
        if one != other and _free_capacity(state, lots, one) > 1e-12:
            swap_between(state, lots, one, other, rng)
        if state.pool[-1]:
            profit = lots.value if lots.goal == SHORTAGE else lots.profit
            swap_with_pool(state, lots, profit, other, rng)
    if lots.goal != VALUE and len(lots.first_slot) > 2:
        downsize(state, lots)


@njit(**INLINE)
def _free_capacity(state: PackingState, lots: Lots, truck: int) -> float:
    """A truck's free capacity over all dimensions. It is -1 if empty, so the truck stays empty."""
    free: float = lots.surrogate_capacity[truck] - state.surrogate_load[truck]
    return -1.0 if state.head[truck] == UNASSIGNED else free


@njit(**ALLOCATING)
def downsize(state: PackingState, lots: Lots) -> None:
    """Move each load to the cheapest empty truck that holds it."""
    next_empty = lots.first_slot.copy()
    for truck in trucks_in_use(state.head):
        best = truck
        for kind in range(len(next_empty) - 1):
            end = lots.first_slot[kind + 1]
            while next_empty[kind] < end and state.head[next_empty[kind]] != UNASSIGNED:
                next_empty[kind] += 1
            empty = next_empty[kind]
            if empty < end and lots.cost[empty] < lots.cost[best]:
                fits = True
                for d in range(lots.size.shape[1]):
                    used = lots.capacity[truck, d] - state.room[truck, d]
                    fits &= used <= lots.capacity[empty, d]
                best = empty if fits else best
        if best != truck:
            move_all(state, lots, truck, best)
            next_empty[lots.kind[truck]] = min(next_empty[lots.kind[truck]], truck)


@njit(cache=True)
def measure(slot: Genes, lots: Lots) -> tuple[bool, float, float, float]:
    """Return whether all trucks are feasible, the value loaded, the cost, and the concentration.

    Concentration is Falkenauer's sum of squared fills, here load² / capacity. It is high when some
    trucks are full and the rest nearly empty. Under goal `trucks`, each unit has a value of 1.
    """
    state = state_of(slot, lots)
    fits = not find_clashes(state, lots, False)
    value = cost = concentration = 0.0
    for lot in range(len(slot)):
        value += lots.value[lot] * (slot[lot] != UNASSIGNED)
    for truck in trucks_in_use(state.head):
        fits &= not overloaded(state.room, truck)
        cost += lots.cost[truck]
        concentration += state.surrogate_load[truck] ** 2 / lots.surrogate_capacity[truck]
    return fits, value, cost, concentration
