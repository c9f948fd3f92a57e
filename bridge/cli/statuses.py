"""The exit statuses."""

BAD_INPUT, INTERRUPTED = 2, 130
EXIT_STATUS = {"optimal": 0, "feasible": 0, "infeasible": 3, "unknown": 4}
