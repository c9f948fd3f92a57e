"""`stow` under a planner's limits. Its rows are those of `load`, and each is one box."""

from instances.limits.ledger import Ledger, Source
from instances.limits.records import Limit
from instances.load import limits as load
from instances.stow.tables import ITEMS, TRUCKS


def _refusal(limit: Limit) -> str | None:
    takes = not limit.penalty and limit.at_least is None
    return None if takes else "stow takes only hard limits with at_most, as it loads box by box"


LEDGER = Ledger(
    names=load.LEDGER.names,
    units=None,
    sources=lambda _: {
        "item": Source(ITEMS, {"item": "item"}),
        "truck": Source(TRUCKS, {"truck": "truck"}),
    },
    possible=load.possible,
    refusal=_refusal,
    example=load.LEDGER.example,
)
