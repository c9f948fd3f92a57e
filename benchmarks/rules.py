"""A planner's limits: `auto` beside the textbook MILP, limits with room, and the check's speed."""

import argparse
import math
import random
import time
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import bridge
from benchmarks.cases import Case, table
from benchmarks.peers.matrix import Textbook
from benchmarks.runner import amount, heading, measure, row, verdict
from benchmarks.solvers import SECONDS, Contest, peer_run
from benchmarks.textbook import textbook
from instances.limits.groups import Frame, Groups
from instances.limits.rules import Limited
from instances.load.plans import Placement

SMALL = ("fleet", "fleet-value", "book", "week", "network")
LARGE = ("fleet-60", "book-1000", "week-108", "freight")
GENERATED: dict[str, tuple[str, dict[str, object], list[dict[str, object]]]] = {
    "five lines on a truck": (
        "load",
        {"kind": "pack", "items": 50},
        [{"per": "truck, number", "count": "item", "at_most": 5}],
    ),
    "two lines for each client, and one warehouse": (
        "allocate",
        {"orders": 300, "warehouses": 2},
        [
            {"per": "order", "count": "warehouse", "at_most": 1},
            {
                "per": "client",
                "count": "order, product",
                "at_least": 2,
                "even_if_empty": True,
                "penalty": 20,
            },
        ],
    ),
    "six products to a store": (
        "replenish",
        {"stores": 60},
        [{"per": "store", "count": "product", "at_most": 6, "penalty": 10}],
    ),
    "one sender, and no small lanes": (
        "distribute",
        {"retailers": 20, "levels": 3},
        [
            {"per": "to, product", "count": "from", "at_most": 1, "penalty": 100},
            {"per": "from, to", "at_least": 40},
        ],
    ),
}


def with_limits(instance: Limited[Any]) -> Textbook:
    """The model's textbook MILP, with a binary and big-M rows wherever a limit needs them."""
    written = textbook(instance.unreduced)
    matrix, sign = written.matrix, -1 if instance.maximise else 1
    assert instance.step
    matrix.cost = [int(cost * abs(Fraction(written.unit)) / instance.step) for cost in matrix.cost]
    frame = Frame.of([names for names, _, _ in written.rows], instance.limits)
    switches: dict[tuple[int, ...], int] = {}

    def switch(rows: list[int]) -> int:
        if (key := tuple(rows)) not in switches:
            switches[key] = matrix.variable(1)
            own = [written.rows[at][1] for at in rows]
            for units in own:
                matrix.row([(units, 1), (switches[key], -matrix.limits[units][1])], most=0)
            matrix.row([*((units, 1) for units in own), (switches[key], -1)], least=0)
        return switches[key]

    for limit in instance.limits.each:
        groups, members = Groups.of(limit, frame), defaultdict[int, list[Any]](list)
        kinds = frame.combinations(limit.counted, groups.rows)[0].tolist()
        for group, at, weight, kind in zip(groups.group, groups.rows, groups.weight, kinds):
            members[group] += [(at, weight, kind)] if at < len(written.rows) else []
        for group, own in members.items():
            by_kind = defaultdict(list)
            for at, _, kind in own:
                by_kind[kind].append(at)
            terms = [(written.rows[at][1], weight * written.rows[at][2]) for at, weight, _ in own]
            if limit.counted:
                terms = [(switch(rows), groups.weight[0]) for rows in by_kind.values()]
            reach = sum(abs(factor) * matrix.limits[variable][1] for variable, factor in terms)
            price = int(limit.penalty * groups.step / Fraction(instance.step))
            least, most = groups.least[group], groups.most[group]
            if most < math.inf:
                slack = [(matrix.variable(reach, price), -1)] if price else []
                matrix.row([*terms, *slack], most=most)
            if least > 0:
                slack = [(matrix.variable(least + reach, price), 1)] if price else []
                if limit.per and not limit.even_if_empty:
                    matrix.row([*terms, *slack, (switch([at for at, *_ in own]), -least)], least=0)
                else:
                    matrix.row([*terms, *slack], least=least)
    return written._replace(unit=sign * instance.step)


def _large(options: argparse.Namespace) -> Iterator[Case]:
    yield from (Case(name, options.cases / "limited" / name) for name in LARGE if options.cases)
    for name, (model, sizes, limits) in GENERATED.items():
        named = [{"name": f"rule {n}"} | limit for n, limit in enumerate(limits, 1)]
        tables = bridge.generate(model, seed=options.seed, options=sizes)
        yield Case(name, model, tables=tables | {"limits": named})


def rules(options: argparse.Namespace) -> None:
    """Instances whose limits bind: the plan and the proven gap of `auto` and of the two peers."""
    heading("instance", "`auto`", "gap", "HiGHS", "gap", "CP-SAT", "gap", "peak memory")
    good = narrow = count = 0
    for case in _large(options):
        (ours,), instance = (
            measure([case], "auto", time_limit=SECONDS, seed=options.seed),
            case.read(),
        )
        written = with_limits(instance)
        highs, cpsat = (
            peer_run(n, instance, written, SECONDS, options.seed) for n in ("highs", "cpsat")
        )
        contest = Contest(ours, highs, cpsat, ())
        pairs = zip((ours.objective, highs.objective, cpsat.objective), contest.gaps)
        cells = (cell for value, gap in pairs for cell in (amount(value), f"{gap:.2%}"))
        row(case.name, *cells, f"{ours.megabytes:,.0f} MB")
        good += contest.behind([highs, cpsat]) <= 1e-9
        narrow, count = narrow + (contest.gaps[0] <= min(contest.gaps) + 1e-9), count + 1
    verdict(f"As good a plan on {good} of {count}", good == count)
    verdict(f"No wider a gap on {narrow} of {count}", narrow == count)


def small_rules(options: argparse.Namespace) -> None:
    """Small cases with known optima: seconds to a proof, and `ga`'s distance after 2 s."""
    if options.cases:
        known = {
            each["instance"]: float(each["optimum"])
            for each in table(options.cases / "limited/optima.csv")
        }
        cases = [Case(name, options.cases / "limited" / name, known[name]) for name in SMALL]
        runs = [
            measure(cases, m, time_limit=t, seed=options.seed)
            for m, t in (("auto", 10), ("milp", 10), ("ga", 2))
        ]
        heading("case", "`auto`", "`milp`", "`ga`")
        for case, *proofs, bred in zip(cases, *runs):
            right = [run.status == "optimal" and run.objective == case.known for run in proofs]
            times = (f"{run.seconds:.2f} s" if ok else "MISSED" for run, ok in zip(proofs, right))
            row(case.name, *times, f"{-bred.ahead_of(case.known) + 0:.2%}")


def loose_rules(options: argparse.Namespace) -> None:
    """Each bundled example with a limit that does not bind: how much worse its plan is."""
    heading("example", "worse by")
    column = {
        "load": "item",
        "stow": "item",
        "allocate": "order",
        "replenish": "store",
        "distribute": "to",
    }
    for example in bridge.examples():
        name, model = example["name"], example["model"]
        if model in column and name not in ("season", "history"):
            limits = [{"name": "loose", "count": column[model], "at_most": 10**6}]
            cases = [Case(name, name), Case(name, name, reading={"limits": limits})]
            without, within = measure(cases, "auto", time_limit=SECONDS, seed=options.seed)
            row(name, f"{-within.ahead_of(without.objective) + 0:.3%}")


def checking(options: argparse.Namespace) -> None:
    """A plan of 100,000 rows against ten limits, half of which it breaks."""
    rng, count = random.Random(options.seed), 100_000
    items = [
        {"item": f"i{n}", "weight": rng.randint(1, 99), "zone": f"z{n % 77}"} for n in range(count)
    ]
    amounts: list[dict[str, object]] = [{}, {"sum": "item.weight"}, {"count": "item.zone"}]
    groups = ["truck, number", "item.zone", "item"]
    limits = [
        {"name": f"r{n}", "per": groups[n % 3], "at_most": 10**9 if n % 2 else 0} | amounts[n // 4]
        for n in range(10)
    ]
    trucks = [{"truck": "van", "count": 1000, "weight": 10**4}]
    instance = bridge.read(
        {"items": items, "trucks": trucks, "limits": limits, "settings": {"goal": "trucks"}}
    )
    plan = [Placement(0, 1 + n % 1000, n, 1) for n in range(count)]
    began = time.perf_counter()
    instance.check(plan)
    verdict(f"Checked in {(took := time.perf_counter() - began):.2f} s, of 1 s", took <= 1)
