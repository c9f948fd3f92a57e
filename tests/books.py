"""Small order books, and a plain reading of the rules of `allocate` that shares no code with it."""

import datetime
import itertools
from fractions import Fraction

from hypothesis import strategies as st

from bridge import generate, read

TODAY = datetime.date(2026, 3, 2)


def book(lines, stock, **settings):
    """`lines` holds (order, product, quantity), perhaps with more columns. An order is a client."""
    return {
        "orders": [
            {"order": order, "client": order, "product": product, "quantity": quantity}
            | dict(*more)
            for order, product, quantity, *more in lines
        ],
        "stock": [
            {"product": name} | (row if isinstance(row, dict) else {"available": row})
            for name, row in stock.items()
        ],
        "settings": {"today": TODAY} | settings,
    }


def generated(seed=0, **options):
    return read(generate("allocate", seed=seed, options=options))


@st.composite
def tables(draw, objective="shortfall"):
    """At most five lines of at most five units, and no two of one order and product."""
    priority = st.sampled_from([0, Fraction(1, 5), 1, 1, 3])
    orders = {
        f"o{n}": {
            "client": draw(st.sampled_from("ab")),
            "due": TODAY - datetime.timedelta(draw(st.integers(-1, 3))),
            "ship_complete": draw(st.booleans()),
        }
        for n in range(4)
    }
    pairs = draw(st.permutations(list(itertools.product(orders, "xy"))))[: draw(st.integers(0, 5))]
    return {
        "orders": [
            {"order": order, "product": product, "quantity": draw(st.integers(0, 5))}
            | orders[order]
            for order, product in pairs
        ],
        "stock": [
            {"product": name, "available": draw(st.integers(0, 8)), "priority": draw(priority)}
            | {"pack": draw(st.integers(1, 2))}
            for name in "xy"
        ],
        "clients": [{"client": name, "priority": draw(priority)} for name in "ab"],
        "packs": [{"client": "a", "product": "x", "pack": draw(st.integers(1, 3))}],
        "settings": {
            "today": TODAY,
            "late_weight": draw(st.sampled_from([0, Fraction(1, 2), 4])),
            "weighting": draw(st.sampled_from(["line", "order"])),
            "objective": objective,
        },
    }


def judge(tables, shipped):
    """(objective, weighted units short, late days), or None if a rule is broken."""
    stock = {row["product"]: row for row in tables["stock"]}
    clients = {row["client"]: row["priority"] for row in tables["clients"]}
    packs = {(row["client"], row["product"]): row["pack"] for row in tables["packs"]}
    lines, settings = list(zip(tables["orders"], shipped)), tables["settings"]
    if any(sum(x for r, x in lines if r["product"] == p) > stock[p]["available"] for p in stock):
        return None
    short = sent = days = 0
    for name in {row["order"] for row, _ in lines}:
        own, full = [(row, x) for row, x in lines if row["order"] == name], True
        for row, x in own:
            pack = packs.get((row["client"], row["product"]), stock[row["product"]]["pack"])
            if x % pack or x > row["quantity"]:
                return None
            full &= x + pack > row["quantity"]
            counted = own if settings["weighting"] == "order" else [(row, x)]
            weight = clients[row["client"]] * sum(
                stock[r["product"]]["priority"] for r, _ in counted
            )
            short, sent = short + weight * (row["quantity"] - x), sent + weight * x
        if row["ship_complete"] and not full and any(x for _, x in own):
            return None
        days += 0 if full else max(0, (TODAY - row["due"]).days)
    shortfall = short + settings["late_weight"] * days
    ratio = shortfall / (sent + Fraction(1, 10**9))
    return ratio if settings["objective"] == "ratio" else shortfall, short, days


def every_plan(tables):
    amounts = itertools.product(*(range(row["quantity"] + 1) for row in tables["orders"]))
    return list(filter(None, (judge(tables, shipped) for shipped in amounts)))


def best(tables):
    return min(every_plan(tables))[0]


def shipped(result):
    return {(row["order"], row["product"]): row["shipped"] for row in result.to_dict()["plan"]}
