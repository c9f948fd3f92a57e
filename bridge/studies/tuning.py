"""`tune`: a grid search over a GA's parameters, with the winner confirmed on fresh seeds."""

import itertools
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bridge.models.registry import model_named
from bridge.output.notebook import Study
from bridge.studies.comparing import Instances, compare, named_instances
from bridge.studies.comparison import GAPS, Comparison, percent, reuse_note
from bridge.studies.statistics import ALL, ALPHA, TestRow, sample_needed, seeds_needed
from instances.core.errors import InputError, listed
from instances.core.rules import Section
from instances.formats.sheets import FORMAT

DEFAULTS = "defaults"
MOST_SETTINGS = 1_000


@dataclass(frozen=True, repr=False, eq=False)
class Tuning(Study):
    parameters: Mapping[str, str]
    """The parameters that ranked first. Empty if the defaults did."""
    confirmed: bool
    """Whether the winning parameters beat the defaults significantly when rerun with new seeds."""
    ranking: Sequence[tuple[str, float]]
    """Each setting and its mean gap, the best first."""
    grid: Comparison
    confirmation: Comparison | None

    @property
    def options(self) -> str:
        return " ".join(f"--set {key}={value}" for key, value in self.parameters.items())

    @property
    def reused(self) -> int:
        """The number of stored runs reused, in the grid search and the confirmation together."""
        return sum(study.reused for study in self._studies)

    @property
    def finding(self) -> str:
        return self._outcome + self.grid._planless

    @property
    def _outcome(self) -> str:
        if not self.grid._any_valid:
            return "No run found a valid plan, so there is nothing to rank."
        if not self.confirmation:
            return "No setting of the grid beat the defaults, so no --set option is needed."
        if self.confirmed:
            return f"The winner also beat the defaults on fresh seeds. Use: {self.options}"
        if needed := _sample_lacking(self.confirmation):
            return (
                f"The sample is too small to confirm the winner, which takes at least {needed}. "
                f"It is: {self.options}"
            )
        return (
            "The winner did not beat the defaults significantly on fresh seeds, so it may have "
            f"been lucky. It is: {self.options}"
        )

    @property
    def notes(self) -> list[str]:
        notes = list(self.grid._notes)
        if again := self.confirmation:
            notes += [_retrial(again), *(n for n in again.notes if n not in reuse_note([again]))]
        return [*dict.fromkeys(notes), *reuse_note(self._studies)]

    @property
    def _studies(self) -> list[Comparison]:
        return [self.grid, self.confirmation] if self.confirmation else [self.grid]

    def _sections(self) -> list[Section]:
        rows = [[rank, label, percent(mean)] for rank, (label, mean) in enumerate(self.ranking, 1)]
        title = f"Settings, by their mean gap to {GAPS[self.grid.gap]}"
        return [Section(title, ["rank", "setting", "mean gap"], rows)]

    def to_dict(self) -> dict[str, Any]:
        """The result as a dictionary, in the form that the `--json` option prints."""
        return {
            "format": FORMAT,
            "finding": self.finding,
            "parameters": dict(self.parameters),
            "options": self.options,
            "confirmed": self.confirmed,
            "reused": self.reused,
            "notes": self.notes,
            "gap_to": self.grid.gap,
            "ranking": [{"setting": label, "mean": mean} for label, mean in self.ranking],
            "confirmation": self.confirmation and _retrial(self.confirmation),
        }


def _deciding_tests(retrial: Comparison) -> list[TestRow]:
    """The test across all instances, or the per-instance tests if there are too few instances."""
    tests = retrial._tests.rows
    return [test for test in tests if test["instance"] == ALL] or tests


def _wins(retrial: Comparison) -> dict[str, bool]:
    """Whether the best setting beat the defaults, by instance, for significant tests only."""
    return {
        test["instance"]: test["effect"] > (0.5 if test["effect_kind"] == "A12" else 0)
        for test in _deciding_tests(retrial)
        if test["p_holm"] < ALPHA
    }


def _sample_lacking(retrial: Comparison) -> str | None:
    """The sample size needed to confirm the winner, in words. None if the sample was enough."""
    tests = _deciding_tests(retrial)
    small = [test for test in tests if test["needs"]]
    if _wins(retrial) or (tests and not small):
        return None
    if small and small[0]["instance"] == ALL:
        return sample_needed(small[0])
    fresh = max((t["needs"] or 0 for t in small), default=seeds_needed(len(retrial._references)))
    return f"{fresh} fresh seeds (--seeds {math.ceil(fresh / 2)})"


def _retrial(retrial: Comparison) -> str:
    wins = _wins(retrial)
    if ALL in wins or len(retrial._references) == 1 or not wins:
        return retrial.finding
    better, worse = (listed(name for name in wins if wins[name] == won) for won in (True, False))
    return (
        "The instances are too few to test together, so each is tested alone. The winner is "
        f"significantly better on {better or 'none'}, and worse on {worse or 'none'}."
    )


def tune(
    instances: Instances,
    method: str = "ga",
    grid: Mapping[str, Sequence[object]] | None = None,
    *,
    out: str | os.PathLike[str],
    seeds: int = 5,
    **options: Any,
) -> Tuning:
    """Compare every setting of the grid, and the defaults.

    The best of many settings may just have been lucky, so the winner is compared with the defaults
    again on twice as many new seeds. `options` are those of `compare`.
    """
    named = named_instances(instances)
    if not grid:
        grid = model_named(next(iter(named.values())).model).method(method).grid if named else {}
    if not grid or not all(grid.values()):
        raise InputError(f"the method '{method}' has no grid of its own; give --grid KEY=A,B,C")
    values = list(itertools.islice(itertools.product(*grid.values()), MOST_SETTINGS + 1))
    if len(values) > MOST_SETTINGS:
        raise InputError(f"the grid has over {MOST_SETTINGS:,} settings")
    settings: dict[str, dict[str, str]] = {DEFAULTS: {}}
    for chosen in values:
        setting = dict(zip(grid, map(str, chosen)))
        settings[" ".join(f"{key}={value}" for key, value in setting.items())] = setting

    def study(
        labels: Sequence[str], numbers: range, folder: str
    ) -> tuple[Comparison, list[tuple[str, float]]]:
        methods = {
            label: ":".join([method, *(f"{k}={v}" for k, v in settings[label].items())])
            for label in labels
        }
        found = compare(named, methods, out=Path(out, folder), seeds=numbers, **options)
        rows = found._summary_rows[: len(labels)]
        rows = sorted(rows, key=lambda row: (round(row["mean"], 12), row["method"] != DEFAULTS))
        return found, [(row["method"], row["mean"]) for row in rows]

    first, ranking = study(list(settings), range(seeds), "grid")
    winner = ranking[0][0]
    if winner == DEFAULTS:
        return Tuning({}, False, ranking, first, None)
    second, again = study([winner, DEFAULTS], range(seeds, 3 * seeds), "confirmation")
    wins = _wins(second).values()
    return Tuning(
        settings[winner], again[0][0] == winner and bool(wins) and all(wins), ranking, first, second
    )
