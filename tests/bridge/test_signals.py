import subprocess
import sys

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
