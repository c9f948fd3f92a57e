"""Small networks, and a plain reading of the rules of `distribute` that shares no code with it."""

import itertools
import math

from hypothesis import strategies as st

from bridge import generate, read


def network(levels, supply, demand, **more):
    """One product. `levels` maps sites to levels, and the next two map sites to quantities."""

    def rows(quantities):
        return [{"site": site, "product": "p", "quantity": n} for site, n in quantities.items()]

    sites = [{"site": site, "level": level} for site, level in levels.items()]
    return {"sites": sites, "supply": rows(supply), "demand": rows(demand), **more}


def generated(seed=0, **options):
    return read(generate("distribute", seed=seed, options=options))


@st.composite
def tables(draw):
    """At most four sites and six flows, of at most three units."""
    more = draw(st.booleans())
    any_direction = more and draw(st.booleans())
    capacity = st.sampled_from([None, None, 0, 1, 2, 3] if more else [None])
    levels = dict(
        zip("abcd", draw(st.sampled_from([(1, 2, 3), (1, 1, 2, 2), (1, 2, 2, 3), (1, 2, 4, 4)])))
    )
    products = "pq"[: draw(st.integers(1, 2))]
    ends = [
        (a, b)
        for a in levels
        for b in levels
        if levels[a] < levels[b] or (any_direction and a != b)
    ]
    ends = draw(st.permutations(ends))[: 5 if len(products) == 1 else 3]
    cost, top, bottom = st.sampled_from([0, 1, 2, 7]), min(levels.values()), max(levels.values())
    charge = draw(st.sampled_from([cost, cost, st.just(0)]))
    pairs = list(itertools.product(levels, products))

    def amounts(usual_level, usual):
        return [
            {
                "site": s,
                "product": p,
                "quantity": draw(
                    usual if levels[s] == usual_level else st.sampled_from([0, 0, 0, 1])
                ),
            }
            for s, p in pairs
        ]

    return {
        "sites": [
            {"site": site, "level": None if any_direction and draw(st.booleans()) else level}
            | {"fixed_cost": draw(cost) * more, "capacity": draw(capacity)}
            for site, level in levels.items()
        ],
        "supply": amounts(top, st.sampled_from([3, 3, 2, 1])),
        "demand": amounts(bottom, st.integers(0, 2)),
        "costs": [{"site": s, "product": p, "unit_cost": draw(cost)} for s, p in pairs],
        "vehicles": [
            {"site": site, "vehicle": name, "capacity": draw(st.integers(1, 4))}
            | {"fixed_cost": draw(cost), "count": draw(st.integers(1, 2))}
            for site in levels
            for name in "vw"[: draw(st.integers(0, 2))]
        ],
        "lanes": [
            {"from": a, "to": b, "unit_cost": draw(cost), "fixed_cost": draw(charge)}
            | {"trip_capacity": draw(st.sampled_from([None, 1, 2])), "capacity": draw(capacity)}
            for a, b in ends
        ],
        "settings": {"pass_through": draw(st.booleans())},
    }


def _vehicles_cost(fleet, units):
    options = itertools.product(*(range(row["count"] + 1) for row in fleet))
    return min(
        (
            sum(n * row["fixed_cost"] for n, row in zip(counts, fleet))
            for counts in options
            if not fleet or sum(n * row["capacity"] for n, row in zip(counts, fleet)) >= units
        ),
        default=math.inf,
    )


def _too_many(row, units):
    return 0 if row["capacity"] is None or units <= row["capacity"] else math.inf


def every_plan(tables):
    """(units unmet, cost) of each flow that breaks no other rule."""
    products = sorted({row["product"] for row in tables["supply"]})
    routes = [(lane, product) for lane in tables["lanes"] for product in products]
    most = {
        p: min(4, sum(r["quantity"] for r in tables["demand"] if r["product"] == p))
        for p in products
    }
    most = {
        p: min(n, sum(r["quantity"] for r in tables["supply"] if r["product"] == p))
        for p, n in most.items()
    }
    through = tables["settings"]["pass_through"]
    for amounts in itertools.product(*(range(most[product] + 1) for _, product in routes)):
        flows, unmet, cost = list(zip(routes, amounts)), 0, 0
        for have, want, charge in zip(tables["supply"], tables["demand"], tables["costs"]):
            sent, got = (
                sum(
                    n for (lane, p), n in flows if (lane[end], p) == (have["site"], have["product"])
                )
                for end in ("from", "to")
            )
            if sent > have["quantity"] + through * got or (not through and got > want["quantity"]):
                break
            unmet += max(0, want["quantity"] - (have["quantity"] + got - sent if through else got))
            cost += sent * charge["unit_cost"]
        else:
            for lane in tables["lanes"]:
                units = sum(n for (other, _), n in flows if other is lane)
                cost += units * lane["unit_cost"] + lane["fixed_cost"] * math.ceil(
                    units / (lane["trip_capacity"] or 99)
                )
                cost += _too_many(lane, units)
            for site in tables["sites"]:
                units = sum(n for (lane, _), n in flows if lane["from"] == site["site"])
                fleet = [row for row in tables["vehicles"] if row["site"] == site["site"]]
                cost += _vehicles_cost(fleet, units) + _too_many(site, units)
                cost += site["fixed_cost"] * (units > 0)
            if cost < math.inf:
                yield unmet, cost


def best(tables):
    """The fewest units unmet, and the least cost at that."""
    return min(every_plan(tables))
