import highspy
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge import export, read
from ga.allocate.memetic import discounted
from ga.allocate.shares import split_gains
from milp.allocate import bounds, formulate
from milp.modelling.program import Program
from tests import books
from tests.loads import CASES
from tests.milp.test_adapter import keeps_every_row, run_here


@given(books.tables(), st.sampled_from(["highs", "cbc"]))
def test_the_formulation_agrees_with_brute_force(tables, solver):
    book = read(tables)
    program = Program(formulate(book), book)
    plans, proved, ending = run_here(program, solver)
    assert (ending, proved[-1]) == ("optimal", books.best(tables))
    assert keeps_every_row(program, program.encode(plans[-1]))


@given(books.tables(), st.sampled_from([0, 60]))
def test_the_knapsacks_bound_is_true_however_soon_it_stops(tables, seconds):
    book = read(tables)
    assert bounds.shortfall_bound(book, split_gains(book, seconds).gain) <= books.best(tables)


@pytest.mark.parametrize("seed", range(4))
def test_the_knapsacks_bound_is_true_and_close_on_a_larger_book(seed):
    book = books.generated(seed, orders=80, complete=seed / 3)
    optimum = run_here(Program(formulate(book), book), "highs")[1][-1]
    assert 0.97 * optimum <= bounds.shortfall_bound(book, split_gains(book, 60).gain) <= optimum


@given(books.tables("ratio"), st.fractions(0, 5), st.fractions(0, 1))
def test_any_step_of_dinkelbach_cut_short_anywhere_bounds_the_ratio(tables, ratio, part):
    book, plans = read(tables), books.every_plan(tables)
    guide = discounted(book, ratio)
    optimum = min(short + guide.late_weight * days for _, short, days in plans)
    assert bounds.ratio_bound(book, guide, part * optimum) <= min(plans)[0]


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_an_export_keeps_the_objectives_constant(tmp_path, suffix):
    export(read(CASES / "allocate-book"), tmp_path / f"model{suffix}")
    solver = highspy.Highs()
    solver.silent()
    solver.readModel(str(tmp_path / f"model{suffix}"))
    solver.setOptionValue("mip_rel_gap", 0)
    solver.run()
    assert solver.getObjectiveValue() == pytest.approx(881.85)
