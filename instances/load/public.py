"""The public knapsack and bin-packing formats, read into the tables of `load`."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial

from instances.core.errors import Fault, InputError
from instances.formats.public import Format, Sheets, Words
from instances.formats.sheets import Sheet, sheet_of
from instances.load.tables import LONE_TRUCK

SheetBuilders = list[Callable[[], Sheets]]
"""One function for each instance in a file, which builds that instance's tables."""
_BURKARDT = re.compile(r"(.+)_[cwps](\.txt)", re.IGNORECASE)


def _sheets(
    words: Words,
    items: Mapping[str, Sequence[object]],
    lines: Sequence[int],
    truck: Mapping[str, object],
    truck_line: int,
    goal: str = "value",
) -> Sheets:
    source = str(words.path)
    columns = {"item": [str(number) for number in range(1, len(lines) + 1)], **items}
    return {
        "items": Sheet(source, list(columns), list(zip(*columns.values())), lines),
        "trucks": Sheet(source, ["truck", *truck], [[LONE_TRUCK, *truck.values()]], [truck_line]),
        "settings": sheet_of({"goal": goal}, source),
    }


def _items(words: Words, count: int, *names: str) -> tuple[dict[str, list[str]], list[int]]:
    """Read `count` items. Returns their columns by name, and each item's line number.

    Each item has one word for each of `names`. A word whose name is empty is skipped.
    """
    cells, lines = words.take(count * len(names), f"its {count:,} items")
    columns = {name: cells[at :: len(names)] for at, name in enumerate(names) if name}
    return columns, lines[:: len(names)]


def _capacity(words: Words) -> tuple[dict[str, object], int]:
    line = words.line
    return {"weight": words.word("the capacity")}, line


def _pisinger(words: Words) -> SheetBuilders:
    count = words.count("the number of items")
    truck = _capacity(words)
    items = _items(words, count, "value", "weight")
    if words.left == count and set(words.words[words.at :]) <= {"0", "1"}:
        words.take(count, "the solution")
    return [partial(_sheets, words, *items, *truck)]


def _pisinger_hard(words: Words) -> SheetBuilders:
    builders: SheetBuilders = []
    while words.left:
        words.word("the instance's name")
        _expect(words, "n")
        count = words.count("the number of items")
        _expect(words, "c")
        truck = _capacity(words)
        for label in ("z", "time"):
            _expect(words, label)
            words.word(label)
        items = _items(words, count, "item", "value", "weight", "")
        builders.append(partial(_sheets, words, *items, *truck))
        if words.left:
            _expect(words, "-----")
    return builders


def _expect(words: Words, label: str) -> None:
    if (word := words.word(f"'{label}'")) != label:
        words.at -= 1
        raise words.error(f"expected '{label}', and found '{word[:40]}'")


def _jooken(words: Words) -> SheetBuilders:
    items = _items(words, words.count("the number of items"), "item", "value", "weight")
    return [partial(_sheets, words, *items, *_capacity(words))]


def _unbounded(words: Words) -> SheetBuilders:
    count = words.count("the number of items")
    truck = _capacity(words)
    items, lines = _items(words, count, "weight", "value")
    return [partial(_sheets, words, items | {"quantity": ["unlimited"] * count}, lines, *truck)]


def _multidimensional(words: Words) -> SheetBuilders:
    builders: SheetBuilders = []
    for _ in range(words.count("the number of instances")):
        count, sizes = words.count("the number of items"), words.count("the number of sizes")
        words.word("the optimum")
        items, lines = _items(words, count, "value")
        cells, _lines = words.take(count * sizes, "the sizes")
        line = words.line
        capacities, _lines = words.take(sizes, "the capacities")
        truck = {f"size{d + 1}": capacity for d, capacity in enumerate(capacities)}
        items |= {name: cells[d * count : (d + 1) * count] for d, name in enumerate(truck)}
        builders.append(partial(_sheets, words, items, lines, truck, line))
    return builders


def _bin_packing(words: Words) -> SheetBuilders:
    builders: SheetBuilders = []
    for _ in range(words.count("the number of instances")):
        words.word("the instance's name")
        truck, line = _capacity(words)
        count = words.count("the number of items")
        words.count("the best known number of bins")
        items = _items(words, count, "weight")
        builders.append(partial(_sheets, words, *items, truck | {"count": count}, line, "trucks"))
    return builders


def _bpplib(words: Words) -> SheetBuilders:
    count = words.count("the number of items")
    truck, line = _capacity(words)
    items = _items(words, count, "weight")
    return [partial(_sheets, words, *items, truck | {"count": count}, line, "trucks")]


def _burkardt(words: Words) -> SheetBuilders:
    """Read an instance from its capacity, weights and values files, given any one of the three."""
    name = _BURKARDT.fullmatch(words.path.name)
    if not name:
        raise words.error("a burkardt file's name ends in _c.txt, _w.txt or _p.txt")
    words.at = len(words.words)
    capacity, weights, values = (
        Words(words.path.with_name(f"{name[1]}_{part}{name[2]}")) for part in "cwp"
    )
    if weights.left != values.left:
        cause = f"has {weights.left} weights, and {values.path.name} has {values.left} values"
        raise InputError(Fault(cause, str(weights.path)))
    items = {"value": values.words, "weight": weights.words}
    return [partial(_sheets, words, items, weights.lines, *_capacity(capacity))]


def _is_burkardt(words: Words) -> bool:
    return bool(_BURKARDT.fullmatch(words.path.name)) and words.begins(*[1] * len(words.layout))


def _is_bpplib(words: Words) -> bool:
    return words.begins(1, 1, 1) and not _BURKARDT.fullmatch(words.path.name)


FORMATS = (
    Format("burkardt", _is_burkardt, _burkardt),
    Format("pisinger", lambda words: words.begins(2, 2), _pisinger),
    Format("pisinger-hard", lambda words: words.words[1:2] == ["n"], _pisinger_hard),
    Format("jooken", lambda words: words.begins(1, 3, 3) or words.begins(1, 3, 1), _jooken),
    Format("ukp", lambda words: words.begins(1, 1, 2), _unbounded),
    Format("mdkp", lambda words: words.begins(1, 3), _multidimensional),
    Format("binpack", lambda words: words.begins(1, 1, 3), _bin_packing),
    Format("bpplib", _is_bpplib, _bpplib),
)
