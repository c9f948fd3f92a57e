"""The instances that are measured: public sets in DATA, cases in CASES, and generated ones."""

import csv
import math
import random
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import bridge

# OR-Library's headers give the best packing known in 1996. These four have since been packed in one
# bin fewer.
ONE_BIN_FEWER = ("u120_08", "u120_19", "u250_07", "u250_12")
TUNED_ON = (
    *("5.500-00", "10.250-10", "30.100-00", "30.500-00", "30.500-10", "u250_00"),
    *("N3000", "N3300", "N3600", "N3700", "ran10x10a", "ran10x10b", "ran10x12"),
    *("ran13x13", "ran14x18"),
)
"""Public instances that were used to make design choices. `sample` leaves them out."""


@dataclass(frozen=True)
class Case:
    name: str
    source: Path | str
    """What `read` takes, or the model to generate."""
    known: float | None = None
    """The optimum, or the best value known."""
    reading: Mapping[str, Any] = field(default_factory=dict)
    """Arguments for `read`."""
    generating: Mapping[str, Any] | None = None
    """Arguments for `generate`, or None if the case is read from `source`."""
    tables: Mapping[str, Any] | None = field(default=None, repr=False)
    """In place of both, for a shape."""

    def read(self) -> Any:
        if self.tables is not None:
            return bridge.read(self.tables)
        if self.generating is None:
            return bridge.read(self.source, **self.reading)
        return bridge.read(bridge.generate(str(self.source), **self.generating))


def generated(model: str, seed: int, **options: object) -> Case:
    name = " ".join([model, *(f"{key}={value}" for key, value in options.items())])
    return Case(name, model, generating={"seed": seed, "options": options})


def shaped(shape: Callable[[random.Random, int], Any], seed: int, scale: int = 1) -> Case:
    model = shape.__module__.rpartition(".")[2]
    name = f"{model}: {shape.__name__.replace('_', ' ')}"
    return Case(name, model, tables=shape(random.Random(seed), scale))


def table(path: Path) -> list[dict[str, str]]:
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def small(cases: Path, model: str | None = None) -> list[Case]:
    return [
        Case(row["instance"], cases / "small" / row["instance"], float(row["optimum"]))
        for row in table(cases / "small/optima.csv")
        if model in (None, row["model"])
    ]


def hard(cases: Path | None) -> list[Case]:
    return [Case(path.name, path) for path in sorted(cases.glob("hard/*"))] if cases else []


def fresh(seed: int) -> list[Case]:
    """A hard generated instance of each model, different for each seed."""
    return [
        generated("load", seed, items=120),
        generated("replenish", seed, kind="rent", stores=300),
        generated("allocate", seed, orders=3000, complete=1),
        generated("distribute", seed, retailers=30),
    ]


def pisinger(data: Path, folder: str) -> list[Case]:
    return [
        Case(row["name"], data / "kp01-pisinger" / folder / row["name"], float(row["optimum"]))
        for row in table(data / "kp01-pisinger/optima.csv")
        if row["folder"] == folder
    ]


def pisinger_hard(data: Path, items: int) -> list[list[Case]]:
    """Pisinger's hard instances with this many items, as one list for each file."""
    return [
        [
            Case(f"{path.stem} {index}", path, int(line[2:]), {"index": index})
            for index, line in enumerate(filter(_is_optimum, path.read_text().splitlines()))
        ]
        for path in sorted(data.glob(f"kp01-pisinger-hard/*_{items}_1000.csv"))
    ]


def _is_optimum(line: str) -> bool:
    return line.startswith("z ")


def _listed(listing: Path, column: str, suffix: str) -> list[Case]:
    return [
        Case(row["name"], listing.with_name(row["name"] + suffix), int(row[column]))
        for row in table(listing)
    ]


def jooken(data: Path) -> list[Case]:
    return _listed(data / "kp01-jooken/optima.csv", "optimum", ".in")


def unbounded(data: Path) -> list[Case]:
    return _listed(data / "ukp-pyasukp/optima.csv", "optimum", ".sukp")


def sun(data: Path) -> list[Case]:
    return _listed(data / "fctp-sun/best_known.csv", "best", ".FCTP")


def gottlieb(data: Path) -> list[Case]:
    folder = data / "fctp-gottlieb"
    return [
        Case(row["name"], folder / f"{row['name']}.FCTP", float(row["value"]))
        for row in table(folder / "optima.csv")
    ]


def lanes(case: Case) -> int:
    """The number of lanes in one of Gottlieb's instances, from a name such as ran10x26."""
    return math.prod(map(int, re.findall(r"\d+", case.name)))


def multidimensional(data: Path) -> list[list[Case]]:
    """A list for each of mknapcb 3, 5, 7 and 9."""
    folder = data / "mdkp-orlib"
    rows = table(folder / "best_known.csv")
    return [
        [
            Case(row["name"], folder / file, int(row["best_known"]), {"index": int(row["index"])})
            for row in rows
            if row["file"] == file
        ]
        for file in (f"mknapcb{number}.txt" for number in (3, 5, 7, 9))
    ]


def bins(data: Path, number: int) -> list[Case]:
    """The bin packing instances in one file of OR-Library."""
    path = data / f"binpack-orlib/binpack{number}.txt"
    lines = [line.split() for line in path.read_text().splitlines()]
    headers = [(lines[at - 1][0], int(line[2])) for at, line in enumerate(lines) if len(line) == 3]
    return [
        Case(name, path, count - (name in ONE_BIN_FEWER), {"index": index})
        for index, (name, count) in enumerate(headers)
    ]


def bpplib(data: Path) -> list[Case]:
    folder = data / "binpack-bpplib"
    return [
        Case(row["file"].removesuffix(".txt"), folder / row["file"], int(row["trucks"]))
        for row in table(folder / "optima.csv")
    ]


def sample(sets: Sequence[Sequence[Case]], each: int, seed: int) -> Iterator[Case]:
    rng = random.Random(seed)
    for cases in sets:
        yield from rng.sample([case for case in cases if case.name not in TUNED_ON], each)


def searched(data: Path | None, seed: int) -> list[Case]:
    """A sample of the public sets on which a GA seldom gets a proof."""
    if data is None:
        return []
    large = [case for case in gottlieb(data) if lanes(case) >= 250]
    return [*sample([*multidimensional(data), large], 1, seed), *sample([sun(data)], 2, seed)]


def provable(data: Path | None, seed: int) -> list[Case]:
    """A sample of the other hard public sets."""
    if data is None:
        return []
    pooled = [case for cases in pisinger_hard(data, 1000) for case in cases]
    sets = [*(bins(data, number) for number in (1, 2, 5)), pooled, jooken(data), unbounded(data)]
    return list(sample(sets, 1, seed))
