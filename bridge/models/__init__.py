"""One module for each built-in model, holding its record as `MODEL`."""
