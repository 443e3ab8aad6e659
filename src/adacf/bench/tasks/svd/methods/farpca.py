"""farPCA (Feng and Yu 2023), the successor of Algorithm 3, on the same kernels.

It keeps Y = A G and W = A.T Y for all its blocks G, and never an orthonormal basis of Y.
"""

import numpy as np
import scipy.linalg as la

from adacf.bench.methods.base import Method, Skip, SvdTask, Triplets
from adacf.lowrank.dense import Columns
from adacf.lowrank.operators import SparseOperator

NEGLIGIBLE = 1e-12  # of the largest eigenvalue: the directions that a Gram matrix has lost


def _whitener(gram: np.ndarray, least: float) -> tuple[np.ndarray, np.ndarray]:
    """X with X.T gram X = I, without the lost directions; and the singular values, rising."""
    squares, vectors = np.linalg.eigh(gram)
    kept = squares > max(least, NEGLIGIBLE * squares.max(initial=0))
    return vectors[:, kept] / np.sqrt(squares[kept]), np.sqrt(squares[kept])


def run(task: SvdTask, powers: int = 5, block_size: int | None = None) -> Triplets:
    """Z = Y.T Y is kept as the inverse F of its block Cholesky factor, so that Z^-1 = F F.T."""
    if task.center:
        raise Skip("it does not centre")
    wide = task.matrix.shape[0] < task.matrix.shape[1]
    A = SparseOperator(task.matrix.T.tocsr() if wide else task.matrix, np.float64, task.threads)
    (m, n), rng = A.shape, np.random.default_rng(task.seed)
    block_size, energy = block_size or max(20, n // 100), float(task.matrix.data @ task.matrix.data)
    Ys, Bs, F, left = Columns(m, A.dtype, n), Columns(n, A.dtype, n), np.empty((0, 0)), energy
    while Ys.count < (task.rank or n) and (task.rank or left > task.tolerance**2 * energy):
        B = Bs.matrix  # W F, so that W Z^-1 W.T = B B.T
        G, shift = rng.standard_normal((n, min(block_size, n - Ys.count))), 0.0
        for power in range(powers):
            G = A.gram(G) - B @ (B.T @ G) - shift * G
            whitener, values = _whitener(G.T @ G, 0)
            G = G @ whitener
            if power and len(values) and values[0] > shift:
                shift = (shift + values[0]) / 2
        Y = A @ G
        overlap = B.T @ G  # F.T (the earlier Y).T Y
        whitener = _whitener(Y.T @ Y - overlap.T @ overlap, NEGLIGIBLE * energy)[0]
        if whitener.size == 0:  # the matrix has no higher rank
            break
        if whitener.shape[1] < G.shape[1]:
            Y, overlap, whitener = Y @ whitener, overlap @ whitener, np.eye(whitener.shape[1])
        added = (A.T @ Y - B @ overlap) @ whitener
        F = np.block(
            [[F, -F @ (overlap @ whitener)], [np.zeros((len(whitener), len(F))), whitener]]
        )
        Ys.append(Y)
        Bs.append(added)
        left -= np.square(added).sum()  # this block's part of trace(Z^-1 W.T W)
    squares, vectors = (part[..., ::-1] for part in la.eigh(Bs.matrix.T @ Bs.matrix, driver="evd"))
    rank = task.rank or np.searchsorted(np.cumsum(squares), (1 - task.tolerance**2) * energy) + 1
    s, vectors = np.sqrt(squares[:rank]), np.ascontiguousarray(vectors[:, :rank])
    U, V = Ys.matrix @ (F @ vectors), Bs.matrix @ (vectors / s)
    return (V, s, U.T) if wide else (U, s, V.T)


METHOD = Method("svd", "farPCA", run)
