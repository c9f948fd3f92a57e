"""Changes that the code must be able to take, each tried on a copy of the source."""

import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

import bridge
import evobound
from ga.load import paper
from instances.core.fields import Field
from instances.core.fingerprints import _FORMAT_1, fingerprint

TOP = Path(__file__).parent.parent
RELEASED = {
    "truck": "97b54cffa07edfec",
    "fleet": "47e508160da4f2e2",
    "week": "e71b45905e74734d",
    "season": "15507584394aed5e",
    "paper-orders": "2d623864c383090c",
    "network": "f80a6e5b30412581",
}
"""How the fingerprints of examples began in format 1."""


@pytest.fixture
def source(tmp_path):
    for package in ("bridge", "evobound", "ga", "instances", "milp"):
        shutil.copytree(TOP / package, tmp_path / package, ignore=lambda *_: ["__pycache__"])
    return tmp_path


def run(folder, program):
    command = [sys.executable, "-B", "-c", program]
    env = os.environ | {"PYTHONPATH": str(TOP)}
    return subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True, timeout=300)


def add_a_field_to_every_record(source):
    waiting = set(_FORMAT_1)
    for file in (source / "instances").glob("*/*.py"):
        tree = ast.parse(file.read_text())
        for node in tree.body:
            if (name := f"{file.parent.name}.{getattr(node, 'name', '')}") in waiting:
                node.body += ast.parse("novelty: int | None = None").body
                waiting.remove(name)
        file.write_text(ast.unparse(tree))
    assert not waiting


@pytest.mark.slow
def test_records_can_gain_an_optional_field(source):
    add_a_field_to_every_record(source)
    done = run(
        source,
        f"""
import dataclasses, pickle, evobound
from instances.core.fingerprints import fingerprint
for name, released in {RELEASED}.items():
    # An order book's hash includes the day that it is planned on.
    instance = evobound.read(name, settings={{"today": "2026-12-22"}} if "orders" in name else None)
    assert fingerprint(instance).startswith(released), name
    assert not fingerprint(dataclasses.replace(instance, novelty=1)).startswith(released), name
for model in ("load", "replenish", "allocate", "distribute"):
    evobound.template(model, model + ".xlsx")
    instance = evobound.read(model + ".xlsx")
    result = evobound.solve(instance, "milp", time_limit=600)
    assert evobound.check(instance, result, bound=False).objective == result.objective
    assert result.status == "optimal" and result.summary and result.charts()
    assert evobound.solve(instance, "greedy", bound=False).status != "infeasible"
load = evobound.read("fleet")
load = dataclasses.replace(load, items=tuple(i._replace(novelty=2) for i in load.items), novelty=3)
assert pickle.loads(pickle.dumps(load)) == load
""",
    )
    assert done.returncode == 0, done.stderr


def test_a_users_own_record_keeps_its_fingerprint():
    class Depot(NamedTuple):
        name: str
        cost: int = 0

    assert fingerprint(Depot("a")) == fingerprint(("a", 0))


def test_a_ga_can_gain_a_parameter(monkeypatch):
    truck = bridge.read("truck")
    released = paper.paper_toolbox(truck).signature()
    monkeypatch.setattr(
        paper, "PARAMETERS", (*paper.PARAMETERS, Field("elite", "whole", default=0))
    )
    assert paper.paper_toolbox(truck).signature() == released
    assert paper.paper_toolbox(truck, elite=1).signature() != released


@pytest.mark.slow
def test_a_cached_kernel_follows_a_change_to_one_that_it_calls(source):
    header = "from ga.jit import njit\n"
    outer = "from ga.inner import inner\n@njit(cache=True)\ndef outer(): return inner()"
    (source / "ga/outer.py").write_text(header + outer)
    program = "from ga.outer import outer; print(outer(), len(outer.stats.cache_hits))"
    for value, expected in ((1, "1 0\n"), (1, "1 1\n"), (2, "2 0\n")):
        inner = f"@njit(cache=True)\ndef inner(): return {value}"
        (source / "ga/inner.py").write_text(header + inner)
        assert run(source, program).stdout == expected


def test_no_kernel_bypasses_the_keyed_cache():
    files = [file for package in ("ga", "milp") for file in (TOP / package).rglob("*.py")]
    assert {f.name for f in files if "from numba import njit" in f.read_text()} == {"jit.py"}


def test_evobound_is_the_public_interface_of_bridge():
    assert evobound.__all__ == bridge.__all__
    assert all(getattr(evobound, name) is getattr(bridge, name) for name in bridge.__all__)


@pytest.mark.parametrize("theirs", ["ga.py", "milp.py", "bridge.py", "instances/__init__.py"])
def test_a_file_that_hides_one_of_our_packages_is_named_and_not_run(write, tmp_path, theirs):
    file = write({theirs: "print('theirs ran')"})
    done = run(tmp_path, "import evobound")
    last = done.stderr.splitlines()[-1]
    assert (str(file).removesuffix("/__init__.py") in last, "rename" in last) == (True, True)
    assert done.stdout == ""


def test_a_folder_of_data_hides_nothing(write, tmp_path):
    write({"instances/items.csv": "", "ga/notes.txt": ""})
    assert run(tmp_path, "import evobound").returncode == 0
