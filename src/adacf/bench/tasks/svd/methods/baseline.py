"""Algorithm 3 as printed, in plain SciPy. It shares no code with the library on purpose."""

import numpy as np
import scipy.linalg as la

from adacf.bench.methods.base import Method, SvdTask, Triplets


def run(task: SvdTask, block_size: int = 20, passes: int = 10, dtype: str = "float64") -> Triplets:
    tall = task.matrix.shape[0] > task.matrix.shape[1]
    A, rng = task.matrix.T if tall else task.matrix, np.random.default_rng(task.seed)
    (m, n), energy, A = A.shape, A.data @ A.data, A.astype(dtype, copy=False)
    Q, B, left = np.empty((m, 0), dtype), np.empty((0, n), dtype), energy
    while len(B) == 0 or (left > task.tolerance**2 * energy and len(B) < m):
        width = min(block_size, m - len(B))
        if passes % 2 == 0:
            omega = rng.standard_normal((n, width), A.dtype)
            block = la.lu(A @ omega - Q @ (B @ omega), permute_l=True)[0]
        else:
            block = rng.standard_normal((m, width), A.dtype)
        for _ in range((passes - 1) // 2 - 1):
            block = la.lu(A @ (A.T @ block), permute_l=True)[0]
        R = A.T @ block
        block = la.qr(A @ R - Q @ (B @ R), mode="economic")[0]
        block = la.qr(block - Q @ (Q.T @ block), mode="economic")[0]
        rows = (A.T @ block).T
        Q, B = np.hstack([Q, block]), np.vstack([B, rows])
        left -= np.sum(rows**2, dtype=float)
    squares, vectors = np.linalg.eigh(B @ B.T)
    squares, vectors = squares[::-1], vectors[:, ::-1]
    k = np.searchsorted(np.cumsum(squares, dtype=float), (1 - task.tolerance**2) * energy) + 1
    s, vectors = np.sqrt(squares[:k].clip(1e-30)), np.ascontiguousarray(vectors[:, :k])
    U, Vt = Q @ vectors, (vectors / s).T @ B
    return (Vt.T, s, U.T) if tall else (U, s, Vt)


METHOD = Method("svd", "Alg. 3 in plain SciPy (baseline)", run)
