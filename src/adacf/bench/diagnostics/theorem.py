"""Theorem 1, tried: how far Algorithm 3's subspace is from Algorithm 2's, on the same draws."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from scipy.linalg import subspace_angles

from adacf.bench.data.stored import load_ratings
from adacf.bench.jobs.job import Job
from adacf.bench.printed import BLOCK_SIZE
from adacf.bench.records import Fields
from adacf.lowrank.algorithms import QB, fast_pca, randqb_ei
from adacf.lowrank.problem import prepare

BLOCKS, POWERS = 3, 4


def run(job: Job) -> Fields:
    matrix = load_ratings(job.inputs.ratings).to_matrix()
    A = prepare(matrix, np.dtype(np.float64), False, 1).operator.T

    def basis(steps: Iterator[QB]) -> np.ndarray:
        return list(islice(steps, BLOCKS))[-1].Q

    def angle(deflate: bool) -> float:
        steps = fast_pca(A, BLOCK_SIZE, 2 * POWERS + 2, np.random.default_rng(0), deflate)
        return float(subspace_angles(reference, basis(steps)).max())

    reference = basis(randqb_ei(A, BLOCK_SIZE, POWERS, np.random.default_rng(0)))
    return {"blocks": BLOCKS, "printed_angle": angle(False), "deflated_angle": angle(True)}
