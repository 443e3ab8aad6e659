"""The dense steps that the solvers share."""

from collections.abc import Callable

import numpy as np
import scipy.linalg as la

from adacf.native.slabs import SERIAL, Slabs

Factors = tuple[np.ndarray, np.ndarray, np.ndarray]  # left, s, right: left diag(s) right.T
LEAST_LEFT = 0.3  # of a block, by one pass; rounding grows by the square of its inverse
THREADED_EIGEN = 2000  # the side from which an eigendecomposition gains from BLAS's threads


def gaussian(rng: np.random.Generator, rows: int, cols: int, dtype: np.dtype) -> np.ndarray:
    return rng.standard_normal((rows, cols), dtype)


def orth(block: np.ndarray) -> np.ndarray:
    return la.qr(block, mode="economic", check_finite=False)[0]


def lu(block: np.ndarray) -> np.ndarray:
    """The permuted lower factor: a well-scaled basis of the same span, cheaper than `orth`."""
    return la.lu(block, permute_l=True, check_finite=False)[0]


def normalize(
    block: np.ndarray, rng: np.random.Generator, slabs: Slabs = SERIAL
) -> tuple[np.ndarray, float]:
    """A nearly orthonormal basis of the block, and a lower bound on its least singular value.

    Cholesky QR where that is safe. Otherwise Householder QR, with noise at the level of rounding
    so that a missing direction becomes a random one.
    """
    gram, eps = slabs.inner(block, block).astype(np.float64), float(np.finfo(block.dtype).eps)
    values = np.linalg.eigvalsh(gram)
    if values[0] > 1e3 * eps * values[-1] + 1e3 * np.finfo(block.dtype).tiny:
        inverse = np.linalg.inv(np.linalg.cholesky(gram))
        return slabs.times(block, inverse.T.astype(block.dtype)), float(np.sqrt(values[0]))
    size = float(np.abs(block).max()) or 1.0
    noise = rng.standard_normal(block.shape, block.dtype) * (eps / len(block) ** 0.5)
    return orth(block / size + noise), 0.0


def orth_against(
    basis: np.ndarray, block: np.ndarray, rng: np.random.Generator, slabs: Slabs = SERIAL
) -> np.ndarray:
    """orth(block - basis basis.T block).

    One pass is enough unless it leaves a direction far shorter than the block's usual column; then
    rounding calls for another.
    """
    eps = float(np.finfo(block.dtype).eps)
    for _ in range(20):
        size = float(np.linalg.norm(block)) / block.shape[1] ** 0.5
        block, least = normalize(slabs.without(basis, block), rng, slabs)
        if least > LEAST_LEFT * size:
            return block
        if least <= 1e3 * eps * size:  # mere rounding can lie inside the basis, as with a diagonal
            block += rng.standard_normal(block.shape, block.dtype) * eps
    raise np.linalg.LinAlgError("could not extend the orthonormal basis")


def resolves(least: float, largest: float, dtype: np.dtype) -> bool:
    """Whether a Gram matrix with these eigenvalues still gives orthonormal singular vectors."""
    return least > largest * (1e-4 if dtype == np.float32 else 1e-6)


def lapack_svd(tall: np.ndarray) -> Factors:
    try:
        left, s, right = la.svd(tall, full_matrices=False, check_finite=False)
    except np.linalg.LinAlgError:  # divide and conquer fails on rare matrices; QR iteration is safe
        left, s, right = la.svd(tall, full_matrices=False, lapack_driver="gesvd")
    return left, s, right.T


def eig_svd(tall: np.ndarray) -> Factors:
    """The paper's eigSVD: an economic SVD from the eigenvectors of the Gram matrix."""
    values, vectors = la.eigh(tall.T @ tall, driver="evd", check_finite=False)
    if not resolves(values[0], values[-1], tall.dtype):
        return lapack_svd(tall)
    s, right = np.sqrt(values[::-1]), np.ascontiguousarray(vectors[:, ::-1])
    return tall @ (right / s), s, right


def leading_eigenpairs(
    symmetric: np.ndarray, how_many: Callable[[np.ndarray], int], most: int | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The first `how_many(values)` eigenpairs, descending. Reads and ruins the upper triangle.
    If `most` is few, no more than that are looked for.

    These are the steps of LAPACK's syevd, taken apart for two gains: only the wanted vectors are
    transformed back, and the tridiagonal problem is solved in float64. In float32 it would mix
    close small eigenvalues, and leave the other side's vectors 100 times less orthogonal.
    """
    size = len(symmetric)
    if size == 1:
        return symmetric[0].astype(np.float64), np.ones_like(symmetric)
    reduce, reflect = la.get_lapack_funcs(("sytrd", "ormqr"), (symmetric,))
    packed, diagonal, beside, tau, _ = reduce(symmetric.T, 1, 64 * size, overwrite_a=True)
    few = (
        {"select": "i", "select_range": (size - most, size - 1)}
        if most and most <= size / 8
        else {}
    )
    values, vectors = la.eigh_tridiagonal(
        diagonal.astype(np.float64),
        beside.astype(np.float64),
        lapack_driver="stebz" if few else "stevd",
        **few,
    )
    count = how_many(values[::-1])
    kept = np.asfortranarray(vectors[:, : -count - 1 : -1], symmetric.dtype)
    del vectors
    kept[1:] = reflect("L", "N", packed[1:, :-1], tau, kept[1:], 64 * (count + 80))[0]
    return values[: -count - 1 : -1], kept


class Columns:
    """A matrix that grows by blocks of columns, without being copied each time."""

    def __init__(self, rows: int, dtype: np.dtype, limit: int) -> None:
        # Pages that are never written cost nothing, so the first reservation is generous.
        self._store = np.empty((min(limit, 1 + (1 << 27) // rows), rows), dtype)
        self._limit, self.count = limit, 0

    @property
    def matrix(self) -> np.ndarray:
        return self._store[: self.count].T

    def append(self, block: np.ndarray, slabs: Slabs = SERIAL) -> None:
        end = self.count + block.shape[1]
        if end > len(self._store):
            larger = np.empty((min(self._limit, 2 * end), len(block)), block.dtype)
            larger[: self.count] = self._store[: self.count]
            self._store = larger
        target = self._store[self.count : end].T
        slabs.each(len(block), lambda rows: np.copyto(target[rows], block[rows]))
        self.count = end
