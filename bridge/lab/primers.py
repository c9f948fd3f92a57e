"""The Race tab's teaching section: the MILP formulation, and how the GA breeds one child."""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd
import streamlit as st
from pandas.io.formats.style import Styler

from bridge.lab import tasks
from bridge.lab.jobs import Job
from bridge.lab.widgets import STARTING, amount, show_messages


class Primer(NamedTuple):
    """The teaching text for one model, in Markdown and LaTeX."""

    variables: str
    objective: str
    rows: Mapping[str, str]
    """The LaTeX of each constraint, keyed by its caption."""
    gene: str
    small: Mapping[str, object]
    """Options that generate an instance small enough for its chromosome to fit on the page."""


_ON_TRUCKS = "$x_{si}$ whole units of item $i$ go on truck $s$."
_SIZES = r"\sum_i \text{size}_{id}\, x_{si} \le \text{capacity}_{sd}"
_ONE_TRUCK = Primer(
    _ON_TRUCKS,
    r"\max \sum_{s,i} \text{value}_i\, x_{si}",
    {
        "each truck, in each size $d$": _SIZES,
        "each item": r"\sum_s x_{si} \le \text{quantity}_i",
    },
    "how many units of an item are on the truck",
    {"kind": "knapsack", "items": 12},
)
_LOT = (
    "the truck that a lot is on, counted from 0, or -1 if it stays behind. A lot is one or more "
    "units of an item that move as one"
)
PRIMERS = {
    "load": _ONE_TRUCK,
    "fleet": _ONE_TRUCK._replace(
        gene=_LOT, small={"kind": "fleet", "items": 16, "quantity": 1, "room": 0.5}
    ),
    "pack": Primer(
        f"{_ON_TRUCKS} $y_s$ is 1 if that truck is used.",
        r"\min \sum_s \text{cost}_s\, y_s",
        {
            "each truck, in each size $d$": rf"{_SIZES}\, y_s",
            "each item": r"\sum_s x_{si} = \text{quantity}_i",
        },
        _LOT,
        {"kind": "pack", "items": 12, "quantity": 1},
    ),
    "replenish": Primer(
        "$x_{sp}$ units of product $p$ go to store $s$, in $z_{sp}$ boxes. Site $s$ then holds "
        "$Q_{sp}$ boxes, and rents room for $e_s$. The warehouse is site $w$. All are whole.",
        r"\min\ \text{box cost} \sum_{s,p} z_{sp} + \sum_s \text{rent per box}_s\, e_s",
        {
            "each store and product": r"\text{need}_{sp} \le x_{sp} \le \text{max}_{sp}",
            "boxes to send": r"\text{box}_p\, z_{sp} \ge x_{sp}",
            "boxes at a store": r"\text{box}_p\, Q_{sp} \ge \text{stock}_{sp} + x_{sp}",
            "boxes at the warehouse": r"\text{box}_p\, Q_{wp} \ge "
            r"\text{stock}_{wp} - \sum_s x_{sp} \ge 0",
            "room, less what is incoming": r"\sum_p Q_{sp} \le \text{room}_s + e_s,"
            r"\quad e_s \le \text{overflow}_s",
            "a delivery": r"\sum_p z_{sp} \le \text{boxes}_s,"
            r"\quad \sum_p x_{sp} \le \text{units}_s",
        },
        "the units of a product that go to a store",
        {"kind": "push", "stores": 4, "products": 3},
    ),
    "allocate": Primer(
        "$y_l$ whole packs ship on line $l$. $f_o$ is 1 if order $o$ is full, which takes "
        "$n_l$ packs on each of its lines.",
        r"\min \sum_l w_l (\text{quantity}_l - \text{pack}_l\, y_l)"
        r" + \text{late weight} \sum_o \text{days late}_o (1 - f_o)",
        {
            "each product $p$": r"\sum_{l \in p} \text{pack}_l\, y_l \le \text{available}_p",
            "each line $l$ of an order $o$": r"n_l\, f_o \le y_l \le n_l",
            "if that order ships only complete": r"y_l = n_l\, f_o",
        },
        "1 if an order that is late or ships only complete is filled",
        {"orders": 16, "products": 4, "cover": 0.6},
    ),
    "distribute": Primer(
        "$x_{ap}$ units of product $p$ flow on lane $a$, in $t_a$ trips. Site $s$ uses $n_{sk}$ "
        "vehicles of kind $k$. All are whole.",
        r"\min \sum_{a,p} \text{unit}_{ap}\, x_{ap} + \sum_a \text{fixed}_a\, t_a"
        r" + \sum_{s,k} \text{fixed}_{sk}\, n_{sk}",
        {
            "each site and product": r"\text{supply} + \sum_{a \text{ in}} x_{ap} \ge "
            r"\text{demand} + \sum_{a \text{ out}} x_{ap}",
            "each lane, where $M_a$ is a trip's load": r"\sum_p x_{ap} \le M_a\, t_a",
            "each site's vehicles": r"\sum_{a \text{ out},\, p} x_{ap} \le "
            r"\sum_k \text{capacity}_k\, n_{sk}",
        },
        "the units of a product on a lane",
        {"levels": 3, "retailers": 4, "products": 1},
    ),
    "stow": Primer(
        "Box $i$ is on truck $s$ if $t_{is} = 1$. Along axis $a$ it begins at $p_{ia}$, and the "
        "way that it lies gives its edge $e_{ia}$. $b_{ija}$ is 1 if it ends before box $j$ "
        "begins. The rows on support, loads and stops are in the manual.",
        r"\max \sum_{i,s} \text{value}_i\, t_{is} \quad \text{or} \quad"
        r" \min \sum_s \text{cost}_s\, \text{used}_s",
        {
            "each box and axis": r"p_{ia} + e_{ia} \le \sum_s \text{room}_{sa}\, t_{is}",
            "each two boxes and axis": r"p_{ia} + e_{ia} \le p_{ja} + M_a (1 - b_{ija})",
            "each two boxes and truck": r"\sum_a (b_{ija} + b_{jia}) \ge t_{is} + t_{js} - 1",
        },
        "a key that steers the loading, or a part of the row for a block of boxes that is placed",
        {"items": 3, "boxes": 4},
    ),
    "program": Primer(
        "Any mixed-integer program. In this one, $x_{jm}$ is 1 if machine $m$ does job $j$.",
        r"\min \sum_{j,m} \text{cost}_{jm}\, x_{jm}",
        {
            "each job": r"\sum_m x_{jm} = 1",
            "each machine": r"\sum_j \text{hours}_{jm}\, x_{jm} \le \text{room}_m",
        },
        "which variable of a choose-one constraint is 1: here a job's machine, counted from 0",
        {"size": 12},
    ),
}
"""The teaching texts, keyed by model name, or by example name if an example has its own text."""
CHANGED = "background-color: rgba(230, 159, 0, 0.35); font-weight: 600"


def show(example: str, model: str) -> None:
    primer = PRIMERS.get(example, PRIMERS[model])
    st.subheader("What the MILP solves", anchor=False)
    st.markdown(primer.variables)
    st.latex(primer.objective)
    rows = [rf"| {meaning} | $\displaystyle {row}$ |" for meaning, row in primer.rows.items()]
    st.markdown("\n".join(["| for | it must hold that |", "|---|---|", *rows]))
    st.subheader("How the GA breeds", anchor=False)
    st.markdown(f"On a small generated instance. A gene is {primer.gene}.")
    children = st.session_state.setdefault("children", {})
    if st.button("Breed a child"):
        seed = children[example][0] + 1 if example in children else 0
        children[example] = seed, Job(tasks.breed, model, primer.small, seed)
    if example in children:
        with st.spinner(STARTING):
            outcome = children[example][1].wait()
        show_messages(outcome)
        if outcome.value is not None:
            st.table(_marked(outcome.value))
            st.caption("A marked gene differs from the row that it came from.")


def _marked(steps: pd.DataFrame) -> Styler:
    """Style the table of breeding steps, highlighting the genes that each step changed. The child
    after crossover is compared with the first parent."""
    genes = steps.iloc[:, 2:]
    changed = genes.to_numpy() != genes.to_numpy()[[0, 1, 0, 2, 3]]
    marks = pd.DataFrame("", steps.index, steps.columns)
    marks.iloc[:, 2:] = pd.DataFrame(changed).map(lambda on: CHANGED if on else "").to_numpy()
    shown = steps.astype("string").assign(
        valid=steps["valid"].map({True: "yes", False: "no"}),
        objective=steps["objective"].map(amount),
    )
    return shown.style.apply(lambda _: marks, axis=None)
