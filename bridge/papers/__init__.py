"""The papers' experiments. Each model's module has the sizes `DEFAULT` and `FULL`, and `run`."""
