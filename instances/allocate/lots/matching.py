"""Chooses lots for a user's plan that does not say exactly which lots to ship from."""

import sys
from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from instances.allocate.lots.access import Access, label
from instances.allocate.records import NO_LOT, Draws
from instances.core.arrays import Wholes

UNLIMITED = sys.maxsize

Node = tuple[str, int]
"""A node of the flow network, as its kind and index, such as ("lot", 3)."""


class Demand(NamedTuple):
    """Units to assign. They may ship on any of `lines`, and come from any of `lots`."""

    lines: Sequence[int]
    units: int
    lots: Sequence[int] | None = None
    """None stands for any lot that may serve the line."""


def any_draws(access: Access, shipped: Wholes) -> Draws:
    """Assign each line's units to lots, within the lots' stock whenever that is possible."""
    line = np.flatnonzero(shipped)
    if access.has_lots:
        return matched(access, [Demand([at], int(shipped[at])) for at in line.tolist()])
    only_lot = np.array([own[0] if own else NO_LOT for own in access.of_product], np.int64)
    return Draws(line, only_lot[access.lines.product[line]], shipped[line])


def matched(access: Access, demands: Sequence[Demand]) -> Draws:
    """Assign every demand's units to lines and lots. The checker reports any invalid draws."""
    room = access.lines.whole.tolist()
    for demand in demands:
        if len(demand.lines) == 1:
            room[demand.lines[0]] -= demand.units
    drawn, loose = Counter[tuple[int, int]](), []
    for demand in _with_named_lots_on_one_line(access, demands, room):
        if demand.lots and (len(demand.lots) == 1 or not _usable(access, demand, demand.lines[0])):
            drawn[demand.lines[0], demand.lots[0]] += demand.units
        elif demand.units:
            loose.append(demand)
    _draw_loose(access, loose, room, drawn)
    table = sorted((line, lot, units) for (line, lot), units in drawn.items() if units)
    return Draws(*np.array(table, np.int64).reshape(-1, 3).T)


def _usable(access: Access, demand: Demand, line: int) -> list[int]:
    pool = access.pools[access.pool[line]]
    return [lot for lot in pool if demand.lots is None or lot in demand.lots]


def _with_named_lots_on_one_line(
    access: Access, demands: Sequence[Demand], room: list[int]
) -> Iterator[Demand]:
    """Yield the demands, splitting any that names both lots and several lines into one demand per
    line. `room` holds the units that each line can still take, and is updated."""
    yield from (each for each in demands if len(each.lines) == 1 or not each.lots)
    divided = [each for each in demands if len(each.lines) > 1 and each.lots]
    network, rest = _Network(), [each.units for each in divided]
    lines = {line for each in divided for line in each.lines}
    for at, demand in enumerate(divided):
        for line in demand.lines:
            if _usable(access, demand, line):
                network.connect(("demand", at), ("line", line), UNLIMITED)
    for more in _commitments_first(access, lines, room):
        network.spare.update({("line", line): units for line, units in more.items()})
        rest = [network.push(("demand", at), units) for at, units in enumerate(rest)]
    for at, demand in enumerate(divided):
        for line in demand.lines:
            room[line] -= (units := network.flow(("demand", at), ("line", line)))
            yield Demand([line], units, demand.lots)
    for demand, units in zip(divided, rest):
        for line, part in _poured(demand.lines, units, room):
            yield Demand([line], part, demand.lots)


def _commitments_first(
    access: Access, lines: Iterable[int], room: list[int]
) -> tuple[dict[int, int], dict[int, int]]:
    """Two dicts by line: the units still needed for its commitment, and the room beyond those."""
    needed, rest = {}, {}
    for line in lines:
        pack, whole = int(access.lines.pack[line]), int(access.lines.whole[line])
        stock = int(access.available[list(access.pools[access.pool[line]])].sum())
        taken = whole - room[line]
        most = max(0, min(whole, stock // pack * pack) - taken)
        committed = -(-int(access.committed[line]) // pack) * pack
        needed[line] = min(most, max(0, committed - taken))
        rest[line] = most - needed[line]
    return needed, rest


def _poured(lines: Sequence[int], units: int, room: list[int]) -> Iterator[tuple[int, int]]:
    """Spread `units` over the lines in turn, each up to its `room`. The last takes any excess."""
    for line in lines:
        part = units if line == lines[-1] else min(units, max(0, room[line]))
        units, room[line] = units - part, room[line] - part
        yield line, part


def _draw_loose(
    access: Access, demands: Sequence[Demand], room: list[int], drawn: Counter[tuple[int, int]]
) -> None:
    """Assign lots to the demands that have a choice of lots, and add the result to `drawn`. This is
    a maximum flow from demands to lots, through one "branch" node per (demand, line) pair."""
    network, order, warehouse = _Network(), access.lines.order.tolist(), access.warehouse.tolist()
    network.spare.update({("lot", at): lot.available for at, lot in enumerate(access.lots)})
    visited: dict[int, set[int]] = defaultdict(set)
    for (line, lot), units in drawn.items():
        network.spare["lot", lot] -= units
        if units:
            visited[order[line]].add(warehouse[lot])
    covers: Counter[tuple[int, int]] = Counter()
    """By order and warehouse: how many of the order's demands the warehouse could serve alone."""
    for demand in demands:
        stock = Counter[int]()
        for lot in _usable(access, demand, demand.lines[0]):
            stock[warehouse[lot]] += network.spare["lot", lot]
        covers.update((order[demand.lines[0]], w) for w, n in stock.items() if n >= demand.units)
    branches: list[tuple[int, list[int]]] = []
    unserved = []
    for at, demand in enumerate(demands):
        own, units, first = order[demand.lines[0]], demand.units, len(branches)

        def preference(lot: int, own: int = own) -> tuple[bool, bool, int]:
            """Sort key: unlabelled lots first, then warehouses that avoid splitting the order."""
            place = warehouse[lot]
            return bool(label(access.lots[lot])), place not in visited[own], -covers[own, place]

        for line in demand.lines:
            lots = sorted(_usable(access, demand, line), key=preference)
            for lot in lots:
                network.connect(("branch", len(branches)), ("lot", lot), UNLIMITED)
            branches.append((line, lots))
        several = len(demand.lines) > 1
        parts = _commitments_first(access, demand.lines, room) if several else [{line: units}]
        for more in parts:
            for branch, line in enumerate(demand.lines, first):
                network.connect(("demand", at), ("branch", branch), more[line])
            units = network.push(("demand", at), units)
        unserved.append(units)
        for branch, (_, lots) in enumerate(branches[first:], first):
            used = (lot for lot in lots if network.flow(("branch", branch), ("lot", lot)))
            visited[own].update(warehouse[lot] for lot in used)
    for branch, (line, lots) in enumerate(branches):
        for lot in lots:
            drawn[line, lot] += (units := network.flow(("branch", branch), ("lot", lot)))
            room[line] -= units
    for demand, units in zip(demands, unserved):
        for line, part in _poured(demand.lines, units, room):
            drawn[line, NO_LOT] += part


class _Network:
    """Maximum flow by shortest augmenting paths. Arcs are tried in the order they were added."""

    def __init__(self) -> None:
        self.spare = Counter[Node]()
        """The residual capacity from each node to the sink."""
        self._residual: dict[Node, dict[Node, int]] = defaultdict(dict)

    def connect(self, tail: Node, head: Node, capacity: int) -> None:
        self._residual[tail][head] = self._residual[tail].get(head, 0) + capacity

    def flow(self, tail: Node, head: Node) -> int:
        return self._residual[head].get(tail, 0)

    def push(self, source: Node, units: int) -> int:
        """Send `units` from `source` to the sink. Returns how many could not be sent."""
        while units > 0 and (path := self._path(source)):
            end = path[0][1]
            sent = min(units, self.spare[end], *(self._residual[a][b] for a, b in path))
            for tail, head in path:
                self.connect(tail, head, -sent)
                self.connect(head, tail, sent)
            units, self.spare[end] = units - sent, self.spare[end] - sent
        return units

    def _path(self, source: Node) -> list[tuple[Node, Node]]:
        """The arcs of a shortest augmenting path, from last to first, or [] if there is none."""
        parent, queue = {source: source}, deque([source])
        while queue:
            tail = queue.popleft()
            for head, capacity in self._residual[tail].items():
                if capacity > 0 and head not in parent:
                    parent[head] = tail
                    queue.append(head)
                    if self.spare[head] > 0:
                        path = []
                        while head != source:
                            path.append((parent[head], head))
                            head = parent[head]
                        return path
        return []
