"""Generated instances that resemble the paper's case study, whose own data is private."""

import math
import random
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from instances.core.errors import warn
from instances.core.fields import Field
from instances.replenish.records import boxes_for
from instances.replenish.tables import SETTINGS

OPTIONS = (
    Field(
        "kind",
        "choice",
        "calm: a week with room to spare; push: the warehouse must push stock out; "
        "rent: so much that some rent is paid; season: many weeks; "
        "history: past sales, with no forecast and no capacities",
        default="push",
        words={kind: kind for kind in ("calm", "push", "rent", "season", "history")},
    ),
    Field("stores", "whole", default=108, low=1, high=100_000),
    Field("products", "whole", default=8, low=1, high=1_000),
    Field("weeks", "whole", "for a season or a history", default=52, low=1, high=520),
    Field("overbuy", "number", "for a season: purchases over sales", default=Fraction("1.1")),
    Field("lead_time", "whole", "the longest, in weeks", default=0, high=52),
    Field("safety_weeks", "number", "a safety_stock, in weeks of sales", default=0, high=52),
    Field("reorder", "number", "the share of needs that have a reorder_point", default=0, high=1),
    next(field for field in SETTINGS if field.name == "service_level"),
)
RENTS = (Fraction("679.35"), Fraction("602.92"))
COVER = 4
"""The weeks of sales that a store's demand covers."""
SPARE_ROOM = {"calm": 2, "push": -0.6, "rent": -1.6, "season": 2}
"""The warehouse's capacity beyond its opening stock, in weeks of sales."""
_OF_SEASONS = ("weeks", "overbuy", "service_level")


def generate(seed: int, options: Mapping[str, Any]) -> dict[str, object]:
    rng = random.Random(seed)
    with_sales = options["kind"] in ("season", "history")
    ignored = {"season": (), "history": ("overbuy",)}.get(options["kind"], _OF_SEASONS)
    for field in OPTIONS:
        if field.name in ignored and options[field.name] != field.default:
            warn(f"the option '{field.name}' is ignored without kind=season")

    def about(middle: float, spread: float) -> float:
        return middle * (1 + spread * (2 * rng.random() - 1))

    # As in the paper, a quarter of the products come in boxes of 12, and the rest in boxes of 6.
    boxes = {f"P{p + 1}": 12 if p % 4 == 3 else 6 for p in range(options["products"])}
    base_rate = {product: about(20, 0.6) for product in boxes}
    headroom = 1.22 if options["kind"] == "rent" else 1.55
    stores, needs, rates = list[dict[str, Any]](), list[dict[str, Any]](), {}
    for store in (f"S{s + 1:03}" for s in range(options["stores"])):
        traffic, cover = about(1, 0.7), 0.0
        for product, box in boxes.items():
            rate = rates[store, product] = about(traffic * base_rate[product], 0.4)
            need: dict[str, Any] = {"store": store, "product": product}
            need["stock"] = round(about(3.3 * rate, 0.25))
            if not with_sales:
                need["demand"] = math.ceil(COVER * rate)
            needs.append(need | {"max_ship": math.ceil(about(3.2 * rate, 0.2)) + box})
            cover += COVER * rate / box + 1
        limits = {
            "capacity": math.ceil(about(headroom * cover, 0.1)),
            "rent": RENTS[rng.random() < 0.5],
        }
        stores.append({"store": store, **limits, "max_boxes": math.ceil(about(0.72 * cover, 0.1))})
    weekly = dict.fromkeys(boxes, 0.0)
    for (_, product), rate in rates.items():
        weekly[product] += rate
    stock = {name: math.ceil(about(6 * weekly[name], 0.2)) for name in boxes}
    products = [{"product": p, "box_size": boxes[p], "warehouse_stock": stock[p]} for p in boxes]
    tables: dict[str, object] = {"products": products, "stores": stores, "needs": needs}
    turnover = sum(weekly[name] / box for name, box in boxes.items())
    held = sum(boxes_for(stock[name], box) for name, box in boxes.items())
    settings: dict[str, object] = {}
    if options["kind"] == "history":
        tables["sales"] = _history(rng, rates, options["weeks"])
        stores[:] = [{"store": row["store"]} for row in stores]
        for row, name in zip(products, boxes):  # enough to replay the weeks as a season
            row["warehouse_stock"] = 2 * stock[name] + math.ceil(options["weeks"] * weekly[name])
        for need in needs:
            need["stock"] = round(need["stock"] / 3)
            del need["max_ship"]
    else:
        if options["kind"] == "season":
            tables |= _season(rng, rates, boxes, options["weeks"], float(options["overbuy"]))
        else:
            for row, (name, box) in zip(products, boxes.items()):
                row["incoming_boxes"] = math.ceil(weekly[name] / box)
        capacity = held + SPARE_ROOM[options["kind"]] * turnover
        settings = {"warehouse_capacity": math.ceil(capacity) + len(boxes), "warehouse_rent": 640}
    _add_policies(rng, tables, rates, options)
    if with_sales and options["service_level"]:
        settings |= {"service_level": options["service_level"], "cover_weeks": 1}
    return tables | {"settings": settings}


def _add_policies(
    rng: random.Random,
    tables: Mapping[str, Any],
    rates: Mapping[tuple[str, str], float],
    options: Mapping[str, Any],
) -> None:
    """Add lead times, stock in transit, safety stocks and reorder points. The needs' stock and the
    stores' limits grow to match, so that the instance stays about as tight."""
    if not (options["lead_time"] or options["safety_weeks"] or options["reorder"]):
        return
    stores = {row["store"]: row for row in tables["stores"]}
    lead_times = {name: int(rng.random() * (options["lead_time"] + 1)) for name in stores}
    box = {row["product"]: row["box_size"] for row in tables["products"]}
    for need in tables["needs"]:
        store, rate = stores[need["store"]], rates[need["store"], need["product"]]
        in_transit = round(lead_times[need["store"]] * rate)
        safety = math.ceil(options["safety_weeks"] * rate)
        if options["lead_time"]:
            need["in_transit"] = in_transit
        if "demand" in need:
            need["demand"] += in_transit
        elif options["lead_time"]:
            store["lead_time"] = lead_times[need["store"]]
        if safety:
            need |= {"safety_stock": safety, "stock": need["stock"] + safety}
        if rng.random() < options["reorder"]:
            point = in_transit + safety + round(3.2 * rate)
            need |= {"reorder_point": point, "order_up_to": point + round(1.2 * rate)}
        if "capacity" in store:
            store["capacity"] += boxes_for(in_transit + safety, box[need["product"]])


def _history(
    rng: random.Random, rates: Mapping[tuple[str, str], float], weeks: int
) -> list[dict[str, object]]:
    """Generate steady sales, with a standard deviation of a quarter of their mean."""

    def sale(rate: float) -> int:
        normal = sum(rng.random() for _ in range(3)) * 2 - 3  # about standard normal
        return round(rate * (1 + normal / 4))

    return [
        {"week": week, "store": store, "product": product, "actual": sale(rate)}
        for week in range(1, weeks + 1)
        for (store, product), rate in rates.items()
    ]


def _season(
    rng: random.Random,
    rates: Mapping[tuple[str, str], float],
    boxes: Mapping[str, int],
    weeks: int,
    overbuy: float,
) -> dict[str, object]:
    """Generate seasonal sales, and purchases of `overbuy` times that. Above 1, stock piles up."""
    sales, incoming = [], []
    for week in range(1, weeks + 1):
        seasonality = 1 + 0.12 * math.sin(2 * math.pi * week / 52)
        bought = dict.fromkeys(boxes, 0.0)
        for (store, product), rate in rates.items():
            actual = round(rate * seasonality * (0.7 + 0.3 * (rng.random() + rng.random())))
            row = {"week": week, "store": store, "product": product}
            sales.append(row | {"actual": actual, "expected": round(rate * seasonality)})
            bought[product] += rate * seasonality * overbuy
        incoming += [
            {"week": week, "product": product, "boxes": math.ceil(units / boxes[product])}
            for product, units in bought.items()
        ]
    return {"sales": sales, "incoming": incoming}
