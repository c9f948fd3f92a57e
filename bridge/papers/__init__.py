"""Each paper's experiments, run again: a module a model, with `DEFAULT`, `FULL` and `run`."""
