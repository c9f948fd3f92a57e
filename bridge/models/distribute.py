"""The record of `distribute`."""

from bridge.catalogue import generated, sample
from bridge.hybrid import Hybrid
from bridge.methods import hybrid, usual_methods
from bridge.model import Generator, Infeasible, Model
from bridge.solving import solve_fallback
from ga.clock import stopwatch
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
    return bounds.priced_bound(network, 0.8 * seconds, stopwatch())


AUTO = hybrid(
    Hybrid(memetic.memetic_toolbox, any_plan=memetic.any_plan, opening=memetic.quick_plan),
    memetic.PARAMETERS,
)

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
    fallback=lambda search: solve_fallback(search, Shortage.of(search.instance)),
    memetic=memetic.memetic_toolbox,
    methods=usual_methods(AUTO, memetic, paper),
    measure=lambda network: "cost",
    describe=describe,
    pictures=pictures,
    figures=figures,
    examples={"network": generated("distribute", "3 products, down 4 levels to 16 retailers")},
    generator=Generator(generate.OPTIONS, generate.generate),
    template=sample("distribute", levels=3, retailers=3, products=2),
)
