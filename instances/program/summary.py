"""What the user sees of a program's plan."""

import re
from collections import defaultdict
from fractions import Fraction

import numpy as np

from instances.core.arrays import Reals
from instances.core.numbers import Exact
from instances.core.rules import Bars, Picture, Section
from instances.program.rules import Mip

MOST_ROWS = 5_000
MOST_BARS = 20
TOLERANCE = (
    "The program has continuous variables. So a constraint on them is kept to within 1e-6 plus "
    "1e-10 of its terms' size, and an optimum is proved to about 9 digits."
)


def notes(mip: Mip) -> list[str]:
    return [] if mip.matrix.integer.all() else [TOLERANCE]


def describe(mip: Mip, plan: Reals) -> list[Section]:
    matrix, used = mip.matrix, np.flatnonzero(plan)
    activity, parts = matrix.activity(plan), mip.sign * matrix.cost * plan
    slack = np.minimum(activity - matrix.row_lower, matrix.row_upper - activity)
    inequality = matrix.row_lower < matrix.row_upper
    rows = np.flatnonzero(inequality & np.isfinite(slack))
    cut = f": {MOST_ROWS:,} of {len(rows):,}" if len(rows) > MOST_ROWS else ""
    rows = rows[np.argsort(slack[rows].round(9), kind="stable")][:MOST_ROWS]
    rest = f"; the first {MOST_ROWS:,} are here, and --out writes all"
    counts = [len(plan), int(matrix.integer.sum()), len(activity), len(matrix.columns)]
    return [
        Section("Program", ["variables", "integer", "constraints", "nonzeros"], [counts]),
        Section(
            f"Variables that are not 0: {len(used):,}{rest if len(used) > MOST_ROWS else ''}",
            ["variable", "value", "in the objective"],
            [
                [mip.variables[j], _short(plan[j]), _short(parts[j])]
                for j in used[:MOST_ROWS].tolist()
            ],
            15,
            sheet="plan",
        ),
        Section(
            f"Inequalities, tightest first{cut}",
            ["constraint", "value", "slack"],
            [[mip.constraints[i], _short(activity[i]), _short(slack[i])] for i in rows.tolist()],
            10,
        ),
    ]


def pictures(mip: Mip, plan: Reals) -> list[Picture]:
    """The objective by family of variables. `ship_3_7` and `ship(2,1)` are of the family `ship`."""
    parts, totals = mip.sign * mip.matrix.cost * plan, defaultdict[str, float](float)
    names = {j: mip.variables[j] for j in np.flatnonzero(parts).tolist()}
    families = {j: re.split(r"(?<=.)[\W\d_]", name, maxsplit=1)[0] for j, name in names.items()}
    by_family = len(set(families.values())) > 1
    for j, label in (families if by_family else names).items():
        totals[label] += float(parts[j])
    labels = sorted(totals, key=lambda label: -abs(totals[label]))[:MOST_BARS]
    caption = "Variables whose names start alike, summed." if by_family else "The largest terms."
    series = {"objective": [totals[label] for label in labels]}
    return [Bars("The objective's parts", caption, "variables", labels, series)] if labels else []


def _short(number: float) -> Exact:
    return Fraction(f"{number:.6f}")
