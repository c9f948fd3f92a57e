"""Column generation for `load` (Gilmore and Gomory 1961): its bound, plans and proofs.

A *pattern* is what one truck of a kind carries. Where few pieces fill a truck, a program that
counts patterns is far tighter than one that assigns pieces to trucks.
"""
