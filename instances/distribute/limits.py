"""`distribute` under a planner's limits: its plan's rows, and the limits that are capacities."""

import dataclasses

from instances.core.fields import Field
from instances.core.rules import recast
from instances.core.schema import Table
from instances.distribute.rules import Network, Unreduced
from instances.distribute.tables import LANES, MOST, SITES
from instances.limits.groups import Columns, Frame, caps, lowered
from instances.limits.ledger import Ledger, Source, require_few_rows
from instances.limits.records import Limits

PRODUCTS = Table("products", (Field("product", "text"),), key=("product",), optional=True)
"""Only limits read this table."""


def _possible(network: Network, _: bool) -> Columns:
    lanes, products, sites = network.lanes, network.products, network.sites
    require_few_rows(len(lanes) * len(products))
    return {
        "from": [sites[lane.sender].name for lane in lanes for _ in products],
        "to": [sites[lane.receiver].name for lane in lanes for _ in products],
        "product": list(products) * len(lanes),
    }


def _tightened(network: Network, limits: Limits, rows: Frame) -> Network:
    """A limit on all that a lane carries, or a site sends, becomes its capacity."""
    by_lane, by_site = caps(limits, rows, ("from", "to")), caps(limits, rows, ("from",))
    names = [site.name for site in network.sites]
    lanes = (
        each._replace(
            capacity=lowered(
                each.capacity, by_lane.get((names[each.sender], names[each.receiver])), MOST
            )
        )
        for each in network.lanes
    )
    sites = (
        s._replace(capacity=lowered(s.capacity, by_site.get((s.name,)), MOST))
        for s in network.sites
    )
    return dataclasses.replace(network, sites=tuple(sites), lanes=tuple(lanes))


LEDGER = Ledger(
    names=("from", "to", "product"),
    units="quantity",
    sources=lambda _: {
        "from": Source(SITES, {"from": "site"}),
        "to": Source(SITES, {"to": "site"}),
        "lane": Source(LANES, {"from": "from", "to": "to"}),
        "product": Source(PRODUCTS, {"product": "product"}),
    },
    possible=_possible,
    unreduced=lambda network, limits: recast(network, Unreduced, surplus=not limits.monotone),
    tightened=_tightened,
    example={"name": "# two senders at most", "per": "to", "count": "from", "at_most": 2},
)
