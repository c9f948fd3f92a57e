"""The exact method of `stow`, against a search over cells and against loads that are cut to fit."""

import itertools
import math
import random
from unittest.mock import patch

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge import read
from instances.stow.records import orientations
from milp.stow import benders, bounds
from milp.stow.packing import pack
from tests import holds
from tests.exact import events_of

pytestmark = pytest.mark.filterwarnings("ignore::instances.EvoboundWarning")


def fits_by_cells(boxes, room, floor_only=()):
    """Every place for every box, with the cells that are taken as the bits of a number."""
    bit = {cell: 1 << at for at, cell in enumerate(holds.cells((0, 0, 0), room))}
    states = {0}
    for at, ways in sorted(enumerate(boxes), key=lambda box: -math.prod(box[1][0])):
        places = [
            sum(bit[cell] for cell in holds.cells(corner, way))
            for way in ways
            for corner in itertools.product(*(range(a - n + 1) for a, n in zip(room, way)))
            if not (corner[2] and at in floor_only)
        ]
        states = {taken | place for taken in states for place in places if not taken & place}
    return bool(states)


def is_sound(packing, boxes, room):
    ends = [[a + n for a, n in zip(*place)] for place in packing]
    inside = all(0 <= a <= n for end in ends for a, n in zip(end, room))
    apart = all(
        any(end[a] <= other[a] or its_end[a] <= corner[a] for a in range(3))
        for ((corner, _), end), ((other, _), its_end) in itertools.combinations(
            zip(packing, ends), 2
        )
    )
    return inside and apart and all(way in ways for (_, way), ways in zip(packing, boxes))


def test_the_search_agrees_with_a_search_over_cells():
    answers = []
    for seed in range(300):
        rng, boxes = random.Random(seed), []
        room = rng.choice([(5, 4, 2), (4, 4, 3), (3, 3, 3), (6, 5, 1)])
        while True:
            edges = [rng.randint(min(2, wall - 1) or 1, min(3, wall)) for wall in room]
            new = orientations(edges, [rng.random() < 0.4, False, True])
            new = boxes[-1] if boxes and rng.random() < 0.4 else new
            if sum(math.prod(ways[0]) for ways in [*boxes, new]) > math.prod(room):
                break
            boxes.append(new)
        packing = pack(boxes, room, 10**7)
        answers.append(fits_by_cells(boxes, room))
        assert is_sound(packing, boxes, room) if answers[-1] else packing == "too large", seed
    assert 60 < sum(answers) < 240


@given(st.randoms(), st.sampled_from([30, 10**6, 10**18]))
def test_the_pieces_of_a_truck_fit_in_it_and_not_in_a_lower_one(rng, edge):
    pieces = [room := (edge, edge // 2, edge // 3)]
    for _ in range(rng.randint(0, 5)):
        piece = pieces.pop(rng.randrange(len(pieces)))
        axis = rng.choice([axis for axis in range(3) if piece[axis] > 1] or [0])
        cut = rng.randint(1, max(1, piece[axis] - 1))
        parts = filter(None, (cut, piece[axis] - cut))
        pieces += [(*piece[:axis], part, *piece[axis + 1 :]) for part in parts]
    boxes = [orientations(piece, (False, False, True)) for piece in pieces]
    assert is_sound(pack(boxes, room, 10**7), boxes, room)
    assert pack(boxes, (*room[:2], room[2] - 1), 10**7) == "too large"


def test_a_search_that_is_cut_short_claims_nothing():
    pinwheel = [orientations((3, 2, 1), (False, False, True))] * 4 + [[(1, 1, 1)]]
    assert pack(pinwheel, (5, 5, 1), 3) == "undecided"
    assert is_sound(pack(pinwheel, (5, 5, 1), 10**6), pinwheel, (5, 5, 1))


def prove(stow):
    """The objectives of its plans, its bounds and its ending, without the MILP with corners."""
    with patch.object(benders.formulation, "MOST_BOXES", 0):
        events = events_of(benders.Cores(stow), threads=1)
    verdicts = [stow.check(each.plan) for each in events if each.plan is not None]
    assert all(verdict.valid for verdict in verdicts)
    found = [each.bound for each in events if each.bound is not None]
    return [verdict.objective for verdict in verdicts], found, events[-1].ending


@given(st.one_of(holds.tables(rules=False), holds.tables(), holds.dock_tables()))
def test_cores_give_true_bounds_and_prove_loads_without_rules(tables):
    stow, best = read(tables), holds.best(tables)
    if not benders.worthwhile(stow) or (best is None and bounds.why_impossible(stow)):
        return
    objectives, found, ending = prove(stow)
    sign = 1 if stow.maximise else -1
    assert best is None or ending != "infeasible"
    assert best is None or all(sign * bound >= sign * best for bound in found)
    if not stow.support and "stop" not in tables["items"][0]:
        expected = ("infeasible", []) if best is None else ("optimal", [best])
        assert (ending, objectives[-1:]) == expected


def crates(goal, count):
    """By volume a van takes all three, but the two large ones leave no square for the third."""
    sizes = {"wide": (6, 6), "long": (5, 8), "small": (4, 4)}
    items = [
        {"item": name, "length": a, "width": b, "height": 1, "value": a * b}
        for name, (a, b) in sizes.items()
    ]
    van = {"truck": "van", "length": 11, "width": 9, "height": 1, "count": count}
    return read({"items": items, "trucks": [van], "settings": {"goal": goal}})


@pytest.mark.parametrize(
    ("goal", "count", "objectives", "ending"),
    [("value", 1, [76], "optimal"), ("trucks", 3, [2], "optimal"), ("trucks", 1, [], "infeasible")],
)
def test_a_core_closes_the_gap_that_scales_leave(monkeypatch, goal, count, objectives, ending):
    monkeypatch.setattr("milp.stow.scales._rounded_volumes", lambda *_: [])
    found, _, ended = prove(crates(goal, count))
    assert (found[-1:], ended) == (objectives, ending)
