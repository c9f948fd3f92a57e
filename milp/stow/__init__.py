"""The formulation and the bounds of `stow`."""
