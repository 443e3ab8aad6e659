"""The paper's Algorithm 2, on the same kernels as Algorithm 3."""

from adacf.bench.methods.base import Method, SvdTask, Triplets
from adacf.lowrank.api import svd


def run(task: SvdTask, block_size: int = 20, passes: int = 10) -> Triplets:
    result = svd(
        task.matrix,
        task.tolerance,
        method="randqb-ei",
        block_size=block_size,
        passes=passes,
        threads=task.threads,
        seed=task.seed,
    )
    return result.U, result.s, result.Vt


METHOD = Method("svd", "randQB_EI (Alg. 2)", run)
