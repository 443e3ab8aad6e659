"""Telling matrix and model files from ratings files, and reading matrices."""

from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from adacf.arrays import DAMAGE, check_archive
from adacf.io._matrix import check_shape


def _start(path: str) -> bytes:
    if not Path(path).is_file():  # looking into a pipe would use it up
        return b""
    with open(path, "rb") as file:
        return file.read(128)


def is_numpy_archive(path: str) -> bool:
    start = _start(path)  # a zip archive names its first member there
    return path.endswith(".npz") or (start.startswith(b"PK") and b".npy" in start)


def read_matrix(path: str) -> Any | None:
    """The matrix in a .npz or .npy file; None for any other file."""
    try:
        if _start(path).startswith(b"\x93NUMPY"):
            return np.load(path, mmap_mode="r")  # which believes no shape that the file cannot hold
        if not is_numpy_archive(path):
            return None
        with open(path, "rb") as file, np.lib.npyio.NpzFile(file) as archive:
            check_archive(archive.zip, Path(path).stat().st_size)
            if "format" in archive:
                check_shape(matrix := sp.load_npz(path))
                return matrix
            if len(archive) != 1:
                raise ValueError(f"it holds the arrays {', '.join(archive)}, not one matrix")
            return archive[archive.files[0]]
    except (*DAMAGE, KeyError, TypeError) as fault:
        if getattr(fault, "filename", None):
            raise
        raise ValueError(f"{path}: cannot read a matrix: {fault}") from fault
