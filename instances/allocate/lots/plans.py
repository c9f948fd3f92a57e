"""Writing the lot columns of a plan's table, and reading them from a user's plan."""

import datetime
from collections.abc import Mapping, Sequence

import numpy as np

from instances.allocate.lots.access import Access, label
from instances.allocate.lots.matching import Demand, any_draws, matched
from instances.allocate.records import NO_LOT, Draws, Lot
from instances.core.arrays import Wholes, totals
from instances.core.errors import InputError
from instances.core.rules import Record
from instances.core.schema import Rows

NAMES = ("warehouse", "arrives", "expires", "lot")
"""The fields of `Lot` that tell a product's lots apart."""


def lot_columns(access: Access) -> list[str]:
    """The extra columns that a plan's table has when the stock is in lots."""
    columns = ["warehouse", "arrives", "expires", "promised"] if access.has_lots else []
    if any(lot.lot for lot in access.lots):
        columns.append("lot")
    if access.has_lots and (_instalment_numbers(access) > 1).any():
        columns += ["instalment", "ships_on"]
    return columns


def _instalment_numbers(access: Access) -> Wholes:
    keys = access.lines.order * len(access.of_product) + access.lines.product
    return np.arange(1, len(keys) + 1) - np.searchsorted(keys, keys)


def rows_by_lot(
    access: Access, by_line: Sequence[Record], draws: Draws, promised: Mapping[int, datetime.date]
) -> list[Record]:
    """Expand each line's row into one row per lot that it draws on. Only a line's first row shows
    the quantity ordered, the reason and the promised date."""
    columns, numbers = lot_columns(access), _instalment_numbers(access).tolist()
    shown = [name for name in NAMES if name in columns]
    names = [{name: _cell(getattr(lot, name)) for name in shown} for lot in access.lots]
    names.append(dict.fromkeys(shown))  # the last entry, so that NO_LOT (-1) indexes it
    taken: list[list[tuple[int, int]]] = [[] for _ in by_line]
    for line, lot, units in zip(*(column[draws.units != 0].tolist() for column in draws)):
        taken[line].append((lot, units))
    rows: list[Record] = []
    for line, (row, own) in enumerate(zip(by_line, taken)):
        row = {**row, **dict.fromkeys(columns), "promised": _cell(promised.get(line))}
        if "instalment" in columns:
            row = {**row, "instalment": numbers[line], "ships_on": _cell(access.terms[line].day)}
        for lot, units in own or [(NO_LOT, 0)]:
            rows.append({**row, "shipped": units, **names[lot]})
            row = {**row, "ordered": 0, "reason": None, "promised": None}
    return rows


def _cell(part: object) -> str | None:
    return None if part is None else str(part)


def read_draws(access: Access, rows: Rows, candidates: Sequence[list[int]]) -> Draws:
    """Read from a plan's rows how many units each line takes from each lot. `candidates` lists each
    row's possible lines. A row that identifies its lot only in part may use any matching lot."""
    if not access.has_lots:
        lines = np.array([own[0] for own in candidates], np.int64)
        shipped = totals(np.array(rows["shipped"], np.int64), lines, len(access.pool))
        return any_draws(access, shipped)
    exact = {
        (lot.product, *(getattr(lot, key) for key in NAMES)): at
        for at, lot in enumerate(access.lots)
    }
    demands, faults = [], []
    names = zip(*(rows.columns.get(key) or [None] * len(rows) for key in NAMES))
    for at, (own, units, name) in enumerate(zip(candidates, rows["shipped"], names)):
        product = int(access.lines.product[own[0]])
        given = {key: part for key, part in zip(NAMES, name) if part is not None}
        if given and (product, *name) in exact:
            demands.append(Demand(own, units, [exact[product, *name]]))
        elif not given:
            demands.append(Demand(own, units))
        elif agreeing := [
            lot
            for lot in access.of_product[product]
            if all(getattr(access.lots[lot], key) == part for key, part in given.items())
        ]:
            demands.append(Demand(own, units, agreeing))
        elif units:
            cause = f"the stock has no '{rows['product'][at]}'{label(Lot(0, 0, **given))}"
            faults.append(rows.fault(at, next(iter(given)), cause))
    if faults:
        raise InputError(*faults)
    return matched(access, demands)
