"""What a second island earns `ga`, and what each of its parts earns `auto`."""

import argparse
import time
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any
from unittest.mock import patch

from benchmarks import cases
from benchmarks.cases import Case, generated, shaped
from benchmarks.processes import apart
from benchmarks.runner import (
    Measured,
    amount,
    heading,
    instance_rows,
    measure,
    measure_here,
    row,
    spread,
)
from benchmarks.shapes import allocate, distribute, load, stow
from ga.clock import poll
from milp.modelling.formulation import Formulate, Formulation
from milp.running.adapter import Milp

PARTS: dict[str, dict[str, object]] = {
    "the GA": {"bridge.methods.evolution.Evolution.run": lambda self, *_, **__: _wait(self)},
    "the MILP, for an island": {"milp.running.process.SolverProcess.begin": lambda *_, **__: None},
    "the neighbourhoods": {"bridge.methods.improver.Improver.after_generation": lambda _: None},
    "pieces": {"milp.solvers.pieces.LARGEST_SHARE": 0},
    "cores": {"milp.stow.benders.worthwhile": lambda _: False},
    "HiGHS in a thread": {"bridge.methods.stages.SMALL_SECONDS": 0},
    "patterns": {"milp.load.patterns.method.worthwhile": lambda _: False},
    "linking rows": {"milp.modelling.program.LARGEST_LINK": 0},
    "the LP stage": {"milp.solvers.stages._as_linear": lambda *_: None},
    "opening plans": {
        f"bridge.models.{model}.opening_plan": lambda _: lambda _: None
        for model in ("allocate", "distribute")
    },
}
"""For each part of `auto`, the patches that switch it off."""


def _formulate_without(part: str, formulate: Formulate, instance: object) -> Formulation:
    """It may run in the solver's process, which no other patch reaches."""
    for target, replacement in PARTS[part].items():
        if target.startswith("milp."):
            patch(target, replacement).start()
    return formulate(instance)


def _wait(evolution: Any) -> None:
    while evolution._search.time_left() > 0:
        poll()
        time.sleep(0.01)


def without(part: str | None, case: Case, solving: Mapping[str, Any]) -> Measured:
    """It runs in a process of its own, so the patches need no undoing."""
    if part:

        def milp(formulate: Formulate, instance: Any, heuristics: bool) -> Milp:
            return Milp(partial(_formulate_without, part, formulate), instance, heuristics)

        for target, replacement in {**PARTS[part], "bridge.methods.search.Milp": milp}.items():
            patch(target, replacement).start()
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
    add_row = instance_rows("Islands", "instance", "one core", "two islands", "gain")
    for one, two, share in zip(ones, twos, ahead):
        add_row(one.case.name, amount(one.objective), amount(two.objective), f"{share + 0:+.3%}")
    heading("two islands", "median gain", "worst")
    row(_tally(ahead), spread(ahead, "+.3%", min))


def parts(options: argparse.Namespace) -> None:
    """`auto` with one part off, on three seeds of instances where that part can matter."""
    seed = options.seed
    unproved = (distribute.many_products, distribute.heavy_tails, allocate.few_products)
    where = {part: [shaped(shape, seed) for shape in unproved] for part in PARTS} | {
        "pieces": [shaped(shape, seed) for shape in (allocate.regions, distribute.regions)],
        "patterns": [shaped(shape, seed) for shape in (load.few_kinds, load.hazards)],
        "linking rows": [
            shaped(shape, seed) for shape in (distribute.heavy_tails, distribute.deep)
        ],
        "the LP stage": [shaped(distribute.shared_lanes, seed, scale=3)],
        "cores": [shaped(stow.crates, seed)],
        "HiGHS in a thread": [
            generated("load", seed, kind="sizes", items=20),
            generated("distribute", seed, retailers=4, levels=3),
        ],
    }
    done: dict[tuple[str | None, str], list[Measured]] = {}

    def runs(part: str | None, chosen: Sequence[Case]) -> list[Measured]:
        for case in (case for case in chosen if (part, case.name) not in done):
            calls = [(part, case, {"time_limit": 10, "seed": seed + n}) for n in range(3)]
            done[part, case.name] = apart("parts.without", calls)
        return [run for case in chosen for run in done[part, case.name]]

    heading("switched off", "its plans", "worse by", "at most", "gap", "at most", "time", "at most")
    for part, chosen in where.items():
        pairs = list(zip(runs(part, chosen), runs(None, chosen)))
        ahead = [off.ahead_of(on.objective) for off, on in pairs]
        row(
            part,
            _tally(ahead),
            spread([0 - share for share in ahead], ".2%"),
            spread([_gap(off) / _gap(on) for off, on in pairs], ".2f"),
            spread([off.seconds / on.seconds for off, on in pairs], ".2f"),
        )


def _gap(run: Measured) -> float:
    return 1.0 if run.gap is None else max(1e-4, run.gap)
