"""The instance, the plan, the rules and the objective of `distribute`."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from instances.core.arrays import Wholes
from instances.core.errors import InputError, listed, unknown
from instances.core.numbers import Exact, Steps, common_step
from instances.core.rules import Record, Verdict, Violation, recast
from instances.core.schema import Rows
from instances.distribute.lanes import Lane, MapLanes, ends_of

KINDS_OF_COST = ("site_units", "lane_units", "lanes", "vehicles", "sites")


class Vehicle(NamedTuple):
    name: str
    capacity: int
    fixed_cost: Exact
    count: int  # type: ignore[assignment]  # shadows the unused tuple.count


class Site(NamedTuple):
    name: str
    level: int
    supply: tuple[int, ...]
    demand: tuple[int, ...]
    unit_cost: tuple[Exact, ...]
    """`supply`, `demand` and `unit_cost` are indexed by product."""
    vehicles: tuple[Vehicle, ...]
    """The site's kinds of vehicle. If there are none, it can send without a vehicle."""
    fixed_cost: Exact = 0
    """The opening cost, paid once if the site sends anything."""
    capacity: int | None = None
    """The limit on the units that the site sends, over all products. None is unlimited."""
    latitude: Exact | None = None
    longitude: Exact | None = None
    must_open: bool = False
    """Whether it counts as open, and pays its fixed cost, even if it sends nothing."""
    single_source: bool = False
    """Whether all that it receives must come from one sender."""
    candidate: bool = False
    """Whether it counts towards `Network.max_open` when it is open."""


class Dispatch(NamedTuple):
    """Units of a product on a lane. `vehicle` is an index into the sender's `vehicles`, or None,
    and `number` says which vehicle of that kind, counting from 1."""

    sender: int
    receiver: int
    product: int
    quantity: int
    vehicle: int | None = None
    number: int | None = None
    mode: str | None = None


Plan = Sequence[Dispatch]


class Tally(NamedTuple):
    """A plan's units, summed in the ways that the rules and costs need."""

    sent: Counter[tuple[int, int]]
    received: Counter[tuple[int, int]]
    """The units sent and the units received, each keyed by (site, product)."""
    on_lane: Counter[tuple[int, int]]
    """The units between two sites, keyed by (sender, receiver)."""
    on_vehicle: Counter[tuple[int, int, int]]
    """The units on each vehicle, keyed by (site, kind of vehicle, serial number in that kind)."""
    loads: Sequence[tuple[Lane, int]] = ()
    """Each lane in use, with its units. Only `Network.tally` fills in this and `strays`."""
    strays: Sequence[tuple[Dispatch, int]] = ()
    """For each lane that the plan uses and the network lacks: a row on it, and its units."""

    @classmethod
    def of(cls, plan: Plan) -> "Tally":
        # Sum in defaultdicts first: a Counter takes three times as long for each new key.
        sent, received, on_lane = (defaultdict[tuple[int, int], int](int) for _ in range(3))
        on_vehicle = defaultdict[tuple[int, int, int], int](int)
        for row in plan:
            if quantity := row.quantity:
                sent[row.sender, row.product] += quantity
                received[row.receiver, row.product] += quantity
                on_lane[row.sender, row.receiver] += quantity
                if row.vehicle is not None:
                    number = 1 if row.number is None else row.number
                    on_vehicle[row.sender, row.vehicle, number] += quantity
        return cls(Counter(sent), Counter(received), Counter(on_lane), Counter(on_vehicle))

    def sent_by_site(self) -> Counter[int]:
        totals: Counter[int] = Counter()
        for (site, _), units in self.sent.items():
            totals[site] += units
        return totals


@dataclass(frozen=True, repr=False)
class Network:
    """An instance of `distribute`. Sites are sorted by level, lanes by (sender, receiver)."""

    products: tuple[str, ...]
    sites: tuple[Site, ...]
    lanes: Sequence[Lane]
    pass_through: bool = True
    max_open: int | None = None

    model: ClassVar[str] = "distribute"
    maximise: ClassVar[bool] = False

    def __repr__(self) -> str:
        counts = f"sites={len(self.sites)}, lanes={len(self.lanes)}, products={len(self.products)}"
        return f"<distribute: {counts}>"

    @cached_property
    def lane_at(self) -> dict[tuple[int, int], int]:
        """The index of each lane, by sender and receiver. Of parallel lanes it has the last."""
        return {(lane.sender, lane.receiver): at for at, lane in enumerate(self.lanes)}

    @cached_property
    def _lane_keys(self) -> dict[tuple[int, int, int | None, str | None], int]:
        return {(n.sender, n.receiver, n.product, n.mode): at for at, n in enumerate(self.lanes)}

    def lane_of(self, row: Dispatch) -> int | None:
        """The index of the lane that a row travels on: its product's own, or else that for any."""
        if isinstance(self.lanes, MapLanes):
            return None if row.mode else self.lanes.find(row.sender, row.receiver)
        own = self._lane_keys.get((row.sender, row.receiver, row.product, row.mode))
        return (
            self._lane_keys.get((row.sender, row.receiver, None, row.mode)) if own is None else own
        )

    @cached_property
    def modes(self) -> list[str]:
        lanes = () if isinstance(self.lanes, MapLanes) else self.lanes
        return sorted({lane.mode for lane in lanes if lane.mode})

    @cached_property
    def has_product_lanes(self) -> bool:
        lanes = () if isinstance(self.lanes, MapLanes) else self.lanes
        return any(lane.product is not None for lane in lanes)

    @cached_property
    def ends(self) -> tuple[Wholes, Wholes]:
        """Each lane's sender, and each lane's receiver."""
        return ends_of(self.lanes)

    @cached_property
    def layered(self) -> bool:
        """Whether every lane leads to a lower level, so that the sites are in topological order."""
        levels, (sender, receiver) = np.array([site.level for site in self.sites]), self.ends
        return bool((levels[sender] < levels[receiver]).all())

    @cached_property
    def restricts_senders(self) -> bool:
        """Whether it has single sourcing or `max_open`, which no search over flows can keep."""
        return self.max_open is not None or any(site.single_source for site in self.sites)

    @cached_property
    def sunk_cost(self) -> Exact:
        """The fixed costs of the sites that must open, which every plan pays."""
        return sum(site.fixed_cost for site in self.sites if site.must_open)

    @cached_property
    def lane_costs(self) -> tuple[Steps, Steps]:
        """The lanes' unit costs and fixed costs, each as whole multiples of a common divisor."""
        if isinstance(self.lanes, MapLanes):
            return self.lanes.unit_costs, Steps([0] * len(self.lanes), Fraction(1))
        units = Steps.of([lane.unit_cost for lane in self.lanes])
        return units, Steps.of([lane.fixed_cost for lane in self.lanes])

    @cached_property
    def step(self) -> Exact:
        costs: list[Exact] = [each.step for each in self.lane_costs if any(each.counts)]
        for site in self.sites:
            costs += [site.fixed_cost, *site.unit_cost, *(v.fixed_cost for v in site.vehicles)]
        return common_step(costs)

    @property
    def penalty(self) -> Exact | None:
        """The cost of one unit of unmet demand, or None unless this is a `Shortage`."""
        return None

    def tally(self, plan: Plan) -> Tally:
        loads, strays = defaultdict[int, int](int), dict[object, tuple[Dispatch, int]]()
        for row in plan:
            if row.quantity and (lane := self.lane_of(row)) is not None:
                loads[lane] += row.quantity
            elif row.quantity:
                key = row.sender, row.receiver, row.mode, self.has_product_lanes and row.product
                strays[key] = row, strays.get(key, (row, 0))[1] + row.quantity
        used = [(self.lanes[at], units) for at, units in loads.items()]
        return Tally.of(plan)._replace(loads=used, strays=list(strays.values()))

    def open_sites(self, tally: Tally) -> list[int]:
        sending = tally.sent_by_site()
        return [at for at, site in enumerate(self.sites) if site.must_open or at in sending]

    def costs(self, tally: Tally) -> Counter[tuple[int, str]]:
        """The plan's cost, broken down by (sender's level, kind of cost)."""
        costs: Counter[tuple[int, str]] = Counter()

        def add(site: int, kind: str, cost: Exact) -> None:
            costs[self.sites[site].level, kind] += cost  # type: ignore[assignment]

        for (site, product), units in tally.sent.items():
            add(site, "site_units", units * self.sites[site].unit_cost[product])
        for lane, units in tally.loads:
            add(lane.sender, "lane_units", units * lane.unit_cost)
            if lane.fixed_cost:
                add(lane.sender, "lanes", trips(units, lane) * lane.fixed_cost)
        for (site, vehicle), count in Counter(key[:2] for key in tally.on_vehicle).items():
            add(site, "vehicles", count * self.sites[site].vehicles[vehicle].fixed_cost)
        for site in self.open_sites(tally):
            add(site, "sites", self.sites[site].fixed_cost)
        return costs

    def check(self, plan: Plan) -> Verdict:
        tally = self.tally(plan)
        violations = [*self._balances(tally), *self._routes(plan, tally), *self._capacities(tally)]
        violations += self._senders(tally) if self.restricts_senders else ()
        objective: Exact = sum(self.costs(tally).values())
        if self.penalty is not None:
            objective += self.penalty * sum(v.amount or 0 for v in violations if v.rule == "demand")
            violations = [violation for violation in violations if violation.rule != "demand"]
        return Verdict(objective, tuple(violations))

    def _balances(self, tally: Tally) -> Iterator[Violation]:
        for at, site in enumerate(self.sites):
            for product, (supply, demand) in enumerate(zip(site.supply, site.demand)):
                sent = tally.sent.get((at, product), 0)
                received = tally.received.get((at, product), 0)
                has = supply + received if self.pass_through else supply
                keeps = max(0, has - sent) if self.pass_through else received
                if sent <= has and (keeps == demand or (keeps > demand and self.pass_through)):
                    continue
                where = {"site": site.name, "product": self.products[product]}
                label = f"site '{site.name}', product '{self.products[product]}'"
                if sent > has:
                    message = f"{label}: sends {sent:,}, and has {has:,}"
                    yield Violation("supply", message, sent - has, where)
                if keeps < demand:
                    message = f"{label}: {demand - keeps:,} of its demand of {demand:,} unmet"
                    yield Violation("demand", message, demand - keeps, where)
                elif keeps > demand and not self.pass_through:
                    message = f"{label}: receives {keeps:,}, and ordered {demand:,}"
                    yield Violation("excess", message, keeps - demand, where)

    def _routes(self, plan: Plan, tally: Tally) -> Iterator[Violation]:
        for row, units in tally.strays:
            ends = {"from": self.sites[row.sender].name, "to": self.sites[row.receiver].name}
            message = f"there is no lane from '{ends['from']}' to '{ends['to']}'"
            message += f" by '{row.mode}'" if row.mode else " without a mode" * bool(self.modes)
            message += f" for '{self.products[row.product]}'" * self.has_product_lanes
            yield Violation("lane", message, units, ends)
        for row in plan:
            site = self.sites[row.sender]
            if row.quantity < 0:
                message = f"site '{site.name}' sends {row.quantity:,}"
                yield Violation("negative", message, None, {"site": site.name})
            elif row.quantity and row.vehicle is None and site.vehicles:
                message = f"site '{site.name}' sends {row.quantity:,} on none of its vehicles"
                yield Violation("vehicle", message, row.quantity, {"site": site.name})
        for (at, kind, number), units in tally.on_vehicle.items():
            site = self.sites[at]
            vehicle = site.vehicles[kind]
            name, capacity, count = vehicle.name, vehicle.capacity, vehicle.count
            if 1 <= number <= count and units <= capacity:
                continue
            where: dict[str, str | int] = {"site": site.name, "vehicle": name, "number": number}
            label = f"site '{site.name}', vehicle '{name}' number {number}"
            if not 1 <= number <= count:
                yield Violation("count", f"{label} does not exist: its count is {count}", 1, where)
            if units > capacity:
                message = f"{label} carries {units:,}, and holds {capacity:,}"
                yield Violation("capacity", message, units - capacity, where)

    def _capacities(self, tally: Tally) -> Iterator[Violation]:
        for at, units in tally.sent_by_site().items():
            site = self.sites[at]
            if site.capacity is not None and units > site.capacity:
                message = f"site '{site.name}' sends {units:,}, and may send {site.capacity:,}"
                yield Violation(
                    "site_capacity", message, units - site.capacity, {"site": site.name}
                )
        for lane, units in tally.loads:
            if (most := lane.capacity) is not None and units > most:
                names = {"from": self.sites[lane.sender].name, "to": self.sites[lane.receiver].name}
                label = "the lane from '{from}' to '{to}'".format_map(names)
                label += f" by '{lane.mode}'" if lane.mode else ""
                message = f"{label} carries {units:,}, and may carry {most:,}"
                yield Violation("lane_capacity", message, units - most, names)

    def _senders(self, tally: Tally) -> Iterator[Violation]:
        senders = defaultdict(list)
        for sender, receiver in tally.on_lane:
            senders[receiver].append(self.sites[sender].name)
        for receiver, own in senders.items():
            if len(own) > 1 and (site := self.sites[receiver]).single_source:
                message = f"site '{site.name}' may have one sender, and has {listed(own, 5)}"
                yield Violation("single_source", message, len(own) - 1, {"site": site.name})
        opened = sum(self.sites[at].candidate for at in self.open_sites(tally))
        if self.max_open is not None and opened > self.max_open:
            message = f"{opened:,} sites are open, and max_open is {self.max_open:,}"
            yield Violation("max_open", message, opened - self.max_open)

    def plan_rows(self, plan: Plan) -> list[Record]:
        return [
            {
                "from": self.sites[row.sender].name,
                "to": self.sites[row.receiver].name,
                "product": self.products[row.product],
                "quantity": row.quantity,
                "vehicle": (
                    None
                    if row.vehicle is None
                    else self.sites[row.sender].vehicles[row.vehicle].name
                ),
                "number": None if row.vehicle is None else row.number,
            }
            | ({"mode": row.mode} if self.modes else {})
            for row in plan
            if row.quantity
        ]

    def plan_names(self) -> dict[str, list[str]]:
        sites = [site.name for site in self.sites]
        return {"from": sites, "to": sites, "product": list(self.products)}

    def read_plan(self, rows: Rows) -> Plan:
        rows = with_product(rows, self.products)
        senders, receivers, products = (rows.indices(*each) for each in self.plan_names().items())
        plan, faults = [], []
        for at, route in enumerate(zip(senders, receivers, products)):
            fleet = [vehicle.name for vehicle in self.sites[route[0]].vehicles]
            name, number, quantity = rows["vehicle"][at], rows["number"][at], rows["quantity"][at]
            mode = self._mode_of(Dispatch(*route, quantity, mode=rows["mode"][at]))
            if name is None:
                plan.append(Dispatch(*route, quantity, mode=mode))
            elif name in fleet:
                number = 1 if number is None else number
                plan.append(Dispatch(*route, quantity, fleet.index(name), number, mode))
            else:
                faults.append(
                    rows.fault(at, "vehicle", unknown("vehicle of this site", name, fleet))
                )
        if faults:
            raise InputError(*faults)
        return plan

    def _mode_of(self, row: Dispatch) -> str | None:
        """A row may leave out its mode where only one is possible. A network without modes ignores
        the column."""
        if not self.modes or (row.mode is None and self.lane_of(row) is not None):
            return None
        possible = [n for n in self.modes if self.lane_of(row._replace(mode=n)) is not None]
        return row.mode or (possible[0] if len(possible) == 1 else None)


def with_product(rows: Rows, products: Sequence[str]) -> Rows:
    """Fill empty `product` cells with the only product's name. Raises if there are several."""
    if None not in rows["product"]:
        return rows
    if len(products) != 1:
        cause = f"is needed, as there are {len(products)} products: {listed(products, 3)}"
        raise InputError(rows.fault(rows["product"].index(None), "product", cause))
    filled = [products[0] if name is None else name for name in rows["product"]]
    return replace(rows, columns={**rows.columns, "product": filled})


def trips(units: int, lane: Lane) -> int:
    """How many times a lane's fixed cost is paid."""
    return -(-units // lane.trip_capacity) if lane.trip_capacity else int(units > 0)


def shortage_penalty(network: Network) -> Exact:
    """The cost of an unmet unit. It exceeds the cost of sending all demand along the longest path
    at the highest unit cost, plus all fixed costs that could be incurred."""
    total = sum(sum(site.demand) for site in network.sites)
    hops = len({site.level for site in network.sites} if network.layered else network.sites)
    units, charges = network.lane_costs
    per_hop = units.number(max(units.counts, default=0))
    per_hop += max((cost for site in network.sites for cost in site.unit_cost), default=0)
    charged = ((count, network.lanes[at]) for at, count in enumerate(charges.counts) if count)
    lanes = charges.number(sum(count * trips(total, lane) for count, lane in charged))
    dearest_lane = charges.number(max(charges.counts, default=0))
    vehicles = sum(v.fixed_cost * min(v.count, total) for s in network.sites for v in s.vehicles)
    charges_paid = min(lanes, total * hops * dearest_lane) + vehicles
    charges_paid += sum(site.fixed_cost for site in network.sites)
    return total * hops * per_hop + charges_paid + network.step


def rule_beyond_the_paper(network: Network) -> str | None:
    """Name a feature of this network that the paper's GA does not support, or return None."""
    lanes = () if isinstance(network.lanes, MapLanes) else network.lanes
    used = {
        "opening costs of sites": any(site.fixed_cost for site in network.sites),
        "capacities of sites": any(site.capacity is not None for site in network.sites),
        "capacities of lanes": any(lane.capacity is not None for lane in lanes),
        "lanes that do not lead to a lower level": not network.layered,
        "single_source": any(site.single_source for site in network.sites),
        "max_open": network.max_open is not None,
        "lanes by mode or product": bool(network.modes) or network.has_product_lanes,
    }
    return next((rule for rule, is_used in used.items() if is_used), None)


@dataclass(frozen=True, repr=False)
class Shortage(Network):
    """A network in which demand may go unmet. It minimises the unmet units, then the cost."""

    origin: ClassVar[Network | None] = None
    """The network that this was made from. The two share their cached arrays."""

    @classmethod
    def of(cls, network: Network) -> "Shortage":
        vars(shortage := recast(network, cls)).update(origin=network)
        return shortage

    @cached_property
    def penalty(self) -> Exact:
        return shortage_penalty(self)


@dataclass(frozen=True, repr=False)
class Unreduced(Network):
    """A network under a planner's limits. No lane may carry more of a product than its total
    supply, as units that circle could otherwise meet any minimum."""

    surplus: bool = False
    """Whether a surplus, or units that circle, can pay. The MILP must then allow them."""

    def check(self, plan: Plan) -> Verdict:
        verdict, carried = super().check(plan), Counter[tuple[int, int, int, str | None]]()
        for row in plan if not self.layered else ():
            carried[row.sender, row.receiver, row.product, row.mode] += row.quantity
        supply, broken = [sum(each) for each in zip(*(site.supply for site in self.sites))], []
        for (sender, receiver, product, _), units in carried.items():
            if units > supply[product]:
                ends = {"from": self.sites[sender].name, "to": self.sites[receiver].name}
                message = "the lane from '{from}' to '{to}' carries".format_map(ends)
                message += f" {units:,} of '{self.products[product]}', more than its whole supply"
                broken.append(Violation("lane_supply", message, units - supply[product], ends))
        return Verdict(verdict.objective, (*verdict.violations, *broken))


def takes_surplus(network: Network) -> bool:
    return isinstance(network, Unreduced) and network.surplus and network.pass_through
