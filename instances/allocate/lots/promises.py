"""`promised`: the day on which the rest of a short line could ship, from what arrives later."""

import datetime
import math
from collections.abc import Sequence

from instances.allocate.lots.access import Access, obstacle
from instances.allocate.records import Draws, Lot, Terms
from instances.allocate.rules import OrderBook


def promised_days(
    book: OrderBook, lots: Sequence[Lot], terms: Sequence[Terms], access: Access, plan: Draws
) -> dict[int, datetime.date]:
    """By line. The heaviest lines come first, then the earliest, and each takes its rest from the
    stock that the plan leaves. A ship-complete order gets one day for all its lines, or none."""
    columns, left = book.columns, (access.available - access.used(plan)).tolist()
    rests = ((columns.quantity - book.shipped(plan)) // columns.pack * columns.pack).tolist()
    coming = {lot.product for lot, units in zip(lots, left) if lot.arrives and units > 0}
    level, due, days = columns.level.tolist(), book.line_due.tolist(), {}
    spare = {p: sum(max(0, left[lot]) for lot in own) for p, own in access.of_product.items()}
    wholes: dict[tuple[int, int], list[int]] = {}
    for at in sorted(
        (n for n, rest in enumerate(rests) if rest > 0), key=lambda n: (-level[n], due[n])
    ):
        order = book.lines[at].order
        wholes.setdefault((order, -1 if book.orders[order].ship_complete else at), []).append(at)

    stocked = {p: [lot for lot in own if left[lot] > 0] for p, own in access.of_product.items()}
    too_many: dict[tuple[int, Terms], int] = {}
    """By product, day and warehouse: the fewest units that one line has asked for in vain."""

    def usable(line: int, day: datetime.date) -> list[int]:
        then, own = Terms(day, terms[line].warehouse), stocked[book.lines[line].product]
        return [lot for lot in own if not obstacle(lots[lot], then)]

    for lines in wholes.values():
        if any(rests[at] > spare[book.lines[at].product] for at in lines):
            continue
        kind = book.lines[lines[0]].product, Terms(*terms[lines[0]][:2])
        if len(lines) == 1 and rests[lines[0]] >= too_many.get(kind, math.inf):
            continue
        products = {book.lines[at].product for at in lines} & coming
        arrivals = {lots[lot].arrives for product in products for lot in stocked[product]}
        first = max(terms[at].day for at in lines)
        for day in sorted(day for day in arrivals if day and day > first):
            sources = {at: usable(at, day) for at in lines}
            arriving = any(lots[lot].arrives == day for own in sources.values() for lot in own)
            if arriving and all(sum(left[n] for n in sources[at]) >= rests[at] for at in lines):
                for at, own in sources.items():
                    days[at], product = day, book.lines[at].product
                    spare[product] -= rests[at]
                    for lot in own:
                        taken = min(rests[at], left[lot])
                        rests[at], left[lot] = rests[at] - taken, left[lot] - taken
                    stocked[product] = [lot for lot in stocked[product] if left[lot] > 0]
                break
        else:
            if len(lines) == 1:
                too_many[kind] = rests[lines[0]]
    return days
