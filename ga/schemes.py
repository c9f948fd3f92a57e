"""Ways to breed one generation from the last. A toolbox registers one as `breed`."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from ga.run import Run, returned
from ga.selection import difference_bitsets, select_diverse

Scheme = Callable[[Run], Sequence[Any]]

MIN_DISTANCE_SHARE = 0.15
"""The minimum distance between survivors at the start of a cycle, as a share of the spread: the
mean number of genes in which individuals then differ from the fittest."""


def children_of(run: Run, count: int, mutating: bool = True) -> Iterator[Any]:
    """Yield `count` children, made by selection, crossover and mutation, and then assessed."""
    toolbox = run.toolbox
    parents = toolbox.select(run.population, count + count % 2)
    for at in range(0, count, 2):
        pair = toolbox.clone(parents[at]), toolbox.clone(parents[at + 1])
        pair = toolbox.mate(*pair) or pair
        for child in pair[: count - at]:
            yield run.assess(returned(toolbox.mutate(child), child) if mutating else child)


def replace_all(run: Run) -> list[Any]:
    """The children replace the whole population."""
    return list(children_of(run, len(run.population)))


def draw_afresh(run: Run) -> list[Any]:
    """Random search: a new population, independent of the last."""
    return list(map(run.assess, run.draw(len(run.population))))


def keep_best_distinct(run: Run, cycle: int) -> list[Any]:
    """The best of parents and children survive. Those that repeat another's fitness rank last.

    After `cycle` generations in which the best fitness has not improved, the population has
    converged, and the search restarts from a new one. The run keeps its incumbent, `run.best`.
    """
    if run.generation - run.memory.get("changed_at", 0) > cycle:
        run.memory["changed_at"] = run.generation
        return draw_afresh(run)
    size = len(run.population)
    everyone = [*children_of(run, size), *run.population]
    everyone.sort(key=lambda one: one.fitness.wvalues, reverse=True)
    if everyone[0].fitness.wvalues > max(one.fitness.wvalues for one in run.population):
        run.memory["changed_at"] = run.generation
    distinct, duplicates = everyone[:1], list[Any]()
    for one, previous in zip(everyone[1:], everyone):
        (duplicates if one.fitness.wvalues == previous.fitness.wvalues else distinct).append(one)
    return (distinct + duplicates)[:size]


def keep_best_apart(run: Run, cycle: int) -> list[Any]:
    """The fittest survive, subject to a minimum distance between survivors (Segura et al. 2016).

    That distance shrinks to one gene over a cycle of generations, so that the search explores first
    and intensifies later. Each cycle restarts from a new population and is twice as long as the
    last, which suits any time limit without reading the clock.
    """
    began, length = run.memory.get("cycle", (0, cycle))
    if run.generation > began + length:
        run.memory["cycle"] = run.generation, 2 * length
        run.memory.pop("spread", None)
        return draw_afresh(run)
    size = len(run.population)
    everyone = [*children_of(run, size), *run.population]
    everyone.sort(key=lambda one: one.fitness.wvalues, reverse=True)
    bitsets = difference_bitsets(everyone)
    spread = run.memory.setdefault("spread", float(np.bitwise_count(bitsets).sum(axis=1).mean()))
    min_distance = 1 + MIN_DISTANCE_SHARE * spread * max(
        0, 1 - 1.1 * (run.generation - began) / length
    )
    return [everyone[at] for at in select_diverse(bitsets, size, min_distance).tolist()]


def register_shortcut(toolbox: Any, scheme: Scheme, shortcut: Scheme) -> None:
    """Register `scheme` as `breed`, with `shortcut` as a faster way to the same children.

    `shortcut` breeds a whole generation in a kernel that has the operators built in, so it is used
    only as long as the user has replaced none of the toolbox's operators.
    """
    built_in = {name: getattr(toolbox, name, None) for name in _OPERATORS}
    toolbox.register("breed", _breed_by, scheme, shortcut, built_in)


_OPERATORS = (
    *("individual", "population", "clone", "select", "mate", "mutate"),
    *("repair", "improve", "evaluate", "objective"),
)


def _breed_by(
    scheme: Scheme, shortcut: Scheme, built_in: dict[str, Any], run: Run
) -> Sequence[Any]:
    untouched = all(getattr(run.toolbox, name, None) is own for name, own in built_in.items())
    return shortcut(run) if untouched else scheme(run)
