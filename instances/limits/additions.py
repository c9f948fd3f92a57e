"""Which limits a plan would break further if it had more units, without a check of the whole."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from instances.core.rules import Record
from instances.limits.groups import Frame, Groups
from instances.limits.records import Limit, Limits


class Additions:
    """A plan's `rows`, and the `candidates`: rows to which units might be added."""

    def __init__(
        self, limits: Limits, rows: Sequence[Record], candidates: Sequence[Record]
    ) -> None:
        rows = [row for row in rows if row[str(limits.units)]]
        units, self._first = [row[str(limits.units)] for row in rows], len(rows)
        frame = Frame.of([*rows, *candidates], limits)
        self._tallies = [_Tally(each, frame, units) for each in limits.each if each.role != "move"]

    def worsened(self, added: Iterable[tuple[int, int]]) -> list[Limit]:
        """The limits whose breach would grow. `added` has pairs of a candidate and its units."""
        rows = [(self._first + candidate, units) for candidate, units in added]
        return [each.limit for each in self._tallies if each.growth(rows) > 0]


class _Tally:
    """A plan's amount in each group of one limit. The plan has the frame's first rows."""

    def __init__(self, limit: Limit, frame: Frame, units: Sequence[int]) -> None:
        self.limit, self._groups = limit, (groups := Groups.of(limit, frame))
        self._position = np.full(frame.count, -1)
        self._position[groups.rows] = np.arange(len(groups.rows))
        self._combination = frame.combinations((*limit.per, *limit.counted), groups.rows)[0]
        self._counted = set[int]()
        self._amounts, self._counted = self._added(enumerate(units))

    def _added(self, rows: Iterable[tuple[int, int]]) -> tuple[dict[int, int], set[int]]:
        """What these (row, units) add to each group, and the combinations that they bring."""
        amounts, fresh = defaultdict[int, int](int), set[int]()
        for row, units in rows:
            if (at := self._position[row]) < 0:
                continue
            if self.limit.counted:
                combination = self._combination[at]
                units = int(combination not in self._counted and combination not in fresh)
                fresh.add(combination)
            amounts[self._groups.group[at]] += self._groups.weight[at] * units
        return dict(amounts), fresh

    def growth(self, rows: Iterable[tuple[int, int]]) -> int:
        growth = 0
        for group, more in self._added(rows)[0].items():
            amount = self._amounts.get(group, 0)
            applies = group in self._amounts or self.limit.even_if_empty or not self.limit.per
            before = self._breach(group, amount) if applies else 0
            growth += self._breach(group, amount + more) - before
        return growth

    def _breach(self, group: int, amount: int) -> int:
        least, most = self._groups.least[group], self._groups.most[group]
        return int(max(amount - most, 0) + max(least - amount, 0))
