import json
import multiprocessing
import pickle
import random
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
from deap import algorithms, base, tools

from bridge import InputError, read
from ga import (
    Generations,
    Individual,
    Stall,
    Stop,
    Target,
    TimeLimit,
    allocate,
    distribute,
    evolve,
    replenish,
)
from ga.clock import polling
from ga.engine import run_engine
from ga.load import memetic_toolbox, paper_toolbox, random_toolbox
from ga.run import Run
from tests import books, networks, weeks
from tests.loads import generated

TOOLBOXES = {
    "paper": lambda: paper_toolbox(read("truck"), population=21),
    "random": lambda: random_toolbox(read("truck")),
    "one truck": lambda: memetic_toolbox(generated("sizes", items=90), population=12, cycle=6),
    "fleet": lambda: memetic_toolbox(generated("fleet"), population=8, cycle=3),
    "packing": lambda: memetic_toolbox(generated("pack"), population=8, cycle=3),
    "week": lambda: replenish.memetic_toolbox(weeks.generated("rent", stores=9), cycle=3),
    "week, paper": lambda: replenish.paper_toolbox(weeks.generated("push", stores=9)),
    "orders": lambda: allocate.memetic_toolbox(books.generated(complete=1, orders=900, cover=0.7)),
    "orders, paper": lambda: allocate.paper_toolbox(books.generated(orders=20), population=30),
    "network": lambda: distribute.memetic_toolbox(
        networks.generated(retailers=9), local_search="no"
    ),
    "network, paper": lambda: distribute.paper_toolbox(
        networks.generated(retailers=4), population=9
    ),
}
each_toolbox = pytest.mark.parametrize("make", TOOLBOXES.values(), ids=TOOLBOXES)


def trace(run):
    return list(map(list, run.population)), list(run.best), list(run.logbook), run.evaluations


@each_toolbox
def test_the_seed_decides_the_run(make):
    one, same, other = (trace(evolve(make(), Generations(5), seed=seed)) for seed in (1, 1, 2))
    assert one == same != other


def test_no_individual_is_made_after_a_poll_that_used_up_the_time():
    spent = []
    run = Run(random_toolbox(read("truck")), lambda: sum(spent))
    with polling(on_poll=lambda: spent.append(5.0)):
        run_engine(run, TimeLimit(3), seed=0)
    assert (run.evaluations, run.stopped_by) == (1, "time")


@each_toolbox
def test_ten_and_ten_generations_equal_twenty(make, tmp_path):
    file = tmp_path / "run.json"
    evolve(make(), Generations(10), seed=3, checkpoint=file)
    assert json.loads(file.read_text())["format"] == 1
    resumed = evolve(make(), Generations(20), seed=3, resume=file)
    assert trace(resumed) == trace(evolve(make(), Generations(20), seed=3))


def test_a_run_interrupted_within_a_generation_resumes_as_if_unbroken(tmp_path):
    make, file = TOOLBOXES["one truck"], tmp_path / "run.json"
    toolbox, calls = make(), iter(range(50))
    mutate = toolbox.mutate
    toolbox.register("mutate", lambda one: (next(calls), mutate(one))[1])
    with pytest.raises(RuntimeError):
        evolve(toolbox, Generations(10), checkpoint=file)
    assert trace(evolve(make(), Generations(10), resume=file)) == trace(
        evolve(make(), Generations(10))
    )


def test_a_checkpoint_is_only_for_the_run_that_wrote_it(tmp_path):
    file = tmp_path / "run.json"
    evolve(paper_toolbox(read("p01")), Generations(1), checkpoint=file)
    for toolbox in (paper_toolbox(read("truck")), paper_toolbox(read("p01"), mutation=0.5)):
        with pytest.raises(InputError, match="another instance, method or parameters"):
            evolve(toolbox, Generations(2), resume=file)
    with pytest.raises(InputError, match="seed 0"):
        evolve(paper_toolbox(read("p01")), Generations(2), seed=1, resume=file)


def test_a_checkpoint_does_not_replace_another_kind_of_file(write):
    file = write({"notes.json": '{"mine": 1}'})
    with pytest.raises(InputError, match="is not a checkpoint"):
        evolve(paper_toolbox(read("p01")), Generations(1), checkpoint=file)
    assert file.read_text() == '{"mine": 1}'


@each_toolbox
def test_a_toolbox_runs_in_deaps_own_loop(make):
    toolbox, fame = make(), tools.HallOfFame(3)
    random.seed(0)
    first = toolbox.population(n=20)
    last, log = algorithms.eaSimple(first, toolbox, 0.8, 0.3, 15, halloffame=fame, verbose=False)
    assert (len(last), len(log)) == (20, 16)
    assert fame[0].fitness.values == toolbox.evaluate(fame[0])
    assert hasattr(toolbox, "finish") or toolbox.objective(fame[0]) is not None


def test_the_engine_runs_a_toolbox_of_stock_deap_parts():
    class Lower(base.Fitness):
        weights = (-1.0,)

    class Bits(list):
        def __init__(self, genes):
            super().__init__(genes)
            self.fitness = Lower()

    toolbox = base.Toolbox()
    toolbox.register("individual", tools.initRepeat, Bits, lambda: random.randint(0, 1), 20)
    toolbox.register("population", tools.initRepeat, list, toolbox.individual)
    toolbox.register("evaluate", lambda bits: (sum(bits),))
    toolbox.register("mate", tools.cxTwoPoint)
    toolbox.register("mutate", tools.mutFlipBit, indpb=0.03)
    toolbox.register("select", tools.selTournament, tournsize=3)
    run = evolve(toolbox, Target(0) | Generations(200), population=30)
    assert (run.stopped_by, run.best) == ("target", [0] * 20)


@pytest.mark.parametrize("name", ["mate", "mutate", "select", "evaluate", "clone"])
@pytest.mark.parametrize("kind", ["paper", "one truck", "fleet", "orders, paper"])
def test_an_operator_in_plain_python_is_the_one_called(kind, name):
    toolbox, calls = TOOLBOXES[kind](), []
    original = getattr(toolbox, name)

    def counting(*arguments):
        calls.append(1)
        return original(*arguments)

    toolbox.register(name, counting)
    run = evolve(toolbox, Generations(3))
    assert len(calls) >= (run.evaluations if name == "evaluate" else 3)
    # For the paper's GA, this also shows that the whole-generation kernel breeds the same children.
    assert trace(run) == trace(evolve(TOOLBOXES[kind](), Generations(3)))


def test_a_users_mutation_shapes_the_children():
    def only_the_first(individual):
        individual[:] = [1] + [0] * (len(individual) - 1)
        return (individual,)

    toolbox = paper_toolbox(read("p01"))
    toolbox.register("mutate", only_the_first)
    assert evolve(toolbox, Generations(1)).logbook.select("mean")[-1] == 92


@numba.njit
def compiled_draw():
    return np.random.random() + random.random()


@numba.njit
def compiled_seed():
    np.random.seed(9)
    random.seed(9)


def test_one_seed_governs_every_generator_and_the_callers_are_left_as_found():
    def draws():
        return random.random(), np.random.random(), compiled_draw()

    def seen_inside():
        toolbox, seen = paper_toolbox(read("p01")), []
        toolbox.register("mutate", lambda one: (seen.append(draws()), (one,))[1])
        evolve(toolbox, Generations(2), seed=4)
        return seen

    def seed_all():
        random.seed(9), np.random.seed(9), compiled_seed()

    first = seen_inside()
    seed_all()
    untouched = draws()
    seed_all()
    assert seen_inside() == first
    assert draws() == untouched


def test_runs_in_threads_do_not_disturb_each_other():
    def run(seed):
        return trace(evolve(TOOLBOXES["one truck"](), Generations(100), seed=seed))

    alone = [run(seed) for seed in range(3)]
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(run, range(3))) == alone


def test_individuals_pickle_and_a_spawned_pool_evaluates_them():
    toolbox = TOOLBOXES["packing"]()
    population = evolve(toolbox, Generations(1)).population
    copy = pickle.loads(pickle.dumps(population[0]))
    assert (copy, copy.fitness, copy.typecode) == (population[0], population[0].fitness, "i")
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.map(toolbox.evaluate, population) == [one.fitness.values for one in population]


@pytest.mark.parametrize(
    "mate", [tools.cxOnePoint, tools.cxTwoPoint, paper_toolbox(read("p01")).mate]
)
def test_all_zeros_and_all_ones_give_complementary_children(mate):
    random.seed(1)
    one, other = mate(*(Individual(np.full(10, bit, np.int8)) for bit in (0, 1)))
    assert 0 < sum(one) < 10
    assert [a + b for a, b in zip(one, other)] == [1] * 10


def test_a_clone_shares_nothing():
    toolbox = paper_toolbox(read("p01"))
    original = evolve(toolbox, Generations(0)).population[0]
    before, twin = (list(original), original.fitness.values), toolbox.clone(original)
    twin[0] = 1 - twin[0]
    del twin.fitness.values
    assert (list(original), original.fitness.values) == before


def test_genes_of_the_wrong_length_never_reach_a_kernel():
    toolbox = memetic_toolbox(read("p01"))
    with pytest.raises(ValueError, match="needs 10 genes"):
        toolbox.evaluate(Individual([1] * 11))


def test_stop_rules_compose_and_hold_no_state():
    def ending(stop):
        run = evolve(memetic_toolbox(read("p01"), population=10), stop)
        return run.stopped_by, run.generation

    rule = Stall(4) | Generations(50)
    assert ending(rule) == ending(rule) == ("stall", 4)
    assert ending(Target(309) | Generations(50)) == ("target", 0)
    assert ending(Target(310) | Generations(7)) == ("generations", 7)
    assert ending(Target(309) & Generations(3)) == ("target and generations", 3)


def test_a_time_limit_holds_within_a_generation_and_starts_afresh_each_run():
    rule = TimeLimit(0.05) | Generations(10**9)
    for _ in range(2):
        run = evolve(paper_toolbox(read("p01")), rule)
        assert run.stopped_by == "time"
        assert run.seconds >= 0.05
        assert len(run.logbook) == run.generation + 1 > 1
    cut = evolve(memetic_toolbox(read("p01")), TimeLimit(0))
    assert (cut.evaluations, cut.population) == (1, [])
    assert cut.best.objective > 0


def test_a_rule_of_ones_own_and_a_callback():
    class Evaluations(Stop):
        def progress(self, run):
            return run.evaluations / 60

    seen = []
    run = evolve(
        paper_toolbox(read("p01")), Evaluations(), callback=lambda r: seen.append(r.generation)
    )
    assert seen == run.logbook.select("gen") == [0, 1, 2]
    assert isinstance(run.logbook, tools.Logbook)
    stopped = evolve(
        paper_toolbox(read("p01")), Generations(9), callback=lambda r: r.generation == 1
    )
    assert (stopped.stopped_by, stopped.generation) == ("callback", 1)


def test_the_best_is_the_best_ever_met():
    run = evolve(paper_toolbox(read("truck"), mutation=0.2), Generations(60))
    assert run.best.objective == max(run.logbook.select("best_fitness"))
    assert run.best.objective > run.logbook[-1]["best_fitness"]
    assert read("truck").check(run.toolbox.decode(run.best)).objective == run.best.objective


def test_common_slips_are_named():
    toolbox = TOOLBOXES["fleet"]()
    with pytest.raises(TypeError, match="such as Generations"):
        evolve(toolbox, 10)
    with pytest.raises(TypeError, match="encode"):
        evolve(toolbox, Generations(1), start=["truck"])
    toolbox.register("evaluate", sum)
    with pytest.raises(TypeError, match=r"a number for each of weights=\(1.0, 1.0\)"):
        evolve(toolbox, Generations(1))


def test_a_mistyped_parameter_is_an_error():
    with pytest.raises(InputError, match="did you mean 'population'"):
        memetic_toolbox(read("p01"), populaton=5)
