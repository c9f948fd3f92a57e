"""A site's opening and vehicle costs as one step function of the units that it sends."""

import bisect
from collections.abc import Iterator
from operator import attrgetter
from typing import NamedTuple

from instances.distribute.rules import Site
from instances.errors import InputError
from instances.numbers import Exact

MOST_STEPS = 100_000
"""The limit on a site's steps, and on the vehicles in its largest step."""


class Step(NamedTuple):
    """The least cost at which a site can send up to `capacity` units, and its vehicles for that."""

    capacity: int
    cost: Exact
    counts: tuple[int, ...]
    """By kind of vehicle: how many the set has."""


def steps_of(site: Site, most: int) -> list[Step]:
    """The steps for sending up to `most` units, by rising capacity. The first has capacity 0.

    There are none for a site that sends without limit and without a fixed cost.
    """
    if not (site.vehicles or site.fixed_cost or site.capacity is not None):
        return []
    most = most if site.capacity is None else min(most, site.capacity)
    closed, *rest = _fleets(site, most) if site.vehicles else [Step(0, 0, ()), Step(most, 0, ())]
    return [closed, *(s._replace(cost=s.cost + site.fixed_cost) for s in rest if s.capacity)]


def _fleets(site: Site, most: int) -> list[Step]:
    """The Pareto-optimal sets of the site's vehicles, beginning with the empty one.

    This is the dynamic program for a bounded knapsack: each kind of vehicle is added in batches of
    1, 2, 4, ... (all at once if it is free), and dominated sets are dropped.
    """
    steps = [Step(0, 0, (0,) * len(site.vehicles))]
    for kind, vehicle in enumerate(site.vehicles):
        capacity, cost, count = vehicle.capacity, vehicle.fixed_cost, vehicle.count
        left, batch = min(count, -(-most // capacity)) if capacity else 0, 1
        while left:
            batch = min(batch, left) if cost else left
            more = (
                Step(
                    min(most, old.capacity + batch * capacity),
                    old.cost + batch * cost,
                    (*old.counts[:kind], old.counts[kind] + batch, *old.counts[kind + 1 :]),
                )
                for old in steps
            )
            kept: list[Step] = []
            for step in sorted([*steps, *more], key=lambda step: (step.cost, -step.capacity)):
                if not kept or step.capacity > kept[-1].capacity:
                    kept.append(step)
            steps, left, batch = kept, left - batch, 2 * batch
            if len(steps) > MOST_STEPS:
                raise InputError(
                    f"site '{site.name}' has over {MOST_STEPS:,} ways to use its vehicles"
                )
    if sum(steps[-1].counts) > MOST_STEPS:
        raise InputError(f"site '{site.name}' could need over {MOST_STEPS:,} vehicles")
    return steps if steps[0].capacity == 0 else [Step(0, 0, (0,) * len(site.vehicles)), *steps]


def cheapest_vehicles(site: Site, steps: list[Step], units: int) -> Iterator[tuple[int, int, int]]:
    """(kind, number, capacity) of each vehicle in the cheapest set that holds `units`, largest
    vehicle first. If no set holds that many, the largest set is used."""
    first_to_fit = bisect.bisect_left(steps, units, key=attrgetter("capacity"))
    counts = steps[min(first_to_fit, len(steps) - 1)].counts
    for kind in sorted(range(len(counts)), key=lambda kind: -site.vehicles[kind].capacity):
        for number in range(1, counts[kind] + 1):
            yield kind, number, site.vehicles[kind].capacity
