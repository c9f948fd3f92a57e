"""Lots of stock: which lines may draw on which, and what a plan takes from each."""
