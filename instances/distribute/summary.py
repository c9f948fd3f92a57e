"""A flow in a planner's terms: what is unmet and why, what it costs, and the dispatch list."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

from instances.distribute.rules import KINDS_OF_COST, Network, Plan, Tally
from instances.rules import Bars, Flow, Section

_COSTS_IN_WORDS = ("units at sites", "units on lanes", "lane charges", "vehicles")


def figures(network: Network, plan: Plan) -> dict[str, Any]:
    tally = Tally.of(plan)
    costs = network.costs(tally)
    levels = sorted({level for level, _ in costs})
    return {
        "costs": {kind: sum(costs[level, kind] for level in levels) for kind in KINDS_OF_COST},
        "costs_by_level": [
            {"level": level} | {kind: costs[level, kind] for kind in KINDS_OF_COST}
            for level in levels
        ],
        "unmet": unmet(network, plan, tally),
    }


def describe(network: Network, plan: Plan) -> Sequence[Section]:
    known = figures(network, plan)
    rows: list[list[Any]] = [
        [str(row["level"]), *(row[kind] for kind in KINDS_OF_COST)]
        for row in known["costs_by_level"]
    ]
    rows = [[*row, sum(row[1:])] for row in [*rows, ["all", *known["costs"].values()]]]
    kinds = ["level", *_COSTS_IN_WORDS, "cost"]
    dispatches = [
        [
            row["from"],
            row["vehicle"] and f"{row['vehicle']} {row['number']}",
            row["to"],
            row["product"],
            row["quantity"],
        ]
        for row in network.plan_rows(plan)
    ]
    short = [list(row.values()) for row in known["unmet"]]
    return [
        *[Section("Unmet", ["site", "product", "units", "lacking", "why"], short)] * bool(short),
        Section("Cost, by the sender's level", kinds, rows),
        Section(
            f"Dispatch list: {len(dispatches):,} row{'s' * (len(dispatches) != 1)}",
            ["from", "vehicle", "to", "product", "units"],
            dispatches,
            20,
        ),
    ]


def pictures(network: Network, plan: Plan) -> Sequence[Bars | Flow]:
    units: Counter[tuple[int, int]] = Counter()
    for row in plan:
        units[row.sender, row.receiver] += row.quantity
    nodes = [(site.name, site.level) for site in network.sites]
    links = [(*lane, total) for lane, total in units.items()]
    rows = figures(network, plan)["costs_by_level"]
    series = {
        words: [row[kind] for row in rows] for words, kind in zip(_COSTS_IN_WORDS, KINDS_OF_COST)
    }
    return [
        Flow("Flow through the network", "Units of all products, coloured by level.", nodes, links),
        Bars("Cost by kind", "", "the sender's level", [str(row["level"]) for row in rows], series),
    ]


def unmet(network: Network, plan: Plan, tally: Tally) -> list[dict[str, Any]]:
    """Each demand left unmet, and whether stock, vehicles or lanes are lacking."""
    sites, pass_through = network.sites, network.pass_through

    def spare(site: int, product: int) -> int:
        """The site's spare units: supply - sent, plus received - demand with pass-through."""
        kept = tally.received[site, product] - sites[site].demand[product] if pass_through else 0
        return sites[site].supply[product] - tally.sent[site, product] + kept

    senders, customers = defaultdict(list), defaultdict(set)
    for lane in network.lanes:
        senders[lane.receiver].append(lane.sender)
    for row in plan:
        customers[row.sender, row.product].add(row.receiver)
    full = {
        at
        for at, site in enumerate(sites)
        if site.vehicles
        and sum(tally.sent[at, p] for p in range(len(network.products)))
        >= sum(vehicle.capacity * vehicle.count for vehicle in site.vehicles)
    }

    def lacking(site: int, product: int) -> tuple[str, str]:
        """What is lacking, and a sentence that says why.

        A breadth-first search for an augmenting path to spare stock: back along lanes, and on to a
        sender's other customers, who might be served from elsewhere. Each queue entry also holds
        the first sender on its path whose vehicles are full, or None.
        """
        queue: list[tuple[int, int | None]] = [(site, None)]
        seen = {site}
        for receiver, blocked in queue:
            for sender in senders[receiver]:
                bottleneck = sender if blocked is None and sender in full else blocked
                if spare(sender, product) > 0:
                    if bottleneck is None:
                        return "nothing", f"'{sites[sender].name}' could still supply it"
                    return "vehicles", f"the vehicles of '{sites[bottleneck].name}' are full"
                onward = [(sender, bottleneck)] * pass_through + [
                    (c, blocked) for c in customers[sender, product]
                ]
                queue += [(other, why) for other, why in onward if other not in seen]
                seen.update(other for other, _ in onward)
        for at, other in enumerate(sites):
            if other.level < sites[site].level and spare(at, product) > 0:
                return "lanes", f"'{other.name}' has stock, but no lanes lead here from it"
        return "stock", "no site above it has any left"

    rows = []
    for at, site in enumerate(sites):
        for product, demand in enumerate(site.demand):
            short = (
                min(demand, -spare(at, product))
                if pass_through
                else demand - tally.received[at, product]
            )
            if short > 0:
                what, why = lacking(at, product)
                names = {"site": site.name, "product": network.products[product]}
                rows.append(names | {"units": short, "lacking": what, "why": why})
    return rows
