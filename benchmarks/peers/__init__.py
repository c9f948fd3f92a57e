"""What a user would write without evobound. Each runs in a process that has not imported it."""
