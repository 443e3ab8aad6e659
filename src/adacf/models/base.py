"""What every model shares: raw ids, held-out ratings, top-N lists and saving."""

import inspect
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np
import pandas as pd
import scipy.sparse as sp

from adacf.checks import whole_number
from adacf.files import PathLike
from adacf.models.ranking import top_n, unit_rows
from adacf.models.storage import write_model
from adacf.models.training import HeldOut, Training
from adacf.native.threads import blas_threads, thread_count
from adacf.ratings.ids import as_column, canonical, look_up, positions
from adacf.ratings.table import Ratings, checked_values

MIN_RATINGS = 5  # an item with fewer only fills a list that would otherwise be short
MOST_HELD_OUT = 20_000
SCORES_PER_BATCH = 1 << 22

History: TypeAlias = Mapping[Any, float] | pd.Series | pd.DataFrame
OnStep = Callable[[dict[str, float]], None]
Record = Callable[[int], dict[str, float]]


class UnknownIdWarning(UserWarning):
    """Some ids had no rating in training, so the model's fallback answered for them."""


class Recommender(ABC):
    """Subclasses work by index, with -1 for an unknown id, on the standard scale of `Training`.

    Attributes
    ----------
    rank_ : the number of factors.
    curve_ : DataFrame with a row for each step of the fit: step, rank, and validation mae and rmse.
    validation_ : dict of the held-out count, and the model's and the bias model's errors there.
    user_ids_, item_ids_ : the ids that have ratings.
    """

    kind: ClassVar[str]
    rank_: int

    def __init__(self, seed: int | None = 0, threads: int | None = 1) -> None:
        self.seed = None if seed is None else whole_number("seed", seed, 0)
        self.threads = None if threads is None else thread_count(threads)
        self._data: Training | None = None

    def __repr__(self) -> str:
        settings = ", ".join(f"{name}={value!r}" for name, value in self._settings().items())
        return f"{type(self).__name__}({settings})"

    @abstractmethod
    def _fit(self, held_out: HeldOut, record: Record) -> Callable[[], None]:
        """Fit on `self.data`, calling `record(step)` whenever the model can predict.

        Returns how to carry the choices over once `self.data` has its held-out ratings back.
        """

    @abstractmethod
    def _predict(self, users: np.ndarray, items: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def _score_users(self, users: np.ndarray) -> np.ndarray:
        """A row of every item's score for each user."""

    @abstractmethod
    def _score_history(
        self, rated: np.ndarray, values: np.ndarray, items: np.ndarray
    ) -> np.ndarray:
        """The scores of these items for a new user."""

    @abstractmethod
    def _item_vectors(self) -> np.ndarray: ...

    @abstractmethod
    def _arrays(self) -> dict[str, np.ndarray]: ...

    @abstractmethod
    def _restore(self, arrays: dict[str, np.ndarray]) -> None: ...

    def _effects(self, rated: np.ndarray, values: np.ndarray, item: int) -> np.ndarray:
        """By how much each rating of a history raises the item's score, against leaving it out."""
        target, everything = np.array([item], np.int32), np.arange(len(rated))
        whole = self._score_history(rated, values, target)[0]
        others = (everything != left_out for left_out in everything)
        return whole - np.array(
            [self._score_history(rated[o], values[o], target)[0] for o in others]
        )

    @property
    def data(self) -> Training:
        if self._data is None:
            raise ValueError(f"this {type(self).__name__} is not fitted; call fit first")
        return self._data

    def fit(self, train: Any, validation: Any = None, *, on_step: OnStep | None = None) -> Self:
        """Fit on Ratings, a DataFrame or a sparse matrix.

        `validation` steers the rank and the stopping point, and is never trained on. Without it,
        5% of the ratings (20,000 at most) serve, and are trained on once those choices are made.
        `on_step` gets each new row of `curve_`; the model can predict at that moment.
        """
        ratings = Ratings.coerce(train).compact()
        given = None if validation is None else Ratings.coerce(validation)
        if len(ratings) == 0:
            raise ValueError("there are no ratings to train on")
        if given is not None and len(given) == 0:
            given = None
        before = vars(self).copy()
        try:
            with blas_threads(thread_count(self.threads)):
                self._fit_all(ratings, given, on_step)
        except BaseException:  # a fit that fails or is interrupted leaves the model as it was
            self.__dict__ = before
            raise
        return self

    def _fit_all(self, ratings: Ratings, given: Ratings | None, on_step: OnStep | None) -> None:
        self.user_ids_, self.item_ids_ = ratings.user_ids, ratings.item_ids
        if given is None:
            aside = np.zeros(len(ratings), bool)
            count = min(len(ratings) // 20, MOST_HELD_OUT)
            aside[np.random.default_rng(self.seed).choice(len(ratings), count, replace=False)] = (
                True
            )
            self._data = data = Training(ratings.take(~aside).to_matrix())
            users, items, values = ratings.users[aside], ratings.items[aside], ratings.values[aside]
        else:
            self._data = data = Training(ratings.to_matrix())
            users = positions(self.user_ids_, given.user_ids)[given.users]
            items = positions(self.item_ids_, given.item_ids)[given.items]
            values = given.values
        held_out, rows = HeldOut.of(users, items, values, data), []

        def errors() -> dict[str, float]:
            mae, rmse = held_out.errors(self._predict(held_out.users, held_out.items), data.scale)
            return {"mae": mae, "rmse": rmse}

        def record(step: int) -> dict[str, float]:
            rows.append({"step": step, "rank": self.rank_, **errors()})
            if on_step is not None:
                on_step(rows[-1])
            return rows[-1]

        refit = self._fit(held_out, record)
        bias = held_out.errors(data.biases.predict(held_out.users, held_out.items), data.scale)
        self.curve_ = pd.DataFrame(rows, columns=["step", "rank", "mae", "rmse"])
        self.validation_ = {
            "count": len(held_out),
            **errors(),
            "bias_mae": bias[0],
            "bias_rmse": bias[1],
        }
        if given is None and len(held_out):
            self._data = Training(ratings.to_matrix())
            refit()

    def predict(self, users: Any, items: Any) -> np.ndarray:
        """Ratings for pairs of raw ids, within the training range. One id pairs with many.

        An unknown id gets the model's fallback, and an UnknownIdWarning gives their count.
        """
        scale = self.data.scale
        user_index, item_index = self._known(users, "user"), self._known(items, "item")
        if 1 not in (len(user_index), len(item_index)) and len(user_index) != len(item_index):
            raise ValueError(f"there are {len(user_index)} users but {len(item_index)} items")
        user_index, item_index = np.broadcast_arrays(user_index, item_index)
        return scale.rating(self._predict(user_index.copy(), item_index.copy()))

    def recommend(
        self, user: Any, n: int = 10, *, exclude: Any = (), min_ratings: int = MIN_RATINGS
    ) -> pd.DataFrame:
        """The user's best n unrated items, as columns item and score (the predicted rating)."""
        if pd.api.types.is_list_like(user):
            raise ValueError("recommend takes one user; recommend_many takes several")
        lists = self.recommend_many([user], n, exclude=exclude, min_ratings=min_ratings)
        return lists.drop(columns="user")

    def recommend_many(
        self, users: Any = None, n: int = 10, *, exclude: Any = (), min_ratings: int = MIN_RATINGS
    ) -> pd.DataFrame:
        """`recommend` for these users, or for all, as columns user, item and score."""
        excluded, n = self._excluded(exclude), whole_number("n", n, 0)
        asked = self.user_ids_ if users is None else pd.Index(as_column(users)).infer_objects()
        items, scores = [np.empty(0, int)], [np.empty(0)]
        for user, row in self._score_rows(self._known(asked, "user")):
            seen = np.concatenate([self.data.history(user)[0], excluded])
            items.append(top_n(row, self.data.item_counts, seen, n, min_ratings))
            scores.append(row[items[-1]])
        lists = self._list(np.concatenate(items), np.concatenate(scores))
        lists.insert(0, "user", asked.repeat([len(chosen) for chosen in items[1:]]))
        return lists

    def predict_new(self, history: History, items: Any) -> np.ndarray:
        """Ratings by a user who is not in the model, from a mapping of item to rating."""
        rated, values = self._history(history)
        return self.data.scale.rating(
            self._score_history(rated, values, self._known(items, "item"))
        )

    def recommend_new(
        self, history: History, n: int = 10, *, exclude: Any = (), min_ratings: int = MIN_RATINGS
    ) -> pd.DataFrame:
        """`recommend` for a user who is not in the model. The history may be empty."""
        rated, values = self._history(history)
        scores = self._score_history(rated, values, np.arange(self.data.shape[1], dtype=np.int32))
        seen = np.concatenate([rated, self._excluded(exclude)])
        best = top_n(scores, self.data.item_counts, seen, whole_number("n", n, 0), min_ratings)
        return self._list(best, scores[best])

    def similar_items(
        self, item: Any, n: int = 10, *, exclude: Any = (), min_ratings: int = MIN_RATINGS
    ) -> pd.DataFrame:
        """The items whose factors are nearest, as columns item and score (the cosine)."""
        index, unit = self._required(item, "item"), unit_rows(self._item_vectors())
        cosines = np.clip(unit @ unit[index], -1, 1).astype(float)
        n = whole_number("n", n, 0)
        best = top_n(
            cosines,
            self.data.item_counts,
            np.append(self._excluded(exclude), index),
            n,
            min_ratings,
        )
        return pd.DataFrame({"item": self.item_ids_[best], "score": cosines[best]})

    def explain(self, user: Any, item: Any, n: int = 10) -> pd.DataFrame:
        """The n ratings of the user that moved a prediction most: item, rating and effect.

        The effect is how much lower `predict_new` would be without that rating.
        """
        rated, ratings = self.data.history(self._required(user, "user"))
        scale, target = self.data.scale, self._required(item, "item")
        effects = scale.spread * self._effects(rated, scale.standard(ratings), target)
        top = np.argsort(-np.abs(effects), kind="stable")[: whole_number("n", n, 0)]
        ids = self.item_ids_[rated[top]]
        return pd.DataFrame({"item": ids, "rating": ratings[top], "effect": effects[top]})

    def save(self, path: PathLike) -> None:
        """Write one .npz, atomically. It holds the training ratings too."""
        raw = self.data.raw
        header = {
            "kind": self.kind,
            "settings": self._settings(),
            "user_ids": self.user_ids_.tolist(),
            "item_ids": self.item_ids_.tolist(),
            "curve": self.curve_.to_dict("list"),
            "validation": self.validation_,
        }
        ratings = {"ratings": raw.data, "rated_items": raw.indices, "user_offsets": raw.indptr}
        write_model(path, header, ratings | self._arrays())

    @classmethod
    def from_saved(cls, header: dict[str, Any], arrays: dict[str, np.ndarray]) -> Self:
        """The inverse of `save`, for `adacf.load`."""
        if not all(np.isfinite(array).all() for array in arrays.values()):
            raise ValueError("a value is not finite")
        model = cls(**header["settings"])
        model.user_ids_, model.item_ids_ = (
            canonical(header["user_ids"]),
            canonical(header["item_ids"]),
        )
        model.curve_, model.validation_ = pd.DataFrame(header["curve"]), header["validation"]
        parts = arrays["ratings"], arrays["rated_items"], arrays["user_offsets"]
        raw = sp.csr_array(parts, shape=(len(model.user_ids_), len(model.item_ids_)))
        raw.check_format(full_check=True)
        model._data = Training(raw)
        model._restore(arrays)
        return model

    def _settings(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in inspect.signature(type(self)).parameters}

    def _indices(self, ids: Any, role: str) -> np.ndarray:
        _ = self.data  # says so if the model is not fitted
        return look_up(self.user_ids_ if role == "user" else self.item_ids_, ids, role)

    def _known(self, ids: Any, role: str, outcome: str = "get the fallback") -> np.ndarray:
        ids = as_column(ids)
        indices = self._indices(ids, role)
        if unknown := int((indices < 0).sum()):
            example = pd.Series(ids).iloc[int(indices.argmin())]
            message = (
                f"{unknown:,} of {len(indices):,} {role} ids are unknown to the model "
                f"(such as {str(example)!r}) and {outcome}"
            )
            warnings.warn(message, UnknownIdWarning, stacklevel=3)
        return indices

    def _required(self, raw: Any, role: str) -> int:
        index = int(self._indices([raw], role)[0])
        if index < 0:
            raise ValueError(f"the {role} {str(raw)!r} is unknown to the model")
        return index

    def _excluded(self, items: Any) -> np.ndarray:
        indices = self._indices(() if items is None else items, "item")
        return indices[indices >= 0]

    def _history(self, history: History) -> tuple[np.ndarray, np.ndarray]:
        """Known items, each once, and their ratings on the standard scale."""
        pairs: Iterable[Any] = history
        if isinstance(history, pd.DataFrame):
            pairs = zip(history["item"], history["rating"], strict=True)
        given = dict(pairs)
        values = self.data.scale.standard(checked_values(list(given.values())))
        items = self._known(list(given), "item", "are left out")
        kept = (items >= 0) & ~pd.Series(items).duplicated(keep="last").to_numpy()
        return items[kept], values[kept]

    def _score_rows(self, users: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
        batch = max(1, SCORES_PER_BATCH // self.data.shape[1])
        for start in range(0, len(users), batch):
            with blas_threads(thread_count(self.threads)):
                scores = self._score_users(users[start : start + batch])
            yield from zip(users[start : start + batch], scores, strict=True)

    def _list(self, items: np.ndarray, scores: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(
            {"item": self.item_ids_[items], "score": self.data.scale.rating(scores)}
        )
