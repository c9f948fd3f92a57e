"""Unused columns that could change the plan."""
