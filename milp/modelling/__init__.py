"""A MILP as a PuLP problem and as a matrix, and the options and events of a solver run."""
