"""What a second island earns `ga`, and what each of its parts earns `auto`."""

import argparse
import statistics
import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from typing import Any
from unittest.mock import patch

from benchmarks import cases
from benchmarks.cases import Case, generated
from benchmarks.processes import apart
from benchmarks.runner import Measured, amount, heading, measure, measure_here, row, verdict
from ga.clock import poll

AUTO = "bridge.methods.auto._AutoRun"
PARTS: dict[str, dict[str, Any]] = {
    "the GA": {"bridge.methods.evolution.Evolution.run": lambda self, _: _wait(self)},
    "the MILP, for an island": {"milp.process.SolverProcess.begin": lambda *_, **__: None},
    "the relaxation's bound": {f"{AUTO}._relax": lambda *_: None},
    "the GA's plans for the MILP": {
        "bridge.methods.background.BackgroundMilp.suggest_incumbent": lambda *_: None
    },
    "the opening plan": {f"{AUTO}._open": lambda *_: None},
    "HiGHS in a thread": {f"{AUTO}._solve_in_thread": lambda *_: None},
    "nothing, run again": {},
}
"""For each part of `auto`, the patches that switch it off. The last entry patches nothing, and
shows how much runs differ by timing alone."""


def _wait(evolution: Any) -> None:
    while evolution._search.time_left() > 0:
        poll()
        time.sleep(0.01)


def without(part: str | None, case: Case, solving: Mapping[str, Any]) -> Measured:
    with ExitStack() as patches:
        for target, replacement in PARTS[part].items() if part else ():
            patches.enter_context(patch(target, replacement))
        return measure_here(case, "auto", solving)


def _tally(ahead: Sequence[float]) -> str:
    better, worse = sum(share > 0 for share in ahead), sum(share < 0 for share in ahead)
    return f"{better} better, {len(ahead) - better - worse} equal, {worse} worse"


def islands(options: argparse.Namespace) -> None:
    """`ga` for 10 s, with one island and with two."""
    seed = options.seed
    chosen = [*cases.hard(options.cases), *cases.fresh(seed), *cases.searched(options.data, seed)]
    ones = measure(chosen, "ga", options.jobs, time_limit=10, seed=seed)
    twos = measure(chosen, "ga", time_limit=10, seed=seed, workers=2)
    ahead = [two.ahead_of(one.objective) for one, two in zip(ones, twos)]
    heading("instance", "one core", "two islands", "gain")
    for one, two, share in zip(ones, twos, ahead):
        row(one.case.name, amount(one.objective), amount(two.objective), f"{share + 0:+.3%}")
    mean = statistics.mean(ahead)
    verdict(f"Two islands: {_tally(ahead)}; mean gain {mean:+.3%}", mean > 0)


def parts(options: argparse.Namespace) -> None:
    """`auto` with one part off, on generated instances. A part runs where it can matter."""
    seed = options.seed
    networks = [generated("distribute", seed, retailers=20, trips=t) for t in ("no", "yes")]
    others = [*cases.fresh(seed)[:3], generated("load", seed, kind="sizes", items=80, sizes=10)]
    every = [*networks, *others]
    tiny = [generated("load", seed + n, kind="sizes", items=20) for n in range(3)]
    tiny += [generated("distribute", seed + n, retailers=4, levels=3) for n in range(3)]
    where = dict.fromkeys(PARTS, every) | {
        "the opening plan": [*networks, others[2]],
        "HiGHS in a thread": tiny,
        "nothing, run again": every,
    }
    solving = {"time_limit": 10, "seed": seed}

    def run(part: str | None, chosen: Sequence[Case]) -> list[Measured]:
        return apart("parts.without", [(part, case, solving) for case in chosen])

    whole = {id(case): case for chosen in where.values() for case in chosen}
    full = dict(zip(whole, run(None, list(whole.values()))))
    heading("switched off", "its plans", "mean change", "proven gap", "time to within 5%", "time")
    for part, chosen in where.items():
        pairs = [(off, full[id(case)]) for case, off in zip(chosen, run(part, chosen))]
        ahead = [off.ahead_of(on.objective) for off, on in pairs]
        ratios = [
            [_gap(off) / _gap(on) for off, on in pairs],
            [_near(off, on) / _near(on, on) for off, on in pairs],
            [off.seconds / on.seconds for off, on in pairs],
        ]
        changes = (f"{statistics.geometric_mean(each):.2f} times" for each in ratios)
        row(part, _tally(ahead), f"{statistics.mean(ahead) + 0:+.3%}", *changes)


def _gap(run: Measured) -> float:
    return 1.0 if run.gap is None else max(1e-4, run.gap)


def _near(run: Measured, reference: Measured) -> float:
    """The seconds until the run came within 5% of the reference's objective, or its whole time if
    it never did."""
    best = reference.objective or 0
    near = (at for at, objective in run.trace if run.sign * (best - objective) <= 0.05 * abs(best))
    return max(0.01, next(near, run.seconds))
