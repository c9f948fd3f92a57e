"""The `Model` of `allocate`: its tables, bound, methods and examples."""

import dataclasses
import math
from functools import partial

import numpy as np

from bridge.methods.auto import run_auto
from bridge.methods.method import solve_fallback
from bridge.methods.search import RELAXATION, Infeasible, Parameters, Search
from bridge.methods.stages import bounding, first_plans, opening_plan, relaxation
from bridge.methods.standard import MILP, evolving, hybrid, usual_methods
from bridge.models import bottlenecks, workloads
from bridge.models.dinkelbach import Run, minimise_ratio
from bridge.models.examples import Generator, bundled
from bridge.models.model import Model
from ga.allocate import greedy, memetic, paper
from ga.allocate.fair import shared_fairly
from ga.allocate.lots.flow import maximum_flow
from ga.allocate.lots.prices import relax
from ga.allocate.shares import split_gains
from ga.clock import stopwatch
from instances.allocate import building, depot, generate, tables
from instances.allocate.alarms import alarms
from instances.allocate.barriers import explained
from instances.allocate.limits import LEDGER
from instances.allocate.network import network_of, pooled
from instances.allocate.rules import OrderBook, Shortage
from instances.allocate.summary import costs_by_kind, describe, figures, pictures
from instances.core.errors import listed
from instances.core.numbers import Exact
from instances.load.tables import with_capacities_named
from milp.allocate import bounds, formulate
from milp.allocate.formulation import size

RAISED = (
    " They take more than is committed, as a line ships at least its minimum, in whole packs, and a"
    " ship-complete order ships in full."
)


def why_impossible(book: OrderBook) -> str | None:
    """Explain why the stock cannot meet all commitments, or return None if it can. The test is
    exact: a maximum flow must give each order line the minimum that the commitments imply."""
    if book.penalty or not book.access.committed.any():
        return None
    net = network_of(book)
    lacking = np.unique(net.product[maximum_flow(net, net.floor) < net.floor]).tolist()
    if not lacking:
        return None
    names = listed((f"'{book.stock[product].product}'" for product in lacking), 5)
    reason = f"The stock of {names} cannot keep all commitments."
    raised = (net.floor > net.committed)[np.isin(net.product, lacking)].any()
    return reason + RAISED if raised else reason


def _require_possible(book: OrderBook) -> None:
    if reason := why_impossible(book):
        raise Infeasible(reason)


def _bound(book: OrderBook, seconds: float) -> Exact:
    """The Lagrangian bound on the shortfall, converted to a ratio if that is the objective."""
    _require_possible(book)
    guide = memetic.guide_for(book)
    bound = _plain_bound(guide, 0.7 * seconds) if guide.is_plain else _lot_bound(guide, seconds)
    return bound if guide is book else bounds.ratio_bound(book, guide, bound)


def _plain_bound(book: OrderBook, seconds: float) -> Exact:
    return bounds.shortfall_bound(book, split_gains(book, seconds).gain)


def _lot_bound(book: OrderBook, seconds: float) -> Exact:
    """Bound the shortfall of an order book with stock lots, by the better of two relaxations. One
    merges interchangeable lots, and the other dualises each lot's stock constraint."""
    clock, plain = stopwatch(), pooled(book)
    bound = _plain_bound(plain, seconds / 3) if plain else 0
    left = max(0.3 * seconds, 0.7 * seconds - clock())
    bound = max(bound, bounds.lot_bound(book, relax(book, left).gain))
    if book.penalty:
        net = network_of(book)
        bound += book.penalty * int((net.committed - maximum_flow(net, net.committed)).sum())
    return bound


def _auto(search: Search, parameters: Parameters) -> None:
    if not search.instance.is_plain:
        # With lots, minimums or commitments the GA starts slowly, so keep the MILP's heuristics on.
        opening = opening_plan(partial(memetic.quick_plan, seconds=0.2))
        stage = bounding(search.milp(), relaxation(0.3), opening)
    else:
        opening = opening_plan(memetic.quick_plan)
        stage = bounding(search.milp(heuristics=False), relaxation(0.45), opening)
    run_auto(search, parameters, [first_plans(greedy), stage], memetic.memetic_toolbox)


def _by_ratio(run: Run) -> Run:
    """Wrap a method that minimises the shortfall, so that it can also minimise the ratio."""

    def extended(search: Search, parameters: Parameters) -> None:
        book: OrderBook = search.instance
        if book.objective == "shortfall":
            run(search, parameters)
            return
        _require_possible(book)
        if not search.timed:
            # Run only the GA: this run must be repeatable, and Dinkelbach's loop depends on timing.
            search.add_bound(_bound(book, math.inf), RELAXATION)
        elif parameters.get("checkpoint") or parameters.get("resume"):
            # A checkpoint holds one GA run, so iterate with the MILP alone, then run the GA once.
            minimise_ratio(search, MILP.run, {}, share=0.4)
        else:
            minimise_ratio(search, run, parameters)
            return
        evolving(memetic.memetic_toolbox).run(search, parameters)

    return extended


AUTO = hybrid(_by_ratio(_auto), memetic.PARAMETERS, polish=shared_fairly)
DINKELBACH_MILP = dataclasses.replace(MILP, run=_by_ratio(MILP.run), polish=shared_fairly)
GENERATOR = Generator("allocate", generate.OPTIONS, generate.generate)

MODEL = Model(
    name="allocate",
    tables=(tables.ORDERS, tables.STOCK, tables.CLIENTS, tables.PACKS, depot.TRUCKS),
    settings=tables.SETTINGS,
    plan=tables.PLAN,
    fit_tables=tables.fit_tables,
    rename=partial(with_capacities_named, goods="stock"),
    alarms=alarms,
    build=building.build,
    plan_columns=lambda book: book.plan_columns,
    fallback=lambda search: solve_fallback(search, AUTO, Shortage.of(search.instance)),
    formulate=formulate,
    size=size,
    ledger=LEDGER,
    explained=explained,
    limits_refusal=lambda book: None if book.step else "cannot keep limits with objective = ratio",
    workload=workloads.of_book,
    export_note=lambda book: (
        None if book.step else "the ratio is not linear: this is the shortfall"
    ),
    bound=_bound,
    greedy=greedy,
    memetic=memetic.memetic_toolbox,
    methods=usual_methods(AUTO, memetic, paper, refusal=paper.refusal) | {"milp": DINKELBACH_MILP},
    measure=lambda book: str(book.objective),
    describe=describe,
    pictures=pictures,
    costs=costs_by_kind,
    bottlenecks=bottlenecks.of_book,
    figures=figures,
    examples={
        "paper-orders": bundled(
            "paper-orders", "the stock-usage paper's example: 3 clients, 4 products"
        ),
        "orders": GENERATOR.example("150 open orders, and too little stock"),
        "warehouses": GENERATOR.example(
            "lots in two warehouses, and trucks, for evobound dispatch",
            orders=80,
            warehouses=2,
            terms=0.2,
            trucks="yes",
        ),
    },
    generator=GENERATOR,
    template=GENERATOR.sample(orders=4, products=3, warehouses=1, trucks="yes", batches=0.5),
    other_columns="A size, for dispatch. The stock has it per unit, and trucks as capacity.",
    warm_ups=(GENERATOR.sample(orders=60), GENERATOR.sample(orders=60, warehouses=2, terms=0.2)),
)
