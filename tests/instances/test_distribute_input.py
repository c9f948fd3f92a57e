import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge import EvoboundWarning, InputError, check, read, solve
from instances.distribute.graph import components, without_cycles

LANES = [
    {"from": "plant", "to": "depot", "unit_cost": 1},
    {"from": "depot", "to": "north", "unit_cost": 1},
    {"from": "north", "to": "south", "unit_cost": 2},
    {"from": "south", "to": "north", "unit_cost": 2},
]
BARE = {
    "supply": [{"site": "plant", "quantity": 9}],
    "demand": [{"site": "south", "quantity": 4}],
    "lanes": LANES,
}
ARCS = st.lists(st.tuples(st.integers(0, 5), st.integers(0, 5)).filter(lambda e: e[0] != e[1]))


def test_lanes_make_sites_levels_and_the_product_optional():
    network = read(BARE)
    assert {site.name: site.level for site in network.sites} == {
        "plant": 1,
        "depot": 2,
        "north": 3,
        "south": 3,
    }
    result = solve(network)
    assert (result.status, result.objective) == ("optimal", 16)
    assert check(network, result.plan.drop(columns="product"), bound=False).objective == 16


def test_without_lanes_the_levels_are_needed():
    tables = BARE | {"sites": [{"site": "plant"}, {"site": "south"}]}
    del tables["lanes"]
    with pytest.raises(InputError, match="level"):
        read(tables)


def test_a_row_without_a_product_needs_there_to_be_one():
    supply = [{"site": "plant", "product": name, "quantity": 9} for name in ("tea", "rum")]
    assert read(BARE | {"supply": supply[:1]}).products == ("tea",)
    with pytest.raises(InputError, match="row 1, column 'product': is needed, as there are 2"):
        read(BARE | {"supply": supply})


@pytest.mark.parametrize("title", ["Warengruppe", "what"])
def test_products_under_another_title_are_not_merged_in_silence(title):
    def rows(site):
        return [{"site": site, title: name, "quantity": n} for name, n in (("tea", 3), ("rum", 4))]

    with pytest.warns(EvoboundWarning, match=title):
        read(BARE | {"supply": rows("plant"), "demand": rows("south")})


def test_a_misspelt_site_is_noticed_without_a_table_of_sites():
    with pytest.warns(EvoboundWarning, match="'soutth' is in no other table; did you mean 'south'"):
        read(BARE | {"demand": [{"site": "soutth", "quantity": 4}]})


@pytest.mark.parametrize("table", ["sites", "lanes"])
def test_a_negative_capacity_is_an_input_error(table):
    tables = BARE | {"sites": [{"site": name} for name in ("plant", "depot", "north", "south")]}
    tables[table] = [tables[table][0] | {"capacity": -1}, *tables[table][1:]]
    with pytest.raises(InputError, match="row 1, column 'capacity'"):
        read(tables)


def test_capacities_are_checked_and_opening_is_paid():
    sites = [{"site": name} for name in ("plant", "north", "south")]
    sites.append({"site": "depot", "capacity": 3, "fixed_cost": 100})
    network = read(BARE | {"sites": sites, "lanes": [LANES[0] | {"capacity": 2}, *LANES[1:]]})
    result = check(network, [row | {"quantity": 4} for row in LANES[:3]], bound=False)
    broken = [(each.rule, each.amount, dict(each.where)) for each in result.violations]
    assert broken == [
        ("site_capacity", 1, {"site": "depot"}),
        ("lane_capacity", 2, {"from": "plant", "to": "depot"}),
    ]
    assert (result.objective, result.figures["costs"]["sites"]) == (116, 100)


def test_or_librarys_format_and_its_capacity(write):
    # Two sites. The customers want 4 and 2, and each cost is for the whole demand.
    path = write({"cap.txt": "2 2\n 5 10.\n 9 30.\n 4\n 4. 8.\n 2\n 6. 2.\n"})
    assert solve(read(path)).objective == 30 + 8 + 2
    assert solve(read(path, capacity=6)).objective == 10 + 4 + 6
    with pytest.raises(InputError, match="--capacity"):
        read(path, capacity="many")
    with pytest.raises(InputError, match="no capacities of sites"):
        read("network", capacity=6)


def test_the_two_stage_format(write):
    path = write({"two.txt": "1 2 2\n3\n4\n9 100\n1 2\n7 20\n7 10\n1 1\n1 5\n"})
    assert solve(read(path)).objective == 100 + 7 * 1 + 20 + 7


def test_robertis_format(write):
    text = " 2\n 2\n\n 3\n 2\n\n 1\n 4\n\n 0 0 1 10\n 0 1 1 10\n 1 0 1 10\n 1 1 1 99\n"
    assert solve(read(write({"r.dat": text}))).objective == 5 + 10 + 10 + 99
    with pytest.raises(InputError, match=r"row 13: sources are numbered 0 to 1"):
        read(write({"r.dat": text.replace("1 1 1 99", "2 1 1 99")}))


@given(ARCS)
def test_components_are_the_mutually_reachable_nodes_in_order(arcs):
    reach = np.eye(6, dtype=int)
    for one, other in arcs:
        reach[one, other] = 1
    reach = np.linalg.matrix_power(reach, 6) > 0
    found = components(6, [a for a, _ in arcs], [b for _, b in arcs])
    place = {node: at for at, group in enumerate(found) for node in group}
    assert sorted(node for group in found for node in group) == list(range(6))
    for one, other in np.argwhere(reach).tolist():
        assert place[one] <= place[other]
        assert (place[one] == place[other]) == reach[other, one]


@given(ARCS, st.randoms())
def test_cancelling_cycles_keeps_every_balance(arcs, rng):
    tail, head = np.array(arcs, np.int64).reshape(-1, 2).T
    flow = np.array([rng.choice([0, 1, 3, 10**11]) for _ in arcs], np.int64)
    left = without_cycles(flow, tail, head)
    assert ((left >= 0) & (left <= flow)).all()
    assert (np.bincount(tail, flow - left, 6) == np.bincount(head, flow - left, 6)).all()
    assert len(components(6, tail[left > 0].tolist(), head[left > 0].tolist())) == 6
