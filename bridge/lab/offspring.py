"""Explains one bred child: where each of its parts came from, in sentences, a table or pictures."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping, Sequence
from itertools import zip_longest
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    import pandas as pd

Part = tuple[str, Hashable]
"""What a child can inherit: a gene's name and value, or a truckload or box and its copy number."""
Row = Mapping[str, Any]

FIRST, SECOND, BOTH = "from the first parent", "from the second parent", "in both parents"
CROSSED, MUTATED, REPAIRED = "new in crossover", "new in mutation", "new in repair"
COLOURS = {
    FIRST: "#8CC5EB",
    SECOND: "#F3C166",
    BOTH: "#E2E2E2",
    CROSSED: "#F4EE9B",
    MUTATED: "#E3A9CA",
    REPAIRED: "#7CD1B4",
}
"""By origin. These are tints of Okabe and Ito's palette, on which black text can be read."""
MOST_PARTS = 22
MOST_TRUCKS = 12
PLURALS = {"gene": "genes", "truckload": "truckloads", "box": "boxes"}


class Step(NamedTuple):
    """A parent, or the child after one operator."""

    name: str
    valid: bool
    objective: float
    origins: dict[Part, str]
    """Each of its parts, and where that came from."""
    plan: Sequence[Row]
    """If the parts are boxes, the plan's row for each."""

    def trucks(self) -> list[tuple[str, list[tuple[Row, str]]]]:
        """Each truck's kind, and its boxes with their colours."""
        boxes = defaultdict(list)
        for row, origin in zip(self.plan, self.origins.values()):
            boxes[row["truck"], row["number"]].append((row, COLOURS[origin]))
        return [(kind, own) for (kind, _), own in boxes.items()]


class Picture(NamedTuple):
    svg: str
    width: int
    """In pixels."""


class Offspring(NamedTuple):
    kind: str
    """What a part is: a `gene`, a `truckload` or a `box`."""
    steps: list[Step]

    @classmethod
    def of(cls, table: "pd.DataFrame") -> "Offspring":
        """From the table that `breeding` returns."""
        names, rows = list(table.columns[2:]), table.to_numpy(object).tolist()
        genes = [[(f"{n}", f"{gene}") for n, gene in zip(names, row[2:])] for row in rows]
        kind, parts, plans = table.attrs.get("evobound_parts", ("gene", genes, [()] * len(rows)))
        first, second = map(set, parts[:2])
        inherited = dict.fromkeys(first, FIRST) | dict.fromkeys(second, SECOND)
        inherited |= dict.fromkeys(first & second, BOTH)
        origins = [{part: inherited[part] for part in own} for own in parts[:2]]
        for own, new in zip(parts[2:], (CROSSED, MUTATED, REPAIRED)):
            origins.append(inherited := {part: inherited.get(part, new) for part in own})
        columns = zip(table.index, rows, origins, plans)
        return cls(
            kind, [Step(name, row[0], row[1], own, plan) for name, row, own, plan in columns]
        )

    @property
    def mixes(self) -> bool:
        return {FIRST, SECOND} <= set(self.steps[2].origins.values())

    def sentences(self) -> list[str]:
        """What each step did, a sentence for each."""
        first, second, crossed, mutated, repaired = (step.origins for step in self.steps)
        shared, taken = len(first.keys() & second.keys()), Counter(crossed.values())
        crossover = (
            f"Crossover took {self._counted(taken[FIRST])} that only the first parent has, and "
            f"{taken[SECOND]:,} that only the second has."
        )
        if taken[CROSSED]:
            crossover += f" It made {taken[CROSSED]:,} that neither has."
        return [
            f"The first parent has {self._counted(len(first))}.",
            f"The second has {len(second):,}, and shares {shared:,} with the first.",
            crossover,
            f"Mutation {self._change(crossed, mutated)}.",
            f"Repair {self._change(mutated, repaired)}.",
        ]

    def _counted(self, count: int) -> str:
        return f"{count:,} {self.kind if count == 1 else PLURALS[self.kind]}"

    def _change(self, before: Mapping[Part, str], after: Mapping[Part, str]) -> str:
        lost, gained = len(before.keys() - after.keys()), len(after.keys() - before.keys())
        if self.kind == "gene":
            return f"changed {self._counted(gained)}" if gained else "changed no gene"
        counts = {"took out": lost, "put in": gained}
        done = [f"{verb} {self._counted(count)}" for verb, count in counts.items() if count]
        return " and ".join(done) or f"changed no {self.kind}"

    def cells(self) -> tuple[list[tuple[str, list[tuple[str, str] | None]]], int]:
        """A table of the most telling parts, and the number of its rows if it had them all. A row
        is a name, and for each step the value and origin, or None if that step lacks the part."""
        rows: dict[Hashable, tuple[str, list[tuple[str, str] | None]]] = {}
        for at, step in enumerate(self.steps):
            for (name, value), origin in step.origins.items():
                key, shown = (name, str(value)) if self.kind == "gene" else ((name, value), "✓")
                rows.setdefault(key, (name, [None] * len(self.steps)))[1][at] = shown, origin
        by_history = defaultdict(list)
        for part, (_, cells) in rows.items():
            by_history[tuple(cell and cell[1] for cell in cells)].append(part)
        # Take a row of each history in turn, so that every step's work is seen.
        turns = [key for keys in zip_longest(*by_history.values()) for key in keys if key]
        if len(turns) > MOST_PARTS:
            unchanged = set(by_history[(BOTH,) * len(self.steps)][1:])
            turns = [key for key in turns if key not in unchanged]
        chosen = set(turns[:MOST_PARTS])
        return [row for key, row in rows.items() if key in chosen], len(rows)


def pictures(steps: Sequence[Step], holds: Mapping[str, Sequence[float]]) -> list[Picture]:
    """An SVG picture of each step's trucks, from the side and from above, all to one scale. `holds`
    has the length, width and height of each kind of truck."""
    fleets = [step.trucks()[:MOST_TRUCKS] for step in steps]
    kinds = {kind for fleet in fleets for kind, _ in fleet} or set(holds)
    longest, widest, highest = (max(holds[kind][axis] for kind in kinds) for axis in range(3))
    gap = 0.04 * longest
    width = max(gap + sum(holds[kind][0] + gap for kind, _ in fleet) for fleet in fleets)
    height, drawn = highest + widest + 3 * gap, []
    pixels = min(340 * max(1, *map(len, fleets)), 1080) / width
    for fleet in fleets:
        shapes, left = [], gap
        for kind, boxes in fleet:
            length, breadth, tall = holds[kind]
            for floor, up, edge, room, nearest_last in (
                (gap + highest, "z", "height", tall, lambda box: -box[0]["y"]),
                (2 * gap + highest + widest, "y", "width", breadth, lambda box: box[0]["z"]),
            ):
                shapes.append(_rectangle(left, floor, length, room, "white"))
                shapes += [
                    _rectangle(left + row["x"], floor - row[up], row["length"], row[edge], colour)
                    for row, colour in sorted(boxes, key=nearest_last)
                ]
            left += length + gap
        svg = (
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width:g} {height:g}" '
            f'width="{width * pixels:.0f}" height="{height * pixels:.0f}" stroke="#333" '
            f'stroke-width="{0.7 / pixels:g}">{"".join(shapes)}</svg>'
        )
        drawn.append(Picture(svg, round(width * pixels)))
    return drawn


def _rectangle(left: float, bottom: float, width: float, height: float, fill: str) -> str:
    place = f'x="{left:g}" y="{bottom - height:g}" width="{width:g}" height="{height:g}"'
    return f'<rect {place} fill="{fill}"/>'
