"""The exact knapsack algorithm, for 0/1, bounded and unlimited items."""

from milp.knapsack.search import Packing, pack, pack_lightest

__all__ = ["Packing", "pack", "pack_lightest"]
