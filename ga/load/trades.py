"""The grouping GA's two moves. Each refills one truck with the best of a few lots."""

from ga.jit import njit
from ga.load.lots import VALUE, Lots
from ga.load.yard import WAITING, Yard, move
from ga.rng import RngState, below
from instances.arrays import Reals

OFFERED = 5
"""Lots that a truck puts up for one trade."""
FROM_POOL = 10
MOST_NODES = 400
ROOM, SPARE = 0, 1


@njit(cache=True, _nrt=False)
def trade_with_pool(yard: Yard, lots: Lots, worth: Reals, truck: int, rng: RngState) -> bool:
    """Swap some of a truck's lots for waiting ones that are worth more in all.

    This widens the dominance step of Falkenauer's (1996) grouping GA to any few for any few.
    """
    count = offered = _offer(yard, truck, 0, rng)
    _make_space(yard, lots, truck, offered, WAITING)
    waiting = yard.pool[-1]
    start = below(rng, waiting + 1)
    for draw in range(min(waiting, 3 * FROM_POOL)):
        lot = yard.pool[(start + draw) % waiting]
        if lots.goal == VALUE and waiting > FROM_POOL:
            lot = min(lot, yard.pool[below(rng, waiting)], yard.pool[below(rng, waiting)])
        wanted = count < offered + FROM_POOL
        for d in range(lots.size.shape[1]):
            wanted &= lots.size[lot, d] <= yard.space[ROOM, d]
        for at in range(offered, count):
            wanted &= yard.candidates[at] != lot
        if wanted:
            yard.candidates[count] = lot
            count += 1
    return count > offered and _refill(yard, lots, worth, truck, WAITING, count)


@njit(cache=True, _nrt=False)
def trade_between(yard: Yard, lots: Lots, truck: int, other: int, rng: RngState) -> bool:
    """Swap lots so that `truck` gets fuller, and the free room gathers on `other`."""
    offered = _offer(yard, truck, 0, rng)
    _make_space(yard, lots, truck, offered, other)
    count = _offer(yard, other, offered, rng)
    return _refill(yard, lots, lots.bulk, truck, other, count)


@njit(cache=True, _nrt=False)
def _offer(yard: Yard, truck: int, count: int, rng: RngState) -> int:
    """Add a random few of a truck's lots to the candidates, and return their new count."""
    lot, seen = yard.head[truck], 0
    while lot != WAITING:
        at = seen if seen < OFFERED else below(rng, seen + 1)
        if at < OFFERED:
            yard.candidates[count + at] = lot
        lot, seen = yard.following[lot], seen + 1
    return count + min(seen, OFFERED)


@njit(cache=True, _nrt=False)
def _make_space(yard: Yard, lots: Lots, truck: int, offered: int, other: int) -> None:
    """The truck's ROOM without its offer, and the most it may leave SPARE lest `other` overflow."""
    for d in range(lots.size.shape[1]):
        room = yard.room[truck, d]
        for at in range(offered):
            room += lots.size[yard.candidates[at], d]
        yard.space[ROOM, d] = room
        yard.space[SPARE, d] = (
            room if other == WAITING else yard.room[truck, d] + yard.room[other, d]
        )


@njit(cache=True, _nrt=False)
def _refill(yard: Yard, lots: Lots, worth: Reals, truck: int, other: int, count: int) -> bool:
    """Put the best subset of the candidates on `truck`, and the rest on `other`, if that gains."""
    candidates, present, bulk = yard.candidates, 0.0, lots.hold[truck] - yard.filled[truck]
    for at in range(count):
        lot, to = candidates[at], at
        while to and candidates[to - 1] > lot:
            candidates[to] = candidates[to - 1]
            to -= 1
        candidates[to] = lot
        if yard.slot[lot] == truck:
            present += worth[lot]
            bulk += lots.bulk[lot]
    chosen = _best_subset(yard, lots, worth, count, bulk, present * (1 + 1e-12))
    for at in range(count if chosen else 0):
        target = truck if chosen >> at & 1 else other
        if yard.slot[candidates[at]] != target:
            move(yard, lots, candidates[at], target)
    return chosen != 0


@njit(cache=True, _nrt=False)
def _best_subset(
    yard: Yard, lots: Lots, worth: Reals, count: int, bulk: float, to_beat: float
) -> int:
    """Depth-first branch and bound, cut short. Returns a bit per candidate, or 0 for no gain."""
    candidates, space, ahead, size = yard.candidates, yard.space, yard.ahead, lots.size
    ahead[0, count] = ahead[1, count] = 0.0  # the worth still to come, and its best rate per bulk
    for at in range(count - 1, -1, -1):
        lot = candidates[at]
        ahead[0, at] = ahead[0, at + 1] + worth[lot]
        ahead[1, at] = max(ahead[1, at + 1], worth[lot] / lots.bulk[lot])
    best = taken = at = 0
    total = 0.0
    for _ in range(MOST_NODES):
        if at < count and total + min(ahead[0, at], bulk * ahead[1, at]) > to_beat:
            lot, fits, enough = candidates[at], True, True
            for d in range(size.shape[1]):
                fits &= size[lot, d] <= space[ROOM, d]
            if fits:
                for d in range(size.shape[1]):
                    space[ROOM, d] -= size[lot, d]
                    enough &= space[ROOM, d] <= space[SPARE, d]
                taken, total, bulk = taken | 1 << at, total + worth[lot], bulk - lots.bulk[lot]
                if enough and total > to_beat:
                    best, to_beat = taken, total * (1 + 1e-12)
            at += 1
            continue
        if taken == 0:
            break
        at -= 1
        while not taken >> at & 1:
            at -= 1
        lot = candidates[at]
        for d in range(size.shape[1]):
            space[ROOM, d] += size[lot, d]
        taken, total, bulk = taken ^ 1 << at, total - worth[lot], bulk + lots.bulk[lot]
        while at < count and lots.twin[candidates[at]] == lots.twin[lot]:
            at += 1
    return best
