"""Handles Ctrl-C and SIGTERM for the command line, so that the best plan so far is saved."""

import signal
import sys
from collections.abc import Callable
from types import FrameType
from typing import NoReturn

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_CALLED_FROM_C = ("_numba_unpickle", "_raw_object_cache_notify", "_raw_object_cache_getbuffer")
"""Functions called from Numba's or LLVM's machine code. Raising in one may crash the process."""


def stop_on_signals() -> Callable[[], bool]:
    """Make the first SIGINT or SIGTERM raise KeyboardInterrupt, and ignore later ones so that the
    plan can be saved. Returns a function that tells whether a signal has arrived."""
    received = False

    def interrupt(_: int, frame: FrameType | None) -> None:
        nonlocal received
        received = True
        ignore_stop_signals()
        _interrupt_safely(frame)

    def try_again(lost: "sys.UnraisableHookArgs") -> None:
        # Python discards an exception raised in a finaliser, and Numba's compiler has many
        # finalisers. If the interrupt was lost that way, raise it again in 20 ms.
        if sys.platform != "win32" and issubclass(lost.exc_type, KeyboardInterrupt):
            signal.signal(signal.SIGALRM, interrupt)
            signal.setitimer(signal.ITIMER_REAL, 0.02)
        else:
            earlier_hook(lost)

    earlier_hook, sys.unraisablehook = sys.unraisablehook, try_again
    for number in _STOP_SIGNALS:
        signal.signal(number, interrupt)
    return lambda: received


def _interrupt_safely(frame: FrameType | None) -> None:
    """Raise KeyboardInterrupt. Inside a callback from machine code, defer it with a trace function
    until the Python frame that called the machine code resumes."""
    caller = None
    while frame:
        caller = frame.f_back if frame.f_code.co_name in _CALLED_FROM_C else caller
        frame = frame.f_back
    if caller is None:
        raise KeyboardInterrupt

    def on_its_next_line(*_: object) -> NoReturn:
        raise KeyboardInterrupt

    caller.f_trace = on_its_next_line
    sys.settrace(lambda *_: None)


def ignore_stop_signals() -> None:
    """Ignore SIGINT and SIGTERM from now on, so that the finished search's plan gets saved."""
    for number in _STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
