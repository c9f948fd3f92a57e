"""Generated instances of `stow`. The same seed and options always give the same tables."""

import math
import random
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

from instances.core.errors import Fault, InputError
from instances.core.fields import Field
from instances.core.rng import between
from instances.load.generate import TIE_OPTIONS, Row, Tables, add_ties
from instances.stow.records import EDGES
from instances.stow.tables import MOST_BOXES, MOST_ITEMS
from instances.stow.trailers import trailer

BOX_OPTIONS = (
    Field("items", "whole", "kinds of box", default=12, low=1, high=MOST_ITEMS),
    Field("boxes", "whole", "boxes in all", default=150, low=1, high=MOST_BOXES),
    Field("fragile", "number", "the share of kinds that bear little or nothing", default=0, high=1),
    Field("no_turn", "number", "the share of kinds that may not turn", default=0, high=1),
    Field("floor_only", "number", "the share of kinds that stand on the floor", default=0, high=1),
    *TIE_OPTIONS,
    Field("axles", "yes/no", "whether the trucks have axle limits", default=False),
    Field("balance", "yes/no", "whether the trucks have a max_off_centre", default=False),
)
"""The options that `kind=trailer` does not take."""
OPTIONS = (
    Field.choice(
        "kind",
        *("cartons", "crates", "trailer"),
        note="cartons: small boxes; crates: large ones; trailer: pallets, with tight axle limits",
    ),
    Field.choice("goal", "value", "trucks", note="fill one truck, or load everything on a fleet"),
    Field("stops", "whole", "stops on the route; 0 for none", default=0, high=1000),
    Field("support", "number", "the setting of that name", default=1, high=1),
    Field("heavy_below", "yes/no", "the setting of that name", default=False),
    *BOX_OPTIONS,
)
FLEET = (
    {"truck": "van", "length": 420, "width": 205, "height": 210, "cost": 130, "weight": 2500},
    {"truck": "lorry", "length": 720, "width": 245, "height": 240, "cost": 260, "weight": 7500},
)
EDGE_RANGES = {
    "cartons": ((30, 120), (25, 100), (20, 80)),
    "crates": ((90, 180), (70, 130), (60, 120)),
}
"""In cm. Those of cartons are as in Bischoff and Ratcliff (1995)."""


def generate(seed: int, options: Mapping[str, Any]) -> Tables:
    make = _trailer if options["kind"] == "trailer" else _boxes
    settings = {name: options[name] for name in ("goal", "support")}
    settings |= {"heavy_below": "yes"} if options["heavy_below"] else {}
    return make(random.Random(seed), options) | {"settings": settings}


def _trailer(rng: random.Random, options: Mapping[str, Any]) -> Tables:
    cause = "does not apply to kind=trailer, which draws its own pallets and limits"
    if given := [field.name for field in BOX_OPTIONS if options[field.name] != field.default]:
        raise InputError(*(Fault(cause, f"option '{name}'") for name in given))
    items, truck, _ = trailer(rng, options["stops"])
    count = 1 if options["goal"] == "value" else "unlimited"
    return {"items": items, "trucks": [truck | {"count": count}]}


def _boxes(rng: random.Random, options: Mapping[str, Any]) -> Tables:
    """Random boxes in cm and kg, and one truck for 90% of their volume, or a fleet."""
    kinds = min(options["items"], options["boxes"])
    items = [_box(rng, number, options) for number in range(1, kinds + 1)]
    conflicts = add_ties(rng, items, options)
    # A group must fit on one truck, so the other kinds get the further boxes.
    free = [item for item in items if not item.get("together")] or items
    for _ in range(options["boxes"] - kinds):
        free[between(rng, 0, len(free) - 1)]["quantity"] += 1
    trucks: list[Row] = [truck | {"count": "unlimited"} for truck in FLEET]
    if options["goal"] == "value":
        length = max(120, round(0.9 * _volume(items) / (205 * 210)))
        length = max(length, *(item["length"] for item in items))
        trucks = [FLEET[0] | {"truck": "truck", "length": length, "weight": 6 * length, "count": 1}]
    for truck in trucks:
        if options["axles"]:
            truck |= _axles(truck, items)
        if options["balance"]:
            truck["max_off_centre"] = truck["width"] // 20
    return {"items": items, "trucks": trucks, **conflicts}


def _box(rng: random.Random, number: int, options: Mapping[str, Any]) -> Row:
    edges = [between(rng, low, high) for low, high in EDGE_RANGES[options["kind"]]]
    litres = math.prod(edges) // 1000
    weight = Fraction(litres * between(rng, 50, 200) // 100, 10)
    name = f"{options['kind'].removesuffix('s')}-{number}"
    item: Row = {"item": name, **dict(zip(EDGES, edges)), "quantity": 1}
    if options["goal"] == "value":
        item["value"] = litres * between(rng, 80, 120) // 100
    item |= {"weight": weight, "upright": "any" if rng.random() < 0.4 else "height"}
    if options["fragile"]:
        fragile = rng.random() < options["fragile"]
        item["stackable"] = "no" if fragile and rng.random() < 0.4 else "yes"
        item["max_load"] = math.ceil(weight * (2 if fragile else 12))
    if options["stops"]:
        item["stop"] = 1 + number % options["stops"]
    if options["no_turn"]:
        item["turn"] = "no" if rng.random() < options["no_turn"] else "yes"
    if options["floor_only"]:
        item["floor_only"] = "yes" if rng.random() < options["floor_only"] else "no"
    return item


def _axles(truck: Row, items: Sequence[Row]) -> Row:
    """Axles that bear a load of 80% of the truck's volume only if its weight is towards the door.
    An even load would put 38% of its weight on the front axle, which bears 33%."""
    density = Fraction(sum(item["weight"] * item["quantity"] for item in items), _volume(items))
    weight = density * math.prod(truck[edge] for edge in EDGES) * Fraction(4, 5)
    return {
        "front_axle_at": truck["length"] // 10,
        "rear_axle_at": truck["length"] * 3 // 4,
        "front_axle_max": math.ceil(weight * 33 / 100),
        "rear_axle_max": math.ceil(weight * 72 / 100),
    }


def _volume(items: Sequence[Row]) -> int:
    return sum(math.prod(item[edge] for edge in EDGES) * item["quantity"] for item in items)
