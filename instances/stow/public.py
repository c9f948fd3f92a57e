"""OR-Library's container loading files, read into the tables of `stow`."""

from collections.abc import Callable
from functools import partial

from instances.formats.public import Format, Sheets, Words
from instances.formats.sheets import Sheet, sheet_of
from instances.stow.records import EDGES

Line = tuple[list[str], int]
"""A table row's cells, and its line number in the file."""


def _instances(words: Words, goal: str) -> list[Callable[[], Sheets]]:
    """Parse a file, and return for each instance a function that builds the instance's tables."""
    builders: list[Callable[[], Sheets]] = []
    for _ in range(words.count("the number of instances")):
        words.take(2 if goal == "value" else 1, "the instance's number")
        room, lines = words.take(3, "the container's edges")
        boxes = [_box(words) for _ in range(words.count("the kinds of box"))]
        builders.append(partial(_sheets, str(words.path), goal, (room, lines[0]), boxes))
    return builders


def _box(words: Words) -> Line:
    """Read one kind of box: its name, each edge with a may-stand-vertical flag, and its quantity.

    Three lines of thpack9.txt lack one flag. Every other flag in that file is 1.
    """
    line, name, edges, upright = words.line, words.word("its boxes"), [], []
    for edge in EDGES:
        edges.append(words.word("its boxes"))
        flagged = edge != "width" or words.words[words.at : words.at + 1] in (["0"], ["1"])
        if not flagged or words.count("a flag") > 0:
            upright.append(edge)
    return [name, *edges, words.word("its boxes"), " ".join(upright) or "none"], line


def _sheets(source: str, goal: str, room: Line, boxes: list[Line]) -> Sheets:
    rows, lines = [cells for cells, _ in boxes], [line for _, line in boxes]
    truck = ["container", *room[0], 1 if goal == "value" else "unlimited"]
    return {
        "items": Sheet(source, ["item", *EDGES, "quantity", "upright"], rows, lines),
        "trucks": Sheet(source, ["truck", *EDGES, "count"], [truck], [room[1]]),
        "settings": sheet_of({"goal": goal, "support": 0}, source),
    }


FORMATS = (
    Format("br", lambda words: words.begins(1, 2, 3), partial(_instances, goal="value")),
    Format("ivancic", lambda words: words.begins(1, 1, 3), partial(_instances, goal="trucks")),
)
