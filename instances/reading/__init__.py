"""From a sheet's raw cells to a model's parsed tables."""
