"""One pass (a *sweep*) of the knapsack's dynamic programme, in a fixed amount of memory.

A *move* adds units of one item to the greedy load, or removes some. A *state* is a set of moves.
"""

from typing import Literal

import numpy as np

from instances.core.arrays import Reals, Wholes
from milp.knapsack import kernels
from milp.knapsack.items import Items
from milp.knapsack.kernels import GAIN, INFINITY, PATH, PATH_BITS, VALUE, WEIGHT

Order = Literal["core", "heavy"]

MOST_ARCHIVED = 30_000_000
"""The maximum number of paths (8-byte records of a state's moves) kept to reconstruct a load."""
_STATES_PER_CALL = 400_000
"""States handled between two checks of the time limit: a few milliseconds' work."""


class Frontier:
    """The undominated states whose bound could still beat the incumbent.

    The order `core` tries moves outwards from the critical item, as Pisinger's minknap does. The
    order `heavy` tries the heaviest first, which suits items with nearly equal value per weight.
    With more than `width` states, the frontier is `full`.
    """

    def __init__(self, items: Items, best: Wholes, order: Order, width: int) -> None:
        self.best = best
        """The incumbent: each item's count in the best load known."""
        self.value = int(best @ items.value)
        self.width = width
        self._greedy, critical = items.greedy()
        self._greedy_value = int(self._greedy @ items.value)
        self._dropped_bound = self.value
        """The highest bound of any state that `keep_best_states` dropped."""
        self._incumbent = np.array([self.value - self._greedy_value, 0, 0], dtype=np.int64)
        """The incumbent for the kernels: its gain over the greedy load, and how to rebuild it."""
        slack = float(items.linear_bound() - self.value) * (1 + 1e-12)
        self._item, self._units = kernels.split_into_moves(
            items.value, items.weight, items.limit, self._greedy, critical, slack
        )
        places = np.arange(len(self._item))
        self._moves = kernels.Moves(
            weight=items.weight[self._item] * self._units,
            value=items.value[self._item] * self._units,
            previous=places - 1,
            following=places + 1,
            middle=int(np.count_nonzero(self._units < 0)) + 1,
            room=items.capacity - int(self._greedy @ items.weight),
            critical_weight=int(items.weight[critical]),
            critical_value=int(items.value[critical]),
        )
        not_sentinel = np.flatnonzero(self._units)
        if order == "core":
            key = np.abs(not_sentinel - self._moves.middle)
        else:
            key = -np.abs(self._moves.weight[not_sentinel])
        self._order = not_sentinel[np.argsort(key, kind="stable")]
        self._curve = np.empty((len(places) + 1, 5), dtype=np.int64)
        # The OS allocates pages only when written, so a sweep with few states uses little memory.
        self._states, self._spare = (np.empty((2 * width + 1, 3), np.int64) for _ in range(2))
        self._states[0] = 0
        self._count, self._at, self._depth = 1, 0, 0
        self._recent_moves = np.zeros(PATH_BITS, dtype=np.int64)
        self._archive: list[tuple[Wholes, Wholes]] = []
        """The history for tracing a state's moves. Each entry holds a block of PATH_BITS moves, and
        a bit mask for each state at the end of that block, saying which of them it made."""

    @property
    def finished(self) -> bool:
        return self._count == 0 or self._at == len(self._order)

    @property
    def full(self) -> bool:
        return self._count > self.width

    def advance(self) -> None:
        """Try the next few moves, and update the incumbent if they give a better load."""
        if self._depth == PATH_BITS:
            self._archive_paths()
        self._at, self._count, self._depth, swapped = kernels.advance(
            self._moves,
            self._order,
            self._at,
            self._states,
            self._spare,
            self._count,
            self._recent_moves,
            self._depth,
            self._curve,
            self._incumbent,
            _STATES_PER_CALL,
        )
        if swapped:
            self._states, self._spare = self._spare, self._states
        value, path, last_move = self._incumbent.tolist()
        if self._greedy_value + value > self.value:
            moves, completion = self._moves, []
            inwards = moves.previous if last_move > moves.middle else moves.following
            while last_move != moves.middle:
                completion.append(last_move)
                last_move = int(inwards[last_move])
            self._set_incumbent(value, self._moves_on_path(path) + completion)

    def bound(self) -> int:
        """An upper bound on the optimum, valid even after beam search has dropped states."""
        live = 0 if self.finished else int(self._bound_gaps().max())
        return max(self._dropped_bound, self.value + max(live, 0))

    def keep_best_states(self) -> None:
        """Beam search: keep the `width // 2` states with the highest bounds.

        Ties go to the states whose weight is nearest to the capacity.
        """
        gaps = self._bound_gaps()
        cut = self._count - max(1, self.width // 2)
        threshold = np.partition(gaps, cut)[cut]
        keep = gaps > threshold + 1e-3
        ties = np.flatnonzero(~keep & (gaps >= threshold - 1e-3))
        wanted = self._count - cut - int(np.count_nonzero(keep))
        distance = np.abs(self._states[ties, WEIGHT] - self._moves.room)
        keep[ties[np.argpartition(distance, wanted - 1)[:wanted]]] = True
        self._dropped_bound = max(self._dropped_bound, self.value + int(gaps[~keep].max()))
        kept = self._spare[: self._count - cut]
        np.compress(keep, self._states[: self._count], axis=0, out=kept)
        self._states, self._spare, self._count = self._spare, self._states, len(kept)

    def meet_in_the_middle(self) -> None:
        """Pair each state with its best subset of the next few moves (Horowitz and Sahni 1974).

        This finds loads that fill the capacity exactly, which prove the optimum in knapsacks that
        resemble subset sum.
        """
        upcoming = self._order[self._at : self._at + PATH_BITS].tolist()
        width = min(self.width, 2**17)
        others, spare = (np.zeros((2 * width + 1, 3), np.int64) for _ in range(2))
        # A dummy bound curve under which `try_move` prunes no state by its bound.
        keep_all = np.array(
            [[-INFINITY // 2, -INFINITY // 2, 0, 1, INFINITY], [-INFINITY, 0, 0, 1, 0]], np.int64
        )
        count = 1
        for depth, move in enumerate(upcoming):
            if count <= width:
                weight, value = int(self._moves.weight[move]), int(self._moves.value[move])
                unused = np.zeros(3, np.int64)
                count = kernels.try_move(
                    others, count, spare, weight, value, 1 << depth, 0, keep_all, 1, unused
                )
                others, spare = spare, others
        # Pair each state with the heaviest subset in `others` that fits: it is the most valuable.
        states = self._states[: self._count]
        room = self._moves.room - states[:, WEIGHT]
        partners = np.searchsorted(others[:count, WEIGHT], room, side="right") - 1
        gains = np.where(partners >= 0, states[:, VALUE] + others[partners, VALUE], -INFINITY)
        best = gains.argmax()
        if self._greedy_value + gains[best] > self.value:
            moves = self._moves_on_path(int(states[best, PATH]))
            moves += _selected_moves(upcoming, int(others[partners[best], PATH]))
            self._set_incumbent(int(gains[best]), moves)

    def _bound_gaps(self) -> Reals:
        room, states = self._moves.room, self._states
        least, most = room - int(states[self._count - 1, WEIGHT]), room - int(states[0, WEIGHT])
        breakpoints = kernels.lp_bound_curve(self._moves, least, most, self._curve)
        return kernels.bound_gaps(
            states, self._count, room, self._curve, breakpoints, self.value - self._greedy_value
        )

    def _set_incumbent(self, value: int, moves: list[int]) -> None:
        self.best = self._greedy.copy()
        np.add.at(self.best, self._item[moves], self._units[moves])
        self.value = self._greedy_value + value
        self._incumbent[GAIN] = value

    def _moves_on_path(self, path: int) -> list[int]:
        """All the moves that a state made, traced back through the archive."""
        moves = _selected_moves(self._recent_moves.tolist(), path)
        for earlier, paths in reversed(self._archive):
            path = int(paths[path >> PATH_BITS])
            moves += _selected_moves(earlier.tolist(), path)
        return moves

    def _archive_paths(self) -> None:
        """Archive each state's record of its moves (its path), to free the bits for further moves.

        If the archive would overflow, drop its unused paths first, and then the worst states.
        """
        while self._archived() + self._count > MOST_ARCHIVED:
            self._drop_dead_paths()
            if self._count < 4 or self._archived() + self._count <= MOST_ARCHIVED * 2 // 3:
                break
            self.width = self._count - 1
            self.keep_best_states()
        self._archive.append((self._recent_moves.copy(), self._states[: self._count, PATH].copy()))
        self._states[: self._count, PATH] = np.arange(self._count) << PATH_BITS
        self._depth = 0

    def _archived(self) -> int:
        return sum(len(paths) for _, paths in self._archive)

    def _drop_dead_paths(self) -> None:
        """Remove the archived paths from which no current state descends, and renumber the rest."""
        children = self._states[: self._count, PATH]
        for level in reversed(range(len(self._archive))):
            moves, paths = self._archive[level]
            parents = children >> PATH_BITS
            alive = np.zeros(len(paths), dtype=bool)
            alive[parents] = True
            children += (np.cumsum(alive)[parents] - 1 - parents) << PATH_BITS
            children = paths[alive]
            self._archive[level] = moves, children


def _selected_moves(moves: list[int], path: int) -> list[int]:
    return [move for depth, move in enumerate(moves) if path >> depth & 1]
