"""The model file: one .npz without pickles. docs/model-files.md describes the format."""

import hashlib
import json
import os
import zipfile
from typing import Any

import numpy as np

from adacf.arrays import DAMAGE, check_archive, write_arrays
from adacf.files import PathLike
from adacf.models.packing import packed, unpacked

FORMAT = "adacf-model"
VERSION = 4
FIRST_WITH_CHECKSUM = 3
READABLE = range(1, VERSION + 1)  # loading.py brings the older ones up to date


def write_model(path: PathLike, header: dict[str, Any], arrays: dict[str, Any]) -> None:
    members, forms = packed(arrays)
    text = json.dumps({"format": FORMAT, "version": VERSION, **header, "packed": forms})
    members = {"header": np.frombuffer(text.encode(), np.uint8), **members}
    write_arrays(path, members | {"checksum": _checksum(members)}, deflate=True)


def _checksum(members: dict[str, np.ndarray]) -> np.ndarray:
    """The archive's own cover each member's bytes, but not which members there are."""
    digest = hashlib.sha256()
    for name, array in sorted(members.items()):
        digest.update(f"{name} {array.dtype.str} {array.shape}".encode())
        digest.update(np.ascontiguousarray(array).data)
    return np.frombuffer(digest.digest(), np.uint8)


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
                is_readable = header.get("format") == FORMAT and header.get("version") in READABLE
                arrays = _arrays(archive, header) if is_readable else {}
        except (*DAMAGE, KeyError, TypeError, AttributeError) as e:
            raise ValueError(f"{path} is damaged or cut short ({e})") from e
    if header.get("format") != FORMAT:
        raise foreign
    if header.get("version") not in READABLE:
        raise ValueError(
            f"{path} has format version {header.get('version')}, from a newer adacf; "
            f"this one reads up to version {VERSION}, so upgrade it"
        )
    return header, arrays


def _arrays(archive: Any, header: dict[str, Any]) -> dict[str, np.ndarray]:
    members = {name: np.asarray(archive[name]) for name in archive}
    if header["version"] < FIRST_WITH_CHECKSUM:
        _check_directory(archive.zip)
    elif not np.array_equal(members.pop("checksum", ()), _checksum(members)):
        raise ValueError("its checksum does not match")
    del members["header"]
    return unpacked(members, header.pop("packed", {}))


def _check_directory(archive: zipfile.ZipFile) -> None:
    """An older file has no comments, so one is a damaged length that hides the members after it.

    And a member's CRC is only checked if it is read to its end, which a damaged shape prevents.
    """
    if (
        any(entry.comment or len(entry.extra) > 64 for entry in archive.infolist())
        or archive.testzip()
    ):
        raise ValueError("its directory does not match its members")


def _header(archive: Any) -> dict[str, Any]:
    if "header" not in archive:
        return {}
    try:
        header = json.loads(np.asarray(archive["header"]).tobytes())
    except ValueError:
        return {}
    return header if isinstance(header, dict) else {}
