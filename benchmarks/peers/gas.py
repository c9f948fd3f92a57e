"""GAs for a knapsack in DEAP, pymoo and PyGAD. Each function imports only its own library."""

import random
import time
from typing import Any, NamedTuple

import numpy as np

POPULATION, RIVALS = 100, 3


class Knapsack(NamedTuple):
    value: Any
    size: Any
    """Indexed by dimension, then item."""
    capacity: Any

    def scores(self, bits: Any) -> Any:
        """The value of each row of bits, or 1 if it is overloaded."""
        rows = bits.astype(np.float64)
        return np.where((rows @ self.size.T <= self.capacity).all(axis=1), rows @ self.value, 1.0)


def plain_deap(knapsack: Knapsack, generations: int, seed: int) -> float:
    """Children per second of a GA as in DEAP's tutorial: lists, stock operators and `eaSimple`."""
    from deap import algorithms, base, creator, tools

    values, weights = knapsack.value.tolist(), knapsack.size[0].tolist()

    def evaluate(bits: list[int]) -> tuple[float]:
        fits = sum(w for w, bit in zip(weights, bits) if bit) <= knapsack.capacity[0]
        return (sum(v for v, bit in zip(values, bits) if bit) if fits else 1,)

    random.seed(seed)
    creator.create("Value", base.Fitness, weights=(1.0,))
    creator.create("Load", list, fitness=creator.Value)
    toolbox = base.Toolbox()
    toolbox.register("evaluate", evaluate)
    toolbox.register("mate", tools.cxOnePoint)
    toolbox.register("mutate", tools.mutFlipBit, indpb=1 / len(values))
    toolbox.register("select", tools.selTournament, tournsize=RIVALS)
    population = [creator.Load(random.randint(0, 1) for _ in values) for _ in range(POPULATION)]
    began = time.perf_counter()
    algorithms.eaSimple(population, toolbox, 1.0, 1.0, generations, verbose=False)
    return POPULATION * generations / (time.perf_counter() - began)


def plain_pygad(knapsack: Knapsack, generations: int, seed: int) -> float:
    """Children per second in PyGAD, with fitness and mutation vectorised over the population."""
    import pygad

    rng, genes = np.random.default_rng(seed), len(knapsack.value)

    def flip(children: Any, _: Any) -> Any:
        return children ^ (rng.random(children.shape) < 1 / genes)

    ga = pygad.GA(
        num_generations=generations,
        num_parents_mating=POPULATION,
        initial_population=rng.integers(0, 2, (POPULATION, genes)),
        gene_type=np.int8,
        fitness_func=lambda ga, bits, places: knapsack.scores(bits),
        fitness_batch_size=POPULATION,
        parent_selection_type="tournament",
        K_tournament=RIVALS,
        keep_parents=0,
        keep_elitism=0,
        crossover_type="single_point",
        mutation_type=flip,
        random_seed=seed,
        suppress_warnings=True,
    )
    began = time.perf_counter()
    ga.run()
    return POPULATION * generations / (time.perf_counter() - began)


def _pymoo(knapsack: Knapsack, termination: Any, seed: int, **operators: Any) -> Any:
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem
    from pymoo.operators.mutation.bitflip import BitflipMutation
    from pymoo.operators.sampling.rnd import BinaryRandomSampling
    from pymoo.optimize import minimize

    class Loading(Problem):  # type: ignore[misc]
        def _evaluate(self, bits: Any, out: dict[str, Any], *_: Any, **__: Any) -> None:
            out["F"] = -knapsack.scores(bits)

    genes = len(knapsack.value)
    ga = GA(
        pop_size=POPULATION,
        sampling=BinaryRandomSampling(),
        mutation=BitflipMutation(prob=1.0, prob_var=1 / genes),
        **operators,
    )
    return minimize(Loading(n_var=genes, xl=0, xu=1, vtype=bool), ga, termination, seed=seed)


def plain_pymoo(knapsack: Knapsack, generations: int, seed: int) -> float:
    """Children per second in pymoo, without duplicate elimination, which a plain GA lacks."""
    from pymoo.operators.crossover.pntx import SinglePointCrossover

    operators = {"crossover": SinglePointCrossover(prob=1.0), "eliminate_duplicates": False}
    result = _pymoo(knapsack, ("n_gen", generations), seed, **operators)
    return float(result.algorithm.evaluator.n_eval / result.exec_time)


def repairing_pymoo(knapsack: Knapsack, seconds: float, seed: int) -> list[int]:
    """The best load that pymoo finds with a greedy repair, as a bit for each item.

    The repair drops the items of least value per share of the capacities, and then adds the best
    that fit. It is vectorised over the population.
    """
    from pymoo.core.repair import Repair
    from pymoo.operators.crossover.ux import UniformCrossover
    from pymoo.termination.max_time import TimeBasedTermination

    sizes = knapsack.size.T.copy()
    best_first = np.argsort(-knapsack.value / (sizes / knapsack.capacity).sum(axis=1))

    class Greedy(Repair):  # type: ignore[misc]
        def _do(self, problem: Any, bits: Any, **_: Any) -> Any:
            bits = bits.astype(bool)
            room = knapsack.capacity - bits @ sizes
            for item in best_first[::-1]:
                if not (over := (room < 0).any(axis=1)).any():
                    break
                over &= bits[:, item]
                bits[over, item], room[over] = False, room[over] + sizes[item]
            for item in best_first[(sizes[best_first] <= room.max(axis=0)).all(axis=1)]:
                if (fits := ~bits[:, item] & (room >= sizes[item]).all(axis=1)).any():
                    bits[fits, item], room[fits] = True, room[fits] - sizes[item]
            return bits

    operators = {"crossover": UniformCrossover(), "repair": Greedy(), "eliminate_duplicates": True}
    best = _pymoo(knapsack, TimeBasedTermination(seconds), seed, **operators).X
    return [int(bit) for bit in np.atleast_2d(best)[0]]
