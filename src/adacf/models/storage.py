"""The model file, format 4: one .npz without pickles.

Every model has:
- header: JSON with `format`, `version`, `kind`, `settings`, `user_ids`, `item_ids`, `curve`,
  `validation`, `packed`, and `reading`, which is how the training data was read.
- checksum: SHA-256 of every other member's name, type, shape and bytes. Formats 1 and 2 have none.
- ratings, rated_items, user_offsets: the training ratings, as CSR.
- catalogue: any table of items, without embeddings, as the bytes of a Parquet file.
- feature_columns, feature_weights, feature_values_N: with item features, each column's type and
  terms as JSON; its weight; and its terms' weights, bins or axes.

AdaptiveCF has `factors`: the latent factors T.

BayesianCF has, for standardized ratings, and with the unknown id in each array's last row:
- user_bias, item_bias, user_factors, item_factors, noise_variance.
- close_weights, close_items, close_offsets, gain, softness: the residual item-kNN as CSR, its gain,
  and the width of the soft clipping.
- loadings, activity, coefficients, covariance: the features and the prior of fold-in.
- user_noise, item_noise, slopes, reaches: the intervals, and the residuals' quantiles.
- content_*: with item features, their principal axes, and the regression for new items.

RankingCF has:
- counts, neighbour_offsets, neighbours, weights, shared, vectors, edges, facts, era_starts, trends:
  the item graph, with the items' features and the time bins.
- direct_0, hidden_0, offsets_0, outer_0: the network. With `times`, those that end in 1 are the
  network for histories without times.
- meaning: 0, 1 or 2 for interactions, counts or ratings.
- signals, fading, unsold: what it draws on; one over popularity's half-life; where the catalogue's
  unsold items end, and the share of them that is new.
- regression_factors, regression_scale, tastes: with ratings, the regression on their values, and
  the items' vectors of taste.
- ledger_*: the events that the histories do not show as they came, for updates.
- clock, event_offsets, event_items, event_times, event_values: with order or repeats, the typical
  gap and the origin of the times, and each user's events, newest first.
- content_*, similar_*, appeal, common_terms, affinities: with item features, the items' vectors and
  nearest items as CSR, and the two regressions on their terms.

CombinedCF has a RankingCF's members, and its BayesianCF's as predictor_*.

The header's `packed` names each array that is stored in a smaller form: a narrower integer type;
`bfloat16`; or `scaled`, which is 8-bit codes with a factor for each row in NAME_scales.
"""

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
