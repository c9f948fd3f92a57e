"""Programs written for an earlier release still work, and its files still open."""

import json
import shutil
from pathlib import Path

import pytest

import bridge
from tests import release

RELEASES = sorted((Path(__file__).parent / "releases").iterdir())
pytestmark = pytest.mark.parametrize("folder", RELEASES, ids=lambda folder: folder.name)


def fields(value, path=""):
    """The path of each field in a JSON value."""
    if isinstance(value, list):
        return {field for each in value for field in fields(each, path)}
    pairs = value.items() if isinstance(value, dict) else ()
    return {path}.union(*(fields(each, f"{path}/{key}") for key, each in pairs))


def test_the_interface_only_grows(folder):
    offered = release.interface()
    for name, then in json.loads((folder / "interface.json").read_text()).items():
        old, new = ({k: v.split() for k, v in each.items()} for each in (then, offered[name]))
        assert new["positional"][: len(old["positional"])] == old["positional"], name
        assert set(new["all"]) >= set(old["all"]), name
        assert set(new["required"]) <= set(old["required"]), name


@pytest.mark.parametrize("model", release.MODELS)
def test_instances_and_plans_open_whole(folder, model):
    stored = json.loads((folder / model / "plan.json").read_text())
    for instance, plan in zip(release.INSTANCES, release.PLANS):
        result = bridge.check(bridge.read(folder / model / instance), folder / model / plan)
        assert (result.objective, result.violations) == (stored["objective"], ())
        assert len(result.plan) == len(stored["plan"]) > 0
    assert fields(bridge.solve(bridge.read(folder / model / "instance")).to_dict()) >= fields(
        stored
    )


@pytest.mark.parametrize("method", release.METHODS)
@pytest.mark.parametrize("model", release.MODELS)
def test_a_checkpoint_resumes(folder, model, method):
    checkpoint = folder / model / f"{method}.json"
    stored = json.loads(checkpoint.read_text())
    instance = bridge.read(folder / model / "instance")
    result = release.evolve(instance, method, release.GENERATIONS + 1, resume=checkpoint)
    assert result.history["generation"].min() >= stored["generation"] == release.GENERATIONS
    assert result.history["evaluations"].max() > stored["evaluations"]


def test_a_comparison_takes_up_its_stored_runs(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "release")
    (run,) = (json.loads(path.read_text()) for path in (folder / "study/runs").iterdir())
    comparison = release.study(copy)
    assert comparison.runs["seconds"].tolist() == [run["seconds"]]
    stored = json.loads((folder / "study/comparison.json").read_text())
    assert fields(comparison.to_dict()) >= fields(stored)
