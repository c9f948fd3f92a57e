"""The repair of invalid flows: by augmenting paths where they suffice, else by a min-cost flow."""

import numpy as np

from ga.distribute.flows import Adjacency, make_valid, measure
from ga.distribute.routing import graph_of, lane_flows, routed, sunk_graph, top_steps
from ga.rng import next_seed
from instances.core.arrays import Wholes
from instances.distribute.arrays import layout_of
from instances.distribute.rules import Network


def repair(network: Network, flows: Wholes, adjacency: Adjacency) -> None:
    """Make `flows` valid in place, with few changes. Demand that cannot be routed stays unmet."""
    arrays = layout_of(network).arrays
    acyclic = network.layered or not network.pass_through
    if acyclic and not (arrays.limit < arrays.capacity[arrays.tail]).any():
        finished = make_valid(flows, arrays, adjacency, next_seed())
        if finished and len(flows) == 1 and not len(arrays.step_cost):
            return
    fits, unmet, _ = measure(flows, arrays, network.pass_through)
    surely_unmet = np.maximum((arrays.demand - arrays.supply).sum(axis=1), 0).sum()
    if not fits or unmet > surely_unmet:
        graph = sunk_graph(graph_of(network), arrays, flows)
        start, first = flows * fits, next_seed() % len(flows)
        flows[:] = lane_flows(arrays, routed(graph, arrays, start, top_steps(graph, arrays), first))
