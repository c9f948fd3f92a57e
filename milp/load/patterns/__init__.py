"""Column generation for `load` (Gilmore and Gomory 1961), which gives bounds and plans.

A *pattern* is one truck's load, and a *piece* is one unit of an item. When few pieces fill a truck,
a model that counts patterns has a far tighter LP bound than one that assigns pieces to trucks.
"""
