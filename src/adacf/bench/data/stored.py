"""The prepared files that jobs read: filtered ratings by index, and each seed's split."""

import hashlib
from typing import Any

import numpy as np
import pandas as pd

from adacf.arrays import write_array, write_arrays
from adacf.evaluation._split import split as train_test_split
from adacf.evaluation.paper_split import Split, split_labels
from adacf.files import PathLike
from adacf.ratings.table import Ratings


def save_ratings(
    path: PathLike, ratings: Ratings, split: str = "random", tested: np.ndarray | None = None
) -> str:
    """Returns a hash of the content. Raw ids are dropped: methods work by index.

    `split` is how lists are tested: "random", "time", or "published", with the rows in `tested`.
    """
    arrays: dict[str, Any] = {
        "users": ratings.users,
        "items": ratings.items,
        "values": ratings.values,
    }
    if split == "time":
        arrays["times"] = ratings.times
    if tested is not None:
        arrays["tested"] = tested
    digest = hashlib.sha256()
    for array in arrays.values():
        digest.update(np.ascontiguousarray(array).data)
    facts = {"shape": ratings.shape, "kind": ratings.kind, "sha256": digest.hexdigest()}
    write_arrays(path, facts | arrays)
    return digest.hexdigest()


def load_ratings(path: PathLike) -> Ratings:
    with np.load(path) as stored:
        user_ids, item_ids = (pd.Index(np.arange(side)) for side in stored["shape"])
        columns = stored["users"], stored["items"], stored["values"]
        kind = str(stored.get("kind", "ratings"))
        return Ratings(*columns, user_ids, item_ids, times=stored.get("times"), kind=kind)


def load_list_split(path: PathLike, seed: int) -> tuple[Ratings, Ratings]:
    """The training and test parts of the ranking task."""
    ratings = load_ratings(path)
    with np.load(path) as stored:
        if (tested := stored.get("tested")) is not None:
            return ratings.take(~tested), ratings.take(tested)
    return train_test_split(ratings, 0.2, "random" if ratings.times is None else "time", seed)


def save_split(ratings_path: PathLike, seed: int, path: PathLike) -> None:
    with np.load(ratings_path) as stored:
        write_array(path, split_labels(len(stored["users"]), seed))


def load_split(ratings_path: PathLike, split_path: PathLike) -> Split:
    return Split.of(load_ratings(ratings_path), np.load(split_path))
