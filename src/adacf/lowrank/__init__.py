"""Low-rank approximation: the paper's Algorithms 1-3, the tuned solver, and PCA."""
