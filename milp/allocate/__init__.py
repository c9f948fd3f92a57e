"""The formulation of `allocate`."""

from instances.allocate.lots.rules import LotBook
from instances.allocate.rules import OrderBook
from milp.allocate import formulation, lots
from milp.formulation import Formulation

__all__ = ["formulate"]


def formulate(book: OrderBook) -> Formulation:
    """The shortfall, even for the objective `ratio`: Dinkelbach's method solves a few of these."""
    return lots.formulate(book) if isinstance(book, LotBook) else formulation.formulate(book)


def size(book: OrderBook) -> int:
    """About how many variables the formulation has."""
    return lots.size(book) if isinstance(book, LotBook) else formulation.size(book)
