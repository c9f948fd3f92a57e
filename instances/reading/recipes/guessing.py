"""Guesses which sheet of a user's export holds which table, and how to join the sheets."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from instances.core.errors import InputError
from instances.core.fields import REQUIRED, Field
from instances.core.schema import Table
from instances.formats.sheets import Sheet, table_named
from instances.reading.contents import holds_numbers
from instances.reading.doubts import vocabulary as words
from instances.reading.doubts.unused import UnusedColumn
from instances.reading.extracts import Column, Extract
from instances.reading.hints import Hints
from instances.reading.layout import extract_of
from instances.reading.naming import candidates, squashed
from instances.reading.settings import SETTINGS

SAMPLE_ROWS = 20_000
"""The number of rows of each sheet that guesses are based on."""


@dataclass(frozen=True, eq=False)
class Found:
    """A sheet of the user's export. `name` is None if it is the only sheet in its file."""

    path: Path
    name: str | None
    sheet: Sheet

    @property
    def title(self) -> str:
        return self.name or self.path.stem


@dataclass
class Guess:
    """The guess that a sheet holds a table. `columns` maps schema names to the sheet's columns."""

    table: Table
    found: Found
    extract: Extract
    columns: dict[str, Column] = field(default_factory=dict)
    by_keyword: set[str] = field(default_factory=set)
    """The schema names that were matched only by a keyword in a column's title."""
    joins: list[tuple[Found, Column, Column]] = field(default_factory=list)
    """Each join, as (the other sheet, this sheet's key column, the other sheet's key column)."""
    sizes: dict[str, Column] = field(default_factory=dict)
    """For trucks: maps a dimension of the items, such as `weight`, to its capacity column."""
    matrix: bool = False

    @property
    def lacking(self) -> list[str]:
        needed = (f.name for f in self.table.columns if f.default is REQUIRED and f.name != "value")
        return [name for name in needed if name not in self.columns and not self.matrix]

    @property
    def named(self) -> bool:
        """Whether the sheet has the table's name, or a synonym of it."""
        return table_named(self.found.title) == self.table.name

    @property
    def suggested(self) -> bool:
        """Whether the sheet's name contains a keyword for the table."""
        names = words.TABLE_KEYWORDS.get(self.table.name)
        return bool(names and names.within(self.found.title))

    @property
    def score(self) -> float:
        fit = len(self.columns) - len(self.by_keyword) / 2 - 3 * len(self.lacking)
        rest = len(self.extract.columns) - len(self.columns)
        return fit + 1.5 * self.named + self.suggested - min(rest, 10) / 20

    @property
    def plausible(self) -> bool:
        """Whether the sheet matches the table well enough. Optional tables need more evidence."""
        if self.named:
            return True
        if not self.table.optional:
            return len(self.lacking) < len(self.columns) or (self.suggested and bool(self.columns))
        sure = set(self.columns) - self.by_keyword
        return (
            not self.lacking
            and len(self.columns) > 1
            and (self.suggested or len(sure) == len(self.columns))
            and (
                bool(set(self.columns) - set(self.table.key))
                or len(self.extract.columns) == len(self.columns)
            )
        )


def guesses_for(
    tables: Sequence[Table], export: Sequence[Found], hints: Hints, by_name: bool
) -> dict[str, Guess]:
    """Choose the best-matching sheet for each table. A table with no match is left out.

    With `by_name`, sheets match by name only. Use it for input that is readable without a recipe.
    """
    every = [
        _guess(table, found, hints, by_name) for table in (*tables, SETTINGS) for found in export
    ]
    likely = [guess for guess in every if guess and (guess.named if by_name else guess.plausible)]
    chosen: dict[str, Guess] = {}
    taken: set[Found] = set()
    for guess in sorted(likely, key=lambda guess: (1 if guess.table.optional else 0) - guess.score):
        if guess.table.name not in chosen and guess.found not in taken:
            chosen[guess.table.name] = guess
            taken.add(guess.found)
    if not by_name:
        _supply_above_demand(chosen)
        _match_sizes(chosen)
        for guess in (guess for guess in every if guess):
            if _is_matrix(guess, chosen) and (
                guess.found not in taken or chosen.get("lanes") is guess
            ):
                guess.matrix, guess.columns, chosen["lanes"] = True, {}, guess
            elif guess.found not in taken and guess.table.name in chosen:
                chosen[guess.table.name] = _joined(chosen[guess.table.name], guess)
            for each in chosen.values():
                taken |= {each.found, *(sheet for sheet, _, _ in each.joins)}
    return {t.name: chosen[t.name] for t in (SETTINGS, *tables) if t.name in chosen}


def merit(tables: Sequence[Table], guesses: Mapping[str, Guess]) -> tuple[float, float]:
    """Rate how well a model fits: by the share of its required tables found, then by score."""
    required = [table.name for table in tables if not table.optional]
    whole = sum(name in guesses and not guesses[name].lacking for name in required)
    loading = (
        "items" in guesses and "trucks" in guesses and "length" not in guesses["items"].columns
    )
    if loading and not _sizes(guesses["items"], guesses["trucks"]):
        whole -= 1
    return whole / len(required), sum(g.score for name, g in guesses.items() if name != "settings")


def _guess(table: Table, found: Found, hints: Hints, strictly: bool) -> Guess | None:
    sheet = found.sheet
    try:
        top = dataclasses.replace(
            sheet, rows=sheet.rows[:SAMPLE_ROWS], numbers=sheet.numbers[:SAMPLE_ROWS]
        )
        extract = extract_of(top, table, hints)
    except InputError:
        return None
    guess, columns = Guess(table, found, extract), list(extract.columns[:500])
    own = {each.name for each in table.columns}
    for ours in table.columns:
        hinted = [c for c in columns if (c.key, ours.name) in hints.columns]
        fitting = (c for c in candidates(columns, ours.name, own) if strictly or _may_hold(c, ours))
        if column := next(iter(hinted), None) or next(fitting, None):
            guess.columns[ours.name] = column
            columns.remove(column)
    wanted = sorted(table.columns, key=lambda each: each.default is not REQUIRED)
    for ours in () if strictly or table is SETTINGS else wanted:
        if ours.name not in guess.columns and (column := _match_by_keyword(ours, table, columns)):
            guess.columns[ours.name] = column
            guess.by_keyword.add(ours.name)
            columns.remove(column)
    return guess


def _may_hold(column: Column, ours: Field) -> bool:
    if not ours.numeric or ours.name in ("week", column.name) or ours.words:
        return True
    return holds_numbers(column) or UnusedColumn(column).kind == "empty"


def _match_by_keyword(ours: Field, table: Table, columns: Iterable[Column]) -> Column | None:
    """The column whose title has a keyword for the field `ours`, and whose cells fit it."""
    keywords = words.COLUMN_KEYWORDS.get(ours.name)
    fitting = [
        s
        for s in map(UnusedColumn, columns)
        if keywords and s.title_has(keywords) and s.kind != "empty"
    ]
    fitting = [unused for unused in fitting if unused.fits(ours) or ours.name == "week"]
    if ours.kind == "text":
        amounts = [words.QUANTITY, words.PRICE, words.STATUS, words.MEASURE, words.PRIORITY]
        fitting = [
            s
            for s in fitting
            if s.kind in ("text", "whole")
            and not (s.title_has(*amounts) and (s.numeric or s.title_has(words.STATUS)))
        ]
        fitting.sort(
            key=lambda s: (s.title_has(words.DESCRIPTION), s.title.casefold().endswith("name"))
        )
    elif ours.name in table.adds:
        fitting = [
            s
            for s in fitting
            if s.title_has(words.OPEN)
            or not s.title_has(
                words.RESERVED_OR_SHIPPED, words.FACTOR, words.PRICE, words.MINIMUM, words.CAPACITY
            )
        ]
    elif ours.kind == "date":
        fitting = [unused for unused in fitting if not unused.title_has(words.DONE)]
    elif ours.kind == "yes/no":
        fitting = [unused for unused in fitting if "partial" not in unused.title.casefold()]
    if ours.default is not REQUIRED and ours.kind != "text" and len(fitting) > 1:
        return None
    return fitting[0].column if fitting else None


def _supply_above_demand(chosen: dict[str, Guess]) -> None:
    """Swap the sheets taken for supply and demand, if the supply is downstream of the demand.

    The two are easily confused, as they have the same columns. A sheet's name overrides this.
    """
    if not all(
        name in chosen and not chosen[name].lacking for name in ("sites", "supply", "demand")
    ):
        return
    sites, supply, demand = (chosen[name] for name in ("sites", "supply", "demand"))
    if "level" not in sites.columns:
        return
    levels = dict(zip(sites.columns["site"].texts, sites.columns["level"].texts))

    def top(guess: Guess) -> float:
        known = (str(levels.get(site)) for site in guess.columns["site"].texts)
        return min((int(level) for level in known if level.isdecimal()), default=0)

    if top(supply) > top(demand) and not (supply.named or demand.named):
        supply.table, demand.table = demand.table, supply.table
        chosen["supply"], chosen["demand"] = demand, supply


def _unused_numeric_columns(guess: Guess) -> list[Column]:
    used = set(guess.columns.values())
    return [c for c in guess.extract.columns[:500] if c not in used and holds_numbers(c)]


def _sizes(items: Guess, trucks: Guess) -> dict[str, tuple[Column, Column]]:
    """Map each dimension, such as weight, to its columns in the items and the trucks tables. The
    two titles must agree, unit included, apart from words like `max`."""
    sizes = {}
    for own in _unused_numeric_columns(items):
        for theirs in _unused_numeric_columns(trucks):
            first, second = (set(words.words_of(c.title).split()) - _AFFIXES for c in (own, theirs))
            if first == second or (
                own.name and squashed(own.name) == squashed(theirs.name) and "(" not in own.name
            ):
                sizes[own.name] = own, theirs
    return sizes


_AFFIXES = {"max", "maximum", "capacity", "limit", "unit", "gross"}


def _match_sizes(chosen: Mapping[str, Guess]) -> None:
    if "items" in chosen and "trucks" in chosen:
        items, trucks = chosen["items"], chosen["trucks"]
        for name, (own, theirs) in _sizes(items, trucks).items():
            if own.name != theirs.name:
                trucks.sizes[name] = theirs


def _is_matrix(guess: Guess, chosen: Mapping[str, Guess]) -> bool:
    """Whether the sheet is a matrix of lanes: most of its column titles are site names."""
    if (
        guess.table.name != "lanes"
        or "sites" not in chosen
        or "site" not in chosen["sites"].columns
    ):
        return False
    if "lanes" in chosen and not chosen["lanes"].lacking:
        return False
    sites, across = set(chosen["sites"].columns["site"].texts), guess.extract.columns[1:]
    return 2 * sum(column.title in sites for column in across) > len(across)


def _joined(guess: Guess, other: Guess) -> Guess:
    """Join the two sheets, in either order, if that adds schema columns or item dimensions."""
    for main, extra in ((guess, other), (other, guess)):
        sizes = (
            guess.table.name == "items"
            and not _unused_numeric_columns(main)
            and _unused_numeric_columns(extra)
        )
        added = {n: c for n, c in extra.columns.items() if n not in main.columns}
        if (added or sizes) and not extra.joins and (keys := _shared_key(main, extra)):
            main.joins.append((extra.found, *keys))
            main.columns |= added
            main.by_keyword |= extra.by_keyword & set(added)
            others = [column for column in extra.extract.columns if column is not keys[1]]
            columns = [*main.extract.columns, *others]
            main.extract = dataclasses.replace(main.extract, columns=columns)
            return main
    return guess


def _shared_key(main: Guess, extra: Guess) -> tuple[Column, Column] | None:
    """Find a join key: a text column that is unique in `extra` and covers most of the values in
    `main`. Returns (main's column, extra's column), or None."""
    for ours in main.table.columns:
        if ours.kind == "text" and ours.name in main.columns and ours.name in extra.columns:
            own, theirs = main.columns[ours.name], extra.columns[ours.name]
            wanted, offered = set(own.texts), set(theirs.texts)
            covered = (
                5 * len(wanted & offered) >= 4 * len(wanted) or len(offered) > SAMPLE_ROWS * 0.9
            )
            # If only `extra` has the quantities, it should be the main table instead.
            amounts = set(main.table.adds) & set(extra.columns) - set(main.columns)
            if len(offered) == len(theirs.texts) and covered and not amounts:
                return own, theirs
    return None
