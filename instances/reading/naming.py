"""Matches a file's columns to the schema's: by name, by synonym, or as the user says.

Throughout the reading code, `ours` is a column's name in the schema, and `theirs` is its title in
the user's file.
"""

import re
from collections.abc import Collection, Sequence

from instances.core.errors import INSPECT, Fault, InputError, nearest
from instances.core.schema import Table
from instances.reading.extracts import Column, Extract, inline
from instances.reading.hints import Hints

_KEYWORDS = ("cost", "priority", "pack", "due", "complete", "count")
_DAYS = re.compile(r"days?(?![a-z])|(?<![a-z])(d|tage?n?|jours?|d[ií]as?|giorni|dagen)\b", re.I)
_GOODS = "product item sku article material part"
_NAMES = {
    "item": f"{_GOODS} name",
    "product": _GOODS,
    "truck": "truck vehicle",
    "store": "store shop branch retailer",
    "order": "order salesorder",
    "client": "client customer buyer",
    "site": "site location facility node",
    "vehicle": "vehicle truck",
    "warehouse": "warehouse",
    "lot": "lot batch",
}
_SYNONYMS = {
    name: {
        word + end
        for word in words.split()
        for end in ("", "id", "code", "no", "nr", "number", "name")
    }
    for name, words in _NAMES.items()
} | {
    name: set(words.split())
    for name, words in {
        "key": "setting parameter name",
        "value": "price unitprice profit worth unitvalue",
        "quantity": "qty quantityordered qtyordered orderqty orderedqty orderquantity",
        "available": "qty quantity stock onhand instock qtyavailable availableqty qtyonhand",
        "warehouse_stock": "stock onhand instock",
        "stock": "onhand instock inventory",
        "due": "duedate dueby requireddate deliverydate",
        "expires": "expiry expirydate expiration expirationdate bestbefore bestbeforedate useby",
        "arrives": "arrival arrivaldate eta availablefrom",
        "min_shelf_life": "minshelflifedays minimumshelflife minimumshelflifedays "
        "minremainingshelflife minremainingshelflifedays",
        "pack": "packsize packqty packquantity",
        "priority": "prio clientpriority customerpriority productpriority",
        "unit_cost": "costperunit variablecost",
        "fixed_cost": "fixedcharge",
        "count": "qty quantity",
        "box_size": "unitsperbox casesize",
        "lead_time": "leadtimeweeks leadtimeinweeks leadweeks",
        "in_transit": "intransitqty qtyintransit",
        "safety_stock": "safetystockqty",
        "ship_complete": "complete",
        "actual": "sales sold actualsales",
        "expected": "forecast expectedsales",
        "week": "weekno weeknumber",
        "level": "tier echelon",
        "latitude": "lat",
        "longitude": "lon lng long",
        "km": "distancekm kilometres kilometers",
        "from": "origin source sender",
        "to": "destination receiver",
        "units": "qty quantity",
        "shipped": "qty quantity",
        "weight": "weightkg grossweight",
        "max_load": "maxstackload maxstackloadkg maxloadkg",
        "stop": "stopno drop dropno",
        **{
            edge: " ".join(
                name + unit for name in (edge, edge[0]) for unit in ("", "mm", "cm", "m")
            )
            for edge in ("length", "width", "height")
        },
    }.items()
}


def squashed(name: str) -> str:
    """Drop punctuation and bracketed units: `order_no.` is `orderno`, `value_(eur)` is `value`."""
    return re.sub(r"[(\[].*|[\W_]", "", name.replace("#", "no"))


def matches(name: str, ours: str) -> bool:
    short = squashed(name)
    alike = short == ours.replace("_", "") or short in _SYNONYMS.get(ours, ())
    # `Lead time (days)` is not in our weeks, nor `Safety stock (days)` in units.
    return alike and not (ours in ("lead_time", "safety_stock") and counts_days(name))


def counts_days(title: str) -> bool:
    return bool(_DAYS.search(title))


def days_to_weeks(title: str) -> str:
    """For messages: how to read a column of days as the lead time."""
    lines = f"columns = {inline({'lead_time': title})}, times = {{ lead_time = 0.142857 }}"
    rounding = 'round = { lead_time = "up" }'
    return f"Divide it by 7 and round up, or put {lines} and {rounding} under [stores] in a recipe"


def likely(ours: str, unused: Sequence[str]) -> str | None:
    """Find the `unused` name most likely meant as the schema name `ours`, or None. It must have a
    similar spelling, or contain the keyword of `ours` (`cost` for `unit_cost`)."""
    word = ours.rpartition("_")[2]
    with_keyword = (other for other in unused if word in _KEYWORDS and word in other.split("_"))
    return nearest(ours, unused[:500], likeness=0.7) or next(with_keyword, None)


def named(
    extract: Extract, table: Table, hints: Hints, ours: Collection[str] | None = None
) -> Extract:
    """Rename the columns that match the table's fields to their schema names.

    `ours` holds the column names of all the model's tables. A `--column` hint with any other target
    defines a dimension (such as weight in the `load` model), and applies to every table.
    """
    own = {field.name for field in table.columns}
    for theirs, target in hints.columns:
        chosen = [column for column in extract.columns if column.key == theirs]
        if chosen and (target in own or (ours is not None and target not in ours)):
            extract = extract.naming(chosen, target, chosen=True)
            hints.used.add((theirs, target))
    faults = []
    for field in table.columns:
        found = candidates(extract.columns, field.name, own)
        if len({column.name for column in found}) > 1 or (
            len(found) > 1 and found[0].name != field.name
        ):
            alternatives = " or ".join(f"'{column.name}'" for column in found[:12])
            choice = extract.way_to_map(found[0], field.name)
            cause = f"could be {alternatives}; choose with {choice}. {INSPECT}"
            faults.append(Fault(cause, extract.source, column=field.name))
        elif found:
            extract = extract.naming(found, field.name)
    if faults:
        raise InputError(*faults)
    return extract


def candidates(columns: Sequence[Column], ours: str, own: Collection[str]) -> list[Column]:
    """Find the columns that best match the schema name `ours`. `own` is all the table's fields.

    Priority: the user's choice, the exact name, the name ignoring punctuation, then synonyms.
    """
    if chosen := [column for column in columns if column.chosen and column.name == ours]:
        return chosen
    found = [
        column
        for column in columns
        if column.name == ours
        or (not column.chosen and column.name not in own and matches(column.name, ours))
    ]
    # Prefer the columns of the table's own file to those of a joined file.
    found = [column for column in found if column.origin == found[0].origin]
    exact = [column for column in found if column.name == ours]
    same = [column for column in found if squashed(column.name) == ours.replace("_", "")]
    codes = {re.sub("(id|code|no|nr|number)$", "", squashed(each.name)) for each in found}
    # If both productID and productName match, drop productName: it is only a description.
    described = {f"{code}name" for code in codes}
    return exact or same or [each for each in found if squashed(each.name) not in described]
