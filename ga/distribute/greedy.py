"""The planner's rule of thumb."""

import numpy as np

from instances.distribute.arrays import dispatch_list, layout_of
from instances.distribute.rules import Network, Plan


def greedy(network: Network) -> Plan:
    """From the bottom level up, each site takes from the sender with the lowest unit cost that can
    still serve it: one with room on its vehicles, and stock of its own or above it.

    The plan may leave demand unmet, and is then not valid.
    """
    layout = layout_of(network)
    arrays, upstream = layout.arrays, layout.upstream
    flows, room = np.zeros_like(arrays.most), arrays.capacity.tolist()
    wants, can_get = (arrays.demand - arrays.supply).tolist(), (upstream - arrays.demand).tolist()
    into = np.argsort(arrays.head, kind="stable")
    by_node = np.split(into, np.searchsorted(arrays.head[into], np.arange(1, len(room))))
    level = [network.sites[site].level for site in layout.site]
    for node in sorted(range(len(room)), key=lambda node: -level[node]):
        for product, unit in enumerate(arrays.unit):
            lanes, need = by_node[node], wants[product][node]
            for lane in lanes[np.argsort(unit[lanes], kind="stable")] if need > 0 else ():
                sender = arrays.tail[lane]
                flows[product, lane] = units = max(
                    0, min(need, room[sender], can_get[product][sender])
                )
                need, room[sender] = need - units, room[sender] - units
                wants[product][sender] += units
                can_get[product][sender] -= units
                if need == 0:
                    break
    return dispatch_list(network, flows)
