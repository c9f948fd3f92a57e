"""A flow in a planner's terms: unmet demand, open sites, costs, and the dispatch list."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from instances.core.errors import counted, listed
from instances.core.numbers import Exact
from instances.core.rules import Bars, Flow, Map, Picture, Place, Section
from instances.distribute.rules import KINDS_OF_COST, Network, Plan, Tally
from instances.distribute.service import distances_section, notable_uses, site_uses, sites_section
from instances.distribute.unmet import shortfalls, unmet

_COSTS_IN_WORDS = ("units at sites", "units on lanes", "lane charges", "vehicles", "opening sites")
MOST_CUSTOMERS_DRAWN = 50


def figures(network: Network, plan: Plan) -> dict[str, object]:
    tally = network.tally(plan)
    by_level = _costs_by_level(network, tally)
    return {
        "costs": {kind: sum(own[kind] for own in by_level.values()) for kind in KINDS_OF_COST},
        "costs_by_level": [{"level": level, **own} for level, own in by_level.items()],
        "open_sites": [network.sites[at].name for at in network.open_sites(tally)],
        "unmet": unmet(network, plan, tally),
    }


def costs_by_kind(network: Network, plan: Plan) -> dict[str, Exact]:
    levels = _costs_by_level(network, network.tally(plan)).values()
    return {
        words: sum(own[kind] for own in levels) for kind, words in _kinds_shown(network).items()
    }


def describe(network: Network, plan: Plan) -> Sequence[Section]:
    tally, kinds = network.tally(plan), _kinds_shown(network)
    by_level = _costs_by_level(network, tally)
    costs = {str(level): [own[kind] for kind in kinds] for level, own in by_level.items()}
    costs["all"] = [sum(own[kind] for own in by_level.values()) for kind in kinds]
    rows = [[level, *own, sum(own)] for level, own in costs.items()]
    sections = [
        *sites_section(network, tally),
        *distances_section(network, tally),
        Section("Cost, by the sender's level", ["level", *kinds.values(), "cost"], rows),
        _dispatch_list(network, plan),
    ]
    if short := [list(row.values()) for row in unmet(network, plan, tally)]:
        columns = ["site", "product", "units", "lacking", "why"]
        sections.insert(0, Section("Unmet", columns, short, sheet="unmet"))
    return sections


def pictures(network: Network, plan: Plan) -> Sequence[Picture]:
    tally, kinds = network.tally(plan), _kinds_shown(network)
    by_level = _costs_by_level(network, tally)
    series = {words: [own[kind] for own in by_level.values()] for kind, words in kinds.items()}
    costs = Bars("Cost by kind", "", "the sender's level", list(map(str, by_level)), series)
    if len(by_level) == 1:
        costs = Bars(
            "Cost by kind", "", "", list(series), {"cost": [n for (n,) in series.values()]}
        )
    return [*_map(network, tally), *_fill_bars(network, tally), _flow(network, plan, tally), costs]


def _dispatch_list(network: Network, plan: Plan) -> Section:
    route = ["to", "mode", "product"] if network.modes else ["to", "product"]
    rows = []
    for row in network.plan_rows(plan):
        vehicle = row["vehicle"] and f"{row['vehicle']} {row['number']}"
        rows.append([row["from"], vehicle, *(row[name] for name in route), row["quantity"]])
    title = f"Dispatch list: {counted(len(rows), 'row')}"
    return Section(title, ["from", "vehicle", *route, "units"], rows, 20, sheet="plan")


def _costs_by_level(network: Network, tally: Tally) -> dict[int, dict[str, Exact]]:
    costs = network.costs(tally)
    levels = sorted({level for level, _ in costs})
    return {level: {kind: costs[level, kind] for kind in KINDS_OF_COST} for level in levels}


def _kinds_shown(network: Network) -> dict[str, str]:
    opening = any(site.fixed_cost for site in network.sites)
    return {k: words for k, words in zip(KINDS_OF_COST, _COSTS_IN_WORDS) if k != "sites" or opening}


def _map(network: Network, tally: Tally) -> list[Map]:
    placed = {
        at: (float(site.latitude), float(site.longitude))
        for at, site in enumerate(network.sites)
        if site.latitude is not None and site.longitude is not None
    }
    if not placed:
        return []
    uses, short, places = site_uses(network, tally), Counter[int](), {}
    for (at, _), units in shortfalls(network, tally).items():
        short[at] += units
    for at, point in placed.items():
        site = network.sites[at]
        places[at] = Place(site.name, *point, site.level, sum(site.demand), short[at])
        if use := uses.get(at):
            places[at] = places[at]._replace(open=use.open, sent=use.sent)
    links = [
        (*ends, n) for ends, n in tally.on_lane.items() if n > 0 and set(ends) <= places.keys()
    ]
    missing = [site.name for at, site in enumerate(network.sites) if at not in placed]
    caption = f"Not drawn, for lack of coordinates: {listed(missing, 5)}." if missing else ""
    return [Map("Map", caption, places, links)]


def _fill_bars(network: Network, tally: Tally) -> list[Bars]:
    uses = notable_uses(network, tally)
    shown = [use for use in uses if use.open and use.capacity]
    closed = [use.site.name for use in uses if not use.open]
    caption = f"Closed: {listed(closed, 12)}." if closed else "No site is closed."
    names, fills = [use.site.name for use in shown], {"sent": [use.fill for use in shown]}
    bars = Bars("How full each open site is", caption, "site", names, fills, shares=True)
    return [bars] if shown else []


def _flow(network: Network, plan: Plan, tally: Tally) -> Flow:
    on_lane, senders = tally.on_lane, {row.sender for row in plan}
    nodes = [(site.name, site.level) for site in network.sites]
    links = [(*ends, units) for ends, units in on_lane.items()]
    caption = "Units of all products, coloured by level."
    if len({receiver for _, receiver in on_lane} - senders) > MOST_CUSTOMERS_DRAWN:
        served = defaultdict(list)
        for sender, receiver, units in (link for link in links if link[1] not in senders):
            served[sender].append((receiver, units))
        links = [link for link in links if link[1] in senders]
        for sender, own in served.items():
            links.append((sender, len(nodes), sum(units for _, units in own)))
            nodes.append((counted(len(own), "customer"), network.sites[own[0][0]].level))
        caption += " Each site's customers are drawn as one."
    return Flow("Flow through the network", caption, nodes, links)
