"""Ctrl-C and SIGTERM, for the command line."""

import signal
import sys
from typing import Any

_STOPS = (signal.SIGINT, signal.SIGTERM)


def stop_on_signals() -> None:
    """Both raise KeyboardInterrupt, once. A second one must not spoil the saving of the plan."""

    def interrupt(*_: object) -> None:
        for number in _STOPS:
            signal.signal(number, signal.SIG_IGN)
        raise KeyboardInterrupt

    def try_again(lost: Any) -> None:
        # Python drops an exception raised in a callback from C, and Numba's compiler has many.
        if issubclass(lost.exc_type, KeyboardInterrupt) and hasattr(signal, "setitimer"):
            signal.signal(signal.SIGALRM, interrupt)
            signal.setitimer(signal.ITIMER_REAL, 0.02)
        else:
            earlier_hook(lost)

    earlier_hook, sys.unraisablehook = sys.unraisablehook, try_again
    for number in _STOPS:
        signal.signal(number, interrupt)


def finish_undisturbed() -> None:
    """The search is over. Let its plan be saved, whatever comes now."""
    for number in _STOPS:
        signal.signal(number, signal.SIG_IGN)
