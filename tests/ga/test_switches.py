import pytest

from bridge import read, solve
from ga import Generations, allocate, distribute, evolve, load, replenish
from ga.selection import diversity
from tests import books, loads, networks, weeks

TOOLBOXES = {
    "one truck": lambda: (load.memetic_toolbox, loads.generated("sizes")),
    "fleet": lambda: (load.memetic_toolbox, loads.generated("fleet")),
    "replenish": lambda: (replenish.memetic_toolbox, weeks.generated("rent", stores=6)),
    "allocate": lambda: (allocate.memetic_toolbox, books.generated(orders=40, cover="0.4")),
    "distribute": lambda: (distribute.memetic_toolbox, networks.generated(retailers=4, levels=3)),
}


@pytest.mark.parametrize("name", TOOLBOXES)
@pytest.mark.parametrize("selection", ["roulette", "random"])
def test_without_repair_a_broken_child_ranks_below_every_valid_one(name, selection):
    make, instance = TOOLBOXES[name]()
    toolbox = make(instance, population=6, repair=False, selection=selection)
    run = evolve(toolbox, Generations(3))
    assert instance.check(toolbox.decode(run.best)).valid
    broken = toolbox.clone(run.best)
    broken.genes.fill({"fleet": 0, "replenish": 0, "distribute": 0}.get(name, 1))
    genes = list(broken)
    run.assess(broken)
    assert (list(broken), broken.objective) == (genes, None)
    assert broken.fitness < run.best.fitness


def test_rates_of_zero_leave_children_as_their_parents():
    toolbox = load.memetic_toolbox(loads.generated("sizes"), crossover_rate=0, mutation_rate=0)
    pair = toolbox.population(n=2)
    before = [list(one) for one in pair]
    children = [toolbox.mutate(child)[0] for child in toolbox.mate(*pair)]
    assert [list(one) for one in children] == before


def test_the_kernels_tournament_breeds_what_the_operators_do():
    def history(touched):
        toolbox = load.paper_toolbox(read("truck"), population=15, tournament=3)
        if touched:
            toolbox.register("clone", toolbox.clone)
        run = evolve(toolbox, Generations(12), seed=3)
        return [list(one) for one in run.population]

    assert history(False) == history(True)


def test_diversity_is_the_share_of_genes_that_differ():
    assert diversity([[0, 0, 0, 0], [1, 0, 0, 0], [0, 1, 1, 0]]) == 0.5
    assert diversity([[3, 1]] * 40) == diversity([[3, 1]]) == diversity([[], []]) == 0
    history = solve(read("truck"), "ga-paper", parameters={"mutation": 0}).history
    assert history["diversity"].iloc[0] > 0.3 > history["diversity"].iloc[-1]
