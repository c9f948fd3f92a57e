"""The Lagrangian bound. With the linking constraints relaxed, the problem separates by
store-product pair and by site. Any non-negative prices (multipliers) give a valid bound."""

import math
from fractions import Fraction

import numpy as np

from instances.core.arrays import Reals, Wholes, rounding_of, totals
from instances.core.numbers import Exact, common_step
from instances.core.rules import Violation
from instances.replenish.arrays import Arrays, Prices, arrays_of
from instances.replenish.records import Shipments, boxes_for
from instances.replenish.rules import Week


def why_impossible(week: Week) -> str | None:
    """The reason that the week is infeasible, or None if this quick test finds none.

    Shipping more can only relieve the warehouse. If the minimum shipments break any other rule, so
    does every plan.
    """
    least = Shipments(week.columns.least)
    broken = [v for v in week.check(least).violations if v.where.get("site") != "warehouse"]
    if not broken:
        return None
    more = f", and {len(broken) - 1:,} more like it" if len(broken) > 1 else ""
    reason = f"Sending just what is needed would already break a rule ({broken[0].message}){more}."
    return reason + _rounding_behind(week, broken[0])


def _rounding_behind(week: Week, violation: Violation) -> str:
    """A sentence naming the violation's shipments that were rounded up to whole boxes, if any."""
    needs, least, rounded = week.columns, week.columns.least, []
    for at in np.flatnonzero(least > needs.need).tolist():
        store, product = week.stores[needs.store[at]].name, week.products[needs.product[at]].name
        if violation.where.items() <= {"store": store, "product": product}.items():
            sent = f"{least[at]:,} of '{product}' for a need of {needs.need[at]:,}"
            rounded.append(f"store '{store}' gets {sent}")
    more = f", and {len(rounded) - 3:,} more like it" if len(rounded) > 3 else ""
    return f" In whole boxes, {', '.join(rounded[:3])}{more}." if rounded else ""


def priced_bound(week: Week, prices: Prices) -> Exact | None:
    """The Lagrangian lower bound on the cost. Returns None if no valid plan could cost that much.
    That proves that the warehouse cannot be brought within its hard capacity."""
    arrays = arrays_of(week)
    pairs, sites, goods = arrays.pairs, arrays.sites, arrays.goods
    for_box, for_gained, for_unit = prices.store.T
    stores, ends = len(week.stores), (pairs.least, pairs.most)
    # Lower and upper limits on each store's boxes sent (z), and on each site's boxes (held).
    z = [totals(boxes_for(x, pairs.box), pairs.store, stores) for x in ends]
    z[1] = np.minimum(z[1], sites.max_boxes[:-1])
    held = [
        np.append(totals(boxes_for(x - pairs.gap, pairs.box), pairs.store, stores), left.sum())
        for x, left in zip(ends, (goods.fewest_left, goods.most_left))
    ]
    per_left = prices.space - prices.cleared * goods.box - prices.sent - prices.gained
    site_costs, rented, margin = _cheapest_holdings(
        arrays, np.append(for_gained, prices.space), *held
    )
    terms = [
        _cheapest_shipments(arrays, prices),
        np.minimum(*((arrays.box_cost - for_box) * boxes for boxes in z)),
        -for_unit * np.minimum(sites.max_units[:-1], totals(pairs.most, pairs.store, stores)),
        site_costs,
        np.minimum(per_left * goods.fewest_left, per_left * goods.most_left),
        (prices.cleared - prices.scarce) * goods.stock,
        prices.sent * goods.left_and_sent + prices.gained * goods.left_and_gained,
    ]
    flat = np.concatenate(terms)
    # Allow for floating-point error. A term may be a small difference of large price * quantity
    # values, so the allowance is based on the magnitude of those values.
    by_unit = for_unit[pairs.store] + (prices.scarce + prices.cleared)[pairs.product]
    by_box = (for_box + for_gained)[pairs.store] + (prices.sent + prices.gained)[pairs.product]
    by_left = prices.space + prices.cleared * goods.box + prices.sent + prices.gained
    magnitude = np.abs(flat).sum() + by_unit @ pairs.most + by_left @ goods.most_left
    magnitude += (by_box + arrays.box_cost) @ boxes_for(pairs.most, pairs.box)
    rounding = rounding_of(magnitude + (prices.cleared + prices.scarce) @ goods.stock, 0)
    bound = Fraction(math.fsum(flat.tolist()) - rounding)
    if not arrays.soft_capacity and bound > arrays.penalty / 30:
        return None
    # Round the bound up. If a plan rents the same space as the relaxation at every site, it costs
    # that rent plus a multiple of the box cost. Any other plan costs at least bound + `margin`.
    over = int(np.maximum(rented - sites.overflow, 0).sum())
    rent = sum(n * each for n, each in zip(rented.tolist(), week.rents) if n)
    rent += over * (week.penalty or 0)
    box = common_step([week.box_cost])
    rounded = rent + math.ceil((bound - rent) / box) * box
    bound = min(rounded, bound + Fraction(max(0.0, min(margin - 2 * rounding, float(box)))))
    return max(0, math.ceil(bound / week.step)) * week.step


def _cheapest_shipments(arrays: Arrays, prices: Prices) -> Reals:
    """Each shipment's minimum Lagrangian cost over least <= x <= most, where x is the units sent.

    The cost is linear between box boundaries, and each full box changes it by the same amount. So
    only the two bounds, and the first and last x on each side of a boundary, need checking.
    """
    pairs = arrays.pairs
    for_box, for_gained, for_unit = prices.store[pairs.store].T
    per_unit = for_unit + (prices.scarce - prices.cleared)[pairs.product]
    per_box = for_box - prices.sent[pairs.product]
    per_gained = for_gained - prices.gained[pairs.product]
    candidates = [pairs.least, pairs.most]
    for edge in (0, 1, pairs.gap, pairs.gap + 1):
        candidates.append(pairs.least + (edge - pairs.least) % pairs.box)
        candidates.append(pairs.most - (pairs.most - edge) % pairs.box)
    x = np.clip(candidates, pairs.least, pairs.most)
    boxes = per_box * boxes_for(x, pairs.box) + per_gained * boxes_for(x - pairs.gap, pairs.box)
    return (boxes + per_unit * x).min(axis=0)


def _cheapest_holdings(
    arrays: Arrays, price: Reals, fewest: Wholes, most: Wholes
) -> tuple[Reals, Wholes, float]:
    """Minimise each site's rent + penalty - price * boxes, over fewest <= boxes <= most.

    Returns each site's minimum, each site's boxes above capacity at that minimum, and a margin: a
    lower bound on the extra cost if any site has a different excess.
    """
    sites = arrays.sites
    hard = sites.room + sites.overflow
    most = most if arrays.soft_capacity else np.maximum(fewest, np.minimum(most, hard))

    def cost(held: Wholes) -> Reals:
        over = arrays.penalty * np.maximum(held - hard, 0)
        return sites.rent * np.maximum(held - sites.room, 0) + over - price * held

    options = np.clip([sites.room, hard, fewest, most], fewest, most)
    held = options[cost(options).argmin(axis=0), np.arange(len(hard))]
    above, below = np.maximum(held, sites.room) + 1, held - 1
    more = np.where(above <= most, cost(above) - cost(held), np.inf)
    less = np.where((below >= fewest) & (held > sites.room), cost(below) - cost(held), np.inf)
    margin = max(0.0, float(np.minimum(more, less).min()) * (1 - 1e-6) - 1e-6)
    return cost(held), np.maximum(held - sites.room, 0), margin
