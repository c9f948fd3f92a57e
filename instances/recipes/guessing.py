"""Which sheet of an export looks like which table, and how the sheets join."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from instances.contents import holds_numbers
from instances.doubts import vocabulary as words
from instances.doubts.spare import Spare
from instances.errors import InputError
from instances.extracts import Column, Extract
from instances.fields import REQUIRED, Field
from instances.hints import Hints
from instances.layout import extract_of
from instances.naming import candidates, squashed
from instances.schema import Table
from instances.settings import SETTINGS
from instances.sheets import Sheet, table_named

SURVEYED = 20_000
"""Rows of each sheet."""


@dataclass(frozen=True, eq=False)
class Found:
    """A sheet of an export. `name` is None unless its file has several."""

    path: Path
    name: str | None
    sheet: Sheet

    @property
    def title(self) -> str:
        return self.name or self.path.stem


@dataclass
class Guess:
    """A sheet taken for a table."""

    table: Table
    found: Found
    extract: Extract
    columns: dict[str, Column] = field(default_factory=dict)
    loose: set[str] = field(default_factory=set)
    """Those of our columns that only a word of the title suggests."""
    joins: list[tuple[Found, Column, Column]] = field(default_factory=list)
    sizes: dict[str, Column] = field(default_factory=dict)
    """Of trucks: the capacities that need the name of the items' size."""
    matrix: bool = False

    @property
    def lacking(self) -> list[str]:
        needed = (f.name for f in self.table.columns if f.default is REQUIRED and f.name != "value")
        return [name for name in needed if name not in self.columns and not self.matrix]

    @property
    def named(self) -> bool:
        return table_named(self.found.title) == self.table.name

    @property
    def suggested(self) -> bool:
        names = words.TABLES.get(self.table.name)
        return bool(names and names.within(self.found.title))

    @property
    def score(self) -> float:
        fit = len(self.columns) - len(self.loose) / 2 - 3 * len(self.lacking)
        rest = len(self.extract.columns) - len(self.columns)
        return fit + 1.5 * self.named + self.suggested - min(rest, 10) / 20

    @property
    def plausible(self) -> bool:
        """A table that may be absent needs more to show for it than a column of names."""
        if self.named:
            return True
        if not self.table.optional:
            return len(self.lacking) < len(self.columns) or (self.suggested and bool(self.columns))
        sure = set(self.columns) - self.loose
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
    """A sheet for each table that some sheet resembles. `by_name` is for an input that reads."""
    every = [
        _guess(table, found, hints, by_name) for table in (*tables, SETTINGS) for found in export
    ]
    likely = [guess for guess in every if guess and (guess.named if by_name else guess.plausible)]
    chosen: dict[str, Guess] = {}
    taken: set[Found] = set()
    for guess in sorted(likely, key=lambda guess: -guess.score + guess.table.optional):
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
            taken |= {
                found
                for each in chosen.values()
                for found in (each.found, *(j[0] for j in each.joins))
            }
    return {t.name: chosen[t.name] for t in (SETTINGS, *tables) if t.name in chosen}


def merit(tables: Sequence[Table], guesses: Mapping[str, Guess]) -> tuple[float, float]:
    """How well a model explains an export."""
    required = [table.name for table in tables if not table.optional]
    whole = sum(name in guesses and not guesses[name].lacking for name in required)
    if (
        "items" in guesses
        and "trucks" in guesses
        and not _sizes(guesses["items"], guesses["trucks"])
    ):
        whole -= 1
    return whole / len(required), sum(g.score for name, g in guesses.items() if name != "settings")


def _guess(table: Table, found: Found, hints: Hints, strictly: bool) -> Guess | None:
    sheet = found.sheet
    try:
        top = dataclasses.replace(
            sheet, rows=sheet.rows[:SURVEYED], numbers=sheet.numbers[:SURVEYED]
        )
        extract = extract_of(top, table, hints)
    except InputError:
        return None
    guess, columns = Guess(table, found, extract), list(extract.columns[:500])
    own = {each.name for each in table.columns}
    for ours in table.columns:
        told = [c for c in columns if (c.key, ours.name) in hints.columns]
        fitting = (c for c in candidates(columns, ours.name, own) if strictly or _may_hold(c, ours))
        if column := next(iter(told), None) or next(fitting, None):
            guess.columns[ours.name] = column
            columns.remove(column)
    wanted = sorted(table.columns, key=lambda each: each.default is not REQUIRED)
    for ours in () if strictly or table is SETTINGS else wanted:
        if ours.name not in guess.columns and (column := _by_words(ours, table, columns)):
            guess.columns[ours.name] = column
            guess.loose.add(ours.name)
            columns.remove(column)
    return guess


def _may_hold(column: Column, ours: Field) -> bool:
    if not ours.numeric or ours.name in ("week", column.name) or ours.words:
        return True
    return holds_numbers(column) or Spare(column).kind == "empty"


def _by_words(ours: Field, table: Table, columns: Iterable[Column]) -> Column | None:
    """The column whose title has a word for ours, and whose cells fit it."""
    rivals = words.RIVALS.get(ours.name)
    fitting = [s for s in map(Spare, columns) if rivals and s.has(rivals) and s.kind != "empty"]
    fitting = [spare for spare in fitting if spare.fits(ours) or ours.name == "week"]
    if ours.kind == "text":
        amounts = (
            words.RIVALS["quantity"],
            words.PRICE,
            words.STATUS,
            words.MEASURE,
            words.PRIORITY,
        )
        fitting = [
            s
            for s in fitting
            if s.kind in ("text", "whole")
            and not (s.has(*amounts) and (s.numeric or s.has(words.STATUS)))
        ]
        fitting.sort(key=lambda s: (s.has(words.DESCRIPTION), s.title.casefold().endswith("name")))
    elif ours.name in table.adds:
        fitting = [
            s
            for s in fitting
            if s.has(words.OPEN)
            or not s.has(words.GONE, words.FACTOR, words.PRICE, words.MINIMUM, words.CAPACITY)
        ]
    elif ours.kind == "date":
        fitting = [spare for spare in fitting if not spare.has(words.DONE)]
    elif ours.kind == "yes/no":
        fitting = [spare for spare in fitting if "partial" not in spare.title.casefold()]
    if ours.default is not REQUIRED and ours.kind != "text" and len(fitting) > 1:
        return None
    return fitting[0].column if fitting else None


def _supply_above_demand(chosen: dict[str, Guess]) -> None:
    """The two have the same columns. Unless their names tell, the supply is at the upper sites."""
    if not all(
        name in chosen and not chosen[name].lacking for name in ("sites", "supply", "demand")
    ):
        return
    sites, supply, demand = (chosen[name] for name in ("sites", "supply", "demand"))
    levels = dict(zip(sites.columns["site"].texts, sites.columns["level"].texts))

    def top(guess: Guess) -> float:
        known = (str(levels.get(site)) for site in guess.columns["site"].texts)
        return min((int(level) for level in known if level.isdecimal()), default=0)

    if top(supply) > top(demand) and not (supply.named or demand.named):
        supply.table, demand.table = demand.table, supply.table
        chosen["supply"], chosen["demand"] = demand, supply


def _spare_numbers(guess: Guess) -> list[Column]:
    used = set(guess.columns.values())
    return [c for c in guess.extract.columns[:500] if c not in used and holds_numbers(c)]


def _sizes(items: Guess, trucks: Guess) -> dict[str, tuple[Column, Column]]:
    """Pairs of columns that measure the same, by a word that they share, in the same unit."""
    sizes = {}
    for own in _spare_numbers(items):
        for theirs in _spare_numbers(trucks):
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
    """Lanes as a grid, with sites down its side and along its top."""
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
    """The guess with another sheet joined to it, or it to that, if that brings columns of ours."""
    for main, extra in ((guess, other), (other, guess)):
        sizes = guess.table.name == "items" and not _spare_numbers(main) and _spare_numbers(extra)
        brought = {n: c for n, c in extra.columns.items() if n not in main.columns}
        if (brought or sizes) and not extra.joins and (keys := _shared_key(main, extra)):
            main.joins.append((extra.found, *keys))
            main.columns |= brought
            main.loose |= extra.loose & set(brought)
            main.extract = dataclasses.replace(
                main.extract,
                columns=[
                    *main.extract.columns,
                    *(c for c in extra.extract.columns if c is not keys[1]),
                ],
            )
            return main
    return guess


def _shared_key(main: Guess, extra: Guess) -> tuple[Column, Column] | None:
    """A column of names that is unique in the other sheet, which has most of them."""
    for ours in main.table.columns:
        if ours.kind == "text" and ours.name in main.columns and ours.name in extra.columns:
            own, theirs = main.columns[ours.name], extra.columns[ours.name]
            wanted, offered = set(own.texts), set(theirs.texts)
            covered = 5 * len(wanted & offered) >= 4 * len(wanted) or len(offered) > SURVEYED * 0.9
            # Of two lists of the same things, the one with the amounts is the table.
            amounts = set(main.table.adds) & set(extra.columns) - set(main.columns)
            if len(offered) == len(theirs.texts) and covered and not amounts:
                return own, theirs
    return None
