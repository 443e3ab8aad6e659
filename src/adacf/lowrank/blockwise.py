"""The operator of a matrix that comes in blocks, and the one pass that gives its moments."""

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

import adacf._core as core
from adacf.lowrank.blocks import ArrayBlocks, Blocks
from adacf.lowrank.operators import (
    FILL_COST,
    NARROW_COST,
    SPARSE_COST,
    BorrowedOperator,
    Centred,
    DenseOperator,
    Operator,
    RankOneUpdate,
    SparseOperator,
)
from adacf.native.kernels import borrowed

CACHED_CELLS = 1 << 18  # of a block in memory, so that its two products share one trip from there
GRAM_CELLS, GRAM_ROWS = 1 << 20, 2048  # fewer rows would spend their time on adding up the results
READ_COST = 200  # of an entry from disk, in the units of operators.py
# Wider blocks take fewer passes, but more arithmetic in all.
WIDEST_BLOCK, QUICK_READ_BLOCK = 64, 32


class Moments(NamedTuple):
    """Of the columns of the matrix, not as it is stored."""

    rows: int
    mean: np.ndarray
    squares: np.ndarray  # about the means, summed. A sparse matrix has only one total, about 0


def _floats(block: Any) -> Any:
    """In a type that the kernels read."""
    if block.dtype in (np.float32, np.float64):
        return block
    return block.astype(np.float32 if np.can_cast(block.dtype, np.float32) else np.float64)


def _moments(is_transposed: bool, scale: float, _: slice, block: Any) -> Moments:
    rows, columns = block.shape[::-1] if is_transposed else block.shape
    if 0 in block.shape:
        return Moments(rows, np.zeros(columns), np.zeros(1 if sp.issparse(block) else columns))
    block = _floats(block) if scale == 1 else block.astype(np.float64) * scale
    if not sp.issparse(block):
        is_by_columns = block.flags.fnc or block.strides[0] < block.strides[1]
        lying = np.require(block.T if is_by_columns else block, None, ["C", "A"])
        return Moments(rows, *core.moments(lying, is_by_columns != is_transposed))
    native = borrowed(block)
    energy, ones = native.checked_energy(), np.ones((rows, 1))
    sums = (native.multiply if is_transposed else native.multiply_transposed)(ones, 1)
    if not block.has_canonical_format:  # the products add repeated entries up, so the energy must
        (merged := block.copy()).sum_duplicates()
        energy = borrowed(merged).checked_energy()
    return Moments(rows, sums[:, 0] / rows, np.array([energy]))


def _below(is_sparse: bool, a: Moments, b: Moments) -> Moments:
    """Chan, Golub and LeVeque's update."""
    rows, gap = a.rows + b.rows, b.mean - a.mean
    share = b.rows / max(rows, 1)
    return Moments(
        rows,
        a.mean + share * gap,
        a.squares + b.squares + (0 if is_sparse else a.rows * share * gap**2),
    )


def moments(blocks: Blocks, scale: float = 1.0) -> Moments:
    work = partial(_moments, blocks.is_transposed, scale)
    with np.errstate(over="ignore", invalid="ignore"):
        if not blocks.is_transposed:
            return blocks.reduced(work, partial(_below, blocks.is_sparse))
        _, means, squares = zip(*blocks.results(work), strict=True)
    joined = np.sum(squares, axis=0) if blocks.is_sparse else np.concatenate(squares)
    return Moments(blocks.shape[0], np.concatenate(means), joined)


@dataclass(frozen=True)
class _Work:
    """What is done with each block. It is small, since it goes to every task of a cluster."""

    dtype: np.dtype
    threads: int
    scale: float  # a power of two
    is_transposed: bool

    def _part(self, mean: np.ndarray | None, rows: slice) -> np.ndarray | None:
        """The means of the columns that these stored rows hold."""
        return mean[rows] if mean is not None and self.is_transposed else mean

    def operator(self, rows: slice, block: Any, mean: np.ndarray | None) -> Operator:
        mean = self._part(mean, rows)
        if not sp.issparse(block):
            return DenseOperator(self.dense(block, mean), self.threads)
        piece: Operator
        if self.scale == 1:
            piece = BorrowedOperator(_floats(block), self.dtype, self.threads)
        else:
            piece = SparseOperator(_floats(block), self.dtype, self.threads, self.scale)
        if mean is None:
            return piece
        ones = np.ones(block.shape[self.is_transposed])
        return RankOneUpdate(piece, *((-mean, ones) if self.is_transposed else (-ones, mean)))

    def dense(self, block: Any, mean: np.ndarray | None) -> np.ndarray:
        """`mean` is that of the block's own columns."""
        block = block.toarray() if sp.issparse(block) else block
        if self.scale != 1:
            block = np.ldexp(
                block, np.frexp(self.scale)[1] - 1, dtype=np.result_type(block.dtype, self.dtype)
            )
        if mean is not None:  # in the wider of the two types, or the difference would lose digits
            shift = mean.astype(np.result_type(block.dtype, self.dtype), copy=False)
            block = block - (shift[:, None] if self.is_transposed else shift)
        return block.astype(self.dtype, copy=False)

    def product(self, rows: slice, block: Any, mean: Any, thin: np.ndarray) -> np.ndarray:
        return self.operator(rows, block, mean) @ thin

    def transposed_product(
        self, rows: slice, block: Any, mean: Any, tall: np.ndarray
    ) -> np.ndarray:
        return self.operator(rows, block, mean).transposed_product(tall[rows])

    def gram(self, rows: slice, block: Any, mean: Any, thin: np.ndarray) -> np.ndarray:
        return self.operator(rows, block, mean).gram(thin)

    def _slabs(self, rows: slice, block: Any, mean: Any) -> Any:
        mean, step = self._part(mean, rows), max(GRAM_ROWS, GRAM_CELLS // block.shape[1])
        for at in range(0, max(1, block.shape[0]), step):
            yield self.dense(block[at : at + step], self._part(mean, slice(at, at + step)))

    def gram_matrix(self, rows: slice, block: Any, mean: Any) -> np.ndarray:
        grams = (
            DenseOperator(slab, self.threads).gram_matrix()
            for slab in self._slabs(rows, block, mean)
        )
        total = next(grams)
        for gram in grams:
            total += gram
        return total

    def triangular_factor(self, rows: slice, block: Any, mean: Any) -> np.ndarray:
        factor = np.empty((0, block.shape[1]), self.dtype)
        for slab in self._slabs(rows, block, mean):
            factor = _factor_of_both(factor, slab)
        return factor


def _factor_of_both(upper: np.ndarray, lower: np.ndarray) -> np.ndarray:
    both = np.vstack([upper, lower])
    return np.asarray(np.linalg.qr(both, mode="r")) if len(both) else both


class BlockOperator(Operator):
    """`scale` times the matrix as it is stored, less `mean`. Each block is centred on its own, so
    no digit is lost, and no more than a block is ever copied."""

    def __init__(
        self,
        blocks: Blocks,
        dtype: np.dtype,
        threads: int,
        scale: float = 1.0,
        mean: np.ndarray | None = None,
    ) -> None:
        self.blocks, self.dtype, self.entries, self.mean = (
            blocks,
            np.dtype(dtype),
            blocks.entries,
            mean,
        )
        self.shape = (blocks.shape[1], blocks.shape[0]) if blocks.is_transposed else blocks.shape
        if not blocks.is_in_memory:
            self.widest_block = QUICK_READ_BLOCK if blocks.is_quick_to_read else WIDEST_BLOCK
        self._work = _Work(
            self.dtype, threads if blocks.is_local else 1, scale, blocks.is_transposed
        )
        self._tall_blocks = blocks
        if isinstance(blocks, ArrayBlocks):
            self._tall_blocks = ArrayBlocks(blocks.array, GRAM_CELLS, GRAM_ROWS)

    def __matmul__(self, block: np.ndarray) -> np.ndarray:
        return self._for(block).stacked(
            self._work.product, self.mean, np.ascontiguousarray(block, self.dtype)
        )

    def transposed_product(self, block: np.ndarray) -> np.ndarray:
        return self._sum(
            self._for(block), self._work.transposed_product, np.ascontiguousarray(block, self.dtype)
        )

    def gram(self, block: np.ndarray) -> np.ndarray:
        return self._sum(self._for(block), self._work.gram, np.ascontiguousarray(block, self.dtype))

    def gram_matrix(self, transposed: bool = False) -> np.ndarray:
        return (
            super().gram_matrix(True)
            if transposed
            else self._sum(self._tall_blocks, self._work.gram_matrix)
        )

    def triangular_factor(self, transposed: bool = False) -> np.ndarray | None:
        return (
            None
            if transposed
            else self._tall_blocks.reduced(self._work.triangular_factor, _factor_of_both, self.mean)
        )

    def _for(self, block: np.ndarray) -> Blocks:
        """Each block of the matrix sweeps over the thin factor, so it must be the larger."""
        return self.blocks if 4 * block.shape[1] <= self.blocks.bounds[1] else self._tall_blocks

    def _sum(self, blocks: Blocks, work: Any, *shared: np.ndarray) -> np.ndarray:
        return blocks.sum(work, self.mean, *shared).astype(self.dtype, copy=False)

    def gram_matrix_cost(self, transposed: bool = False) -> float:
        if transposed:
            return super().gram_matrix_cost(True)
        return (
            self.shape[0]
            * self.shape[1]
            * (self.shape[1] / 2 + (FILL_COST if self.blocks.is_sparse else 0))
        )

    @property
    def column_cost(self) -> float:
        """Wide blocks share a read, but it takes about twice as many of their columns."""
        cost = 2 * self.entries * (SPARSE_COST if self.blocks.is_sparse else NARROW_COST)
        return (
            cost
            if self.blocks.is_in_memory
            else 2 * (cost + READ_COST * self.entries / WIDEST_BLOCK)
        )


class CentredBlocks(Centred):
    """Small means are taken off the results, which spares every block a copy."""

    def __init__(self, raw: Operator, exact: Operator, mean: np.ndarray) -> None:
        super().__init__(raw, mean)
        self._exact = exact

    def triangular_factor(self, transposed: bool = False) -> np.ndarray | None:
        return self._exact.triangular_factor(transposed)
