"""The formulations from the other side: no row may cut off a valid plan.

A formulation *admits* a plan if the plan's variables satisfy every bound and row, at an objective
that is no worse. Some admit only the plan's *twin*, which the checker must pass as no worse:

- `load`: worthless items stay behind, and trucks of a kind are merged where the rules allow.
- `stow`: equal boxes are numbered from the front wall on, and trucks from 1. Corners are rounded
  down to the MILP's grid, and empty slices of the truck are closed up, unless balance matters.
- `distribute`: units that circle or end as a surplus are not sent, and the vehicles are cheapest.
- `allocate`: a line whose product is not short ships all it can, as `encode` itself assumes.
- `replenish`: none is needed.
"""

import dataclasses
import itertools
import math
from collections import Counter
from fractions import Fraction

import numpy as np

from instances.distribute.arrays import dispatch_list, flows_of
from instances.load.plans import by_truck, renumbered
from instances.replenish.sharing import Aim
from milp.load.patterns import formulation as pattern_milp
from milp.load.patterns import method as patterns
from milp.load.patterns.demand import demand_of
from milp.modelling.program import Program
from milp.modelling.task import Task, deadline_in
from milp.replenish.fallback import formulate_aim
from milp.solvers.highs import run_once
from milp.stow import benders as cores


def faults(model, instance, plans):
    """A sentence for each formulation of the model, and each of these valid plans, that it cuts
    off."""
    program, sign = Program(model.formulate(instance), instance), -1 if instance.maximise else 1
    tests = {"the MILP": lambda plan: (_fixed_stow if model.name == "stow" else cut)(program, plan)}
    if model.name == "load" and patterns.worthwhile(instance):
        tests["the MILP over patterns"] = lambda plan: _cut_by_patterns(instance, plan)
    if model.name == "stow" and cores.worthwhile(instance):
        tests["the selection"] = _selection_with_its_cores(instance)
    if model.name == "replenish" and instance.penalty:
        tests["the fallback's MILP"] = lambda plan: _cut_by_aims(instance, plan)
    for plan, (name, test) in itertools.product(plans, tests.items()):
        if (why := test(plan)) and model.name in TWINS:
            before, after = map(instance.check, (plan, twin := TWINS[model.name](instance, plan)))
            assert after.valid, twin
            assert sign * after.objective <= sign * before.objective, twin
            why = test(twin)
        if why:
            yield f"{name}: {why}, for {plan}"


def cut(program, plan):
    """What the encoded plan breaks, in exact arithmetic. None if the formulation admits it."""
    matrix, names = program.matrix, [variable.name for variable in program.variables]
    given = {variable.name: int(value) for variable, value in program.formulation.encode(plan)}
    unset = np.clip(0, matrix.lower, matrix.upper).tolist()
    x = [given.get(name, int(value)) for name, value in zip(names, unset)]
    for name, low, value, high in zip(names, matrix.lower, x, matrix.upper):
        if not low <= value <= high:
            return f"{name} = {value} is out of its bounds"
    sums = [0] * len(matrix.row_lower)
    for row, column, factor in zip(matrix.entry_rows, matrix.columns, matrix.coefficients):
        sums[row] += Fraction(factor) * x[column]
    rows = program.formulation.problem.constraints()
    for row, low, total, high in zip(rows, matrix.row_lower, sums, matrix.row_upper):
        if not float(low) <= total <= float(high):
            return f"the row {row.name} is broken"
    if links := matrix.links:
        for column, group, free, slope in zip(*links[:4]):
            if x[column] > free + slope * sum(x[switch] for switch in links.switches[group]):
                return f"the link of {names[column]} is broken"
    return _dearer(program, plan, np.array(x, float))


def _dearer(program, plan, solution):
    terms = np.append(program.matrix.cost * solution, program.constant)
    own = program.sign * program.instance.check(plan).objective
    if math.fsum(terms) > own + 1e-12 * np.abs(terms).sum():
        return f"the objective is {program.sign * math.fsum(terms)}, not {program.sign * own}"
    return None


def _cut_when_fixed(program, plan, fixed):
    """For a formulation with no `encode`: HiGHS looks for values of the other variables."""
    matrix, found = program.matrix, []
    values = np.array([float(fixed.get(each.name, math.nan)) for each in program.variables])
    lower, upper = np.fmax(matrix.lower, values), np.fmin(matrix.upper, values)
    if (lower > upper).any():
        return "a variable is out of its bounds"
    if not len(values):
        return None
    cost = matrix.cost / (np.abs(matrix.cost).max() or 1)
    task = Task(on_solution=found.append)
    run_once(dataclasses.replace(matrix, cost=cost, lower=lower, upper=upper), task, matrix.integer)
    return _dearer(program, plan, found[-1].round()) if found else "no values satisfy the rows"


def _load_twin(load, plan):
    def worth(item):
        group = load.groups.get(load.items[item].together, [item])
        return any(load.items[each].value or each in load.required for each in group)

    def merged(kept, given_up):
        units = Counter()
        for row in plan:
            units[*(kept if row[:2] == given_up else row[:2]), row.item] += row.quantity
        return [type(plan[0])(*key, quantity) for key, quantity in units.items()]

    plan = [row for row in plan if worth(row.item)]
    for one, other in itertools.combinations(list(by_truck(plan)), 2):
        if one[0] == other[0] and one in by_truck(plan) and load.check(merged(one, other)).valid:
            plan = merged(one, other)
    return renumbered(plan)


def _cut_by_patterns(load, plan):
    formulation = pattern_milp.formulate(load, list(demand_of(load).loading(plan)))
    return cut(Program(formulation, load), plan)


def _distribute_twin(network, plan):
    """Each unit of surplus is taken off a lane that brought it, until none is left."""
    flows, lanes = flows_of(network, plan), network.lanes
    while network.pass_through:
        flows = flows_of(network, dispatch_list(network, flows))  # which cancels cycles
        left = np.array([np.subtract(site.supply, site.demand) for site in network.sites]).T
        for at, lane in enumerate(lanes):
            left[:, lane.sender] -= flows[:, at]
            left[:, lane.receiver] += flows[:, at]
        spare = np.minimum(flows, left[:, [lane.receiver for lane in lanes]])
        if spare.max(initial=0) <= 0:
            break
        flows.flat[spare.argmax()] -= spare.max()
    return dispatch_list(network, flows)


def _cut_by_aims(week, plan):
    need = week.columns.least + 1
    served = int(np.minimum(plan.units, need).sum())
    aims = (Aim(what, week, need, served) for what in ("short", "cost"))
    return next(filter(None, (cut(Program(formulate_aim(a), a), plan) for a in aims)), None)


def _slots(kinds, plan):
    """By (kind, number): the truck's position in `kinds`."""
    trucks = sorted({box[:2] for box in plan})
    return {
        truck: kinds.index(truck[0]) + sum(each[0] == truck[0] for each in trucks[:at])
        for at, truck in enumerate(trucks)
    }


def _fixed_stow(program, plan):
    """Fixes each box's truck, way to lie and corner at those of the plan's twin."""
    model = program.formulation.decode.__self__
    grid, step, slots = model.grid, model.arrays.lengths.step, _slots(model.kind, plan)
    parts = grid.edges((1, 1, 1))
    edges = [grid.edges([edge // step for edge in box.edges]) for box in plan]
    corners = []
    for box in plan:
        x, y, z = (Fraction(n) / step for n in box.corner)
        flat = (x * parts[0], y * parts[1]) if grid.sliding else (x // 1, y // 1)
        corners.append([*flat, z // 1 * parts[2] + (grid.hovering and z % 1 > 0)])
    for truck, axis in itertools.product(slots, range(3)):
        own = model.stow.trucks[truck[0]]
        if model.stow.balanced and (own.axles, own.max_off_centre, None)[axis] is not None:
            continue
        reach, shift = 0, 0
        aboard = [at for at, box in enumerate(plan) if box[:2] == truck]
        for at in sorted(aboard, key=lambda at: corners[at][axis]):
            shift += max(0, corners[at][axis] - reach - 1)
            reach = max(reach, corners[at][axis] + edges[at][axis])
            corners[at][axis] -= shift
    choices = (each for own in (*model.lies, *model.on) for each in own.values())
    fixed, taken = dict.fromkeys((each.name for each in choices), 0), Counter()
    for at in sorted(range(len(plan)), key=lambda at: corners[at][0]):
        item = plan[at].item
        box, taken[item] = model.item.index(item) + taken[item], taken[item] + 1
        fixed[model.lies[box][edges[at]].name] = fixed[model.on[box][slots[plan[at][:2]]].name] = 1
        fixed |= {variable.name: n for variable, n in zip(model.corner[box], corners[at])}
    fixed |= {used.name: slot in slots.values() for slot, used in enumerate(model.used)}
    return _cut_when_fixed(program, plan, fixed)


def _selection_with_its_cores(stow):
    (run := cores._Run(stow, Task(deadline_in(0.2), threads=1))).work()
    program, kinds = Program(run._master.formulate(), stow), list(run._master.kinds)

    def test(plan):
        names = (each.name for each in program.variables)
        fixed = {name: 0 for name in names if name.startswith(("on_", "used_"))}
        slots = _slots(kinds, plan)
        for (slot, item), count in Counter((slots[box[:2]], box.item) for box in plan).items():
            fixed |= {f"on_{slot}_{item}_{n}": 1 for n in range(count)} | {f"used_{slot}": 1}
        return _cut_when_fixed(program, plan, fixed)

    return test


TWINS = {"load": _load_twin, "distribute": _distribute_twin}
