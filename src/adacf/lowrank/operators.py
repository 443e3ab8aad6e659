"""Matrices as the solvers see them: things that multiply dense blocks."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import DTypeLike

from adacf.native.kernels import native_csr
from adacf.native.threads import blas_threads


class Operator(ABC):
    """`A @ block` and `A.T @ block` in one precision."""

    shape: tuple[int, int]
    dtype: np.dtype
    entries: int  # multiplications in a product with one vector

    @abstractmethod
    def __matmul__(self, block: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def transposed_product(self, block: np.ndarray) -> np.ndarray: ...

    def gram(self, block: np.ndarray) -> np.ndarray:
        """A.T @ (A @ block)"""
        return self.transposed_product(self @ block)

    @property
    def T(self) -> "Operator":
        return Transposed(self)


class Transposed(Operator):
    def __init__(self, original: Operator) -> None:
        self.original, self.dtype, self.entries = original, original.dtype, original.entries
        self.shape = original.shape[1], original.shape[0]

    def __matmul__(self, block: np.ndarray) -> np.ndarray:
        return self.original.transposed_product(block)

    def transposed_product(self, block: np.ndarray) -> np.ndarray:
        return self.original @ block

    @property
    def T(self) -> Operator:
        return self.original


class SparseOperator(Operator):
    """`scale * matrix` on the C++ kernels, which are fastest when the matrix is tall."""

    def __init__(
        self, matrix: sp.csr_array, dtype: DTypeLike, threads: int, scale: float = 1.0
    ) -> None:
        self.shape, self.dtype, self.entries = matrix.shape, np.dtype(dtype), matrix.nnz
        values = np.empty(matrix.nnz, dtype)
        np.multiply(matrix.data, np.float64(scale), out=values, casting="same_kind")
        self.native, self.threads = native_csr(matrix, dtype, values), threads

    def __matmul__(self, block: np.ndarray) -> np.ndarray:
        return self.native.multiply(block, self.threads)

    def transposed_product(self, block: np.ndarray) -> np.ndarray:
        return self.native.multiply_transposed(block, self.threads)

    def gram(self, block: np.ndarray) -> np.ndarray:
        return self.native.multiply_gram(block, self.threads)


class DenseOperator(Operator):
    def __init__(self, matrix: np.ndarray, threads: int) -> None:
        self.matrix, self.threads, self.dtype = matrix, threads, matrix.dtype
        self.shape, self.entries = matrix.shape, matrix.size

    def __matmul__(self, block: np.ndarray) -> np.ndarray:
        with blas_threads(self.threads):
            return self.matrix @ block

    def transposed_product(self, block: np.ndarray) -> np.ndarray:
        with blas_threads(self.threads):
            return self.matrix.T @ block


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
        self.left, self.right = left.astype(base.dtype), right.astype(base.dtype)

    def __matmul__(self, block: np.ndarray) -> np.ndarray:
        product = self.base @ block
        product += np.outer(self.left, self.right @ block)
        return product

    def transposed_product(self, block: np.ndarray) -> np.ndarray:
        product = self.base.transposed_product(block)
        product += np.outer(self.right, self.left @ block)
        return product
