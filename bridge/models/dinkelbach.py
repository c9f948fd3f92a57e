"""Dinkelbach's method: minimises `allocate`'s ratio objective by a series of linear subproblems."""

from collections.abc import Callable

from bridge.methods.evolution import ENGINE
from bridge.methods.search import Parameters, Search
from ga.allocate import greedy, memetic
from instances.allocate.rules import OrderBook
from instances.core.fields import parse_options
from instances.core.numbers import Exact
from milp.allocate import bounds

Run = Callable[[Search, Parameters], None]


class _TargetReached(Exception):  # noqa: N818
    """Raised to stop the search when the incumbent's ratio reaches the user's `target`."""


def minimise_ratio(search: Search, run: Run, parameters: Parameters, share: float = 1.0) -> None:
    """Minimise the ratio of shortfall to weighted units shipped, in `share` of the time left.

    Let r be the incumbent's ratio. Each call of `run` minimises the shortfall with lateness costs
    divided by 1 + r. The loop ends when r stops improving. Even an unfinished call gives a bound.
    """
    rest = dict(parameters)
    target = parse_options(ENGINE, {"target": rest.pop("target", None)})["target"]
    reserve = (1 - share) * search.time_left() if share < 1 else 0.0
    if search.plan is None:
        search.offer(greedy(search.instance))
    try:
        while not search.proved and (left := search.time_left() - reserve) > 0:
            _stop_at(target, search)
            before, part = search.objective, 1 if search.history else 0.6
            if reserve:
                part *= left / (left + reserve)
            _iterate(search, run, rest, part, target)
            if search.objective == before and search.stopped_by != "time":
                break
        _stop_at(target, search)
        search.stopped_by = "time" if search.time_left() <= 0 else search.stopped_by
    except _TargetReached:
        search.stopped_by = "target"
    search.record()
    search.stopped_by = "proof" if search.proved else search.stopped_by


def _stop_at(target: Exact | None, search: Search) -> None:
    if target is not None and search.objective is not None and search.objective <= target:
        raise _TargetReached


def _iterate(
    search: Search, run: Run, parameters: Parameters, share: float, target: Exact | None
) -> None:
    """Run one Dinkelbach iteration, and pass its plans and its bound on the ratio to `search`."""
    book: OrderBook = search.instance
    assert search.objective is not None
    guide = memetic.discounted(book, search.objective)
    simple = bounds.with_simple_late_weight(guide)
    subproblem, offered = search.subsearch(simple, share), search.plan
    subproblem.offer(offered)

    def on_report(stage: str) -> None:
        nonlocal offered
        if subproblem.plan is not offered:
            search.offer(offered := subproblem.plan)
        search.report(stage)
        _stop_at(target, search)

    subproblem.on_report = on_report
    try:
        run(subproblem, parameters)
    finally:
        if subproblem.plan is not offered:
            search.offer(subproblem.plan)
        if subproblem.bound is not None:
            # The bound is for `simple`, which may charge more per late day than `guide` does.
            # To get a bound for `guide`, subtract the largest possible total of that extra charge.
            overcharge = max(0, simple.late_weight - guide.late_weight) * int(book.late.sum())
            lower_bound = (
                guide.check(subproblem.plan).objective
                if subproblem.plan is not None and subproblem.proved
                else subproblem.bound - overcharge
            )
            bound = bounds.ratio_bound(book, guide, max(0, lower_bound))
            search.add_bound(bound, "Dinkelbach's method")
    search.record()
    search.stopped_by = subproblem.stopped_by
