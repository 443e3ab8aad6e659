"""The paper's Algorithm 3, in float64 on this project's kernels."""

from adacf.bench.methods.base import Method, SvdTask, Triplets
from adacf.lowrank.api import svd


def run(task: SvdTask, block_size: int = 20, passes: int = 10) -> Triplets:
    result = svd(
        task.matrix,
        task.tolerance,
        method="fast-pca",
        block_size=block_size,
        passes=passes,
        threads=task.threads,
        seed=task.seed,
    )
    return result.U, result.s, result.Vt


METHOD = Method("svd", "Fast adaptive PCA (Alg. 3)", run)
