"""The `Model` of `replenish`: its tables, bound, methods and examples."""

import numpy as np

from bridge.methods.auto import run_auto
from bridge.methods.method import UNPROVED_FALLBACK, run_method
from bridge.methods.search import RELAXATION, Infeasible, Parameters, Search
from bridge.methods.stages import bounding, first_plans, relaxation
from bridge.methods.standard import MILP, hybrid, usual_methods
from bridge.models import bottlenecks
from bridge.models.examples import Generator
from bridge.models.model import Model
from ga.clock import stopwatch
from ga.replenish import greedy, memetic, paper
from ga.replenish.greedy import spread_out
from ga.replenish.prices import FEW_PRODUCTS, price
from instances.core.arrays import Wholes
from instances.core.numbers import Exact
from instances.replenish import generate, sharing, tables
from instances.replenish.limits import LEDGER
from instances.replenish.records import Shipments
from instances.replenish.rules import Week
from instances.replenish.sharing import Aim
from instances.replenish.summary import costs_by_kind, describe, figures, lists, pictures
from milp.replenish import bounds, formulate
from milp.replenish.fallback import formulate_aim
from milp.replenish.formulation import size

NO_ROOM = "The stores cannot take enough to bring the warehouse within its limit."


def _bound(week: Week, seconds: float) -> Exact:
    if reason := bounds.why_impossible(week):
        raise Infeasible(reason)
    clock, solution, found = stopwatch(), price(week, 0.7 * seconds), []
    for prices in (solution.prices, *reversed(solution.late_prices)):
        if (bound := bounds.priced_bound(week, prices)) is None:
            raise Infeasible(NO_ROOM)
        found.append(bound)
        if clock() > 0.8 * seconds:
            break
    return max(found)


def _fallback(search: Search[Shipments]) -> Shipments:
    """Find the least bad plan for an infeasible week. It minimises, in lexicographic order: the
    units short, the unfairness in sharing scarce products, the storage overflow, and the cost.

    `fair_shares` optimises the first two objectives. If its shares break a store's delivery limit,
    each of the two is solved as a MILP instead. `auto` then minimises the last two with the shares
    fixed. If several sets of shares are equally fair, a final MILP picks one by overflow and cost.
    """
    week = search.instance
    assert isinstance(week, Week)
    need, least, max_ship = week.columns.need, week.columns.least, week.columns.max_ship
    limits_only = sharing.with_needs(week, np.zeros_like(need), max_ship)
    fair = sharing.fair_shares(week)
    units = sharing.within_store_limits(week, fair.units)
    proofs = []

    def minimise(aim: Aim, start: Wholes, bound: Exact | None, share: float) -> Wholes:
        """Minimise `aim` by MILP in `share` of the time left, and return the units to ship."""
        attempt = search.subsearch(aim, share, formulate_aim)
        attempt.offer(Shipments(start))
        attempt.add_bound(bound, RELAXATION)
        if not attempt.proved and attempt.time_left() > 0.3:
            MILP.run(attempt, {})
        proofs.append(attempt.proved)
        assert attempt.plan
        return attempt.plan.units

    if not np.array_equal(units, fair.units):
        fewest = int(need.sum()) - sharing.most_served(week, fair)
        units = np.minimum(minimise(Aim("short", limits_only, need), units, fewest, 0.4), least)
        aim = Aim("unfair", limits_only, need, sharing.served(week, units), fair)
        fair = sharing.reshared(week, np.minimum(minimise(aim, units, 0, 0.4), least), fair)
    shares_can_vary = bool(
        ((fair.low < fair.high) & (fair.low < need)).any() and (fair.units < need).any()
    )
    limit = np.where(fair.units < need, fair.units, max_ship)
    fixed_shares = search.subsearch(
        sharing.with_needs(week, fair.units, limit), 0.5 if shares_can_vary else 1.0
    )
    run_method(fixed_shares, AUTO, {})
    plan = fixed_shares.plan
    assert plan
    if shares_can_vary:
        limits = sharing.with_needs(week, fair.low, fair.high)
        aim = Aim("cost", limits, need, sharing.served(week, fair.units))
        plan = Shipments(minimise(aim, plan.units, None, 1.0))
    else:
        proofs.append(fixed_shares.proved)
    if not all(proofs):
        search.notes.append(UNPROVED_FALLBACK)
    return plan


def _auto(search: Search, parameters: Parameters) -> None:
    # With many products, inexact multipliers guide the GA poorly, so use the MILP's heuristics.
    milp = search.milp(heuristics=len(search.instance.products) > FEW_PRODUCTS)
    stages = [first_plans(memetic.any_plan, greedy), bounding(milp, relaxation(0.5))]
    run_auto(search, parameters, stages, memetic.memetic_toolbox)


AUTO = hybrid(_auto, memetic.PARAMETERS, polish=spread_out)
GENERATOR = Generator("replenish", generate.OPTIONS, generate.generate)

MODEL = Model(
    name="replenish",
    tables=(tables.PRODUCTS, tables.STORES, tables.NEEDS, tables.SALES, tables.INCOMING),
    settings=tables.SETTINGS,
    plan=tables.PLAN,
    fit_tables=tables.fit_tables,
    build=tables.build,
    formulate=formulate,
    size=size,
    ledger=LEDGER,
    bound=_bound,
    greedy=greedy,
    fallback=_fallback,
    memetic=memetic.memetic_toolbox,
    methods=usual_methods(AUTO, memetic, paper, refusal=paper.refusal),
    measure=lambda week: "cost",
    describe=describe,
    pictures=pictures,
    lists=lists,
    plan_notes=lambda week: week.notes,
    costs=costs_by_kind,
    bottlenecks=bottlenecks.of_week,
    figures=figures,
    examples={
        "week": GENERATOR.example("108 stores, 8 products and an overfull warehouse"),
        "season": GENERATOR.example("52 such weeks, for `evobound season`", kind="season"),
        "history": GENERATOR.example(
            "what to send 12 stores now, from their sales, lead times and a service level",
            kind="history",
            stores=12,
            products=4,
            weeks=30,
            lead_time=2,
            service_level=0.95,
        ),
    },
    generator=GENERATOR,
    template=GENERATOR.sample(stores=3, products=2, kind="calm"),
    warm_ups=(GENERATOR.sample(stores=30),),
)
