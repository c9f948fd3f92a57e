"""`compare` and `tune`: batches of runs, with statistics on their results."""
