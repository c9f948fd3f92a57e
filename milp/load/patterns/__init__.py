"""`load` by patterns: Gilmore and Gomory's (1961) bound, and the plans and proofs that it gives.

A *pattern* is what one truck of a kind carries. Where few pieces fill a truck, a program that
counts patterns is far tighter than one that assigns pieces to trucks.
"""
