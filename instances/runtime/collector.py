"""Keeping Python's garbage collector from slowing work on large instances."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """Disable garbage collection, for work that makes millions of objects but no cycles."""
    enabled = gc.isenabled()
    if enabled:  # an unconditional disable could undo another thread's `gc.enable()`
        gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


@contextmanager
def collector_spared() -> Iterator[None]:
    """Exempt existing objects from garbage collection. Scanning a large instance takes seconds."""
    outermost = not gc.get_freeze_count()
    if outermost:
        gc.freeze()
    try:
        yield
    finally:
        if outermost:
            gc.unfreeze()
