from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bridge import EvoboundWarning, InputError, check, read
from instances.stow.records import Placement
from tests import holds

UNITS = [1, Fraction(1, 10), Fraction(254, 1000), 10**14, Fraction(1, 10**20)]


def instance(items, support=1, **truck):
    rows = [
        {"item": name, "length": 2, "width": 2, "height": 1} | row for name, row in items.items()
    ]
    truck = {"truck": "van", "length": 6, "width": 2, "height": 4} | truck
    return {"items": rows, "trucks": [truck], "settings": {"support": support}}


def verdict(tables, *boxes):
    """Each box is (item, x, z), lying as its row has it."""
    edges = {row["item"]: {edge: row[edge] for edge in holds.EDGES} for row in tables["items"]}
    rows = [{"truck": "van", "item": i, "x": x, "y": 0, "z": z} | edges[i] for i, x, z in boxes]
    return check(read(tables), rows, bound=False)


@settings(max_examples=300)
@given(holds.tables(boxes=6, longest=4), st.sampled_from(UNITS), st.data())
@pytest.mark.filterwarnings("ignore:.*fits in no truck")
def test_the_checker_agrees_with_counting_cells(tables, unit, data):
    tables["settings"]["goal"], boxes = "value", []
    for item in (row for row in tables["items"] for _ in range(row["quantity"])):
        tops = [0, 1, *(corner[2] + edges[2] for _, corner, edges in boxes)]
        corner = data.draw(st.tuples(st.integers(0, 3), st.integers(0, 1), st.sampled_from(tops)))
        ways = holds.ways(item | {"upright": "any"})
        boxes.append((item, corner, data.draw(st.sampled_from(ways))))
    plan = [
        box._replace(corner=tuple(n * unit for n in c), edges=tuple(n * unit for n in e))
        for box, (_, c, e) in zip(holds.plan_of(tables, boxes), boxes)
    ]
    found = {each.rule for each in read(holds.scaled(tables, unit)).check(plan).violations}
    assert found == holds.broken(tables, tables["trucks"][0], boxes)


def test_a_load_is_shared_by_the_areas_of_contact():
    def broken(limit):
        items = {"a": {"max_load": limit}, "b": {}, "top": {"length": 3, "weight": 10}}
        return verdict(instance(items), ("a", 0, 0), ("b", 2, 0), ("top", 1, 1)).violations

    assert broken("3.333333333333333333334") == ()
    (violation,) = broken("3.333333333333333333333")
    assert (violation.rule, violation.where["item"]) == ("max_load", "a")
    assert "'a' at (0, 0, 0) bears 3.33333333" in violation.message


def test_decimal_edges_that_touch_do_not_overlap():
    tables = instance({"a": {"length": "0.1"}, "b": {"length": "0.2"}, "c": {"length": 1}})
    assert verdict(tables, ("a", 0, 0), ("b", "0.1", 0), ("c", "0.3", 0)).status == "feasible"
    (violation,) = verdict(tables, ("b", "0.1", 0), ("c", "0.2999999999999999999", 0)).violations
    assert {violation.where["item"], violation.where["other"]} == {"b", "c"}


def test_every_box_of_a_heap_is_named_without_listing_every_pair():
    stow = read(instance({"a": {"quantity": 3000}}, length=10**4))
    heap = [Placement(0, 1, 0, (Fraction(n, 10**4), 0, 0), (2, 2, 1)) for n in range(3000)]
    overlaps = stow.check(heap).violations
    assert len({each.where[key] for each in overlaps for key in ("at", "other_at")}) == 3000
    assert len(overlaps) < 6000


def test_rows_come_in_an_order_of_loading():
    items = {"plank": {"length": 4}, "a": {}, "b": {}, "first": {"stop": 1}}
    result = verdict(instance(items), ("first", 4, 0), ("plank", 0, 1), ("b", 2, 0), ("a", 0, 0))
    assert list(result.plan["item"]) == ["a", "b", "plank", "first"]
    (truck,) = result.figures["trucks"]
    assert (truck["fill"], truck["centre_of_gravity"]) == (20 / 48, {"x": 2.6, "y": 1, "z": 0.9})


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"width": 0}, "row 1, column 'width': must be above 0"),
        ({"upright": "hieght"}, "did you mean 'height'"),
        ({"quantity": 10**9, "height": "0.00001"}, "stow places at most 50,000"),
        ({"length": "1e-25"}, "round those"),
    ],
)
def test_bad_input(row, message):
    with pytest.raises(InputError, match=message):
        read(instance({"a": row}))


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ({"height": 5}, "fits only tipped over"),
        ({"height": 7}, r"too large whichever way it lies \('van' is 6 x 2 x 4\)"),
        ({"weight": 11}, "it weighs 11, and those with room for it carry at most 10"),
    ],
)
def test_a_box_that_fits_nowhere_is_named_with_the_reason(row, reason):
    with pytest.warns(EvoboundWarning, match=f"row 2, .*'odd' fits in no truck: .*{reason}"):
        read(instance({"a": {}, "odd": row}, weight=10))


def test_three_edges_choose_stow_and_load_points_to_it():
    tables = instance({"a": {"value": 1}}) | {"settings": {}}
    assert read(tables).model == "stow"
    assert read(tables["items"], capacity="length=6,width=2,height=4").model == "stow"
    with pytest.warns(EvoboundWarning, match="--model stow"):
        assert read(tables, model="load").model == "load"


def test_edges_in_two_units_get_a_warning():
    items = [{"item": "a", "length (m)": 1, "width (m)": 1, "height (m)": 1}]
    trucks = [{"truck": "t", "length (cm)": 400, "width (cm)": 200, "height (cm)": 200}]
    with pytest.warns(EvoboundWarning, match="are read in one unit"):
        read({"items": items, "trucks": trucks})


def test_the_public_formats(write):
    one = read(write({"br.txt": "1\n1 77\n9 8 7\n2\n1 3 0 4 0 5 1 6\n2 1 1 2 0 3 1 4\n"}))
    assert (one.goal, one.support, one.trucks[0].edges) == ("value", 0, (9, 8, 7))
    assert [(i.value, i.quantity, i.upright) for i in one.items] == [
        (60, 6, (False, False, True)),
        (6, 4, (True, False, True)),
    ]
    many = read(write({"iv.txt": "1\n1\n21 18 30\n2\n1 6 1 9 12 1 20\n2 3 1 5 1 11 1 12\n"}))
    assert (many.goal, many.trucks[0].count) == ("trucks", None)
    assert (many.items[0].edges, many.items[0].quantity) == ((6, 9, 12), 20)
