"""Warnings, called doubts, about unused input columns that could change the plan."""
