"""Reads instances and plans from files, and provides examples and templates to start from."""
