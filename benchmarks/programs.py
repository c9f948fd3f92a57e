"""Plain programs: `auto` beside HiGHS and CP-SAT, and `ga` beside Local-MIP."""

import argparse
import dataclasses
import math
import random
import statistics
import tempfile
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import bridge
from benchmarks.cases import Case, generated, table
from benchmarks.processes import apart
from benchmarks.runner import amount, heading, instance_rows, measure, megabytes, row, verdict
from benchmarks.shapes import program as shapes
from bridge.methods.search import usable_cores
from milp.program.formulation import within_tolerance

SECONDS = 10
METHODS = ("auto", "ga", "highs", "cpsat", "local_mip")
MIPLIB = "air04 bell5 fast0507 harp2 markshare1 mkc p0201 set1ch seymour swath"


class Compared(NamedTuple):
    kind: str
    distance: dict[str, float]
    """From the best known value, as a share of it, by method. No plan counts as 100%."""
    proof: float | None
    """Where HiGHS has a proof: `auto`'s time to the same optimum, over the time allowed."""


def _tuned(data: Path | None, seed: int) -> Iterator[tuple[str, Case]]:
    if data:
        known = {
            each["name"]: float(each["value"]) for each in table(data / "miplib3/best_known.csv")
        }
        for name in MIPLIB.split():
            yield "MIPLIB 3", Case(name, data / f"miplib3/{name}.mps.gz", known[name])
        for each in table(data / "assignment/best_known.csv")[::2]:
            tables = shapes.assignment(data / f"assignment/{each['name']}.txt")
            yield "assignment", Case(each["name"], "program", float(each["best"]), tables=tables)
        for each in table(data / "sscflp/optima.csv")[1::4]:
            tables = shapes.location(data / f"sscflp/{each['name']}.txt")
            yield "location", Case(each["name"], "program", float(each["optimum"]), tables=tables)
    yield "covering", generated("program", seed, kind="covering", size=500)
    yield "lot sizing", generated("program", seed, kind="lots", size=30)


def _held_out(seed: int) -> Iterator[tuple[str, Case]]:
    for kind, sizes in (("auction", (200, 1000)), ("colouring", (70, 150))):
        yield from ((kind, generated("program", seed, kind=kind, size=size)) for size in sizes)
    made = {shapes.knapsack: (100, 500), shapes.packing: (60, 150), shapes.transport: (15, 40)}
    for shape, size in ((shape, size) for shape, sizes in made.items() for size in sizes):
        tables = shape(random.Random(seed), size)
        yield shape.__name__, Case(f"{shape.__name__} {size}", "program", tables=tables)


def programs(options: argparse.Namespace) -> None:
    """Five generated kinds of program that the search was not tuned on."""
    _report([_compare(kind, case, options.seed) for kind, case in _held_out(options.seed)])


def programs_tuned(options: argparse.Namespace) -> None:
    """The five kinds that it was tuned on."""
    _report([_compare(*each, options.seed) for each in _tuned(options.data, options.seed)])


def _compare(kind: str, case: Case, seed: int) -> Compared:
    """Run each method in a process of its own. The peers read the MPS file that we export, and our
    check judges their plans, once an LP has made their continuous values precise."""
    mip = case.read()
    ours = {m: measure([case], m, time_limit=SECONDS, seed=seed)[0] for m in METHODS[:2]}
    found, allowed = {method: run.objective for method, run in ours.items()}, None
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        minimum = dataclasses.replace(mip, maximise=False)  # not every reader knows OBJSENSE
        bridge.export(minimum, path := f"{folder}/program.mps")
        for peer in METHODS[2:]:
            call = path, SECONDS, usable_cores(), seed
            ((values, proved, seconds),) = apart(f"peers.from_files.{peer}", [call])
            plan = np.array([(values or {}).get(f"x_{j}", 0.0) for j in range(len(mip.variables))])
            checked = mip.check(within_tolerance(mip, mip.tidied(plan)))
            found[peer] = float(checked.objective) if values is not None and checked.valid else None
            allowed = 1.5 * seconds + 0.5 if proved and peer == "highs" else allowed
    best = min(mip.sign * n for n in (*found.values(), case.known) if n is not None)
    distance = {
        method: 1.0 if value is None else round((mip.sign * value - best) / abs(best or 1), 8)
        for method, value in found.items()
    }
    proof = allowed and (
        ours["auto"].seconds / allowed if ours["auto"].status == "optimal" else None
    )
    if allowed and proof is None and allowed <= SECONDS:
        proof = math.inf
    peak = max(run.megabytes for run in ours.values())
    write = instance_rows(case.name, "best known", *METHODS, "proof", "peak memory")
    write(amount(mip.sign * best), *map(amount, found.values()), proof, f"{peak:,.0f} MB")
    return Compared(kind, distance | {"solvers": min(distance["highs"], distance["cpsat"])}, proof)


def _report(compared: list[Compared]) -> None:
    def distances(method: str, kind: str | None = None) -> list[float]:
        return [each.distance[method] for each in compared if kind in (None, each.kind)]

    names = "`auto`", "HiGHS or CP-SAT", "`ga`", "Local-MIP"
    heading("kind", "programs", *(column for name in names for column in (name, "worst")))
    for kind in (*dict.fromkeys(each.kind for each in compared), None):
        columns = [distances(method, kind) for method in ("auto", "solvers", "ga", "local_mip")]
        cells = (f"{statistics.median(own):.2%} | {max(own):.2%}" for own in columns)
        row(kind or "all", len(columns[0]), *cells)
    median = {method: statistics.median(distances(method)) for method in compared[0].distance}
    good = sum(each.distance["auto"] <= each.distance["solvers"] for each in compared)
    verdict(
        f"`auto` as good as the solvers on {good} of {len(compared)}", good >= 0.8 * len(compared)
    )
    verdict("`auto` at half their distance", median["auto"] <= median["solvers"] / 2)
    verdict("`ga` as good as Local-MIP", median["ga"] <= median["local_mip"])
    proofs = [round(each.proof, 2) for each in compared if each.proof is not None]
    verdict(f"Proofs, as shares of the time allowed, {proofs}", all(n <= 1 for n in proofs))


def first_plan_here(path: str) -> tuple[float, float, float]:
    began = time.perf_counter()
    instance = bridge.read(path)
    reading = time.perf_counter() - began
    return reading, bridge.solve(instance, time_limit=SECONDS)._trace[0][0], megabytes()


def million(options: argparse.Namespace) -> None:
    """A generated covering problem with a million nonzeros, from an MPS file."""
    mip = generated("program", options.seed, kind="covering", size=2250).read()
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        bridge.export(mip, path := f"{folder}/program.mps")
        ((reading, plan, peak),) = apart("programs.first_plan_here", [(path,)])
    heading("nonzeros", "reading", "first plan", "peak memory")
    row(f"{len(mip.matrix.columns):,}", f"{reading:.1f} s", f"{plan:.1f} s", f"{peak:,.0f} MB")
    verdict("Read and searching in 5 s", reading + plan <= 5)
