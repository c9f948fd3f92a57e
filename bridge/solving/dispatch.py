"""`dispatch`: allocates stock, then loads each warehouse's shipments on trucks at least cost."""

import dataclasses
from collections.abc import Callable, Mapping

from bridge.methods.search import DEFAULT_SECONDS, Progress
from bridge.output.dispatch import Dispatch
from bridge.output.result import Result
from bridge.solving.solve import Interrupted, require_valid_limits, solve
from ga.clock import stopwatch
from instances.allocate.cargo import cargo_of
from instances.allocate.rules import OrderBook
from instances.core.errors import InputError
from instances.core.rules import Instance
from instances.limits.rules import base_of

ALLOCATION_SHARE = 0.6
"""The allocation's share of the time limit. The truck loads share the remaining time."""
LEAST_SECONDS = 0.05


def dispatch(
    instance: Instance,
    *,
    time_limit: float | None = None,
    seed: int = 0,
    parameters: Mapping[str, object] | None = None,
    solver: str = "highs",
    progress: Callable[[Progress], None] | None = None,
) -> Dispatch:
    """Allocate stock, then load trucks at each warehouse that ships today, all by `auto`.

    The time limit, 10 s by default, covers all the solves. `parameters` apply to the allocation.
    """
    book = base_of(instance)
    if not isinstance(book, OrderBook) or book.background.depot is None:
        raise InputError(
            "dispatch needs the tables 'orders', 'stock' and 'trucks', and a size column such as "
            "weight in both the stock and the trucks"
        )
    require_valid_limits(time_limit, seed, None)
    limit, clock = time_limit or DEFAULT_SECONDS, stopwatch()

    def solved(
        problem: Instance,
        stage: str,
        seconds: float,
        parameters: Mapping[str, object] | None = None,
    ) -> Result:
        def report(now: Progress) -> None:
            if progress:
                done, named = min(1.0, clock() / limit), now.stage or stage
                progress(dataclasses.replace(now, done=done, seconds=clock(), stage=named))

        return solve(
            problem,
            time_limit=max(LEAST_SECONDS, seconds),
            seed=seed,
            parameters=parameters,
            solver=solver,
            progress=report,
        )

    try:
        allocation = solved(instance, "allocating", ALLOCATION_SHARE * limit, parameters)
    except Interrupted as interrupt:
        raise Interrupted(Dispatch(interrupt.result, {}, {})) from None
    cargo = {} if allocation._plan is None else cargo_of(book, allocation._plan)
    loads: dict[str, Result] = {}
    for name, own in cargo.items():
        try:
            loads[name] = solved(own.load, name, (limit - clock()) / (len(cargo) - len(loads)))
        except Interrupted as interrupt:
            raise Interrupted(
                Dispatch(allocation, loads | {name: interrupt.result}, cargo)
            ) from None
    return Dispatch(allocation, loads, cargo)
