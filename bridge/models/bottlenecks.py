"""What binds in a plan of each model, as the changes that `worth` tries.

Each function gives a list for each kind of bottleneck, with the most promising first.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, Literal, NamedTuple

import numpy as np

from instances.allocate.rules import OrderBook
from instances.core.arrays import Wholes, totals
from instances.core.rules import Record
from instances.distribute.rules import Network
from instances.distribute.rules import Plan as Dispatches
from instances.load.plans import Plan as Placements
from instances.load.rules import UNLIMITED, Load
from instances.replenish.records import Shipments
from instances.replenish.rules import Week
from instances.stow.records import Plan as Boxes
from instances.stow.rules import Stow

FULL = Fraction(9, 10)
"""A site or a limit counts as binding from this share of it, as whole loads seldom fill it."""


class Bottleneck(NamedTuple):
    """The cells that hold a plan back, and how to relieve them. `name` is the scenario's."""

    name: str
    table: str
    where: Mapping[str, str]
    column: str
    relief: Literal["one more", "a tenth more", "drop"]
    relaxes: bool = True
    """Whether each plan stays valid by the model's own rules, and gets no worse."""


Kinds = list[list[Bottleneck]]


def of_limits(limits: Sequence[Record]) -> list[Bottleneck]:
    """`limits` is the result's field. A limit with no group may be what keeps its groups empty."""

    def slack(limit: Record) -> Fraction:
        sides = [side for side in (limit["at_least"], limit["at_most"]) if side is not None]
        shares = (Fraction(abs(limit["amount"] - side)) / (abs(side) or 1) for side in sides)
        return min(shares, default=Fraction(0)) * limit["kept"]

    tight = [each for each in limits if slack(each) <= 1 - FULL]
    tight.sort(key=lambda limit: (limit["kept"], -limit["penalty"], slack(limit)))
    return [
        Bottleneck(f"Dropping the limit '{name}'", "limits", {"name": name}, "name", "drop")
        for name in dict.fromkeys(limit["name"] for limit in tight)
    ]


def of_fleet(fleet: Load | Stow, plan: Placements | Boxes) -> Kinds:
    used = Counter(kind for kind, _ in {(row.truck, row.number) for row in plan})
    kinds: Sequence[Any] = fleet.trucks
    spare = {
        truck.name: truck.count - used[kind]
        for kind, truck in enumerate(kinds)
        if truck.count is not None and truck.count < UNLIMITED
    }
    names = sorted(spare, key=spare.__getitem__)
    return [
        [Bottleneck(f"One more {n}", "trucks", {"truck": n}, "count", "one more") for n in names]
    ]


def of_book(book: OrderBook, plan: Wholes) -> Kinds:
    """The products that are short, by what a tenth more could save on their weightiest line."""
    lines, count = book.columns, len(book.stock)
    short, weight = lines.quantity - book.shipped(plan), np.zeros(count)
    weights = np.array(book.weights, float)[lines.level] * (short >= lines.pack)
    np.maximum.at(weight, lines.product, weights)
    lacking = totals(lines.quantity, lines.product, count) - book.available
    saved = weight * np.minimum(np.maximum(lacking, 0), np.ceil(book.available / 10))
    order = np.argsort(-saved, kind="stable").tolist()
    return [[_product(book.stock[at].product, "stock", "available") for at in order if weight[at]]]


def of_week(week: Week, plan: Shipments) -> Kinds:
    """The short products, the warehouse, and the stores by the rent that a tenth more saves."""
    tally, needs = week.tally(plan), week.columns
    needed = totals(needs.least, needs.product, len(week.products)).tolist()
    lacking = {each.name: units - each.stock for each, units in zip(week.products, needed)}
    short = sorted((name for name in lacking if lacking[name] > 0), key=lambda n: -lacking[n])
    held, room, excess = (n.tolist() for n in (tally.held, week.stated_capacities, tally.excess))
    full = [at for at in range(len(room)) if held[at] >= FULL * room[at]]
    full.sort(
        key=lambda at: (-week.rents[at] * min(10 * excess[at], room[at]), room[at] - held[at])
    )
    name = "A tenth more capacity in the warehouse"
    warehouse = Bottleneck(name, "settings", {}, "warehouse_capacity", "a tenth more")
    return [
        # More stock takes room in the warehouse, so it can make a plan worse.
        [_product(name, "products", "warehouse_stock")._replace(relaxes=False) for name in short],
        [warehouse] if len(week.stores) in full else [],
        [_site(week.stores[at].name, "stores", "store") for at in full if at < len(week.stores)],
    ]


def of_network(network: Network, plan: Dispatches) -> Kinds:
    """`max_open`, and the capacities, vehicles and supplies of the sites that send most."""
    tally = network.tally(plan)
    in_use, sent = Counter(key[:2] for key in tally.on_vehicle), tally.sent_by_site()
    opening, sites, vehicles, supplies = [], [], [], []
    if sum(network.sites[at].candidate for at in network.open_sites(tally)) == network.max_open:
        opening.append(Bottleneck("One more open site", "settings", {}, "max_open", "one more"))
    for at, units in sent.most_common():
        site = network.sites[at]
        if site.capacity is not None and units >= FULL * site.capacity:
            sites.append(_site(site.name, "sites", "site"))
        for kind, vehicle in enumerate(site.vehicles):
            if in_use[at, kind] >= vehicle.count:
                name = f"One more {vehicle.name} at {site.name}"
                where = {"site": site.name, "vehicle": vehicle.name}
                vehicles.append(Bottleneck(name, "vehicles", where, "count", "one more"))
        for product, (name, supply) in enumerate(zip(network.products, site.supply)):
            passed_on = (tally.received[at, product] - site.demand[product]) * network.pass_through
            if 0 < supply <= tally.sent[at, product] - passed_on:
                where = {"site": site.name} | ({"product": name} if network.products[1:] else {})
                name = f"A tenth more of {name} at {site.name}"
                supplies.append(Bottleneck(name, "supply", where, "quantity", "a tenth more"))
    return [opening, sites, vehicles, supplies]


def _product(name: str, table: str, column: str) -> Bottleneck:
    return Bottleneck(f"A tenth more of {name}", table, {"product": name}, column, "a tenth more")


def _site(name: str, table: str, key: str) -> Bottleneck:
    words = f"A tenth more capacity at {name}"
    return Bottleneck(words, table, {key: name}, "capacity", "a tenth more")
