"""A week's plan in a planner's terms: what it costs, what is short, and how full each site is."""

import dataclasses
import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from instances.core.arrays import totals
from instances.core.errors import counted
from instances.core.numbers import Exact, part_of
from instances.core.rules import Bars, Record, Section
from instances.formats.account import Account
from instances.replenish.calendar import week_name
from instances.replenish.reasons import reasons_section, shipment_reasons
from instances.replenish.records import Shipments, Tally, boxes_for
from instances.replenish.rules import Week
from instances.replenish.season import Season


def figures(week: Week, plan: Shipments) -> dict[str, object]:
    tally = week.tally(plan)
    held, capacity = int(tally.held[-1]), week.settings.warehouse_capacity
    return {
        "costs": week.costs(tally),
        "boxes_sent": int(tally.boxes.sum()),
        "warehouse_boxes": held,
        "warehouse_fill": Fraction(held, capacity) if capacity else None,
    }


def boxes_beyond(week: Week, plan: Shipments, other: Shipments) -> int:
    """The boxes that `plan` sends and `other` does not."""
    box = week.columns.box
    return int(np.maximum(boxes_for(plan.units, box) - boxes_for(other.units, box), 0).sum())


def costs_by_kind(week: Week, plan: Shipments) -> dict[str, Exact]:
    return {kind.replace("_", " "): cost for kind, cost in week.costs(week.tally(plan)).items()}


def describe(week: Week, plan: Shipments) -> Sequence[Section]:
    tally, rows = week.tally(plan), [*map(list, costs_by_kind(week, plan).items())]
    sections = [Section("Cost", ["kind", "cost"], rows), _products(week, plan, tally)]
    return [*_short(week, plan), *sections, _sites(week, tally), *lists(week, plan)]


def lists(week: Week, plan: Shipments) -> list[Section]:
    rows = shipment_reasons(week, plan)
    return [reasons_section(rows)] if rows else []


def with_forecast_noted(account: Account, smoothed: int) -> Account:
    """The account, saying for how many needs the forecast is the smoothed mean."""
    note = (
        f"For {counted(smoothed, 'need')}, some weeks have no 'expected' and no year-old sale, "
        "so the forecast is a smoothed mean of the weeks before."
    )
    return [
        dataclasses.replace(entry, notes=[note]) if smoothed and entry.table == "sales" else entry
        for entry in account
    ]


def pictures(week: Week, plan: Shipments) -> Sequence[Bars]:
    tally, by_kind = week.tally(plan), costs_by_kind(week, plan)
    fills = tally.held / np.maximum(week.stated_capacities, 1)
    order = [site for site in _fullest(week, tally) if week.stated_capacities[site] < math.inf]
    names = [*(store.name for store in week.stores), "(warehouse)"]
    charts = [
        Bars("Cost by kind", "", "", list(by_kind), {"cost": list(by_kind.values())}),
        Bars(
            "Each site against its capacity",
            "Boxes held after the shipment: the warehouse, then the stores from the fullest.",
            "site",
            [names[site] for site in order],
            {"fill": fills[order].tolist()},
            shares=True,
        ),
    ]
    return [chart for chart in charts if chart.labels]


def _fullest(week: Week, tally: Tally) -> list[int]:
    """The warehouse, then the stores by their share of capacity in use, and by boxes held."""
    fills = tally.held / np.maximum(week.stated_capacities, 1)
    unlimited = tally.held * np.isinf(week.stated_capacities)
    return [len(week.stores), *np.lexsort((-unlimited[:-1], -fills[:-1])).tolist()]


def _short(week: Week, plan: Shipments) -> list[Section]:
    needs = week.columns
    short = np.maximum(needs.need - plan.units, 0)
    wanted = totals(needs.least, needs.product, len(week.products)).tolist()
    rows = []
    for product in np.unique(needs.product[short > 0]).tolist():
        places = np.flatnonzero((needs.product == product) & (short > 0))
        worst = places[np.argsort(-short[places], kind="stable")][:4].tolist()
        stores = ", ".join(f"{week.stores[needs.store[at]].name} ({short[at]:,})" for at in worst)
        stores += f" and {len(places) - 4:,} more" if len(places) > 4 else ""
        name, stock = week.products[product].name, week.products[product].stock
        in_boxes = " in whole boxes" if week.settings.whole_boxes else ""
        cause = f"{wanted[product]:,} needed{in_boxes}, {stock:,} in stock"
        cause = cause if wanted[product] > stock else "shipping limits"
        rows.append([name, int(short[places].sum()), cause, stores])
    return [Section("Short", ["product", "units", "why", "at stores"], rows)] if rows else []


def _products(week: Week, plan: Shipments, tally: Tally) -> Section:
    needs, count = week.columns, len(week.products)
    needed = totals(needs.need, needs.product, count).tolist()
    boxes = totals(boxes_for(plan.units, needs.box), needs.product, count).tolist()
    rows = [
        [product.name, need, sent, boxed, product.stock - sent]
        for product, need, sent, boxed in zip(week.products, needed, tally.sent.tolist(), boxes)
    ]
    stores = counted(int(np.count_nonzero(tally.boxes)), "store")
    title = f"Sent: {counted(sum(boxes), 'box')} to {stores}"
    return Section(title, ["product", "units needed", "units sent", "boxes", "units left"], rows)


def _sites(week: Week, tally: Tally) -> Section:
    names = [*(store.name for store in week.stores), "warehouse"]
    rows = [
        [
            names[site],
            None if site == len(week.stores) else int(tally.boxes[site]),
            part_of(int(tally.held[site]), int(week.capacities[site]))
            if week.stated_capacities[site] < math.inf
            else int(tally.held[site]),
            int(tally.excess[site]) * week.rents[site],
        ]
        for site in _fullest(week, tally)
    ]
    return Section("Sites, the fullest first", ["site", "boxes in", "boxes held", "rent"], rows, 11)


def describe_season(season: Season, weeks: Sequence[Record], total: Record) -> Sequence[Section]:
    counts = ["owed" if season.opening.settings.backorders else "lost_sales"]
    if season.look_ahead > 1:
        counts.append("boxes_early")

    def row(name: object, status: str, figures: Record) -> list[object]:
        costs, fill = figures["costs"].values(), figures.get("warehouse_fill")
        percent = None if fill is None else f"{float(fill):.1%}"
        return [name, status, *costs, sum(costs), *(round(figures[n]) for n in counts), percent]

    rows = [row(week_name(week), week["status"], week) for week in weeks]
    names = ["week", "status", *total["costs"], "cost", *counts, "warehouse_fill"]
    columns = [name.replace("_", " ") for name in names]
    by_week = Section("Week by week", columns, [*rows, row("total", "", total)], len(rows) + 1)
    return [by_week, _service(total)] if weeks else [by_week]


def _service(total: Record) -> Section:
    stores = sorted(total["by_store"], key=lambda store: store["fill_rate"])
    rows = [
        [n["store"], rate_text(n["fill_rate"]), rate_text(n["in_stock"]), round(n["stock_held"])]
        for n in ({**total, "store": "all stores"}, *stores)
    ]
    columns = ["store", "fill rate", "weeks with no stock-out", "mean stock held"]
    return Section("Service, the lowest fill rate first", columns, rows, 11)


def rate_text(share: float) -> str:
    """A share as a percentage, which reads 100% only if it is."""
    return f"{share if share == 1 else min(share, 0.9999):.2%}"
