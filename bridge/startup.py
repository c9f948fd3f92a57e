"""Ctrl-C while the command is still importing, before it has anything to save."""

import os
import signal
import sys

INTERRUPTED = 130


def exit_on_signals_if_command() -> None:
    """Python imports our packages before it calls `main`, which then replaces these handlers. A
    program that merely imports us keeps its own."""
    if _is_command():
        for number in (signal.SIGINT, signal.SIGTERM):
            # Not an exception, which a half-imported library may swallow or turn into another.
            signal.signal(number, lambda *_: os._exit(INTERRUPTED))


def _is_command() -> bool:
    program = sys.argv[0] if sys.argv else ""
    if program == "-m":  # as it is while `python -m NAME` imports the package NAME
        return sys.orig_argv[-len(sys.argv)].removeprefix("-m") in ("evobound", "bridge")
    return os.path.basename(program) in ("evobound", "evobound.exe")
