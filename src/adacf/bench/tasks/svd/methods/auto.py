"""This project's block Lanczos. To a tolerance it picks its precision; for a rank it is told."""

from typing import Any

from adacf.bench.methods.base import Method, SvdTask, Triplets
from adacf.lowrank.api import svd


def run(task: SvdTask, rank_dtype: str = "float32") -> Triplets:
    goal: dict[str, Any] = (
        {"rank": task.rank, "dtype": rank_dtype} if task.rank else {"tol": task.tolerance}
    )
    result = svd(task.matrix, center=task.center, threads=task.threads, seed=task.seed, **goal)
    return result.U, result.s, result.Vt


METHOD = Method("svd", "Block Lanczos (ours)", run)
