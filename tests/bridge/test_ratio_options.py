"""With `objective=ratio`, a target and a checkpoint are of the ratio, not of its subproblems."""

import json

import pytest

from bridge import generate, read, solve


def book(orders):
    tables = generate("allocate", options={"orders": orders, "complete": 1, "cover": 0.7})
    return read(tables, settings={"objective": "ratio"})


def test_a_target_is_a_ratio():
    large = book(900)
    first = solve(large, "greedy", bound=False).objective
    for target in (first * 1.01, first * 0.99):
        result = solve(large, time_limit=60, parameters={"target": target})
        assert (result.stopped_by, result.objective <= target) == ("target", True)


def test_a_checkpoint_holds_ratios_and_resumes(tmp_path):
    small, file = book(12), tmp_path / "run.json"
    result = solve(small, time_limit=600, parameters={"checkpoint": file})
    assert result.status == "optimal"
    stored = json.loads(file.read_text())["best"]["objective"]
    assert stored == pytest.approx(result.objective, rel=0.5)
    assert solve(small, time_limit=600, parameters={"resume": file}).status == "optimal"
    assert solve(small, "ga", generations=2, parameters={"resume": file}).objective <= stored + 1e-9
