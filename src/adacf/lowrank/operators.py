"""Matrices as the solvers see them: things that multiply dense blocks."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import DTypeLike

import adacf._core as core
from adacf.native.kernels import borrowed, native_operand
from adacf.native.threads import blas_threads

# Costs are in the multiply-adds of a dense product. These are rough ratios, measured with AVX2.
SPARSE_COST = 5  # of one in the block kernels
NARROW_COST = 3  # of one where BLAS has a narrow block, and waits for memory
PAIR_COST = 150  # of one in SciPy's product of two sparse matrices
FILL_COST = 30  # of making a cell dense


class Operator(ABC):
    """`A @ block` and `A.T @ block` in one precision."""

    shape: tuple[int, int]
    dtype: np.dtype
    entries: int  # multiplications in a product with one vector
    widest_block: int | None = (
        None  # where a product costs a read: the columns that should share it
    )
    is_symmetric = False  # as far as is known

    @abstractmethod
    def __matmul__(self, block: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def transposed_product(self, block: np.ndarray) -> np.ndarray: ...

    def gram(self, block: np.ndarray) -> np.ndarray:
        """A.T @ (A @ block)"""
        return self.transposed_product(self @ block)

    def turned_gram(self, block: np.ndarray) -> np.ndarray:
        """A @ (A.T @ block)"""
        return self @ self.transposed_product(block)

    def gram_matrix(self, transposed: bool = False) -> np.ndarray:
        """A.T A, or with `transposed` A A.T."""
        A = self.T if transposed else self
        size = A.shape[1]
        units = (np.eye(size, min(64, size - at), -at, self.dtype) for at in range(0, size, 64))
        return np.hstack([A.gram(block) for block in units])

    def gram_matrix_cost(self, transposed: bool = False) -> float:
        return self.column_cost * self.shape[not transposed]

    def triangular_factor(self, transposed: bool = False) -> np.ndarray | None:
        """R of A = QR, or of A.T's, where that needs no dense copy of A."""
        return None

    @property
    def column_cost(self) -> float:
        """Of `gram`, for each column of a narrow block."""
        return 2 * self.entries * SPARSE_COST

    @property
    def T(self) -> "Operator":
        return Transposed(self)


class Transposed(Operator):
    def __init__(self, original: Operator) -> None:
        self.original, self.dtype, self.entries = original, original.dtype, original.entries
        self.shape = original.shape[1], original.shape[0]
        self.widest_block, self.is_symmetric = original.widest_block, original.is_symmetric

    def __matmul__(self, block: np.ndarray) -> np.ndarray:
        return self.original.transposed_product(block)

    def transposed_product(self, block: np.ndarray) -> np.ndarray:
        return self.original @ block

    def gram(self, block: np.ndarray) -> np.ndarray:
        return self.original.turned_gram(block)

    def turned_gram(self, block: np.ndarray) -> np.ndarray:
        return self.original.gram(block)

    def gram_matrix(self, transposed: bool = False) -> np.ndarray:
        return self.original.gram_matrix(not transposed)

    def gram_matrix_cost(self, transposed: bool = False) -> float:
        return self.original.gram_matrix_cost(not transposed)

    def triangular_factor(self, transposed: bool = False) -> np.ndarray | None:
        return self.original.triangular_factor(not transposed)

    @property
    def column_cost(self) -> float:
        return self.original.column_cost

    @property
    def T(self) -> Operator:
        return self.original


class SparseOperator(Operator):
    """`scale * matrix` on the C++ kernels, which are fastest when the matrix is tall."""

    def __init__(
        self, matrix: sp.sparray, dtype: DTypeLike, threads: int, scale: float = 1.0
    ) -> None:
        self.shape, self.dtype, self.entries = matrix.shape, np.dtype(dtype), matrix.nnz
        self.matrix, self.scale, self.threads = matrix, scale, threads
        self.native = native_operand(matrix, dtype, scale, threads)

    def __matmul__(self, block: np.ndarray) -> np.ndarray:
        return self.native.multiply(block, self.threads)

    def transposed_product(self, block: np.ndarray) -> np.ndarray:
        return self.native.multiply_transposed(block, self.threads)

    def gram(self, block: np.ndarray) -> np.ndarray:
        return self.native.multiply_gram(block, self.threads)

    def gram_matrix(self, transposed: bool = False) -> np.ndarray:
        pairs, filled, blocks = self._gram_matrix_costs(transposed)
        if blocks <= min(pairs, filled):
            return super().gram_matrix(transposed)
        values = (self.matrix.data * np.float64(self.scale)).astype(self.dtype)
        A = type(self.matrix)((values, self.matrix.indices, self.matrix.indptr), self.shape)
        A = A.T if transposed else A
        if pairs < filled:
            return (A.T @ A).toarray()
        A, step = A.tocsr(), max(1, (1 << 22) // A.shape[1])
        slabs = (A[at : at + step].toarray() for at in range(0, A.shape[0], step))
        return sum((slab.T @ slab for slab in slabs), np.zeros((A.shape[1],) * 2, self.dtype))

    def gram_matrix_cost(self, transposed: bool = False) -> float:
        return min(self._gram_matrix_costs(transposed))

    def _gram_matrix_costs(self, transposed: bool) -> tuple[float, float, float]:
        """By pairs of entries, by dense slabs, and by blocks of unit vectors."""
        across = transposed == (self.matrix.format == "csr")
        lengths = np.bincount(self.matrix.indices) if across else np.diff(self.matrix.indptr)
        cells, size = self.shape[0] * self.shape[1], self.shape[not transposed]
        pairs = PAIR_COST * np.square(lengths, dtype=float).sum()
        return pairs, cells * (size / 2 + FILL_COST), super().gram_matrix_cost(transposed)


class BorrowedOperator(SparseOperator):
    """A CSR matrix of floats, read where it lies. Its indices must have been checked."""

    def __init__(self, matrix: sp.csr_array, dtype: DTypeLike, threads: int) -> None:
        self.shape, self.dtype, self.entries = matrix.shape, np.dtype(dtype), matrix.nnz
        self.matrix, self.scale, self.threads = matrix, 1.0, threads
        self.native = borrowed(matrix)

    def __matmul__(self, block: np.ndarray) -> np.ndarray:
        return super().__matmul__(self._own(block))

    def transposed_product(self, block: np.ndarray) -> np.ndarray:
        return super().transposed_product(self._own(block))

    def gram(self, block: np.ndarray) -> np.ndarray:
        return super().gram(self._own(block))

    def _own(self, block: np.ndarray) -> np.ndarray:
        """The block's type chooses the kernel. One that came over a network may not be aligned."""
        return np.require(block, self.dtype, ["C", "A"])


class WithGram(Operator):
    """`base`, whose Gram matrix has been formed, and stands in for its Gram products."""

    def __init__(self, base: Operator, G: np.ndarray, threads: int) -> None:
        self.base, self.shape, self.dtype, self.entries = base, base.shape, base.dtype, G.size
        self._gram = DenseOperator(G, threads)

    def __matmul__(self, block: np.ndarray) -> np.ndarray:
        return self.base @ block

    def transposed_product(self, block: np.ndarray) -> np.ndarray:
        return self.base.transposed_product(block)

    def gram(self, block: np.ndarray) -> np.ndarray:
        return self._gram @ block


class DenseOperator(Operator):
    """A block of one panel goes to the core, and any other to BLAS."""

    def __init__(self, matrix: np.ndarray, threads: int) -> None:
        self.matrix, self.threads, self.dtype = matrix, threads, matrix.dtype
        self.shape, self.entries = matrix.shape, matrix.size

    def __matmul__(self, block: np.ndarray) -> np.ndarray:
        return self._product(self.matrix, block)

    def transposed_product(self, block: np.ndarray) -> np.ndarray:
        return self._product(self.matrix.T, block)

    def gram(self, block: np.ndarray) -> np.ndarray:
        return self._gram(self.matrix, block)

    def turned_gram(self, block: np.ndarray) -> np.ndarray:
        return self._gram(self.matrix.T, block)

    def _product(self, A: np.ndarray, block: np.ndarray) -> np.ndarray:
        if _suits_core(A, block):
            return core.dense_multiply(A, block, self.threads)
        if _suits_core(A.T, block):
            return core.dense_multiply_transposed(A.T, block, self.threads)
        with blas_threads(self.threads):
            return A @ block

    def _gram(self, A: np.ndarray, block: np.ndarray) -> np.ndarray:
        if _suits_core(A, block):
            return core.dense_multiply_gram(A, block, self.threads)
        return self._product(A.T, self._product(A, block))

    def gram_matrix(self, transposed: bool = False) -> np.ndarray:
        with blas_threads(self.threads):
            return self.matrix @ self.matrix.T if transposed else self.matrix.T @ self.matrix

    def gram_matrix_cost(self, transposed: bool = False) -> float:
        return self.entries * self.shape[not transposed] / 2

    @property
    def column_cost(self) -> float:
        return 2 * self.entries * NARROW_COST


def _suits_core(A: np.ndarray, block: np.ndarray) -> bool:
    is_panel = block.shape[1:] == (core.PANEL_WIDTH,) and block.dtype == A.dtype
    return is_panel and A.flags.c_contiguous and A.flags.aligned and block.flags.aligned


class GeneralOperator(Operator):
    """`scale * matrix`, for a SciPy LinearOperator."""

    def __init__(self, matrix: Any, dtype: DTypeLike, scale: float) -> None:
        self.matrix, self.scale, self.dtype = matrix, np.float64(scale), np.dtype(dtype)
        self.shape, self.entries = matrix.shape, matrix.shape[0] * matrix.shape[1]

    def __matmul__(self, block: np.ndarray) -> np.ndarray:
        return self._scaled(self.matrix @ block)

    def transposed_product(self, block: np.ndarray) -> np.ndarray:
        return self._scaled(self.matrix.T @ block)

    def _scaled(self, product: Any) -> np.ndarray:
        return (np.asarray(product) * self.scale).astype(self.dtype, copy=False)


class RankOneUpdate(Operator):
    """`base + outer(left, right)`, which is never formed."""

    def __init__(self, base: Operator, left: np.ndarray, right: np.ndarray) -> None:
        self.base, self.shape, self.dtype, self.entries = base, base.shape, base.dtype, base.entries
        self.widest_block = base.widest_block
        self.left, self.right = left.astype(base.dtype), right.astype(base.dtype)

    def __matmul__(self, block: np.ndarray) -> np.ndarray:
        product = self.base @ block
        product += np.outer(self.left, self.right @ block)
        return product

    def transposed_product(self, block: np.ndarray) -> np.ndarray:
        product = self.base.transposed_product(block)
        product += np.outer(self.right, self.left @ block)
        return product


class Centred(RankOneUpdate):
    """`base` less its column means, with the base's own one-sweep Gram products.

    Those cancel the square of the means, so this is only for means that are small.
    """

    def __init__(self, base: Operator, mean: np.ndarray) -> None:
        super().__init__(base, -np.ones(base.shape[0]), mean)

    def gram(self, block: np.ndarray) -> np.ndarray:
        product = self.base.gram(block)
        product -= np.outer(self.right, self.shape[0] * (self.right @ block))
        return product

    def turned_gram(self, block: np.ndarray) -> np.ndarray:
        return self._centred(self.base.turned_gram(self._centred(block)))

    def gram_matrix(self, transposed: bool = False) -> np.ndarray:
        G = self.base.gram_matrix(transposed)
        if transposed:
            for axis in 0, 1:
                G -= G.mean(axis, float, keepdims=True).astype(G.dtype)
        else:
            for at in range(0, len(G), 256):  # no second matrix of that size
                G[at : at + 256] -= np.outer(self.right[at : at + 256], self.shape[0] * self.right)
        return G

    def gram_matrix_cost(self, transposed: bool = False) -> float:
        return self.base.gram_matrix_cost(transposed)

    @property
    def column_cost(self) -> float:
        return self.base.column_cost

    def _centred(self, block: np.ndarray) -> np.ndarray:
        return block + self.left @ block / len(block)
