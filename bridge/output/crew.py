"""What is on the crew's sheet of each truck. The report and `crew_pages` lay it out."""

from collections.abc import Sequence
from typing import NamedTuple

from bridge.output.drawings import Drawing, Views
from instances.core.errors import counted, printable
from instances.core.numbers import written
from instances.core.rules import Hold, Section
from instances.stow.records import measures

MOST_LAYERS = 30
"""The most layers of one truck that are drawn."""
KEY = (
    "Load in the order of the numbers. x is a box's distance from the front wall, y from the left "
    "wall as seen from the door, and z from the floor. A box's layer is one more than that of any "
    "box under it. The layer before is dotted."
)
WAYS_UP = {"height": "upright", "width": "width up", "length": "length up"}


class CrewSheet(NamedTuple):
    title: str
    notes: Sequence[str]
    """Warnings, and what the sheet leaves out."""
    about: str
    balance: Section | None
    drawings: Sequence[Drawing]
    boxes: Section
    key: str = KEY


def first_trucks(trucks: Sequence[Hold], most_trucks: int, most_boxes: int) -> list[Hold]:
    """The first trucks, as far as the limits go. Only the very first is ever cut short."""
    kept, boxes = list[Hold](), 0
    for truck in trucks[:most_trucks]:
        boxes += len(truck.boxes)
        if not kept or boxes <= most_boxes:
            kept.append(truck._replace(boxes=truck.boxes[:most_boxes]))
    return kept


def crew_sheets(
    trucks: Sequence[Hold], notes: Sequence[str], most_trucks: int, most_boxes: int
) -> list[CrewSheet]:
    """A sheet for each of the first trucks. Each repeats the `notes`."""
    kept, notes = first_trucks(trucks, most_trucks, most_boxes), list(map(printable, notes))
    shown, total = (sum(len(truck.boxes) for truck in each) for each in (kept, trucks))
    if shown < total:
        notes.append(
            f"These sheets have the first {shown:,} of {total:,} boxes, on {len(kept):,} of "
            f"{counted(len(trucks), 'truck')}. The workbook, which --out plan.xlsx or save() "
            "writes, has every truck's whole list."
        )
    return [_sheet(truck, _about(whole), list(notes)) for truck, whole in zip(kept, trucks)]


def _about(truck: Hold) -> str:
    boxes, weight = counted(len(truck.boxes), "box"), sum(box.weight for box in truck.boxes)
    weighing = f", of weight {written(weight, grouped=True)}" if weight else ""
    return f"{boxes}{weighing}. The inside is {measures(truck.edges)}."


def _sheet(truck: Hold, about: str, notes: list[str]) -> CrewSheet:
    views = Views(truck)
    layers, drawings = views.layers.tolist(), views.from_the_side()
    for layer in range(1, min(max(layers), MOST_LAYERS) + 1):
        drawings += views.from_above(layer)
    if max(layers) > MOST_LAYERS:
        drawn = f"The first {MOST_LAYERS} of {max(layers):,} layers are drawn."
        notes.append(f"{drawn} The list has the position of every box.")
    if small := sum(layer <= MOST_LAYERS for layer in layers) - len(views.numbered):
        notes.append(f"Boxes with no room for their number: {small:,}. The list has each position.")
    name, balance = printable(truck.name), truck.balance
    if balance:  # without the column that names the truck
        rows = [row[1:] for row in balance.rows]
        balance = balance._replace(columns=balance.columns[1:], rows=rows)
    return CrewSheet(f"Crew's sheet: {name}", notes, about, balance, drawings, _list(truck, layers))


def _list(truck: Hold, layers: Sequence[int]) -> Section:
    columns = ["no.", "item", "stop", "layer", *"xyz", "size along x, y, z", "way up", "weight"]
    weighed = any(box.weight for box in truck.boxes)
    rows = [
        [
            *(number, box.item, box.stop, layer, *box.corner, measures(box.edges)),
            *(WAYS_UP.get(box.vertical), box.weight if weighed else None),
        ]
        for number, (box, layer) in enumerate(zip(truck.boxes, layers), 1)
    ]
    return Section(f"Order of loading: {printable(truck.name)}", columns, rows)
