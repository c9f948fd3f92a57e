"""`allocate` as a MILP for the shortfall. The equations are numbered as in docs/allocate.md.

Line l ships y[l] packs, out of at most n[l] packs, and draws x[l, k] units from lot k. f[o]
is 1 if order o is full, L is the late days of the other orders, and u[o, w] is 1 if order o draws
on warehouse w.

    (1)   minimise  sum of w[l] (quantity[l] - pack[l] y[l])  +  late_weight L  +  split_cost s[o]
    (2)   L = sum of days[o] (1 - f[o])
    (3)   sum of x[l, k] <= available[k]    for each lot k
    (4)   y[l] >= n[l] f[o]                 for each line l of an order o
    (5)   y[l] = n[l] f[o]                  for each line l of a ship-complete order o
    (6)   y[l] in {0, ..., n[l]},  f[o], z[l] and u[o, w] in {0, 1},  x, L and s whole
    (7)   sum of x[l, k] = pack[l] y[l]     for each line, over the lots that it may use
    (8)   m[l] z[l] <= y[l] <= n[l] z[l]    for each line with a minimum of m packs
    (9)   pack[l] y[l] >= committed[l]
    (10)  sum of x[l, k] <= M u[o, w]       for each line, over its lots in warehouse w
    (11)  s[o] >= sum of u[o, w] - 1
    (12)  sum of pack[l] y[l] <= available  for a set of lots, over the lines that can use no other

Presolve keeps y only for lines that compete for stock, and f only for ship-complete or late orders
with such a line. The rest become constants. Equation 5 is substituted out, so the lines of a
ship-complete order have no y. Likewise, by equation 7, a line with one lot has no x.
"""

from collections import defaultdict
from itertools import pairwise

import numpy as np

from instances.allocate.arrays import presolved
from instances.allocate.rules import OrderBook
from instances.core.arrays import Wholes, totals
from milp.allocate.variables import CONSTANT, Model
from milp.modelling.formulation import Formulation, require_buildable, weighted_sum

LATE_DAYS = "late_days"
MOST_POOLS = 20
"""The maximum number of equation 12 rows per product, besides the row for all its usable lots."""


def size(book: OrderBook) -> int:
    """About how many variables the formulation has."""
    reduced, access = presolved(book), book.access
    lots = access.by_line(np.minimum(access.available, 1))[reduced.competing]
    return len(lots) + int(lots[lots > 1].sum()) + int(reduced.tied.sum())


def formulate(book: OrderBook) -> Formulation:
    """The MILP that minimises shortfall. For `ratio`, Dinkelbach's method solves several."""
    require_buildable(size(book))
    model = Model(book)
    add_late_days(model)
    add_stock_limits(model)
    add_full_orders(model)
    add_flows(model)
    add_minimums(model)
    add_commitments(model)
    if book.split_cost:
        add_splits(model)
    pools = add_pools(model)
    add_shortfall(model)
    return Formulation(model.problem, model.decode, model.encode, _cuts=pools, rows=model.rows)


def add_shortfall(model: Model) -> None:
    """Equation 1, the objective. It takes the weighted units short in presolve's baseline plan,
    subtracts what y and f ship, and adds the costs of lateness, splits and broken commitments."""
    (column, factor), book = model.shipped, model.book
    varies = column != CONSTANT
    gains = np.bincount(column[varies], (model.net.weight * factor)[varies])
    base_short = float(book.aims(model.reduced.base)[0])
    terms = [*zip(model.variables, (-gains).tolist()), *model.costs]
    model.problem += weighted_sum(terms) + base_short


def add_late_days(model: Model) -> None:
    """Equation 2: L is the late days in presolve's baseline plan, less those of filled orders."""
    book, tied = model.book, model.reduced.tied
    base, days = book.aims(model.reduced.base)[1], book.late[tied]
    late = model.add_one(
        LATE_DAYS, base, lambda units, _: np.array([base - days @ book.full(units)[tied]])
    )
    model.costs.append((late, model.net.late_weight))
    full = (model.variables[column] for column in model.f[tied].tolist())
    model.problem += weighted_sum([*zip(full, days.tolist()), (late, 1)]) == base, "late"


def add_stock_limits(model: Model) -> None:
    """Equation 3: a stock row for each lot whose lines could ask for more than it holds."""
    net = model.net
    arcs = np.lexsort((-net.pack[net.arc_line], -net.weight[net.arc_line], net.arc_lot))
    for lot in np.flatnonzero(model.book.access.by_lot(model.reduced.most) > net.available):
        terms = model.terms(model.drawn, arcs[net.user_first[lot] : net.user_first[lot + 1]])
        model.add_capacity(f"stock_{lot}", terms, int(net.available[lot]))


def add_full_orders(model: Model) -> None:
    """Equation 4: an order is full only if each of its lines ships all its packs."""
    lines = model.divisible[model.reduced.tied[model.net.order[model.divisible]]]
    columns = lines, model.shipped.column[lines], model.f[model.net.order[lines]]
    for line, y, f, n in zip(*(each.tolist() for each in (*columns, model.packs[lines]))):
        rest = weighted_sum([(model.variables[y], 1), (model.variables[f], -n)])
        model.problem += rest >= 0, f"full_{line}"


def add_flows(model: Model) -> None:
    """Equation 7: a line's draws add up to its shipment. A line with one lot needs no row."""
    first = model.net.arc_first
    for line in model.lines[np.diff(first)[model.lines] != 1].tolist():
        draws = model.terms(model.drawn, slice(first[line], first[line + 1]))
        shipped = model.variables[model.shipped.column[line]], -model.shipped.factor[line]
        model.problem += weighted_sum([*draws, shipped]) == 0, f"line_{line}"


def add_minimums(model: Model) -> None:
    """Equation 8: a line ships nothing (z = 0), or at least its minimum (z = 1)."""
    net = model.net
    lines = model.divisible[(net.least > net.pack)[model.divisible]]
    columns = model.add("z", lines, np.ones_like(lines), lambda units, _: np.sign(units[lines]))
    for line, column in zip(lines.tolist(), columns.tolist()):
        y, z = model.variables[model.shipped.column[line]], model.variables[column]
        m, n = net.least[line] // net.pack[line], model.packs[line]
        model.problem += weighted_sum([(y, 1), (z, -m)]) >= 0, f"least_{line}"
        model.problem += weighted_sum([(y, 1), (z, -n)]) <= 0, f"most_{line}"


def add_commitments(model: Model) -> None:
    """Equation 9: committed units must ship. This is a lower bound on y, so only ship-complete
    orders need a row. If commitments are soft, each gets a row with a penalised slack variable."""
    net, lines = model.net, np.flatnonzero(model.net.committed)
    if not net.penalty:
        for order in np.unique(net.order[lines][net.complete[net.order[lines]]]).tolist():
            full = weighted_sum([(model.variables[model.f[order]], 1)])
            model.problem += full >= 1, f"promised_{order}"
        return
    promised = net.committed[lines]
    columns = model.add(
        "broken", lines, promised, lambda units, _: np.maximum(promised - units[lines], 0)
    )
    for line, column, units in zip(lines.tolist(), columns.tolist(), promised.tolist()):
        broken = model.variables[column]
        model.costs.append((broken, net.penalty))
        kept = weighted_sum([*model.terms(model.shipped, slice(line, line + 1)), (broken, 1)])
        model.problem += kept >= units, f"promise_{line}"


def add_splits(model: Model) -> None:
    """Equations 10 and 11: count the extra warehouses of each order that may draw on several. A
    *visit* is an (order, warehouse) pair, and has a variable u."""
    net, orders, places = model.net, len(model.f), len(model.net.available)
    arcs = np.flatnonzero(model.most_drawn)
    keys = net.order[net.arc_line[arcs]] * places + model.book.access.warehouse[net.arc_lot[arcs]]
    several = (np.bincount(np.unique(keys) // places, minlength=orders) > 1)[keys // places]
    arcs, (visits, visit) = arcs[several], np.unique(keys[several], return_inverse=True)
    split, order, choices = np.unique(visits // places, return_inverse=True, return_counts=True)

    def visited(_: Wholes, flow: Wholes) -> Wholes:
        return np.minimum(totals(flow[arcs], visit, len(visits)), 1)

    def splits(units: Wholes, flow: Wholes) -> Wholes:
        return np.maximum(totals(visited(units, flow), order, len(split)) - 1, 0)

    u = model.add("u", np.arange(len(visits)), np.ones_like(visits), visited).tolist()
    s = model.add("s", split, choices - 1, splits).tolist()
    groups = defaultdict(list)
    for arc, line, at in zip(arcs.tolist(), net.arc_line[arcs].tolist(), visit.tolist()):
        groups[line, at].append(arc)
    for (line, at), own in groups.items():
        big_m = min(model.reduced.most[line], model.most_drawn[own].sum())
        terms = [*model.terms(model.drawn, np.array(own)), (model.variables[u[at]], -big_m)]
        model.problem += weighted_sum(terms) <= 0, f"visit_{line}_{at}"
    for at, (first, end) in enumerate(pairwise([0, *choices.cumsum().tolist()])):
        model.costs.append((model.variables[s[at]], net.split_cost))
        used = [(model.variables[column], 1) for column in u[first:end]]
        beyond_first = weighted_sum([*used, (model.variables[s[at]], -1)])
        model.problem += beyond_first <= 1, f"split_{split[at]}"


def add_pools(model: Model) -> list[str]:
    """Add equation 12, a stock row per set of lots, and return the rows' names. Equations 3 and 7
    imply these rows, but a solver derives its cuts from them far sooner."""
    net, access, names = model.net, model.book.access, list[str]()
    for product in np.flatnonzero(np.diff(net.lot_first) > 1).tolist():
        lines = defaultdict(list)
        first, end = net.product_first[product : product + 2]
        for line in net.product_lines[first:end].tolist():
            lines[frozenset(access.pools[access.pool[line]])].append(line)
        for pool in dict.fromkeys([*list(lines)[:MOST_POOLS], frozenset[int]().union(*lines)]):
            within = np.array([n for own, each in lines.items() if own <= pool for n in each], int)
            stock = int(net.available[list(pool)].sum())
            if model.reduced.most[within].sum() > stock:
                names.append(f"pool_{len(names)}")
                rest = stock - int(model.reduced.base[within].sum())
                model.add_capacity(names[-1], model.terms(model.shipped, within), rest)
    return names
