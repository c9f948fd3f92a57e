"""Random plans for each model. Many are valid, and few are good or tidy."""

import dataclasses
import itertools
import operator
from collections import Counter
from fractions import Fraction

import numpy as np

from instances.allocate.records import Draws
from instances.distribute.rules import Dispatch
from instances.load.plans import Placement as Loaded
from instances.replenish.records import Shipments
from instances.stow.arrays import arrays_of
from instances.stow.axles import legs
from instances.stow.pins import UNFINISHED
from instances.stow.records import Placement as Placed
from instances.stow.records import by_truck, fits


def _truck(instance, rng):
    kind = rng.randrange(len(instance.trucks))
    return kind, rng.randint(1, int(min(instance.trucks[kind].count or 9, 9)))


def load(load, rng):
    """Each unit or group goes on a random truck that takes it, or now and then stays."""
    lots = [[(at, load.items[at].quantity) for at in items] for items in load.groups.values()]
    for at, item in enumerate(load.items):
        if not item.together:
            lots += [[(at, 1)]] * min(3 if item.quantity is None else item.quantity, 3)
    aboard = Counter()

    def plan(units):
        return [Loaded(*key, quantity) for key, quantity in units.items()]

    for lot in rng.sample(lots, len(lots)):
        for _ in range(6 if lot[0][0] in load.required else rng.randint(0, 2)):
            truck = _truck(load, rng)
            more = aboard + Counter({(*truck, item): units for item, units in lot})
            if all(v.rule in ("left", "must_go") for v in load.check(plan(more)).violations):
                aboard = more
                break
    return plan(aboard)


def stow(stow, rng):
    """Each box goes against a wall or another box's side, or half a step from there. The load
    is then moved at random until it is balanced, and loses its last boxes if that fails."""
    boxes = [at for at, item in enumerate(stow.items) for _ in range(item.quantity)]
    plan, half = [], Fraction(arrays_of(stow).lengths.step) / 2
    for item in rng.sample(boxes, len(boxes)):
        for _ in range(25):
            kind, number = (
                rng.choice(plan)[:2] if plan and rng.random() < 0.7 else _truck(stow, rng)
            )
            edges, corner = rng.choice(stow.ways[item]), []
            for axis, wall in enumerate(stow.trucks[kind].edges):
                sides = [0, *(box.corner[axis] + box.edges[axis] for box in plan)]
                sides += [wall - edges[axis], rng.choice(sides) + half] * (rng.random() < 0.3)
                corner.append(rng.choice([s for s in sides if s + edges[axis] <= wall] or [0]))
            more = [
                *plan,
                Placed(kind, number, item, tuple(n // half * half for n in corner), edges),
            ]
            if not fits(edges, stow.trucks[kind].edges) or _last_overlaps(more):
                continue  # far quicker than the checker
            if all(violation.rule in UNFINISHED for violation in stow.violations(more)):
                plan = more
                break
    for count in range(len(plan), 0, -1):
        moves = (_moved(stow, plan[:count], half, rng) for _ in range(8 * stow.balanced))
        for each in itertools.chain([plan[:count]], moves):
            if stow.check(each).valid:
                return each
    return plan


def at_the_limits(instance, rng):
    """A random plan for `stow`, and the instance with axles and balance that only just allow it."""
    loose = [truck._replace(axles=None, max_off_centre=None) for truck in instance.trucks]
    plan, trucks = stow(dataclasses.replace(instance, trucks=tuple(loose)), rng), []
    plan = _moved(instance, plan, Fraction(1, 4), rng)
    for kind, truck in enumerate(instance.trucks):
        loads = (boxes for (own, _), boxes in by_truck(plan).items() if own == kind)
        route = [leg for boxes in loads for leg in legs(truck, instance.items, boxes)]
        if truck.axles:
            front = max([0, *(leg.front_axle for leg in route)])
            rear = max([0, *(leg.rear_axle for leg in route)])
            truck = truck._replace(axles=truck.axles._replace(front_max=front, rear_max=rear))
        if truck.max_off_centre is not None:
            truck = truck._replace(max_off_centre=max([0, *(abs(n.off_centre) for n in route)]))
        trucks.append(truck)
    return dataclasses.replace(instance, trucks=tuple(trucks)), plan


def _last_overlaps(plan):
    *others, new = plan
    return any(
        all(-m < a - b < n for a, m, b, n in zip(new.corner, new.edges, box.corner, box.edges))
        for box in others
        if box[:2] == new[:2]
    )


def _moved(stow, plan, step, rng):
    """Each truck's load, moved as a whole along the floor by a multiple of `step`."""
    moved = []
    for (kind, _), boxes in by_truck(plan).items():
        shift = [0, 0, 0]
        for axis, wall in enumerate(stow.trucks[kind].edges[:2]):
            low = -(min(box.corner[axis] for box in boxes) // step)
            high = (wall - max(box.corner[axis] + box.edges[axis] for box in boxes)) // step
            shift[axis] = step * rng.choice([(low + high) // 2, rng.randint(low, high)])
        moved += [b._replace(corner=tuple(map(operator.add, b.corner, shift))) for b in boxes]
    return moved


def allocate(book, rng):
    """Each order is filled, or gets random packs, from random lots for as long as they last."""
    left, arcs, draws = book.access.available.tolist(), list(zip(*book.access.arcs())), []
    for order in rng.sample(range(len(book.orders)), len(book.orders)):
        fill, own, rest = rng.random() < 0.6, [], list(left)
        for at, line in ((at, n) for at, n in enumerate(book.lines) if n.order == order):
            usable = [lot for its_line, lot in arcs if its_line == at]
            packs = min(line.quantity, sum(rest[lot] for lot in usable)) // line.pack
            units = line.pack * (packs if fill else rng.randint(0, packs))
            for lot in rng.sample(usable, len(usable)):
                own.append((at, lot, taken := min(units, rest[lot])))
                units, rest[lot] = units - taken, rest[lot] - taken
        if fill or not book.orders[order].ship_complete:
            draws, left = draws + own, rest
    line, lot, units = np.array([row for row in draws if row[2]], np.int64).reshape(-1, 3).T
    return book.plan_of(Draws(line, lot, units))


def replenish(week, rng):
    """From the least that is needed, random extra units and boxes that the limits allow."""
    units, needs = week.columns.least, week.columns
    for at in rng.choices(range(len(units)), k=rng.randint(0, min(12, 3 * len(units)))):
        more = units.copy()
        more[at] += rng.choice([needs.multiple[at], needs.box[at]]) * rng.randint(1, 2)
        if all(v.where.get("site") for v in week.check(Shipments(more)).violations):
            units = more
    return Shipments(units)


def distribute(network, rng):
    """Units walk back from each demand, and from a few other sites, until they meet stock."""
    sites, flows, sole_sender = network.sites, Counter(), {}
    left = [list(site.supply) for site in sites]
    orders = [(at, p, n) for at, s in enumerate(sites) for p, n in enumerate(s.demand) if n]
    orders = [(at, p, part) for at, p, n in orders for part in (n // 2, n - n // 2) if part]
    if network.pass_through and network.products:
        orders += [(rng.randrange(len(sites)), 0, 1)] * rng.randint(0, 1)
    for at, product, units in orders:
        path = []
        for _ in range(len(sites) + 2 if network.pass_through else 2):
            if left[at][product] >= units and (path or network.pass_through):
                left[at][product] -= units
                flows.update({(*lane, product): units * path.count(lane) for lane in path})
                break
            lanes = [n for n in network.lanes if n.receiver == at and n.product in (None, product)]
            if lanes := [n for n in lanes if sole_sender.get(at, n.sender) == n.sender]:
                lane = rng.choice(lanes)
                if sites[at].single_source:
                    sole_sender[at] = lane.sender
                path.append((lane.sender, at, lane.mode))
                at = lane.sender
    fleets = [
        [[k, n + 1, v.capacity] for k, v in enumerate(site.vehicles) for n in range(v.count)]
        for site in sites
    ]
    plan = []
    for (sender, receiver, mode, product), units in flows.items():
        for vehicle in rng.sample(fleets[sender], len(fleets[sender])):
            if taken := min(units, vehicle[2]):
                plan.append(Dispatch(sender, receiver, product, taken, *vehicle[:2], mode))
                units, vehicle[2] = units - taken, vehicle[2] - taken
        plan += [Dispatch(sender, receiver, product, units, mode=mode)] * (units > 0)
    return plan


RANDOM_PLAN = {each.__name__: each for each in (load, allocate, replenish, distribute, stow)}
