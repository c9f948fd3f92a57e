"""A MILP in PuLP and as a matrix, and the task of solving it."""
