"""From files to an instance or a plan, and the examples and templates to start from."""
