"""Finds the installed version, and handles Ctrl-C while the command is still importing."""

import os
import signal
import sys

INTERRUPTED = 130


def installed_version() -> str:
    from importlib import metadata  # slow to import, so not before the signal handlers are set

    try:
        return metadata.version("evobound")
    except metadata.PackageNotFoundError:  # a source tree that is not installed
        return "0+unknown"


def exit_on_signals_if_command() -> None:
    """When run as the command, make Ctrl-C exit quietly until `main` installs its own handlers. A
    program that imports evobound as a library keeps its own signal handlers."""
    if _is_command():
        for number in (signal.SIGINT, signal.SIGTERM):
            # Exit rather than raise: a half-imported library may swallow or replace an exception.
            signal.signal(number, lambda *_: os._exit(INTERRUPTED))


def _is_command() -> bool:
    program = sys.argv[0] if sys.argv else ""
    if program == "-m":  # `python -m NAME` is still importing the package NAME
        return sys.orig_argv[-len(sys.argv)].removeprefix("-m") in ("evobound", "bridge")
    return os.path.basename(program) in ("evobound", "evobound.exe")
