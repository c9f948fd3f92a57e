"""The tables of `stow`, and the instance that they describe."""

import re
from collections.abc import Mapping, Sequence
from itertools import islice
from typing import Any

from instances.core.errors import Fault, InputError, counted, listed, unknown, warn
from instances.core.fields import YES_OR_NO, Field
from instances.core.numbers import Exact
from instances.core.schema import Rows, Table
from instances.load.tables import (
    CONFLICTS,
    ENDLESS,
    GOAL,
    TIES,
    conflict_faults,
    tie_columns,
    warn_of_misfit_groups,
    with_capacities_named,
)
from instances.reading.extracts import Extracts
from instances.stow.arrays import arrays_of
from instances.stow.misfits import (
    NAMED,
    in_need_of_counterweight,
    misfit_groups,
    misfits,
    why_misfit,
)
from instances.stow.records import EDGES, Axles, Edges, Item, Truck, volume
from instances.stow.rules import Stow

MOST_BOXES = 50_000
MOST_ITEMS = 10_000
MOST_TRUCKS = 200
"""The maximum numbers of rows in the table of items and in the table of trucks."""
MOST_STEPS = 2**60
"""The limit on a truck's edge, in the kernels' integer unit. A sum of three must fit in 64 bits."""

_UNIT = re.compile(r"(?:\b|_)(mm|cm|m|in|inch|inches|ft)[\W_]*$", re.IGNORECASE)

ITEMS = Table(
    "items",
    (
        Field("item", "text", "a name or code"),
        *(Field(edge, "number", f"the {edge} of one box, in the trucks' unit") for edge in EDGES),
        Field("quantity", "whole", "boxes on offer", default=1, words=ENDLESS),
        Field("value", "number", "what one box is worth; its volume if empty", default=None),
        Field("weight", "number", "what one box weighs", default=0),
        Field(
            "upright",
            "text",
            "the edges that may stand vertical, such as `width height`, or `any`",
            default="height",
        ),
        Field("stackable", "yes/no", "whether anything may rest on it", default=True),
        Field("max_load", "number", "the most weight that may bear on it", default=None),
        Field("stop", "whole", "where it is unloaded; the lowest is first", default=None),
        Field("turn", "yes/no", "no keeps its length along the truck's", default=True),
        Field("floor_only", "yes/no", "whether it must stand on the floor", default=False),
        *TIES,
    ),
    key=("item",),
    adds=("quantity",),
)
AXLES = (
    Field("front_axle_at", "number", "the x of the front axle or kingpin", default=None, low=None),
    Field("rear_axle_at", "number", "the x of the rear axle", default=None, low=None),
    Field("front_axle_max", "number", "the most that the cargo may put on it", default=None),
    Field("rear_axle_max", "number", "the most that the cargo may put on it", default=None),
)
TRUCKS = Table(
    "trucks",
    (
        Field("truck", "text", "a name for this kind of truck"),
        *(Field(edge, "number", f"its {edge} inside") for edge in EDGES),
        Field("count", "whole", "how many there are", default=1, words=ENDLESS),
        Field("cost", "number", "what using one costs", default=1),
        Field("weight", "number", "the most that it carries", default=None),
        *AXLES,
        Field("max_off_centre", "number", "how far its weight may be to a side", default=None),
    ),
    key=("truck",),
    adds=("count",),
)
TABLES = (ITEMS, TRUCKS, CONFLICTS)
SETTINGS = (
    GOAL,
    Field("support", "number", "the share of a base that must rest on boxes", default=1, high=1),
    Field("heavy_below", "yes/no", "whether no box may rest on a lighter one", default=False),
)
PLAN = Table(
    "plan",
    (
        Field("truck", "text"),
        Field("number", "whole", default=1),
        Field("item", "text"),
        *(Field(axis, "number", low=None) for axis in "xyz"),
        *(Field(edge, "number") for edge in EDGES),
    ),
)


def rename(book: Extracts) -> Extracts:
    """Read a truck's `max_weight` as its `weight`, and warn if the edges' units differ."""
    book, titles = with_capacities_named(book), dict[str, str]()
    for part in (part for name in ("items", "trucks") if name in book for part in book[name].parts):
        converted = {step.name for step in part.steps}
        for edge in (edge for edge in EDGES if edge in part.own and edge not in converted):
            if unit := _UNIT.search(title := part.own[edge].title):
                titles.setdefault(unit[1].lower()[:2], title)
    if len(titles) > 1:
        first, second, *_ = titles.values()
        cause = f"'{first}' and '{second}' are read in one unit; convert one with a recipe's times"
        warn(Fault(cause, book.source))
    return book


def build(tables: Mapping[str, Rows], settings: Mapping[str, Any]) -> Stow:
    items, trucks, faults = tables["items"], tables["trucks"], list[Fault]()
    for rows, most, column in ((items, MOST_ITEMS, "quantity"), (trucks, MOST_TRUCKS, "count")):
        if len(rows) > most:
            raise InputError(Fault(_too_many(rows, most, column), rows.source))
    conflicts = tables["conflicts"]
    ties = zip(*tie_columns(items, conflicts))
    stow = Stow(
        tuple(_item(row, next(ties), items, at, faults) for at, row in enumerate(items)),
        tuple(_truck(row, trucks, at, faults) for at, row in enumerate(trucks)),
        settings["goal"],
        settings["support"],
        conflicts=tuple(zip(conflicts["first"], conflicts["second"])),
        heavy_below=settings["heavy_below"],
    )
    endless = stow.goal == "trucks" or None in trucks["count"]
    for at, item in enumerate(stow.items):
        if item.quantity is None and endless:
            cause = "can be unlimited only under goal `value`, on a limited number of trucks"
            faults.append(items.fault(at, "quantity", cause))
        elif item.quantity is None and (item.must_go or item.together is not None):
            cause = "cannot be unlimited for an item that must go, or is in a group"
            faults.append(items.fault(at, "quantity", cause))
    if faults := faults + conflict_faults(stow, conflicts):
        raise InputError(*faults)
    _require_within_limits(stow, items, trucks)
    _warn_of_misfits(stow, items)
    warn_of_misfit_groups(stow, misfit_groups(stow), items)
    _warn_of_no_weight(stow, items)
    return stow


def _warn_of_misfits(stow: Stow, items: Rows) -> None:
    """Name the boxes that no truck takes alone. For a required misfit, the result does that."""
    reasons = {at: why_misfit(stow, at) for at in misfits(stow) if at not in stow.required}
    reasons |= in_need_of_counterweight(stow)
    for rank, (at, why) in enumerate(islice(reasons.items(), NAMED), 1):
        if rank == NAMED < len(reasons):
            why += f"; so it is with {counted(len(reasons) - NAMED, 'more item')}"
        warn(items.fault(at, "item", why))


def _warn_of_no_weight(stow: Stow, items: Rows) -> None:
    weightless = [
        at for at, item in enumerate(stow.items) if not item.weight and item.quantity != 0
    ]
    if weightless and any(truck.balanced for truck in stow.trucks):
        names = listed((f"'{stow.items[at].name}'" for at in weightless), NAMED)
        cause = f"there is no weight for {names}, so the axle loads and balance may be wrong"
        warn(items.fault(weightless[0], "weight", cause))
    elif stow.heavy_below and stow.items and not any(stow.weights.counts):
        warn(items.fault(0, "weight", "no item has a weight, so heavy_below does nothing"))


def _too_many(rows: Rows, most: int, count: str) -> str:
    """The error for a table with over `most` rows. `count` is the column that counts equal ones."""
    traits = (cells for name, cells in rows.columns.items() if name not in ("item", "truck", count))
    kinds = len(set(zip(*traits)))
    if kinds <= most:
        advice = f"give equal ones one row, with a {count}"
        return f"has {len(rows):,} rows, and stow takes at most {most:,}; {advice}"
    advice = "keep only those that you may use" if count == "count" else "plan them in parts"
    return f"has {kinds:,} kinds that all differ, and stow takes at most {most:,}; {advice}"


def _edges(row: Mapping[str, Exact]) -> Edges:
    return row["length"], row["width"], row["height"]


def _truck(row: Mapping[str, Any], trucks: Rows, at: int, faults: list[Fault]) -> Truck:
    axles, empty = None, [field.name for field in AXLES if row[field.name] is None]
    if 0 < len(empty) < len(AXLES):
        cause = f"is needed too: give all of {', '.join(field.name for field in AXLES)}, or none"
        faults.append(trucks.fault(at, empty[0], cause))
    elif not empty and row["rear_axle_at"] <= row["front_axle_at"]:
        cause = "must be above front_axle_at, as x runs from the front wall to the door"
        faults.append(trucks.fault(at, "rear_axle_at", cause))
    elif not empty:
        axles = Axles(*(row[field.name] for field in AXLES))
    own = row["count"], row["cost"], row["weight"], axles, row["max_off_centre"]
    return Truck(row["truck"], _edges(row), *own)


def _item(
    row: Mapping[str, Any], ties: Sequence[Any], items: Rows, at: int, faults: list[Fault]
) -> Item:
    faults += [items.fault(at, edge, "must be above 0") for edge in EDGES if not row[edge]]
    try:
        upright = _upright(row["upright"])
    except ValueError as cause:
        upright = ()
        faults.append(items.fault(at, "upright", str(cause)))
    value = volume(_edges(row)) if row["value"] is None else row["value"]
    if upright and not (upright[2] or row["turn"]):
        why = "is no, so the box stands as it is given, though `upright` does not list its height"
        warn(items.fault(at, "turn", why))
    rules = *(row[name] for name in ("stackable", "max_load", "stop", "turn", "floor_only")), *ties
    return Item(row["item"], _edges(row), row["quantity"], value, row["weight"], upright, *rules)


def _upright(text: str) -> tuple[bool, ...]:
    """Parse which edges may stand vertical. `yes` means this side up; `no` means any side up."""
    if (word := text.casefold()) == "any" or word in YES_OR_NO:
        free = not YES_OR_NO.get(word)
        return free, free, True
    words = re.split(r"[\s,;/]+", word.strip(" ,;/"))
    for word in words:
        if word not in (*EDGES, "l", "w", "h"):
            raise ValueError(unknown("edge", word, (*EDGES, "any")))
    return tuple(edge in words or edge[0] in words for edge in EDGES)


def _require_within_limits(stow: Stow, items: Rows, trucks: Rows) -> None:
    offered = [item.quantity or 0 for item in stow.items]
    # Under goal `value`, only the boxes that the fleet could hold count towards the limit.
    counts = arrays_of(stow).limit if stow.maximise else offered
    if sum(counts) > MOST_BOXES:
        cause = (
            f"there are {sum(counts):,} boxes in all, and stow places at most {MOST_BOXES:,}; "
            "split the order, or add volumes up with --model load"
        )
        raise InputError(items.fault(counts.index(max(counts)), "quantity", cause))
    for kind, room in enumerate(arrays_of(stow).room):
        if max(room) > MOST_STEPS:
            cause = "is over 10^18 times the last digit of the boxes' edges; round those"
            raise InputError(trucks.fault(kind, EDGES[room.index(max(room))], cause))
