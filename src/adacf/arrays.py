"""Writing NumPy's files so that a full disk ends in one error, which names the file."""

import io
import zipfile
from typing import Any

import numpy as np

from adacf.files import PathLike, atomic_writer


def write_array(path: PathLike, array: np.ndarray) -> None:
    """Given a real file, `np.save` reports a short write without its cause."""
    np.save(content := io.BytesIO(), array)
    with atomic_writer(path) as file:
        file.write(content.getbuffer())


def write_arrays(path: PathLike, arrays: dict[str, Any]) -> None:
    """As `np.savez`, which in NumPy 2.0 leaves its archive open after a fault, to fail again."""
    with atomic_writer(path) as file, zipfile.ZipFile(file, "w") as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)
