import itertools
import threading

import pytest

from bridge import read, solve
from bridge.methods.events import BoundFound, PlanFound
from bridge.methods.worker import Worker
from ga.clock import poll
from ga.load.one_truck import OneTruck


def test_a_step_waits_until_its_event_is_handled():
    worker, log = Worker(print), []

    def step(emit):
        for number in range(3):
            log.append(f"emit {number}")
            emit(BoundFound(number, "step"))

    worker.start(step)
    while worker.busy:
        for event in worker.events():
            log.append(f"take {event.bound}")
    assert log == [f"{verb} {number}" for number in range(3) for verb in ("emit", "take")]


def test_a_cancelled_step_hands_in_its_last_plan(monkeypatch):
    def step(emit):
        try:
            for _ in itertools.count():
                poll()
        finally:
            emit(PlanFound("last"))

    monkeypatch.setattr("bridge.methods.worker.STOP_SECONDS", 600)
    worker, before = Worker(print), set(threading.enumerate())
    worker.start(step)
    assert list(worker.stop(urgent=False)) == [PlanFound("last")]
    assert set(threading.enumerate()) <= before


def test_a_step_that_never_polls_does_not_hold_up_the_stop(monkeypatch):
    monkeypatch.setattr("bridge.methods.worker.STOP_SECONDS", 0.01)
    worker, released = Worker(print), threading.Event()
    worker.start(lambda _: released.wait())
    assert list(worker.stop(urgent=True)) == []
    released.set()


def test_an_operators_error_reaches_the_caller_of_auto(monkeypatch, leftovers):
    monkeypatch.setattr(OneTruck, "repair", lambda *_: 1 / 0)
    items = [{"item": str(n), "value": n + 1, "weight": n + 2, "volume": 9 - n} for n in range(8)]
    with pytest.raises(ZeroDivisionError):
        solve(read({"items": items}, capacity="weight=9,volume=20"), generations=2)
    assert leftovers() == []
