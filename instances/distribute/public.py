"""The public format of fixed-charge transportation problems, as the tables of `distribute`."""

import itertools
from collections.abc import Callable, Sequence

from instances.public import Format, Sheets, Words
from instances.sheets import Sheet

PRODUCT = "goods"


def _transportation(words: Words) -> list[Callable[[], Sheets]]:
    m, n = words.count("the number of sources"), words.count("the number of sinks")
    supply, demand = words.take(m, "the supplies"), words.take(n, "the demands")
    (unit, lines), (fixed, _) = (
        words.take(m * n, "the unit costs"),
        words.take(m * n, "the fixed costs"),
    )
    sources, sinks = (
        [f"{c}{k + 1:0{len(str(size))}}" for k in range(size)] for c, size in (("S", m), ("D", n))
    )

    def sheet(header: str, rows: Sequence[Sequence[object]], numbers: Sequence[int]) -> Sheet:
        return Sheet(str(words.path), header.split(), rows, numbers)

    def stock(names: list[str], cells: list[str], numbers: list[int]) -> Sheet:
        return sheet(
            "site product quantity", [(s, PRODUCT, q) for s, q in zip(names, cells)], numbers
        )

    def sheets() -> Sheets:
        sites = [*((name, 1) for name in sources), *((name, 2) for name in sinks)]
        lanes = [
            (*ends, *costs) for ends, *costs in zip(itertools.product(sources, sinks), unit, fixed)
        ]
        return {
            "sites": sheet("site level", sites, [1] * (m + n)),
            "supply": stock(sources, *supply),
            "demand": stock(sinks, *demand),
            "lanes": sheet("from to unit_cost fixed_cost", lanes, lines),
        }

    return [sheets]


def _looks_like(words: Words) -> bool:
    """Whether the first line has two words, m and n, and the second has m (the supplies)."""
    return words.begins(2) and len(words.layout) > 1 and str(len(words.layout[1])) == words.words[0]


FORMATS = (Format("fctp", _looks_like, _transportation),)
