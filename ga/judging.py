"""How a run ranks individuals to choose its best. This depends on which operators a user wrote."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from deap import base

from ga.individual import Chromosome
from instances.core.errors import InputError
from instances.core.rules import Problem

Objective = Callable[[Chromosome], float | None]


class Judge(NamedTuple):
    objective: Objective
    """An individual's objective, or None if its plan is not valid."""
    maximise: bool | None
    """Whether to maximise the objective. If None, the sign of the first fitness weight decides."""
    by_fitness: bool
    """Whether valid individuals are ranked by fitness instead of by objective."""


def judge_of(toolbox: base.Toolbox, instance: Problem | None = None) -> Judge:
    """Decide how a run ranks individuals. `instance.check`, if given, defines the objective.

    If a user replaces `evaluate` and keeps the built-in objective, the fitness may hold a penalty
    for an extra constraint. Valid individuals are then ranked by fitness.
    """
    objective = getattr(toolbox, "objective", None)
    own_objective = objective is not None and not is_built_in(objective)
    own_rules = instance is not None and not is_built_in(instance.check)
    by_fitness = not (is_built_in(toolbox.evaluate) or own_objective or own_rules)
    if instance is None:
        return Judge(objective or _first_fitness, getattr(toolbox, "maximise", None), by_fitness)
    if not hasattr(toolbox, "decode"):
        raise InputError("the toolbox has no decode, which gives an individual's plan")
    if objective is None or own_objective:  # a built-in objective matches `check` and is faster
        objective = partial(_checked, instance, toolbox.decode, objective)
    return Judge(objective, instance.maximise, by_fitness)


def is_built_in(operator: object) -> bool:
    """Whether a function or method is part of evobound. This reads its globals, not `__module__`,
    which a decorator such as DEAP's `DeltaPenalty` copies from the function that it wraps."""
    while isinstance(operator, partial):
        operator = operator.func
    module: str = getattr(operator, "__globals__", {}).get("__name__", "")
    return module.startswith(("ga.", "instances."))


def _first_fitness(individual: Chromosome) -> float:
    return individual.fitness.values[0]


def _checked(
    instance: Problem, decode: Callable[..., object], own: Objective | None, individual: Chromosome
) -> float | None:
    if own is not None and own(individual) is None:
        return None
    verdict = instance.check(decode(individual))
    return float(verdict.objective) if verdict.valid else None
