"""Equations 1 to 16 of Cretú, Fontes and Homayouni (2019), with tighter bounds and cuts.

For each store and product, x is the units sent, z the boxes sent and Q the boxes held afterwards.
Equation 3 is folded into the objective, and 14 into 5. Equation 13 does not bind within a week.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pulp

from instances.core.arrays import Wholes, totals
from instances.core.rules import Record
from instances.replenish.arrays import Arrays, arrays_of
from instances.replenish.records import NO_LIMIT, Shipments, boxes_for
from instances.replenish.rules import Week
from milp.modelling.formulation import (
    Formulation,
    ValueOf,
    Variable,
    grouped,
    require_buildable,
    weighted_sum,
    whole_variables,
)


@dataclass(frozen=True)
class Variables:
    x: list[Variable]
    z: list[Variable]
    held: list[Variable]
    """The paper's Q: the boxes that each product takes up in each store after the shipment."""
    left: list[Variable]
    """The boxes of each product left in the warehouse."""
    excess: list[Variable]
    """The paper's e: the boxes above each site's capacity."""
    over: list[Variable]
    """The boxes above each site's hard capacity. Empty except in a `SoftCapacityWeek`."""


def size(week: Week) -> int:
    """About how many variables the formulation has."""
    return 3 * len(week.needs)


def formulate(week: Week) -> Formulation:
    return formulation_of(week)[0]


def formulation_of(week: Week) -> tuple[Formulation, Variables]:
    require_buildable(size(week))
    arrays = arrays_of(week)
    problem = pulp.LpProblem("replenish", pulp.LpMinimize)
    variables = add_variables(problem, week, arrays)
    add_cost(problem, arrays, variables)
    add_box_counts(problem, week, arrays, variables)
    add_storage_limits(problem, week, arrays, variables)
    add_delivery_limits(problem, week, variables)
    add_warehouse(problem, week, arrays, variables)
    add_rounding_cuts(problem, week, arrays, variables)

    def decode(value_of: ValueOf) -> Shipments:
        return Shipments(np.array([value_of(x) for x in variables.x], dtype=np.int64))

    def encode(plan: Shipments) -> Iterator[tuple[Variable, float]]:
        tally, box = week.tally(plan), arrays.pairs.box
        over = np.maximum(tally.excess - week.overflows, 0)
        yield from zip(variables.x, plan.units.tolist())
        yield from zip(variables.z, boxes_for(plan.units, box).tolist())
        yield from zip(variables.held, week.columns.boxes_held(plan.units).tolist())
        yield from zip(variables.left, boxes_for(arrays.goods.stock - tally.sent, arrays.goods.box))
        yield from zip(variables.excess, tally.excess - over)
        yield from zip(variables.over, over)

    def rows() -> Iterator[tuple[Record, object]]:
        for need, x in zip(week.needs, variables.x):
            yield (
                {
                    "store": week.stores[need.store].name,
                    "product": week.products[need.product].name,
                },
                x,
            )

    return Formulation(problem, decode, encode, rows=rows), variables


def add_variables(problem: pulp.LpProblem, week: Week, arrays: Arrays) -> Variables:
    """Equations 8 to 11, 15 and 16, as variable bounds. The bounds on the box counts are those on
    x, rounded up to whole boxes."""
    pairs, needs, goods = arrays.pairs, week.columns, arrays.goods
    ends, zeros = (pairs.least, pairs.most), np.zeros_like(week.overflows)
    every_box = needs.boxes_held(pairs.most).sum() + goods.most_left.sum()
    every_box += week.capacities[-1] - arrays.sites.room[-1]
    return Variables(
        whole_variables(problem, "x", *ends),
        whole_variables(problem, "z", *(boxes_for(x, pairs.box) for x in ends)),
        whole_variables(problem, "Q", *map(needs.boxes_held, ends)),
        whole_variables(problem, "Qm", goods.fewest_left, goods.most_left),
        whole_variables(problem, "e", zeros, week.overflows),
        whole_variables(problem, "over", zeros, zeros + every_box) if arrays.soft_capacity else [],
    )


def add_cost(problem: pulp.LpProblem, arrays: Arrays, v: Variables) -> None:
    """Equation 1: transport and both handling costs for each box sent, and rent on the excess."""
    rents = arrays.sites.rent.tolist()
    terms = [*((z, arrays.box_cost) for z in v.z), *zip(v.excess, rents)]
    terms += [(over, rent + arrays.penalty) for over, rent in zip(v.over, rents)]
    problem += weighted_sum(terms)


def add_box_counts(problem: pulp.LpProblem, week: Week, arrays: Arrays, v: Variables) -> None:
    """Equations 2 and 4: enough boxes to send the units, and to hold them. Under `whole_boxes`
    each box sent is full, and adds one to the boxes held."""
    columns = zip(v.x, v.z, v.held, arrays.pairs.box.tolist(), week.columns.stock.tolist())
    for at, (x, z, held, box, stock) in enumerate(columns):
        unfilled = weighted_sum([(z, box), (x, -1)])
        if week.settings.whole_boxes:
            problem += unfilled == 0, f"eq2_{at}"
            problem += weighted_sum([(held, 1), (z, -1)]) >= boxes_for(stock, box), f"eq4_{at}"
        else:
            problem += unfilled >= 0, f"eq2_{at}"
            problem += weighted_sum([(held, box), (x, -1)]) >= stock, f"eq4_{at}"
    # If the minimum shipment exceeds max_ship, x's upper bound was raised to that minimum. This row
    # restores max_ship, and so makes the model infeasible, as it should be.
    for at in np.flatnonzero(arrays.pairs.least > week.columns.max_ship).tolist():
        problem += v.x[at] <= int(week.columns.max_ship[at]), f"eq10_{at}"


def add_storage_limits(problem: pulp.LpProblem, week: Week, arrays: Arrays, v: Variables) -> None:
    """Equations 6 and 7: boxes above a site's capacity are rented, up to its overflow."""
    for site, held in enumerate([*grouped(v.held, week.columns.store, len(week.stores)), v.left]):
        warehouse = site == len(week.stores)
        terms = [*((boxes, 1) for boxes in held), (v.excess[site], -1)]
        terms += [(v.over[site], -1)] if v.over else []
        room = int(arrays.sites.room[site] if warehouse else week.capacities[site])
        problem += weighted_sum(terms) <= room, "eq7" if warehouse else f"eq6_{site}"


def add_delivery_limits(problem: pulp.LpProblem, week: Week, v: Variables) -> None:
    """Limit each store's delivery in units (equation 12) and in boxes (the paper's Table 1)."""
    for name, amounts in (("units", v.x), ("boxes", v.z)):
        for at, sent in enumerate(grouped(amounts, week.columns.store, len(week.stores))):
            limit = getattr(week.stores[at], f"max_{name}")
            if sent and limit is not None and limit < NO_LIMIT:
                problem += weighted_sum((each, 1) for each in sent) <= limit, f"eq12_{name}_{at}"


def add_warehouse(problem: pulp.LpProblem, week: Week, arrays: Arrays, v: Variables) -> None:
    """Equations 5 and 14: the warehouse's boxes hold what is not sent, and no more is sent than is
    in stock."""
    for at, sent in enumerate(grouped(v.x, arrays.pairs.product, len(week.products))):
        box, stock = week.products[at].box_size, int(arrays.goods.stock[at])
        terms = [(x, 1) for x in sent]
        problem += weighted_sum([*terms, (v.left[at], box)]) >= stock, f"eq5_{at}"
        if terms:
            problem += weighted_sum(terms) <= stock, f"eq14_{at}"


def add_rounding_cuts(problem: pulp.LpProblem, week: Week, arrays: Arrays, v: Variables) -> None:
    """Add rounding cuts. Without them the LP relaxation pays only a fraction for a part-full box.

    With q the boxes added to a store, x <= box * z and x <= box * q + gap. Mixed-integer rounding
    combines those two limits (rows `mix`), and each of them with x's upper bound (rows `last`). The
    rows `whole` require enough boxes, in the warehouse and at stores, for a product's stock.
    """
    pairs, goods = arrays.pairs, arrays.goods
    before: Wholes = boxes_for(week.columns.stock, pairs.box)
    numbers = np.array([pairs.box, pairs.gap, pairs.least, pairs.most, before]).tolist()
    for at, (x, z, held, box, gap, least, most, had) in enumerate(zip(v.x, v.z, v.held, *numbers)):
        if least == most:
            continue
        if gap:
            terms = [(z, gap), (held, box - gap), (x, -1)]
            problem += weighted_sum(terms) >= (box - gap) * had, f"mix_{at}"
        for name, count, offset in (("z", z, 0), ("Q", held, had * box - gap)):
            full, part = divmod(most + offset, box)
            if part and least + offset <= full * box:
                cut = weighted_sum([(x, 1), (count, -part)]) <= full * (box - part) - offset
                problem += cut, f"last_{name}_{at}"
    gained = goods.left_and_gained + totals(before, pairs.product, len(week.products))
    for name, counts, rhs in (("z", v.z, goods.left_and_sent), ("Q", v.held, gained)):
        for at, boxes in enumerate(grouped(counts, pairs.product, len(week.products))):
            terms = [(each, 1) for each in (*boxes, v.left[at])]
            problem += weighted_sum(terms) >= int(rhs[at]), f"whole_{name}_{at}"
