"""The prepared files that jobs read: filtered ratings by index, and each seed's split."""

import hashlib
from typing import Any

import numpy as np
import pandas as pd

from adacf.files import PathLike, atomic_writer
from adacf.ratings.selection import Split, split_labels
from adacf.ratings.table import Ratings


def save_ratings(path: PathLike, ratings: Ratings) -> str:
    """Returns a hash of the content. Raw ids are dropped: methods work by index."""
    arrays: dict[str, Any] = {
        "users": ratings.users,
        "items": ratings.items,
        "values": ratings.values,
    }
    digest = hashlib.sha256()
    for array in arrays.values():
        digest.update(np.ascontiguousarray(array).data)
    with atomic_writer(path) as file:
        np.savez(file, shape=ratings.shape, sha256=digest.hexdigest(), **arrays)
    return digest.hexdigest()


def load_ratings(path: PathLike) -> Ratings:
    with np.load(path) as stored:
        user_ids, item_ids = (pd.Index(np.arange(side)) for side in stored["shape"])
        return Ratings(stored["users"], stored["items"], stored["values"], user_ids, item_ids)


def save_split(ratings_path: PathLike, seed: int, path: PathLike) -> None:
    with np.load(ratings_path) as stored, atomic_writer(path) as file:
        np.save(file, split_labels(len(stored["users"]), seed))


def load_split(ratings_path: PathLike, split_path: PathLike) -> Split:
    return Split.of(load_ratings(ratings_path), np.load(split_path))
