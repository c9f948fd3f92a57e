"""Why each shipment is as large as it is."""

import math
from collections.abc import Sequence

from instances.core.numbers import Exact
from instances.core.rules import Record, Section
from instances.replenish.records import Shipments, Target
from instances.replenish.rules import Week

_OPTIONAL = ("order up to", "rounding", "short")


def shipment_reasons(week: Week, plan: Shipments) -> list[dict[str, object]]:
    """A row for each need that gets something, or should. Its units are `needed`, plus `rounding`
    up to min_ship or a whole box, plus what is `added` beyond that, less what is `short`."""
    rows: list[dict[str, object]] = []
    for at, (units, least) in enumerate(zip(plan.units.tolist(), week.columns.least.tolist())):
        if not (units or least):
            continue
        need = week.needs[at]
        target = week.targets[at] if week.targets else Target(need.demand)
        needed = max(0, math.ceil(need.demand - need.stock))
        rows.append(
            {
                "store": week.stores[need.store].name,
                "product": week.products[need.product].name,
                "position": _shown(need.stock),
                "forecast": target.forecast,
                "safety stock": target.safety_stock,
                "order up to": target.order_up_to or None,
                "needed": needed,
                "rounding": least - needed,
                "added": max(0, units - least),
                "short": max(0, least - units),
                "units": units,
            }
        )
    return rows


def _shown(position: Exact) -> Exact:
    """Filled sales leave positions such as 31/3, which have no finite decimals."""
    return position if isinstance(position, int) else round(position, 3)


def reasons_section(rows: Sequence[Record]) -> Section:
    """The table of `shipment_reasons`, without the optional columns that no row uses."""
    every = rows[0] if rows else ()
    names = [n for n in every if n not in _OPTIONAL or any(row[n] for row in rows)]
    columns = ["added to the need" if name == "added" else name for name in names]
    return Section("Why this much", columns, [[row[name] for name in names] for row in rows], 10)
