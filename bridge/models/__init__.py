"""The `Model` class, a module that defines each built-in model, and the registry of models."""
