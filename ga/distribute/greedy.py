"""The greedy heuristic: each site orders from its cheapest sender."""

import numpy as np

from instances.distribute.arrays import dispatch_list, layout_of
from instances.distribute.rules import Network, Plan


def greedy(network: Network) -> Plan:
    """Build a plan from the bottom level up. It may leave demand unmet, and is then not valid.

    Each site orders from the cheapest sender (by unit cost) that has capacity left, and has stock
    itself or upstream. A sender that has already placed its own orders gives only its spare stock.
    """
    layout = layout_of(network)
    arrays, upstream = layout.arrays, layout.upstream
    flows, room = np.zeros_like(arrays.most), arrays.capacity.tolist()
    net_demand = (arrays.demand - arrays.supply).tolist()
    available = (upstream - arrays.demand).tolist()
    in_lanes = np.argsort(arrays.head, kind="stable")
    by_node = np.split(in_lanes, np.searchsorted(arrays.head[in_lanes], np.arange(1, len(room))))
    level = [network.sites[site].level for site in layout.site]
    lane_room, served = arrays.limit.copy(), set()
    for node in sorted(range(len(room)), key=lambda node: -level[node]):
        for product, unit in enumerate(arrays.unit):
            lanes, need = by_node[node], net_demand[product][node]
            for lane in lanes[np.argsort(unit[lanes], kind="stable")] if need > 0 else ():
                sender = arrays.tail[lane]
                has = available[product][sender]
                if sender in served:
                    has = -net_demand[product][sender]
                flows[product, lane] = units = max(0, min(need, room[sender], lane_room[lane], has))
                lane_room[lane] -= units
                need, room[sender] = need - units, room[sender] - units
                net_demand[product][sender] += units
                available[product][sender] -= units
                if need == 0:
                    break
        if network.pass_through:
            served.add(node)
    return dispatch_list(network, flows)
