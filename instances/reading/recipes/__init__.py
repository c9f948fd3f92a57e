"""Recipes: TOML files that say how an export becomes our tables."""
