"""The tables of `load`, and the instance that they describe."""

from collections.abc import Mapping
from typing import Any

from instances.errors import Fault, InputError, nearest, unknown, warn
from instances.fields import Field, as_key
from instances.load.rules import Item, Load, Truck
from instances.schema import Rows, Table
from instances.sheets import Book, Sheet
from instances.tables import holds_numbers

MOST_UNITS = 10**15
LONE_TRUCK = "truck"

ITEMS = Table(
    "items",
    (
        Field("item", "text", "a name or code"),
        Field("value", "number", "what one unit is worth"),
        Field(
            "quantity",
            "whole",
            "units on offer",
            default=1,
            words={"unlimited": None},
            high=MOST_UNITS,
        ),
    ),
    key=("item",),
    adds=("quantity",),
)
TRUCKS = Table(
    "trucks",
    (
        Field("truck", "text", "a name for this kind of truck"),
        Field("count", "whole", "how many there are", default=1, high=MOST_UNITS),
        Field("cost", "number", "what using one costs", default=1),
    ),
    key=("truck",),
    adds=("count",),
)
SETTINGS = (
    Field.choice("goal", "value", "trucks", note="the most value, or everything at least cost"),
)
PLAN = Table(
    "plan",
    (
        Field("truck", "text"),
        Field("number", "whole", default=1),
        Field("item", "text"),
        Field("quantity", "whole", default=1),
    ),
    key=("truck", "number", "item"),
    adds=("quantity",),
)
_NAMED = {"", *(column.name for table in (ITEMS, TRUCKS) for column in table.columns)}


def fit_tables(book: Book, settings: Mapping[str, Any]) -> tuple[Table, ...]:
    """The tables as this input has them: a size is any other column that both share."""
    if "items" not in book or "trucks" not in book:
        hint = "; for a single truck, give --capacity" if "items" in book else ""
        missing = "trucks" if "items" in book else "items"
        raise InputError(Fault(f"has no table '{missing}'{hint}", book.source))
    items, trucks = book["items"], book["trucks"]
    sizes = []
    for name in (name for name in dict.fromkeys(trucks.header) if name not in _NAMED):
        numeric = holds_numbers(trucks, name)
        # An empty list of rows has no header, and so lacks no size.
        shared = name in items.header or not items.header
        if shared and (numeric or not trucks.rows or holds_numbers(items, name)):
            sizes.append(Field(name, "number"))
        elif numeric:
            guess = nearest(name, set(items.header) - _NAMED)
            cause = "is ignored, as the items have no such size"
            cause += f"; did you mean '{guess}'?" if guess else ""
            warn(Fault(cause, trucks.source, column=name))
    if not sizes:
        cause = "the items and the trucks have no size column in common, such as weight or volume"
        raise InputError(Fault(cause, trucks.source))
    if settings["goal"] == "value" and items.header and "value" not in items.header:
        cause = (
            "is missing; if it is there by another name, use --column NAME=value. "
            "To load everything on the cheapest trucks instead, use --set goal=trucks"
        )
        raise InputError(Fault(cause, items.source, column="value"))
    priceless = [Field("value", "number", default=0)] if settings["goal"] == "trucks" else []
    return ITEMS.with_columns(*sizes, *priceless), TRUCKS.with_columns(*sizes)


def build(tables: Mapping[str, Rows], settings: Mapping[str, Any]) -> Load:
    items, trucks = tables["items"], tables["trucks"]
    sizes = tuple(name for name in trucks.columns if name not in _NAMED)
    item_sizes, capacities = (zip(*(rows[size] for size in sizes)) for rows in (items, trucks))
    load = Load(
        sizes,
        tuple(map(Item, items["item"], items["value"], items["quantity"], item_sizes)),
        tuple(map(Truck, trucks["truck"], trucks["count"], trucks["cost"], capacities)),
        settings["goal"],
    )
    faults = []
    for position, item in enumerate(load.items):
        if item.quantity is None and load.goal == "trucks":
            cause = "cannot be unlimited when the goal is to load everything"
            faults.append(items.fault(position, "quantity", cause))
        elif item.quantity is None and item.value and not any(item.sizes):
            cause = "an unlimited item with a value needs a size, or the best load has no end"
            faults.append(items.fault(position, "quantity", cause))
    if faults:
        raise InputError(*faults)
    _ = load.values, load.capacities  # scaling the numbers is part of reading, not of solving
    return load


def with_one_truck(book: Book, capacity: object) -> Book:
    """A lone table of items, and a truck of this capacity: `100`, or `weight=1200,volume=11.5`."""
    if "trucks" in book:
        raise InputError(Fault("has its own trucks, so --capacity does not apply", book.source))
    items = book["items"]
    columns = [name for name in dict.fromkeys(items.header) if name not in _NAMED]
    sizes = _sizes_given(capacity)
    if sizes is None:
        sizes = {_only_size(items, columns): capacity}
    limits = []
    for name, cell in sizes.items():
        try:
            if name not in columns and items.header:
                raise ValueError(unknown("size", name, columns))
            limits.append(Field(name, "number").parse(_ungrouped(cell)))
        except ValueError as cause:
            raise InputError(Fault(str(cause), "--capacity")) from None
    trucks = Sheet("--capacity", ["truck", *sizes], [[LONE_TRUCK, *limits]], [1])
    return book.plus({"trucks": trucks})


def _sizes_given(capacity: object) -> dict[str, object] | None:
    if isinstance(capacity, Mapping):
        return {as_key(name): limit for name, limit in capacity.items()}
    if not isinstance(capacity, str) or "=" not in capacity:
        return None
    pairs = [part.split("=") for part in capacity.split(",")]
    if any(len(pair) != 2 for pair in pairs) or len({as_key(p[0]) for p in pairs}) < len(pairs):
        raise InputError(f"--capacity: write '{capacity}' in the form weight=1200,volume=11.5")
    return {as_key(name): limit.strip() for name, limit in pairs}


def _only_size(items: Sheet, columns: list[str]) -> str:
    numeric = [name for name in columns if holds_numbers(items, name)] or columns
    if len(numeric) == 1:
        return numeric[0]
    if not numeric:
        raise InputError(Fault("has no size column, such as weight or volume", items.source))
    example = ",".join(f"{name}=..." for name in numeric[:3])
    cause = f"has several columns that could be sizes; name them: --capacity {example}"
    raise InputError(Fault(cause, items.source))


def _ungrouped(cell: object) -> object:
    if isinstance(cell, str) and "," in cell:
        raise ValueError(f"write '{cell}' with a decimal point, and no mark between thousands")
    return cell
