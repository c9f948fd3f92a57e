"""The tables of `load`, and the instance that they describe."""

import dataclasses
import re
from collections.abc import Mapping
from typing import Any

from instances.contents import holds_numbers
from instances.errors import INSPECT, Fault, InputError, unknown, warn
from instances.extracts import Extract, Extracts
from instances.fields import Field, as_key
from instances.load.rules import Item, Load, Truck
from instances.schema import Rows, Table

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
_CAPACITY = re.compile(r"^(max(imum)?\.?|capacity)_?|_?(capacity|limit|max)(?=_|$)")
_DIMENSIONS = {"length", "depth", "width", "breadth", "height", "l", "w", "h"}


def with_capacities_named(book: Extracts) -> Extracts:
    """Rename a truck column such as `max_weight` or `weight_capacity` to the items' `weight`."""
    if "items" not in book or "trucks" not in book:
        return book

    def renamed(trucks: Extract) -> Extract:
        for column in trucks.columns[:500]:
            size = _CAPACITY.sub("", column.name)
            if size in book["items"].header and size not in (*_NAMED, *trucks.own):
                trucks = trucks.naming([c for c in trucks.columns if c.name == column.name], size)
        return trucks

    def all_parts() -> Extract:
        first, *below = map(renamed, book["trucks"].parts)
        return dataclasses.replace(first, below=below)

    return book.plus({"trucks": all_parts})


def fit_tables(book: Extracts, settings: Mapping[str, Any]) -> tuple[Table, ...]:
    """The two tables' schemas for this input. Any extra numeric column that both have is a size."""
    if "items" not in book or "trucks" not in book:
        hint = "; for a single truck, give --capacity" if "items" in book else ""
        missing = "trucks" if "items" in book else "items"
        raise InputError(Fault(f"has no table '{missing}'{hint}. {INSPECT}", book.source))
    items, trucks = book["items"], book["trucks"]
    sizes = []
    for name, column in trucks.header.items():
        # Items given as an empty list of rows have no header. They count as having every size.
        if name in _NAMED or (items.header and name not in items.header):
            continue
        of_items = name in items.header and holds_numbers(items.header[name])
        if holds_numbers(column) or not trucks.numbers or of_items:
            sizes.append(Field(name, "number"))
    if not sizes:
        cause = "the items and the trucks have no size column in common, such as weight or volume"
        raise InputError(Fault(f"{cause}. {INSPECT}", trucks.source))
    if settings["goal"] == "value" and items.header and "value" not in items.header:
        cause = (
            f"is missing; if it is there by another name, use {items.way_to_map(None, 'value')}. "
            f"To load everything on the cheapest trucks instead, use --set goal=trucks. {INSPECT}"
        )
        raise InputError(Fault(cause, items.source, column="value"))
    optional_value = [Field("value", "number", default=0)] if settings["goal"] == "trucks" else []
    return ITEMS.with_columns(*sizes, *optional_value), TRUCKS.with_columns(*sizes)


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
    _warn_of_dimensions(sizes, items.source)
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


def _warn_of_dimensions(sizes: tuple[str, ...], source: str) -> None:
    """Warn if length, width and height are used as sizes: sizes add up, and dimensions do not."""
    dimensions = [size for size in sizes if set(re.split(r"[\W_]+", size)) & _DIMENSIONS]
    if len(dimensions) >= 3:
        cause = (
            f"{', '.join(dimensions)} are each added up as a size of its own, as if every item "
            "stood behind, beside and on top of all the others; to place each box, use "
            "--model stow, whose columns are length, width and height"
        )
        warn(Fault(cause, source))


def with_one_truck(book: Extracts, capacity: object) -> Extracts:
    """Add a truck to a lone items table. `capacity` is like `100` or `weight=1200,volume=11.5`."""
    if "trucks" in book:
        raise InputError(Fault("has its own trucks, so --capacity does not apply", book.source))
    if "items" not in book:
        raise InputError(Fault(f"has no table 'items'. {INSPECT}", book.source))
    items = book["items"]
    columns = [name for name in items.header if name not in _NAMED]
    sizes = _sizes_given(capacity)
    if sizes is None:
        sizes = {_only_size(items, columns): capacity}
    limits = []
    for name, cell in sizes.items():
        try:
            if name not in columns and items.header:
                raise ValueError(unknown("size", name, columns))
            limits.append(Field(name, "number").parse(_reject_comma(cell)))
        except ValueError as cause:
            raise InputError(Fault(str(cause), "--capacity")) from None
    row = {"truck": [LONE_TRUCK]} | {name: [limit] for name, limit in zip(sizes, limits)}
    return book.plus({"trucks": Extract.of("--capacity", row, [1])})


def _sizes_given(capacity: object) -> dict[str, object] | None:
    """The capacities by size name, or None if `capacity` names no size."""
    if isinstance(capacity, Mapping):
        return {as_key(name): limit for name, limit in capacity.items()}
    if not isinstance(capacity, str) or "=" not in capacity:
        return None
    pairs = [part.split("=") for part in capacity.split(",")]
    if any(len(pair) != 2 for pair in pairs) or len({as_key(p[0]) for p in pairs}) < len(pairs):
        raise InputError(f"--capacity: write '{capacity}' in the form weight=1200,volume=11.5")
    return {as_key(name): limit.strip() for name, limit in pairs}


def _only_size(items: Extract, columns: list[str]) -> str:
    numeric = [name for name in columns if holds_numbers(items.header[name])] or columns
    if len(numeric) == 1:
        return numeric[0]
    if not numeric:
        raise InputError(
            Fault(f"has no size column, such as weight or volume. {INSPECT}", items.source)
        )
    example = ",".join(f"{name}=..." for name in numeric[:3])
    cause = f"has several columns that could be sizes; name them: --capacity {example}"
    raise InputError(Fault(cause, items.source))


def _reject_comma(cell: object) -> object:
    if isinstance(cell, str) and "," in cell:
        raise ValueError(f"write '{cell}' with a decimal point, and no mark between thousands")
    return cell
