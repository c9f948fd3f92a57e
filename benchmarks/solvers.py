"""`auto` beside the textbook MILP on HiGHS and on CP-SAT."""

import argparse
import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import chain
from typing import Any, NamedTuple

from benchmarks import cases
from benchmarks.cases import Case, generated, shaped
from benchmarks.peers.matrix import Textbook
from benchmarks.processes import apart
from benchmarks.runner import (
    Measured,
    amount,
    heading,
    instance_rows,
    measure,
    report,
    row,
    spread,
    verdict,
)
from benchmarks.shapes import MODULES
from benchmarks.textbook import textbook
from bridge import InputError
from bridge.methods.search import usable_cores

SECONDS = 10
LEAST_GAP = 1e-4
"""In a ratio of gaps, one that is not closed counts as at least this."""


class Peer(NamedTuple):
    objective: float | None
    """The objective of the peer's plan, or None if it has none that keeps the model's rules."""
    bound: float | None
    proved: bool
    seconds: float


def peer_run(name: str, instance: Any, written: Textbook, seconds: float, seed: int) -> Peer:
    call = (written.matrix, seconds, usable_cores(), seed)
    ((values, bound, proved, took),) = apart(f"peers.{name}.solve", [call])
    bound = None if bound is None else written.objective(bound)
    if values is None:
        return Peer(None, bound, False, took)
    checked = instance.check(written.decode(values))
    if not checked.valid:
        return Peer(None, bound, False, took)
    return Peer(float(checked.objective), bound, proved, took)


def gap_of(peer: Peer, ours: Measured) -> float:
    """A peer's gap, defined as in `Result.gap`. It is 100% if the peer has no plan or no bound, or
    if our plan disproves its bound."""
    if peer.objective is None or peer.bound is None or ours.ahead_of(peer.bound) > 1e-9:
        return 1.0
    if peer.proved:
        return 0.0
    return abs(peer.objective - peer.bound) / (max(abs(peer.objective), abs(peer.bound)) or 1)


def beside_highs(what: str, case: Case, seed: int) -> None:
    """Print a row of a model's own table, with the plans and gaps of `auto` and HiGHS."""
    (ours,) = measure([case], "auto", time_limit=SECONDS, seed=seed)
    instance = case.read()
    peer = peer_run("highs", instance, textbook(instance), SECONDS, seed)
    finding = (
        f"{amount(ours.objective)}, gap {ours.gap or 0:.2%}; "
        f"HiGHS {amount(peer.objective)}, gap {gap_of(peer, ours):.2%}"
    )
    report(f"`auto`, {SECONDS} s, {what}", finding, [ours])


def _seconds_to_match(ours: Measured, objective: float | None) -> float:
    reached = (
        at
        for at, ours_then in ours.trace
        if objective is None or ours.sign * (ours_then - objective) >= 0
    )
    return next(reached, math.inf)


class Contest(NamedTuple):
    """One instance: `auto`, the two peers, and our own `milp` and `ga` if they ran."""

    ours: Measured
    highs: Peer
    cpsat: Peer
    alone: Sequence[Measured]

    @property
    def gaps(self) -> list[float]:
        """Of `auto`, HiGHS and CP-SAT."""
        ours = self.ours
        theirs = (gap_of(peer, ours) for peer in (self.highs, self.cpsat))
        return [1.0 if ours.gap is None else ours.gap, *theirs]

    def behind(self, rivals: Iterable[Peer | Measured]) -> float:
        """How much worse `auto`'s plan is than the best of theirs. Negative if it is better."""
        return max(-self.ours.ahead_of(rival.objective) for rival in rivals) + 0

    def measures(self) -> dict[str, float]:
        """A figure for each of CLAIMS that applies. Less is better."""
        ours, highs, (gap, *theirs) = self.ours, self.highs, self.gaps
        late = ours.seconds / (1.5 * highs.seconds + 0.5) if gap == 0 else math.inf
        found = {"peers": self.behind([highs, self.cpsat])}
        found |= {"alone": self.behind(self.alone)} if self.alone else {}
        if gap or min(theirs):
            found["gap"] = max(LEAST_GAP, gap) / max(LEAST_GAP, min(theirs)) if gap else 0.0
        return found | ({"proof": late} if highs.proved else {})


CLAIMS = {
    "peers": ("its plan's excess over the better peer's", "+.2%", 0.0),
    "alone": ("its plan's excess over the better of `milp` and `ga`", "+.2%", 0.005),
    "gap": ("its proven gap over the better peer's, where either leaves one", ".2f", 1.0),
    "proof": ("its time to a proof over 1.5 times HiGHS's + 0.5 s, where that has one", ".2f", 1.0),
}
"""For each of `Contest.measures`: what it is, its format, and the most that it should be."""


def contest(case: Case, seed: int, alone: bool) -> Contest:
    """Every method gets SECONDS and all cores, one after another."""
    instance, limits = case.read(), {"time_limit": SECONDS, "seed": seed}
    (ours,), written = measure([case], "auto", **limits), textbook(instance)
    peers = [peer_run(name, instance, written, SECONDS, seed) for name in ("highs", "cpsat")]
    own = [measure([case], "ga", workers=usable_cores(), **limits)[0]] if alone else []
    with suppress(InputError):  # an instance may be too large for the formulation
        own += measure([case], "milp", **limits) if alone else []
    rivals: list[Peer | Measured] = [*peers, *own]
    for rival in rivals:
        if rival.objective and ours.bound and ours.sign * (rival.objective - ours.bound) > 0:
            raise SystemExit(f"a checked plan disproves our bound: {ours}, {rival}")
    return Contest(ours, peers[0], peers[1], own)


def side_by_side(title: str, chosen: Sequence[Case], seed: int, alone: bool = False) -> None:
    """Print each claim's median, its worst case, and every instance on which it fails."""
    columns = [c for name in ("`auto`", "HiGHS", "CP-SAT") for c in (name, "gap", "time")]
    add_row, contests = instance_rows(title, "instance", *columns, *["`ga`", "`milp`"] * alone), []
    for case in chosen:
        contests.append(each := contest(case, seed, alone))
        runs: list[Peer | Measured] = [each.ours, each.highs, each.cpsat]
        cells = [
            (amount(r.objective), f"{gap:.3%}", f"{r.seconds:.2f} s")
            for r, gap in zip(runs, each.gaps)
        ]
        add_row(case.name, *chain(*cells), *(amount(run.objective) for run in each.alone))
    heading(f"`auto` on {len(chosen)} instances", "instances", "median", "worst", "it loses on")
    for key, (claim, style, most) in CLAIMS.items():
        figures = {c.ours.case.name: c.measures()[key] for c in contests if key in c.measures()}
        lost = (f"{name} ({value:{style}})" for name, value in figures.items() if value > most)
        if figures:
            row(claim, len(figures), spread([*figures.values()], style), ", ".join(lost))
    matches = [_seconds_to_match(each.ours, each.highs.objective) for each in contests]
    row("its seconds to a plan as good as HiGHS's last", len(matches), spread(matches, ".2f"), "")
    print(f"\nPeak memory: {max(each.ours.megabytes for each in contests):,.0f} MB.")


def tuned(options: argparse.Namespace) -> None:
    """The shapes on which `auto` is tuned."""
    chosen = [shaped(shape, options.seed) for model in MODULES for shape in model.TUNED]
    side_by_side("Tuned shapes", chosen, options.seed, alone=True)


def strangers(options: argparse.Namespace) -> None:
    """The shapes on which nothing is tuned."""
    chosen = [shaped(shape, options.seed) for model in MODULES for shape in model.HELD_OUT]
    side_by_side("Held-out shapes", chosen, options.seed, alone=True)


def hard(options: argparse.Namespace) -> None:
    """Samples of the hard public sets, and generated instances of the usual shapes."""
    seed, data = options.seed, options.data
    chosen = [
        *cases.hard(options.cases),
        *cases.fresh(seed),
        *cases.searched(data, seed),
        *cases.provable(data, seed),
    ]
    side_by_side("Hard instances", chosen, seed)


def _maybe_easy(options: argparse.Namespace) -> list[Case]:
    seed, data = options.seed, options.data
    chosen = cases.small(options.cases) if options.cases else []
    chosen += [
        generated("load", seed, kind=kind, items=n)
        for kind in ("sizes", "fleet", "pack")
        for n in (10, 25)
    ]
    chosen += [
        generated("replenish", seed, kind=kind, stores=n)
        for kind in ("calm", "push", "rent")
        for n in (4, 12)
    ]
    chosen += [generated("allocate", seed, orders=n) for n in (20, 60, 150, 400)]
    chosen += [
        generated("distribute", seed, retailers=n, levels=3, products=p)
        for n in (4, 8)
        for p in (1, 2)
    ]
    if data:
        chosen += [case for case in cases.gottlieb(data) if cases.lanes(case) <= 150]
        chosen += cases.sample([cases.pisinger(data, "large_scale")], 4, seed)
    return chosen


def easy(options: argparse.Namespace) -> None:
    """Time to a proof, where HiGHS has one within a second."""
    proved: dict[str, tuple[Case, Peer]] = {}
    for case in _maybe_easy(options):
        instance = case.read()
        if instance.step:
            peer = peer_run("highs", instance, textbook(instance), 1.0, options.seed)
            proved |= {case.name: (case, peer)} if peer.proved else {}
    chosen, peers = zip(*proved.values())
    add_row, shares = instance_rows("Easy instances", "instance", "HiGHS", "`auto`"), {}
    runs = measure(chosen, "auto", seed=options.seed)
    for ours, peer in zip(runs, peers):
        if ours.ahead_of(peer.objective) != 0:
            raise SystemExit(f"two different optima: {ours}, {peer}")
        shares[ours.case.name] = Contest(ours, peer, peer, ()).measures()["proof"]
        add_row(ours.case.name, f"{peer.seconds:.3f} s", f"{ours.seconds:.3f} s")
    heading(f"on {len(runs)} easy instances", "median", "worst")
    row("HiGHS's seconds", spread([peer.seconds for peer in peers], ".3f"))
    row("`auto`'s seconds", spread([ours.seconds for ours in runs], ".3f"))
    row(CLAIMS["proof"][0], spread([*shares.values()], ".2f"))
    late = [name for name, share in shares.items() if share > 1]
    verdict(f"Proved late: {', '.join(late) or 'none'}", not late)
    print(f"HiGHS is the quicker on {sum(o.seconds > p.seconds for o, p in zip(runs, peers))}.")
