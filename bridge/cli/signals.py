"""Ctrl-C and SIGTERM, for the command line."""

import signal
import sys
from types import FrameType
from typing import Any, NoReturn

_STOPS = (signal.SIGINT, signal.SIGTERM)
_CALLED_FROM_C = ("_numba_unpickle", "_raw_object_cache_notify", "_raw_object_cache_getbuffer")
"""Numba's and LLVM's machine code calls these, and may crash if they raise."""


def stop_on_signals() -> None:
    """Both raise KeyboardInterrupt, once. A second one must not spoil the saving of the plan."""

    def interrupt(_: int, frame: FrameType | None) -> None:
        finish_undisturbed()
        _interrupt_safely(frame)

    def try_again(lost: Any) -> None:
        # Python drops an exception raised in a finaliser, and Numba's compiler has many.
        if sys.platform != "win32" and issubclass(lost.exc_type, KeyboardInterrupt):
            signal.signal(signal.SIGALRM, interrupt)
            signal.setitimer(signal.ITIMER_REAL, 0.02)
        else:
            earlier_hook(lost)

    earlier_hook, sys.unraisablehook = sys.unraisablehook, try_again
    for number in _STOPS:
        signal.signal(number, interrupt)


def _interrupt_safely(frame: FrameType | None) -> None:
    """Raise now, or else as soon as the machine code that called us has returned."""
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


def finish_undisturbed() -> None:
    """The search is over. Let its plan be saved, whatever comes now."""
    for number in _STOPS:
        signal.signal(number, signal.SIG_IGN)
