"""A PuLP problem, with the conversions between its solutions and plans."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeAlias

import pulp

from instances.core.arrays import Wholes
from instances.core.errors import Fault, InputError
from instances.core.rules import PlanT, Record
from instances.formats.writing import replacing

LpProblem: TypeAlias = pulp.LpProblem
Variable: TypeAlias = pulp.LpVariable
ValueOf = Callable[[Variable], Any]

MOST_VARIABLES = 1_000_000
PULP_4 = not hasattr(pulp, "LpStatus")


class Links(NamedTuple):
    """Valid inequalities x <= free + (M - free) * sum(switches), one for each (x, M) in `flows`.

    M is an upper bound on x, and the switches are integer variables. So if all switches are 0, no
    flow exceeds `free`. The formulation's other constraints must already imply this.
    """

    flows: Sequence[tuple[Variable, int]]
    switches: Sequence[Variable]
    free: int = 0


@dataclass(frozen=True)
class Formulation(Generic[PlanT]):
    """A MILP whose objective must equal the instance's own, in the same units.

    Make variables with `problem.add_variable`, which PuLP 3 and 4 both have. Name them by position,
    because PuLP would turn the user's `A-1` and `A_1` into the same name.
    """

    problem: pulp.LpProblem
    decode: Callable[[ValueOf], PlanT]
    """Builds the plan from a function that gives each variable's value (an int, if integer)."""
    encode: Callable[[PlanT], Iterable[tuple[Variable, float]]] | None = None
    """For warm starts: gives a plan's nonzero variables, with their values."""
    flows: Sequence[Variable] = ()
    """Integer variables that tend to be integral once the others are fixed, such as network flows.
    HiGHS first treats them as continuous, because only then does it generate flow cuts."""
    _links: Sequence[Links] = ()
    """Linking constraints, too many to add at once. HiGHS gets only those the LP violates."""
    _cuts: Sequence[str] = ()
    """Names of rows that are only cuts. They are ignored when finding connected components."""
    _relaxed: str | None = None
    """If the MILP only relaxes the model, a sentence for the user on how (without a full stop)."""
    _: KW_ONLY
    rows: Callable[[], Iterable[tuple[Record, object]]] | None = None
    """For limits: gives each row that a plan may have, as its names and the expression or variable
    for its units."""
    _restricted: str | None = None
    """If the MILP may lack the best plan, a sentence on why. It then gives plans, but no bound."""


Formulate = Callable[[Any], Formulation[PlanT]]


def require_buildable(variables: int) -> None:
    if variables > MOST_VARIABLES:
        raise InputError(
            f"the MILP would have {variables:,} variables, "
            f"above its limit of {MOST_VARIABLES:,}; use auto or ga"
        )


def whole_variables(
    problem: pulp.LpProblem, name: str, lows: Wholes, highs: Wholes
) -> list[Variable]:
    """Integer variables `name_0`, `name_1`, ... within these bounds."""
    return [
        problem.add_variable(f"{name}_{at}", low, high, pulp.LpInteger)
        for at, (low, high) in enumerate(zip(lows.tolist(), highs.tolist()))
    ]


def grouped(variables: Sequence[Variable], groups: Wholes, count: int) -> list[list[Variable]]:
    """Split the variables into `count` lists. `groups` gives each variable's list index."""
    members: list[list[Variable]] = [[] for _ in range(count)]
    for variable, group in zip(variables, groups.tolist()):
        members[group].append(variable)
    return members


def weighted_sum(terms: Iterable[tuple[Variable, float]]) -> pulp.LpAffineExpression:
    """The sum of distinct variables times their coefficients, far quicker than by `lpSum`."""
    pairs = [(variable, float(weight)) for variable, weight in terms if weight]
    return pulp.LpAffineExpression.from_list(pairs) if PULP_4 else pulp.LpAffineExpression(pairs)


def export(formulation: Formulation, path: Path) -> None:
    """Write the problem as an LP or MPS file, by the path's ending."""
    if path.suffix.lower() not in (".lp", ".mps"):
        raise InputError(Fault("must end in .lp or .mps", str(path)))
    problem = formulation.problem
    if problem.objective is not None and (constant := problem.objective.constant):
        # PuLP leaves an objective's constant out of its files.
        one = problem.add_variable("constant", 1, 1)
        problem.setObjective(weighted_sum([*problem.objective.items(), (one, constant)]))
    with replacing(path) as scratch:
        if path.suffix.lower() == ".lp":
            problem.writeLP(str(scratch))
        else:
            _write_mps(problem, scratch)


def _write_mps(problem: pulp.LpProblem, path: Path) -> None:
    """Write an MPS file with its OBJSENSE section moved after NAME, as CBC requires. For a
    minimisation the section is omitted, as some solvers do not support it."""
    problem.writeMPS(str(path), with_objsense=True)
    name, rest = path.read_bytes().partition(b"NAME")[2].split(b"\n", 1)
    with path.open("wb") as file:
        file.write(b"NAME" + name + b"\n")
        if problem.sense == pulp.LpMaximize:
            file.write(b"OBJSENSE\n    MAX\n* CBC 2.10 ignores OBJSENSE: cbc FILE -max -solve\n")
        file.write(rest)
