"""The generator of `stow`: each option draws its rule, and each trailer has a valid load."""

import hashlib
import random

import pytest
from python_calamine import CalamineWorkbook

from bridge import check, generate, read, template
from instances import InputError
from instances.stow import tables
from instances.stow.trailers import trailer


def drawn(seed=0, **options):
    return read(generate("stow", seed=seed, options=options))


@pytest.mark.parametrize(
    ("options", "digest"),
    [
        ({}, "ad86c25768886b13"),
        ({"goal": "trucks", "boxes": 40, "stops": 3, "fragile": 0.3}, "3a72550c243cb1ef"),
    ],
)
def test_released_options_give_the_same_tables(options, digest):
    text = repr(generate("stow", seed=3, options=options))
    assert hashlib.sha256(text.encode()).hexdigest().startswith(digest)


RULES = {
    "no_turn": (0.5, lambda stow: not all(item.turn for item in stow.items)),
    "floor_only": (0.5, lambda stow: any(item.floor_only for item in stow.items)),
    "heavy_below": ("yes", lambda stow: stow.heavy_below),
    "groups": (0.5, lambda stow: stow.groups),
    "classes": (0.8, lambda stow: stow.conflicts),
    "must_go": (0.5, lambda stow: any(item.must_go for item in stow.items)),
    "axles": ("yes", lambda stow: any(truck.axles for truck in stow.trucks)),
    "balance": ("yes", lambda stow: any(truck.max_off_centre for truck in stow.trucks)),
}


@pytest.mark.parametrize("goal", ["value", "trucks"])
@pytest.mark.parametrize("option", RULES)
def test_an_option_draws_its_rule_and_no_other(option, goal):
    stow = drawn(goal=goal, **{option: RULES[option][0]})
    assert [name for name, (_, has) in RULES.items() if has(stow)] == [option]
    assert stow.units == 150


@pytest.mark.parametrize("kind", ["cartons", "crates"])
def test_a_lone_box_fits_its_truck_under_every_rule(kind):
    """Reading warns of a box that fits nowhere, and a warning fails a test."""
    rules = dict.fromkeys(RULES, 1)
    assert [drawn(seed, kind=kind, boxes=1, **rules).units for seed in range(10)] == [1] * 10


@pytest.mark.parametrize("stops", [0, 1, 2, 3, 4, 5, 50])
def test_a_trailer_has_a_valid_load_of_all_its_pallets(stops):
    for seed in range(4):
        stow = drawn(seed, kind="trailer", stops=stops)
        result = check(stow, trailer(random.Random(seed), stops).witness, bound=False)
        assert (result.violations, result.objective) == ((), stow.units)
        assert len({item.stop for item in stow.items} - {None}) == min(stops, stow.units)
        assert 15_000 < sum(item.weight for item in stow.items) <= 24_000


def test_a_plain_load_of_a_trailer_usually_overloads_an_axle():
    """The same floor plan from the front wall, with each stop's pallets in the table's order."""
    broken = []
    for seed in range(20):
        items, truck, witness = trailer(random.Random(seed), 1 + seed % 5)
        waiting, plan = list(items), []
        alike = {item["item"]: (item["stop"], item["width"]) for item in items}
        gap = min(row["x"] for row in witness)
        for row in sorted(witness, key=lambda row: (row["x"], row["y"])):
            item = next(each for each in waiting if alike[each["item"]] == alike[row["item"]])
            waiting.remove(item)
            plan.append(row | {"item": item["item"], "height": item["height"], "x": row["x"] - gap})
        result = check(read({"items": items, "trucks": [truck]}), plan, bound=False)
        broken.append({each.rule for each in result.violations})
    assert set().union(*broken) <= {"front_axle", "rear_axle", "off_centre"}
    assert sum("front_axle" in rules for rules in broken) >= 18


def test_a_trailer_refuses_the_options_of_boxes():
    with pytest.raises(InputError, match="option 'classes': does not apply to kind=trailer"):
        drawn(kind="trailer", classes=1)


def test_the_template_has_every_table_column_and_setting(tmp_path):
    template("stow", tmp_path / "stow.xlsx")
    book = CalamineWorkbook.from_path(tmp_path / "stow.xlsx")

    def rows(name):
        return book.get_sheet_by_name(name, load_merged_cells=False).to_python()

    for table in tables.TABLES:
        assert rows(table.name)[0] == [field.name for field in table.columns]
    assert {field.name for field in tables.SETTINGS} <= {row[0] for row in rows("settings")}
