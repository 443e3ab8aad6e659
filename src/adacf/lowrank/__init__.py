"""Low-rank approximation: the paper's Algorithms 1-3, block Lanczos, and PCA."""
