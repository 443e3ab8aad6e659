"""Matrices in h5ad, zarr and memory-mapped files, as blocks of rows.

A compressed file is unpacked in every pass. One that is stored by its shorter side, such as a tall
CSC matrix, takes two passes a step.
"""

import mmap
import os
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from adacf.arrays import check_sides
from adacf.lowrank.blocks import Blocks, ReadBlocks, even_bounds

# Entries in a block: a sixteenth of all, within limits. Each block costs a sweep over a factor.
BLOCKS, FEWEST_ENTRIES, MOST_ENTRIES = 16, 1 << 20, 1 << 23
FREE_BYTES, MOST_PACKING = 64 << 20, 10_000  # gzip packs zeros by a factor of 1,000
SUFFIXES = (".h5ad", ".zarr", ".npy")


def _block_entries(entries: int) -> int:
    return int(np.clip(entries // BLOCKS, FEWEST_ENTRIES, MOST_ENTRIES))


def _reader(array: Any, most: int) -> Callable[[slice], np.ndarray]:
    """HDF5 fills one buffer again and again, since fresh memory costs more than the read does."""
    if not hasattr(array, "read_direct"):
        return lambda rows: np.asarray(array[rows])
    buffer = np.empty((most, *array.shape[1:]), array.dtype.newbyteorder("="))

    def read(rows: slice) -> np.ndarray:
        part = buffer[: rows.stop - rows.start]
        if len(part):
            array.read_direct(part, rows)
        return part

    return read


class DenseOnDisk(ReadBlocks):
    def __init__(self, array: Any) -> None:
        self.shape, self.dtype = tuple(array.shape), np.dtype(array.dtype)
        self.is_transposed = isinstance(array, np.ndarray) and array.flags.fnc
        self._array, self.entries = (
            array.T if self.is_transposed else array,
            int(np.prod(self.shape)),
        )
        rows, columns = self._array.shape
        step, chunk = (
            _block_entries(self.entries) // columns,
            (getattr(array, "chunks", None) or (1,))[0],
        )
        # Whole chunks, so that none is unpacked twice, unless one is far larger than a block.
        self.bounds = even_bounds(
            rows, max(1, step // chunk) * chunk if chunk <= 4 * step else step
        )

    def reader(self) -> Callable[[slice], Any]:
        return _reader(self._array, int(self.bounds[1]))


class SparseOnDisk(ReadBlocks):
    is_sparse = True

    def __init__(self, data: Any, indices: Any, offsets: Any, shape: Any, is_csc: bool) -> None:
        self.shape, self.dtype, self.is_transposed = (
            (int(shape[0]), int(shape[1])),
            np.dtype(data.dtype),
            is_csc,
        )
        self._arrays, self._offsets = (data, indices), np.asarray(offsets[:], np.int64)
        self.is_quick_to_read = is_mapped(data) or getattr(data, "compression", "unknown") is None
        offsets, self.entries = self._offsets, int(self._offsets[-1])
        fits = len(offsets) == self.shape[is_csc] + 1 and self.entries <= min(
            data.shape[0], indices.shape[0]
        )
        if not fits or offsets[0] != 0 or (np.diff(offsets) < 0).any():
            raise ValueError("the sparse matrix is damaged: its offsets do not fit its entries")
        work = offsets + np.arange(len(offsets))  # empty rows cost something too
        starts = np.searchsorted(work, np.arange(0, work[-1], _block_entries(self.entries)))
        self.bounds = np.unique(np.append(starts, len(offsets) - 1))

    def reader(self) -> Callable[[slice], Any]:
        most = int(np.diff(self._offsets[self.bounds]).max())
        readers = [_reader(array, most) for array in self._arrays]

        def read(rows: slice) -> sp.csr_array:
            offsets = self._offsets[rows.start : rows.stop + 1]
            data, indices = (one(slice(int(offsets[0]), int(offsets[-1]))) for one in readers)
            # The constructor would copy arrays that fill under half of their buffer.
            block = sp.csr_array(
                (len(offsets) - 1, self.shape[not self.is_transposed]), dtype=np.float32
            )
            block.data, block.indices = (
                data,
                indices
                if indices.dtype.kind == "i" and indices.itemsize >= 4
                else indices.astype(np.int64),
            )
            block.indptr = (offsets - offsets[0]).astype(block.indices.dtype)
            return block

        return read


def is_mapped(array: Any) -> bool:
    while isinstance(array, np.ndarray):
        array = array.base
    return isinstance(array, mmap.mmap)


def on_disk(source: Any) -> Blocks | None:
    """None if it is nothing that lies on disk."""
    if sp.issparse(source):
        if source.ndim != 2 or source.format not in ("csr", "csc") or not is_mapped(source.data):
            return None
        return SparseOnDisk(
            source.data, source.indices, source.indptr, source.shape, source.format == "csc"
        )
    package = type(source).__module__.partition(".")[0]
    if package == "anndata" and hasattr(source, "group"):  # the sparse X of a backed AnnData
        return on_disk(source.group)
    if package not in ("h5py", "zarr") and not is_mapped(source):
        return None
    if hasattr(source, "shape"):
        check_two_sides(source.shape)
        _check_stored(source)
        return DenseOnDisk(source)
    if not source and package == "h5py":
        raise ValueError("the HDF5 file is closed")
    kind = str(source.attrs.get("encoding-type", source.attrs.get("h5sparse_format", "")))
    if kind[:3] in ("csr", "csc"):
        check_two_sides(
            shape := tuple(source.attrs.get("shape", source.attrs.get("h5sparse_shape", ())))
        )
        check_sides(shape, source["data"].shape[0])
        for name in "data", "indices", "indptr":
            _check_stored(source[name])
        return SparseOnDisk(
            source["data"], source["indices"], source["indptr"], shape, kind[:3] == "csc"
        )
    if "X" not in source:
        raise ValueError(
            f"the group holds no matrix X, but {', '.join(source) or 'nothing'}; pass one of those"
        )
    return on_disk(source["X"])


def _check_stored(array: Any) -> None:
    """An HDF5 file may declare any size, and hold none of it."""
    if not hasattr(array, "read_direct") or array.is_virtual or array.external:
        return
    if array.nbytes > max(FREE_BYTES, MOST_PACKING * array.id.get_storage_size()):
        raise ValueError(f"the file declares {array.size:,} numbers, but holds hardly any")


def is_hdf5(path: str | os.PathLike[str]) -> bool:
    if not Path(path).is_file():
        return False
    with open(path, "rb") as file:
        return file.read(4) == b"\x89HDF"


def check_two_sides(shape: Any) -> None:
    if len(shape) != 2 or 0 in shape:
        raise ValueError(f"the matrix must have rows and columns, but its shape is {shape}")


def opened(path: str | os.PathLike[str], layer: str | None = None) -> Any:
    """What `on_disk` takes. An HDF5 file closes with its last array; its cache would only copy."""
    path = Path(path)
    if (suffix := ".h5ad" if is_hdf5(path) else path.suffix.lower()) not in SUFFIXES:
        raise ValueError(
            f"a matrix on disk must be a {', '.join(SUFFIXES)} file, not {str(path)[-80:]!r}"
        )
    path.stat()  # the readers' own errors for a missing file do not say so plainly
    try:
        if suffix == ".npy":
            return np.load(path, mmap_mode="r")
        root = (
            _imported("zarr", "zarr").open(path, mode="r")
            if suffix == ".zarr"
            else _imported("h5py", "anndata").File(path, "r", rdcc_nbytes=0)
        )
        return root if layer is None else root[f"layers/{layer}"]
    except (KeyError, IndexError):
        raise ValueError(f"{path} has no layer {layer!r}") from None
    except (OSError, EOFError, ValueError) as fault:
        raise ValueError(f"{path}: cannot read a matrix: {fault}") from fault


def _imported(module: str, extra: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise ValueError(f"that needs {module}: pip install 'adacf[{extra}]'") from None
