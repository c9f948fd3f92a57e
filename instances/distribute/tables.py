"""The tables of `distribute`, and the network that they describe."""

import dataclasses
import itertools
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from instances.core.errors import Fault, InputError, counted, warn
from instances.core.fields import REQUIRED, Field
from instances.core.numbers import Exact
from instances.core.schema import Rows, Table
from instances.distribute.graph import filled_levels
from instances.distribute.rules import Lane, Network, Site, Vehicle, with_product
from instances.reading.extracts import Extracts

MOST = 10**11
"""The limit on any amount or cost."""
MOST_FLOWS = 5_000_000
"""The limit on lanes * products, and on sites * products."""

_SITE = Field("site", "text", "a name or code")
_PRODUCT = Field("product", "text", "a name or code, if there are several", default=None)
ONLY_PRODUCT = "goods"

_LEVEL = Field("level", "whole", "1 is the top; needed only without lanes", default=None)


def _capacity(note: str) -> Field:
    return Field("capacity", "number", note, default=None, words={"unlimited": None}, high=MOST)


SITES = Table(
    "sites",
    (
        _SITE,
        _LEVEL,
        Field("fixed_cost", "number", "paid once if it sends anything", default=0, high=MOST),
        _capacity("the most units that it may send"),
    ),
    key=("site",),
    optional=True,
)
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
        Field("to", "text", "any other site"),
        Field("unit_cost", "number", "per unit", default=0, high=MOST),
        Field("fixed_cost", "number", "paid once, or once per trip", default=0, high=MOST),
        Field("trip_capacity", "number", "units in a trip", default=None, low=1, high=MOST),
        _capacity("the most units in all"),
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


def fit_tables(book: Extracts, _: Mapping[str, object]) -> tuple[Table, ...]:
    """Return the tables to read. If the input has no `lanes` table, it is left out, and `build`
    derives lanes from the sites' levels. An empty table instead means that there are no lanes."""
    if "lanes" not in book:
        sites = SITES.with_columns(dataclasses.replace(_LEVEL, default=REQUIRED))
        return (dataclasses.replace(sites, optional=False), *TABLES[1:-1])
    # Empty cost cells are read as None, not 0, so that `_warn_of_free_lanes` can find them.
    costs = (dataclasses.replace(f, default=None) for f in LANES.columns if f.name.endswith("cost"))
    tables = (*TABLES[:-1], LANES.with_columns(*costs))
    if "sites" in book:
        return tables
    return tuple(dataclasses.replace(table, refers={}) for table in tables[1:])


def with_site_capacity(book: Extracts, capacity: object) -> Extracts:
    """Override the capacity of every capacitated site, as OR-Library's large files require."""
    sites = book.get("sites")
    if sites is None or "capacity" not in sites.own or sites.below:
        raise InputError(Fault("has no capacities of sites for --capacity to set", book.source))
    field = next(column for column in SITES.columns if column.name == "capacity")
    try:
        units = field.parse(capacity)
    except ValueError as cause:
        raise InputError(Fault(str(cause), "--capacity")) from None
    old = sites.own["capacity"]
    new = dataclasses.replace(old, cells=[units if text else None for text in old.texts])
    columns = [new if column is old else column for column in sites.columns]
    return book.plus({"sites": dataclasses.replace(sites, columns=columns)})


def build(tables: Mapping[str, Rows], settings: Mapping[str, Any]) -> Network:
    listing = tables["sites"] if "sites" in tables else _sites_named_in(tables)
    levels = _levels(listing, tables.get("lanes"))
    rows = sorted(zip(levels, listing["site"], listing["fixed_cost"], listing["capacity"]))
    names = [row[1] for row in rows]
    named = {*tables["supply"]["product"], *tables["demand"]["product"]}
    products = [ONLY_PRODUCT] if named == {None} else sorted(named - {None})
    _require_small(len(names), products, listing.source)

    def by_site_and_product(table: str, column: str) -> list[tuple[Any, ...]]:
        rows = with_product(tables[table], products) if products else tables[table]
        if table == "costs":
            rows.warn_of_slips("product", set(products))
        given = {}
        for at, key in enumerate(zip(rows.indices("site", names), rows["product"])):
            if key in given:
                cause = "the site has one row with the product's name and one without"
                raise InputError(rows.fault(at, "product", cause))
            given[key] = rows[column][at]
        return [tuple(given.get((at, p), 0) for p in products) for at in range(len(names))]

    fleets = defaultdict(list)
    for at, row in zip(tables["vehicles"].indices("site", names), tables["vehicles"]):
        fleets[at].append(
            Vehicle(row["vehicle"], int(row["capacity"]), row["fixed_cost"], row["count"])
        )
    by_product = zip(
        by_site_and_product("supply", "quantity"),
        by_site_and_product("demand", "quantity"),
        by_site_and_product("costs", "unit_cost"),
    )
    sites = tuple(
        Site(name, level, supply, demand, costs, tuple(sorted(fleets[at])), fixed, _whole(capacity))
        for at, ((level, name, fixed, capacity), (supply, demand, costs)) in enumerate(
            zip(rows, by_product)
        )
    )
    listed = "lanes" in tables
    lanes = _listed_lanes(tables["lanes"], names) if listed else _default_lanes(sites, products)
    _require_small(len(lanes), products, listing.source)
    return Network(tuple(products), sites, tuple(sorted(lanes)), settings["pass_through"])


def _whole(capacity: Exact | None) -> int | None:
    return None if capacity is None else int(capacity)


def _sites_named_in(tables: Mapping[str, Rows]) -> Rows:
    lanes = tables["lanes"]
    on_lanes = {*lanes["from"], *lanes["to"]}
    for name in ("supply", "demand"):
        tables[name].warn_of_slips("site", on_lanes)
    names = sorted({*on_lanes, *tables["supply"]["site"], *tables["demand"]["site"]})
    columns = {field.name: [field.default] * len(names) for field in SITES.columns}
    return Rows(lanes.source, columns | {"site": names}, [1] * len(names))


def _levels(sites: Rows, lanes: Rows | None) -> Sequence[int]:
    if lanes is None or None not in sites["level"]:
        return sites["level"]
    ends = (lanes.indices(end, sites["site"]) for end in ("from", "to"))
    return filled_levels(sites["level"], *ends)


def _listed_lanes(rows: Rows, names: list[str]) -> list[Lane]:
    ends = rows.indices("from", names), rows.indices("to", names)
    loops = [at for at, (sender, receiver) in enumerate(zip(*ends)) if sender == receiver]
    if loops:
        cause = "a lane must join two different sites, and this leads from '{}' to itself"
        raise InputError(*(rows.fault(at, "to", cause.format(rows["to"][at])) for at in loops))
    _warn_of_free_lanes(rows)
    costs = ([cost or 0 for cost in rows[name]] for name in ("unit_cost", "fixed_cost"))
    limits = (map(_whole, rows[name]) for name in ("trip_capacity", "capacity"))
    return list(map(Lane, *ends, *costs, *limits))


def _warn_of_free_lanes(rows: Rows) -> None:
    costs = enumerate(zip(rows["unit_cost"], rows["fixed_cost"]))
    free = [at for at, pair in costs if pair == (None, None)]
    if 0 < len(free) < len(rows):
        more = f", as are {counted(len(free) - 1, 'more lane')}" if len(free) > 1 else ""
        cause = f"is empty, so the lane is free{more}; write 0 if it is, or remove a closed lane"
        warn(rows.fault(free[0], "unit_cost", cause))


def _default_lanes(sites: tuple[Site, ...], products: list[str]) -> list[Lane]:
    """Zero-cost lanes from each site to every site of the next non-empty level."""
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
