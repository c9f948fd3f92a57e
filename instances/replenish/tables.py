"""The tables of `replenish`, and the week or the season that they describe."""

import dataclasses
import math
import operator
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any

from instances.core.errors import Fault, InputError, warn
from instances.core.fields import Field
from instances.core.numbers import Exact, written
from instances.core.schema import Rows, Table
from instances.reading.extracts import Extracts
from instances.reading.naming import counts_days, days_to_weeks
from instances.reading.tables import missing, without_negatives
from instances.replenish.calendar import with_weeks_as_in
from instances.replenish.forecast import YEAR
from instances.replenish.policy import Policy, with_targets
from instances.replenish.records import Need, Product, Settings, Store
from instances.replenish.rules import Week
from instances.replenish.sales import build_season
from instances.replenish.season import Season

MOST = 10**11
"""The upper limit on any amount. A sum of ten million such amounts still fits in 64 bits."""
_CAPACITY = "boxes that it holds without renting; unlimited if empty"
_RENT = "per m² of extra space; needed beside a capacity"


def _amount(name: str, note: str, **more: Any) -> Field:
    return Field(name, "number", note, high=MOST, **more)


PRODUCTS = Table(
    "products",
    (
        Field("product", "text", "a name or code"),
        Field("box_size", "whole", "units in a box", default=1, low=1, high=10**7),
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
        _amount("capacity", _CAPACITY, default=None),
        _amount("rent", _RENT, default=None),
        _amount("max_boxes", "the most boxes in a delivery", default=None),
        _amount("max_units", "the most units in a delivery", default=None),
        Field("lead_time", "whole", "with sales: weeks in transit", default=0, high=100 * YEAR),
    ),
    key=("store",),
)
NEEDS = Table(
    "needs",
    (
        Field("store", "text", "as in the table of stores"),
        Field("product", "text", "as in the table of products"),
        _amount("stock", "units in the store now", stock=True, low=-MOST),
        _amount("demand", "units that it must have, with those in transit and those sent"),
        _amount("min_ship", "the fewest units to send", default=0),
        _amount("max_ship", "the most units to send", default=None),
        _amount("in_transit", "units that are on their way to the store", default=0),
        _amount("safety_stock", "units to have beyond the demand", default=None),
        _amount("reorder_point", "at or below this, with what is in transit, order", default=None),
        _amount("order_up_to", "what such an order must bring it to", default=None),
    ),
    key=("store", "product"),
    adds=("stock", "demand", "in_transit"),
    refers={"store": "stores", "product": "products"},
)
SALES = Table(
    "sales",
    (
        Field("week", "whole", "a running number, a date, or such as 2026-W03", high=10**9),
        Field("store", "text", "as in the table of stores"),
        Field("product", "text", "as in the table of products"),
        _amount("actual", "units sold; empty if not known", default=None, stock=True),
        _amount("expected", "by default, a year-old actual or a smoothed mean", default=None),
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
    _amount("warehouse_capacity", _CAPACITY, default=None),
    _amount("warehouse_rent", _RENT, default=None),
    _amount("transport_cost", "per box", default=1),
    _amount("warehouse_handling", "per box", default=Fraction("0.53")),
    _amount("store_handling", "per box", default=Fraction("1.05")),
    Field("overflow", "number", "the most excess, as a share", default=Fraction("0.1"), high=1000),
    _amount("boxes_per_m2", "for the rent", default=2, low=Fraction(1, 10**6)),
    Field("whole_boxes", "yes/no", "every shipment is a multiple of its box", default=False),
    Field("backorders", "yes/no", "a store's negative stock is owed, not lost", default=False),
    Field.choice("share", "need", "cover", note="what is short goes by need, or by lowest cover"),
    Field("cover_weeks", "whole", "with sales: weeks of them that a store holds", default=4, low=1),
    Field("growth", "number", "with sales: on last year's", default=0, low=-1, high=1000),
    Field("first_week", "text", "a season: where it starts", default=None),
    Field("look_ahead", "whole", "a season: weeks planned together", default=1, low=1),
    Field(
        "service_level",
        "number",
        "with sales: the chance of no stock-out in a week, such as 0.95",
        default=None,
        low=Fraction("0.5"),
        high=Fraction("0.9999"),
    ),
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
    for part in book["stores"].parts if "stores" in book else ():
        column, scaled = part.own.get("lead_time"), any(s.name == "lead_time" for s in part.steps)
        if column and counts_days(column.title) and not scaled:
            cause = f"is in days, and lead_time is in whole weeks. {days_to_weeks(column.title)}"
            raise InputError(Fault(cause, part.source, column=column.title))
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
    if faults := [*_missing_rents(tables["stores"], settings), *_reorder_faults(tables["needs"])]:
        raise InputError(*faults)
    products = tuple(
        Product(row["product"], row["box_size"], int(row["warehouse_stock"]), row["incoming_boxes"])
        for row in tables["products"]
    )
    stores = tuple(
        Store(
            row["store"],
            _floor(row["capacity"]),
            row["rent"] or 0,
            _floor(row["max_boxes"]),
            _floor(row["max_units"]),
        )
        for row in tables["stores"]
    )
    rows = tables["needs"]
    if not settings["backorders"]:
        rows = without_negatives(rows, "stock", "; if it is owed, set backorders=yes")
    store_of = rows.indices("store", [store.name for store in stores])
    needs = map(
        Need,
        store_of,
        rows.indices("product", [product.name for product in products]),
        map(operator.add, rows["stock"], rows["in_transit"]),
        rows["demand"],
        map(math.ceil, rows["min_ship"]),
        map(_floor, rows["max_ship"]),
    )
    lead_times = tables["stores"]["lead_time"]
    terms = (rows[name] for name in ("in_transit", "safety_stock", "reorder_point", "order_up_to"))
    pairs = sorted(zip(needs, map(Policy, (lead_times[store] for store in store_of), *terms)))
    policies = [policy for _, policy in pairs]
    costs = Settings(**{name: settings[name] for name in Settings._fields if name in settings})
    costs = costs._replace(
        warehouse_capacity=_floor(costs.warehouse_capacity),
        warehouse_rent=costs.warehouse_rent or 0,
    )
    week = Week(products, stores, tuple(need for need, _ in pairs), costs)
    if "sales" in tables:
        return build_season(week, policies, tables, settings)
    _warn_of_what_needs_sales(tables["stores"], settings)
    if set(policies) <= {Policy()}:
        return week
    forecasts, safety = (n.demand for n in week.needs), (p.safety_stock or 0 for p in policies)
    raised, targets = with_targets(week.needs, policies, forecasts, safety)
    return dataclasses.replace(week, needs=raised, targets=targets)


def _missing_rents(stores: Rows, settings: Mapping[str, Any]) -> Iterator[Fault]:
    cause = "is missing, and is needed beside a capacity; give 0 if extra space is free"
    for at, (capacity, rent) in enumerate(zip(stores["capacity"], stores["rent"])):
        if capacity is not None and rent is None:
            yield stores.fault(at, "rent", cause)
    if settings["warehouse_capacity"] is not None and settings["warehouse_rent"] is None:
        yield Fault(cause, "setting 'warehouse_rent'")


def _reorder_faults(needs: Rows) -> Iterator[Fault]:
    for at, (point, level) in enumerate(zip(needs["reorder_point"], needs["order_up_to"])):
        if (point is None) != (level is None):
            given, lacking = "reorder_point", "order_up_to"
            given, lacking = (lacking, given) if point is None else (given, lacking)
            yield needs.fault(at, given, f"needs a value in '{lacking}' beside it")
        elif point is not None and level < point:
            cause = f"{written(level)} is below the reorder_point, {written(point)}"
            yield needs.fault(at, "order_up_to", cause)


def _warn_of_what_needs_sales(stores: Rows, settings: Mapping[str, Any]) -> None:
    cause = "is ignored, as there is no table 'sales'"
    if settings["look_ahead"] > 1:
        warn(Fault(cause, "setting 'look_ahead'"))
    if settings["service_level"] is not None:
        warn(Fault(f"{cause}; give each need a safety_stock", "setting 'service_level'"))
    if any(stores["lead_time"]):
        cause += "; each demand must itself cover the lead time"
        warn(Fault(cause, stores.source, column="lead_time"))


def _floor(limit: Exact | None) -> int | None:
    return None if limit is None else int(limit)
