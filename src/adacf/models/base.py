"""What every recommender shares: raw ids, top-N lists, explanations and saving."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from adacf.checks import whole_number
from adacf.files import PathLike
from adacf.models.history import History, as_history
from adacf.models.lookup import Lookup, UnknownIdWarning
from adacf.models.ranking import Choice, Listed
from adacf.models.storage import write_model
from adacf.models.training import Training
from adacf.native.threads import blas_threads, thread_count
from adacf.ratings.ids import as_column, canonical
from adacf.ratings.table import Ratings

__all__ = ["MIN_RATINGS", "OnStep", "Recommender", "UnknownIdWarning"]

MIN_RATINGS = 5  # an item with fewer only fills a list that would otherwise be short
SCORES_PER_BATCH = 1 << 22

OnStep = Callable[[dict[str, float]], None]


class Recommender(ABC):
    """Subclasses work by index, with -1 for an unknown id.

    Attributes
    ----------
    rank_ : the number of factors.
    curve_ : DataFrame with a row for each step of the fit: step, rank, and the held-out scores.
    validation_ : dict of the held-out count, and the model's and a yardstick's scores there.
    user_ids_, item_ids_ : the ids that have ratings.
    """

    kind: ClassVar[str]
    rank_: int
    curve_: pd.DataFrame
    validation_: dict[str, float]

    def __init__(self, seed: int | None = 0, threads: int | None = 1) -> None:
        self.seed = None if seed is None else whole_number("seed", seed, 0)
        self.threads = None if threads is None else thread_count(threads)
        self._data: Training | None = None

    def __repr__(self) -> str:
        settings = ", ".join(f"{name}={value!r}" for name, value in self._settings().items())
        return f"{type(self).__name__}({settings})"

    @abstractmethod
    def _learn(self, ratings: Ratings, validation: Ratings | None, on_step: OnStep) -> None:
        """Set `_data` and the fitted attributes. The ids are set already."""

    @abstractmethod
    def _lists(self, users: np.ndarray, choice: Choice) -> Iterable[Listed]: ...

    @abstractmethod
    def _list_for(self, history: History, choice: Choice) -> Listed: ...

    @abstractmethod
    def _similarities(self, item: int) -> np.ndarray: ...

    @abstractmethod
    def _reasons(self, history: History, item: int) -> tuple[np.ndarray, np.ndarray]:
        """The effect of each part of the history on the item, and the order to show them in."""

    @abstractmethod
    def _arrays(self) -> dict[str, np.ndarray]: ...

    @abstractmethod
    def _restore(self, arrays: dict[str, np.ndarray]) -> None: ...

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
            self.user_ids_, self.item_ids_ = ratings.user_ids, ratings.item_ids
            with blas_threads(thread_count(self.threads)):
                self._learn(ratings, given, on_step or (lambda _: None))
        except BaseException:  # a fit that fails or is interrupted leaves the model as it was
            self.__dict__ = before
            raise
        return self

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
        choice = self._choice(n, exclude, min_ratings)
        asked = self.user_ids_ if users is None else pd.Index(as_column(users)).infer_objects()
        indices, batch = self._users.warning(asked), self._batch_size()
        lists: list[Listed] = []
        for start in range(0, len(indices), batch):
            lists += self._lists(indices[start : start + batch], choice)
        frame = self._frame(*lists)
        frame.insert(0, "user", asked.repeat([len(listed.items) for listed in lists]))
        return frame

    def recommend_new(
        self, history: Any, n: int = 10, *, exclude: Any = (), min_ratings: int = MIN_RATINGS
    ) -> pd.DataFrame:
        """`recommend` for a user who is not in the model. The history may be empty."""
        choice = self._choice(n, exclude, min_ratings)
        return self._frame(self._list_for(as_history(history, self._items), choice))

    def similar_items(
        self, item: Any, n: int = 10, *, exclude: Any = (), min_ratings: int = MIN_RATINGS
    ) -> pd.DataFrame:
        """The items whose factors are nearest, as columns item and score (the cosine)."""
        index, choice = self._items.required(item), self._choice(n, exclude, min_ratings)
        return self._frame(choice.among(self._similarities(index), np.array([index])))

    def explain(self, user: Any, item: Any, n: int = 10) -> pd.DataFrame:
        """The n ratings of the user that moved a prediction most: item, rating and effect.

        The effect is how much lower `predict_new` would be without that rating.
        """
        history = self.data.history(self._users.required(user))
        effects, order = self._reasons(history, self._items.required(item))
        top = order[: whole_number("n", n, 0)]
        ids = self.item_ids_[history.items[top]]
        return pd.DataFrame({"item": ids, "rating": history.values[top], "effect": effects[top]})

    def save(self, path: PathLike) -> None:
        """Write one .npz, atomically. It holds the training ratings too."""
        arrays = self.data.arrays() | self._arrays()
        header = {
            "kind": self.kind,
            "settings": self._settings(),
            "user_ids": self.user_ids_.tolist(),
            "item_ids": self.item_ids_.tolist(),
            "curve": self.curve_.to_dict("list"),
            "validation": self.validation_,
        }
        write_model(path, header, arrays)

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
        model._data = Training.from_arrays(arrays, (len(model.user_ids_), len(model.item_ids_)))
        model._restore(arrays)
        return model

    def _settings(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in inspect.signature(type(self)).parameters}

    @property
    def _users(self) -> Lookup:
        _ = self.data  # says so if the model is not fitted
        return Lookup(self.user_ids_, "user")

    @property
    def _items(self) -> Lookup:
        _ = self.data
        return Lookup(self.item_ids_, "item")

    def _batch_size(self) -> int:
        """How many users get their lists at once."""
        return max(1, SCORES_PER_BATCH // self.data.shape[1])

    def _choice(self, n: int, exclude: Any, min_ratings: int) -> Choice:
        allowed = np.ones(self.data.shape[1], bool)
        excluded = self._items.quietly(() if exclude is None else exclude)
        allowed[excluded[excluded >= 0]] = False
        return Choice(whole_number("n", n, 0), allowed, self.data.item_counts, min_ratings)

    def _frame(self, *lists: Listed) -> pd.DataFrame:
        items = np.concatenate([np.empty(0, int), *(listed.items for listed in lists)])
        scores = np.concatenate([np.empty(0), *(listed.scores for listed in lists)])
        return pd.DataFrame({"item": self.item_ids_[items], "score": scores})
