"""`auto`'s policy on scripted events, and what the loop does with its decisions."""

import math

import pytest

from bridge import Interrupted, generate, read, solve
from bridge.methods.auto import _AutoRun
from bridge.methods.background import BackgroundMilp
from bridge.methods.policy import Policy
from ga.load.one_truck import OneTruck
from tests import loads


def searchers(script, until=10, limit=10, steps=10):
    """Who has the GA's core at each second. `script` has the objective that a side finds then, if
    it has the core. It makes `steps` a second.
    The first plan costs 1,000 and the bound is 0."""
    policy, turns = Policy(limit), ""
    policy.see_plan(0, "ga", 1000)
    policy.see_bound(0, 0, from_milp=False)
    for second in range(1, until + 1):
        side = policy.searcher
        for _ in range(steps):
            policy.see_step(second - 1, side)
        policy.see_plan(second, side, script.get(side[0], {}).get(second, math.inf))
        turns += side[0]
        policy.choose_searcher(second)
    return turns


def test_a_ga_that_gains_keeps_its_core():
    assert searchers({"g": {n: 1000 - 50 * n for n in range(1, 11)}}) == "g" * 10


def test_neighbourhoods_that_earn_nothing_are_tried_ever_less():
    assert searchers({}, until=18) == "gnggnggggngggggggg"


def test_neighbourhoods_keep_the_core_while_they_gain_more_than_the_ga_did():
    script = {"g": {1: 990}, "n": {2: 900, 3: 850, 4: 845}}
    assert searchers(script, until=6) == "gnnngn"


def test_a_slow_ga_has_some_generations_before_it_counts_as_stalled():
    assert searchers({}, steps=2) == "ggggnggggn"


def test_turns_grow_with_the_time_limit():
    assert searchers({}, until=9, limit=40) == "ggggnnnng"


def test_the_ga_keeps_its_core_until_it_has_a_generation_and_a_plan():
    policy = Policy(10)
    policy.see_plan(0, "ga", 1000)
    assert policy.choose_searcher(5) == "ga"
    policy = Policy(10)
    for _ in range(99):
        policy.see_step(0, "ga")
    assert policy.choose_searcher(5) == "ga"


@pytest.mark.parametrize(
    ("bounds", "finder", "objective", "relaxation", "stopped"),
    [
        ({1: 500}, "ga", 800, 0, True),
        ({1: 500, 4: 520}, "ga", 800, 0, False),
        ({1: 100, 4: 120}, "ga", 800, 500, True),
        ({1: 100, 4: 400}, "ga", 800, 500, False),
        ({}, "ga", 800, 500, False),
        ({4: 500}, "ga", 800, 0, False),
        ({1: 500}, "ga", 995, 0, False),
        ({1: 500}, "milp", 800, 0, False),
    ],
    ids=[
        *("its bound stands", "its bound moves", "it is far behind", "it is catching up"),
        *("it has no bound yet", "it has just begun", "the GA stalls too", "it finds the plans"),
    ],
)
def test_when_the_milps_core_is_better_spent_on_an_island(
    bounds, finder, objective, relaxation, stopped
):
    policy = Policy(10)
    policy.see_plan(0, "ga", 1000)
    policy.see_bound(0, relaxation, from_milp=False)
    for second, bound in bounds.items():
        policy.see_bound(second, bound, from_milp=True)
    policy.see_plan(4, finder, objective)
    assert policy.milp_has_stopped(5) == stopped


@pytest.mark.parametrize(
    ("plans", "bounds", "now", "seeking"),
    [
        ({}, {}, 3, True),
        ({}, {}, 0.5, False),
        ({2.5: ("ga", 900)}, {}, 3, False),
        ({1.5: ("ga", 900)}, {}, 3, True),
        ({0.3: ("milp", 900)}, {}, 0.5, True),
        ({2.2: ("ga", 900), 2.5: ("neighbourhoods", 890)}, {}, 3, True),
        ({2.2: ("milp", 950), 2.5: ("ga", 900)}, {}, 3, False),
        ({}, {1: 999}, 3, False),
        ({}, {1: 600, 2.5: 700}, 3, False),
        ({}, {1: 600, 2.5: 610}, 3, True),
    ],
    ids=[
        *("the GA stalls far from the bound", "it has only begun", "it gains", "it gained once"),
        *("the MILP is ahead", "small MILPs gain", "the GA leads again", "the bound is near"),
        *("a proof is in reach", "the bound creeps"),
    ],
)
def test_when_the_milps_heuristics_come_back(plans, bounds, now, seeking):
    policy = Policy(10)
    policy.see_plan(0, "ga", 1000)
    policy.see_bound(0, 500, from_milp=False)
    for second, (side, objective) in plans.items():
        policy.see_plan(second, side, objective)
    for second, bound in bounds.items():
        policy.see_bound(second, bound, from_milp=True)
    assert policy.milp_seeks_plans(now) == seeking


def test_the_loop_tells_a_running_milp_to_seek_plans(monkeypatch):
    def posted(_, notice):
        if notice[1]:
            raise KeyboardInterrupt

    monkeypatch.setattr(Policy, "milp_seeks_plans", lambda *_: True)
    monkeypatch.setattr("milp.child.Child.post", posted)
    with pytest.raises(Interrupted):
        solve(read("network"), time_limit=120)


def test_a_models_exact_method_takes_over_once_the_kernels_are_compiled(monkeypatch):
    def begun(_, seconds, proving, **request):
        asked.append(proving)
        if proving:
            raise KeyboardInterrupt

    asked = []
    monkeypatch.setattr(_AutoRun, "_cold", property(lambda run: not run._ga_joined))
    monkeypatch.setattr("milp.process.SolverProcess.begin", begun)
    with pytest.raises(Interrupted):
        solve(read(generate("stow", options={"boxes": 25, "items": 25})), time_limit=120)
    assert asked == [False, True]


def test_a_milp_that_has_stopped_is_closed_for_an_island(monkeypatch, leftovers):
    def added(_, count):
        if count > 1:
            raise KeyboardInterrupt

    monkeypatch.setattr("os.sched_getaffinity", lambda _: {0, 1}, raising=False)
    monkeypatch.setattr(Policy, "milp_has_stopped", lambda *_: True)
    monkeypatch.setattr("bridge.methods.islands.Islands.grow_to", added)
    with pytest.raises(KeyboardInterrupt):
        solve(loads.generated("fleet", items=120), time_limit=120)
    assert leftovers() == []


def test_the_neighbourhoods_rescue_a_useless_ga(monkeypatch):
    def stop_at_a_better_plan(now):
        if (now.objective or 0) > greedy:
            raise KeyboardInterrupt

    instance = loads.generated("sizes", items=40)
    greedy = solve(instance, "greedy").objective
    monkeypatch.setattr(OneTruck, "individual", lambda self: self.encode([]))
    monkeypatch.setattr(OneTruck, "repair", lambda self, one: one.genes.fill(0))
    monkeypatch.setattr(BackgroundMilp, "start", lambda *_, **__: None)
    monkeypatch.setattr("milp.thread.MOST_VARIABLES", 0)
    monkeypatch.setattr("bridge.methods.policy.LONGEST_TURN", 1.0)
    idle = {"local_search": False}
    with pytest.raises(Interrupted) as caught:
        solve(instance, time_limit=120, parameters=idle, progress=stop_at_a_better_plan)
    assert caught.value.result.objective > greedy
    assert set(caught.value.result.history["mean"].dropna()) == {0}


def test_a_counted_run_has_no_neighbourhoods(monkeypatch):
    monkeypatch.setattr(Policy, "choose_searcher", None)
    assert solve(read("fleet"), generations=3).stopped_by == "generations"
