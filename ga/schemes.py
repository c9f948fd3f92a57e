"""Ways to breed one generation from the last. A toolbox registers one as `breed`."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from ga.run import Run, returned
from ga.selection import best_apart, differences

Scheme = Callable[[Run], Sequence[Any]]

APART = 0.15
"""How far apart survivors are at the start of a cycle, as a share of the population's spread."""


def children_of(run: Run, count: int, mutating: bool = True) -> Iterator[Any]:
    """Select, mate, mutate and assess."""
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
    """Random search: a new population that owes nothing to the last."""
    return list(map(run.assess, run.draw(len(run.population))))


def keep_best_distinct(run: Run, cycle: int) -> list[Any]:
    """The best of parents and children survive, twins last.

    After `cycle` generations in which the fittest has not changed, the population has
    converged, and the search starts over. The run still remembers its best.
    """
    if run.generation - run.memory.get("changed_at", 0) > cycle:
        run.memory["changed_at"] = run.generation
        return draw_afresh(run)
    size = len(run.population)
    everyone = [*children_of(run, size), *run.population]
    everyone.sort(key=lambda one: one.fitness.wvalues, reverse=True)
    if everyone[0].fitness.wvalues > max(one.fitness.wvalues for one in run.population):
        run.memory["changed_at"] = run.generation
    distinct, twins = everyone[:1], list[Any]()
    for one, ahead in zip(everyone[1:], everyone):
        (twins if one.fitness.wvalues == ahead.fitness.wvalues else distinct).append(one)
    return (distinct + twins)[:size]


def keep_best_apart(run: Run, cycle: int) -> list[Any]:
    """The best survive that differ enough from every fitter survivor (Segura et al. 2016).

    What is enough shrinks to one gene over a cycle of generations, so that the search is broad
    first and deep later. Each cycle is twice as long as the last, and starts afresh, which suits
    any time limit without looking at the clock.
    """
    began, length = run.memory.get("cycle", (0, cycle))
    if run.generation > began + length:
        run.memory["cycle"] = run.generation, 2 * length
        run.memory.pop("spread", None)
        return draw_afresh(run)
    size = len(run.population)
    everyone = [*children_of(run, size), *run.population]
    everyone.sort(key=lambda one: one.fitness.wvalues, reverse=True)
    marks = differences(everyone)
    spread = run.memory.setdefault("spread", float(np.bitwise_count(marks).sum(axis=1).mean()))
    apart = 1 + APART * spread * max(0, 1 - 1.1 * (run.generation - began) / length)
    return [everyone[at] for at in best_apart(marks, size, apart).tolist()]


def register_shortcut(toolbox: Any, scheme: Scheme, shortcut: Scheme) -> None:
    """Register `scheme` as `breed`, and a whole-generation kernel that gives the same children.

    The kernel has the operators built in, so it runs only while the user has replaced none.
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
