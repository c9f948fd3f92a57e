"""What an individual's objective is, and what makes one the best of a run.

Both depend on which parts of a toolbox are the user's.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from instances.errors import InputError
from instances.rules import Problem

Objective = Callable[[Any], float | None]


class Judge(NamedTuple):
    objective: Objective
    """An individual's objective, or None if its plan is not valid."""
    maximise: bool | None
    """None leaves it to the sign of the fitness's first weight."""
    by_fitness: bool
    """Whether the best is the fittest valid individual, and not the one of the best objective."""


def judge_of(toolbox: Any, instance: Problem | None = None) -> Judge:
    """With an `instance`, validity and the objective are those of its `check`.

    A user who writes `evaluate` but leaves the objective to us has said in `evaluate` what is
    wanted, such as a further limit. Then the fittest valid individual is the best.
    """
    objective = getattr(toolbox, "objective", None)
    own_objective = objective is not None and not is_built_in(objective)
    own_rules = instance is not None and not is_built_in(instance.check)
    by_fitness = not (is_built_in(toolbox.evaluate) or own_objective or own_rules)
    if instance is None:
        return Judge(objective or _first_fitness, getattr(toolbox, "maximise", None), by_fitness)
    if not hasattr(toolbox, "decode"):
        raise InputError("the toolbox has no decode, which gives an individual's plan")
    if objective is None or own_objective:  # ours equals the rules' objective, and is far quicker
        objective = partial(_checked, instance, toolbox.decode, objective)
    return Judge(objective, instance.maximise, by_fitness)


def is_built_in(operator: object) -> bool:
    """Whether a function or method is evobound's own. It goes by the function's globals, because a
    decorator such as DEAP's `DeltaPenalty` copies the name and module of what it wraps."""
    while isinstance(operator, partial):
        operator = operator.func
    module: str = getattr(operator, "__globals__", {}).get("__name__", "")
    return module.startswith(("ga.", "instances."))


def _first_fitness(individual: Any) -> float:
    value: float = individual.fitness.values[0]
    return value


def _checked(
    instance: Problem, decode: Callable[[Any], Any], own: Objective | None, individual: Any
) -> float | None:
    """The objective by the rules. The toolbox's `own` can only rule out more individuals."""
    if own is not None and own(individual) is None:
        return None
    verdict = instance.check(decode(individual))
    return float(verdict.objective) if verdict.valid else None
