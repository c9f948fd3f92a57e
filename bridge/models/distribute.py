"""The `Model` of `distribute`: its tables, bound, methods and examples."""

from bridge.methods.auto import Hybrid
from bridge.methods.method import solve_fallback
from bridge.methods.search import Infeasible
from bridge.methods.standard import hybrid, usual_methods
from bridge.models.examples import Generator
from bridge.models.model import Model
from ga.clock import poll, stopwatch
from ga.distribute import greedy, memetic, paper
from instances.distribute import generate, tables
from instances.distribute.public import FORMATS
from instances.distribute.rules import Network, Shortage
from instances.distribute.summary import describe, figures, pictures
from instances.numbers import Exact
from milp.distribute import bounds, formulate
from milp.distribute.formulation import size


def _bound(network: Network, seconds: float) -> Exact:
    if network.penalty is None and (reason := bounds.why_impossible(network)):
        raise Infeasible(reason)
    elapsed = stopwatch()

    def clock() -> float:
        poll()  # lets a proof from the solver, or Ctrl-C, stop the bound's computation
        return elapsed()

    return bounds.priced_bound(network, 0.8 * seconds, clock)


AUTO = hybrid(
    Hybrid(memetic.memetic_toolbox, any_plan=memetic.any_plan, opening=memetic.quick_plan),
    memetic.PARAMETERS,
)
GENERATOR = Generator("distribute", generate.OPTIONS, generate.generate)

MODEL = Model(
    name="distribute",
    tables=tables.TABLES,
    settings=tables.SETTINGS,
    plan=tables.PLAN,
    fit_tables=tables.fit_tables,
    build=tables.build,
    formats=FORMATS,
    formulate=formulate,
    size=size,
    bound=_bound,
    greedy=greedy,
    fallback=lambda search: solve_fallback(search, AUTO, Shortage.of(search.instance)),
    memetic=memetic.memetic_toolbox,
    methods=usual_methods(AUTO, memetic, paper),
    measure=lambda network: "cost",
    describe=describe,
    pictures=pictures,
    figures=figures,
    examples={"network": GENERATOR.example("3 products, down 4 levels to 16 retailers")},
    generator=GENERATOR,
    template=GENERATOR.sample(levels=3, retailers=3, products=2),
    warm_ups=(GENERATOR.sample(retailers=6, levels=3),),
)
