"""Block Lanczos run until each value has converged. It gives k* where svds cannot finish."""

from adacf.bench.methods.base import Method, SvdTask, Triplets
from adacf.lowrank.api import decompose
from adacf.lowrank.solve import Request


def run(task: SvdTask, dtype: str = "float32") -> Triplets:
    request = Request(min(task.matrix.shape), task.tolerance, converge=True)
    result = decompose(task.matrix, request, dtype=dtype, threads=task.threads, seed=task.seed)
    return result.U, result.s, result.Vt


METHOD = Method("svd", "Block Lanczos, converged (ours)", run)
