"""The instance, the rules and the objective of `replenish`."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import ClassVar

import numpy as np

from instances.core.arrays import Reals, Wholes, totals
from instances.core.errors import InputError, warn
from instances.core.fingerprints import UNPRINTED
from instances.core.numbers import Exact, common_step
from instances.core.rules import Record, Verdict, Violation
from instances.core.schema import Rows
from instances.replenish.records import (
    NO_LIMIT,
    Columns,
    Need,
    Product,
    Settings,
    Shipments,
    Store,
    Tally,
    Target,
    boxes_for,
)

MOST_UNITS = 10**18
"""A limit on a week's total units, so that every sum in a kernel fits in 64 bits."""


@dataclass(frozen=True, repr=False)
class Week:
    """An instance: one week's replenishment problem. `needs` is sorted by store, then product."""

    products: tuple[Product, ...]
    stores: tuple[Store, ...]
    needs: tuple[Need, ...]
    settings: Settings
    targets: tuple[Target, ...] = field(default=(), metadata=UNPRINTED)
    """What each need's demand is made of. Empty if every demand is a forecast alone."""
    notes: tuple[str, ...] = field(default=(), metadata=UNPRINTED)
    """Sentences on how the week was derived from sales."""

    model: ClassVar[str] = "replenish"
    maximise: ClassVar[bool] = False

    def __repr__(self) -> str:
        return f"<replenish: stores={len(self.stores)}, products={len(self.products)}>"

    @cached_property
    def box_cost(self) -> Exact:
        costs = self.settings
        return costs.transport_cost + costs.warehouse_handling + costs.store_handling

    @cached_property
    def rents(self) -> list[Exact]:
        """The rent per box above capacity at each site: the stores, then the warehouse."""
        rents = [*(store.rent for store in self.stores), self.settings.warehouse_rent]
        per_box = {rent: Fraction(rent) / self.settings.boxes_per_m2 for rent in set(rents)}
        return [per_box[rent] for rent in rents]

    @cached_property
    def stated_capacities(self) -> Reals:
        """Each site's capacity in boxes, or infinity if it has none."""
        sites = [*(store.capacity for store in self.stores), self.settings.warehouse_capacity]
        return np.array([np.inf if boxes is None else boxes for boxes in sites], np.float64)

    @cached_property
    def capacities(self) -> Wholes:
        """The capacities for kernels and solvers. A site that has none gets the most boxes that it
        could hold this week, which keeps the numbers as small as the week's own."""
        limited = np.isfinite(self.stated_capacities)
        stated = np.where(limited, self.stated_capacities, 0).astype(np.int64)
        if limited.all():
            return stated
        needs, stock = self.columns, np.array([each.stock for each in self.products], np.int64)
        fullest = needs.boxes_held(np.maximum(needs.least, stock[needs.product]))
        warehouse = sum(boxes_for(p.stock, p.box_size) + p.incoming_boxes for p in self.products)
        enough = np.append(totals(fullest, needs.store, len(self.stores)), warehouse)
        return np.where(limited, stated, enough)

    @cached_property
    def overflows(self) -> Wholes:
        """The maximum number of boxes that each site may hold above its capacity."""
        share = self.settings.overflow
        stated = (self.capacities * np.isfinite(self.stated_capacities)).tolist()
        boxes = [each * share.numerator // share.denominator for each in stated]
        return np.array(boxes, dtype=np.int64)

    @cached_property
    def step(self) -> Exact:
        """Every plan's cost is a whole multiple of this."""
        return common_step([self.box_cost, *self.rents])

    @property
    def penalty(self) -> Exact | None:
        """What a box above a site's hard capacity costs; None if that is not allowed."""
        return None

    @cached_property
    def columns(self) -> Columns:
        rows = [
            (
                need.store,
                need.product,
                self.products[need.product].box_size,
                math.ceil(need.stock),
                max(need.min_ship, math.ceil(need.demand - need.stock)),
                NO_LIMIT if need.max_ship is None else need.max_ship,
            )
            for need in self.needs
        ]
        self._require_countable(rows)
        store, product, box, stock, need, most = np.array(rows, np.int64).reshape(-1, 6).T.copy()
        multiple = box if self.settings.whole_boxes else np.ones_like(box)
        return Columns(store, product, box, stock, need, most, multiple, need + -need % multiple)

    @cached_property
    def delivery_limits(self) -> Wholes:
        """Each store's limits on a delivery: max_boxes in row 0, and max_units in row 1."""
        limits = [
            [NO_LIMIT if n is None else n for n in (store.max_boxes, store.max_units)]
            for store in self.stores
        ]
        return np.array(limits, np.int64).reshape(-1, 2).T

    def _require_countable(self, rows: Sequence[Sequence[int]]) -> None:
        """Refuse a week whose sums could overflow 64 bits. The limit on each input cell is not
        enough, as repeated rows add up and stock can grow over a season."""
        stock = [each.stock + each.incoming_boxes for each in self.products]
        by_need = (stock[product] + abs(held) + need for _, product, _, held, need, _ in rows)
        if sum(stock) + sum(by_need) > MOST_UNITS:
            raise InputError(
                "the stock and the needs are too large to count: with the warehouse's stock taken "
                f"once for each need, they pass {MOST_UNITS:.0e} units. Use a larger unit"
            )

    def tally(self, plan: Shipments) -> Tally:
        needs, units = self.columns, plan.units
        if plan.strays:  # each counts as one more need, with no stock
            extra = [(s, p, self.products[p].box_size, 0, n) for s, p, n in plan.strays]
            columns = zip((needs.store, needs.product, needs.box, needs.stock, units), zip(*extra))
            store, product, box, stock, units = (np.append(*pair) for pair in columns)
            needs = needs._replace(store=store, product=product, box=box, stock=stock)
        sent = totals(units, needs.product, len(self.products))
        warehouse = sum(
            boxes_for(max(0, each.stock - gone), each.box_size) + each.incoming_boxes
            for each, gone in zip(self.products, sent.tolist())
        )
        boxes, delivered, on_shelves = (
            totals(amounts, needs.store, len(self.stores))
            for amounts in (boxes_for(units, needs.box), units, needs.boxes_held(units))
        )
        held = np.append(on_shelves, warehouse)
        excess = np.where(held > self.stated_capacities, held - self.capacities, 0)
        return Tally(boxes, delivered, sent, held, excess)

    def costs(self, tally: Tally) -> dict[str, Exact]:
        """The plan's cost, split into transport, handling, store rent and warehouse rent."""
        boxes, settings, excess = int(tally.boxes.sum()), self.settings, tally.excess.tolist()
        return {
            "transport": boxes * settings.transport_cost,
            "handling": boxes * (settings.warehouse_handling + settings.store_handling),
            "store_rent": sum(n * rent for n, rent in zip(excess[:-1], self.rents) if n),
            "warehouse_rent": excess[-1] * self.rents[-1],
        }

    def check(self, plan: Shipments) -> Verdict:
        tally = self.tally(plan)
        broken = [*self._shortfalls(plan), *self.broken_limits(plan, tally)]
        return Verdict(sum(self.costs(tally).values()), (*broken, *self._overflowing(tally)))

    def _shortfalls(self, plan: Shipments) -> Iterator[Violation]:
        for at in np.flatnonzero(plan.units < self.columns.need).tolist():
            need, units, row = int(self.columns.need[at]), int(plan.units[at]), self.needs[at]
            forecast, safety, up_to = self.targets[at] if self.targets else Target(row.demand)
            levels = {"demand": forecast, "safety_stock": forecast + safety, "order_up_to": up_to}
            rule = next((name for name in levels if row.stock + units < levels[name]), "min_ship")
            cause = f"{need - units:,} short: it needs {need:,}, and gets {units:,}"
            yield self._at_pair(rule, row.store, row.product, cause, need - units)

    def broken_limits(self, plan: Shipments, tally: Tally) -> Iterator[Violation]:
        """Yield violations of the rules that even a fallback plan must obey: the warehouse's stock,
        whole boxes, and the upper shipping limits."""
        for store, product, units in plan.strays:
            cause = f"{units:,} sent, but the needs have no such row"
            yield self._at_pair("no_need", store, product, cause, units)
        for at in np.flatnonzero(plan.units > self.columns.max_ship).tolist():
            most, units, row = int(self.columns.max_ship[at]), int(plan.units[at]), self.needs[at]
            cause = f"{units:,} sent, above the max_ship of {most:,}"
            yield self._at_pair("max_ship", row.store, row.product, cause, units - most)
        for at in np.flatnonzero(plan.units % self.columns.multiple).tolist():
            box, units, row = int(self.columns.box[at]), int(plan.units[at]), self.needs[at]
            cause = f"{units:,} sent, which is not in whole boxes of {box:,}"
            yield self._at_pair("whole_boxes", row.store, row.product, cause, units % box)
        for each, sent in zip(self.products, tally.sent.tolist()):
            if sent > each.stock:
                message = f"product '{each.name}': {sent:,} sent of the {each.stock:,} in stock"
                yield Violation(
                    "warehouse_stock", message, sent - each.stock, {"product": each.name}
                )
        for shop, boxes, units in zip(self.stores, tally.boxes.tolist(), tally.units.tolist()):
            limits = ("boxes", boxes, shop.max_boxes), ("units", units, shop.max_units)
            for what, got, limit in limits:
                if limit is not None and got > limit:
                    message = f"store '{shop.name}' gets {got:,} {what}, and takes {limit:,}"
                    yield Violation(f"max_{what}", message, got - limit, {"store": shop.name})

    def _overflowing(self, tally: Tally) -> Iterator[Violation]:
        for site in np.flatnonzero(tally.excess > self.overflows).tolist():
            held, hard = int(tally.held[site]), int(self.capacities[site] + self.overflows[site])
            name = self.stores[site].name if site < len(self.stores) else None
            label = "the warehouse" if name is None else f"store '{name}'"
            message = f"{label} overflows by {held - hard:,}: it holds {held:,} boxes, of {hard:,}"
            where = {"site": "warehouse"} if name is None else {"store": name}
            yield Violation("overflow", message, held - hard, where)

    def _at_pair(self, rule: str, store: int, product: int, cause: str, amount: int) -> Violation:
        where = {"store": self.stores[store].name, "product": self.products[product].name}
        message = f"store '{where['store']}', product '{where['product']}': {cause}"
        return Violation(rule, message, amount, where)

    def plan_rows(self, plan: Shipments) -> list[Record]:
        sent = [
            (row.store, row.product, units)
            for row, units in zip(self.needs, plan.units.tolist())
            if units
        ]
        return [
            {
                "store": self.stores[store].name,
                "product": self.products[product].name,
                "units": units,
                "boxes": boxes_for(units, self.products[product].box_size),
            }
            for store, product, units in (*sent, *plan.strays)
        ]

    def plan_names(self) -> dict[str, list[str]]:
        return {"store": [s.name for s in self.stores], "product": [p.name for p in self.products]}

    def read_plan(self, rows: Rows) -> Shipments:
        stores, products = (rows.indices(*each) for each in self.plan_names().items())
        position = {(row.store, row.product): at for at, row in enumerate(self.needs)}
        units, strays, stale = np.zeros(len(self.needs), np.int64), [], []
        for at, (store, product, sent) in enumerate(zip(stores, products, rows["units"])):
            if (store, product) in position:
                units[position[store, product]] = sent
            elif sent:
                strays.append((store, product, sent))
            if rows["boxes"][at] not in (None, boxes_for(sent, self.products[product].box_size)):
                stale.append(at)
        if stale:
            warn(rows.fault(stale[0], "boxes", "does not match the units; boxes are counted anew"))
        return Shipments(units, tuple(strays))


def rule_beyond_the_paper(week: Week) -> str | None:
    """A rule of this week that the paper's model lacks, if there is one."""
    rules = {"whole_boxes": week.settings.whole_boxes, "backorders": week.settings.backorders}
    return next((f"the setting {name}" for name, is_set in rules.items() if is_set), None)


@dataclass(frozen=True, repr=False)
class SoftCapacityWeek(Week):
    """A week in which sites may exceed their hard capacity, at a penalty. An optimal plan has the
    fewest boxes above hard capacities, and then the least cost."""

    @cached_property
    def penalty(self) -> Exact:
        """The cost per box above a hard capacity. It exceeds any difference in cost between two
        plans, so that overflow is minimised first."""
        needs = self.columns
        stock = np.array([product.stock for product in self.products], dtype=np.int64)
        most = boxes_for(np.minimum(needs.max_ship, stock[needs.product]), needs.box)
        every_box = sum(boxes_for(each.stock, each.box_size) for each in self.products)
        boxes = min(int(most.sum()), every_box + len(self.needs))
        return boxes * (self.box_cost + max(self.rents) + self.rents[-1]) + self.step

    def check(self, plan: Shipments) -> Verdict:
        tally = self.tally(plan)
        over = int(np.maximum(tally.excess - self.overflows, 0).sum())
        violations = (*self._shortfalls(plan), *self.broken_limits(plan, tally))
        return Verdict(sum(self.costs(tally).values()) + over * self.penalty, violations)
