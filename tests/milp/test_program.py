"""Reading programs from PuLP and from files, on either PuLP, and what is proved about them."""

import gzip
from fractions import Fraction

import pulp
import pytest

from bridge import InputError, check, export, read, solve, tables
from instances.core.fingerprints import fingerprint
from milp.modelling.formulation import PULP_4

MPS = """NAME test
ROWS
 N cost
 G need
COLUMNS
 M 'MARKER' 'INTORG'
 x cost 3 need 2
 M 'MARKER' 'INTEND'
 y cost 2 need 1
RHS
 rhs need 5
BOUNDS
 UP b x 9
ENDATA
"""
LP = "Maximize\n obj: x + 2 y + 3\nSubject To\n c: x + 3 y <= 7.5\nGeneral\n x y\nEnd\n"


def bakery():
    """The best is 3 loaves and 1 cake, for 20. The LP has 21."""
    problem = pulp.LpProblem("bakery", pulp.LpMaximize)
    loaves, cakes = (problem.add_variable(name, 0, None, "Integer") for name in ("loaves", "cakes"))
    problem += 5 * loaves + 4 * cakes + 1
    problem += 6 * loaves + 4 * cakes <= 23, "flour"
    problem += loaves + 2 * cakes <= 6
    return problem, loaves, cakes


def values(result):
    return dict(zip(result.plan["variable"], result.plan["value"]))


def test_a_problem_is_left_as_it_was_until_the_result_is_assigned():
    problem, loaves, cakes = bakery()
    before = str(problem)
    result = solve(read(problem), "milp", time_limit=300)
    assert (result.status, result.objective) == ("optimal", 20)
    assert values(result) == {"loaves": 3, "cakes": 1}
    assert (str(problem), loaves.varValue) == (before, None)
    result.assign(problem)
    assert (loaves.varValue, cakes.varValue, pulp.value(problem.objective)) == (3, 1, 20)


def test_a_plan_is_not_assigned_to_another_problem():
    problem, loaves, _ = bakery()
    result = solve(read(problem), "milp", time_limit=300)
    problem += problem.add_variable("buns", 0) <= loaves
    with pytest.raises(InputError, match="no value for buns"):
        result.assign(problem)
    assert loaves.varValue is None


@pytest.mark.parametrize(
    ("cost", "most"),
    [("5.000000000000e-01", "4.000000000000e+00"), ("-5.000000000000e-1", "4.000000000000e0")],
    ids=["PuLP 3", "PuLP 4"],
)
def test_a_maximum_as_either_pulp_writes_it(cost, most, tmp_path):
    (file := tmp_path / "a.mps").write_text(
        f"*SENSE:Maximize\nNAME a\nROWS\n N OBJ\n L c\nCOLUMNS\n    x OBJ {cost}\n    x c {most}\n"
        f"RHS\n    RHS c {most}\nENDATA\n"
    )
    assert solve(read(file), "milp", time_limit=300).objective == 0.5


@pytest.mark.parametrize("ending", [".mps", ".lp"])
def test_files_that_pulp_or_evobound_wrote_keep_their_sense(ending, tmp_path):
    problem, theirs, ours = bakery()[0], tmp_path / f"a{ending}", tmp_path / f"b{ending}"
    with pytest.warns(UserWarning, match="renamed"):
        export(read(problem), ours)
    (problem.writeMPS if ending == ".mps" else problem.writeLP)(str(theirs))
    assert solve(read(ours), "milp", time_limit=300).objective == 20
    assert solve(read(theirs), "milp", time_limit=300).objective in (19, 20)  # PuLP may drop the 1


@pytest.mark.parametrize(
    ("name", "content", "optimum"),
    [
        ("a.mps", MPS.encode(), 8),
        ("a.MPS.gz", gzip.compress(MPS.encode()), 8),
        ("é.mps", MPS.replace("\n", "\r\n").encode("utf-8-sig"), 8),
        ("a.mps", MPS.replace(" y ", " é ").encode("cp1252"), 8),
        ("a.lp", LP.encode("utf-16"), 10),
    ],
)
def test_files_as_people_save_them(name, content, optimum, tmp_path):
    (tmp_path / name).write_bytes(content)
    instance = read(tmp_path / name)
    assert solve(instance, "milp", time_limit=300).objective == optimum
    assert fingerprint(read(tables(tmp_path / name))) == fingerprint(instance)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.mps", MPS.replace("ENDATA", "SOS\n S1 SOS s 1\n x 1\nENDATA"), "SOS sets"),
        ("a.mps", MPS.replace("ENDATA", "QUADOBJ\n y y 2\nENDATA"), "quadratic terms"),
        ("a.mps", MPS.replace("ENDATA", " SC b y 4\nENDATA"), r"semi-continuous variables \(y\)"),
        ("a.mps", MPS.replace("ENDATA", "INDICATORS\n IF need x 1\nENDATA"), "indicator"),
        ("a.mps", MPS.replace("need 1", "ned 1"), '"ned" in COLUMNS section is not defined'),
        ("a.mps", MPS.replace("need 1", "need"), "row 9: does not end in a number"),
        ("a.mps", MPS.replace("need 1", "need 1,5"), "Illegal coefficient"),
        ("a.mps", MPS.replace("need 1", "need 1e-13"), "1e-13"),
        ("a.mps", MPS.replace("RHS", " y need 4\nRHS"), "duplicate"),
        ("a.mps", MPS.replace("cost 2", "cost 1e18"), "coefficient of 'y' is 1e.18"),
        ("a.mps", MPS[:-8], "cut short"),
        ("a.mps", "", "cut short"),
        ("a.mps.gz", "\x1f\x8b broken", "cannot be unpacked"),
        ("a.lp", LP.replace("+ 3\n", "+ [ x ^ 2 ] / 2\n"), "quadratic terms"),
        ("a.lp", LP.replace("x + 3 y", "[ x * y ]"), "row 4: .*quadratic"),
        ("a.lp", LP.replace("End", "SOS\n s: S1:: x:1 y:2\nEnd"), "SOS"),
        ("a.lp", LP.replace("3 y", "3 y + 1"), "row 4: .*constant on the left"),
        ("a.lp", LP[: LP.index("General")], "cut short"),
    ],
)
def test_a_file_is_refused_by_name_and_cause(name, text, cause, tmp_path):
    (tmp_path / name).write_bytes(text.encode("latin-1"))
    with pytest.raises(InputError, match=f"{name}.*{cause}"):
        read(tmp_path / name)


def test_a_problem_with_sos_sets_is_refused():
    problem, loaves, cakes = bakery()
    if PULP_4:
        problem.add_sos_group(pulp._rustcore.SosKind.Sos1, "s", {loaves: 1, cakes: 2})
    else:
        problem.sos1["s"] = {loaves: 1, cakes: 2}
    with pytest.raises(InputError, match="'bakery': has SOS sets"):
        read(problem)


def test_a_program_past_a_limit_is_refused(monkeypatch):
    monkeypatch.setattr("instances.program.building.MOST_NONZEROS", 3)
    with pytest.raises(InputError, match="has 4 nonzero coefficients, above the limit of 3"):
        read(bakery()[0])


def two_integers(sense=pulp.LpMaximize):
    problem = pulp.LpProblem("p", sense)
    return problem, *(problem.add_variable(name, 0, None, "Integer") for name in "xy")


def test_an_unbounded_program_is_named_with_its_ray():
    problem, x, y = two_integers()
    problem += x + y
    problem += 2 * x - 3 * y == 1
    with pytest.raises(InputError, match=r"unbounded: changing x by 1\.5, y by 1 "):
        solve(read(problem), "milp", time_limit=300)


def test_a_ray_without_a_plan_is_not_called_unbounded():
    problem, x, y = two_integers()
    problem += x + 0 * y
    problem += 2 * y == 1
    assert solve(read(problem), "milp", time_limit=300).status == "infeasible"


def test_a_nearly_open_direction_is_no_ray():
    problem, x, y = two_integers()
    problem += x + 0 * y
    problem += x - y <= 0
    problem += 1.00000001 * y - x <= 1
    assert solve(read(problem), "greedy", bound=False).status == "feasible"


@pytest.mark.parametrize(
    ("factors", "side", "valid"),
    [
        ((0.1, 0.2), 0.3, True),
        ((1 / 3, 2 / 3), 1, True),
        ((0.1 + 0.2, 0.7), 1, True),
        ((10**14, 1), 10**14, False),
        ((0.5, 0.500000000001), 1, False),
        ((1e-12, 1e-12), 1e-12, False),
    ],
)
def test_integer_rows_are_checked_exactly(factors, side, valid):
    problem, x, y = two_integers()
    problem += factors[0] * x + factors[1] * y == side, "row"
    plan = [{"variable": name, "value": 1} for name in "xy"]
    result = check(read(problem), plan, bound=False)
    assert [each.where for each in result.violations] == [{"constraint": "row"}] * (not valid)
    assert result.notes == ()


@pytest.mark.parametrize(("flow", "valid"), [(5e-7, True), (2e-6, False)])
def test_a_big_m_does_not_widen_the_stated_tolerance(flow, valid):
    problem = pulp.LpProblem("p")
    sent, lane = problem.add_variable("sent", 0), problem.add_variable("lane", 0, 1, "Integer")
    problem += sent <= 1e9 * lane
    result = check(read(problem), [{"variable": "sent", "value": flow}], bound=False)
    assert (result.status == "feasible") == valid
    assert "1e-6" in result.notes[0]


def test_a_fixed_cost_is_paid_under_a_big_m():
    problem = pulp.LpProblem("p")
    sent, lane = problem.add_variable("sent", 0), problem.add_variable("lane", 0, 1, "Integer")
    problem += sent + 100 * lane
    problem += sent <= 1e9 * lane
    problem += 3 * sent >= 1
    result = solve(read(problem), "milp", time_limit=300)
    assert (result.status, values(result)["lane"]) == ("optimal", 1)
    assert result.objective == result.bound == pytest.approx(Fraction(301, 3), rel=1e-11)
