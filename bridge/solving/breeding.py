"""`breeding`: shows step by step how the memetic GA makes one child."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from bridge.input.weeks import one_week
from bridge.output.outcome import plain_data
from bridge.solving.solve import model_of
from ga.compiling import announce, on_compile
from ga.rng import seeded
from ga.run import returned
from instances.core.errors import InputError
from instances.core.numbers import plain
from instances.core.rules import Instance, Record
from instances.limits.rules import base_of

if TYPE_CHECKING:
    import pandas as pd

STEPS = ("first parent", "second parent", "after crossover", "after mutation", "after repair")
TRIES = 30
DRIFTS = (0, 4, 8, 16, 32)
"""Some GAs draw all new individuals near one good plan, which leaves crossover nothing to mix. The
parents are then first mutated so many times, with each count in turn until a child has CLEAR_SHARE
parts from each."""
CLEAR_SHARE = 2
PARTS = "evobound_parts"
"""The key in the table's `attrs` under which the lab finds the parts of each step."""

Part = tuple[str, Hashable]


class _Merit(NamedTuple):
    """How well one breeding illustrates the GA. Earlier fields count first."""

    valid: bool
    """Whether the parents and the repaired child are valid."""
    mixes: int
    """`smaller_share`, up to CLEAR_SHARE."""
    changes: int
    """How many of mutation and repair changed the child."""
    smaller_share: int
    """The parts that the child has only from the parent that gave it fewer."""


def breeding(instance: Instance, *, seed: int = 0) -> "pd.DataFrame":
    """Show how the GA makes one child. The table has a row for each parent, and a row for the child
    after each of crossover, mutation and repair.

    The columns are `valid` and `objective`, by the model's rules, and then the genes. Of several
    children bred, it shows one that inherits from both parents, and that each step changes, if
    there is one. Any limits are left out, and an input with sales stands for its coming week.
    """
    import pandas as pd

    instance = base_of(one_week(instance))
    make_toolbox = model_of(instance).memetic
    if make_toolbox is None:
        raise InputError(f"the model '{instance.model}' has no GA to breed with")
    with on_compile(announce), seeded(seed) as begin:
        toolbox = make_toolbox(instance, local_search=False)
        begin(0)
        breeder = _Breeder(instance, toolbox)
        shown = breeder.child(0)
        for drift in DRIFTS:
            shown = max([shown, *(breeder.child(drift) for _ in range(TRIES))], key=breeder.merit)
            if breeder.merit(shown).smaller_share >= CLEAR_SHARE:
                break
    verdicts = [instance.check(toolbox.decode(one)) for one in shown]
    rows = [[v.valid, plain(v.objective), *one] for v, one in zip(verdicts, shown)]
    numbered = (f"gene {number}" for number in range(1, max(map(len, shown)) + 1))
    names = toolbox.gene_names() if hasattr(toolbox, "gene_names") else numbered
    steps = pd.DataFrame(rows, pd.Index(STEPS, name="step"), ["valid", "objective", *names])
    if breeder.kind != "gene":
        parts, plans = ([of(one) for one in shown] for of in (breeder.parts, breeder.plan_rows))
        steps.attrs[PARTS] = breeder.kind, parts, plans
    return steps


class _Breeder:
    """Breeds children, and compares them with their parents by the *parts* that they inherit.

    A part is a gene with its value. But crossover renumbers the trucks of a fleet and reorders
    placed boxes, so that a copy of one parent has other genes. There a part is a whole truckload,
    or a box in its place.
    """

    def __init__(self, instance: Instance, toolbox: Any) -> None:
        self._instance, self._toolbox = instance, toolbox
        rows = self.plan_rows(self._parent(0))
        self.kind = "gene"
        if rows and {"truck", "number", "item", "x"} <= rows[0].keys():
            self.kind = "box"
        elif rows and rows[0].keys() == {"truck", "number", "item", "quantity"}:
            self.kind = "truckload" if len(_truckloads(rows)) > 1 else "gene"

    def child(self, drift: int) -> list[Any]:
        """The individual at each of the STEPS."""
        first, second, clone = self._parent(drift), self._parent(drift), self._toolbox.clone
        pair = clone(first), clone(second)
        crossed = (self._toolbox.mate(*pair) or pair)[0]
        mutated = self._after("mutate", crossed)
        return [first, second, crossed, mutated, self._after("repair", mutated)]

    def merit(self, steps: Sequence[Any]) -> _Merit:
        first, second, crossed, mutated, repaired = (set(self.parts(one)) for one in steps)
        share = min(len(crossed & (first - second)), len(crossed & (second - first)))
        plans = map(self._toolbox.decode, (*steps[:2], steps[-1]))
        valid = all(self._instance.check(plan).valid for plan in plans)
        changes = (mutated != crossed) + (repaired != mutated)
        return _Merit(valid, min(share, CLEAR_SHARE), changes, share)

    def plan_rows(self, individual: Any) -> list[Record]:
        rows: list[Record] = plain_data(self._instance.plan_rows(self._toolbox.decode(individual)))
        return rows

    def parts(self, individual: Any) -> list[Part]:
        if self.kind == "gene":
            return [(str(at), str(gene)) for at, gene in enumerate(individual)]
        rows = self.plan_rows(individual)
        if self.kind == "truckload":
            return _numbered(_truckloads(rows))
        return _numbered(str({**row, "number": None}) for row in rows)

    def _parent(self, drift: int) -> Any:
        one = self._after("repair", self._toolbox.population(n=1)[0])
        for _ in range(drift):
            one = self._after("mutate", one)
        return self._after("repair", one) if drift else one

    def _after(self, operator: str, individual: Any) -> Any:
        """A copy of the individual after the operator. A user's toolbox may have no repair."""
        copy, apply = self._toolbox.clone(individual), getattr(self._toolbox, operator, None)
        return returned(apply(copy), copy) if apply else copy


def _truckloads(rows: Sequence[Record]) -> list[str]:
    """Each truck's kind and load in words, without its number."""
    loads = defaultdict(list)
    for row in sorted(rows, key=lambda row: str(row["item"])):
        loads[row["truck"], row["number"]].append(f"{row['quantity']} of {row['item']}")
    return [f"{truck}: {', '.join(items)}" for (truck, _), items in loads.items()]


def _numbered(names: Iterable[str]) -> list[Part]:
    """Pair each name with its count so far, so that equal parts stay distinct in a set."""
    seen, parts = Counter[str](), list[Part]()
    for name in names:
        seen[name] += 1
        parts.append((name, seen[name]))
    return parts
