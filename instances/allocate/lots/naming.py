"""The lots of a plan that a user gives: those that its rows name, and any that serve the rest."""

from collections import Counter, defaultdict, deque
from collections.abc import Sequence

import numpy as np

from instances.allocate.lots.access import Access, label
from instances.allocate.records import NO_LOT, Draws, Lot
from instances.arrays import Wholes, totals
from instances.errors import InputError
from instances.schema import Rows

NAMES = ("warehouse", "arrives", "expires")


def any_draws(access: Access, shipped: Wholes) -> Draws:
    """Draws for these units by line. They keep within the lots if any draws do."""
    line = np.flatnonzero(shipped)
    if not access.has_lots:
        only_lot = np.array([own[0] if own else NO_LOT for own in access.of_product], np.int64)
        return Draws(line, only_lot[access.lines.product[line]], shipped[line])
    drawn = Counter[tuple[int, int]]()
    rows = [(at, int(shipped[at]), list(access.pools[access.pool[at]])) for at in line.tolist()]
    _Matching(access, drawn).serve([row for row in rows if row[1] > 0])
    return _as_draws(drawn)


def _as_draws(drawn: Counter[tuple[int, int]]) -> Draws:
    table = sorted((line, lot, units) for (line, lot), units in drawn.items() if units)
    return Draws(*np.array(table, np.int64).reshape(-1, 3).T)


def read_draws(access: Access, rows: Rows, lines: list[int]) -> Draws:
    """A row that gives only a part of a lot's name draws on the lots that agree with that part."""
    if not access.has_lots:
        given = np.array(rows["shipped"], np.int64)
        return any_draws(access, totals(given, np.array(lines, np.int64), len(access.pool)))
    lots = access.lots
    exact: dict[tuple[object, ...], int] = {
        (lot.product, lot.warehouse, lot.arrives, lot.expires): n for n, lot in enumerate(lots)
    }
    drawn, loose, faults = Counter[tuple[int, int]](), [], []
    columns = lines, rows["shipped"], zip(*(rows[name] for name in NAMES))
    for at, (line, units, name) in enumerate(zip(*columns)):
        product = int(access.lines.product[line])
        if any(name) and (product, *name) in exact:
            drawn[line, exact[product, *name]] += units
        elif units:
            agreeing = {
                lot
                for lot in access.of_product[product]
                if all(part in (None, getattr(lots[lot], key)) for key, part in zip(NAMES, name))
            }
            if any(name) and not agreeing:
                cause = f"the stock has no '{rows['product'][at]}'{label(Lot(0, 0, *name))}"
                faults.append(rows.fault(at, next(k for k, p in zip(NAMES, name) if p), cause))
            allowed = [lot for lot in access.pools[access.pool[line]] if lot in agreeing]
            if allowed or not any(name):
                loose.append((line, units, allowed))
            elif agreeing:  # the checker then says why the line may not use it
                drawn[line, min(agreeing)] += units
    if faults:
        raise InputError(*faults)
    _Matching(access, drawn).serve(loose)
    return _as_draws(drawn)


class _Matching:
    """A maximum flow from rows to lots, by augmenting paths."""

    def __init__(self, access: Access, drawn: Counter[tuple[int, int]]):
        self._order, self._lots, self._drawn = access.lines.order.tolist(), access.lots, drawn
        lots = access.lots
        self._left = [lot.available for lot in lots]
        self._visited: dict[int, set[str | None]] = defaultdict(set)
        for (line, lot), units in drawn.items():
            self._left[lot] -= units
            self._visited[self._order[line]] |= {lots[lot].warehouse} if units else set()
        self._flow: dict[int, Counter[int]] = defaultdict(Counter)
        """By lot: the units of each row."""
        self._allowed: list[list[int]] = []

    def serve(self, rows: Sequence[tuple[int, int, list[int]]]) -> None:
        """Each row is (line, units, the lots that it may use). Adds the draws to `drawn`."""
        reach: dict[int, Counter[str | None]] = defaultdict(Counter)
        for line, units, allowed in rows:
            stock = Counter[str | None]()
            for lot in allowed:
                stock[self._lots[lot].warehouse] += self._left[lot]
            reach[self._order[line]].update(w for w, n in stock.items() if n >= units)
        for row, (line, units, allowed) in enumerate(rows):
            order = self._order[line]

            def preference(at: int, order: int = order) -> tuple[bool, bool, int]:
                """The lot with no name, then a warehouse that keeps the order in one place."""
                warehouse = (lot := self._lots[at]).warehouse
                return (
                    bool(label(lot)),
                    warehouse not in self._visited[order],
                    -reach[order][warehouse],
                )

            self._allowed.append(sorted(allowed, key=preference))
            while units and (moved := self._augment(row, units)):
                units -= moved
            self._drawn[line, NO_LOT] += units
            self._visited[order] |= {self._lots[n].warehouse for n in allowed if self._flow[n][row]}
        for lot, flows in self._flow.items():
            for row, units in flows.items():
                self._drawn[rows[row][0], lot] += units

    def _augment(self, row: int, units: int) -> int:
        came_from: dict[int, tuple[int, int]] = dict.fromkeys(self._allowed[row], (row, NO_LOT))
        queue = deque(came_from)
        end = next((lot for lot in queue if self._left[lot] > 0), None)
        while queue and end is None:
            lot = queue.popleft()
            for other in (other for other, flow in self._flow[lot].items() if flow):
                for to in (to for to in self._allowed[other] if to not in came_from):
                    came_from[to] = other, lot
                    queue.append(to)
                    end = to if end is None and self._left[to] > 0 else end
        if end is None:
            return 0
        path, lot = [], end
        while lot != NO_LOT:
            path.append((came_from[lot][0], came_from[lot][1], lot))
            lot = came_from[lot][1]
        units = min(units, self._left[end], *(self._flow[old][r] for r, old, _ in path[:-1]))
        self._left[end] -= units
        for mover, old, new in path:
            self._flow[new][mover] += units
            if old != NO_LOT:
                self._flow[old][mover] -= units
        return units
