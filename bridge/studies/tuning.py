"""`tune`: a search over a method's parameters, with the winner confirmed on fresh seeds."""

import dataclasses
import itertools
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bridge.models.registry import model_named
from bridge.output.notebook import Study
from bridge.solving.functions import Function, keywords_of
from bridge.studies.comparing import Instances, Setup, named_instances
from bridge.studies.comparison import Comparison, reuse_note
from bridge.studies.documents import write_documents
from bridge.studies.jobs import MethodSpec
from bridge.studies.measures import GAPS, percent
from bridge.studies.ranges import Range, Setting, search_ranges
from bridge.studies.statistics import ALL, ALPHA, TestRow, sample_needed, seeds_needed
from instances.core.errors import InputError, listed
from instances.core.rules import Section
from instances.formats.sheets import FORMAT

DEFAULTS = "defaults"
MOST_SETTINGS = 1_000
TRIALS = 20


@dataclass(frozen=True, repr=False, eq=False)
class Tuning(Study):
    """The result of `tune`. `grid` compares all settings, and `confirmation` retries the winner."""

    parameters: Mapping[str, Any]
    """The parameters that ranked first. Empty if the defaults did."""
    confirmed: bool
    """Whether the winning parameters beat the defaults significantly when rerun with new seeds."""
    ranking: Sequence[tuple[str, float]]
    """Each setting and its mean gap, the best first."""
    grid: Comparison
    confirmation: Comparison | None
    _of_function: bool = False

    @property
    def options(self) -> str:
        """The winner as options of the command line, or for a function as its arguments."""
        if self._of_function:
            return ", ".join(f"{key}={value!r}" for key, value in self.parameters.items())
        return " ".join(f"--set {key}={value}" for key, value in self.parameters.items())

    @property
    def reused(self) -> int:
        """The number of stored runs reused, in the grid search and the confirmation together."""
        return sum(study.reused for study in self._studies)

    @property
    def finding(self) -> str:
        """The result in a sentence or two."""
        return self._outcome + self.grid._planless

    @property
    def _outcome(self) -> str:
        if not self.grid._any_valid:
            return "No run found a valid plan, so there is nothing to rank."
        if not self.confirmation:
            return "No setting that was tried beat the defaults, so keep them."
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
        """Sentences that qualify the finding."""
        notes, example = list(self.grid._notes), self.grid._example_notes
        if again := self.confirmation:
            last = [*reuse_note([again]), *again._example_notes]
            notes += [_retrial(again), *(note for note in again.notes if note not in last)]
        return [*dict.fromkeys(notes), *reuse_note(self._studies), *example]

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
            "parameters": {key: str(value) for key, value in self.parameters.items()},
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
    method: str | Function = "ga",
    grid: Mapping[str, Sequence[object]] | None = None,
    *,
    out: str | os.PathLike[str],
    seeds: int = 5,
    ranges: Mapping[str, Sequence[float | str]] | None = None,
    trials: int = TRIALS,
    **options: Any,
) -> Tuning:
    """Compare every setting of the grid, and the defaults. `method` may be a function, as `solve`
    takes. With `ranges`, each a lowest and a highest value, Optuna proposes `trials` settings.

    The best of many settings may just have been lucky, so the winner is compared with the defaults
    again on twice as many new seeds. `options` are those of `compare`.
    """
    named, spec = named_instances(instances), MethodSpec.of(DEFAULTS, method)
    if options.get("results") is not None or not named:
        raise InputError("tune needs at least one instance, and takes no results from elsewhere")
    setup = Setup(named, Path(out, "grid"), **options)
    settings: dict[str, Setting] = {DEFAULTS: {}}

    def spec_for(setting: Setting) -> MethodSpec:
        label = " ".join(f"{key}={value}" for key, value in setting.items()) or DEFAULTS
        if spec.function is None:
            settings[label] = {key: str(value) for key, value in setting.items()}
            parts = [f"{key}={value}" for key, value in setting.items()]
            return MethodSpec.of(label, ":".join([str(method), *parts]))
        settings[label] = setting
        return MethodSpec(label, spec.method, setting, spec.function)

    def study(where: Setup, tried: Sequence[Setting], numbers: range) -> Comparison:
        specs = {each.label: each for each in map(spec_for, tried)}
        found = where.run(list(specs.values()), numbers)
        write_documents(found, where.out)
        return found

    own_grid, whole = _known_of(spec, next(iter(named.values())).model)
    if ranges:
        space = {key: Range.of(key, ends, whole.get(key)) for key, ends in ranges.items()}
        tried = search_ranges(space, grid or {}, trials, setup, spec_for, range(seeds))
    else:
        tried = _combinations(grid or own_grid, spec.method)
    searched = study(setup, [{}, *tried], range(seeds))
    ranking, of_function = _ranked(searched), spec.function is not None
    if (winner := ranking[0][0]) == DEFAULTS:
        return Tuning({}, False, ranking, searched, None, of_function)
    retrial = dataclasses.replace(setup, out=Path(out, "confirmation"))
    again = study(retrial, [settings[winner], {}], range(seeds, 3 * seeds))
    wins = _wins(again).values()
    confirmed = _ranked(again)[0][0] == winner and bool(wins) and all(wins)
    return Tuning(settings[winner], confirmed, ranking, searched, again, of_function)


def _known_of(
    spec: MethodSpec, model: str
) -> tuple[Mapping[str, Sequence[object]], dict[str, bool]]:
    """A method's own grid, and whether each of its numeric parameters is a whole number."""
    if spec.function is not None:
        defaults = keywords_of(spec.function).items()
        return {}, {key: type(v) is int for key, v in defaults if type(v) in (int, float)}
    own = model_named(model).method(spec.method)
    return own.grid, {field.name: field.kind == "whole" for field in own.parameters}


def _combinations(grid: Mapping[str, Sequence[object]], method: str) -> list[Setting]:
    if not grid or not all(grid.values()):
        raise InputError(f"the method '{method}' has no grid of its own; give --grid KEY=A,B,C")
    values = list(itertools.islice(itertools.product(*grid.values()), MOST_SETTINGS + 1))
    if len(values) > MOST_SETTINGS:
        raise InputError(f"the grid has over {MOST_SETTINGS:,} settings")
    return [dict(zip(grid, chosen)) for chosen in values]


def _ranked(study: Comparison) -> list[tuple[str, float]]:
    """Each setting and its mean gap, the best first. The defaults win a tie."""
    rows = study._summary_rows[: len(study._methods)]
    rows = sorted(rows, key=lambda row: (round(row["mean"], 12), row["method"] != DEFAULTS))
    return [(row["method"], row["mean"]) for row in rows]
