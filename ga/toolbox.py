"""Making a DEAP toolbox from an object whose methods are the operators."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol

import numpy as np
from deap import base
from numpy.typing import NDArray

from ga.individual import Chromosome, Individual
from ga.schemes import OPERATORS, draw_afresh
from instances.core.errors import InputError
from instances.core.fields import Field
from instances.core.fingerprints import fingerprint
from instances.core.rules import Problem

_FORMAT_1 = (
    "population crossover_rate mutation_rate mutations selection tournament cycle repair "
    "local_search",
    "population elite crossover mutation spread beta",
    "setting population crossover elite immigrants",
    "population cr mr adaptive threshold",
    "population mutation tournament",
    "population mutations",
)
"""The parameter names that each toolbox had in checkpoint format 1. Longer lists come first, as the
first match is used. Never add names, or old checkpoints will not resume."""


class HasGenes(Protocol):
    @property
    def blank(self) -> NDArray[np.integer]:
        """The genes of an empty plan. Every individual has this length and dtype."""


def toolbox_of(
    operators: HasGenes, instance: Problem, parameters: Mapping[str, Any], fields: Sequence[Field]
) -> base.Toolbox:
    """A toolbox with the methods of `operators` as its operators, and a fast `clone`.

    `parameters` has a value for each of `fields`. The caller adds `select` and `breed`.
    """
    toolbox = base.Toolbox()
    for name in (*OPERATORS, "encode", "decode", "gene_names"):
        if hasattr(operators, name):
            toolbox.register(name, getattr(operators, name))
    toolbox.register("clone", Individual.__copy__)
    resize(toolbox, parameters["population"])
    # The signature ties a checkpoint to the instance and parameters that it was written for.
    toolbox.register("signature", fingerprint, instance, _signed(parameters, fields))
    toolbox.maximise = instance.maximise
    toolbox.gene_range = _gene_range(operators.blank)
    return toolbox


def _gene_range(blank: NDArray[np.integer]) -> tuple[int, int]:
    """The lowest and highest value of a gene in a built-in toolbox. One-byte genes are 0 or 1."""
    most = 1 if blank.itemsize == 1 else max(10**15, int(blank.max(initial=0)))
    return int(blank.min(initial=0)), most


def unknown_rule(rule: str | None) -> str | None:
    return rule and f"does not know {rule}; use auto, ga or milp"


def require_no_refusal(reason: str | None) -> None:
    if reason:
        raise InputError(f"the paper's GA {reason}")


def resize(toolbox: base.Toolbox, size: int) -> None:
    toolbox.register("population", _population, toolbox, size)
    toolbox.population.size = size


def _signed(parameters: Mapping[str, object], fields: Sequence[Field]) -> dict[str, object]:
    """The parameters to hash into a checkpoint's signature. A parameter added after format 1 is
    left out if it has its default value, so that old checkpoints still resume."""
    released = next((old for old in map(str.split, _FORMAT_1) if set(old) <= set(parameters)), [])
    defaults = {field.name: field.default for field in fields if field.name not in released}
    return {
        k: value for k, value in parameters.items() if k not in defaults or value != defaults[k]
    }


def as_random_search(toolbox: base.Toolbox) -> base.Toolbox:
    """Turn a toolbox into random search: every generation is a new random population."""
    toolbox.register("breed", draw_afresh)
    toolbox.register("signature", _random_signature, toolbox.signature)
    return toolbox


def _random_signature(signature: Callable[[], str]) -> str:
    return f"random {signature()}"


def _population(toolbox: base.Toolbox, size: int, n: int | None = None) -> list[Chromosome]:
    return [toolbox.individual() for _ in range(size if n is None else n)]
