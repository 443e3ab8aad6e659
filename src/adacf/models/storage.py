"""The model file: one .npz without pickles. docs/model-files.md describes the format."""

import json
import os
from typing import Any

import numpy as np

from adacf.arrays import DAMAGE, check_archive, write_arrays
from adacf.files import PathLike

FORMAT = "adacf-model"
VERSION = 3
READABLE = range(1, VERSION + 1)  # loading.py brings the older ones up to date


def write_model(path: PathLike, header: dict[str, Any], arrays: dict[str, Any]) -> None:
    text = json.dumps({"format": FORMAT, "version": VERSION, **header})
    write_arrays(path, {"header": np.frombuffer(text.encode(), np.uint8), **arrays})


def read_model(path: PathLike) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    foreign = ValueError(f"{path} is not an adacf model file")
    with open(path, "rb") as file:
        if file.read(2) != b"PK":
            raise foreign
        file.seek(0)
        try:
            with np.load(file, allow_pickle=False) as archive:
                check_archive(archive.zip, os.fstat(file.fileno()).st_size)
                header = _header(archive)
                names = set(archive) - {"header"} if header.get("version") in READABLE else ()
                arrays = {name: archive[name] for name in names}
        except DAMAGE as e:
            raise ValueError(f"{path} is damaged or cut short ({e})") from e
    if header.get("format") != FORMAT:
        raise foreign
    if header.get("version") not in READABLE:
        raise ValueError(
            f"{path} has format version {header.get('version')}, from a newer adacf; "
            f"this one reads up to version {VERSION}, so upgrade it"
        )
    return header, arrays


def _header(archive: Any) -> dict[str, Any]:
    if "header" not in archive:
        return {}
    try:
        header = json.loads(np.asarray(archive["header"]).tobytes())
    except ValueError:
        return {}
    return header if isinstance(header, dict) else {}
