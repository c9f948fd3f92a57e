"""Recipes: TOML files that say how to turn a user's exported files into a model's tables."""
