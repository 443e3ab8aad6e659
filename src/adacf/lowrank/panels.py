"""A basis of fixed capacity, in the panels that the core multiplies fastest."""

import numpy as np

import adacf._core as core

WIDTH = core.PANEL_WIDTH
NARROW = WIDTH // 2
# Normalizing by a Gram matrix leaves errors of eps times its condition, so this bounds them.
BEST_CONDITION = 0.02
MOST_PASSES = 20
ORTHONORMAL = 8  # eps: a block that is found this near to it needs no second correction


def whole(columns: float, width: int = WIDTH) -> int:
    """Rounded up to whole panels, or blocks."""
    return int(-(-columns // width) * width)


class Panels:
    """Positions and sizes count columns, and are multiples of the panels' width."""

    def __init__(
        self, rows: int, capacity: int, dtype: np.dtype, threads: int, width: int = WIDTH
    ) -> None:
        # Vectors that straddle two cache lines load slower, so the start is aligned.
        store = np.empty(rows * capacity + 64, dtype)
        start = -store.ctypes.data % 64 // store.itemsize
        self._panels = store[start : start + rows * capacity].reshape(-1, rows, width)
        self.rows, self.dtype, self.threads, self.width = rows, dtype, threads, width

    def _view(self, first: int, end: int) -> np.ndarray:
        return self._panels[first // self.width : end // self.width]

    def read(self, first: int, end: int) -> np.ndarray:
        """These columns as a matrix; without a copy if they are one panel."""
        panels = self._view(first, end)
        return (
            panels[0] if len(panels) == 1 else core.from_panels(panels, end - first, self.threads)
        )

    def leading(self, count: int) -> np.ndarray:
        """A copy of any number of the first columns."""
        return core.from_panels(self._panels, count, self.threads)

    def write(self, first: int, block: np.ndarray) -> None:
        block = np.ascontiguousarray(block, self.dtype)
        core.to_panels(block, self._view(first, first + block.shape[1]), self.threads)

    def combine(self, first: int, weights: np.ndarray, to: int) -> None:
        """Put the columns from `first` on, times `weights`, in place of those from `to` on."""
        source, target = (
            self._view(first, first + len(weights)),
            self._view(to, to + weights.shape[1]),
        )
        core.panel_product(source, np.ascontiguousarray(weights, self.dtype), target, self.threads)

    def orthonormalize(
        self, near: int, first: int, end: int, rng: np.random.Generator
    ) -> np.ndarray:
        """Make the columns [first, end) orthonormal, and orthogonal to all before them.

        Returns their old values in terms of the new columns [0, end). All but rounding of what must
        go lies in the columns from `near` on, so one pass over the others is usually enough.
        """
        eps, width = float(np.finfo(self.dtype).eps), end - first
        weights = np.eye(end, width, -first)
        for attempt in range(MOST_PASSES):
            start = 0 if attempt else near
            products = core.panel_inner(
                self._view(start, end), self._view(first, end), self.threads
            )
            if attempt and np.abs(products - np.eye(end, width, -first)).max() < ORTHONORMAL * eps:
                return weights
            shares, gram = products[:-width], products[-width:]
            sizes, axes = np.linalg.eigh(gram - shares.T @ shares)  # of what will be left
            largest = max(float(gram.diagonal().max()), float(np.finfo(self.dtype).tiny) / eps)
            lost = sizes < eps * largest
            roots = np.sqrt(np.maximum(sizes, eps * largest))
            self.combine(start, np.vstack([-shares, np.eye(width)]) @ (axes / roots), first)
            weights[start:first] += shares @ weights[first:]
            weights[first:] = (axes * roots).T @ weights[first:]
            if attempt and sizes[0] > BEST_CONDITION * largest:
                return weights
            if lost.any():  # a direction that is gone must become a random one
                noise = rng.standard_normal((self.rows, width), self.dtype) * (eps / self.rows**0.5)
                self.write(first, self.read(first, end) + noise * lost)
        raise np.linalg.LinAlgError("could not extend the orthonormal basis")
