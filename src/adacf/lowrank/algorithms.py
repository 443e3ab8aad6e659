"""Algorithms 1-3 of the paper, for A with m <= n. For m > n they run on the transpose.

Each builds A ~ Q B. Algorithms 2 and 3 yield it after every block, and the caller's termination
criterion is when to stop asking. Comments give the paper's step numbers.
"""

from collections.abc import Iterator

import numpy as np

from adacf.lowrank.dense import Columns, Factors, eig_svd, gaussian, lu, orth, orth_against
from adacf.lowrank.operators import Operator

OVERSAMPLING = 10


class QB:
    """An orthonormal Q, and B = Q.T A."""

    def __init__(self, A: Operator) -> None:
        m, n = A.shape
        self._q, self._bt = Columns(m, A.dtype, m), Columns(n, A.dtype, m)
        self.energy = 0.0  # |B|_F^2, so that |A - Q B|_F^2 = |A|_F^2 - energy

    @property
    def Q(self) -> np.ndarray:
        return self._q.matrix

    @property
    def B(self) -> np.ndarray:
        return self._bt.matrix.T

    @property
    def rank(self) -> int:
        return self._q.count

    def append(self, Q_block: np.ndarray, B_block: np.ndarray) -> None:
        self._q.append(Q_block)
        self._bt.append(B_block.T)
        self.energy += float(np.einsum("ij,ij->", B_block, B_block, dtype=np.float64))

    def svd(self) -> Factors:
        """U, s, V with Q B = U diag(s) V.T (Alg. 3, steps 25-27)."""
        V, s, small_U = eig_svd(self.B.T)
        return self.Q @ small_U, s, V

    def latent_factors(self, of_rows: bool) -> np.ndarray:
        """U sqrt(s) or V sqrt(s) by eigSVD, without forming the other (Alg. 5, steps 4-5)."""
        squares, small_U = np.linalg.eigh(self.B @ self.B.T)
        kept = squares > squares[-1] * np.finfo(squares.dtype).eps
        roots, small_U = squares[kept] ** 0.25, small_U[:, kept]
        return self.Q @ (small_U * roots) if of_rows else self.B.T @ (small_U / roots)


def basic(A: Operator, k: int, p: int, rng: np.random.Generator) -> QB:
    """Algorithm 1: basic randomized SVD with p power iterations, up to step 7."""
    m, n = A.shape
    Q = orth(A @ gaussian(rng, n, min(k + OVERSAMPLING, m), A.dtype))  # 1-2
    for _ in range(p):
        G = orth(A.T @ Q)  # 4
        Q = orth(A @ G)  # 5
    qb = QB(A)
    qb.append(Q, (A.T @ Q).T)  # 7
    return qb


def randqb_ei(A: Operator, b: int, p: int, rng: np.random.Generator) -> Iterator[QB]:
    """Algorithm 2: randQB_EI with block size b and p power iterations."""
    m, n = A.shape
    qb = QB(A)  # 1
    while qb.rank < m:
        Q, B = qb.Q, qb.B
        omega = gaussian(rng, n, min(b, m - qb.rank), A.dtype)  # 4
        Qi = orth(A @ omega - Q @ (B @ omega))  # 5
        for _ in range(p):
            Gi = orth(A.T @ Qi - B.T @ (Q.T @ Qi))  # 7
            Qi = orth(A @ Gi - Q @ (B @ Gi))  # 8
        Qi = orth_against(Q, Qi, rng)  # 10
        qb.append(Qi, (A.T @ Qi).T)  # 11-13
        yield qb


def fast_pca(
    A: Operator, b: int, q: int, rng: np.random.Generator, deflate: bool = False
) -> Iterator[QB]:
    """Algorithm 3: fast adaptive PCA with block size b and q > 2 passes over A.

    `deflate` also removes Q B in step 15, which the paper does not. Theorem 1 needs it.
    """
    m, n = A.shape
    qb = QB(A)  # 1
    while qb.rank < m:
        Q, B, width = qb.Q, qb.B, min(b, m - qb.rank)
        if q % 2 == 0:
            omega = gaussian(rng, n, width, A.dtype)  # 4
            Ql = lu(A @ omega - Q @ (B @ omega))  # 5-6
        else:
            Ql = gaussian(rng, m, width, A.dtype)  # 8
        for _ in range((q - 1) // 2 - 1):
            R = A.T @ Ql
            Ql = lu(A @ R - Q @ (B @ R) if deflate else A @ R)  # 15
        R = A.T @ Ql  # 12
        Ql = orth(A @ R - Q @ (B @ R))  # 13
        Ql = orth_against(Q, Ql, rng)  # 18
        qb.append(Ql, (A.T @ Ql).T)  # 19-20
        yield qb
