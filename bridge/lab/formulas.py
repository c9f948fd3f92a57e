"""Writes an instance's MILP in textbook notation, from the rows that its LP file really has.

`notation.toml` has the words and symbols. A family of variables or rows that it lacks, as in a
user's model, is shown as the LP file has it.
"""

import re
import tomllib
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

Entries = Mapping[str, Sequence[str]]

RELATIONS = {"<=": r"\le", ">=": r"\ge", "=": "="}
MOST_FAMILIES = 40
"""Families without a notation are cut to so many. A user's names may make each row a family."""
LONGEST_SAMPLE = 15
"""The words of a row that are shown, if it has no notation."""
_DUMMY = {"_dummy", "__dummy"}  # PuLP writes these for a row or an objective that is empty
_NUMBER = re.compile(r"[-+]?([\d.]+(e[-+]?\d+)?)?")


class Family(NamedTuple):
    """Rows of one form. `meaning` and `row` are Markdown."""

    meaning: str
    row: str
    rows: int


class Formulas(NamedTuple):
    variables: list[str]
    """A Markdown sentence for each family of variables."""
    objective: str
    """In LaTeX."""
    rows: list[Family]
    cuts: list[Family]
    row_count: int
    variable_count: int


class _Row(NamedTuple):
    name: str
    words: list[str]

    @property
    def variables(self) -> list[str]:
        named = (word for word in self.words if word not in RELATIONS and word not in _DUMMY)
        return [word for word in named if not _NUMBER.fullmatch(word)]

    @property
    def relation(self) -> str:
        return next(RELATIONS[word] for word in reversed(self.words) if word in RELATIONS)


def formulas_of(lp_file: str, *notations: str) -> Formulas:
    """Describe an LP file that PuLP wrote, in the first of these notations that exists."""
    variables, rules, cuts = (_entries(notations, part) for part in ("variables", "rows", "cuts"))
    head, body, *_ = re.split(r"(?m)^(?:Subject To|Bounds|Generals|Binaries|End)$", lp_file)
    objective = next(_rows_in(head), _Row("", []))
    rows = [row for row in _rows_in(body) if row.name not in _DUMMY]
    names = {name for row in (objective, *rows) for name in row.variables}
    counts = Counter(_family(name, variables) for name in names)
    meanings = [f"{entry[0]}." for name, entry in variables.items() if entry and name in counts]
    if others := sorted(counts.keys() - variables.keys())[:MOST_FAMILIES]:
        listed = ", ".join(f"{_code(name)} ({counts[name]:,})" for name in others)
        meanings.append(f"{'Other variables' if meanings else 'Variables'}, by name: {listed}.")
    sense = r"\max" if re.search(r"(?m)^Maximize$", head) else r"\min"
    tightening = [row for row in rows if _family(row.name, cuts) in cuts]
    binding = [row for row in rows if _family(row.name, cuts) not in cuts]
    return Formulas(
        meanings,
        rf"{sense}\ {_objective(objective, variables)}",
        _families(binding, rules, variables),
        _families(tightening, cuts, variables),
        len(rows),
        len(names - {"constant"}),
    )


@cache
def _notations() -> dict[str, dict[str, Entries]]:
    return tomllib.loads(Path(__file__).with_name("notation.toml").read_text(encoding="utf-8"))


def _entries(names: Sequence[str], part: str) -> Entries:
    """One part of the first notation among `names`, and of the notation for limits."""
    known = _notations()
    own: Mapping[str, Entries] = next((known[name] for name in names if name in known), {})
    return {**own.get(part, {}), **known["limits"].get(part, {})}


def _rows_in(section: str) -> Iterator[_Row]:
    _, *parts = re.split(r"(?m)^\s*(\S+):(?=\s)", section)
    return (_Row(name, text.split()) for name, text in zip(parts[::2], parts[1::2]))


def _family(name: str, known: Entries) -> str:
    """A name without its indices. In a known family's name, such as `eq2`, a digit is no index."""
    stem = re.sub(r"_\d+", "", name)
    return stem if stem in known else re.sub(r"_?\d+", "", name) or name


def _objective(objective: _Row, variables: Entries) -> str:
    costed = {_family(name, variables) for name in objective.variables}
    terms = {name: entry[1] for name, entry in variables.items() if name in costed and entry[1:]}
    for name in sorted(costed - terms.keys())[:MOST_FAMILIES]:
        symbol = rf"\text{{{re.sub(r'[^A-Za-z]+', ' ', name).strip()}}}"
        terms[name] = symbol if name == "constant" else rf"\sum_j c_j\, {symbol}_j"
    return " + ".join(terms.values()).replace("+ -", "- ") or "0"


def _families(rows: Sequence[_Row], known: Entries, variables: Entries) -> list[Family]:
    """Group the rows by their form: first those with a notation, in its order, then the rest."""
    alike: dict[tuple[str, str, frozenset[str]], list[_Row]] = {}
    for row in rows:
        used = frozenset(_family(name, variables) for name in row.variables)
        alike.setdefault((_family(row.name, known), row.relation, used), []).append(row)
    order = {name: at for at, name in enumerate(known)}
    written, samples = Counter[tuple[str, str]](), list[Family]()
    for name, relation, used in sorted(alike, key=lambda form: order.get(form[0], len(order))):
        own = alike[name, relation, used]
        if name in known:
            meaning, row_text = known[name]
            written[meaning, _written(row_text, relation, used)] += len(own)
        else:
            meaning = "rows such as" if name == "_C" else f"the rows {_code(name)}, such as"
            first = min(own, key=lambda row: (len(row.name), row.name))
            samples.append(Family(meaning, _sample(first), len(own)))
    return [*(Family(*form, count) for form, count in written.items()), *samples[:MOST_FAMILIES]]


def _written(notation: str, relation: str, used: frozenset[str]) -> str:
    latex = re.sub(r"<(\w+): (.*?)>", lambda part: part[2] if part[1] in used else "", notation)
    return rf"$\displaystyle {latex.replace('??', relation).strip()}$"


def _sample(row: _Row) -> str:
    words, long = row.words, len(row.words) > LONGEST_SAMPLE
    return _code(" ".join([*words[: LONGEST_SAMPLE - 3], "...", *words[-2:]] if long else words))


def _code(text: str) -> str:
    return f"`{re.sub('[`|]', '_', text)}`"
