"""Generated instances of `stow`. The same seed and options always give the same tables."""

import math
import random
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from instances.core.fields import Field
from instances.core.rng import between
from instances.load.generate import Row, Tables
from instances.stow.records import EDGES
from instances.stow.tables import MOST_BOXES, MOST_ITEMS

OPTIONS = (
    Field.choice("goal", "value", "trucks", note="fill one truck, or load everything on a fleet"),
    Field("items", "whole", "kinds of box", default=12, low=1, high=MOST_ITEMS),
    Field("boxes", "whole", "boxes in all", default=150, low=1, high=MOST_BOXES),
    Field("stops", "whole", "stops on the route; 0 for none", default=0, high=1000),
    Field("fragile", "number", "the share of kinds that bear little or nothing", default=0, high=1),
    Field("support", "number", "the setting of that name", default=1, high=1),
)
FLEET = (
    {"truck": "van", "length": 420, "width": 205, "height": 210, "cost": 130, "weight": 2500},
    {"truck": "lorry", "length": 720, "width": 245, "height": 240, "cost": 260, "weight": 7500},
)


def generate(seed: int, options: Mapping[str, Any]) -> Tables:
    """Random cartons in cm and kg, with edge lengths as in Bischoff and Ratcliff (1995)."""
    rng, kinds = random.Random(seed), min(options["items"], options["boxes"])
    items = [_carton(rng, number, options) for number in range(1, kinds + 1)]
    for _ in range(options["boxes"] - kinds):
        items[between(rng, 0, kinds - 1)]["quantity"] += 1
    trucks: list[Row] = [truck | {"count": "unlimited"} for truck in FLEET]
    if options["goal"] == "value":
        on_offer = sum(math.prod(item[e] for e in EDGES) * item["quantity"] for item in items)
        length = max(120, round(0.9 * on_offer / (205 * 210)))
        trucks = [FLEET[0] | {"truck": "truck", "length": length, "weight": 6 * length, "count": 1}]
    settings = {name: options[name] for name in ("goal", "support")}
    return {"items": items, "trucks": trucks, "settings": settings}


def _carton(rng: random.Random, number: int, options: Mapping[str, Any]) -> Row:
    edges = between(rng, 30, 120), between(rng, 25, 100), between(rng, 20, 80)
    litres = math.prod(edges) // 1000
    weight = Fraction(litres * between(rng, 50, 200) // 100, 10)
    item: Row = {"item": f"carton-{number}", **dict(zip(EDGES, edges)), "quantity": 1}
    if options["goal"] == "value":
        item["value"] = litres * between(rng, 80, 120) // 100
    item |= {"weight": weight, "upright": "any" if rng.random() < 0.4 else "height"}
    if options["fragile"]:
        fragile = rng.random() < options["fragile"]
        item["stackable"] = "no" if fragile and rng.random() < 0.4 else "yes"
        item["max_load"] = math.ceil(weight * (2 if fragile else 12))
    if options["stops"]:
        item["stop"] = 1 + number % options["stops"]
    return item
