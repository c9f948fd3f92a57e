"""HiGHS, called directly, and every other solver through PuLP."""
