"""NumPy's files: a full disk or a damaged archive ends in one error, which names the cause."""

import io
import lzma
import tokenize
import zipfile
import zlib
from math import prod
from typing import Any

import numpy as np
import scipy.sparse as sp

from adacf.files import PathLike, atomic_writer

# What opening a broken .npz can raise.
FREE_SIDE, SIDE_PER_ENTRY = 200_000, 100
DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    tokenize.TokenError,
    SyntaxError,
    EOFError,
    OSError,
    OverflowError,
    ValueError,
    RuntimeError,
)
MOST_PACKING = 1100  # Deflate's own limit is 1032


def check_archive(archive: Any, size: int) -> None:
    """NumPy reserves what a member's header declares, so that must be what the member holds."""
    for entry in archive.infolist():
        with archive.open(entry) as member:
            if member.peek(6)[:6] != b"\x93NUMPY":
                continue
            old = np.lib.format.read_magic(member) == (1, 0)
            read = (
                np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
            )
            shape, _, kind = read(member)
        if prod(shape) * kind.itemsize > min(entry.file_size, MOST_PACKING * size):
            raise ValueError(f"{entry.filename} declares more values than it holds")


def write_array(path: PathLike, array: np.ndarray) -> None:
    """Given a real file, `np.save` reports a short write without its cause."""
    np.save(content := io.BytesIO(), array)
    with atomic_writer(path) as file:
        file.write(content.getbuffer())


def write_arrays(path: PathLike, arrays: dict[str, Any], deflate: bool = False) -> None:
    """As `np.savez`, which in NumPy 2.0 leaves its archive open after a fault, to fail again.

    `deflate` compresses the arrays whose start it would halve; on the others it only costs time.
    """
    with atomic_writer(path) as file, zipfile.ZipFile(file, "w", compresslevel=1) as archive:
        for name, array in arrays.items():
            start = np.asarray(array).flat[: deflate << 14].tobytes()
            is_worth_it = len(zlib.compress(start, 1)) < len(start) / 2
            archive.compression = zipfile.ZIP_DEFLATED if is_worth_it else zipfile.ZIP_STORED
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)


def padded(rows: np.ndarray, count: int, mode: Any = "constant") -> np.ndarray:
    """With so many more rows: of zeros, or with the mode "edge" like the last."""
    return np.pad(rows, [(0, count)] + [(0, 0)] * (rows.ndim - 1), mode)


def squared_up(matrix: sp.csr_array, side: int) -> sp.csr_array:
    """With empty rows and columns, up to this side."""
    offsets = padded(matrix.indptr, side - matrix.shape[0], "edge")
    return sp.csr_array((matrix.data, matrix.indices, offsets), (side, side))


def sparse_arrays(name: str, matrix: sp.csr_array) -> dict[str, np.ndarray]:
    parts = {"values": matrix.data, "columns": matrix.indices, "offsets": matrix.indptr}
    return {
        f"{name}_{part}": array
        for part, array in (parts | {"shape": np.array(matrix.shape)}).items()
    }


def sparse_from(name: str, arrays: dict[str, np.ndarray]) -> sp.csr_array:
    *parts, shape = (arrays[f"{name}_{part}"] for part in ("values", "columns", "offsets", "shape"))
    matrix = sp.csr_array(tuple(parts), tuple(shape))
    matrix.check_format(full_check=True)
    return matrix


def check_sides(shape: tuple[int, ...], entries: int) -> None:
    """Of a stored matrix. Its factors are as long as its sides, however few entries it has."""
    if max(shape) > max(FREE_SIDE, SIDE_PER_ENTRY * entries):
        raise ValueError(
            f"it declares a side of {max(shape):,} for {entries:,} entries, beyond the "
            f"limit of {SIDE_PER_ENTRY} an entry; drop the empty rows and columns first"
        )
