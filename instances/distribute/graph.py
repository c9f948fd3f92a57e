"""Graph algorithms for networks with cycles: strong components, levels and cycle cancelling."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from instances.core.arrays import Wholes


def components(nodes: int, tail: Sequence[int], head: Sequence[int]) -> list[list[int]]:
    """The strongly connected components, in topological order (Kosaraju's algorithm)."""
    successors, predecessors = defaultdict(list), defaultdict(list)
    for one, other in zip(tail, head):
        successors[one].append(other)
        predecessors[other].append(one)
    finished, seen = [], set()
    stack = [(-1, iter(range(nodes)))]
    while stack:
        node, rest = stack[-1]
        if (following := next((each for each in rest if each not in seen), None)) is None:
            finished.append(stack.pop()[0])
        else:
            seen.add(following)
            stack.append((following, iter(successors[following])))
    found = []
    for root in finished[-2::-1]:
        if root in seen:
            seen.remove(root)
            found.append(component := [root])
            for node in component:
                more = sorted(seen.intersection(predecessors[node]))
                seen.difference_update(more)
                component += more
    return found


def filled_levels(given: Sequence[int | None], tail: list[int], head: list[int]) -> list[int]:
    """Each site's level, with the missing ones filled in as 1 + the largest level of the site's
    senders. Senders on a cycle with the site are ignored, so the sites of a cycle share a level."""
    levels, senders = list(given), defaultdict(list)
    for one, other in zip(tail, head):
        senders[other].append(one)
    for component in components(len(levels), tail, head) if None in levels else ():
        inside = set(component)
        above = [levels[s] or 0 for site in component for s in senders[site] if s not in inside]
        for site in (site for site in component if levels[site] is None):
            levels[site] = 1 + max(above, default=0)
    return [level or 0 for level in levels]


def without_cycles(flow: Wholes, tail: Wholes, head: Wholes) -> Wholes:
    """One product's flow by lane, with all its cycles cancelled."""
    flow, lanes_out = flow.copy(), defaultdict(list)
    for lane in np.flatnonzero(flow > 0).tolist():
        lanes_out[int(tail[lane])].append(lane)
    for start in list(lanes_out):
        # Depth-first search: each step extends the path, backtracks, or cancels a cycle.
        path, position, node = list[int](), {start: 0}, start
        while path or lanes_out[node]:
            if not lanes_out[node]:
                del position[node]
                node = int(tail[path.pop()])
                lanes_out[node].pop()
            elif not flow[lane := lanes_out[node][-1]]:
                lanes_out[node].pop()
            elif (node := int(head[lane])) not in position:
                path.append(lane)
                position[node] = len(path)
            else:
                cycle = [*path[position[node] :], lane]
                flow[cycle] -= flow[cycle].min()
                for each in cycle[:-1]:
                    del position[int(head[each])]
                del path[position[node] :]
    return flow
