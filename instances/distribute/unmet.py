"""Why demand is left unmet: whether stock, lanes, vehicles or a capacity is lacking."""

from collections import defaultdict

from instances.distribute.rules import Network, Plan, Tally

Reason = tuple[str, str]
"""Why demand is unmet: a word for what is lacking (such as "stock"), and a full explanation."""


def unmet(network: Network, plan: Plan, tally: Tally) -> list[dict[str, str | int]]:
    rows, diagnosis = list[dict[str, str | int]](), None
    for at, site in enumerate(network.sites):
        for product, demand in enumerate(site.demand):
            short = demand - tally.received[at, product]
            if network.pass_through:
                short = min(demand, -_spare(network, tally, at, product))
            if short > 0:
                diagnosis = diagnosis or _Diagnosis(network, plan, tally)
                what, why = diagnosis.reason(at, product)
                names = {"site": site.name, "product": network.products[product]}
                rows.append({**names, "units": short, "lacking": what, "why": why})
    return rows


def _spare(network: Network, tally: Tally, site: int, product: int) -> int:
    own = network.sites[site]
    kept = tally.received[site, product] - own.demand[product] if network.pass_through else 0
    return own.supply[product] - tally.sent[site, product] + kept


class _Diagnosis:
    def __init__(self, network: Network, plan: Plan, tally: Tally) -> None:
        self._network, self._tally = network, tally
        self._senders, self._customers = defaultdict(list), defaultdict(set)
        self._full_lanes: dict[tuple[int, int], Reason] = {}
        self._full_sites: dict[int, Reason] = {}
        for lane in network.lanes:
            ends = lane.sender, lane.receiver
            self._senders[lane.receiver].append(lane.sender)
            if lane.capacity is not None and tally.on_lane[ends] >= lane.capacity:
                sender, receiver = (network.sites[end].name for end in ends)
                why = f"the lane from '{sender}' to '{receiver}' is full"
                self._full_lanes[ends] = "capacity", why
        for row in plan:
            self._customers[row.sender, row.product].add(row.receiver)
        sent = tally.sent_by_site()
        for at, site in enumerate(network.sites):
            if site.capacity is not None and sent[at] >= site.capacity:
                self._full_sites[at] = "capacity", f"the site '{site.name}' is full"
            elif site.vehicles and sent[at] >= sum(v.capacity * v.count for v in site.vehicles):
                self._full_sites[at] = "vehicles", f"the vehicles of '{site.name}' are full"

    def reason(self, site: int, product: int) -> Reason:
        """Explain why a site is short of a product.

        A breadth-first search seeks an augmenting path to spare stock. It goes back along lanes,
        and on to a sender's other customers, who might be served from elsewhere. Each site is
        queued with the first bottleneck (a full site or lane) on its path, or None.
        """
        network, sites = self._network, self._network.sites
        queue: list[tuple[int, Reason | None]] = [(site, None)]
        seen = {site}
        for receiver, blocked in queue:
            for sender in self._senders[receiver]:
                on_lane = blocked or self._full_lanes.get((sender, receiver))
                bottleneck = on_lane or self._full_sites.get(sender)
                if _spare(network, self._tally, sender, product) > 0:
                    unblocked = "nothing", f"'{sites[sender].name}' could still supply it"
                    return bottleneck or unblocked
                onward = [(sender, bottleneck)] if network.pass_through else []
                onward += [(other, on_lane) for other in self._customers[sender, product]]
                queue += [(other, why) for other, why in onward if other not in seen]
                seen.update(other for other, _ in onward)
        # Ignore levels if no lane leads to this site, since its level may be just a default.
        layered = network.layered and self._senders[site]
        for at, other in enumerate(sites):
            could_send = other.level < sites[site].level if layered else at != site
            if could_send and _spare(network, self._tally, at, product) > 0:
                return "lanes", f"'{other.name}' has stock, but no lanes lead here from it"
        return "stock", f"no {'site above it' if layered else 'other site'} has any left"
