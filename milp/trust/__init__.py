"""The numeric limits within which a solver is trusted, and how to bring a program within them."""
