"""A slice of the soak, and proof that the soak covers what it says and would see a fault."""

import warnings

import pytest

from bridge import read
from milp.modelling.program import Program
from milp.stow import formulation as stow
from milp.stow.axles import limits_of
from milp.stow.scales import Scale
from tests.rules import RULES, rows_of
from tests.soak.extremes import UNKNOWN
from tests.soak.mixes import FEATURES, MIXES, Mix, pairs_of
from tests.soak.trial import KINDS, MODELS, Trial

pytestmark = pytest.mark.slow


def faults(seeds, **options):
    trials = [Trial(seed, timed=False, **options).run() for seed in seeds]
    return [(trial.seed, trial.found) for trial in trials if trial.found], trials


@pytest.mark.parametrize("model", [*MIXES, "own"])
def test_extreme_numbers(model):
    assert faults(range(25), model=model, kind="extreme")[0] == []


@pytest.mark.parametrize("model", MIXES)
def test_the_ranges_of_scenarios(model):
    assert faults(range(4, 8), model=model, kind="scenarios")[0] == []


def test_facility_location():
    assert faults(range(45), model="distribute", kind="location")[0] == []


@pytest.mark.parametrize("model", MIXES)
def test_random_limits(model):
    assert faults(range(45), model=model, kind="limited")[0] == []


@pytest.mark.parametrize("model", ["load", "replenish", "allocate", "distribute"])
def test_pins_and_the_fewest_moves(model):
    found, trials = faults(range(12), model=model, kind="replanned")
    assert found == []
    assert any(trial.counts["proved"] for trial in trials)
    assert not any(trial.counts["not proved"] for trial in trials)


@pytest.mark.parametrize(
    ("model", "reduction"),
    [
        ("load", "instances.load.arrays.Unreduced"),
        ("allocate", "instances.allocate.arrays.Unreduced"),
        ("distribute", "instances.distribute.rules.Unreduced"),
    ],
)
def test_the_soak_would_see_a_reduction_left_on_under_limits(model, reduction, monkeypatch):
    monkeypatch.setattr(reduction, type("Never", (), {}))
    trials = (Trial(3 * n + 1, timed=False, model=model, kind="limited") for n in range(400))
    assert any(kind == "false claim" for trial in trials for kind, _ in trial.run().found)


@pytest.mark.parametrize("kind", ["extreme", "mixed", "middling"])
def test_programs(kind):
    assert faults(range(60), model="program", kind=kind)[0] == []


@pytest.mark.parametrize("model", MIXES)
def test_every_pair_of_rules_from_both_sides(model):
    found, trials = faults(range(len(pairs_of(model))), model=model, kind="mixed")
    assert found == []
    assert sum(trial.counts["valid random plans"] for trial in trials) > len(trials)


@pytest.mark.parametrize("model", MIXES)
def test_middling_instances(model):
    assert faults(range(1, 9), model=model, kind="middling")[0] == []


@pytest.mark.parametrize("middling", [False, True])
@pytest.mark.parametrize("model", MIXES)
def test_each_turn_builds_its_pair_into_an_instance(model, middling):
    for turn, pair in enumerate(pairs_of(model)):
        tables, _ = MIXES[model](mix := Mix(turn, model, turn, middling))
        assert set(pair) <= mix.used
        with warnings.catch_warnings(action="ignore"):
            assert read(tables).model == model


@pytest.mark.parametrize("kind", ["mixed", "middling"])
def test_the_seeds_skip_no_turn(kind):
    trials = (Trial(seed) for seed in range(len(MODELS) * len(KINDS) * 10))
    turns = [trial._pair for trial in trials if (trial.name, trial.kind) == ("stow", kind)]
    assert turns == list(range(10 * KINDS.count(kind)))


def test_every_rule_of_a_single_solve_is_a_feature():
    features = {f"{model}-{name}" for model, names in FEATURES.items() for name in names.split()}
    assert {rule for rule in RULES if "sales" not in RULES[rule]} <= features  # seasons have sales


def test_the_soak_would_see_a_false_bound(monkeypatch):
    monkeypatch.setattr(Program, "round_up_to_step", lambda _, least: least + 1)
    assert {kind for kind, _ in Trial(6, timed=False, model="load", kind="mixed").run().found} == {
        "false claim"
    }


def test_the_soak_would_see_a_row_that_cuts_off_plans(monkeypatch):
    def keep_to_the_front(model):
        model.problem += model.corner[0][0] <= 0

    monkeypatch.setattr(stow._Model, "add_symmetry_breaking", keep_to_the_front)
    found, _ = faults(range(1, 10), model="stow", kind="mixed")
    assert "plan cut off" in {kind for _, each in found for kind, _ in each}


@pytest.mark.parametrize(
    ("feature", "target", "mutant"),
    [
        ("floor-only", "scales._floor_area", lambda s, *_: [Scale([1] * len(s.items), 1)]),
        (
            "off-centre",
            "formulation.limits_of",
            lambda truck: [each._replace(pivot=each.pivot - 1) for each in limits_of(truck)],
        ),
    ],
)
def test_the_soak_would_see_a_false_proof_from_a_dock_rule(feature, target, mutant, monkeypatch):
    monkeypatch.setattr(f"milp.stow.{target}", mutant)
    turns = (turn for turn, pair in enumerate(pairs_of("stow")) if feature in pair)
    trials = (Trial(turn, timed=False, model="stow", kind="mixed") for turn in turns)
    assert any(kind == "false claim" for trial in trials for kind, _ in trial.run().found)


@pytest.mark.parametrize(
    ("model", "kind", "seed"),
    [
        ("replenish", "mixed", 1545),
        ("distribute", "location", 62),
    ],
)
def test_seeds_that_caught_a_fault_of_ours(model, kind, seed):
    assert faults([seed], model=model, kind=kind)[0] == []


@pytest.mark.parametrize(
    ("seed", "items", "truck"),
    [
        (357, "a 2 0.25 height 0 1 1 3 - - -; b 1 0.25 any 2 1 1 1 no - 2", "2.58 3 1.5 4"),
        (
            22,
            "a 2 0 any 1000002 2 1 2 no 1000000 3; b 1 0 any 2 3 1 2 no 2000002 -; "
            "c 1 0 any 2000004 2 3 2 - - -; d 1 0 any 3000001 2 3 2 - 2000001 1; "
            "e 1 0 any 3000004 1 2 3 no - -; f 2 0 any 4000004 3 3 2 no - -; "
            "g 1 0 any 4000003 1 1 2 - 4000003 -",
            "2 3 3.5 4",
        ),
    ],
)
def test_loads_that_caught_a_fault_of_ours(seed, items, truck, monkeypatch):
    columns = "item quantity value upright weight length width height stackable max_load stop"
    tables = {
        "items": rows_of(f"{columns}; {items}"),
        "trucks": rows_of(f"truck cost length width height; t {truck}"),
        "settings": {"goal": "trucks", "support": 0},
    }
    monkeypatch.setitem(MIXES, "stow", lambda _: (tables, lambda: UNKNOWN))
    assert faults([seed], model="stow", kind="mixed")[0] == []
