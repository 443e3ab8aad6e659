"""LIBMF (Chin et al. 2016), through its package on PyPI.

LIBMF builds without SIMD unless it is told. `make` tells it. Otherwise set CFLAGS and CXXFLAGS to
"-O3 -march=native -DUSEAVX", and run `pip install --no-cache-dir --no-deps --force-reinstall
libmf`.
"""

import re
from pathlib import Path

import numpy as np

from adacf.bench.methods.base import Fitted, Grid, Method, RatingTask
from adacf.bench.tasks.rating.training import Units, mean_for_unseen

# The AVX build takes reciprocal square roots with VRSQRTPS on 256 bits; the plain build never.
# Its VEX prefix has two bytes, or three if a register from ymm8 on is the source.
AVX_INSTRUCTION = re.compile(rb"(\xc5|\xc4[\x41\x61\xc1\xe1])[\x7c\xfc]\x52[\xc0-\xff]")


def run(
    task: RatingTask,
    rank: int | None = None,
    learning_rate: float = 0.01,
    regularization: float = 0.05,
    epochs: int = 100,
    standard: bool = False,
) -> Fitted:
    from libmf import mf

    train, units = task.train, Units.of(task.train, standard)
    if max(train.shape) > 2**24:
        raise ValueError("libmf passes indices as float32, which is exact only up to 2^24")
    # The package defaults to L1 penalties and 12 threads.
    engine = mf.MF(
        k=rank,
        nr_threads=task.threads,
        nr_bins=max(20, 2 * task.threads + 1),
        nr_iters=epochs,
        eta=learning_rate,
        lambda_p1=0.0,
        lambda_q1=0.0,
        lambda_p2=regularization,
        lambda_q2=regularization,
        quiet=True,
    )
    engine.fit(np.column_stack([train.users, train.items, units.targets(train)]))

    def predict(users: np.ndarray, items: np.ndarray) -> np.ndarray:
        # `fit` reads its array by rows, but `predict` by columns.
        return engine.predict(np.asfortranarray(np.column_stack([users, items])))

    simd = bool(AVX_INSTRUCTION.search(Path(mf.compiled_src).read_bytes()))
    return Fitted(mean_for_unseen(train)(units.ratings(predict)), rank, {"simd": simd})


GRID: Grid = {
    "rank": [64],
    "learning_rate": [0.1],
    "epochs": [30],
    "regularization": [0.0125, 0.025, 0.05, 0.1, 0.2, 0.4],
    "standard": [False, True],
}
METHOD = Method("cf", "LibMF", run, GRID, requires={"libmf.mf": "libmf"})
