"""`stow` as a MILP for a few boxes, after Chen, Lee and Shen (1995).

Each box has a position, an orientation and a truck. Two boxes on one truck must be separated along
some axis. Contact areas and load shares are products of variables, so their constraints are
relaxed: no valid plan is lost, but a solution may break the rules on support and loads. The rows
for all other rules are exact.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from itertools import combinations, permutations

import pulp

from instances.core.errors import InputError
from instances.core.rules import Record
from instances.stow.arrays import Size, arrays_of
from instances.stow.records import Edges, Placement, Plan, by_truck, fits
from instances.stow.rules import Stow
from milp.modelling.formulation import Formulation, ValueOf, Variable, weighted_sum
from milp.modelling.rows import add_at_most
from milp.stow.axles import Aboard, add_limit, limits_of
from milp.stow.grid import Grid
from milp.stow.scales import small_scales
from milp.stow.settling import settled
from milp.stow.ties import add_ties

MOST_BOXES = 30
MOST_TRUCKS = 60
"""The limit on trucks in the MILP, after each kind's count is capped at the number of boxes."""
LEFT_OUT = "The MILP only relaxes the rules on support and loads"
TOLERATED = "The MILP keeps the limits on axles and balance only within a solver's tolerance"


def size(stow: Stow) -> float:
    """The approximate number of variables; infinite if the instance is too large for the MILP."""
    arrays = arrays_of(stow)
    small = arrays.units <= MOST_BOXES and sum(arrays.count) <= MOST_TRUCKS
    return arrays.units * (10 * arrays.units + sum(arrays.count)) if small else math.inf


def relaxed(stow: Stow) -> str | None:
    """What the formulation leaves out of this instance, if anything."""
    loads = any(item.max_load is not None for item in stow.items)
    if stow.support or loads:
        return LEFT_OUT
    return TOLERATED if stow.balanced else None


def formulate(stow: Stow) -> Formulation:
    if math.isinf(size(stow)):
        arrays = arrays_of(stow)
        raise InputError(
            f"the MILP of stow takes at most {MOST_BOXES} boxes and {MOST_TRUCKS} trucks, and "
            f"this has {arrays.units:,} and {sum(arrays.count):,}; use auto or ga"
        )
    model = _Model(stow)
    model.add_objective()
    model.add_walls()
    model.add_capacities()
    model.add_separation()
    model.add_symmetry_breaking()
    model.add_pins()
    model.add_ties()
    if stow.balanced:
        model.add_balance()
    if stow.support:
        model.add_support()
        model.add_loads()
    return Formulation(model.problem, model.decode, _relaxed=relaxed(stow), rows=model.rows)


class _Model:
    """The variables are indexed by box, and the boxes of one item have consecutive indices."""

    def __init__(self, stow: Stow) -> None:
        self.stow, self.arrays = stow, (arrays := arrays_of(stow))
        self.problem = pulp.LpProblem("stow", pulp.LpMaximize if stow.maximise else pulp.LpMinimize)
        self.item = [item for item, limit in enumerate(arrays.limit) for _ in range(limit)]
        self.boxes = range(len(self.item))
        self.kind = [kind for kind, count in enumerate(arrays.count) for _ in range(count)]
        """The kind of each truck. A truck's index is its *slot*."""
        self.grid = Grid(stow)
        self.pins = {
            self.item.index(item) + at: pin
            for item in {pin.item for pin in stow.pins}
            for at, pin in enumerate(pin for pin in stow.pins if pin.item == item)
        }
        """By box. An item's pins are its first boxes."""
        rooms = [arrays.room[kind] for kind in set(self.kind)]
        ways = [
            [self.grid.edges(way) for way in own if any(fits(way, room) for room in rooms)]
            for own in arrays.ways
        ]
        # No load needs more room than all the boxes in a row, with gaps between them, that
        # begins at the furthest pin, unless its balance depends on where it stands.
        piled = [sum(max(way[a] for way in ways[i]) + 1 for i in self.item) for a in range(3)]
        corners = [self._on_grid(pin.corner) for pin in stow.pins]
        piled = [n + max((each[a] for each in corners), default=0) for a, n in enumerate(piled)]
        self.room = [list(map(min, self.grid.room(k), piled)) for k in range(len(stow.trucks))]
        for kind, truck in enumerate(stow.trucks if stow.balanced else ()):
            for limit in limits_of(truck):
                self.room[kind][limit.axis] = self.grid.room(kind)[limit.axis]
        self.most = [max((self.room[k][a] for k in self.kind), default=0) for a in range(3)]
        """The big-M constant for each axis."""
        self.lies = [
            {way: self._binary(f"lies_{box}_{at}") for at, way in enumerate(ways[item])}
            for box, item in enumerate(self.item)
        ]
        self.on = [
            {s: self._binary(f"on_{b}_{s}") for s, k in enumerate(self.kind) if arrays.taken[k, i]}
            for b, i in enumerate(self.item)
        ]
        flat = pulp.LpContinuous if self.grid.sliding else pulp.LpInteger
        self.corner = [
            [
                self.problem.add_variable(f"{name}_{box}", 0, most, kind)
                for name, most, kind in zip("xyz", self.most, (flat, flat, pulp.LpInteger))
            ]
            for box in self.boxes
        ]
        self.used = [self._binary(f"used_{slot}") for slot in range(len(self.kind))]
        self.pairs = list(permutations(self.boxes, 2))
        self.rests: dict[tuple[int, int], Variable] = {}
        """A binary for each pair (upper box, lower box): 1 if the upper rests on the lower."""
        self.floor: list[Variable] = []

    def _binary(self, name: str) -> Variable:
        return self.problem.add_variable(name, 0, 1, pulp.LpInteger)

    def _on_grid(self, lengths: Edges) -> Size:
        return self.grid.edges(self.arrays.in_steps(lengths))

    def loaded(self, box: int) -> pulp.LpAffineExpression:
        return pulp.lpSum(self.lies[box].values())

    def edge(self, box: int, axis: int) -> pulp.LpAffineExpression:
        return weighted_sum((v, way[axis]) for way, v in self.lies[box].items())

    def end(self, box: int, axis: int) -> pulp.LpAffineExpression:
        return self.corner[box][axis] + self.edge(box, axis)

    def longest(self, box: int, axis: int) -> int:
        return max(way[axis] for way in self.lies[box])

    def add_objective(self) -> None:
        stow, problem = self.stow, self.problem
        terms: list[tuple[Variable, float]] = []
        if stow.maximise:
            values = (float(stow.items[item].value) for item in self.item)
            terms = [(v, value) for lies, value in zip(self.lies, values) for v in lies.values()]
        else:
            terms = [(used, float(stow.trucks[k].cost)) for used, k in zip(self.used, self.kind)]
        if stow.required or not stow.maximise:
            # Without a penalty no box may be left, so a box that fits nowhere means infeasibility.
            needed = sum(stow.required.values())
            left = problem.add_variable("left", 0, needed if stow.penalty else 0, pulp.LpInteger)
            aboard = (self.loaded(box) for box in self.boxes if self.item[box] in stow.required)
            problem += pulp.lpSum([left, *aboard]) == needed, "everything"
            terms.append((left, float(stow.penalty or 0) * (-1 if stow.maximise else 1)))
        problem.setObjective(weighted_sum(terms))
        for box in self.boxes:
            problem += self.loaded(box) == pulp.lpSum(self.on[box].values()), f"one_truck_{box}"
            problem += self.loaded(box) <= 1, f"once_{box}"
            for slot, on in self.on[box].items():
                problem += on <= self.used[slot], f"uses_{box}_{slot}"

    def add_walls(self) -> None:
        for box in self.boxes:
            for axis in range(3):
                wall = ((on, self.room[self.kind[s]][axis]) for s, on in self.on[box].items())
                self.problem += self.end(box, axis) <= weighted_sum(wall), f"wall_{box}_{axis}"
            if self.stow.items[self.item[box]].floor_only:
                self.problem += self.corner[box][2] <= 0, f"floor_only_{box}"

    def add_capacities(self) -> None:
        """The payload rows, and the conservative scales as valid inequalities."""
        for slot, kind in enumerate(self.kind):
            aboard = [(on[slot], item) for on, item in zip(self.on, self.item) if slot in on]
            if (payload := self.arrays.payload[kind]) is not None:
                terms = [(on, self.arrays.weight[item]) for on, item in aboard]
                most = min(payload, sum(weight for _, weight in terms))
                add_at_most(self.problem, f"payload_{slot}", terms, most)
            for at, (sizes, capacity) in enumerate(small_scales(self.stow, kind)):
                terms = [(on, sizes[item]) for on, item in aboard]
                if any(size for _, size in terms):
                    room = capacity * self.used[slot]
                    self.problem += weighted_sum(terms) <= room, f"scale_{slot}_{at}"

    def add_separation(self) -> None:
        """Forbid overlaps: `before[a, b][axis]` is 1 if box a ends before box b begins. A later
        stop's box must not be directly above an earlier stop's box, or between it and the door. So
        such a separation along x or z counts only half, and is not enough on its own."""
        before = {
            (a, b): [self._binary(f"before_{a}_{b}_{axis}") for axis in range(3)]
            for a, b in self.pairs
        }
        for a, b in self.pairs:
            for axis, (apart, most) in enumerate(zip(before[a, b], self.most)):
                reach = self.end(a, axis) - self.corner[b][axis] + most * apart
                if axis == 2 and not self.stow.may_rest_on(self.item[b], self.item[a]):
                    # b needs a gap above a, unless their footprints are apart in x.
                    reach += apart - before[a, b][0] - before[b, a][0]
                self.problem += reach <= most, f"apart_{a}_{b}_{axis}"
        for a, b in combinations(self.boxes, 2):
            turns = self.stow.turns[self.item[a]], self.stow.turns[self.item[b]]
            early, late = (a, b) if turns[0] < turns[1] else (b, a)
            x, y, z = before[early, late]
            half = 2 if turns[0] == turns[1] else 1
            apart = 2 * pulp.lpSum([*before[late, early], y]) + half * (x + z)
            for slot in self.on[a].keys() & self.on[b].keys():
                together = self.on[a][slot] + self.on[b][slot] - 1
                self.problem += apart >= 2 * together, f"no_overlap_{a}_{b}_{slot}"

    def add_symmetry_breaking(self) -> None:
        """Use identical boxes and trucks in index order, and sort identical boxes by x."""
        for box in self.boxes[1:]:
            if self.item[box] == self.item[box - 1] and box - 1 not in self.pins:
                self.problem += self.loaded(box) <= self.loaded(box - 1), f"box_order_{box}"
                ahead = self.corner[box - 1][0] - self.corner[box][0]
                self.problem += ahead <= self.most[0] * (1 - self.loaded(box)), f"x_order_{box}"
        for slot in range(1, len(self.kind)):
            if self.kind[slot] == self.kind[slot - 1]:
                self.problem += self.used[slot] <= self.used[slot - 1], f"truck_order_{slot}"

    def add_pins(self) -> None:
        """The trucks with pins are the first slots of their kind."""
        for box, pin in self.pins.items():
            rank = self.stow.pinned_numbers[pin.truck].index(pin.number)
            on = self.on[box][self.kind.index(pin.truck) + rank]
            self.problem += on + self.lies[box][self._on_grid(pin.edges)] == 2, f"pin_{box}"
            for axis, at in enumerate(self._on_grid(pin.corner)):
                self.problem += self.corner[box][axis] == at, f"pin_{box}_{axis}"

    def add_ties(self) -> None:
        for slot in range(len(self.kind)):
            boxes = defaultdict[int, list[Variable]](list)
            for item, on in zip(self.item, self.on):
                boxes[item] += [on[slot]] if slot in on else []
            add_ties(self.problem, self.stow, slot, boxes)

    def add_balance(self) -> None:
        """The limits on axle loads and on the centre of gravity. See `milp.stow.axles`."""
        stow, limits = self.stow, [limits_of(self.stow.trucks[kind]) for kind in self.kind]
        axes = sorted({limit.axis for own in limits for limit in own})
        heavy = [box for box in self.boxes if stow.items[self.item[box]].weight]
        arms = {(box, axis): self._arms(box, axis) for box in heavy for axis in axes}
        for slot, own in enumerate(limits):
            for at, limit in enumerate(own):
                boxes = [
                    Aboard(self.item[box], self.on[box][slot], arms[box, limit.axis][slot])
                    for box in heavy
                    if slot in self.on[box]
                ]
                add_limit(self.problem, stow, f"{slot}_{at}", limit, boxes, self.grid.unit)

    def _arms(self, box: int, axis: int) -> dict[int, Variable]:
        """By slot: twice the coordinate of the box's centre if it is on that truck, else 0."""
        arms, shortest = {}, min(way[axis] for way in self.lies[box])
        for slot, on in self.on[box].items():
            name, most = f"{box}_{slot}_{axis}", 2 * self.room[self.kind[slot]][axis] - shortest
            arms[slot] = self.problem.add_variable(f"arm_{name}", 0, most)
            self.problem += arms[slot] <= most * on, f"arm_on_{name}"
        centre = self.corner[box][axis] + self.end(box, axis)
        self.problem += pulp.lpSum(arms.values()) == centre, f"centre_{box}_{axis}"
        return arms

    def add_support(self) -> None:
        """A box off the floor must rest on boxes whose tops touch its base. A contact area is at
        most the overlap along one axis times the largest possible overlap along the other."""
        problem, areas = self.problem, [list[Variable]() for _ in self.boxes]
        for a, b in self.pairs:
            upper, lower = self.item[a], self.item[b]
            if self.stow.items[upper].floor_only or not self.stow.may_rest_on(upper, lower):
                continue
            rests = self.rests[a, b] = self._binary(f"rests_{a}_{b}")
            gap = self.corner[a][2] - self.end(b, 2)
            for sign in (1, -1):
                problem += sign * gap <= self.most[2] * (1 - rests), f"level_{a}_{b}_{sign + 1}"
            for slot, on in self.on[a].items():
                problem += on + rests <= 1 + self.on[b].get(slot, 0), f"with_{a}_{b}_{slot}"
            widest = [min(self.longest(a, axis), self.longest(b, axis)) for axis in range(2)]
            area = problem.add_variable(f"area_{a}_{b}", 0, widest[0] * widest[1])
            problem += area <= widest[0] * widest[1] * rests, f"touches_{a}_{b}"
            areas[a].append(area)
            for axis in range(2):
                overlap = problem.add_variable(f"overlap_{a}_{b}_{axis}", 0, widest[axis])
                for one, other in ((a, a), (a, b), (b, a), (b, b)):
                    reach = self.end(one, axis) - self.corner[other][axis]
                    slack = self.most[axis] * (1 - rests) if one != other else 0
                    problem += overlap <= reach + slack, f"reach_{a}_{b}_{axis}_{one}_{other}"
                self._bound_area(area, overlap, (a, b), axis, widest)
        needed, whole = Fraction(self.stow.support).limit_denominator(100).as_integer_ratio()
        if Fraction(needed, whole) > self.stow.support:
            needed -= 1
        for box, lies in enumerate(self.lies):
            self.floor.append(floor := self._binary(f"floor_{box}"))
            problem += self.corner[box][2] <= self.most[2] * (1 - floor), f"on_floor_{box}"
            bases = {v: needed * way[0] * way[1] for way, v in lies.items()}
            held = whole * pulp.lpSum(areas[box]) + max(bases.values()) * floor
            problem += held >= weighted_sum(bases.items()), f"supported_{box}"
            below = [self.rests[box, b] for b in self.boxes if (box, b) in self.rests]
            problem += pulp.lpSum([floor, *below]) >= self.loaded(box), f"grounded_{box}"

    def _bound_area(
        self, area: Variable, overlap: Variable, pair: tuple[int, int], axis: int, widest: list[int]
    ) -> None:
        """Add area <= overlap * (either box's edge on the other axis), for each orientation."""
        name, limit = f"area_{pair[0]}_{pair[1]}_{axis}", widest[1 - axis]
        self.problem += area <= limit * overlap, name
        for box in pair:
            for edge in {way[1 - axis] for way in self.lies[box] if way[1 - axis] < limit}:
                longer = pulp.lpSum(v for way, v in self.lies[box].items() if way[1 - axis] > edge)
                most = edge * overlap + (limit - edge) * widest[axis] * longer
                self.problem += area <= most, f"{name}_{box}_{edge}"

    def add_loads(self) -> None:
        """Weight flows down to the floor through boxes that touch, in any shares (a relaxation).
        Weights are rounded down and limits up, to keep the numbers small."""
        stow, problem = self.stow, self.problem
        if all(item.max_load is None for item in stow.items):
            return
        step = sum(self.arrays.weight[item] for item in self.item) // 10**5 + 1
        weights = [self.arrays.weight[item] // step for item in self.item]
        total = sum(weights)
        down, up = ([list[Variable]() for _ in self.boxes] for _ in range(2))
        for (a, b), rests in self.rests.items():
            flow = problem.add_variable(f"passes_{a}_{b}", 0, total)
            problem += flow <= total * rests, f"bears_{a}_{b}"
            down[a].append(flow)
            up[b].append(flow)
        for box, item in enumerate(stow.items[at] for at in self.item):
            passed = pulp.lpSum(down[box]) + total * self.floor[box]
            carried = weights[box] * self.loaded(box) + pulp.lpSum(up[box])
            problem += passed >= carried, f"down_{box}"
            if item.max_load is not None and up[box]:
                limit = item.max_load / (step * stow.weights.step)
                most = min(math.ceil(10 * limit), 10 * total)
                problem += 10 * pulp.lpSum(up[box]) <= most, f"max_load_{box}"

    def rows(self) -> Iterator[tuple[Record, object]]:
        for item, own in zip(self.item, self.on):
            for slot, on in own.items():
                kind, name = self.kind[slot], self.stow.items[item].name
                number = self.stow.number_of(kind, slot - self.kind.index(kind) + 1)
                yield {"truck": self.stow.trucks[kind].name, "number": number, "item": name}, on

    def decode(self, value_of: ValueOf) -> Plan:
        plan, slots = [], sorted({s for on in self.on for s, each in on.items() if value_of(each)})
        for box, item in enumerate(self.item):
            ways = [way for way, lies in self.lies[box].items() if value_of(lies)]
            for way, slot in zip(ways, (s for s, on in self.on[box].items() if value_of(on))):
                kind, corner = self.kind[slot], list(map(value_of, self.corner[box]))
                rank = sum(self.kind[s] == kind and s <= slot for s in slots)
                number = self.stow.number_of(kind, rank)
                plan.append(Placement(kind, number, item, *self.grid.measured(kind, corner, way)))
        if not self.stow.balanced:
            return plan
        return [box for boxes in by_truck(plan).values() for box in settled(self.stow, boxes)]
