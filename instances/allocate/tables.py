"""The tables of `allocate`."""

import dataclasses
from collections.abc import Mapping

from instances.allocate.depot import TRUCKS, size_names
from instances.core.fields import Field
from instances.core.schema import Table
from instances.reading.contents import holds_numbers
from instances.reading.extracts import Extracts

MOST = 10**11
OPTIONAL_NUMBERS = {"priority": 1, "min_ship": 0, "committed": 0, "min_shelf_life": 0}
"""Optional columns of the orders, with their defaults. Each is read only if it holds numbers."""

ORDERS = Table(
    "orders",
    (
        Field("order", "text", "its number"),
        Field("client", "text", "without this column, an order is its own client", default=None),
        Field("product", "text", "a name or code"),
        Field("quantity", "whole", "units still to ship", high=MOST, returns=True),
        Field("due", "date", "an order is due with its earliest row", default=None),
        Field("ship_complete", "yes/no", "yes in any row: all or nothing", default=False),
        Field("warehouse", "text", "it ships only from here", default=None),
        Field("priority", "number", "higher counts for more", default=1, high=MOST),
        Field("min_ship", "whole", "it ships nothing, or at least this", default=0, high=MOST),
        Field("committed", "whole", "units promised, which must ship", default=0, high=MOST),
        Field("lot", "text", "it ships only from this batch", default=None),
        Field("min_shelf_life", "whole", "days that its lots must keep", default=0, high=MOST),
    ),
    adds=("quantity",),
)
STOCK = Table(
    "stock",
    (
        Field("product", "text", "a name or code"),
        Field("available", "number", "units that can ship", high=MOST, stock=True),
        Field("priority", "number", "higher counts for more", default=1, high=MOST),
        Field("pack", "whole", "it ships in multiples of this", default=1, low=1, high=MOST),
        Field("warehouse", "text", "where this lot is", default=None),
        Field("arrives", "date", "the first day on which this lot can ship", default=None),
        Field("expires", "date", "the last day on which it can", default=None),
        Field("lot", "text", "the batch's name", default=None),
    ),
    key=("product", "warehouse", "arrives", "expires", "lot"),
    adds=("available",),
)
CLIENTS = Table(
    "clients",
    (
        Field("client", "text", "a name or code"),
        Field("priority", "number", "higher counts for more", default=1, high=MOST),
    ),
    key=("client",),
    optional=True,
)
PACKS = Table(
    "packs",
    (
        Field("client", "text", "a name or code"),
        Field("product", "text", "a name or code"),
        Field("pack", "whole", "in place of the product's", low=1, high=MOST),
    ),
    key=("client", "product"),
    optional=True,
)
SETTINGS = (
    Field(
        "today", "date", "lateness counts up to this day; by default the current one", default=None
    ),
    Field("late_weight", "number", "for each late day of an order left open", default=1, high=MOST),
    Field.choice("weighting", "line", "order", note="which products' priorities weigh a line"),
    Field.choice("objective", "shortfall", "ratio", note="ratio is the paper's"),
    Field("merge_orders", "yes/no", "join each client's orders into one", default=False),
    Field(
        "horizon",
        "whole",
        "rows due more days after today are set aside, except for what is committed",
        default=None,
    ),
    Field("split_cost", "number", "for each further warehouse of an order", default=0, high=MOST),
    Field.choice("priority_order", "high_first", "low_first", note="which priorities come first"),
)
PLAN = Table(
    "plan",
    (
        Field("order", "text"),
        Field("client", "text", default=None, derived=True),
        Field("product", "text", "a name or code"),
        Field("ordered", "whole", default=None, derived=True),
        Field("shipped", "whole", high=MOST),
        Field("reason", "text", default=None, derived=True),
        Field("warehouse", "text", default=None),
        Field("arrives", "date", default=None),
        Field("expires", "date", default=None),
        Field("promised", "date", default=None, derived=True),
        Field("lot", "text", default=None),
        Field("instalment", "whole", default=None, low=1),
        Field("ships_on", "date", default=None, derived=True),
    ),
    key=("order", "product", "warehouse", "arrives", "expires", "lot", "instalment"),
    adds=("shipped",),
)


def fit_tables(book: Extracts, settings: Mapping[str, object]) -> tuple[Table, ...]:
    """The tables to read. If the orders have a `client` column, every row must fill it."""
    parts = book["orders"].parts if "orders" in book else ()
    named = bool(parts) and all("client" in part.own for part in parts)
    # Skip optional columns that hold text, dates or flags. The user is told they are unused.
    worded = {
        name
        for name in OPTIONAL_NUMBERS
        for part in parts
        if name in part.own and any(part.own[name].texts) and not holds_numbers(part.own[name])
    }
    orders = dataclasses.replace(
        ORDERS, columns=[c for c in ORDERS.columns if c.name not in worded]
    )
    sizes = size_names(book, STOCK)
    stock = STOCK.with_columns(*(Field(size, "number", default=None) for size in sizes))
    if named:
        orders = orders.with_columns(Field("client", "text"))
    tables = [orders, stock, CLIENTS]
    if settings["priority_order"] == "low_first":
        tables = [_without_default_priority(table) for table in tables]
    tables.append(PACKS)
    if sizes:
        tables.append(TRUCKS.with_columns(*(Field(size, "number") for size in sizes)))
    return tuple(tables)


def _without_default_priority(table: Table) -> Table:
    """Drop the default priority, as `low_first` must reverse only the priorities given."""
    own = (column for column in table.columns if column.name == "priority")
    return table.with_columns(*(dataclasses.replace(column, default=None) for column in own))
