"""A planner's own rules: limits on a sum or a count over groups of a plan's rows, for any model."""
