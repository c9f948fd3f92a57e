"""OR-Tools' solvers for a 0/1 knapsack."""

import multiprocessing
import time
from multiprocessing.connection import Connection

from ortools.algorithms.python import knapsack_solver

KINDS = {
    "branch and bound": "KNAPSACK_MULTIDIMENSION_BRANCH_AND_BOUND_SOLVER",
    "divide and conquer": "KNAPSACK_DIVIDE_AND_CONQUER_SOLVER",
    "dynamic programming": "KNAPSACK_DYNAMIC_PROGRAMMING_SOLVER",
    "CP-SAT": "KNAPSACK_MULTIDIMENSION_CP_SAT_SOLVER",
    "SCIP": "KNAPSACK_MULTIDIMENSION_SCIP_MIP_SOLVER",
    "64 items": "KNAPSACK_64ITEMS_SOLVER",
}
TRIES = 3

Knapsack = tuple[list[int], list[int], int]


def fastest(knapsack: Knapsack, optimum: int, most_seconds: float) -> tuple[float, str | None]:
    """The seconds and name of the fastest solver to find the optimum, or (most_seconds, None).

    Some solvers ignore their time limit, so each runs in a process that is killed once it is slower
    than the best so far.
    """
    best, winner, forking = most_seconds, None, multiprocessing.get_context("fork")
    # Give every solver 10 ms first, so that a fast one spares the slow ones a full run.
    for turn in (0.01, most_seconds):
        for name, kind in KINDS.items():
            if name == "64 items" and len(knapsack[0]) > 64:
                continue
            ours, theirs = forking.Pipe()
            process = forking.Process(target=_time, args=(kind, knapsack, theirs))
            process.start()
            ours.recv()
            for _ in range(TRIES):
                if not ours.poll(min(turn, best) + 0.005):
                    break
                value, took = ours.recv()
                if value == optimum and took < best:
                    best, winner = took, name
                if took > 0.05:
                    break
            process.kill()
            process.join()
        if best <= turn:
            break
    return best, winner


def _time(kind: str, knapsack: Knapsack, answers: Connection) -> None:
    values, weights, capacity = knapsack
    answers.send("ready")
    for _ in range(TRIES):
        solver = knapsack_solver.KnapsackSolver(getattr(knapsack_solver.SolverType, kind), kind)
        began = time.perf_counter()
        solver.init(values, [weights], [capacity])
        answers.send((solver.solve(), time.perf_counter() - began))
