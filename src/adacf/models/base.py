"""What every recommender shares: raw ids, top-N recommendations, explanations and saving."""

import inspect
import threading
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from copy import copy
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
import scipy.sparse as sp

from adacf.checks import whole_number
from adacf.files import PathLike
from adacf.models.item_features.encoder import Encoder, rows_at
from adacf.models.item_features.table import item_table
from adacf.models.lookup import History, Lookup, UnknownIdWarning, as_history
from adacf.models.storage import write_model
from adacf.models.top_n import ListRequest, ScoredItems, scored_frame
from adacf.models.training import TrainingData
from adacf.native.threads import blas_threads, thread_count
from adacf.ratings.ids import appended, as_column, canonical, positions
from adacf.ratings.table import Ratings

__all__ = ["MIN_RATINGS", "OnStep", "Recommender", "UnknownIdWarning"]

MIN_RATINGS = 5  # an item with fewer only fills a list that would otherwise be short
SCORES_PER_BATCH = 1 << 22

OnStep = Callable[[dict[str, float]], None]
_UPDATING = threading.RLock()  # not the model's own, which would keep it from being pickled


class Recommender(ABC):
    """Subclasses work by index, with -1 for an unknown id.

    Attributes
    ----------
    rank_ : the number of factors.
    curve_ : DataFrame with a row for each step of the fit: step, rank, and the held-out scores.
    validation_ : dict of the held-out count, and the model's and a baseline's scores there.
    user_ids_, item_ids_ : the ids that have ratings, and then any new items'.
    """

    kind: ClassVar[str]
    scores: ClassVar[tuple[str, ...]] = ()  # of `validation_`
    min_ratings: ClassVar[int] = MIN_RATINGS
    takes_item_features: ClassVar[bool] = False
    _encoder: Encoder | None = None
    _item_lookup: Lookup | None = None  # kept for the table that it builds
    _described: sp.csr_array | None = None  # during a fit: the known items' vectors
    include_seen = False  # whether a user's own items may be recommended
    rank_: int
    curve_: pd.DataFrame
    validation_: dict[str, float]

    def __init__(self, seed: int | None = 0, threads: int | None = 1) -> None:
        self.seed = None if seed is None else whole_number("seed", seed, 0)
        self.threads = None if threads is None else thread_count(threads)
        self._data: TrainingData | None = None

    def __repr__(self) -> str:
        settings = ", ".join(f"{name}={value!r}" for name, value in self.get_params().items())
        return f"{type(self).__name__}({settings})"

    @abstractmethod
    def _learn(self, ratings: Ratings, validation: Ratings | None, on_step: OnStep) -> None:
        """Set `_data` and the fitted attributes. The ids are set already."""

    @abstractmethod
    def _lists(self, users: np.ndarray, choice: ListRequest) -> Iterable[ScoredItems]: ...

    @abstractmethod
    def _list_for(self, history: History, choice: ListRequest) -> ScoredItems: ...

    @abstractmethod
    def _similar(self, basket: np.ndarray, choice: ListRequest) -> ScoredItems: ...

    @abstractmethod
    def _reasons(self, history: History, item: int) -> tuple[np.ndarray, np.ndarray]:
        """The effect of each part of the history on the item, and the order to show them in."""

    @abstractmethod
    def _arrays(self) -> dict[str, np.ndarray]: ...

    @abstractmethod
    def _restore(self, arrays: dict[str, np.ndarray]) -> None: ...

    @property
    def data(self) -> TrainingData:
        if self._data is None:
            raise ValueError(f"this {type(self).__name__} is not fitted; call fit first")
        return self._data

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The constructor's arguments, as scikit-learn's `clone` needs them."""
        return {name: getattr(self, name) for name in inspect.signature(type(self)).parameters}

    def set_params(self, **parameters: Any) -> Self:
        """Change some of the constructor's arguments. A fitted model forgets its fit, unless only
        `threads` changes."""
        for name in parameters.keys() - (known := self.get_params()).keys():
            raise ValueError(
                f"{type(self).__name__} has no parameter {name!r}, only {', '.join(known)}"
            )
        fresh = type(self)(**known | parameters)
        if fresh.get_params() | {"threads": self.threads} == known:
            self.threads = fresh.threads
        else:
            self.__dict__ = vars(fresh)
        return self

    def fit(
        self,
        train: Any,
        validation: Any = None,
        *,
        item_features: Any = None,
        on_step: OnStep | None = None,
    ) -> Self:
        """Fit the model, and return it.

        Parameters
        ----------
        train : Ratings; a pandas, polars or Arrow table; or a sparse matrix
            A table's columns go by their usual names, as in `Ratings.from_frame`.
        validation : the same, optional
            Rows that steer the model's choices, and never join its histories. Without them, some
            of `train` serve, and are trained on once those choices are made.
        item_features : a table with an item column, optional
            Categories, tag lists, text, numbers and vectors, with any gaps; or what `read_items`
            reads. `item_features_` says what each column was taken as. A row with an unknown id
            is a new item, as in `add_items`.
        on_step : function, optional
            Gets each new row of `curve_`. The model can answer at that moment.
        """
        ratings = Ratings.coerce(train).merged().compact()
        given = None if validation is None else Ratings.coerce(validation).merged()
        if len(ratings) == 0:
            raise ValueError("there are no ratings to train on")
        if given is not None and len(given) == 0:
            given = None
        if item_features is not None and not self.takes_item_features:
            raise ValueError(
                f"{type(self).__name__} takes no item features; RankingCF and BayesianCF do"
            )
        before = vars(self).copy()
        try:
            self.user_ids_, self.item_ids_ = ratings.user_ids, ratings.item_ids
            self._encoder, self._described = None, None
            with blas_threads(1):  # so that the vectors are the same on any number of threads
                new = (
                    None
                    if item_features is None
                    else self._describe(item_table(item_features), ratings)
                )
            with blas_threads(thread_count(self.threads)):
                self._learn(ratings, given, on_step or (lambda _: None))
            if new is not None and len(new[0]):
                self._append(*new)
            self._described = None
            self._warm_up()
        except BaseException:  # a fit that fails or is interrupted leaves the model as it was
            self.__dict__ = before
            raise
        return self

    @property
    def item_features_(self) -> dict[str, str]:
        """By column: "category", "tags", "text", "number" or "vector"."""
        return {} if self._encoder is None else self._encoder.types

    def add_items(self, table: Any) -> Self:
        """Make items without interactions known by their features, without a refit.

        The table is like the `item_features` of the fit. Items that the model knows are left as
        they are, with a warning.
        """
        with self._updated() as model:
            known = model._items
            if model._encoder is None:
                raise ValueError("add_items needs a model that was fitted with item_features")
            table = item_table(table)
            if count := int(np.count_nonzero(is_known := positions(known.ids, table.index) >= 0)):
                example = str(table.index[is_known][0])
                message = (
                    f"{count:,} of {len(table):,} items are known already, such as {example!r}"
                )
                warnings.warn(f"{message}, and stay as they are", stacklevel=2)
            if count < len(table):
                model._append(table.index[~is_known], model._encoder.rows(table[~is_known]))
        return self

    @contextmanager
    def _updated(self) -> Iterator[Self]:
        """Yields a copy to change, whose attributes then replace all of the model's in one step.

        After an error they do not. No array may be changed in place: the two share them.
        """
        with _UPDATING:
            yield (model := copy(self))
            model._warm_up()
            self.__dict__ = vars(model)

    def _pinned(self) -> Self:
        """The model as it is now: an update on another thread must not change a call midway."""
        pinned = object.__new__(type(self))
        pinned.__dict__ = self.__dict__
        return pinned

    def _warm_up(self) -> None:
        """Build now what the first call would: pandas' hash tables must not be built in a race."""
        if not (self.user_ids_.is_unique and self.item_ids_.is_unique):
            raise ValueError("an id comes twice")

    def _describe(self, table: pd.DataFrame, ratings: Ratings) -> tuple[pd.Index, sp.csr_array]:
        """Set the encoder and the known items' vectors. Returns the new items' ids and vectors."""
        places = positions(table.index, ratings.item_ids)
        if (places < 0).all():
            example = f", such as {str(table.index[0])!r}," if len(table) else ""
            raise ValueError(
                f"no id of the item features{example} is an item of the training data, such as "
                f"{str(ratings.item_ids[0])!r}"
            )
        if missing := np.count_nonzero(places < 0):
            warnings.warn(
                f"{missing:,} of {len(places):,} items have no row of features", stacklevel=3
            )
        encoder, blocks = Encoder.fitted(table)
        self._encoder = self._weighed(encoder, [rows_at(b, places) for b in blocks], ratings)
        rows, new = self._encoder.joined(blocks), np.setdiff1d(np.arange(len(table)), places)
        self._described = rows_at(rows, places)
        return table.index[new], rows[new]

    def _weighed(self, encoder: Encoder, blocks: list[sp.csr_array], ratings: Ratings) -> Encoder:
        return encoder

    def _append(self, ids: pd.Index, rows: sp.csr_array) -> None:
        self.item_ids_ = appended(self.item_ids_, ids)
        self._data = self.data.widened(len(self.item_ids_))
        self._add_items(rows)

    def _add_items(self, rows: sp.csr_array) -> None:
        """`data` has their columns already."""
        raise NotImplementedError

    def recommend(
        self,
        user: Any,
        n: int = 10,
        items: Any = None,
        exclude: Any = (),
        *,
        min_ratings: int | None = None,
    ) -> pd.DataFrame:
        """The user's best n items, best first, as columns item and score. They are unseen ones,
        unless the model has `include_seen`.

        Parameters
        ----------
        user : a raw id
            An unknown one gets the list of an empty history, with an UnknownIdWarning.
        n : int
        items, exclude : one raw id, or any sequence, array or tensor of them
            Choose among `items` only, and never list those in `exclude`.
        min_ratings : int, optional
            An item with fewer training rows only fills a list that would otherwise be short.
            By default 5 for a model that predicts ratings, and 1 for RankingCF; new items
            with features are then exempt.
        """
        if _is_several(user):
            raise ValueError("recommend takes one user; recommend_many takes several")
        self = self._pinned()
        choice = self._choice(n, items, exclude, min_ratings)
        return self._frame(*self._lists(self._users.warning([user]), choice))

    def recommend_many(
        self,
        users: Any = None,
        n: int = 10,
        items: Any = None,
        exclude: Any = (),
        *,
        min_ratings: int | None = None,
    ) -> pd.DataFrame:
        """`recommend` for a sequence of raw ids, or for all users: columns user, item and score."""
        self = self._pinned()
        choice = self._choice(n, items, exclude, min_ratings)
        asked = self.user_ids_ if users is None else pd.Index(as_column(users)).infer_objects()
        lists = list(self._all_lists(self._users.warning(asked), choice))
        frame = self._frame(*lists)
        frame.insert(0, "user", asked.repeat([len(listed.items) for listed in lists]))
        return frame

    def index_lists(self, users: np.ndarray, n: int, items: Any = None) -> np.ndarray:
        """Top-N by position in `user_ids_` and `item_ids_`: a row for each user, padded with -1.

        `items` are raw ids, as in `recommend`.
        """
        self = self._pinned()
        lists = np.full((len(users), min(n, self.data.shape[1])), -1)
        for row, listed in zip(lists, self._all_lists(users, self._choice(n, items)), strict=True):
            row[: len(listed.items)] = listed.items
        return lists

    def index_pairs(self, ratings: Ratings) -> tuple[np.ndarray, np.ndarray]:
        """Each row's position in `user_ids_` and `item_ids_`, with -1 for an unknown id."""
        self = self._pinned()
        users = positions(self.user_ids_, ratings.user_ids)[ratings.users]
        return users, positions(self.item_ids_, ratings.item_ids)[ratings.items]

    def recommend_new(
        self,
        history: Any,
        n: int = 10,
        items: Any = None,
        exclude: Any = (),
        *,
        min_ratings: int | None = None,
    ) -> pd.DataFrame:
        """`recommend` for someone who is not in the model, or has new activity.

        Parameters
        ----------
        history : a mapping or Series of item to rating; a table; or, for RankingCF, just items
            A table needs an item column, and may have ratings and times, under their usual names.
            It may be empty. Unknown items are left out, with an UnknownIdWarning.
            With `horizon="next"` or `include_seen`, a history without times is oldest first.
        """
        self = self._pinned()
        choice = self._choice(n, items, exclude, min_ratings)
        return self._frame(self._list_for(self._history(history), choice))

    def similar_items(
        self,
        item: Any,
        n: int = 10,
        items: Any = None,
        exclude: Any = (),
        *,
        min_ratings: int | None = None,
    ) -> pd.DataFrame:
        """The n items most like this raw id, as columns item and score (a cosine).

        `item` may be a basket of ids. The score is then the mean over its items, which are never
        listed; unknown ones are left out, with an UnknownIdWarning. Without a known item, it raises
        ValueError. The other arguments are those of `recommend`.
        """
        self = self._pinned()
        if _is_several(item):
            found = self._items.warning(item, "are left out")
            if len(basket := np.unique(found[found >= 0])) == 0:
                raise ValueError("the basket has no item that the model knows")
        else:
            basket = np.array([self._items.required(item)])
        return self._frame(self._similar(basket, self._choice(n, items, exclude, min_ratings)))

    def explain(self, user: Any, item: Any, n: int = 10) -> pd.DataFrame:
        """The n entries of a user's history that matter most for an item: item, rating and effect.

        `user` and `item` are raw ids that the model knows. For RankingCF, the effect is the entry's
        share of what speaks for the item. For a model that predicts ratings, it is how much lower
        `predict_new` would be without that rating.
        """
        self = self._pinned()
        history = self._history_of(self._users.required(user))
        effects, order = self._reasons(history, self._items.required(item))
        top = order[: whole_number("n", n, 0)]
        ids = self.item_ids_[history.items[top]]
        return pd.DataFrame({"item": ids, "rating": history.values[top], "effect": effects[top]})

    def save(self, path: PathLike) -> None:
        """Write one .npz to a path, atomically. It holds the training ratings too."""
        self = self._pinned()
        arrays = self.data.arrays() | self._arrays()
        arrays |= {} if self._encoder is None else self._encoder.arrays()
        header = {
            "kind": self.kind,
            "settings": self.get_params(),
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
        if not all(
            isinstance(model.validation_[name], int | float) for name in ("count", *cls.scores)
        ):
            raise ValueError("a held-out score is not a number")
        model._data = TrainingData.from_arrays(arrays, (len(model.user_ids_), len(model.item_ids_)))
        model._encoder = Encoder.from_arrays(arrays)
        model._restore(arrays)
        model._warm_up()
        return model

    @property
    def _users(self) -> Lookup:
        _ = self.data  # says so if the model is not fitted
        return Lookup(self.user_ids_, "user")

    @property
    def _items(self) -> Lookup:
        _ = self.data
        if self._item_lookup is None or self._item_lookup.ids is not self.item_ids_:
            self._item_lookup = Lookup(self.item_ids_, "item")
        return self._item_lookup

    def _history_of(self, user: int) -> History:
        return self.data.history(user)

    def _batch_size(self) -> int:
        """How many users get their recommendations at once."""
        return max(1, SCORES_PER_BATCH // self.data.shape[1])

    def _all_lists(self, users: np.ndarray, choice: ListRequest) -> Iterator[ScoredItems]:
        for start in range(0, len(users), self._batch_size()):
            yield from self._lists(users[start : start + self._batch_size()], choice)

    def _choice(
        self, n: int, items: Any = None, exclude: Any = (), min_ratings: int | None = None
    ) -> ListRequest:
        allowed = np.full(self.data.shape[1] + 1, items is None)  # the last is for unknown ids
        if items is not None:
            allowed[self._items.warning(items, "cannot be listed")] = True
        if exclude is not None and not (isinstance(exclude, tuple) and len(exclude) == 0):
            allowed[self._items.quietly(exclude)] = False
        least = self.min_ratings if min_ratings is None else min_ratings
        counts = self.data.item_counts
        if min_ratings is None and self._encoder is not None:  # features stand in for ratings
            counts = np.where(counts == 0, least, counts)
        return ListRequest(whole_number("n", n, 0), allowed[:-1], counts, least)

    def _history(self, given: Any) -> History:
        history = as_history(given, self._items)
        self.data.warn_of_other_scale(history.values, "the history has", stacklevel=4)
        return history

    def _frame(self, *lists: ScoredItems) -> pd.DataFrame:
        if len(lists) == 1:
            return scored_frame(self.item_ids_, lists[0].items, lists[0].scores.astype(float))
        items = np.concatenate([np.empty(0, int), *(listed.items for listed in lists)])
        scores = np.concatenate([np.empty(0), *(listed.scores for listed in lists)])
        return scored_frame(self.item_ids_, items, scores)


def _is_several(ids: Any) -> bool:
    return bool(pd.api.types.is_list_like(ids) and getattr(ids, "ndim", 1))
