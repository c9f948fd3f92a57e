"""Small order books with lots, and a plain reading of their rules that shares no code with it."""

import datetime
import itertools
import math
from fractions import Fraction

from tests.books import TODAY

NAMES = ("warehouse", "arrives", "expires")
"""With `lot`, which a row need not have, these tell lots apart."""


def day(offset):
    return None if offset is None else TODAY + datetime.timedelta(offset)


def drawn(rng):
    """At most four lines of at most four units, on two products with up to three lots each."""
    orders = {
        f"o{n}": {"due": day(rng.choice([None, -2, 0, 3])), "ship_complete": rng.random() < 0.3}
        for n in range(3)
    }
    lines = [
        {"order": order, "product": product, "quantity": rng.randint(1, 4)}
        | {"warehouse": rng.choice([None, None, "N", "S"]), "priority": rng.choice([1, 1, 3])}
        | {"min_ship": rng.choice([0, 0, 2, 3, 9]), "committed": rng.choice([0] * 6 + [1, 2])}
        | orders[order]
        for order, product in rng.sample(list(itertools.product(orders, "xy")), rng.randint(1, 4))
    ]
    stock, dates = [], [(None, None), (None, -1), (None, 0), (None, 3), (3, None), (5, None)]
    for product in "xy":
        pack, extra = rng.choice([1, 1, 2]), rng.choice("NS")
        for warehouse, own in (
            ("N", dates[:1]),
            ("S", dates[::3]),
            (extra, dates[1:3] + dates[4:]),
        ):
            name = dict(zip(NAMES, (warehouse, *map(day, rng.choice(own)))))
            stock.append({"product": product, "available": rng.randint(0, 4), "pack": pack} | name)
    late_weight, split_cost = rng.choice([0, Fraction(1, 2), 4]), rng.choice([0, Fraction(1, 2), 2])
    settings = {"today": TODAY, "late_weight": late_weight, "split_cost": split_cost}
    return {"orders": lines, "stock": stock, "settings": settings}


def with_batches(rng):
    """The same with named lots and shelf lives, and with rows that repeat an order and product."""
    tables = drawn(rng)
    lines, stock = tables["orders"], tables["stock"]
    for lot in stock:
        lot["lot"] = rng.choice([None, "A", "B"])
    expiring = any(lot["expires"] for lot in stock)
    lines[3:] = [lines[0] | {"due": day(rng.choice([0, 3, 4])), "quantity": rng.randint(1, 4)}]
    for line in lines:
        names = [lot["lot"] for lot in stock if lot["product"] == line["product"]]
        line |= {"lot": rng.choice([None, None, *names])}
        line |= {"min_shelf_life": rng.choice([0, 0, 1, 3]) * expiring}
        line["committed"] = min(line["committed"], line["quantity"])
    plain = {"horizon": None, "merge_orders": False, "weighting": "line"}
    tables["settings"] |= plain | {"priority_order": "high_first"}
    clients = [{"client": order, "priority": 1} for order in sorted({n["order"] for n in lines})]
    return tables | {
        "orders": [line | {"client": line["order"]} for line in lines],
        "stock": [lot | {"priority": 1} for lot in stock],
        "clients": clients,
        "packs": [],
    }


def instalment(row, stock):
    """What rows of one order and product must agree in to be one line."""
    own = [lot for lot in stock if lot["product"] == row["product"]]
    expiring, arriving = (any(lot[name] for lot in own) for name in ("expires", "arrives"))
    return (
        max(row["due"] or TODAY, TODAY) if expiring or arriving else TODAY,
        (any(lot.get("lot") for lot in stock) and row.get("lot")) or "",
        row.get("min_shelf_life", 0) * expiring,
    )


def scaled(tables, factor):
    """The same book with every unit turned into `factor` units."""
    amounts = ("quantity", "min_ship", "committed", "available", "pack")
    return tables | {
        name: [row | {k: row[k] * factor for k in amounts if k in row} for row in tables[name]]
        for name in ("orders", "stock")
    }


def as_lines(tables):
    """A book with clients, packs and every setting, in the form that `judge` reads: a row for each
    line, with its own pack, and its whole weight as its priority."""
    settings, lines = tables["settings"], {}

    def priority(row, table):
        given = [each["priority"] for each in tables[table]]
        low_first = settings["priority_order"] == "low_first"
        return max(given) + min(given) - row["priority"] if low_first else row["priority"]

    clients = {row["client"]: priority(row, "clients") for row in tables["clients"]}
    products = {row["product"]: priority(row, "stock") for row in tables["stock"]}
    packs = {(row["client"], row["product"]): row["pack"] for row in tables["packs"]}
    for row in tables["orders"]:
        if settings["horizon"] is None or (row["due"] or TODAY) <= day(settings["horizon"]):
            order = row["client" if settings["merge_orders"] else "order"]
            lines.setdefault((order, row["product"]), []).append(row)
    merged = []
    for (order, product), own in lines.items():
        siblings = {p: rows for (o, p), rows in lines.items() if o == order}
        counted = siblings if settings["weighting"] == "order" else [product]
        weight = clients[own[0]["client"]] * sum(products[each] for each in counted)
        weight *= max(priority(row, "orders") for row in own)
        complete = any(row["ship_complete"] for rows in siblings.values() for row in rows)
        keys = sorted({instalment(row, tables["stock"]) for row in own})
        for number, (_, lot, shelf_life) in enumerate(keys, 1):
            part = [row for row in own if instalment(row, tables["stock"]) == keys[number - 1]]
            merged.append(
                {"order": order, "product": product, "pack": packs.get((own[0]["client"], product))}
                | {key: sum(row[key] for row in part) for key in ("quantity", "committed")}
                | {"lot": lot or None, "min_shelf_life": shelf_life, "instalment": number}
                | {
                    "min_ship": max(row["min_ship"] for row in part),
                    "priority": weight,
                    "due": min(filter(None, (row["due"] for row in part)), default=None),
                    "warehouse": next(filter(None, (row["warehouse"] for row in part)), None),
                    "ship_complete": complete,
                }
            )
    return tables | {"orders": merged}


def may_draw(line, lot):
    ships = max(line["due"] or TODAY, TODAY)
    return (
        lot["product"] == line["product"]
        and line["warehouse"] in (None, lot["warehouse"])
        and line.get("lot") in (None, lot.get("lot"))
        and (lot["arrives"] or ships) <= ships
        and (not lot["expires"] or (lot["expires"] - ships).days >= line.get("min_shelf_life", 0))
    )


def judge(tables, draws):
    """(committed units not kept, objective, late days), or None if another rule is broken.
    `draws` has, for each line, its units from each lot."""
    stock, settings = tables["stock"], tables["settings"]
    if any(sum(units) > lot["available"] for lot, units in zip(stock, zip(*draws))):
        return None
    broken = cost = days = served = 0
    for name in {line["order"] for line in tables["orders"]}:
        full, places, due = True, set(), TODAY
        for line, units in zip(tables["orders"], draws):
            if line["order"] != name:
                continue
            own = (lot["pack"] for lot in stock if lot["product"] == line["product"])
            pack = line.get("pack") or next(own)
            whole, sent = line["quantity"] // pack * pack, sum(units)
            lots = list(itertools.compress(stock, units))
            if sent % pack or sent > whole or 0 < sent < min(whole, line["min_ship"]):
                return None
            if not all(may_draw(line, lot) for lot in lots):
                return None
            broken += max(0, min(whole, line["committed"]) - sent)
            cost += line["priority"] * (line["quantity"] - sent)
            served += line["priority"] * sent
            full, order, due = full and sent == whole, line, min(due, line["due"] or TODAY)
            places |= {lot["warehouse"] for lot in lots}
        if order["ship_complete"] and places and not full:
            return None
        cost += settings["split_cost"] * max(0, len(places) - 1)
        days += 0 if full else max(0, (TODAY - due).days)
    cost += settings["late_weight"] * days
    ratio = settings.get("objective") == "ratio"
    return broken, cost / (served + Fraction(1, 10**9)) if ratio else cost, days


def every_plan(tables):
    """Flows have whole optima, so it is enough to draw in the unit that divides every amount."""
    stock, ways = tables["stock"], []
    unit = math.gcd(
        *(lot[key] for lot in stock for key in ("available", "pack")),
        *(line[key] for line in tables["orders"] for key in ("quantity", "min_ship", "committed")),
        *(line.get("pack") or 0 for line in tables["orders"]),
    )
    for line in tables["orders"]:
        amounts = (range(0, 1 + lot["available"] * may_draw(line, lot), unit) for lot in stock)
        ways.append([way for way in itertools.product(*amounts) if sum(way) <= line["quantity"]])
    return list(filter(None, (judge(tables, draws) for draws in itertools.product(*ways))))


def best(tables):
    """The optimum, or None if the commitments cannot be kept."""
    broken, shortfall, _ = min(every_plan(tables))
    return None if broken else shortfall


def rows(tables, draws):
    """The draws as a plan's table."""
    return [
        {"order": line["order"], "product": lot["product"], "shipped": units}
        | {name: lot.get(name) for name in (*NAMES, "lot")}
        | {"instalment": line.get("instalment")}
        for line, own in zip(tables["orders"], draws)
        for lot, units in zip(tables["stock"], own)
        if units
    ]
