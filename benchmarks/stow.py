"""`stow` beside PackingSolver, on the first three instances of each class."""

import argparse
import operator
import statistics
import sys
from collections.abc import Sequence

from benchmarks.cases import Case, generated
from benchmarks.processes import apart
from benchmarks.runner import Measured, heading, measure, row, spread, verdict
from instances.stow.records import Placement, volume

SECONDS = 10


def br_cases(
    options: argparse.Namespace, classes: range, support: int, each: int = 3
) -> list[Case]:
    folder = options.data / "boxes-br" if options.data else None
    return [
        Case(f"BR{n} {at}", folder / f"BR{n}.txt", None, {"index": at} | _support(support))
        for n in classes
        for at in range(each)
        if folder
    ]


def _support(support: int) -> dict[str, object]:
    return {"settings": {"support": support}}


def _peer(case: Case) -> tuple[float | None, bool]:
    """PackingSolver's objective, if our rules pass its plan, and whether it claims a proof."""
    stow = case.read()
    kinds = [(ways, item.quantity) for ways, item in zip(stow.ways, stow.items)]
    call = stow.trucks[0].edges, kinds, not stow.maximise, SECONDS
    ((boxes, proved, _),) = apart("peers.packingsolver.solve", [call])
    checked = stow.check([Placement(0, *box) for box in boxes])
    print(f"  {case.name} PackingSolver: {checked.objective}, {checked.valid=}", file=sys.stderr)
    return (float(checked.objective), proved) if checked.valid else (None, False)


def fills(cases: Sequence[Case], objectives: Sequence[float | None]) -> list[float]:
    rooms = (float(volume(case.read().trucks[0].edges)) for case in cases)
    return [(objective or 0) / room for objective, room in zip(objectives, rooms)]


def _spread(fills: Sequence[float]) -> str:
    return f"{statistics.mean(fills):.2%} | {spread(fills, '.2%', min)}"


def _one_container(options: argparse.Namespace, support: int) -> None:
    """A row for each half of the classes. PackingSolver runs only without support: with it, it
    stacks only equal footprints, which is no fair contest."""
    heading("classes", "solver", "mean fill", "median", "worst", "gap", "worst", "fuller on")
    for classes in (range(1, 8), range(8, 16)):
        cases, name = br_cases(options, classes, support), f"BR{classes[0]} to BR{classes[-1]}"
        runs = measure(cases, "auto", time_limit=SECONDS, seed=options.seed)
        ours, gaps = fills(cases, [run.objective for run in runs]), [run.gap or 0 for run in runs]
        theirs = [] if support else fills(cases, [_peer(case)[0] for case in cases])
        wins = [sum(map(operator.gt, *both)) for both in ((ours, theirs), (theirs, ours))]
        row(name, "`auto`", _spread(ours), spread(gaps, ".1%"), wins[0] if theirs else "")
        if theirs:
            row(name, "PackingSolver", _spread(theirs), "", "", wins[1])


def containers(options: argparse.Namespace) -> None:
    """The fill of one container, where boxes need no support."""
    if options.data:
        _one_container(options, 0)


def supported(options: argparse.Namespace) -> None:
    """The fill of one container, where every box is fully supported."""
    if options.data:
        _one_container(options, 1)


def _ivancic(options: argparse.Namespace) -> list[Case]:
    file = options.data / "boxes-ivancic/thpack9.txt"
    return [Case(f"Ivancic {at}", file, None, {"index": at}) for at in range(47)]


def _total(runs: Sequence[Measured]) -> float:
    return sum(run.objective or float("inf") for run in runs)


def fewest(options: argparse.Namespace) -> None:
    """Ivancic's 47 instances: every box, in the fewest containers."""
    if not options.data:
        return
    runs = measure(cases := _ivancic(options), "auto", time_limit=SECONDS, seed=options.seed)
    theirs = list(map(_peer, cases))
    heading("", "containers", "proved", "bound", "without a plan")
    proved, bound = sum(r.status == "optimal" for r in runs), sum(r.bound or 0 for r in runs)
    row("`auto`", _total(runs), proved, bound, sum(run.objective is None for run in runs))
    found = [objective for objective, _ in theirs if objective]
    row("PackingSolver", sum(found), sum(proof for _, proof in theirs), "", 47 - len(found))
    verdict("At most 693", _total(runs) <= 693)


def large(options: argparse.Namespace) -> None:
    """5,000 generated boxes of 100 kinds, on the cheapest vans and lorries."""
    heading("rules", "seconds to a first plan", "worst", "gap", "worst", "memory")
    every = {"stops": 10, "fragile": 0.3, "support": 0.8}
    for name, rules in (("full support", {}), ("10 stops, fragile boxes", every)):
        shape = {"goal": "trucks", "boxes": 5000, "items": 100, **rules}
        cases = [generated("stow", options.seed + n, **shape) for n in range(3)]
        runs = measure(cases, "auto", time_limit=SECONDS, seed=options.seed)
        firsts, gaps = [run.trace[0][0] for run in runs], [run.gap or 0 for run in runs]
        memory = f"{max(run.megabytes for run in runs):,.0f} MB"
        row(name, spread(firsts, ".2f"), spread(gaps, ".1%"), memory)


def crossover(options: argparse.Namespace) -> None:
    """What the crossover and the beam search earn: `ga` for 5 s on one core, with each off."""
    if not options.data:
        return
    heading("", "BR, `support = 1`: mean fill", "median", "worst", "Ivancic: containers")
    boxes = br_cases(options, range(1, 16), 1, each=1)
    switches = {
        "all": {},
        "no crossover": {"crossover_rate": 0},
        "no beam": {"local_search": False},
    }
    for name, parameters in switches.items():
        solving = {"time_limit": 5, "seed": options.seed, "parameters": parameters}
        runs = measure(boxes, "ga", options.jobs, **solving)
        shares = fills(boxes, [run.objective for run in runs])
        row(
            name, _spread(shares), _total(measure(_ivancic(options), "ga", options.jobs, **solving))
        )
