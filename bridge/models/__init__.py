"""The `Model` record, one module with its `MODEL` for each built-in model, and the registry."""
