"""`python -m tests.soak`: runs seeds in worker processes, and counts the faults."""

import argparse
import contextlib
import faulthandler
import json
import math
import os
import subprocess
import sys
import threading
import time
from collections import Counter

from tests.soak.trial import FAULTS, MODELS, Trial

HANG = 60
"""Seconds after which a seed counts as hung. The first ones may have to compile."""


def work(solver):
    """Reads seeds, and answers each with a line. A hang ends the process."""
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    for line in sys.stdin:
        faulthandler.dump_traceback_later(HANG, exit=True)
        trial = Trial(int(line), solver).run()
        faulthandler.cancel_dump_traceback_later()
        print(json.dumps([trial.found, trial.counts]), file=answers, flush=True)


def lead(seeds, solver, deadline, counts, lock):
    command, worker = [sys.executable, "-m", "tests.soak", "--solver", solver, "--worker"], None
    for seed in seeds:
        if time.monotonic() > deadline:
            break
        worker = worker or subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )
        began = time.monotonic()
        print(seed, file=worker.stdin, flush=True)
        if answer := worker.stdout.readline():
            found, more = json.loads(answer)
        else:
            hung = time.monotonic() - began > HANG
            found, more = (
                [("overrun", "it never ended") if hung else ("crash", "its process died")],
                {},
            )
            worker.wait()
            worker = None
        with lock:
            counts.update(["instances", *{kind for kind, _ in found}])
            counts.update(more)
            for kind, sentence in found[:3]:
                print(f"seed {seed}, {MODELS[seed % len(MODELS)]}, {kind}: {sentence}", flush=True)
    if worker:
        with contextlib.suppress(OSError):
            worker.communicate()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=math.inf)
    parser.add_argument("--count", type=int, default=10**9)
    parser.add_argument("--seed", type=int, default=0, help="the first")
    parser.add_argument("--solver", default="highs")
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    parser.add_argument("--worker", action="store_true", help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.worker:
        return work(given.solver)
    seeds, counts = iter(range(given.seed, given.seed + given.count)), Counter()
    shared = seeds, given.solver, time.monotonic() + given.seconds, counts, threading.Lock()
    threads = [
        threading.Thread(target=lead, args=shared, daemon=True) for _ in range(given.workers)
    ]
    with contextlib.suppress(KeyboardInterrupt):
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
    faults = ", ".join(f"{kind}: {counts[kind]:,}" for kind in FAULTS)
    runs = counts["proved"] + counts["not proved"]
    print(f"{counts['instances']:,} instances on {given.solver}. With a fault: {faults}.")
    print(f"The solver proved {counts['proved']:,} of {runs:,} runs.", end=" ")
    print(f"Methods refused {counts['refused']:,}, as past a stated limit.")
    return any(counts[kind] for kind in FAULTS)


if __name__ == "__main__":
    sys.exit(main())
