"""`auto` beside the textbook MILP on HiGHS and on CP-SAT."""

import argparse
import math
import statistics
from typing import Any, NamedTuple

from benchmarks import cases
from benchmarks.cases import Case, generated
from benchmarks.processes import apart
from benchmarks.runner import Measured, amount, heading, measure, report, row, verdict
from benchmarks.textbook import Textbook, textbook
from bridge.methods.search import usable_cores

SECONDS = 10
LEAST_GAP = 1e-4


class Peer(NamedTuple):
    objective: float | None
    """The objective of the peer's plan, or None if it has none that keeps the model's rules."""
    bound: float | None
    proved: bool
    seconds: float
    remark: str = ""


def peer_run(name: str, instance: Any, written: Textbook, seconds: float, seed: int) -> Peer:
    call = (written.matrix, seconds, usable_cores(), seed)
    ((values, bound, proved, took),) = apart(f"peers.{name}.solve", [call])
    bound = None if bound is None else written.objective(bound)
    if values is None:
        return Peer(None, bound, False, took)
    checked = instance.check(written.decode(values))
    if not checked.valid:
        return Peer(None, bound, False, took, ", as its plan breaks a rule")
    return Peer(float(checked.objective), bound, proved, took)


def gap_of(peer: Peer, ours: Measured) -> float:
    """A peer's gap, defined as in `Result.gap`. It is 100% if the peer has no plan or no bound, or
    if our plan disproves its bound."""
    if peer.objective is None or peer.bound is None or ours.ahead_of(peer.bound) > 1e-9:
        return 1.0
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


def hard(options: argparse.Namespace) -> None:
    """Plans and proven gaps at equal time, on all cores."""
    seed, data = options.seed, options.data
    chosen = [
        *cases.hard(options.cases),
        *cases.fresh(seed),
        *cases.searched(data, seed),
        *cases.provable(data, seed),
    ]
    _side_by_side(chosen, seed)


def networks(options: argparse.Namespace) -> None:
    """Ten generated networks of the size at which HiGHS comes closest."""
    seeds = range(options.seed + 1, options.seed + 11)
    _side_by_side([generated("distribute", seed, retailers=30) for seed in seeds], options.seed)


def _side_by_side(chosen: list[Case], seed: int) -> None:
    heading("instance", "`auto`", "gap", "HiGHS", "gap", "CP-SAT", "gap", "`auto` matches HiGHS in")
    worse, looser, ratios, matches, busy = [], [], [], [], []
    for case, ours in zip(chosen, measure(chosen, "auto", time_limit=SECONDS, seed=seed)):
        instance = case.read()
        written = textbook(instance)
        peers = [peer_run(name, instance, written, SECONDS, seed) for name in ("highs", "cpsat")]
        if any(
            ours.sign * ((p.objective or 0) - (ours.bound or 0)) > 0
            for p in peers
            if p.objective and ours.bound
        ):
            raise SystemExit(f"a peer's checked plan disproves our bound: {ours}, {peers}")
        gaps = [1.0 if ours.gap is None else ours.gap, *(gap_of(peer, ours) for peer in peers)]
        plans = [amount(ours.objective), *(amount(p.objective) + p.remark for p in peers)]
        matches.append(_seconds_to_match(ours, peers[0].objective))
        ratios.append(max(LEAST_GAP, gaps[0]) / max(LEAST_GAP, min(gaps[1:])))
        worse += [case.name] * any(ours.ahead_of(peer.objective) < 0 for peer in peers)
        looser += [case.name] * (ratios[-1] > 1)
        busy += [ours.cores] * (ours.seconds > SECONDS / 2)
        cells = (cell for plan, gap in zip(plans, gaps) for cell in (plan, f"{gap:.3%}"))
        row(case.name, *cells, f"{matches[-1]:.2f} s" if matches[-1] < math.inf else "never")
    ratio, match = statistics.geometric_mean(ratios), statistics.median(matches)
    verdict(f"A worse plan than a peer's on: {', '.join(worse) or 'none'}", not worse)
    verdict(f"Proven gap over the better peer's, geometric mean: {ratio:.2f}", ratio <= 0.5)
    print(f"A peer proves the smaller gap on: {', '.join(looser) or 'none'}.")
    verdict(f"Median time to match HiGHS's plan: {match:.2f} s", match <= 1)
    print(f"Cores busy in `auto`: median {statistics.median(busy):.2f}, least {min(busy):.2f}.")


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
    heading("instance", "HiGHS", "`auto`", "allowed")
    late, slower = [], 0
    for ours, peer in zip(measure(chosen, "auto", seed=options.seed), peers):
        if ours.ahead_of(peer.objective) != 0:
            raise SystemExit(f"two different optima: {ours}, {peer}")
        allowed = 2 * peer.seconds + 0.2
        late += [ours.case.name] * (ours.status != "optimal" or ours.seconds > allowed)
        slower += ours.seconds > peer.seconds
        row(ours.case.name, *(f"{each:.3f} s" for each in (peer.seconds, ours.seconds, allowed)))
    verdict(f"Proved late, of {len(peers)}: {', '.join(late) or 'none'}", not late)
    print(f"HiGHS is the quicker on {slower}.")
