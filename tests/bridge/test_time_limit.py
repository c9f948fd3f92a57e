"""What keeps the time limit on large instances. Work is counted, or the clock is a fake."""

import itertools
import random
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given

import bridge
from benchmarks.shapes import largest
from bridge.methods.auto import run_auto
from bridge.methods.search import Search, SolveOptions
from bridge.methods.stages import bounding, first_plans, opening_plan, relaxation
from bridge.models import workloads
from bridge.models.registry import model_named
from ga.allocate.greedy import serve_in_turn
from ga.allocate.lots import flow as lot_flow
from ga.clock import polling
from ga.distribute.flows import adjacency_of, make_valid
from ga.distribute.memetic import any_plan
from ga.replenish import prices
from ga.stow import decoder, filler, shapes
from ga.stow.greedy import greedy
from ga.stow.towers import in_towers
from instances.allocate.network import draws_of, network_of
from instances.distribute import fleets
from instances.distribute.arrays import layout_of
from instances.distribute.rules import Site, Vehicle
from instances.stow import geometry
from instances.stow.records import Placement
from tests import holds

pytestmark = pytest.mark.filterwarnings("ignore::bridge.EvoboundWarning")


def shaped(shape, share):
    return bridge.read(shape(random.Random(0), share))


@pytest.mark.parametrize("shape", largest.SHAPES.values(), ids=largest.SHAPES)
def test_each_shape_of_the_benchmark_is_an_instance_of_its_model(shape):
    assert shaped(shape, 0.001).model == shape.__name__.partition("_")[0]


# A time limit that no first plan could keep.


@pytest.mark.parametrize("method", ["auto", "ga", "greedy", "milp"])
@pytest.mark.parametrize(
    ("shape", "what"),
    [(largest.load_trucks, "trucks to load"), (largest.distribute_vans, "vehicles to load")],
)
def test_a_few_rows_that_make_a_huge_plan_are_refused_a_short_limit(shape, what, method):
    with pytest.raises(bridge.InputError, match=rf"{what}.* of 3 s; give --time-limit \d+ or more"):
        bridge.solve(shaped(shape, 3), method, time_limit=3)


def test_the_limit_that_a_refusal_names_is_accepted():
    workload = workloads.of_load(shaped(largest.load_trucks, 3))
    with pytest.raises(bridge.InputError) as refusal:
        workload.require_time(3)
    named = int(str(refusal.value).split("--time-limit ")[1].split()[0])
    workload.require_time(named)
    with pytest.raises(bridge.InputError):
        workload.require_time(named - 1)


def test_a_limit_under_3_s_refuses_no_more_than_3_s_would():
    workload = workloads.of_load(shaped(largest.load_trucks, 1))
    workload.require_time(0.01)
    assert workload.seconds > 1.011


def test_a_book_counts_its_pairs_of_a_line_and_a_lot():
    book = shaped(largest.allocate_lots, 0.05)
    assert workloads.of_book(book).cause.startswith(f"{len(book.access.arcs()[0]):,} pairs")


def test_ga_is_refused_a_limit_that_its_first_individual_would_overrun():
    with pytest.raises(bridge.InputError, match="lots for the GA"):
        bridge.solve(shaped(largest.load_parcels, 1.5), "ga", time_limit=3)


# Time that is set aside, and steps that are left out.


def search_of(instance, clock, limit):
    return Search(model_named(instance.model), instance, SolveOptions(clock, limit, cores=1))


def test_time_to_finish_is_set_aside_before_any_plan_is_checked():
    small, large = (shaped(largest.stow_cartons, share) for share in (0.01, 1))
    assert search_of(small, lambda: 0.0, 3).time_left() == 3
    assert search_of(large, lambda: 0.0, 3).time_left() < 2


def test_auto_starts_no_step_that_would_take_longer_than_is_left():
    now = [0.0]

    def slow_plan(load):
        now[0] += 2
        return model_named("load").greedy(load)

    def too_late(*_):
        raise AssertionError("there was 1 s left, and a plan takes 2 s")

    search = search_of(shaped(largest.load_items, 0.01), lambda: now[0], 3)
    later = bounding(search.milp(), relaxation(), opening_plan(too_late))
    run_auto(search, {}, [first_plans(slow_plan, too_late), later], too_late)
    assert search.plan is not None
    assert search.stopped_by in ("time", "proof")


# stow


@pytest.fixture
def expired(monkeypatch):
    monkeypatch.setattr(filler, "PATIENCE", -1)
    with polling(lambda: 0):
        yield


@pytest.mark.parametrize("shape", [largest.stow_every_rule, largest.stow_one_hold])
def test_out_of_time_the_decoder_still_gives_a_valid_plan(shape, expired, monkeypatch):
    stow, fill, calls = shaped(shape, 0.02), filler.fill, []
    monkeypatch.setattr(filler, "fill", lambda *given: calls.append(0) or fill(*given))
    plan = greedy(stow)
    assert stow.check(plan).valid
    assert len(plan) > 500
    assert len(calls) <= decoder.KINDS_TRIED + 1


@given(holds.tables(goal="value", boxes=12, longest=6))
def test_towers_keep_every_rule(tables):
    own = decoder.Decoder(stow := bridge.read(tables))
    fleet = np.array(own.count, np.int64)
    towers = in_towers(own.blocks, own.trucks, own.limit, fleet, own.plain.kinds)
    plan = own.plan([filler.Load(*each) for each in towers])
    assert stow.check(plan).valid
    assert bool(plan) == bool(own.limit.any())


def test_blocks_stay_few_however_many_ways_and_trucks_there_are(monkeypatch):
    monkeypatch.setattr(shapes, "MOST_IN_ALL", 1_200)
    stow = shaped(largest.stow_every_rule, 0.01)
    blocks = shapes.simple_shapes(stow)
    assert len(blocks) <= 1_200
    assert sum(block.grid == (1, 1, 1) for block in blocks) == sum(map(len, stow.ways))


@pytest.mark.parametrize("counts", [(1, 64, 64), (64, 1, 64), (64, 64, 1), (16, 16, 16)])
def test_the_checker_compares_a_box_only_with_those_near_it(counts, monkeypatch):
    plan = [Placement(0, 1, 0, at, (1, 1, 1)) for at in itertools.product(*map(range, counts))]
    search, compared = geometry._search, []

    def counting(conditions):
        for found in search(conditions):
            compared.append(found[2].size)
            yield found

    monkeypatch.setattr(geometry, "_search", counting)
    layout = geometry.Layout(plan)
    assert not layout.overlaps()
    assert sum(map(len, layout.contacts)) == len(plan) - counts[0] * counts[1]
    assert sum(compared) <= 2 * geometry.CHUNK * len(plan)


def test_the_checker_finds_what_comparing_all_pairs_finds():
    rng = random.Random(0)
    plan = [
        Placement(0, rng.randint(1, 2), 0, tuple(rng.choices(range(14), k=3)), (1, 2, 1))
        for _ in range(400)
    ]
    layout, turn = geometry.Layout(plan), rng.choices(range(3), k=len(plan))
    low, high = layout.low, layout.high

    def meeting(*axes):
        for a, b in itertools.permutations(range(len(plan)), 2):
            if plan[a].number == plan[b].number and all(
                low[axis][a] < high[axis][b] and low[axis][b] < high[axis][a] for axis in axes
            ):
                yield a, b

    stacked = list(meeting(0, 1))
    blocked = {(a, b) for a, b in stacked if high[2][a] <= low[2][b] and turn[a] < turn[b]}
    for found, every in (
        (layout.overlaps(), {*meeting(0, 1, 2)}),
        (layout.in_the_way(2, turn), blocked),
    ):
        assert set(found) <= every
        assert set().union(*found) == set().union(*every)
    resting = {(a, b) for a, below in enumerate(layout.contacts) for b, _ in below}
    assert resting == {(a, b) for a, b in stacked if low[2][a] == high[2][b]}


# distribute


@pytest.mark.parametrize("unit", [1, Fraction(1, 10**25)])
@pytest.mark.parametrize("seed", range(10))
def test_each_step_is_the_cheapest_set_of_vehicles_that_holds_so_much(seed, unit):
    rng = random.Random(seed)
    fleet = [Vehicle(f"v{n}", rng.randint(0, 9), rng.randint(0, 5) + unit * n, 3) for n in range(3)]
    site = Site("depot", 1, (), (), (), tuple(fleet), 7, None)
    sets = [
        (
            sum(n * v.capacity for n, v in zip(own, fleet)),
            sum(n * v.fixed_cost for n, v in zip(own, fleet)),
        )
        for own in itertools.product(range(4), repeat=3)
    ]
    (steps,) = fleets.steps_of([site], [30])
    for units in range(1, min(30, max(sets)[0]) + 1):
        least = min(cost for capacity, cost in sets if capacity >= units)
        used = [fleet[kind] for kind, _, _ in fleets.cheapest_vehicles(site, steps, units)]
        assert sum(vehicle.capacity for vehicle in used) >= units
        assert sum(vehicle.fixed_cost for vehicle in used) == least
        assert steps.cost[steps.capacity.searchsorted(units)] == float(7 + least)


def test_the_limit_on_sets_of_vehicles_is_for_all_sites_together(monkeypatch):
    sites = [site for site in shaped(largest.distribute_fleets, 0.2).sites if site.vehicles]
    monkeypatch.setattr(fleets, "MOST_COMPARED", 20_000)
    assert fleets.steps_of(sites[:1], [10_000])
    with pytest.raises(bridge.InputError, match="sets of vehicles to compare"):
        fleets.steps_of(sites * 100, [10_000] * 500)


def test_augmenting_paths_give_way_to_the_simplex_method():
    tables = largest.distribute_levels(random.Random(0), 0.2)
    for site in tables["sites"][:100]:
        site["capacity"] = 300
    network = bridge.read(tables)
    arrays = layout_of(network).arrays
    assert not make_valid(np.zeros_like(arrays.most), arrays, adjacency_of(arrays), 0)
    assert sum(row.quantity for row in any_plan(network)) == 30_000


# allocate and replenish


def test_a_flow_whose_effort_is_spent_searches_no_more_and_stays_valid():
    tables = largest.allocate_lots(random.Random(0), 0.05)
    tables["stock"] = [
        lot | {"expires": "2030-01-01", "warehouse": str(n)}
        for n, lot in enumerate(tables["stock"])
    ]
    net = network_of(book := bridge.read(tables))
    (flow := lot_flow.empty_flow(net)).effort[:] = 1_000
    serve_in_turn(net, flow, np.arange(len(book.orders)))
    assert -2 * len(net.arc_lot) <= flow.effort[0] < 0
    assert book.check(book.plan_of(draws_of(net, flow.units))).valid


def test_the_master_lp_of_a_week_gets_a_time_limit(monkeypatch):
    limits, small_lp = [], prices.small_lp

    def watched():
        solver = small_lp()
        members = {name: getattr(solver, name) for name in dir(solver) if name[0].islower()}
        run = lambda: limits.append(solver.getOptions().time_limit) or solver.run()  # noqa: E731
        return SimpleNamespace(**members | {"run": run})

    monkeypatch.setattr(prices, "small_lp", watched)
    prices.price(shaped(largest.replenish_stores, 0.001), 50)
    assert limits
    assert max(limits) < 100
