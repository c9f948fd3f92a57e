"""Calls functions in separate processes, since some versions of OR-Tools and HiGHS cannot be loaded
into the same one."""

import importlib
import multiprocessing
import os
from collections.abc import Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def apart(function: str, calls: Iterable[Sequence[Any]], jobs: int = 1) -> list[Any]:
    """The results of `benchmarks.MODULE.FUNCTION` for each tuple of arguments, `jobs` at a time."""
    with ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn")) as pool:
        return [each.result() for each in [pool.submit(_call, function, *c) for c in calls]]


def _call(function: str, *arguments: Any) -> Any:
    module, _, name = function.rpartition(".")
    return getattr(importlib.import_module(f"benchmarks.{module}"), name)(*arguments)
