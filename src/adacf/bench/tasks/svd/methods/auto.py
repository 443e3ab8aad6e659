"""This project's tuned solver, as `adacf.svd` runs it by default."""

from adacf.bench.methods.base import Method, SvdTask, Triplets
from adacf.lowrank.api import svd


def run(task: SvdTask) -> Triplets:
    result = svd(task.matrix, task.tolerance, threads=task.threads, seed=task.seed)
    return result.U, result.s, result.Vt


METHOD = Method("svd", "Tuned solver (ours)", run)
