"""The block products against SciPy's, and block Lanczos's share of the machine's dense peak."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from unittest.mock import patch

import numpy as np

import adacf._core as core
from adacf.bench.data.stored import load_ratings
from adacf.bench.jobs.job import Job
from adacf.bench.measure import time_limit
from adacf.bench.records import Fields
from adacf.lowrank.goal import Goal
from adacf.lowrank.lanczos import lanczos
from adacf.lowrank.operators import SparseOperator
from adacf.lowrank.restarted import restarted_lanczos
from adacf.native.slabs import Slabs

COLUMNS = 32


def run(job: Job) -> Fields:
    matrix = load_ratings(job.inputs.ratings).to_matrix()
    tall = matrix if matrix.shape[0] >= matrix.shape[1] else matrix.T.tocsr()
    rng = np.random.default_rng(0)
    X, square = rng.standard_normal((tall.shape[1], COLUMNS)), rng.random((2048, 2048), np.float32)
    X32, flops = X.astype(np.float32), 2 * tall.nnz * COLUMNS
    single, double = SparseOperator(tall, np.float32, 1), SparseOperator(tall, np.float64, 1)
    contenders = {
        "scipy_float64": (flops, lambda: tall @ X),
        "float64": (flops, lambda: double @ X),
        "float32": (flops, lambda: single @ X32),
        "gram_float32": (2 * flops, lambda: single.gram(X32)),
        "dense_float32": (2 * 2048**3, lambda: square @ square),
    }
    gflops = dict.fromkeys(contenders, 0.0)
    with time_limit(job.budget.seconds):
        for _ in range(3 if tall.nnz > 5e6 else 9):  # in turns, so that all meet the same noise
            for name, (count, work) in contenders.items():
                gflops[name] = max(gflops[name], count / _seconds(work) / 1e9)
        A, slabs = CountingOperator(tall, np.float32, 1), CountingSlabs()
        if job.ranks:
            rank = min(max(job.ranks), tall.shape[1])
            with _counting_panels(slabs.flops):
                seconds = _seconds(lambda: restarted_lanczos(A, rank, rng, slabs, lambda *_: None))
        else:
            goal = Goal(tall.shape[1], (1 - job.tolerance**2) * float(tall.data @ tall.data))
            seconds = _seconds(lambda: lanczos(A, goal, rng, slabs, lambda *_: None))
    gflops["solver"] = (A.flops + sum(slabs.flops)) / seconds / 1e9
    return {"columns": COLUMNS, "gflops": {name: round(rate, 2) for name, rate in gflops.items()}}


def _seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


@contextmanager
def _counting_panels(flops: list[int]) -> Iterator[None]:
    inner, product = core.panel_inner, core.panel_product

    def counted_inner(a: np.ndarray, b: np.ndarray, threads: int) -> np.ndarray:
        flops.append(2 * a.size * len(b) * core.PANEL_WIDTH)
        return inner(a, b, threads)

    def counted_product(a: np.ndarray, small: np.ndarray, out: np.ndarray, threads: int) -> None:
        flops.append(2 * a.size * small.shape[1])
        product(a, small, out, threads)

    with patch.multiple(core, panel_inner=counted_inner, panel_product=counted_product):
        yield


class CountingOperator(SparseOperator):
    flops = 0

    def __matmul__(self, block: np.ndarray) -> np.ndarray:
        self.flops += 2 * self.entries * block.shape[1]
        return super().__matmul__(block)

    def gram(self, block: np.ndarray) -> np.ndarray:
        self.flops += 4 * self.entries * block.shape[1]
        return super().gram(block)


@dataclass(frozen=True)
class CountingSlabs(Slabs):
    """Counts matrix products. The eigendecomposition's time counts, but not its operations."""

    flops: list[int] = field(default_factory=list)

    def inner(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        self.flops.append(2 * a.size * b.shape[1])
        return super().inner(a, b)

    def times(self, tall: np.ndarray, small: np.ndarray) -> np.ndarray:
        self.flops.append(2 * tall.size * small.shape[1])
        return super().times(tall, small)

    def without(
        self, basis: np.ndarray, block: np.ndarray, known: np.ndarray | None = None
    ) -> np.ndarray:
        self.flops.append(2 * basis.size * block.shape[1])
        return super().without(basis, block, known)
