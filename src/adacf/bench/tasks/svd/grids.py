"""Grids for a fixed rank. The first setting that is accurate is the one that is timed."""

from adacf.bench.methods.base import Grid

TOLERANCES: Grid = {
    "dtype": ["float32", "float64"],
    "tol": [0.2, 0.1, 0.05, 0.02, 0.01, 1e-3, 1e-4, 1e-6],
}
