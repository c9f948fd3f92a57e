import pickle
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

from bridge import InputError, breeding, check, generate, inspect, read, reproduce, solve
from bridge.methods.search import Infeasible, usable_cores
from bridge.models.stow import MODEL
from ga import Generations, evolve
from ga.rng import seeded
from ga.stow import greedy, memetic_toolbox
from instances.stow.rules import Shortage
from milp.modelling.program import Program
from tests import holds
from tests.exact import events_of
from tests.loads import CASES

pytestmark = pytest.mark.filterwarnings("ignore:.*fits in no truck")


def cubes(quantity, goal="value", **truck):
    return {
        "items": [{"item": "cube", "length": 6, "width": 6, "height": 6, "quantity": quantity}],
        "trucks": [{"truck": "t", "length": 17, "width": 11, "height": 13} | truck],
        "settings": {"goal": goal},
    }


def solver_events(stow):
    return events_of(Program(MODEL.formulate(stow), stow), threads=1)


def ending_and_bound(events):
    bounds = [event.bound for event in events if event.bound is not None]
    return events[-1].ending, bounds[-1]


@given(holds.tables())
def test_bounds_hold_and_tiny_instances_are_proved(tables):
    stow, best = read(tables), holds.best(tables)
    sign, events = 1 if stow.maximise else -1, solver_events(stow)
    if best is None:
        assert events[-1].ending == "infeasible" or not holds.grid_is_enough(tables)
        return
    bounds = [MODEL.bound(stow, 1), *(e.bound for e in events if e.bound is not None)]
    assert all(sign * bound >= sign * best for bound in bounds)
    if holds.grid_is_enough(tables):
        assert ending_and_bound(events) == ("optimal", best)


@settings(max_examples=30)
@given(holds.tables("trucks", rules=False))
def test_the_fallback_loads_the_most_boxes_at_least_cost(tables):
    shortage = Shortage.of(read(tables))
    left, cost = min((left, cost) for _, left, cost in holds.outcomes(tables))
    _, bound = ending_and_bound(solver_events(shortage))
    assert MODEL.bound(shortage, 1) <= bound == left * shortage.penalty + cost


@given(
    holds.tables("value", boxes=25, longest=6), st.sampled_from([1, Fraction(10**16 + 1, 10**17)])
)
def test_every_child_keeps_every_rule(tables, unit):
    stow = read(holds.scaled(tables, unit))
    toolbox, bound = memetic_toolbox(stow), MODEL.bound(stow, 1)
    with seeded(1) as begin:
        begin(0)
        parents = [toolbox.repair(one) for one in toolbox.population(n=2)]
        child = toolbox.repair(toolbox.mutate(toolbox.mate(*parents)[0])[0])
        plans = [toolbox.decode(child), toolbox.decode(toolbox.improve(child)), greedy(stow)]
    for plan in plans:
        assert stow.check(plan).valid
        assert stow.objective(plan) <= bound
        first = [box for box in plan if (box.truck, box.number) == (0, 1)]
        whole = [[tuple(int(n / unit) for n in part) for part in box[3:]] for box in first]
        boxes = [(tables["items"][box.item], *place) for box, place in zip(first, whole)]
        assert holds.broken(tables, tables["trucks"][0], boxes) == set()
    assert toolbox.objective(child) == stow.objective(plans[1])
    assert sorted(toolbox.decode(toolbox.encode(plans[1]))) == sorted(plans[1])


def test_the_repair_makes_a_valid_plan_of_any_genes():
    stow = read(CASES / "stow-drops")
    toolbox = pickle.loads(pickle.dumps(memetic_toolbox(stow)))
    for gene in (-(2**62), 0, 3, 2**62):
        one = toolbox.individual()
        one.genes.fill(gene)
        assert stow.check(toolbox.decode(toolbox.repair(one))).valid


def test_the_ga_beats_the_rule_of_thumb_and_resumes_exactly(tmp_path):
    stow, file = read(CASES / "stow-drops"), tmp_path / "run.json"
    whole = evolve(memetic_toolbox(stow, population=2), Generations(2))
    evolve(memetic_toolbox(stow, population=2), Generations(1), checkpoint=file)
    resumed = evolve(memetic_toolbox(stow, population=2), Generations(2), resume=file)
    assert list(resumed.best) == list(whole.best)
    assert whole.best.objective > stow.objective(greedy(stow))


def test_edges_bound_what_volume_cannot():
    assert MODEL.bound(read(cubes("unlimited")), 1) == 4 * 216
    assert MODEL.bound(read(cubes(9, "trucks", count="unlimited")), 1) == 3
    with pytest.raises(Infeasible, match=r"By their edges.* count to unlimited"):
        MODEL.bound(read(cubes(5, "trucks")), 1)


@pytest.mark.parametrize(("height", "boxes"), [(2, 1), ("2.001", 2)])
def test_without_support_a_box_may_hover_over_a_fragile_one(height, boxes):
    item = {"item": "a", "length": 1, "width": 1, "height": 1, "quantity": 2, "stackable": "no"}
    truck = {"truck": "t", "length": 1, "width": 1, "height": height}
    stow = read({"items": [item], "trucks": [truck], "settings": {"support": 0}})
    assert ending_and_bound(solver_events(stow)) == ("optimal", boxes)


def test_a_mixed_fleet_takes_the_cheapest_trucks():
    tables = cubes(9, "trucks", count="unlimited", cost=10)
    tables["trucks"].append({"truck": "cart", "length": 6, "width": 6, "height": 6, "cost": 3})
    result = solve(read(tables), time_limit=600)
    assert (result.status, result.objective) == ("optimal", 23)


def test_a_misfit_gives_the_fallback_plan():
    tables = cubes(3, "trucks")
    tables["items"].append({"item": "pole", "length": 30, "width": 1, "height": 1})
    result = solve(read(tables), time_limit=600)
    assert (result.status, len(result.plan)) == ("infeasible", 3)
    assert result.notes[0].startswith("Item 'pole' fits in no truck: it is 30 x 1 x 1")


def test_without_a_milp_every_core_is_an_island(monkeypatch):
    asked = []
    monkeypatch.setattr("bridge.methods.islands.Islands.grow_to", lambda _, n: asked.append(n))
    monkeypatch.setattr("bridge.methods.search.Search.solver_process", None)
    solve(read("boxes"), time_limit=600, parameters={"stall": 1, "population": 1})
    assert max(asked) == min(4, usable_cores())


def test_the_milp_refuses_many_boxes_and_auto_goes_on():
    stow = read("boxes")
    with pytest.raises(InputError, match="at most 30 boxes"):
        solve(stow, "milp", time_limit=600)
    result = solve(stow, generations=0, parameters={"population": 1})
    assert (result.status, result.warnings) == ("feasible", ())


def test_the_workbook_has_a_loading_list_for_each_truck_and_checks(tmp_path):
    stow = read(holds.scaled(cubes(5, "trucks", count=2, truck="a/b"), Fraction(1, 8)))
    result = solve(stow, "greedy")
    for name in ("plan.xlsx", "plan.csv", "plan.json"):
        result.save(tmp_path / name)
        assert check(stow, tmp_path / name, bound=False).objective == 2
    book = CalamineWorkbook.from_path(tmp_path / "plan.xlsx")
    lists = [
        book.get_sheet_by_name(name, load_merged_cells=False).to_python()
        for name in ("1. a_b 1", "2. a_b 2")
    ]
    assert [[row[0] for row in rows] for rows in lists] == [["step", 1, 2, 3, 4], ["step", 1]]
    assert result.summary["Trucks: 2 used"]["boxes"].tolist() == [4, 1]


def test_the_view_turns_from_truck_to_truck_and_steps_through_the_loading(look, tmp_path):
    tables = cubes(3, "trucks", count=2)
    tables["items"].append(tables["items"][0] | {"item": "first", "stop": 1})
    (result := solve(read(tables), "greedy")).report(tmp_path / "plan.html")
    page = look(tmp_path / "plan.html")
    meshes = "document.getElementById('chart1').data.filter(t => t.type == 'mesh3d')"
    corners = f"{meshes}.filter(t => t.visible !== false).flatMap(t => t.x).length"
    by_item = page.evaluate(f"{meshes}[0].colorscale")
    assert page.evaluate(corners) == 4 * 8
    page.get_by_text("by stop").click()
    page.wait_for_function(f"old => `${{{meshes}[0].colorscale}}` != `${{old}}`", arg=by_item)
    page.locator(".updatemenu-header").click()
    page.locator(".updatemenu-dropdown-button").last.click()
    page.wait_for_function(f"{corners} == 2 * 8")
    page.get_by_label("One box back").click()
    page.wait_for_function(f"{corners} == 8")
    assert page.inner_text("output").startswith("1 of 2 on board")
    # A notebook's figure has none of the report's scripts, and steps by Plotly's own slider.
    result.charts()["Where each box goes"].write_html(tmp_path / "figure.html", div_id="chart1")
    page.goto((tmp_path / "figure.html").as_uri())
    page.locator(".slider-rail-touch-rect").click(position={"x": 3, "y": 5})
    page.wait_for_function(f"{corners} == 8")


def test_a_packing_list_is_drafted_as_stow(write):
    write({"erp/cargo.csv": "id,qty,L_cm,W_cm,H_cm\nA,2,120,80,90\n"})
    file = write({"erp/fleet.csv": "vehicle,length_cm,width_cm,height_cm\nvan,400,200,200\n"})
    found = inspect(file.parent)
    assert (found.model, found.errors) == ("stow", [])


def test_breeding_shows_keys_and_blocks():
    steps = breeding(read(generate("stow", options={"items": 3, "boxes": 4})))
    assert steps["valid"].iloc[-1]
    assert {"corners", "carton-1", "block 4"} <= set(steps.columns)


def test_there_is_no_paper_to_reproduce(tmp_path):
    with pytest.raises(InputError, match="'stow' has no paper"):
        reproduce("stow", out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_edges_under_other_titles_choose_the_model():
    items = [{"item": "a", "value": 1, "L_cm": 2, "W_cm": 2, "H_cm": 2}]
    trucks = [{"truck": "van", "length": 4, "width": 4, "height": 4}]
    assert read({"items": items, "trucks": trucks}).model == "stow"


@pytest.mark.parametrize("titles", ["length,width,height", "L_cm,W_cm,H_cm"])
def test_a_capacity_with_three_edges_places_a_lone_file_of_boxes(titles, write):
    cargo = write({"cargo.csv": f"item,{titles},quantity,value\npallet,120,80,100,10,1\n"})
    result = solve(read(cargo, capacity="length=590,width=235,height=239"), "greedy")
    assert (result.model, result.objective) == ("stow", 10)


def test_an_example_of_another_model_is_named_as_that():
    with pytest.raises(InputError, match="boxes: is not an example of the model 'load'"):
        read("boxes", model="load")


@pytest.mark.slow
def test_the_milp_alone_finds_a_load_of_several_crates():
    stow = read("crates")
    most = max(item.value for item in stow.items)

    def stop_at_several(now):
        if (now.objective or 0) > most:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as stopped:
        solve(stow, "milp", time_limit=120, progress=stop_at_several)
    assert check(stow, stopped.value.result, bound=False).status == "feasible"
    assert len(stopped.value.result.plan) > 1
