"""Matrices that are gone through in blocks of rows: in memory, on disk, or on Dask's workers."""

import operator
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import partial, reduce
from itertools import count, cycle, pairwise
from typing import Any, TypeVar

import numpy as np
import scipy.sparse as sp
from tqdm import tqdm

from adacf.native.pool import Pool

Result = TypeVar("Result")
# It takes a block's rows, the block, and then any arrays that all blocks share.
Work = Callable[..., Result]


class Blocks(ABC):
    """`bounds` cut the matrix as it is stored: its rows or, with `is_transposed`, its columns."""

    shape: tuple[int, int]
    dtype: np.dtype
    bounds: np.ndarray
    entries: int  # that are stored
    is_sparse = False
    is_transposed = False
    is_in_memory = False  # or every pass costs a read
    is_quick_to_read = False  # as a file is that need not be unpacked
    is_local = True  # or the work runs on threads that are not ours
    progress = False

    @abstractmethod
    def results(self, work: Work[Result], *shared: Any) -> Iterator[Result]:
        """One pass. A block must not be changed or kept: its memory may be the next one's."""

    def reduced(
        self, work: Work[Result], combine: Callable[[Any, Any], Any], *shared: Any
    ) -> Result:
        return reduce(combine, self.results(work, *shared))

    def sum(self, work: Work[np.ndarray], *shared: Any) -> np.ndarray:
        results = self.results(work, *shared)
        total = next(results)
        for number, result in enumerate(results):
            if number == 16:  # from here on, rounding in float32 would pile up
                total = total.astype(np.float64, copy=False)
            total += result
        return total

    def stacked(self, work: Work[np.ndarray], *shared: Any) -> np.ndarray:
        """Where the work gives a row for each row."""
        out = np.empty(0)
        for result, rows in zip(self.results(work, *shared), self.slices, strict=True):
            if rows.start == 0:
                out = np.empty((self.bounds[-1], *result.shape[1:]), result.dtype)
            out[rows] = result
        return out

    def loaded(self) -> Any:
        parts = list(self.results(_copied))
        stored = sp.vstack(parts, format="csr") if self.is_sparse else np.vstack(parts)
        return stored.T if self.is_transposed else stored

    @property
    def slices(self) -> list[slice]:
        return [slice(first, end) for first, end in pairwise(self.bounds.tolist())]


def _copied(_: slice, block: Any) -> Any:
    return block.copy()


def even_bounds(rows: int, step: int) -> np.ndarray:
    return np.append(np.arange(0, rows, max(1, step)), rows)


class ReadBlocks(Blocks):
    """Read one after the other, in this process."""

    _passes: Iterator[int] | None = None

    @abstractmethod
    def reader(self) -> Callable[[slice], Any]:
        """For one pass."""

    def results(self, work: Work[Result], *shared: Any) -> Iterator[Result]:
        slices = self.slices
        blocks = map(self.reader(), slices) if self.is_in_memory else self._read_ahead(slices)
        if self.progress:
            self._passes = self._passes or count(1)
            slices = tqdm(
                slices, f"pass {next(self._passes)}", unit="block", leave=False, file=sys.stderr
            )
        return (work(rows, block, *shared) for rows, block in zip(slices, blocks, strict=True))

    def _read_ahead(self, slices: list[slice]) -> Iterator[Any]:
        """Each block is read during the work on the one before, so two readers take turns."""
        with Pool(1) as pool:
            reads = map(partial, cycle([self.reader(), self.reader()]), slices)
            wait = pool.start(next(reads))
            for read in reads:
                block, wait = wait(), pool.start(read)
                yield block
            yield wait()


class ArrayBlocks(ReadBlocks):
    """Views of a dense array, cut across its longer side."""

    is_in_memory = True

    def __init__(self, array: np.ndarray, cells: int, least_rows: int = 16) -> None:
        self.shape, self.dtype, self.entries = array.shape, array.dtype, array.size
        self.is_transposed = array.shape[0] < array.shape[1]
        self.array, self._stored = array, array.T if self.is_transposed else array
        self.bounds = even_bounds(len(self._stored), max(least_rows, cells // min(array.shape)))

    def reader(self) -> Callable[[slice], Any]:
        return self._stored.__getitem__


class SomeColumns(Blocks):
    """The columns that a mask keeps."""

    def __init__(self, whole: Blocks, mask: np.ndarray) -> None:
        self._whole, self._mask, self.dtype = whole, mask, whole.dtype
        self.shape, self.entries = (
            (whole.shape[0], int(mask.sum())),
            int(whole.entries * mask.mean()),
        )
        self.is_sparse, self.is_transposed, self.is_local = (
            whole.is_sparse,
            whole.is_transposed,
            whole.is_local,
        )
        self.bounds = (
            np.append(0, np.cumsum(mask))[whole.bounds] if whole.is_transposed else whole.bounds
        )

    def _masked(self, work: Work[Result]) -> Work[Result]:
        self._whole.progress = self.progress
        return partial(_of_rows if self.is_transposed else _of_columns, work, self._mask)

    def results(self, work: Work[Result], *shared: Any) -> Iterator[Result]:
        return self._whole.results(self._masked(work), *shared)

    def sum(self, work: Work[np.ndarray], *shared: Any) -> np.ndarray:
        return self._whole.sum(self._masked(work), *shared)

    def reduced(
        self, work: Work[Result], combine: Callable[[Any, Any], Any], *shared: Any
    ) -> Result:
        return self._whole.reduced(self._masked(work), combine, *shared)


def _of_columns(
    work: Work[Result], mask: np.ndarray, rows: slice, block: Any, *shared: Any
) -> Result:
    return work(rows, block[:, np.flatnonzero(mask)], *shared)


def _of_rows(work: Work[Result], mask: np.ndarray, rows: slice, block: Any, *shared: Any) -> Result:
    kept = slice(int(mask[: rows.start].sum()), int(mask[: rows.stop].sum()))
    return work(kept, block[np.flatnonzero(mask[rows])], *shared)


class DaskBlocks(Blocks):
    """The work goes to the blocks. Only what they share, and their results, travel."""

    is_local = False
    FAN_IN = 8  # results that one task combines

    def __init__(self, array: Any) -> None:
        from dask import delayed

        if np.isnan(array.shape).any():
            array = array.copy().compute_chunk_sizes()
        self.shape = tuple(map(int, array.shape))  # type: ignore[assignment]
        # What the array declares may be untrue. Its first block decides, and the rest follow it.
        self.is_sparse, self.dtype = delayed(_form_of)(array.to_delayed()[0, 0]).compute()
        self.entries = self.shape[0] * self.shape[1] // (ASSUMED_SPARSITY if self.is_sparse else 1)
        meta = _empty(self.is_sparse, self.dtype)
        array = array.map_blocks(
            _conformed, self.is_sparse, self.dtype, meta=meta, dtype=self.dtype
        )
        if array.numblocks[1] > 1:
            self.is_transposed = array.numblocks[0] == 1
            array = array.T if self.is_transposed else array.rechunk({1: -1})
        self.bounds = np.append(0, np.cumsum(array.chunks[0]))
        self._blocks = array.to_delayed().ravel().tolist()

    def _tasks(self, work: Work[Result], shared: tuple[Any, ...]) -> list[Any]:
        from dask import delayed

        once = [delayed(array, traverse=False) for array in shared]  # so that each is sent once
        task = delayed(partial(_on_worker, work, self.shape[not self.is_transposed]))
        return [
            task(rows, block, *once) for rows, block in zip(self.slices, self._blocks, strict=True)
        ]

    def results(self, work: Work[Result], *shared: Any) -> Iterator[Result]:
        from dask import compute

        return iter(compute(*self._tasks(work, shared)))

    def reduced(
        self, work: Work[Result], combine: Callable[[Any, Any], Any], *shared: Any
    ) -> Result:
        from dask import delayed

        tasks, join = self._tasks(work, shared), delayed(partial(reduce, combine))
        while len(tasks) > 1:
            tasks = [join(tasks[at : at + self.FAN_IN]) for at in range(0, len(tasks), self.FAN_IN)]
        return tasks[0].compute()

    def sum(self, work: Work[np.ndarray], *shared: Any) -> np.ndarray:
        return np.array(
            self.reduced(work, operator.add, *shared)
        )  # what a worker sent is read-only


ASSUMED_SPARSITY = 10  # cells for each entry of Dask's sparse blocks, which it does not count


def _form_of(block: Any) -> tuple[bool, np.dtype]:
    return hasattr(block, "tocsr"), np.dtype(block.dtype)


def _empty(is_sparse: bool, dtype: np.dtype) -> Any:
    return sp.csr_matrix((0, 0), dtype=dtype) if is_sparse else np.empty((0, 0), dtype)


def _conformed(block: Any, is_sparse: bool, dtype: np.dtype) -> Any:
    """As a CSR matrix, which Dask can join and cut, or as a plain array."""
    if not np.can_cast(block.dtype, dtype, "same_kind"):
        raise ValueError(f"the Dask array has blocks of both {dtype} and {block.dtype}")
    if np.ma.is_masked(block):
        raise ValueError("the matrix has masked entries; fill them first")
    if hasattr(block, "tocsr"):
        return sp.csr_matrix(block.tocsr()) if is_sparse else block.tocsr().toarray()
    return sp.csr_matrix(block) if is_sparse else np.asarray(block)


def _on_worker(work: Work[Result], width: int, rows: slice, block: Any, *shared: Any) -> Result:
    if block.shape != (declared := (rows.stop - rows.start, width)):
        raise ValueError(f"a block of the Dask array has the shape {block.shape}, not {declared}")
    return work(rows, sp.csr_array(block) if sp.issparse(block) else block, *shared)
