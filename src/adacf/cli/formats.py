"""Telling matrix and model files from ratings files, and reading matrices."""

import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse as sp


def _start(path: str) -> bytes:
    if not Path(path).is_file():  # looking into a pipe would use it up
        return b""
    with open(path, "rb") as file:
        return file.read(128)


def is_numpy_archive(path: str) -> bool:
    start = _start(path)  # a zip archive names its first member there
    return path.endswith(".npz") or (start.startswith(b"PK") and b".npy" in start)


def read_matrix(path: str) -> Any | None:
    """The matrix in a Matrix Market, .npz or .npy file; None for any other file."""
    try:
        if ".mtx" in Path(path).suffixes or _start(path).startswith(b"%%MatrixMarket"):
            return scipy.io.mmread(path, spmatrix=False)
        if _start(path).startswith(b"\x93NUMPY"):
            return np.load(path)
        if not is_numpy_archive(path):
            return None
        with open(path, "rb") as file, np.lib.npyio.NpzFile(file) as archive:
            if "format" in archive:
                return sp.load_npz(path)
            if len(archive) != 1:
                raise ValueError(f"it holds the arrays {', '.join(archive)}, not one matrix")
            return archive[archive.files[0]]
    except (ValueError, KeyError, EOFError, OverflowError, zipfile.BadZipFile, zlib.error) as fault:
        raise ValueError(f"{path}: cannot read a matrix: {fault}") from fault
