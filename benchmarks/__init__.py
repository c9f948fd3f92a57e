"""Scripts that measure evobound. Run each from the top of the checkout with `python -m`."""
