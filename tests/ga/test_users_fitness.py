"""Where `evaluate` is the user's and `objective` is not, the best is the fittest valid one."""

import pytest
from deap import tools

from bridge import compare, read
from ga import Generations, Stall, evolve, stow
from ga.load import paper_toolbox
from tests.ga.test_engine import TOOLBOXES

EVERY = TOOLBOXES | {"stow": lambda: stow.memetic_toolbox(read("boxes"), population=3)}


@pytest.mark.parametrize("make", EVERY.values(), ids=EVERY)
def test_the_best_is_the_fittest_valid_individual_of_every_toolbox(make):
    toolbox, valid = make(), []
    usual = toolbox.evaluate

    def contrary(individual):
        values = tuple(-value for value in usual(individual))
        if toolbox.objective(individual) is not None:
            valid.append(tuple(v * w for v, w in zip(values, individual.fitness.weights)))
        return values

    toolbox.evaluate = contrary
    run = evolve(toolbox, Generations(1))
    assert run.best.fitness.wvalues == max(valid)
    assert run.best.objective == toolbox.objective(run.best)


def few(bits):
    return sum(bits) <= 3


def first_three(bits):
    closest = bits.__copy__()
    for at in [at for at, bit in enumerate(bits) if bit][3:]:
        closest[at] = 0
    return closest


def limited(instance, penalty=None):
    toolbox = paper_toolbox(instance, population=30, tournament=2)
    toolbox.decorate("evaluate", penalty or tools.DeltaPenalty(few, 0))
    return toolbox


@pytest.mark.parametrize(
    "penalty", [None, tools.ClosestValidPenalty(few, first_three, 100, lambda a, b: sum(b) - 3)]
)
def test_deaps_penalties_hold_for_the_best_and_for_a_stall(penalty):
    run = evolve(limited(read("p01"), penalty), Stall(10))
    assert few(run.best)
    assert run.best.fitness.values == (run.best.objective,)
    assert run.logbook[-11]["best"] == run.best.objective


def test_a_users_objective_still_decides():
    toolbox = limited(read("p01"))
    toolbox.register("objective", sum)
    assert not few(evolve(toolbox, Generations(3)).best)


def test_a_penalty_holds_on_a_checkpoint_from_before_it(tmp_path):
    load, file = read("p01"), tmp_path / "run.json"
    free = evolve(paper_toolbox(load, population=30, tournament=2), Generations(5), checkpoint=file)
    assert not few(free.best)
    assert few(evolve(limited(load), Generations(30), resume=file).best)


def test_a_study_scores_the_fittest_plan_and_not_an_earlier_one(tmp_path):
    def late(instance):
        toolbox = limited(instance)
        toolbox.register("individual", lambda: heavy.__copy__())
        toolbox.register("mutate", tools.mutFlipBit, indpb=0.2)
        return toolbox

    load = read("p01")
    heavy = paper_toolbox(load).individual()
    heavy[:] = [1, 1, 1, 1, 0, 1, 0, 0, 0, 0]  # the optimum, of five pieces
    study = compare([load], {"late": late}, seeds=1, generations=20, bound_time=1, out=tmp_path)
    run = study.to_dict()["runs"][0]
    assert run["objective"] == evolve(late(load), Generations(20), seed=run["seed"]).best.objective
    assert max(objective for _, objective in run["trace"]) == run["objective"] < 309
