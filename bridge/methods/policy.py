"""Which side of `auto` gets the cores. It sees only times and figures, so tests can script it."""

import math
from bisect import bisect_right
from typing import Literal, NamedTuple

Side = Literal["ga", "neighbourhoods", "milp"]

TURNS = 10
"""A turn is the time limit over this."""
SHORTEST_TURN, LONGEST_TURN = 1.0, 10.0
STALLED = 0.03
"""The GA has stalled if a turn closes less than this share of the gap."""
GENERATIONS = 8
"""The fewest that the GA has in a row. With fewer, a slow GA cannot be told from a stalled one."""
FAR = 0.002
"""A plan is far from the bound if the gap is above this share of its objective."""
STOPPED = 0.01
PATIENCE = 3
"""The MILP has stopped if, at the pace of so many turns, all the time left would close less than
the share STOPPED of the gap."""
THRIVING = 0.1
"""An island is worth a core if the GA closed more than this share of the gap in those turns."""


class Gain(NamedTuple):
    seconds: float
    side: Side
    amount: float


class Policy:
    """Objectives and bounds are those of a minimisation."""

    def __init__(self, time_limit: float) -> None:
        self.turn = min(LONGEST_TURN, max(SHORTEST_TURN, time_limit / TURNS))
        self.searcher: Side = "ga"
        """Who has the core that looks for plans."""
        self._limit = time_limit
        self._objective, self._bound = math.inf, -math.inf
        self._gains: list[Gain] = []
        self._milp_bounds: list[tuple[float, float]] = []
        """The time and the value of each rise in the MILP's bound."""
        self._since: float | None = None
        """When the searcher's turn began. None until it has ended a first step."""
        self._ga_turns = 1
        """The fewest turns that the GA now has in a row."""
        self._generations = 0
        """Since the GA last got the core."""
        self._ga_gain = 0.0
        """In its last turn."""
        self._paid = False
        """Whether the neighbourhoods have beaten that since they took over."""

    def see_plan(self, seconds: float, side: Side, objective: float) -> None:
        if objective < self._objective < math.inf:
            self._gains.append(Gain(seconds, side, self._objective - objective))
        self._objective = min(self._objective, objective)

    def see_bound(self, seconds: float, bound: float, from_milp: bool) -> None:
        self._bound = max(self._bound, bound)
        if from_milp and (not self._milp_bounds or bound > self._milp_bounds[-1][1]):
            self._milp_bounds.append((seconds, bound))

    def see_step(self, seconds: float, side: Side) -> None:
        """A generation or a neighbourhood is done. Setting up the neighbourhoods is no part of
        their turn."""
        self._generations += side == "ga"
        if side == self.searcher and self._since is None:
            self._since = 0.0 if side == "ga" else seconds

    def choose_searcher(self, seconds: float) -> Side:
        """The neighbourhoods take over when the GA stalls, and go on while they gain more than it
        did. Each time that they fail to, the GA keeps the core for twice as long."""
        turns = self._ga_turns if self.searcher == "ga" else 1
        if self._since is None or seconds < self._since + turns * self.turn:
            return self.searcher
        if self.searcher == "ga" and self._generations < GENERATIONS:
            return self.searcher
        gain = self._gained(self.searcher, seconds - self.turn)
        if self.searcher == "ga" and gain <= STALLED * self._gap and self._objective < math.inf:
            self.searcher, self._since = "neighbourhoods", None
            self._ga_gain, self._paid = gain, False
        elif self.searcher != "ga" and gain > self._ga_gain:
            self._paid = True
        elif self.searcher != "ga":
            self._ga_turns = 1 if self._paid else 2 * self._ga_turns
            self.searcher, self._since, self._generations = "ga", seconds, 0
        return self.searcher

    def milp_seeks_plans(self, seconds: float) -> bool:
        """Whether its own heuristics are on: the best plan is far from the bound, no proof is in
        reach, and the GA has stalled or is being overtaken."""
        if self._gap <= FAR * abs(self._objective) or self._in_reach(seconds, 1) >= self._gap:
            return False
        overtaken = bool(self._gains) and self._gains[-1].side != "ga"
        stalled = self._gained("ga", seconds - self.turn) <= STALLED * self._gap
        return overtaken or (stalled and seconds >= self.turn)

    def milp_has_stopped(self, seconds: float) -> bool:
        """Whether its core would earn more as an island: its bound has stopped moving, and the GA,
        not the MILP, is finding plans. A MILP with no bound yet may be about to give its best."""
        since = seconds - PATIENCE * self.turn
        if math.isinf(self._limit) or self._gained("milp", since):
            return False
        standing = -math.inf < self._in_reach(seconds, PATIENCE) < STOPPED * self._gap
        return standing and self._gained("ga", since) > THRIVING * self._gap

    def _in_reach(self, seconds: float, turns: int) -> float:
        """How far the MILP would raise the best bound in the time left, at the pace of its last
        turns. Minus infinity if it had no bound before those."""
        earlier = bisect_right(self._milp_bounds, (seconds - turns * self.turn, math.inf))
        if not earlier:
            return -math.inf
        (_, then), (_, now) = self._milp_bounds[earlier - 1], self._milp_bounds[-1]
        pace = (now - then) / (turns * self.turn)
        return now + (pace * (self._limit - seconds) if pace else 0) - self._bound

    @property
    def _gap(self) -> float:
        """With no bound, the objective's own size stands in."""
        known = self._bound > -math.inf
        return self._objective - self._bound if known else abs(self._objective)

    def _gained(self, side: Side, since: float) -> float:
        return sum(
            each.amount for each in self._gains if each.side == side and each.seconds > since
        )
