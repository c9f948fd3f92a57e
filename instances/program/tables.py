"""A program as tables, for those who keep one in a workbook or edit one in the lab."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from instances.core.arrays import Reals
from instances.core.fields import Field
from instances.core.matrix import Matrix
from instances.core.numbers import Exact
from instances.core.rules import Record
from instances.core.schema import Rows, Table
from instances.program.building import accepted, require_size
from instances.program.rules import LARGEST, Mip

_UNLIMITED = {"unlimited": None}
_VARIABLE, _CONSTRAINT = (
    Field("variable", "text", "its name"),
    Field("constraint", "text", "its name"),
)

VARIABLES = Table(
    "variables",
    (
        _VARIABLE,
        Field.choice("kind", "continuous", "integer", "binary", note="which values it may take"),
        Field("objective", "number", "its coefficient in the objective", default=0, low=None),
        Field("lower", "number", "its lower bound", default=0, low=None, words=_UNLIMITED),
        Field("upper", "number", "its upper bound", default=None, low=None, words=_UNLIMITED),
    ),
    key=("variable",),
)
CONSTRAINTS = Table(
    "constraints",
    (
        _CONSTRAINT,
        Field("at_least", "number", "its minimum", default=None, low=None, words=_UNLIMITED),
        Field("at_most", "number", "its maximum", default=None, low=None, words=_UNLIMITED),
    ),
    key=("constraint",),
)
TERMS = Table(
    "terms",
    (_CONSTRAINT, _VARIABLE, Field("coefficient", "number", "the variable's factor", low=None)),
    key=("constraint", "variable"),
    adds=("coefficient",),
    refers={"constraint": "constraints", "variable": "variables"},
)
TABLES = (VARIABLES, CONSTRAINTS, TERMS)
SETTINGS = (
    Field.choice("sense", "min", "max", note="whether the objective is minimised or maximised"),
    Field("constant", "number", "a constant term of the objective", default=0, low=None),
)
PLAN = Table(
    "plan",
    (_VARIABLE, Field("value", "number", low=1 - int(LARGEST), high=int(LARGEST) - 1)),
    key=("variable",),
)


def build(rows: Mapping[str, Rows], settings: Mapping[str, Any]) -> Mip:
    variables, constraints, terms = (rows[table.name] for table in TABLES)
    require_size(variables.source, len(variables), len(constraints), len(terms))
    kind, sign = np.array(variables["kind"], str), -1 if settings["sense"] == "max" else 1
    bounds = np.array([_floats(variables["lower"], -math.inf), _floats(variables["upper"])])
    bounds = np.where(
        kind == "binary", [np.maximum(bounds[0], 0), np.minimum(bounds[1], 1)], bounds
    )
    entries = (
        np.array(terms.indices("constraint", constraints["constraint"]), np.int64),
        np.array(terms.indices("variable", variables["variable"]), np.int64),
        _floats(terms["coefficient"]),
    )
    sides = np.array([_floats(constraints["at_least"], -math.inf), _floats(constraints["at_most"])])
    cost = sign * _floats(variables["objective"])
    matrix = Matrix.of(cost, bounds, kind != "continuous", sides, entries)
    names = variables["variable"], constraints["constraint"]
    return accepted(
        Mip(*names, matrix, sign * float(settings["constant"]), sign < 0), "the program"
    )


def _floats(numbers: Iterable[Exact | None], missing: float = math.inf) -> Reals:
    return np.array([missing if each is None else float(each) for each in numbers], np.float64)


def tables_of(mip: Mip) -> dict[str, Callable[[], list[Record]]]:
    """The reverse of `build`. Each table is made only when it is asked for."""
    matrix, sense = mip.matrix, "max" if mip.maximise else "min"

    def rows(table: Table, *columns: Iterable[object]) -> list[Record]:
        names = [field.name for field in table.columns]
        return [dict(zip(names, row)) for row in zip(*columns)]

    def limits(*sides: Reals) -> list[list[object]]:
        return [[n if math.isfinite(n) else "unlimited" for n in side.tolist()] for side in sides]

    return {
        "variables": lambda: rows(
            VARIABLES,
            mip.variables,
            np.where(matrix.integer, "integer", "continuous").tolist(),
            (mip.sign * matrix.cost).tolist(),
            *limits(matrix.lower, matrix.upper),
        ),
        "constraints": lambda: rows(
            CONSTRAINTS, mip.constraints, *limits(matrix.row_lower, matrix.row_upper)
        ),
        "terms": lambda: rows(
            TERMS,
            (mip.constraints[row] for row in matrix.entry_rows.tolist()),
            (mip.variables[column] for column in matrix.columns.tolist()),
            matrix.coefficients.tolist(),
        ),
        "settings": lambda: [
            {"key": "sense", "value": sense},
            {"key": "constant", "value": mip.sign * mip.constant},
        ],
    }
