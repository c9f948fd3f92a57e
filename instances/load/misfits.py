"""Find the groups of items that must ride together but fit on no truck, and say why."""

from instances.core.numbers import written
from instances.load.plans import Placement
from instances.load.rules import Load


def misfit_groups(load: Load) -> dict[str, str]:
    """Map each group that fits on no truck to the reason, which starts with the group's name."""
    reasons = {group: _why_misfit(load, members) for group, members in load.groups.items()}
    return {group: f"'{group}' {why}" for group, why in reasons.items() if why}


def _why_misfit(load: Load, members: list[int]) -> str | None:
    for _, _, both in load.clashes(members):
        return f"holds {both}, which may not ride together"
    used = load.space_used([Placement(0, 1, at, load.items[at].quantity or 0) for at in members])
    capacities = [truck.capacity for truck in load.trucks if truck.count]
    if any(all(each <= room for each, room in zip(used, rooms)) for rooms in capacities):
        return None
    for size, each, rooms in zip(load.sizes, used, zip(*capacities)):
        if each > max(rooms):
            amounts = (written(amount, grouped=True) for amount in (each, max(rooms)))
            return "fits on no truck: it has {} {}, and the largest holds {}".format(size, *amounts)
    totals = ", ".join(f"{size} {written(n, grouped=True)}" for size, n in zip(load.sizes, used))
    return f"fits on no truck: none holds {totals} at once"
