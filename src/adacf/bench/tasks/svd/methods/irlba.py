"""IRLBA (Baglama and Reichel 2005), from scranpy. That always centres, and works in float64."""

import numpy as np

from adacf.bench.methods.base import Method, Skip, SvdTask, Triplets


def run(task: SvdTask) -> Triplets:
    from scranpy import run_pca

    if not task.center:
        raise Skip("it needs `ranks` and `center`")
    found = run_pca(task.matrix.T, task.rank, seed=task.seed, num_threads=task.threads)
    s = np.sqrt(found["variance_explained"] * (task.matrix.shape[0] - 1))
    return found["components"].T / s, s, found["rotation"].T


METHOD = Method("svd", "IRLBA (scranpy)", run, requires={"scranpy": "scranpy"}, extra="solvers")
