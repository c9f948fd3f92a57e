"""The exit statuses."""

from bridge.startup import INTERRUPTED as INTERRUPTED

BAD_INPUT = 2
EXIT_STATUS = {"optimal": 0, "feasible": 0, "infeasible": 3, "unknown": 4}
