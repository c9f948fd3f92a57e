"""The model of the last lesson, as a user would keep it in a file."""

import itertools
import runpy

import pytest

import bridge
from bridge.models.registry import OWN_MODELS
from tests.test_docs import LESSONS, PYTHON

TABLES = {
    "mine/depots.csv": "depot,cost\na,10\nb,4\nc,5\n",
    "mine/routes.csv": "depot,customer,cost\na,x,1\na,y,1\nb,x,3\nc,y,4\nc,x,9\n",
    "plan.csv": "depot\nb\n",
}


@pytest.fixture(autouse=True)
def files(write, tmp_path, monkeypatch):
    write(TABLES | {"siting.py": PYTHON.findall(LESSONS[-1].read_text())[0][0]})
    monkeypatch.chdir(tmp_path)
    yield
    OWN_MODELS.clear()


@pytest.mark.parametrize(
    "options", ["", "--method milp", "--method ga --generations 10 --workers 2"]
)
def test_solve_finds_the_optimum(evobound, options):
    done = evobound("solve", "mine", "--model", "siting.py", "--json", *options.split())
    siting = bridge.read("mine")
    every = (plan for n in range(4) for plan in itertools.combinations("abc", n))
    optimum = min(v.objective for v in map(siting.check, every) if v.valid)
    assert (done.json["objective"], done.json["plan"]) == (optimum, [{"depot": "a"}])


def test_check_and_the_reading_of_tables_name_the_fault(evobound, write):
    done = evobound("check", "mine", "plan.csv", "--model", "siting.py")
    assert (done.status, "no open depot reaches 'y'" in done.out) == (3, True)
    write({"mine/routes.csv": "depot,customer,cost\nz,x,1\n"})
    done = evobound("solve", "mine", "--model", "siting.py")
    assert (done.status, "routes.csv, row 2, column 'depot'" in done.err) == (2, True)


def test_a_formulation_that_forgets_a_cost_proves_nothing_false(write, tmp_path):
    code = (tmp_path / "siting.py").read_text().replace("cost * opened[depot]", "0 * opened[depot]")
    runpy.run_path(str(write({"faulty.py": code})), run_name="__main__")
    with pytest.warns(bridge.EvoboundWarning, match="proves no optimum"):
        assert bridge.solve(bridge.read("mine"), "milp").status == "feasible"


def test_a_file_must_register_one_model(evobound, write):
    write({"empty.py": ""})
    for file, cause in (("empty.py", "must register one model"), ("absent.py", "no such file")):
        done = evobound("solve", "mine", "--model", file)
        assert (done.status, cause in done.err) == (2, True)


@pytest.mark.parametrize(
    ("right", "wrong", "cause"),
    [
        ("(encode, decode, repair)", "(encode, repair)", "has no decode"),
        ("weights = (-1.0,)", "weights = (1.0,)", "needs a negative weight"),
    ],
)
def test_a_slip_in_the_toolbox_is_named(evobound, write, tmp_path, right, wrong, cause):
    write({"siting.py": (tmp_path / "siting.py").read_text().replace(right, wrong)})
    done = evobound("solve", "mine", "--model", "siting.py", "--method", "ga")
    assert (done.status, cause in done.err) == (2, True)
