"""The prepared files that jobs read: filtered ratings by index, and each seed's split."""

import hashlib
import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from adacf.arrays import write_arrays
from adacf.evaluation.paper_split import Split
from adacf.files import PathLike, write_text
from adacf.ratings.table import Ratings

TRAIN, VALIDATION, TEST, UNUSED = range(4)
IDS_FILE = "ids.json"


def save_ratings(
    path: PathLike,
    ratings: Ratings,
    split: str = "random",
    parts: np.ndarray | None = None,
    merge_rule: str | None = None,
    features: pd.DataFrame | None = None,
) -> str:
    """Returns a hash of the content, which is by index: `save_ids` stores the raw ids.

    The times are kept if `split` is "time". `parts` has each row's, if files give that.
    Events are merged by `merge_rule` in each part.
    """
    arrays: dict[str, Any] = {
        "users": ratings.users,
        "items": ratings.items,
        "values": ratings.values,
    }
    if split == "time":
        arrays["times"] = ratings.times
    if ratings.unmerged:
        arrays["merge_rule"] = np.array([merge_rule or ratings.merge_rule], "S")
    if parts is not None:
        arrays["tested"] = parts == TEST
        if (parts == VALIDATION).any():
            arrays["validated"] = parts == VALIDATION
    if features is not None:
        arrays["features"] = np.frombuffer(
            features.to_json(orient="split", index=False, double_precision=15).encode(), np.uint8
        )
    digest = hashlib.sha256()
    for array in arrays.values():
        digest.update(np.ascontiguousarray(array).data)
    fields = {"shape": ratings.shape, "kind": ratings.kind, "sha256": digest.hexdigest()}
    write_arrays(path, fields | arrays)
    return digest.hexdigest()


def save_ids(ratings_path: PathLike, ratings: Ratings) -> str:
    """Returns their hash."""
    text = json.dumps({"users": ratings.user_ids.tolist(), "items": ratings.item_ids.tolist()})
    write_text(Path(ratings_path).with_name(IDS_FILE), text)
    return hashlib.sha256(text.encode()).hexdigest()


def _with_own_ids(path: PathLike) -> Ratings:
    ids = json.loads(Path(path).with_name(IDS_FILE).read_bytes())
    user_ids, item_ids = pd.Index(ids["users"]), pd.Index(ids["items"])
    return replace(load_ratings(path), user_ids=user_ids, item_ids=item_ids, goes_by_index=True)


def load_ratings(path: PathLike) -> Ratings:
    with np.load(path) as stored:
        user_ids, item_ids = (pd.Index(np.arange(side)) for side in stored["shape"])
        columns = stored["users"], stored["items"], stored["values"]
        kind = str(stored.get("kind", "ratings"))
        times, unmerged = stored.get("times"), "merge_rule" in stored
        return Ratings(*columns, user_ids, item_ids, times=times, kind=kind, unmerged=unmerged)


def load_features(path: PathLike) -> pd.DataFrame | None:
    with np.load(path) as stored:
        if "features" not in stored:
            return None
        table = json.loads(stored["features"].tobytes())
    return pd.DataFrame(table["data"], columns=table["columns"])


def _merge_rule(path: PathLike) -> str | None:
    with np.load(path) as stored:
        return stored["merge_rule"][0].decode() if "merge_rule" in stored else None


def load_split(ratings_path: PathLike, split_path: PathLike) -> Split:
    """A split's file has a number for each row: TRAIN, VALIDATION or TEST."""
    parts = Split.of(_with_own_ids(ratings_path), np.load(split_path))
    return Split(*(part.merged(_merge_rule(ratings_path)) for part in parts))


def load_part(ratings_path: PathLike, split_path: PathLike, *labels: int) -> Ratings:
    """The rows with these numbers, in arrays that nothing else holds."""
    rows = _with_own_ids(ratings_path).take(np.isin(np.load(split_path), labels))
    return rows.merged(_merge_rule(ratings_path))
