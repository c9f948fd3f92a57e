"""The order of `auto`'s stages, and when the GA hands its core to the neighbourhoods."""

from types import SimpleNamespace

import pytest

from bridge import Interrupted, generate, read, solve
from bridge.methods import stages
from bridge.methods.background import Background
from bridge.methods.first_run import FirstRun
from bridge.methods.improver import Improver
from ga.load.one_truck import OneTruck
from tests import loads


def searchers(gains, seconds=10, limit=10, generations=8):
    """Who has the core in each second: the GA (g) or the neighbourhoods (n). `gains` has what each
    gains in a second, if it has the core then. The first plan costs 1,000, and the bound is 0."""
    now, sides = [0.0], {}
    options = SimpleNamespace(clock=lambda: now[0], time_limit=limit)
    search = SimpleNamespace(options=options, objective=1000, bound=0, plan=None)
    search.time_left = lambda: seconds + 3 * limit / 40 - now[0]

    def work(side, duration):
        if int(now[0]) not in sides:
            search.objective -= gains.get((side, int(now[0])), 0)
        sides[int(now[0])], now[0] = side, now[0] + duration

    improver = Improver(search, lambda _: None, bool)
    improver._neighbourhoods = SimpleNamespace(step=lambda _, duration: work("n", duration))
    while now[0] < seconds:
        work("g", 1 / generations)
        improver.after_generation()
    return "".join(sides.values())


def test_a_ga_that_gains_keeps_its_core():
    assert searchers({("g", second): 50 for second in range(10)}) == "g" * 10


def test_a_stalled_ga_gets_its_core_back_from_neighbourhoods_that_gain_nothing():
    assert searchers({("g", 0): 10}) == "ggnggnggng"


def test_neighbourhoods_keep_the_core_while_they_gain():
    assert searchers({("n", 2): 1, ("n", 3): 1}, seconds=7) == "ggnnngg"


def test_a_slow_ga_has_some_generations_before_it_counts_as_stalled():
    assert searchers({}, generations=2) == "ggggnggggn"


def test_periods_grow_with_the_time_limit():
    assert searchers({}, seconds=13, limit=40) == "ggggggggnnnng"


@pytest.mark.parametrize(
    ("size", "plan", "first_plan_seconds", "order"),
    [
        (600, "valid", 0, "bound opening background thread"),
        (601, "valid", 0, "background opening bound"),
        (601, None, 0, "bound background opening"),
        (601, "valid", 1, "bound background opening"),
    ],
)
def test_the_order_of_the_stages(monkeypatch, size, plan, first_plan_seconds, order):
    def stage(name):
        return lambda _: ran.append(name)

    ran, search = [], SimpleNamespace(size=size, plan=plan, proved=False, milp=lambda **_: None)
    monkeypatch.setattr(stages, "in_background", lambda _: stage("background"))
    monkeypatch.setattr(stages, "in_thread", lambda *_: stage("thread"))
    context = stages.Context(search, print, None, first_plan_seconds)
    context.run(stages.bounding(None, stage("bound"), stage("opening")))
    assert ran == order.split()


def test_no_stage_runs_after_a_proof():
    ran, search = [], SimpleNamespace(proved=False)
    context = stages.Context(search, print, None)
    context.run(ran.append, lambda _: setattr(search, "proved", True), ran.append)
    assert ran == [context]


def test_a_models_exact_method_takes_over_once_the_kernels_are_compiled(monkeypatch):
    def start(background, method, seconds):
        background.method = method
        started.append(type(method).__name__)
        if started[-1] == "Cores":
            raise KeyboardInterrupt

    started = []
    monkeypatch.setattr(FirstRun, "compiling", property(lambda run: not run._evolution.joined))
    monkeypatch.setattr(Background, "start", start)
    with pytest.raises(Interrupted):
        solve(read(generate("stow", options={"boxes": 25, "items": 25})), time_limit=120)
    assert started == ["Milp", "Cores"]


def test_the_neighbourhoods_rescue_a_useless_ga(monkeypatch):
    def stop_at_a_better_plan(now):
        if (now.objective or 0) > greedy:
            raise KeyboardInterrupt

    instance = loads.generated("sizes", items=40)
    greedy = solve(instance, "greedy").objective
    monkeypatch.setattr(OneTruck, "individual", lambda self: self.encode([]))
    monkeypatch.setattr(OneTruck, "repair", lambda self, one: one.genes.fill(0))
    monkeypatch.setattr(Background, "start", lambda *_, **__: None)
    monkeypatch.setattr("bridge.methods.stages.SMALL", 0)
    monkeypatch.setattr("bridge.methods.improver.LONGEST_PERIOD", 1.0)
    idle = {"local_search": False}
    with pytest.raises(Interrupted) as caught:
        solve(instance, time_limit=120, parameters=idle, progress=stop_at_a_better_plan)
    assert caught.value.result.objective > greedy
    assert set(caught.value.result.history["mean"].dropna()) == {0}


def test_a_counted_run_has_no_neighbourhoods(monkeypatch):
    monkeypatch.setattr(Improver, "after_generation", None)
    assert solve(read("fleet"), generations=3).stopped_by == "generations"
