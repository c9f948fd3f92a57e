"""`allocate` as a MILP for the shortfall: y packs ship on a line, and f says that an order is full.

Lines that compete for nothing are left out, and a ship-complete order's lines are just its f.
"""

from collections.abc import Iterator

import numpy as np
import pulp

from instances.allocate.arrays import UNTIED, expand_plan, layout_of
from instances.allocate.rules import OrderBook
from instances.arrays import Wholes
from milp.formulation import (
    Formulation,
    ValueOf,
    Variable,
    require_buildable,
    weighted_sum,
    whole_variables,
)
from milp.rows import add_at_most

LATE_DAYS = "late_days"
"""The variable for the late days of the orders that are not full."""


def size(book: OrderBook) -> int:
    """About how many variables the formulation has."""
    arrays = layout_of(book).arrays
    return len(arrays.lines.most) + len(arrays.ties.order)


def formulate(book: OrderBook) -> Formulation:
    """The shortfall, even for the objective `ratio`: Dinkelbach's method solves a few of these."""
    layout = layout_of(book)
    lines, ties, available, late_weight = layout.arrays
    require_buildable(size(book))
    problem = pulp.LpProblem("allocate", pulp.LpMinimize)
    f = whole_variables(problem, "f", np.zeros_like(ties.order), np.ones_like(ties.order))
    packs, tie = (lines.most // lines.pack).tolist(), lines.tie.tolist()
    y = {
        at: problem.add_variable(f"y_{at}", 0, packs[at], pulp.LpInteger)
        for at in np.flatnonzero(lines.divisible).tolist()
    }
    # Each line's units, as a variable and its factor.
    units = [
        (y[at], pack) if at in y else (f[tie[at]], pack * packs[at])
        for at, pack in enumerate(lines.pack.tolist())
    ]

    # With nothing chosen, so much is short. Each pack and each full order takes some off.
    short, late_days = book.aims(layout.base)
    late = problem.add_variable(LATE_DAYS, 0, late_days, pulp.LpInteger)
    whole = ~lines.divisible
    worth = ties.uncontested_gain + np.bincount(
        lines.tie[whole], (lines.weight * lines.most)[whole], len(f)
    )
    gains = [*zip(f, worth.tolist()), *((y[at], lines.weight[at] * lines.pack[at]) for at in y)]
    problem += weighted_sum([*((v, -gain) for v, gain in gains), (late, late_weight)]) + float(
        short
    )
    problem += weighted_sum([*zip(f, ties.late.tolist()), (late, 1)]) == late_days, "late"

    # No product ships beyond what is available.
    long_rows = [
        add_at_most(problem, f"stock_{p}", units[first:end], int(available[p]))
        for p, (first, end) in enumerate(zip(lines.first.tolist(), lines.first[1:].tolist()))
        if end > first
    ]

    # An order is full only if each of its lines has all its packs.
    for at in y:
        if tie[at] != UNTIED:
            problem += weighted_sum([(y[at], 1), (f[tie[at]], -packs[at])]) >= 0, f"full_{at}"

    def decode(value_of: ValueOf) -> Wholes:
        return expand_plan(book, np.array([value_of(v) * factor for v, factor in units], np.int64))

    def encode(plan: Wholes) -> Iterator[tuple[Variable, float]]:
        filled, shipped = (
            book.full(plan)[ties.order],
            (plan[lines.book_line] // lines.pack).tolist(),
        )
        values = [*zip(f, filled.tolist()), *((y[at], shipped[at]) for at in y)]
        yield from values
        yield late, float(late_days - ties.late @ filled)
        by_name = {variable.name: value for variable, value in values}
        for carries in long_rows:
            yield from carries(lambda variable: by_name[variable.name])

    return Formulation(problem, decode, encode)
