"""`allocate` as a MILP for the shortfall. The equations are numbered as in docs/allocate.md.

Line l ships y[l] packs of the n[l] that it has room for, f[o] is 1 if order o is full, and L is the
late days of the orders that are not full.

    (1)  minimise  sum of w[l] (quantity[l] - pack[l] y[l])  +  late_weight L
    (2)  L = sum of days[o] (1 - f[o])
    (3)  sum of pack[l] y[l] <= available[p]    over the lines of each product p
    (4)  y[l] >= n[l] f[o]                      for each line l of an order o
    (5)  y[l] = n[l] f[o]                       for each line l of a ship-complete order o
    (6)  y[l] in {0, ..., n[l]},  f[o] in {0, 1},  L whole

Only competing lines get a y, and only tied orders an f (`instances.allocate.arrays` defines both).
The rest are constants, taken from `Layout.base`. Equation 5 is substituted into 1 and 3, so the
lines of a ship-complete order have no y.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pulp

from instances.allocate.arrays import UNTIED, Arrays, Lines, Ties, expand_plan, layout_of
from instances.allocate.rules import OrderBook
from instances.arrays import Wholes
from instances.numbers import Exact
from milp.formulation import (
    Formulation,
    ValueOf,
    Variable,
    require_buildable,
    weighted_sum,
    whole_variables,
)
from milp.rows import Carries, add_at_most

LATE_DAYS = "late_days"
"""The name of the variable L."""


@dataclass(frozen=True)
class Variables:
    f: list[Variable]
    """By tied order."""
    y: dict[int, Variable]
    """By position in `Lines`, for the divisible lines only."""
    late: Variable
    """L."""


def size(book: OrderBook) -> int:
    arrays = layout_of(book).arrays
    return len(arrays.lines.most) + len(arrays.ties.order)


def formulate(book: OrderBook) -> Formulation:
    layout = layout_of(book)
    arrays, lines, ties = layout.arrays, layout.arrays.lines, layout.arrays.ties
    require_buildable(size(book))
    base_short, base_late_days = book.aims(layout.base)
    problem = pulp.LpProblem("allocate", pulp.LpMinimize)
    v = add_variables(problem, arrays, base_late_days)
    units = units_shipped(lines, v)
    add_shortfall(problem, arrays, v, base_short)
    add_late_days(problem, ties, v, base_late_days)
    carries_by_row = add_stock_limits(problem, arrays, units)
    add_full_orders(problem, lines, v)

    def decode(value_of: ValueOf) -> Wholes:
        shipped = [value_of(variable) * factor for variable, factor in units]
        return expand_plan(book, np.array(shipped, np.int64))

    def encode(plan: Wholes) -> Iterator[tuple[Variable, float]]:
        filled, packs = book.full(plan)[ties.order], (plan[lines.book_line] // lines.pack).tolist()
        values = [*zip(v.f, filled.tolist()), *((y, packs[at]) for at, y in v.y.items())]
        yield from values
        yield v.late, float(base_late_days - ties.late @ filled)
        by_name = {variable.name: value for variable, value in values}
        for carries in carries_by_row:
            yield from carries(lambda variable: by_name[variable.name])

    return Formulation(problem, decode, encode)


def add_variables(problem: Any, arrays: Arrays, base_late_days: int) -> Variables:
    """Equation 6, as bounds. n is also capped by the product's stock."""
    lines, ties = arrays.lines, arrays.ties
    n = (lines.most // lines.pack).tolist()
    return Variables(
        f=whole_variables(problem, "f", np.zeros_like(ties.order), np.ones_like(ties.order)),
        y={
            at: problem.add_variable(f"y_{at}", 0, n[at], pulp.LpInteger)
            for at in np.flatnonzero(lines.divisible).tolist()
        },
        late=problem.add_variable(LATE_DAYS, 0, base_late_days, pulp.LpInteger),
    )


def units_shipped(lines: Lines, v: Variables) -> list[tuple[Variable, int]]:
    """Each line's units as (variable, coefficient): pack y, or by equation 5, pack n f."""
    columns = zip(lines.pack.tolist(), lines.most.tolist(), lines.tie.tolist())
    return [
        (v.y[at], pack) if at in v.y else (v.f[tie], most)
        for at, (pack, most, tie) in enumerate(columns)
    ]


def add_shortfall(problem: Any, arrays: Arrays, v: Variables, base_short: Exact) -> None:
    """Equation 1: the weighted units that the base plan is short, less those that each pack and
    each filled ship-complete order add, plus the weighted late days."""
    lines, ties = arrays.lines, arrays.ties
    complete = ~lines.divisible
    order_gain = ties.uncontested_gain + np.bincount(
        lines.tie[complete], (lines.weight * lines.most)[complete], len(v.f)
    )
    terms = [
        *((f, -gain) for f, gain in zip(v.f, order_gain.tolist())),
        *((y, -lines.weight[at] * lines.pack[at]) for at, y in v.y.items()),
        (v.late, arrays.late_weight),
    ]
    problem += weighted_sum(terms) + float(base_short)


def add_late_days(problem: Any, ties: Ties, v: Variables, base_late_days: int) -> None:
    """Equation 2: L is the base plan's late days, less those of the tied orders that are full."""
    problem += weighted_sum([*zip(v.f, ties.late.tolist()), (v.late, 1)]) == base_late_days, "late"


def add_stock_limits(
    problem: Any, arrays: Arrays, units: list[tuple[Variable, int]]
) -> list[Carries]:
    """Equation 3: no product ships beyond what is available.

    A row with very large numbers is written digit by digit. Returns, for each row, the function
    that gives the values of its carry variables.
    """
    offsets = arrays.lines.first.tolist()
    return [
        add_at_most(problem, f"stock_{p}", units[first:end], int(arrays.available[p]))
        for p, (first, end) in enumerate(pairwise(offsets))
        if end > first
    ]


def add_full_orders(problem: Any, lines: Lines, v: Variables) -> None:
    """Equation 4: an order is full only if each of its lines ships all its packs."""
    n, tie = (lines.most // lines.pack).tolist(), lines.tie.tolist()
    for at, y in v.y.items():
        if tie[at] != UNTIED:
            problem += weighted_sum([(y, 1), (v.f[tie[at]], -n[at])]) >= 0, f"full_{at}"
