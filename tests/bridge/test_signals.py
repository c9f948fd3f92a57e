import os
import signal
import subprocess
import sys

import pytest

# The signal comes while the kernel runs, so Python first sees it as Numba boxes the arrays.
PROGRAM = """
import os, signal, threading, time
import numba, numpy as np
from bridge.cli.signals import stop_on_signals

@numba.njit(nogil=True)
def kernel(flag):
    while np.sum(flag + np.random.random(1)) < 1:
        pass
    return np.zeros(3), (np.ones(3), np.ones(2))

def interrupt():
    time.sleep(0.2)
    os.kill(os.getpid(), signal.SIGINT)
    time.sleep(0.1)
    flag[0] = 1

flag = np.ones(1)
kernel(flag)
flag[0] = 0
stop_on_signals()
threading.Thread(target=interrupt).start()
try:
    kernel(flag)
    print("went on")
except KeyboardInterrupt:
    print("interrupted")
"""


def test_a_signal_during_a_kernel_is_a_plain_interrupt_after_it():
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM], capture_output=True, text=True, timeout=120
    )
    assert (done.returncode, done.stdout) == (0, "interrupted\n")


# Sends a signal as a module is imported, and turns it into another error, as compiled modules do.
HOOK = """
import signal, sys

class Interrupting:
    def find_spec(self, name, *_):
        if name == {module!r}:
            try:
                signal.raise_signal({number})
            except KeyboardInterrupt:
                raise ImportError("initialization failed") from None

sys.meta_path.insert(0, Interrupting())
"""


@pytest.mark.parametrize(
    ("program", "module", "number"),
    [
        (["-m", "evobound"], "instances", signal.SIGINT),
        (["-m", "bridge"], "numpy", signal.SIGTERM),
        (["-X", "utf8", "-mbridge"], "bridge.shadowing", signal.SIGINT),
        (["bin/evobound"], "typer", signal.SIGINT),
        (["-m", "evobound"], "xlsxwriter", signal.SIGINT),
    ],
)
def test_a_signal_during_an_import_ends_the_command_quietly(
    program, module, number, write, tmp_path
):
    write({"bin/evobound": "from bridge.cli import main\nmain()"})
    hook = write({"site/sitecustomize.py": HOOK.format(module=module, number=int(number))})
    done = subprocess.run(
        [sys.executable, *program, "template", "load", "t.xlsx"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": os.pathsep.join([str(hook.parent), *sys.path])},
        capture_output=True,
        timeout=120,
    )
    assert (done.returncode, done.stdout, done.stderr) == (130, b"", b"")
