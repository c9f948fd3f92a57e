"""When a solver is believed, and how a program is brought within those limits."""
