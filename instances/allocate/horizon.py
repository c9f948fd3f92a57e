"""Applies the setting `horizon`: order rows due beyond it are dropped, except committed units."""

import dataclasses
import datetime
from itertools import compress

from instances.core.schema import Rows


def is_beyond(due: datetime.date | None, today: datetime.date, horizon: int) -> bool:
    return due is not None and (due - today).days > horizon


def within_horizon(
    orders: Rows, stock: Rows, packs: Rows, key: str, today: datetime.date, horizon: int
) -> Rows:
    """Keep the order rows due within the horizon, and the committed units of later rows.

    A ship-complete order with a later commitment keeps all its rows, as it cannot ship in part.
    `key` is the column of order names.
    """
    later = [is_beyond(due, today, horizon) for due in orders["due"]]
    names, committed = orders[key], orders["committed"]
    complete = {name for name, flag in zip(names, orders["ship_complete"]) if flag}
    whole = complete & {
        name for name, units, late in zip(names, committed, later) if units and late
    }
    kept = {
        at: quantity
        for at, quantity in enumerate(orders["quantity"])
        if not later[at] or names[at] in whole
    }
    keys = list(zip(names, orders["product"], orders["instalment"]))
    lines = {line: list[int]() for line in compress(keys, committed)}
    for at, line in enumerate(keys):
        if line in lines:
            lines[line].append(at)
    product_packs = dict(zip(stock["product"], stock["pack"]))
    own_packs = {(row["client"], row["product"]): row["pack"] for row in packs}
    for (_, product, _), rows in lines.items():
        pack = own_packs.get((orders["client"][rows[0]], product)) or product_packs.get(product, 1)
        kept |= _needed(orders, rows, [at for at in rows if at not in kept], pack)
    cut = orders.only(positions := sorted(kept))
    quantities = [kept[at] for at in positions]
    return dataclasses.replace(cut, columns={**cut.columns, "quantity": quantities})


def _needed(orders: Rows, line: list[int], later: list[int], pack: int) -> dict[int, int]:
    """How many units to keep from each `later` row (due beyond the horizon) of one order line.
    Keeps the committed units, plus enough to reach the line's minimum shipment in whole packs."""
    quantity, committed = orders["quantity"], orders["committed"]
    units = {at: min(quantity[at], committed[at]) for at in later if committed[at]}
    least = max([sum(committed[at] for at in line), *(orders["min_ship"][at] for at in units)])
    within = sum(quantity[at] for at in line) - sum(quantity[at] for at in later)
    lacking = -(-least // pack) * pack - within - sum(units.values())
    for at in sorted(later, key=lambda at: (not committed[at], orders["due"][at], quantity[at])):
        if (more := min(lacking, quantity[at] - units.get(at, 0))) > 0:
            units[at], lacking = units.get(at, 0) + more, lacking - more
    return units
