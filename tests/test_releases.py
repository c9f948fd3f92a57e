"""Programs written for an earlier release still work, and its files still open."""

import json
import shutil
from pathlib import Path

import pytest

import bridge
import evobound
from instances.core.fingerprints import fingerprint
from tests import release

RELEASES = sorted((Path(__file__).parent / "releases").iterdir())


def each_stored(name, *patterns):
    """Parametrise a test by the paths that each release has."""
    paths = [path for each in RELEASES for p in patterns for path in sorted(each.glob(p))]
    return pytest.mark.parametrize(name, paths, ids=lambda path: "/".join(path.parts[-3:]))


every_release = pytest.mark.parametrize("folder", RELEASES, ids=lambda folder: folder.name)


def fields(value, path=""):
    """The path of each field in a JSON value."""
    if isinstance(value, list):
        return {field for each in value for field in fields(each, path)}
    pairs = value.items() if isinstance(value, dict) else ()
    return {path}.union(*(fields(each, f"{path}/{key}") for key, each in pairs))


@every_release
def test_the_interface_only_grows(folder):
    offered = release.interface()
    for name, then in json.loads((folder / "interface.json").read_text()).items():
        old, new = ({k: v.split() for k, v in each.items()} for each in (then, offered[name]))
        assert new["positional"][: len(old["positional"])] == old["positional"], name
        assert set(new["all"]) >= set(old["all"]), name
        assert set(new["required"]) <= set(old["required"]), name


def test_the_version_rises_with_each_release():
    def numbers(version):
        return tuple(map(int, version.split(".")))

    files = (folder / "version.txt" for folder in RELEASES)
    recorded = [numbers(file.read_text()) for file in files if file.exists()]
    released = [numbers("0.1.0"), *recorded]  # the folders that record no version were 0.1.0
    assert len(set(released)) == len(released), "raise the version in pyproject.toml"
    assert numbers(evobound.__version__) >= max(released)


@each_stored("own", *release.MODELS)
def test_instances_and_plans_open_whole(own):
    stored = json.loads((own / "plan.json").read_text())
    for instance, plan in zip(release.INSTANCES, release.PLANS):
        result = bridge.check(bridge.read(own / instance), own / plan)
        assert (result.objective, result.violations) == (stored["objective"], ())
        assert len(result.plan) == len(stored["plan"]) > 0
    assert fields(bridge.solve(bridge.read(own / "instance")).to_dict()) >= fields(stored)


@each_stored("own", "recipes/*")
def test_recipes_and_rules_read_as_they_did(own):
    stored, instance = (
        json.loads((own / "result.json").read_text()),
        bridge.read(own / "recipe.toml"),
    )
    same = [instance, *map(bridge.read, own.glob("instance.json"))]
    assert set(map(fingerprint, same)) == {(own / "fingerprint.txt").read_text().strip()}
    checked = bridge.check(instance, own / "result.json", bound=False)
    result = release.answer(instance)
    assert checked.objective == result.objective == stored["objective"]
    assert len(checked.violations) == len(stored["violations"])
    assert fields(result.to_dict()) >= fields(stored)


@each_stored("checkpoint", *(f"*/{method}.json" for method in release.METHODS))
def test_a_checkpoint_resumes(checkpoint):
    own, method = checkpoint.parent, checkpoint.stem
    stored = json.loads(checkpoint.read_text())
    instance = bridge.read(own / "instance")
    result = release.evolve(instance, method, release.GENERATIONS + 1, resume=checkpoint)
    assert result.history["generation"].min() >= stored["generation"] == release.GENERATIONS
    assert result.history["evaluations"].max() > stored["evaluations"]


@every_release
def test_a_comparison_takes_up_its_stored_runs(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "release")
    (run,) = (json.loads(path.read_text()) for path in (folder / "study/runs").iterdir())
    comparison = release.study(copy)
    assert comparison.runs["seconds"].tolist() == [run["seconds"]]
    stored = json.loads((folder / "study/comparison.json").read_text())
    assert fields(comparison.to_dict()) >= fields(stored)


@each_stored("stored", "next-day/*")
def test_limits_pins_and_scenarios_give_what_they_did(stored, tmp_path):
    own = shutil.copytree(stored, tmp_path / "own")
    (instance, result), then = release.next_day(own), json.loads((own / "replan.json").read_text())
    assert fingerprint(instance) == (own / "fingerprint.txt").read_text().strip()
    assert (result.objective, result.to_dict()["moved"]) == (then["objective"], then["moved"])
    assert fields(result.to_dict()) >= fields(then)
    assert not bridge.check(instance, own / "replan.json", bound=False).violations
    then = json.loads((own / "study/scenarios.json").read_text())
    now = release.scenarios(own).to_dict()
    assert fields(now) >= fields(then)
    assert [row["objective"] for row in now["scenarios"]] == [
        row["objective"] for row in then["scenarios"]
    ]
