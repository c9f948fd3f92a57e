"""The operations that users call: `solve`, `check`, `season`, `front` and `breeding`."""
