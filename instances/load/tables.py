"""The tables of `load`, and the instance that they describe."""

import dataclasses
import re
from collections.abc import Iterable, Mapping
from itertools import repeat
from typing import Any

from instances.core.errors import INSPECT, Fault, InputError, unknown, warn
from instances.core.fields import Field, as_key
from instances.core.schema import Rows, Table
from instances.load.misfits import misfit_groups
from instances.load.rules import UNLIMITED, Item, Load, Truck
from instances.load.ties import Ties
from instances.reading.contents import holds_numbers
from instances.reading.extracts import Extract, Extracts

MOST_UNITS = 10**15
LONE_TRUCK = "truck"
MOST_WARNINGS = 5

ENDLESS = {"unlimited": None}

TIES = (
    Field("together", "text", "items with the same name here ride on one truck", default=None),
    Field("class", "text", "such as food, for the table of conflicts", default=None),
    Field("must_go", "yes/no", "whether all its units must be loaded", default=False),
)
ITEMS = Table(
    "items",
    (
        Field("item", "text", "a name or code"),
        Field("value", "number", "what one unit is worth"),
        Field("quantity", "whole", "units on offer", default=1, words=ENDLESS, high=MOST_UNITS),
        *TIES,
    ),
    key=("item",),
    adds=("quantity",),
)
TRUCKS = Table(
    "trucks",
    (
        Field("truck", "text", "a name for this kind of truck"),
        Field("count", "whole", "how many there are", default=1, words=ENDLESS, high=MOST_UNITS),
        Field("cost", "number", "what using one costs", default=1),
    ),
    key=("truck",),
    adds=("count",),
)
CONFLICTS = Table(
    "conflicts",
    (
        Field("first", "text", "an item or a class"),
        Field("second", "text", "an item or a class that may not share a truck with it"),
    ),
    key=("first", "second"),
    optional=True,
)
GOAL = Field.choice("goal", "value", "trucks", note="the most value, or everything at least cost")
SETTINGS = (GOAL,)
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


def with_capacities_named(book: Extracts, goods: str = "items") -> Extracts:
    """Rename truck columns to match the items' sizes, such as `max_weight` to `weight`."""
    if goods not in book or "trucks" not in book:
        return book

    def renamed(trucks: Extract) -> Extract:
        # In `stow`, the items' `weight_kg` has become `weight` by now.
        sizes = {column.key: name for name, column in book[goods].header.items() if name}
        for column in trucks.columns[:500]:
            size = _CAPACITY.sub("", column.name)
            size = sizes.get(size, size)
            if size in book[goods].header and size not in (*_NAMED, *trucks.own):
                trucks = trucks.naming([c for c in trucks.columns if c.name == column.name], size)
        return trucks

    def all_parts() -> Extract:
        first, *below = map(renamed, book["trucks"].parts)
        return dataclasses.replace(first, below=below)

    return book.plus({"trucks": all_parts})


def fit_tables(book: Extracts, settings: Mapping[str, object]) -> tuple[Table, ...]:
    """The table schemas for this input. Extra numeric columns in both tables become dimensions."""
    if "items" not in book or "trucks" not in book:
        hint = "; for a single truck, give --capacity" if "items" in book else ""
        missing = "trucks" if "items" in book else "items"
        raise InputError(Fault(f"has no table '{missing}'{hint}. {INSPECT}", book.source))
    items, trucks = book["items"], book["trucks"]
    sizes = []
    for name, column in trucks.header.items():
        # An empty list of items has no header, so it is taken to have all the trucks' columns.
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
    return ITEMS.with_columns(*sizes, *optional_value), TRUCKS.with_columns(*sizes), CONFLICTS


def build(tables: Mapping[str, Rows], settings: Mapping[str, Any]) -> Load:
    items, trucks = tables["items"], tables["trucks"]
    sizes = tuple(name for name in trucks.columns if name not in _NAMED)
    item_sizes, capacities = (zip(*(rows[size] for size in sizes)) for rows in (items, trucks))
    conflicts = tables["conflicts"]
    rules = tie_columns(items, conflicts)
    counts = (UNLIMITED if count is None else count for count in trucks["count"])
    load = Load(
        sizes,
        tuple(map(Item, items["item"], items["value"], items["quantity"], item_sizes, *rules)),
        tuple(map(Truck, trucks["truck"], counts, trucks["cost"], capacities)),
        settings["goal"],
        tuple(zip(conflicts["first"], conflicts["second"])),
    )
    _warn_of_dimensions(sizes, items.source)
    faults = [
        items.fault(position, "quantity", cause)
        for position, item in enumerate(load.items)
        if item.quantity is None and (cause := _why_not_unlimited(load, item))
    ]
    if faults := faults + conflict_faults(load, conflicts):
        raise InputError(*faults)
    _ = load.values, load.capacities  # cache these here, so that scaling counts as reading time
    warn_of_misfit_groups(load, misfit_groups(load), items)
    return load


def tie_columns(items: Rows, conflicts: Rows) -> tuple[Iterable[Any], ...]:
    """The columns of `TIES`. Without conflicts, classes are dropped, so that they do not affect the
    instance's fingerprint."""
    return items["together"], items["class"] if conflicts else repeat(None), items["must_go"]


def _why_not_unlimited(load: Load, item: Item) -> str | None:
    if load.goal == "trucks":
        return "cannot be unlimited when the goal is to load everything"
    if item.must_go or item.together is not None:
        return "cannot be unlimited for an item that must go, or is in a group"
    if item.value and not any(item.sizes):
        return "an unlimited item with a value needs a size, or the best load has no end"
    if item.value and load.fleet_size >= UNLIMITED:
        return "cannot be unlimited if the trucks are too, or the best load has no end"
    return None


def conflict_faults(load: Ties, conflicts: Rows) -> list[Fault]:
    if not conflicts:
        return []
    classes = {item.name: item.item_class for item in load.items}
    known = dict.fromkeys([*filter(None, classes.values()), *classes])
    faults = [
        dataclasses.replace(fault, cause=fault.cause.replace(side, "item or class", 1))
        for side in ("first", "second")
        for fault in conflicts.strangers(side, known)
    ]
    for position, (first, second) in enumerate(load.conflicts):
        for one, other in ((first, second), (second, first)):
            if other in (one, classes.get(one)):
                cause = f"'{one}' is on both sides of this conflict, so it could never ride"
                faults.append(conflicts.fault(position, "second", cause))
                break
    return faults


def warn_of_misfit_groups(load: Ties, reasons: Mapping[str, str], items: Rows) -> None:
    """Warn of optional groups that fit on no truck. Required ones are reported when solving."""
    optional = [
        (load.groups[group][0], why)
        for group, why in reasons.items()
        if not any(at in load.required for at in load.groups[group])
    ]
    for position, why in optional[:MOST_WARNINGS]:
        more = len(optional) - MOST_WARNINGS if position == optional[:MOST_WARNINGS][-1][0] else 0
        others = f", as do {more:,} more" if more > 0 else ""
        warn(items.fault(position, "together", f"group {why}; it stays behind{others}"))


def _warn_of_dimensions(sizes: tuple[str, ...], source: str) -> None:
    """Warn if length, width and height are used as capacities, since they do not simply add up."""
    dimensions = [size for size in sizes if set(re.split(r"[\W_]+", size)) & _DIMENSIONS]
    if len(dimensions) >= 3:
        cause = (
            f"{', '.join(dimensions)} are each added up as a size of its own, as if every item "
            "stood behind, beside and on top of all the others; to place each box, use "
            "--model stow, whose columns are length, width and height"
        )
        warn(Fault(cause, source))


def with_one_truck(book: Extracts, capacity: object) -> Extracts:
    """Add a trucks table built from `capacity`, such as `100` or `weight=1200,count=3`."""
    if "trucks" in book:
        raise InputError(Fault("has its own trucks, so --capacity does not apply", book.source))
    if "items" not in book:
        raise InputError(Fault(f"has no table 'items'. {INSPECT}", book.source))
    items = book["items"]
    columns = [name for name in items.header if name not in _NAMED]
    sizes = _sizes_given(capacity)
    if "" in sizes:
        sizes = {name or _only_size(items, columns): cell for name, cell in sizes.items()}
    row: dict[str, list[object]] = {"truck": [LONE_TRUCK]}
    own = {field.name: field for field in TRUCKS.columns if field.numeric}
    for name, cell in sizes.items():
        try:
            if name not in (*columns, *own) and items.header:
                raise ValueError(unknown("size", name, columns))
            limit = own.get(name, Field(name, "number")).parse(_reject_comma(cell))
        except ValueError as cause:
            raise InputError(Fault(str(cause), "--capacity")) from None
        row[name] = ["unlimited" if limit is None else limit]
    return book.plus({"trucks": Extract.of("--capacity", row, [1])})


def _sizes_given(capacity: object) -> dict[str, object]:
    """Parse `capacity` into {column name: limit}. A leading unnamed number gets the key ''."""
    if isinstance(capacity, Mapping):
        return {as_key(name): limit for name, limit in capacity.items()}
    if not isinstance(capacity, str) or "=" not in capacity:
        return {"": capacity}
    unnamed = re.match(r"[^=,]*,\s*(count|cost)\s*=", capacity, re.IGNORECASE)
    pairs = [part.split("=") for part in ("=" * bool(unnamed) + capacity).split(",")]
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
