import itertools

import highspy
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge import InputError, export, read, solve
from ga.load.prices import fleet_prices
from instances.load.arrays import arrays_of
from instances.load.rules import Shortage
from milp.load import bounds
from tests import loads
from tests.milp.test_adapter import keeps_every_row, program_of, run_here

any_tables = st.sampled_from(["value", "trucks"]).flatmap(loads.tables)


@given(any_tables, st.sampled_from(["highs", "cbc"]))
def test_the_formulation_agrees_with_brute_force(tables, solver):
    instance, optimum = read(tables), loads.best(tables)
    plans, proved, ending = run_here(program_of(instance), solver)
    if optimum is None:
        assert (ending, plans) == ("infeasible", [])
    else:
        assert (ending, proved[-1], instance.check(plans[-1]).objective) == (
            "optimal",
            optimum,
            optimum,
        )


@given(any_tables, st.randoms(), st.sampled_from([10**8, 10**20]))
def test_long_numbers_are_as_exact_as_short_ones(tables, rng, scale):
    for row in (*tables["items"], *tables["trucks"]):
        row["weight"] = row["weight"] * scale + rng.randint(0, 2)
    instance, optimum = read(tables), loads.best(tables)
    program = program_of(instance)
    plans, proved, ending = run_here(program, "highs")
    assert ending == ("infeasible" if optimum is None else "optimal")
    if optimum is not None:
        assert proved[-1] == optimum
        assert keeps_every_row(program, program.encode(plans[-1]))


@given(loads.tables("trucks"))
def test_a_shortage_loads_the_most_units_at_least_cost(tables):
    shortage = Shortage.of(read(tables))
    left, cost = min((left, cost) for _, left, cost, _ in loads.loadings(tables))
    _, proved, ending = run_here(program_of(shortage), "highs")
    assert (ending, proved[-1]) == ("optimal", cost + left * shortage.penalty)
    assert bounds.shortage_bound(shortage) <= proved[-1]


@given(any_tables)
def test_quick_bounds_are_true(tables):
    instance, optimum = read(tables), loads.best(tables)
    if instance.maximise:
        assert bounds.value_bound(instance, fleet_prices(arrays_of(instance))) >= optimum
    elif optimum is not None:
        assert bounds.why_impossible(instance) is None
        assert bounds.cost_bound(instance, 10) <= optimum


def test_the_quick_bound_on_value_is_the_linear_relaxation(tmp_path):
    instance = loads.generated("sizes")
    export(instance, tmp_path / "a.lp")
    solver = highspy.Highs()
    solver.silent()
    solver.readModel(str(tmp_path / "a.lp"))
    solver.setOptionValue("solve_relaxation", True)
    solver.run()
    assert solve(instance, "greedy").bound == int(solver.getObjectiveValue())


def test_the_quick_bound_on_cost_counts_whole_trucks():
    assert bounds.cost_bound(loads.packing([6] * 5, [(10, 9, 1)]), 10) == 5
    assert bounds.cost_bound(loads.packing([7] * 3 + [4] * 3, [(10, 9, 1)]), 10) == 5
    assert bounds.cost_bound(loads.packing([1], [(10, 9, 10), (25, 9, 21)], [31]), 10) == 31


@given(st.sets(st.sampled_from(list(itertools.combinations(range(6), 2))), min_size=1))
def test_with_room_to_spare_the_quick_bound_is_the_conflicts_chromatic_number(pairs):
    tables = {
        "items": [{"item": n, "weight": 1} for n in range(6)],
        "trucks": [{"truck": "van", "count": "unlimited", "weight": 9}],
        "conflicts": [{"first": a, "second": b} for a, b in sorted(pairs)],
        "settings": {"goal": "trucks"},
    }
    colourings = itertools.product(*(range(n + 1) for n in range(6)))
    fewest = min(len(set(c)) for c in colourings if all(c[a] != c[b] for a, b in pairs))
    assert bounds.cost_bound(read(tables), 10) == fewest


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize(("case", "optimum"), [("load-fleet", 20341.82), ("load-pack", 430)])
def test_another_solver_reads_an_export_to_the_same_optimum(tmp_path, suffix, case, optimum):
    export(read(loads.CASES / case), tmp_path / f"model{suffix}")
    solver = highspy.Highs()
    solver.silent()
    solver.readModel(str(tmp_path / f"model{suffix}"))
    solver.setOptionValue("mip_rel_gap", 0)
    solver.run()
    assert solver.getObjectiveValue() == pytest.approx(optimum)


def test_a_formulation_too_large_to_build_is_refused():
    with pytest.raises(InputError, match="variables, above its limit"):
        solve(loads.packing(range(1000, 3000), [(3000, 2000, 1)]), "milp")
