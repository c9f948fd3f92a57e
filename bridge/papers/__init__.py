"""Reruns the papers' experiments. Each paper's module defines `run`, `DEFAULT` and `FULL`."""
