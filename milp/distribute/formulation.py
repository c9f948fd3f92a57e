"""`distribute` as a MILP. Its variables are x (units of a product on a lane), t (trips on a lane),
n (vehicles of a kind used at a site), y (1 if a site is open) and z (1 if a single-sourced site
has a given sender).

A vehicle may serve any of its site's receivers, so vehicles are counted, not assigned to lanes.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pulp

from instances.core.rules import Record
from instances.distribute.arrays import Arrays, dispatch_list, flows_of, layout_of
from instances.distribute.location import location_of
from instances.distribute.rules import Network, Plan, Tally, takes_surplus, trips
from milp.modelling.formulation import (
    Formulation,
    Links,
    ValueOf,
    Variable,
    require_buildable,
    weighted_sum,
)


@dataclass(frozen=True)
class Variables:
    x: list[dict[int, Variable]]
    """Units shipped, indexed by lane, then by product."""
    t: dict[int, Variable]
    """Trips on each lane with a fixed cost. Without a trip capacity, t is 1 if the lane is used."""
    n: dict[tuple[int, int], Variable]
    """The number of vehicles used, keyed by (site, kind of vehicle)."""
    y: dict[int, Variable]
    """For each site that has an opening cost, or counts towards `max_open`: 1 if it is open."""
    z: dict[tuple[int, int], Variable]
    """Keyed by (sender, single-sourced site)."""
    unmet: dict[tuple[int, int], Variable]
    """Unmet demand, keyed by (product, node). Fixed at 0 unless the network is a `Shortage`."""


def size(network: Network) -> int:
    """About how many variables the formulation has."""
    if location_of(network):  # its lanes may be too many to lay out
        return len(network.lanes) * (1 + len(network.products))
    return int(np.count_nonzero(layout_of(network).arrays.most)) + len(network.lanes)


def formulate(network: Network) -> Formulation:
    """The MILP of flows on lanes, with trips, vehicles and open sites."""
    require_buildable(size(network))
    arrays = layout_of(network).arrays
    problem = pulp.LpProblem("distribute", pulp.LpMinimize)
    v = add_variables(problem, network, arrays)
    add_cost(problem, network, arrays, v)
    add_balances(problem, arrays, v, takes_surplus(network))
    add_lane_charges(problem, arrays, v)
    add_lane_capacities(problem, arrays, v)
    add_vehicles(problem, network, arrays, v)
    add_sites(problem, network, arrays, v)
    add_single_sourcing(problem, network, arrays, v)
    cuts = dict(rounding_cuts(network, arrays, v)) if network.penalty is None else {}
    for name, cut in cuts.items():
        problem += cut, name

    def decode(value_of: ValueOf) -> Plan:
        flows = np.zeros_like(arrays.most)
        for lane, own in enumerate(v.x):
            for product, units in own.items():
                flows[product, lane] = value_of(units)
        return dispatch_list(network, flows)

    def encode(plan: Plan) -> Iterator[tuple[Variable, float]]:
        flows, left = flows_of(network, plan), arrays.supply - arrays.demand
        for product, lane in zip(*np.nonzero(flows)):
            left[product, arrays.tail[lane]] -= flows[product, lane]
            left[product, arrays.head[lane]] += flows[product, lane]
            if product in v.x[lane]:
                yield v.x[lane][product], flows[product, lane]
        loads = flows.sum(axis=0).tolist()
        yield from ((t, trips(loads[lane], network.lanes[lane])) for lane, t in v.t.items())
        tally = Tally.of(plan)
        used = Counter(key[:2] for key in tally.on_vehicle)
        yield from ((n, used[key]) for key, n in v.n.items())
        yield from ((v.y[at], 1) for at in network.open_sites(tally) if at in v.y)
        yield from ((v.z[ends], 1) for ends in tally.on_lane if ends in v.z)
        yield from ((unmet, max(0, -left[key])) for key, unmet in v.unmet.items())

    def rows() -> Iterator[tuple[Record, object]]:
        for lane, own in zip(network.lanes, v.x):
            ends = {
                "from": network.sites[lane.sender].name,
                "to": network.sites[lane.receiver].name,
                "mode": lane.mode,
            }
            yield from ((ends | {"product": network.products[p]}, x) for p, x in own.items())

    flows = [*(x for own in v.x for x in own.values()), *v.unmet.values()]
    return Formulation(
        problem, decode, encode, flows, list(links_of(network, arrays, v)), list(cuts), rows=rows
    )


def add_variables(problem: pulp.LpProblem, network: Network, arrays: Arrays) -> Variables:
    def whole(name: str, most: int) -> Variable:
        return problem.add_variable(name, 0, most, pulp.LpInteger)

    x = [
        {p: whole(f"x_{lane}_{p}", most) for p, most in enumerate(own) if most}
        for lane, own in enumerate(arrays.most.T.tolist())
    ]
    senders = set(arrays.tail.tolist())
    totals = np.minimum(arrays.most.sum(axis=0), arrays.limit).tolist()
    t = {
        at: whole(f"t_{at}", trips(totals[at], lane))
        for at, lane in enumerate(network.lanes)
        if lane.fixed_cost and totals[at]
    }
    n = {
        (at, kind): whole(
            f"n_{at}_{kind}", min(each.count, -(-int(arrays.capacity[at]) // each.capacity))
        )
        for at, site in enumerate(network.sites)
        for kind, each in enumerate(site.vehicles)
        if each.capacity
    }
    y = {
        at: problem.add_variable(f"y_{at}", int(site.must_open), 1, pulp.LpInteger)
        for at, site in enumerate(network.sites)
        if site.fixed_cost or (site.candidate and (site.must_open or at in senders))
    }
    z = {
        ends: whole("z_{}_{}".format(*ends), 1)
        for ends in dict.fromkeys(lane[:2] for lane, own in zip(network.lanes, x) if own)
        if network.sites[ends[1]].single_source
    }
    allowed = network.penalty is not None
    unmet = {
        (p, node): whole(f"unmet_{node}_{p}", int(arrays.demand[p, node]) * allowed)
        for p, node in np.argwhere(arrays.demand).tolist()
    }
    return Variables(x, t, n, y, z, unmet)


def add_cost(problem: pulp.LpProblem, network: Network, arrays: Arrays, v: Variables) -> None:
    unit, sites = arrays.unit.T.tolist(), network.sites
    terms = [(x, unit[lane][p]) for lane, own in enumerate(v.x) for p, x in own.items()]
    terms += [(t, arrays.fixed[lane]) for lane, t in v.t.items()]
    terms += [(n, float(sites[at].vehicles[kind].fixed_cost)) for (at, kind), n in v.n.items()]
    terms += [(y, float(sites[at].fixed_cost)) for at, y in v.y.items()]
    terms += [(unmet, float(network.penalty or 0)) for unmet in v.unmet.values()]
    problem += weighted_sum(terms)


def add_balances(problem: pulp.LpProblem, arrays: Arrays, v: Variables, surplus: bool) -> None:
    """Supply + received >= sent + demand, for each product and node. At a node with no supply the
    row is an equality, unless limits can make a `surplus` pay."""
    terms = {key: [(unmet, 1)] for key, unmet in v.unmet.items()}
    for own, tail, head in zip(v.x, arrays.tail.tolist(), arrays.head.tolist()):
        for p, x in own.items():
            terms.setdefault((p, tail), []).append((x, -1))
            terms.setdefault((p, head), []).append((x, 1))
    for (p, node), own_terms in terms.items():
        supply, demand = int(arrays.supply[p, node]), int(arrays.demand[p, node])
        net = weighted_sum(own_terms)
        problem += (
            net >= demand - supply if supply or surplus else net == demand,
            f"balance_{node}_{p}",
        )


def add_lane_charges(problem: pulp.LpProblem, arrays: Arrays, v: Variables) -> None:
    """Link each lane's flows x to its trips t.

    Each product has a row x <= M t, where M is the upper bound on x. Let `room` be the capacity of
    one trip. If the bounds M sum to more than `room`, the row sum(x) <= room * t is added, and any
    product row that it implies is left out.
    """
    most, capacity = arrays.most.T.tolist(), arrays.limit.tolist()
    for lane, t in v.t.items():
        room = min(int(arrays.trip[lane]) or capacity[lane], capacity[lane])
        for p, x in v.x[lane].items():
            if most[lane][p] < room or room >= sum(most[lane]):
                problem += weighted_sum([(x, 1), (t, -most[lane][p])]) <= 0, f"open_{lane}_{p}"
        if room < sum(most[lane]):
            terms = [(x, 1) for x in v.x[lane].values()]
            problem += weighted_sum([*terms, (t, -room)]) <= 0, f"trips_{lane}"


def add_lane_capacities(problem: pulp.LpProblem, arrays: Arrays, v: Variables) -> None:
    """Limit each lane's total flow to its capacity, unless other bounds already imply that."""
    own = (arrays.limit < arrays.capacity[arrays.tail]) & (arrays.limit < arrays.most.sum(axis=0))
    for lane in np.flatnonzero(own).tolist():
        load = weighted_sum((x, 1) for x in v.x[lane].values())
        problem += load <= int(arrays.limit[lane]), f"lane_{lane}"


def add_sites(problem: pulp.LpProblem, network: Network, arrays: Arrays, v: Variables) -> None:
    """A site sends no more than its capacity, and nothing unless it is open."""
    first = np.searchsorted(arrays.tail, np.arange(len(network.sites) + 1)).tolist()
    for at, site in enumerate(network.sites):
        terms = [(x, 1) for own in v.x[first[at] : first[at + 1]] for x in own.values()]
        room = min(int(arrays.capacity[at]), int(arrays.most[:, first[at] : first[at + 1]].sum()))
        if terms and at in v.y:
            problem += weighted_sum([*terms, (v.y[at], -room)]) <= 0, f"site_{at}"
        elif terms and site.capacity is not None:
            problem += weighted_sum(terms) <= room, f"site_{at}"
    if counted := [(y, 1) for at, y in v.y.items() if network.sites[at].candidate]:
        problem += weighted_sum(counted) <= network.max_open, "max_open"


def add_single_sourcing(
    problem: pulp.LpProblem, network: Network, arrays: Arrays, v: Variables
) -> None:
    """A single-sourced site chooses one sender. If it sends nothing on, and gets neither too little
    nor too much, all that it needs comes from there, and presolve can put z in the place of x."""
    lanes, chosen = defaultdict(list), defaultdict(list)
    for at, lane in enumerate(network.lanes) if v.z else ():
        lanes[lane[:2]].append(at)
    exact, senders = (
        network.penalty is None and not takes_surplus(network),
        set(arrays.tail.tolist()),
    )
    needs, most = np.maximum(arrays.demand - arrays.supply, 0).T.tolist(), arrays.most.T.tolist()
    for (sender, receiver), z in v.z.items():
        own = lanes[sender, receiver]
        node = int(arrays.head[own[0]])
        chosen[receiver].append((z, 1))
        for p, need in enumerate(needs[node]):
            flows, name = [(v.x[a][p], 1) for a in own if p in v.x[a]], f"from_{sender}_{node}_{p}"
            if exact and node not in senders and need:
                problem += weighted_sum([*flows, (z, -need)]) == 0, name
            elif flows:
                problem += weighted_sum([*flows, (z, -sum(most[a][p] for a in own))]) <= 0, name
    for receiver, terms in chosen.items():
        problem += weighted_sum(terms) <= 1, f"one_sender_{receiver}"


def add_vehicles(problem: pulp.LpProblem, network: Network, arrays: Arrays, v: Variables) -> None:
    """A site with vehicles sends no more than the capacity of those that it uses."""
    first = np.searchsorted(arrays.tail, np.arange(len(network.sites) + 1)).tolist()
    for at, site in enumerate(network.sites):
        terms = [(x, 1) for own in v.x[first[at] : first[at + 1]] for x in own.values()]
        if site.vehicles and terms:
            terms += _capacity_terms(network, arrays, v, [at], -1)
            problem += weighted_sum(terms) <= 0, f"vehicles_{at}"


def rounding_cuts(
    network: Network, arrays: Arrays, v: Variables
) -> Iterator[tuple[str, pulp.LpConstraint]]:
    """Yield named cut-set inequalities, which the solver can strengthen by integer rounding.

    A set of nodes must import its demand minus its stock. So the lanes into the set need enough
    trips, and their senders enough open capacity and vehicles. Each set is a level plus all levels
    below it (without pass-through, one level's receivers). Single nodes get only the cut on trips.
    """
    site_of = layout_of(network).site
    level = np.array([site.level for site in network.sites], dtype=np.int64)[site_of]
    need = arrays.demand - arrays.supply
    inside = [level >= lowest for lowest in np.unique(level)[1:]]
    if not network.pass_through:
        receives = np.arange(len(level)) >= len(network.sites)
        inside = [(level == each) & receives for each in np.unique(level)]
    regions = [
        (np.flatnonzero(~own[arrays.tail] & own[arrays.head]), need[:, own].sum(axis=1))
        for own in inside
    ]
    in_lanes = np.argsort(arrays.head, kind="stable")
    by_node = np.split(in_lanes, np.searchsorted(arrays.head[in_lanes], np.arange(1, len(level))))
    for at, (lanes, needs) in enumerate([*regions, *zip(by_node, need.T)]):
        units, used = int(np.maximum(needs, 0).sum()), [a for a in lanes.tolist() if v.x[a]]
        if not (units and used):
            continue
        if all(lane in v.t and arrays.trip[lane] for lane in used):
            fewest = -(-units // int(arrays.trip[used].max()))
            yield f"enough_trips_{at}", weighted_sum((v.t[lane], 1) for lane in used) >= fewest
        senders = sorted(set(arrays.tail[used].tolist()))
        if at < len(regions) and any(site in v.y for site in senders):
            rooms = {site: min(units, int(arrays.capacity[site])) for site in senders}
            free = sum(room for site, room in rooms.items() if site not in v.y)
            opened = weighted_sum((v.y[site], rooms[site]) for site in senders if site in v.y)
            if free < units and any(rooms[site] for site in senders if site in v.y):
                yield f"enough_sites_{at}", opened >= units - free
        if at < len(regions) and all(network.sites[site].vehicles for site in senders):
            room = weighted_sum(_capacity_terms(network, arrays, v, senders, 1))
            yield f"enough_room_{at}", room >= units


def links_of(network: Network, arrays: Arrays, v: Variables) -> Iterator[Links]:
    """Yield the linking inequalities. A lane carries nothing unless its sender is open and uses a
    vehicle. It carries at most the sender's own stock unless a lane into the sender is used."""
    first = np.searchsorted(arrays.tail, np.arange(len(network.sites) + 1)).tolist()
    most, lanes_in = arrays.most.T.tolist(), defaultdict(list)
    for lane, head in enumerate(arrays.head.tolist()):
        lanes_in[head].append(lane)
    for at, site in enumerate(network.sites):
        by_product = defaultdict(list)
        for lane in range(first[at], first[at + 1]):
            for p, x in v.x[lane].items():
                by_product[p].append((x, most[lane][p]))
        flows = [pair for own in by_product.values() for pair in own]
        fleet = [v.n[at, kind] for kind in range(len(site.vehicles)) if (at, kind) in v.n]
        if flows and (at in v.y or fleet):
            yield Links(flows, [v.y[at]] if at in v.y else fleet)
        for p, own in by_product.items():
            bringing = [lane for lane in lanes_in[at] if p in v.x[lane]]
            if bringing and all(lane in v.t for lane in bringing):
                yield Links(own, [v.t[lane] for lane in bringing], int(arrays.supply[p, at]))


def _capacity_terms(
    network: Network, arrays: Arrays, v: Variables, sites: list[int], sign: int
) -> list[tuple[Variable, int]]:
    return [
        (v.n[at, kind], sign * min(vehicle.capacity, int(arrays.capacity[at])))
        for at in sites
        for kind, vehicle in enumerate(network.sites[at].vehicles)
        if (at, kind) in v.n
    ]
