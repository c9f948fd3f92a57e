"""The `Model` of `stow`: its tables, bound, methods and examples."""

import dataclasses
import math
from typing import Any

from bridge.methods.auto import run_auto
from bridge.methods.method import solve_fallback
from bridge.methods.search import Infeasible, Parameters, Search
from bridge.methods.stages import Stage, bounding, first_plans, in_thread, relaxation
from bridge.methods.standard import hybrid, own_methods
from bridge.models import bottlenecks, workloads
from bridge.models.examples import Generator
from bridge.models.model import Model
from ga.compiling import without_waiting
from ga.load.prices import fleet_prices
from ga.stow import memetic
from ga.stow.downsizing import Proofs, downsized
from ga.stow.greedy import from_the_front, greedy
from ga.stow.limited import limited_toolbox
from instances.core.numbers import Exact
from instances.load.arrays import arrays_of
from instances.load.rules import Load
from instances.load.rules import Shortage as LoadShortage
from instances.load.tables import with_one_truck
from instances.stow import generate, summary, tables
from instances.stow.limits import LEDGER
from instances.stow.pins import refutation, why_unsupported
from instances.stow.public import FORMATS
from instances.stow.records import EDGES, Plan
from instances.stow.rules import Shortage, Stow
from milp.load.bounds import cost_bound, value_bound
from milp.stow import benders, bounds, fitting, packing
from milp.stow.formulation import formulate, relaxed, size

HEAD_START = 0.2
"""The exact method's head start on the GA, in seconds, if the MILP is small enough to build."""
LARGE_SECONDS = 0.2
"""The bound is computed first if the greedy plan needs over this many seconds, but not all."""
NOT_ALL_PLACED = (
    "No way was found to place every box, though it is not proved that there is none. Set a "
    "truck's count to unlimited to see how many it takes, or goal=value to load the most."
)
MUST_GO_NOT_PLACED = (
    "No way was found to load the boxes that are pinned or must go, though it is not proved that "
    "there is none."
)
UNSUPPORTED = (
    "No other boxes can complete the pins to a valid load: their support, loads, groups, axles or "
    "balance cannot be mended."
)


def _bound(stow: Stow, seconds: float) -> Exact:
    if not stow.penalty and (reason := bounds.why_impossible(stow)):
        raise Infeasible(reason)
    load = bounds.relaxation(stow)
    if stow.maximise and stow.penalty:
        return _value_bound(LoadShortage.of(load)) - stow.penalty * sum(bounds.fewest_left(stow))
    if stow.maximise:
        return _value_bound(load)
    if stow.penalty:
        return bounds.shortage_bound(stow, seconds)
    return max(cost_bound(load, seconds), stow.objective(stow.pins))


def _value_bound(load: Load) -> Exact:
    return min(value_bound(load, fleet_prices(arrays_of(load))), bounds.knapsack_bound(load))


def _stages(search: Search[Plan]) -> list[Stage[Plan]]:
    first, buildable = first_plans(greedy), math.isfinite(search.size)
    if not search.instance.pins and benders.worthwhile(search.instance):
        cores = benders.Cores(search.instance)
        return [first, bounding(cores, relaxation()), in_thread(cores, HEAD_START * buildable)]
    if buildable:
        return [first, bounding(search.milp(), relaxation())]
    # If the first plan alone needs all the time, the bound comes after it and may be skipped.
    if LARGE_SECONDS < search.workload.seconds <= search.options.time_limit:
        return [relaxation(), first]
    return [first, relaxation()]


def _auto(search: Search[Plan], parameters: Parameters) -> None:
    run_auto(search, parameters, _stages(search), memetic.memetic_toolbox)
    if search.plan is None:
        unplaced = MUST_GO_NOT_PLACED if search.instance.maximise else NOT_ALL_PLACED
        search.notes.append(why_unsupported(search.instance) or unplaced)


def _fallback(search: Search[Plan]) -> Plan | None:
    try:
        return solve_fallback(search, METHODS["auto"], Shortage.of(search.instance))
    except Infeasible:
        search.notes.append(UNSUPPORTED)
        return None


def _on_smallest_trucks(instance: Any, plan: Plan) -> Plan:
    return without_waiting(downsized, instance, plan, Proofs(fitting.may_fit, fitting.place))


AUTO = hybrid(_auto, memetic.PARAMETERS, polish=from_the_front)
METHODS = {
    name: dataclasses.replace(method, tie_break=_on_smallest_trucks)
    for name, method in own_methods(AUTO, memetic).items()
}
GENERATOR = Generator("stow", generate.OPTIONS, generate.generate)

MODEL = Model(
    name="stow",
    tables=tables.TABLES,
    settings=tables.SETTINGS,
    plan=tables.PLAN,
    telling_columns=EDGES,
    rename=tables.rename,
    with_capacity=with_one_truck,
    build=tables.build,
    formats=FORMATS,
    formulate=formulate,
    size=size,
    ledger=LEDGER,
    refutation=refutation,
    limits_refusal=lambda stow: (
        "cannot tell trucks apart by number" if stow.limits.numbered else None
    ),
    limited_toolbox=limited_toolbox,
    workload=workloads.of_stow,
    export_note=lambda stow: (why := relaxed(stow)) and f"{why}, so check its plans.",
    bound=_bound,
    relaxation="relaxation to volumes, with conservative scales",
    greedy=greedy,
    fallback=_fallback,
    memetic=memetic.memetic_toolbox,
    methods=METHODS,
    measure=lambda stow: "value" if stow.maximise else "cost",
    describe=summary.describe,
    pictures=summary.pictures,
    costs=summary.costs_by_kind,
    bottlenecks=bottlenecks.of_fleet,
    lists=summary.loading_lists,
    has_crew_sheet=True,
    figures=summary.figures,
    examples={
        "boxes": GENERATOR.example(
            "cartons for three stops, some of them fragile", boxes=70, stops=3, fragile=0.3
        ),
        "cartons": GENERATOR.example(
            "every carton must go, on the cheapest vans and lorries", goal="trucks", boxes=500
        ),
        "trailer": GENERATOR.example(
            "heavy pallets for three stops, within axle limits", kind="trailer", stops=3
        ),
        "crates": GENERATOR.example(
            "nine crates for one truck, few enough for the MILP", kind="crates", items=9, boxes=9
        ),
    },
    generator=GENERATOR,
    template=GENERATOR.sample(items=4, boxes=12, stops=2, fragile=0.3, classes=1),
    warm_ups=(GENERATOR.sample(boxes=60),),
    load_kernels=packing.load_kernels,
)
