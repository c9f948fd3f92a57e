"""Seeded extreme instances of every model, against exact brute force. See `make soak`."""
