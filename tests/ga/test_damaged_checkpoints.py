"""A damaged checkpoint gives a clear error, also if it is from before they had a checksum."""

import copy
import json

import pytest

from bridge import InputError
from ga import Generations, evolve
from tests.ga.test_users_fitness import EVERY

GENES = ("population", 0, "genes")
DAMAGE = [
    (GENES, lambda genes: genes[:-1]),
    (GENES, lambda genes: [*genes, 0]),
    (("best", "genes"), lambda genes: genes[1:]),
    *(((*GENES, 0), gene) for gene in (-7, 2**62 + 1, 10**30, 0.5, "1", None, [0])),
    *((GENES, genes) for genes in (None, "01", {})),
    *((("best", "fitness"), value) for value in ([], [1, 2, 3], ["x"], None)),
    (("best", "fitness", 0), lambda value: 2 * value + 1),
    *((("best", "objective"), value) for value in (-1.5, "x", None, float("nan"))),
    *((("best",), value) for value in (3, [], {})),
    *((("population",), value) for value in ([], None, 3, [3], lambda everyone: everyone[:1])),
    *((("generation",), value) for value in (-1, "x", 1.5, None, float("inf"), 10**30)),
    (("improved_at",), 99),
    *((("memory",), value) for value in ({}, [1], None)),
    *((("memory", "rates"), value) for value in (3, {"gen": 1}, {"cr": 1e9, "mr": "x"})),
    *((("memory", key), "x") for key in ("cycle", "changed_at", "spread")),
    (("memory", "cycle"), [1, 0]),
    *((("logbook",), value) for value in ([], [1], None)),
]


def damaged(stored, path, value):
    stored = part = copy.deepcopy(stored)
    for key in path[:-1]:
        part = part[key]
    part[path[-1]] = value(part[path[-1]]) if callable(value) else value
    return stored


@pytest.mark.parametrize("kind", [kind for kind in EVERY if kind != "random"])
def test_damage_is_named_even_without_a_checksum(kind, tmp_path):
    toolbox, file = EVERY[kind](), tmp_path / "run.json"
    toolbox.population.size = 4
    if kind in ("paper", "week, paper"):  # their first individuals may all be invalid
        toolbox.register("individual", copy.copy, evolve(EVERY[kind](), Generations(9)).best)
    evolve(toolbox, Generations(0), checkpoint=file)
    stored = json.loads(file.read_text())
    del stored["checksum"], stored["built_in_scores"]
    file.write_text(json.dumps(stored))
    assert evolve(toolbox, Generations(1), resume=file).generation == 1
    for path, value in DAMAGE:
        file.write_text(json.dumps(damaged(stored, path, value)))
        with pytest.raises(InputError, match=r"run\.json: is damaged"):
            evolve(toolbox, Generations(1), resume=file)


def test_any_edit_is_found_by_the_checksum(evobound, tmp_path):
    solve = ("solve", "p01", "--method", "ga", "--generations", 2, "--set")
    evobound(*solve, "checkpoint=run.json")
    file = tmp_path / "run.json"
    file.write_text(json.dumps(json.loads(file.read_text()), indent=2))
    assert evobound(*solve, "resume=run.json").status == 0
    file.write_text(json.dumps(damaged(json.loads(file.read_text()), ("evaluations",), 1)))
    done = evobound(*solve, "resume=run.json")
    assert (done.status, "it has changed since" in done.err) == (2, True)
