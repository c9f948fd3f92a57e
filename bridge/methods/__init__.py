"""The solution methods that all models share, and `Search`, which checks the plans they find."""
