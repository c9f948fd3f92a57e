"""The tables of `replenish`, and the week or the season that they describe."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from instances.core.errors import Fault, InputError, warn
from instances.core.fields import Field
from instances.core.numbers import Exact
from instances.core.schema import Rows, Table
from instances.reading.extracts import Extracts
from instances.reading.tables import missing, without_negatives
from instances.replenish.calendar import with_weeks_as_in
from instances.replenish.records import Need, Product, Settings, Store
from instances.replenish.rules import Week
from instances.replenish.sales import build_season
from instances.replenish.season import Season

MOST = 10**11
"""The upper limit on any amount. A sum of ten million such amounts still fits in 64 bits."""


def _amount(name: str, note: str, **more: Any) -> Field:
    return Field(name, "number", note, high=MOST, **more)


PRODUCTS = Table(
    "products",
    (
        Field("product", "text", "a name or code"),
        Field("box_size", "whole", "units in a box", low=1, high=10**7),
        _amount("warehouse_stock", "units in the warehouse", stock=True),
        Field("incoming_boxes", "whole", "they take room this week", default=0, high=MOST),
    ),
    key=("product",),
    adds=("warehouse_stock", "incoming_boxes"),
)
STORES = Table(
    "stores",
    (
        Field("store", "text", "a name or code"),
        _amount("capacity", "boxes that it holds without renting"),
        _amount("rent", "per m² of extra space"),
        _amount("max_boxes", "the most boxes in a delivery", default=None),
        _amount("max_units", "the most units in a delivery", default=None),
    ),
    key=("store",),
)
NEEDS = Table(
    "needs",
    (
        Field("store", "text", "as in the table of stores"),
        Field("product", "text", "as in the table of products"),
        _amount("stock", "units in the store now", stock=True, low=-MOST),
        _amount("demand", "units that it must hold after the delivery"),
        _amount("min_ship", "the fewest units to send", default=0),
        _amount("max_ship", "the most units to send", default=None),
    ),
    key=("store", "product"),
    adds=("stock", "demand"),
    refers={"store": "stores", "product": "products"},
)
SALES = Table(
    "sales",
    (
        Field("week", "whole", "a running number, a date, or such as 2026-W03", high=10**9),
        Field("store", "text", "as in the table of stores"),
        Field("product", "text", "as in the table of products"),
        _amount("actual", "units sold; empty if not known", default=None, stock=True),
        _amount("expected", "by default, the actual of 52 weeks before", default=None),
    ),
    key=("week", "store", "product"),
    adds=("actual", "expected"),
    partial=("actual", "expected"),
    optional=True,
    refers={"store": "stores", "product": "products"},
)
INCOMING = Table(
    "incoming",
    (
        Field("week", "whole", "as in the sales", high=10**9),
        Field("product", "text", "as in the table of products"),
        Field("boxes", "whole", "they take room that week, and can ship the next", high=MOST),
    ),
    key=("week", "product"),
    adds=("boxes",),
    refers={"product": "products"},
    optional=True,
)
SETTINGS = (
    _amount("warehouse_capacity", "boxes that it holds without renting"),
    _amount("warehouse_rent", "per m² of extra space"),
    _amount("transport_cost", "per box", default=1),
    _amount("warehouse_handling", "per box", default=Fraction("0.53")),
    _amount("store_handling", "per box", default=Fraction("1.05")),
    Field("overflow", "number", "the most excess, as a share", default=Fraction("0.1"), high=1000),
    _amount("boxes_per_m2", "for the rent", default=2, low=Fraction(1, 10**6)),
    Field("whole_boxes", "yes/no", "every shipment is a multiple of its box", default=False),
    Field("backorders", "yes/no", "a store's negative stock is owed, not lost", default=False),
    Field.choice("share", "need", "cover", note="what is short goes by need, or by lowest cover"),
    Field("cover_weeks", "whole", "a season: weeks of sales that a store holds", default=4, low=1),
    Field("growth", "number", "a season: on last year's sales", default=0, low=-1, high=1000),
    Field("first_week", "text", "a season: where it starts", default=None),
    Field("look_ahead", "whole", "a season: weeks planned together", default=1, low=1),
)
PLAN = Table(
    "plan",
    (
        Field("store", "text", "as in the table of stores"),
        Field("product", "text", "as in the table of products"),
        Field("units", "whole", high=MOST),
        Field("boxes", "whole", default=None),
    ),
    key=("store", "product"),
    adds=("units", "boxes"),
)


def fit_tables(book: Extracts, _: Mapping[str, object]) -> tuple[Table, ...]:
    """Choose the tables to read. A `sales` table means a season, with demand taken from sales."""
    if "sales" not in book:
        return PRODUCTS, STORES, NEEDS
    if book["sales"].header and "actual" not in book["sales"].header:
        raise InputError(missing(book["sales"], "actual"))
    if "needs" in book and "demand" in book["needs"].header:
        cause = "is ignored, as a season's demand follows from its sales"
        warn(Fault(cause, book["needs"].source, column="demand"))
    needs = NEEDS.with_columns(_amount("demand", "", default=0))
    incoming = with_weeks_as_in(book["incoming"], INCOMING) if "incoming" in book else INCOMING
    return PRODUCTS, STORES, needs, with_weeks_as_in(book["sales"], SALES), incoming


def build(tables: Mapping[str, Rows], settings: Mapping[str, Any]) -> Week | Season:
    """The week, or the season if there are sales. Fractional limits are rounded inwards: upper
    limits down, and min_ship up."""
    products = tuple(
        Product(row["product"], row["box_size"], int(row["warehouse_stock"]), row["incoming_boxes"])
        for row in tables["products"]
    )
    stores = tuple(
        Store(
            row["store"],
            int(row["capacity"]),
            row["rent"],
            _floor(row["max_boxes"]),
            _floor(row["max_units"]),
        )
        for row in tables["stores"]
    )
    rows = tables["needs"]
    if not settings["backorders"]:
        rows = without_negatives(rows, "stock", "; if it is owed, set backorders=yes")
    needs = map(
        Need,
        rows.indices("store", [store.name for store in stores]),
        rows.indices("product", [product.name for product in products]),
        rows["stock"],
        rows["demand"],
        map(math.ceil, rows["min_ship"]),
        map(_floor, rows["max_ship"]),
    )
    costs = Settings(**{name: settings[name] for name in Settings._fields if name in settings})
    costs = costs._replace(warehouse_capacity=int(costs.warehouse_capacity))
    week = Week(products, stores, tuple(sorted(needs)), costs)
    if "sales" in tables:
        return build_season(week, tables, settings)
    if settings["look_ahead"] > 1:
        warn(Fault("is ignored, as there is no table 'sales'", "setting 'look_ahead'"))
    return week


def _floor(limit: Exact | None) -> int | None:
    return None if limit is None else int(limit)
