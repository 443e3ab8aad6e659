"""What every recommender shares: raw ids, top-N recommendations, explanations and saving."""

import inspect
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, Generic, NamedTuple, Self

import numpy as np
import pandas as pd
import scipy.sparse as sp

from adacf.checks import whole_number
from adacf.files import PathLike
from adacf.io.catalogue import ids_of, indexed_by, item_table, matching_key
from adacf.io.options import Options
from adacf.io.ratings import as_ratings
from adacf.models.catalogue import Catalogue
from adacf.models.controls import Controls
from adacf.models.fitted import Arrays, Asked, Fitted, S
from adacf.models.item_features.descriptions import Descriptions
from adacf.models.item_features.encoder import Encoder
from adacf.models.lookup import History, Lookup
from adacf.models.storage import write_model
from adacf.models.top_n import ListRequest, top_n, unit_rows
from adacf.models.training import TrainingData
from adacf.native.threads import blas_threads, thread_count
from adacf.ratings.ids import as_column, canonical, positions
from adacf.ratings.table import Ratings
from adacf.warn import warn

MIN_RATINGS = 5  # an item with fewer only fills a list that would otherwise be short

CurveRow = dict[str, float]
# Updates take turns, so that none is lost. A model's own lock would keep it from being pickled.
UPDATE_LOCK = threading.RLock()


class NotFittedError(ValueError, AttributeError):
    """It is both, as scikit-learn's is, so that `hasattr(model, "rank_")` is False."""


class FitInput(NamedTuple):
    ratings: Ratings
    validation: Ratings | None
    descriptions: Descriptions | None


class Recommender(ABC, Generic[S]):
    """A model is its parameters and one fitted state. Each method reads that state once, so a
    model answers from several threads, also during an update.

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

    def __init__(self, seed: int | None = 0, threads: int | None = None) -> None:
        self.seed = None if seed is None else whole_number("seed", seed, 0)
        self.threads = None if threads is None else thread_count(threads)
        self._fitted: Fitted[S] | None = None

    def __repr__(self) -> str:
        settings = ", ".join(f"{name}={value!r}" for name, value in self.get_params().items())
        return f"{type(self).__name__}({settings})"

    @abstractmethod
    def _train(self, given: FitInput, on_step: Callable[[Fitted[S], CurveRow], None]) -> Fitted[S]:
        """Calls `on_step` with each row of the curve, and a state that can answer."""

    @abstractmethod
    def _load_scorer(self, data: TrainingData, arrays: Arrays) -> S:
        """The inverse of the scorer's `arrays`."""

    def _describe(self, table: pd.DataFrame, ratings: Ratings) -> Descriptions:
        return Descriptions.of(table, ratings.item_ids)

    @property
    def fitted(self) -> Fitted[S]:
        if (fitted := self._fitted) is None:
            raise NotFittedError(f"this {type(self).__name__} is not fitted; call fit first")
        return fitted

    def __sklearn_is_fitted__(self) -> bool:
        return self._fitted is not None

    @property
    def data(self) -> TrainingData:
        return self.fitted.data

    @property
    def rank_(self) -> int:
        return self.fitted.scorer.rank

    @property
    def include_seen_(self) -> bool:
        """Whether a user's own items may be recommended."""
        return self.fitted.scorer.has_repeats

    @property
    def curve_(self) -> pd.DataFrame:
        return self.fitted.curve

    @property
    def validation_(self) -> dict[str, float]:
        return self.fitted.validation

    @property
    def user_ids_(self) -> pd.Index:
        return self.fitted.users.ids

    @property
    def item_ids_(self) -> pd.Index:
        return self.fitted.items.ids

    @property
    def item_features_(self) -> dict[str, str]:
        """By column: "category", "tags", "text", "number" or "vector"."""
        encoder = self.fitted.encoder
        return {} if encoder is None else encoder.types

    @property
    def catalogue_(self) -> pd.DataFrame:
        """By item: its row of `item_features` or of `add_items`, without any embeddings."""
        return self.fitted.catalogue.rows.copy()

    @property
    def titles_(self) -> pd.Series:
        """By item, from the catalogue. It is empty if that has no titles."""
        return self.fitted.catalogue.titles.copy()

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The constructor's arguments, as scikit-learn's `clone` needs them."""
        return {name: getattr(self, name) for name in inspect.signature(type(self)).parameters}

    def set_params(self, **parameters: Any) -> Self:
        """Change some of the constructor's arguments. A fitted model forgets its fit, unless only
        `threads` changes."""
        known = self.get_params()
        if unknown := sorted(parameters.keys() - known.keys()):
            raise ValueError(
                f"{type(self).__name__} has no parameter {unknown[0]!r}, only {', '.join(known)}"
            )
        checked = type(self)(**known | parameters).get_params()
        if checked | {"threads": self.threads} != known:
            self._fitted = None
        for name, value in checked.items():
            setattr(self, name, value)
        return self

    def fit(
        self,
        train: Any,
        validation: Any = None,
        *,
        item_features: Any = None,
        on_step: Callable[[CurveRow], None] | None = None,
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
            Gets each new row of `curve_`. The model can answer at that moment; BayesianCF, with
            `predict` alone.
        """
        if item_features is not None and not self.takes_item_features:
            raise ValueError(
                f"{type(self).__name__} takes no item features; RankingCF and BayesianCF do"
            )
        table = None if item_features is None else item_table(item_features)
        ratings = as_ratings(train, Options(known_items=ids_of(table))).merged().compact()
        alike = Options(earlier=ratings.reading)
        given = None if validation is None else as_ratings(validation, alike).merged()
        if len(ratings) == 0:
            raise ValueError("there are no ratings to train on")
        if table is not None and (key := matching_key(table, ratings.item_ids)) is not None:
            table = indexed_by(table, key)
            ratings = ratings.with_reading(catalogue_key=key)

        def show_step(interim: Fitted[S], row: CurveRow) -> None:
            if on_step is not None:
                self._fitted = interim
                on_step(row)

        before = self._fitted
        try:
            fitted = self.state_for(ratings, given or None, table, show_step)
            if table is not None:
                fitted = replace(fitted, catalogue=Catalogue().with_rows(table, fitted.encoder))
            self._fitted = fitted.warmed_up()
        except BaseException:  # a fit that fails or is interrupted leaves the model as it was
            self._fitted = before
            raise
        return self

    def state_for(
        self,
        ratings: Ratings,
        validation: Ratings | None,
        table: pd.DataFrame | None,
        on_step: Callable[[Fitted[S], CurveRow], None],
    ) -> Fitted[S]:
        """What `fit` does with its checked arguments. The model itself stays as it is."""
        descriptions, threads = None, thread_count(self.threads)
        if table is not None:
            with blas_threads(1):  # so that the vectors are the same on any number of threads
                descriptions = self._describe(table, ratings)
        with blas_threads(threads):
            fitted = self._train(FitInput(ratings, validation, descriptions), on_step)
        fitted = replace(fitted, reading=ratings.reading)
        if descriptions is None:
            return fitted
        return fitted.with_items(*descriptions.new_items(), threads)

    def add_items(self, table: Any) -> Self:
        """Add items to the catalogue, or change their rows, without a refit.

        The table is like the `item_features` of the fit. A new item can be recommended by its
        features at once. For a known item, the table may have only the columns that change, such as
        its stock. `where` goes by those at once, and the model's scores after the next fit.
        """
        with UPDATE_LOCK:
            fitted, table = self.fitted, item_table(table)
            if (key := fitted.reading.get("catalogue_key")) and key in table:
                table = indexed_by(table, key)
            is_new = positions(fitted.items.ids, table.index) < 0
            if fitted.encoder is not None and (is_new.all() or fitted.encoder.can_describe(table)):
                fitted = fitted.with_new_items(table, thread_count(self.threads))
            elif is_new.all():
                raise ValueError("a new item needs a model that was fitted with item_features")
            elif is_new.any():
                first = str(table.index[is_new][0])
                warn(
                    f"{is_new.sum():,} of {len(table):,} items, such as {first!r}, have neither "
                    "rows nor features in the model, so they cannot be listed yet"
                )
            catalogue = fitted.catalogue.with_rows(table, fitted.encoder)
            self._fitted = replace(fitted, catalogue=catalogue).warmed_up()
        return self

    def recommend(
        self,
        user: Any,
        n: int = 10,
        items: Any = None,
        exclude: Any = (),
        *,
        min_ratings: int | None = None,
        include_seen: bool | None = None,
        where: str | None = None,
        boost: Any = None,
        diversity: float = 0.0,
    ) -> pd.DataFrame:
        """The user's best n items, best first, as columns item and score.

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
        include_seen : bool, optional
            False lists only what is new to the user. By default the user's own items are listed
            too if the model has `include_seen_`.
        where : str, optional
            A condition on the columns of `catalogue_`, such as "shelf == 'toys' and price < 20".
        boost : a mapping of item to factor, optional
            Multiplies those items' scores.
        diversity : from 0 to 1
            How far to prefer items that are unlike those above them. The scores stay the model's,
            so they no longer fall in order.
        """
        if _is_several(user):
            raise ValueError("recommend takes one user; recommend_many takes several")
        fitted = self.fitted
        request = self._request(fitted, n, items, exclude, min_ratings, include_seen)
        controls = Controls.of(fitted, request, where, boost, diversity)
        find = partial(fitted.scorer.lists, fitted.users.find_or_warn([user]))
        return fitted.frame(*controls.lists(find))

    def recommend_many(
        self,
        users: Any = None,
        n: int = 10,
        items: Any = None,
        exclude: Any = (),
        *,
        min_ratings: int | None = None,
        include_seen: bool | None = None,
        where: str | None = None,
        boost: Any = None,
        diversity: float = 0.0,
    ) -> pd.DataFrame:
        """`recommend` for a sequence of raw ids, or for all users: columns user, item and score."""
        fitted = self.fitted
        request = self._request(fitted, n, items, exclude, min_ratings, include_seen)
        asked = fitted.users.ids if users is None else pd.Index(as_column(users)).infer_objects()
        controls = Controls.of(fitted, request, where, boost, diversity)
        lists = [
            *controls.lists(partial(fitted.scorer.all_lists, fitted.users.find_or_warn(asked)))
        ]
        frame = fitted.frame(*lists)
        frame.insert(0, "user", asked.repeat([len(found.items) for found in lists]))
        return frame

    def index_lists(
        self,
        asked: Asked,
        n: int,
        items: Any = None,
        include_seen: bool | None = None,
        among: sp.csr_array | None = None,
    ) -> np.ndarray:
        """Top-N by position in `user_ids_` and `item_ids_`: a row for each user, padded with -1.

        `items` are raw ids, as in `recommend`. `among` has each user's own items to choose from.
        """
        fitted = self.fitted
        request = self._request(fitted, n, items, include_seen=include_seen)
        if among is None:
            found = fitted.scorer.all_lists(asked, request)
        else:
            requests = (request.within(own) for own in np.split(among.indices, among.indptr[1:-1]))
            found = (
                next(fitted.scorer.all_lists(asked[row : row + 1], own))
                for row, own in zip(range(len(asked)), requests, strict=False)
            )
        lists = np.full((len(asked), min(n, fitted.data.shape[1])), -1)
        for row, best in zip(lists, found, strict=True):
            row[: len(best.items)] = best.items
        return lists

    def index_pairs(self, ratings: Ratings) -> tuple[np.ndarray, np.ndarray]:
        """Each row's position in `user_ids_` and `item_ids_`, with -1 for an unknown id."""
        return self.fitted.index_pairs(ratings)

    def recommend_new(
        self,
        history: Any,
        n: int = 10,
        items: Any = None,
        exclude: Any = (),
        *,
        min_ratings: int | None = None,
        include_seen: bool | None = None,
        where: str | None = None,
        boost: Any = None,
        diversity: float = 0.0,
    ) -> pd.DataFrame:
        """`recommend` for someone who is not in the model, or has new activity.

        Parameters
        ----------
        history : a mapping or Series of item to rating; a table; or, for RankingCF, just items
            A table needs an item column, and may have ratings and times, under their usual names.
            It may be empty. Unknown items are left out, with an UnknownIdWarning.
            For a model with order or repeats, a history without times is oldest first.
        """
        fitted = self.fitted
        request = self._request(fitted, n, items, exclude, min_ratings, include_seen)
        controls = Controls.of(fitted, request, where, boost, diversity)
        return fitted.frame(
            *controls.lists(partial(fitted.scorer.lists_for, [fitted.history(history)]))
        )

    def recommend_users(
        self, item: Any, n: int = 100, *, include_seen: bool | None = None
    ) -> pd.DataFrame:
        """The n users who are most likely to want this raw id, as columns user and score.

        With `include_seen=False`, only those to whom it is new. That is the default unless the
        model has `include_seen_`.
        """
        fitted = self.fitted
        request, index = (
            self._request(fitted, n, include_seen=include_seen),
            fitted.items.require(item),
        )
        scores, raw = fitted.scorer.appeal(index, request.threads), fitted.data.raw
        owners = np.searchsorted(raw.indptr, np.flatnonzero(raw.indices == index), side="right") - 1
        excluded = owners[:0] if request.include_seen else owners
        users = top_n(scores, fitted.data.user_counts, excluded, request.n, 0)
        return pd.DataFrame({"user": fitted.users.ids[users], "score": scores[users].astype(float)})

    def item_vectors(self) -> pd.DataFrame:
        """A unit vector for each item, as a frame that is indexed by item.

        Their cosines stand in for `similar_items`. Those of two fits cannot be compared.
        """
        fitted = self.fitted
        vectors = unit_rows(fitted.scorer.item_vectors(slice(None)))
        return pd.DataFrame(vectors, fitted.items.ids.rename("item")).add_prefix("v")

    def similar_items(
        self,
        item: Any,
        n: int = 10,
        items: Any = None,
        exclude: Any = (),
        *,
        min_ratings: int | None = None,
        where: str | None = None,
        boost: Any = None,
        diversity: float = 0.0,
    ) -> pd.DataFrame:
        """The n items most like this raw id, as columns item and score (a cosine).

        `item` may be a basket of ids. The score is then the mean over its items, which are never
        listed; unknown ones are left out, with an UnknownIdWarning. Without a known item, it raises
        ValueError. The other arguments are those of `recommend`.
        """
        fitted = self.fitted
        if _is_several(item):
            found = fitted.items.find_or_warn(item, "are left out")
            if len(basket := np.unique(found[found >= 0])) == 0:
                raise ValueError("the basket has no item that the model knows")
        else:
            basket = np.array([fitted.items.require(item)])
        request = self._request(fitted, n, items, exclude, min_ratings)
        controls = Controls.of(fitted, request, where, boost, diversity)
        return fitted.frame(*controls.lists(lambda own: [fitted.scorer.similar(basket, own)]))

    def explain(self, user: Any, item: Any, n: int = 10) -> pd.DataFrame:
        """The n entries of a user's history that matter most for an item: item, rating and effect.

        `user` and `item` are raw ids that the model knows. For RankingCF, the effect is the entry's
        share of what speaks for the item. For a model that predicts ratings, it is how much lower
        `predict_new` would be without that rating.
        """
        fitted = self.fitted
        return _explanation(fitted, fitted.users.require(user), item, n)

    def explain_new(self, history: Any, item: Any, n: int = 10) -> pd.DataFrame:
        """`explain` for a history, as `recommend_new` takes it."""
        fitted = self.fitted
        return _explanation(fitted, fitted.history(history).merged(), item, n)

    def save(self, path: PathLike) -> None:
        """Write one .npz to a path, atomically. It holds the training ratings too."""
        header, arrays = self.fitted.contents()
        write_model(path, {"kind": self.kind, "settings": self.get_params()} | header, arrays)

    @classmethod
    def from_saved(cls, header: dict[str, Any], arrays: Arrays) -> Self:
        """The inverse of `save`, for `adacf.load`."""
        if not all(np.isfinite(array).all() for array in arrays.values()):
            raise ValueError("a value is not finite")
        model = cls(**header["settings"])
        return model.with_state(model.state_from(header, arrays).warmed_up())

    def state_from(self, header: dict[str, Any], arrays: Arrays) -> Fitted[S]:
        """The inverse of `Fitted.contents`."""
        validation = header["validation"]
        if not all(isinstance(validation[name], int | float) for name in ("count", *self.scores)):
            raise ValueError("a held-out score is not a number")
        users = Lookup(canonical(header["user_ids"]), "user")
        items = Lookup(canonical(header["item_ids"]), "item")
        data = TrainingData.from_arrays(arrays, (len(users.ids), len(items.ids)))
        scorer, encoder = self._load_scorer(data, arrays), Encoder.from_arrays(arrays)
        curve, reading = pd.DataFrame(header["curve"]), dict(header["reading"])
        return Fitted(
            scorer, users, items, encoder, curve, validation, reading, Catalogue.from_arrays(arrays)
        )

    def with_state(self, fitted: Fitted[S]) -> Self:
        self._fitted = fitted
        return self

    def _request(
        self,
        fitted: Fitted[S],
        n: int,
        items: Any = None,
        exclude: Any = (),
        min_ratings: int | None = None,
        include_seen: bool | None = None,
    ) -> ListRequest:
        if not isinstance(include_seen, bool | np.bool_ | None):
            raise ValueError(f"include_seen must be True, False or None, not {include_seen!r}")
        if include_seen and not fitted.scorer.has_repeats:
            raise ValueError(
                "the model has not learned when users come back to items, so it cannot list seen "
                "ones; fit a RankingCF with include_seen=True"
            )
        include_seen = fitted.scorer.has_repeats if include_seen is None else bool(include_seen)
        counts = fitted.data.item_counts
        allowed = np.full(len(counts) + 1, items is None)  # the last is for unknown ids
        if items is not None:
            allowed[fitted.items.find_or_warn(items, "cannot be listed")] = True
        if exclude is not None and not (isinstance(exclude, tuple) and len(exclude) == 0):
            allowed[fitted.items.find(exclude)] = False
        least = self.min_ratings if min_ratings is None else min_ratings
        if min_ratings is None and fitted.encoder is not None:  # features stand in for ratings
            counts = np.where(counts == 0, least, counts)
        threads = thread_count(self.threads)
        return ListRequest(
            whole_number("n", n, 0), allowed[:-1], counts, least, threads, include_seen
        )


def _explanation(fitted: Fitted, asked: int | History, item: Any, n: int) -> pd.DataFrame:
    effects, order = fitted.scorer.effects(asked, fitted.items.require(item))
    history = asked if isinstance(asked, History) else fitted.data.history(asked)
    top = order[: whole_number("n", n, 0)]
    ids = fitted.items.ids[history.items[top]]
    return pd.DataFrame({"item": ids, "rating": history.values[top], "effect": effects[top]})


def _is_several(ids: Any) -> bool:
    return bool(pd.api.types.is_list_like(ids) and getattr(ids, "ndim", 1))
