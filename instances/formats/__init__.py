"""Files decoded to sheets of raw cells, and tables written back to files."""
