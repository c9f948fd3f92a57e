"""The tables of `distribute`, and the network that they describe."""

import dataclasses
import itertools
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from instances.distribute.rules import Lane, Network, Site, Vehicle
from instances.errors import Fault, InputError, counted, warn
from instances.extracts import Extracts
from instances.fields import Field
from instances.schema import Rows, Table

MOST = 10**11
"""The limit on any amount or cost."""
MOST_FLOWS = 5_000_000
"""The limit on lanes * products, and on sites * products."""

_SITE, _PRODUCT = (
    Field("site", "text", "a name or code"),
    Field("product", "text", "a name or code"),
)

SITES = Table("sites", (_SITE, Field("level", "whole", "1 is the top")), key=("site",))
SUPPLY = Table(
    "supply",
    (_SITE, _PRODUCT, Field("quantity", "whole", "units in stock", high=MOST, stock=True)),
    key=("site", "product"),
    refers={"site": "sites"},
    adds=("quantity",),
)
DEMAND = Table(
    "demand",
    (_SITE, _PRODUCT, Field("quantity", "whole", "units ordered", high=MOST, returns=True)),
    key=("site", "product"),
    refers={"site": "sites"},
    adds=("quantity",),
)
COSTS = Table(
    "costs",
    (_SITE, _PRODUCT, Field("unit_cost", "number", "of sending one unit", high=MOST)),
    key=("site", "product"),
    refers={"site": "sites"},
    optional=True,
)
VEHICLES = Table(
    "vehicles",
    (
        _SITE,
        Field("vehicle", "text", "a name for this kind"),
        Field("capacity", "number", "units, to all receivers together", high=MOST),
        Field("fixed_cost", "number", "paid if it carries anything", default=0, high=MOST),
        Field("count", "whole", "how many there are", default=1, high=MOST),
    ),
    key=("site", "vehicle"),
    refers={"site": "sites"},
    adds=("count",),
    optional=True,
)
LANES = Table(
    "lanes",
    (
        Field("from", "text", "a site"),
        Field("to", "text", "a site of a lower level"),
        Field("unit_cost", "number", "per unit", default=0, high=MOST),
        Field("fixed_cost", "number", "paid once, or once per trip", default=0, high=MOST),
        Field("trip_capacity", "number", "units in a trip", default=None, low=1, high=MOST),
    ),
    key=("from", "to"),
    refers={"from": "sites", "to": "sites"},
    optional=True,
)
TABLES = (SITES, SUPPLY, DEMAND, COSTS, VEHICLES, LANES)
SETTINGS = (
    Field("pass_through", "yes/no", "whether a site may send on what it gets", default=True),
)
PLAN = Table(
    "plan",
    (
        Field("from", "text"),
        Field("to", "text"),
        _PRODUCT,
        Field("quantity", "whole", high=MOST),
        Field("vehicle", "text", default=None),
        Field("number", "whole", default=None),
    ),
)


def fit_tables(book: Extracts, _: Mapping[str, Any]) -> tuple[Table, ...]:
    """The tables to read. `lanes` is left out if the input has none, so that `build` can tell a
    missing table (default lanes) from an empty one (no lanes)."""
    # Empty cost cells are read as None, not 0, so that `_warn_of_free_lanes` can find them.
    costs = (dataclasses.replace(f, default=None) for f in LANES.columns if f.name.endswith("cost"))
    return (*TABLES[:-1], *[LANES.with_columns(*costs)] * ("lanes" in book))


def build(tables: Mapping[str, Rows], settings: Mapping[str, Any]) -> Network:
    named = sorted(zip(tables["sites"]["level"], tables["sites"]["site"]))
    names = [name for _, name in named]
    products = sorted({*tables["supply"]["product"], *tables["demand"]["product"]})
    _require_small(len(names), products, tables["sites"].source)
    tables["costs"].warn_of_slips("product", set(products))

    def by_site_and_product(table: str, column: str) -> list[tuple[Any, ...]]:
        rows = tables[table]
        given = dict(zip(zip(rows.indices("site", names), rows["product"]), rows[column]))
        return [tuple(given.get((at, p), 0) for p in products) for at in range(len(names))]

    fleets = defaultdict(list)
    for at, row in zip(tables["vehicles"].indices("site", names), tables["vehicles"]):
        fleets[at].append(
            Vehicle(row["vehicle"], int(row["capacity"]), row["fixed_cost"], row["count"])
        )
    columns = zip(
        named,
        by_site_and_product("supply", "quantity"),
        by_site_and_product("demand", "quantity"),
        by_site_and_product("costs", "unit_cost"),
    )
    sites = tuple(
        Site(name, level, supply, demand, costs, tuple(sorted(fleets[at])))
        for at, ((level, name), supply, demand, costs) in enumerate(columns)
    )
    lanes = (
        _listed_lanes(tables["lanes"], sites)
        if "lanes" in tables
        else _default_lanes(sites, products)
    )
    _require_small(len(lanes), products, tables["sites"].source)
    return Network(tuple(products), sites, tuple(sorted(lanes)), settings["pass_through"])


def _listed_lanes(rows: Rows, sites: tuple[Site, ...]) -> list[Lane]:
    names = [site.name for site in sites]
    trip = [None if capacity is None else int(capacity) for capacity in rows["trip_capacity"]]
    ends = rows.indices("from", names), rows.indices("to", names)
    costs = ([cost or 0 for cost in rows[name]] for name in ("unit_cost", "fixed_cost"))
    lanes = list(map(Lane, *ends, *costs, trip))
    _warn_of_free_lanes(rows)
    faults = [
        rows.fault(at, "to", f"a lane must lead to a lower level, not from {high} to {low}")
        for at, lane in enumerate(lanes)
        if (high := sites[lane.sender].level) >= (low := sites[lane.receiver].level)
    ]
    if faults:
        raise InputError(*faults)
    return lanes


def _warn_of_free_lanes(rows: Rows) -> None:
    costs = enumerate(zip(rows["unit_cost"], rows["fixed_cost"]))
    free = [at for at, pair in costs if pair == (None, None)]
    if 0 < len(free) < len(rows):
        more = f", as are {counted(len(free) - 1, 'more lane')}" * (len(free) > 1)
        cause = f"is empty, so the lane is free{more}; write 0 if it is, or remove a closed lane"
        warn(rows.fault(free[0], "unit_cost", cause))


def _default_lanes(sites: tuple[Site, ...], products: list[str]) -> list[Lane]:
    """A free lane from each site to every site of the next level that has sites."""
    levels = [
        list(run) for _, run in itertools.groupby(range(len(sites)), lambda s: sites[s].level)
    ]
    steps = list(itertools.pairwise(levels))
    _require_small(sum(len(upper) * len(lower) for upper, lower in steps), products, "sites")
    return [Lane(a, b, 0, 0, None) for upper, lower in steps for a in upper for b in lower]


def _require_small(count: int, products: list[str], source: str) -> None:
    if count * max(1, len(products)) > MOST_FLOWS:
        cause = f"the sites or lanes times the products are above the limit of {MOST_FLOWS:,}"
        raise InputError(Fault(cause, source))
