"""A site's opening and vehicle costs as one step function of the units that it sends."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.core.arrays import Reals, Wholes
from instances.core.errors import InputError
from instances.core.numbers import Steps
from instances.distribute.rules import Network, Site

MOST_STEPS = 100_000
"""The limit on the number of steps in a site's cost function, and on the vehicles that it uses."""
MOST_COMPARED = 60_000_000
"""The limit on the sets of vehicles compared over all sites. Reaching it takes about a second."""


class SiteSteps(NamedTuple):
    """A site's cost as a step function: sending up to capacity[k] units costs cost[k]."""

    capacity: Wholes
    cost: Reals
    vehicles: NDArray[np.int64 | np.object_]
    """By step: how many vehicles of each kind are used, packed as the digits of one integer."""


FREE = SiteSteps(np.zeros(0, np.int64), np.zeros(0), np.zeros(0, np.int64))
"""The cost function, with no steps, of a site that has no capacity, opening cost or vehicles."""


def steps_of(sites: Sequence[Site], most: Sequence[int]) -> list[SiteSteps]:
    """Each site's step cost function, for sending from 0 up to most[site] units."""
    steps, search = [], _FleetSearch()
    for site, units in zip(sites, most):
        units = units if site.capacity is None else min(units, site.capacity)
        if site.vehicles:
            steps.append(search.steps(site, units))
        elif site.fixed_cost or site.capacity is not None:
            columns = [0, units], [0.0, float(site.fixed_cost)], [0, 0]
            steps.append(SiteSteps(*(np.array(each[: 2 if units else 1]) for each in columns)))
        else:
            steps.append(FREE)
    return steps


class _FleetSearch:
    def __init__(self) -> None:
        self._compared = 0

    def steps(self, site: Site, most: int) -> SiteSteps:
        """Build the site's step cost function from its Pareto-optimal sets of vehicles.

        This is the dynamic program for a bounded knapsack: each kind of vehicle is added in batches
        of 1, 2, 4, ... (all at once if it costs nothing), and dominated sets are dropped.
        """
        costs = Steps.of([site.fixed_cost, *(vehicle.fixed_cost for vehicle in site.vehicles)])
        opening, *prices = costs.counts
        dearest = opening + sum(price * v.count for price, v in zip(prices, site.vehicles))
        sets = math.prod(vehicle.count + 1 for vehicle in site.vehicles)
        capacity, digit = np.zeros(1, np.int64), 1
        cost, fleet = (np.zeros(1, np.int64 if n < 2**62 else object) for n in (dearest, sets))
        for vehicle, price in zip(site.vehicles, prices):
            left = min(vehicle.count, -(-most // vehicle.capacity)) if vehicle.capacity else 0
            batch = 1
            while left:
                batch = min(batch, left) if price else left
                larger = np.minimum(capacity + batch * vehicle.capacity, most)
                capacity = np.concatenate([capacity, larger])
                cost = np.concatenate([cost, cost + batch * price])
                fleet = np.concatenate([fleet, fleet + batch * digit])
                kept = self._undominated(site, capacity, cost)
                capacity, cost, fleet = capacity[kept], cost[kept], fleet[kept]
                left, batch = left - batch, 2 * batch
            digit *= vehicle.count + 1
        if sum(_counts(site, int(fleet[-1]))) > MOST_STEPS:
            raise InputError(f"site '{site.name}' could need over {MOST_STEPS:,} vehicles")
        if capacity[0]:  # restore the empty set, which zero-cost vehicles have dominated
            capacity, cost, fleet = (np.insert(each, 0, 0) for each in (capacity, cost, fleet))
        top, bottom = costs.step.as_integer_ratio()
        if max(dearest * top, bottom) >= 2**53:  # use Python ints, to round only once
            cost = cost.astype(object)
        paid = ((cost + opening) * top / bottom).astype(np.float64)
        paid[0] = 0
        return SiteSteps(capacity, paid, fleet)

    def _undominated(
        self, site: Site, capacity: Wholes, cost: NDArray[np.int64 | np.object_]
    ) -> Wholes:
        """The indices of the Pareto-optimal sets of vehicles, by rising cost."""
        order = cost.argsort(kind="stable")
        record = np.maximum.accumulate(capacity[order])
        kept = order[np.concatenate([[True], record[1:] > record[:-1]])]
        kept = kept[np.concatenate([(paid := cost[kept])[1:] > paid[:-1], [True]])]
        self._compared += len(order)
        if len(kept) > MOST_STEPS:
            raise InputError(f"site '{site.name}' has over {MOST_STEPS:,} ways to use its vehicles")
        if self._compared > MOST_COMPARED:
            raise InputError(
                f"the sites have over {MOST_COMPARED:,} sets of vehicles to compare; "
                "round the vehicles' capacities, or give a site fewer kinds"
            )
        return kept


def _counts(site: Site, vehicles: int) -> list[int]:
    counts = []
    for vehicle in site.vehicles:
        vehicles, count = divmod(vehicles, vehicle.count + 1)
        counts.append(count)
    return counts


def cheapest_vehicles(site: Site, steps: SiteSteps, units: int) -> Iterator[tuple[int, int, int]]:
    """Yield the vehicles of the cheapest set that holds `units`, or else of the largest set. They
    come largest first, each as (kind, serial number within that kind, capacity)."""
    first_to_fit = min(int(steps.capacity.searchsorted(units)), len(steps.capacity) - 1)
    counts = _counts(site, int(steps.vehicles[first_to_fit]))
    for kind in sorted(range(len(counts)), key=lambda kind: -site.vehicles[kind].capacity):
        for number in range(1, counts[kind] + 1):
            yield kind, number, site.vehicles[kind].capacity


def vehicles_needed(network: Network) -> int:
    """Estimate a plan's vehicle count, as if each level sent all demand on its largest vehicles."""
    total = sum(sum(site.demand) for site in network.sites)
    left, needed = {site.level: total for site in network.sites}, 0
    fleet = [(v.capacity, v.count, site.level) for site in network.sites for v in site.vehicles]
    for capacity, count, level in sorted(fleet, reverse=True):
        used = min(count, MOST_STEPS, -(-left[level] // capacity)) if capacity else 0
        left[level], needed = max(0, left[level] - used * capacity), needed + used
    return needed
