"""Top-N recommendation, on each data set's own protocol."""
