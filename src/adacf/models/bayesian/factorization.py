"""Biases and one pair of factor matrices, and how a stack of samples becomes that."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from adacf.lowrank.api import svd
from adacf.native.kernels import pair_dots
from adacf.native.slabs import Slabs

COMPRESSION_TOLERANCE = 0.02


class Window(NamedTuple):
    """Some sweeps of the sampler, as it lays vectors out. A side ends in the unknown id's row."""

    users: np.ndarray
    items: np.ndarray
    user_noise: np.ndarray  # by how much a row's ratings have more variance than is usual
    item_noise: np.ndarray
    coefficients: np.ndarray  # of the users' prior
    variances: np.ndarray


class Factorization(NamedTuple):
    """Each array's last row, which index -1 selects, stands for an unknown user or item."""

    user_bias: np.ndarray
    item_bias: np.ndarray
    user_factors: np.ndarray
    item_factors: np.ndarray

    @property
    def rank(self) -> int:
        return self.user_factors.shape[1]

    def predict(self, users: np.ndarray, items: np.ndarray) -> np.ndarray:
        users, items = users % len(self.user_bias), items % len(self.item_bias)
        products = pair_dots(self.user_factors, self.item_factors, users, items)
        return self.user_bias[users] + self.item_bias[items] + products

    def truncated(self, rank: int) -> Self:
        left, right = (np.ascontiguousarray(f[:, :rank]) for f in self[2:])
        return self._replace(user_factors=left, item_factors=right)


class Average:
    """The mean of the windows' products, not yet compressed.

    A fit asks for the same held-out pairs after each window, so their sums are kept.
    """

    def __init__(self, users: np.ndarray, items: np.ndarray) -> None:
        self.windows: list[Window] = []
        self._users, self._items = users, items
        self._sums = np.zeros(len(users), np.float32)

    def add(self, window: Window) -> None:
        self.windows.append(window)
        self._sums += _products(window, self._users, self._items)

    @property
    def rank(self) -> int:
        return sum(window.users.shape[1] - 2 for window in self.windows)

    def predict(self, users: np.ndarray, items: np.ndarray) -> np.ndarray:
        if users is self._users and items is self._items:
            return self._sums / len(self.windows)
        return np.mean([_products(window, users, items) for window in self.windows], axis=0)


def _products(window: Window, users: np.ndarray, items: np.ndarray) -> np.ndarray:
    return pair_dots(*window[:2], users % len(window.users), items % len(window.items))


def compress(
    windows: Sequence[Window], counts: tuple[np.ndarray, np.ndarray], slabs: Slabs
) -> tuple[Factorization, np.ndarray]:
    """The mean of the windows' products, by its SVD with rows and columns weighted by counts.

    Also gives the matrix that takes a user's factors in all windows to the compressed ones.
    """
    user_bias = np.mean([window.users[:, 0] for window in windows], axis=0)
    item_bias = np.mean([window.items[:, 1] for window in windows], axis=0)
    left, right = (_stacked([window[side] for window in windows], slabs) for side in (0, 1))
    left_root, right_root = _gram_root(left, counts[0], slabs), _gram_root(right, counts[1], slabs)
    # The product of the roots has the singular values of the weighted left @ right.T.
    core = svd(left_root.T @ right_root, COMPRESSION_TOLERANCE, threads=1)
    shrink = (core.s * len(windows)) ** -0.5
    user_map = right_root @ core.Vt.T * shrink
    user_factors = slabs.times(left, user_map.astype(np.float32))
    item_factors = slabs.times(right, (left_root @ core.U * shrink).astype(np.float32))
    return Factorization(user_bias, item_bias, user_factors, item_factors), user_map


def _stacked(vectors: list[np.ndarray], slabs: Slabs) -> np.ndarray:
    """The factors of one side's windows, side by side."""
    stack = np.empty((len(vectors[0]), sum(v.shape[1] - 2 for v in vectors)), np.float32)
    slabs.each(
        len(stack), lambda rows: np.concatenate([v[rows, 2:] for v in vectors], 1, stack[rows])
    )
    return stack


def _gram_root(stack: np.ndarray, counts: np.ndarray, slabs: Slabs) -> np.ndarray:
    """A Cholesky factor of stack.T diag(counts) stack."""
    weights = np.sqrt(np.pad(counts, (0, 1)), dtype=np.float32)[:, None]

    def part(rows: slice) -> np.ndarray:
        weighted = stack[rows] * weights[rows]
        return weighted.T @ weighted

    gram = np.sum(slabs.each(len(stack), part), axis=0, dtype=np.float64)
    # Windows resemble each other, so rounding alone can make the matrix indefinite.
    return np.linalg.cholesky(gram + (1e-6 * np.trace(gram) + 1e-20) * np.eye(stack.shape[1]))
