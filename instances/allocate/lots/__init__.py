"""Lots of stock: which lots each line may use, and what a plan takes from each lot."""
