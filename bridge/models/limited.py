"""Any model with a planner's limits, as a `Model` of its own.

Limits only forbid or penalise plans, so the instance without them is a relaxation. Each method
first runs the model's own on that, which gives a bound and plans. If those plans keep the limits,
nothing more is needed. If not, the MILP with the limits and the general GA take over.
"""

import dataclasses
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from bridge.methods.auto import run_auto
from bridge.methods.evolution import ENGINE, WORKERS, MakeToolbox
from bridge.methods.method import Method
from bridge.methods.search import Infeasible, Parameters, Search
from bridge.methods.stages import in_background, opening_plan, relaxation, small_in_thread
from bridge.methods.standard import MILP, evolving
from bridge.models.conflicts import least_breach
from bridge.models.general import VARIABLES_IN_A_SECOND, General
from bridge.models.model import Model
from ga.clock import polling
from ga.compiling import without_waiting
from ga.program import memetic
from instances.core.arrays import once_each
from instances.core.errors import InputError
from instances.core.numbers import Exact
from instances.limits import summary
from instances.limits.matching import matched
from instances.limits.rounding import rounded
from instances.limits.rules import Limited
from milp.modelling.formulation import Formulation
from milp.modelling.limits import with_limits

PATIENCE = 0.04
"""The model's own method is left once its plans have broken limits for this share of the time."""
ROUNDINGS, ROUNDING_SHARE = 2, 0.1
"""The model's own GA runs up to so many more times, each for this share of the time left."""
PINNED_SHARE = 0.35
"""The share of the time for planning around pins. It is doubled if no general search can follow."""
TOO_LARGE = "With these limits the instance is too large for the general search in this time."


class _Binding(Exception):  # noqa: N818
    """Raised to leave the model's own method, as the limits bind."""


def with_limits_of(model: Model) -> Model:
    return _LimitedModel(model).model


class _LimitedModel:
    def __init__(self, own: Model) -> None:
        self._own = own

    @property
    def model(self) -> Model:
        own = self._own

        def of_base(function: Callable[..., Any]) -> Callable[..., Any]:
            return lambda instance, *others: function(instance.base, *others)

        return dataclasses.replace(
            own,
            formulate=self.formulate,
            size=self._size,
            bound=self._bound,
            greedy=own.greedy and self._greedy,
            memetic=None,
            methods={name: self._method(name, each) for name, each in own.methods.items()},
            fallback=lambda search: least_breach(
                search, own, self._method("auto", own.methods["auto"])
            ),
            rows=lambda instance, plan: own.rows(own.explained(instance), plan),
            describe=lambda instance, plan: [
                *summary.sections(summary.figures(instance.standings(plan))),
                *own.describe(own.explained(instance), plan),
            ],
            figures=lambda instance, plan: {
                **own.figures(instance.base, plan),
                **summary.figures(instance.standings(plan)),
            },
            export_note=lambda instance: own.export_note(instance.unreduced),
            plan_columns=own.plan_columns and of_base(own.plan_columns),
            workload=of_base(own.workload),
            measure=of_base(own.measure),
            pictures=of_base(own.pictures),
            lists=of_base(own.lists),
        )

    def formulate(self, instance: Limited[Any]) -> Formulation:
        if refusal := self._own.limits_refusal(instance):
            raise InputError(f"the MILP {refusal}")
        return with_limits(self._own.formulate(instance.unreduced), instance)

    def _size(self, instance: Limited[Any]) -> float:
        if self._own.limits_refusal(instance):
            return math.inf
        return 1.5 * self._own.size(instance.unreduced)

    def _relaxed(self, instance: Limited[Any]) -> Any:
        """The instance without limits, but for those that the model can express itself."""
        ledger, cache = self._own.ledger, _relaxations(instance)
        hard = not (all(limit.penalty for limit in instance.limits.each) or instance.allowance)
        if not cache and ledger and instance.aim == "objective" and hard:
            rows = ledger.frame(instance.base, instance.limits)
            cache.append(ledger.tightened(instance.base, instance.limits, rows))
        return cache[0] if cache else instance.base

    def _bound(self, instance: Limited[Any], seconds: float) -> Exact | None:
        if instance.aim == "moves":
            return 0
        with self._in_the_users_terms(instance):
            bound = self._own.bound(self._relaxed(instance), seconds)
        return bound if instance.aim == "objective" else 0

    @contextmanager
    def _in_the_users_terms(self, instance: Limited[Any]) -> Iterator[None]:
        """Drop a reason for infeasibility that speaks of what a limit was turned into."""
        try:
            yield
        except Infeasible:
            if self._relaxed(instance) == instance.base:
                raise
            self._own.bound(instance.base, 0.1)  # raises if the model's own rules cannot hold
            raise Infeasible("") from None

    def _greedy(self, instance: Limited[Any]) -> Any:
        return without_waiting(self._own.greedy or _none, self._relaxed(instance))

    def _method(self, name: str, own: Method) -> Method:
        def refusal(instance: Limited[Any]) -> str | None:
            if name not in ("auto", "ga", "greedy", "milp"):
                return "does not know limits; use auto, ga or milp"
            linear = name == "milp" and self._own.limited_toolbox is None
            return self._own.limits_refusal(instance) if linear else None

        run = MILP.run if name == "milp" else partial(self._run, name)
        return dataclasses.replace(own, run=run, polish=None, refusal=refusal)

    def _run(self, name: str, search: Search, parameters: Parameters) -> None:
        if parameters.get("checkpoint") or parameters.get("resume"):
            raise InputError("with limits two GAs run in turn, and a checkpoint is of one")
        own_toolbox, parents = self._own.limited_toolbox, list[Any]()
        affordable = VARIABLES_IN_A_SECOND * max(1.0, search.time_left())
        refusal = None if own_toolbox else self._own.limits_refusal(search.instance)
        can_go_on = bool(own_toolbox) or not (refusal or affordable < search.size < math.inf)
        around_pins = self._around_pins(search, name, PINNED_SHARE * (2 - can_go_on))
        if search.instance.aim == "moves":  # the model's own method knows nothing of them
            parents.append(search.plan)
        elif self._run_own(search, name, parameters, parents, can_go_on) or search.proved:
            return
        parents += around_pins
        if refusal:
            raise InputError(f"the best plan found breaks a limit, and the search {refusal}")
        if not can_go_on:
            search.obstacles.append(TOO_LARGE)
            return
        rounding = partial(self._rounded_plan, search, parents)
        general = General(self.formulate, search.instance, parents)
        toolbox: MakeToolbox = own_toolbox or general.toolbox
        first: list[Callable[[Any], Any]] = (
            [partial(_first_individual, toolbox)] if own_toolbox else [rounding, general.repaired]
        )
        known = {field.name for field in (*memetic.PARAMETERS, *ENGINE, WORKERS)}
        parameters = {key: value for key, value in parameters.items() if key in known}
        if name == "auto":
            no_milp = own_toolbox and math.isinf(search.size)
            milp = [] if no_milp else [in_background(search.milp()), small_in_thread()]
            stages = [*milp, *map(opening_plan, first), relaxation()]
            run_auto(search, parameters, stages, toolbox, eager=True)
            return
        for make_plan in first if search.timed else ():
            with polling(search.time_left):
                search.offer(make_plan(search.instance))
        if name == "ga":
            evolving(toolbox).run(search, parameters)

    def _around_pins(self, search: Search, name: str, share: float) -> list[Any]:
        """Let the model's own method plan what the pins leave. Returns that plan, or none."""
        instance, ledger = search.instance, self._own.ledger
        assert ledger
        wanted = search.timed and instance.aim == "objective" and not instance.allowance
        if not (wanted and (left := ledger.remainder(instance.base, instance.limits))):
            return []
        rest, whole = left
        own: Search = Search(self._own, rest, search.subsearch(instance, share).options)
        own.on_report = search.report
        with suppress(Infeasible, InputError):
            if own.offer(without_waiting(self._own.greedy or _none, rest)):
                search.offer(whole(own.plan))
            self._own.method(name).run(own, {})
        plans = [] if own.plan is None else [whole(own.plan)]
        for plan in plans:
            search.offer(plan)
        return plans

    def _rounded_plan(self, search: Search, parents: list[Any], instance: Limited[Any]) -> Any:
        """Close the rows that the last parent uses least until its counts hold, and let the model's
        own GA plan again. Each new plan joins the parents. Returns the last."""
        ledger, limits = self._own.ledger, instance.limits
        wanted = parents and search.options.method != "greedy" and instance.aim != "moves"
        for _ in range(ROUNDINGS if wanted else 0):
            assert ledger
            rows = instance.plan_rows(parents[-1])
            if not (fewer := rounded(limits, rows, ledger.frame(instance.base, limits))):
                break
            restricted = ledger.tightened(
                instance.base, limits := fewer, ledger.frame(instance.base, fewer)
            )
            if restricted is instance.base:
                break
            options = search.subsearch(instance, ROUNDING_SHARE).options
            own: Search = Search(self._own, restricted, options)
            with suppress(Infeasible, InputError):
                self._own.bound(restricted, own.time_left() / 4)
                self._own.method("ga").run(own, {})
            if own.plan is None:
                break
            parents.append(own.plan)
        return parents[-1] if parents else None

    def _run_own(
        self, search: Search, name: str, parameters: Parameters, parents: list[Any], may_leave: bool
    ) -> bool:
        """Run the model's own method on the relaxation, and add its plans to `parents`. Returns
        whether that settles the search, as its best plan keeps the limits at no penalty."""
        instance, method, bounding = (
            search.instance,
            self._own.method(name),
            search.instance.aim == "objective",
        )
        budget = search.options.evaluations  # half is kept for the general GA
        options = dataclasses.replace(
            search.options, progress=None, evaluations=budget and (budget + 1) // 2
        )
        own: Search = Search(self._own, self._relaxed(instance), options)
        own.warnings = search.warnings
        own.offer(options.start)
        patience = (
            PATIENCE * min(search.time_left(), 60) if search.timed and may_leave else math.inf
        )
        kept, kept_at, recorded, passed = False, options.clock(), 0, None

        def pass_on() -> None:
            nonlocal kept, kept_at, recorded, passed
            if own.plan is not None and own.plan is not passed:
                parents.append(plan := matched(instance, passed := own.plan))
                search.offer(plan, even_if_equal=True)
                kept = search.plan is plan and search.objective == own.objective * bounding
            technique = f"{own.bound_by}, on the model without limits" if bounding else None
            search.add_bound(own.bound if bounding else 0, "the model without limits", technique)
            search.evaluations = own.evaluations
            for row in own.history[recorded:]:
                search.record(
                    **{k: v for k, v in row.items() if k not in ("seconds", "best", "bound")}
                )
            kept_at, recorded = (
                options.clock() if kept or not parents else kept_at,
                len(own.history),
            )

        def on_report(stage: str) -> None:
            pass_on()
            search.report(stage)
            if (search.proved and search.timed) or options.clock() > kept_at + patience:
                raise _Binding

        own.on_report = on_report
        try:
            with self._in_the_users_terms(instance):
                method.run(own, parameters)
            pass_on()
            if kept and method.polish and search.overtime_left() > 0:
                with polling(search.overtime_left):
                    tidy = without_waiting(method.polish, own.instance, own.plan)
                search.offer(matched(instance, tidy), even_if_equal=True)
            search.stopped_by = own.stopped_by
        except _Binding:
            search.stopped_by = "proof" if search.proved else None
            return False
        finally:
            pass_on()
        search.obstacles += own.obstacles if kept else []
        return kept or (search.timed and search.time_left() <= 0 and search.plan is not None)


_relaxations: Callable[[Limited[Any]], list[Any]] = once_each(lambda _: [])


def _none(_: object) -> None:
    return None


def _first_individual(make_toolbox: MakeToolbox, instance: Limited[Any]) -> Any:
    toolbox = make_toolbox(instance)
    return toolbox.decode(toolbox.repair(toolbox.encode([])))
