"""Recommenders that predict ratings, and recommend by those."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
import pandas as pd
import scipy.sparse as sp

from adacf.io.ratings import pairs_of
from adacf.models.base import CurveRow, FitInput, Recommender
from adacf.models.fitted import Fitted, Scorer
from adacf.models.lookup import History, Lookup, index_pairs
from adacf.models.top_n import ListRequest, ScoredItems, unit_rows
from adacf.models.training import HeldOut, Scale, TrainingData
from adacf.native.threads import blas_threads, thread_count
from adacf.ratings.table import Ratings
from adacf.warn import warn

MOST_HELD_OUT = 20_000


@dataclass(frozen=True)
class Predictor(Scorer):
    """Its scores are ratings on the standard scale of the training data."""

    @abstractmethod
    def score_pairs(self, users: np.ndarray, items: np.ndarray, threads: int) -> np.ndarray: ...

    @abstractmethod
    def score_users(self, users: np.ndarray, threads: int) -> np.ndarray:
        """A row of every item's score for each user."""

    @abstractmethod
    def score_history(self, rated: np.ndarray, values: np.ndarray, items: np.ndarray) -> np.ndarray:
        """The scores of these items for a new user."""

    def scores_without(self, rated: np.ndarray, values: np.ndarray, item: int) -> np.ndarray:
        """The item's score for a new user, with each rating of the history left out in turn."""
        target, everything = np.array([item], np.int32), np.arange(len(rated))
        others = (everything != left_out for left_out in everything)
        return np.array([self.score_history(rated[o], values[o], target)[0] for o in others])

    @property
    def scale(self) -> Scale:
        return self.data.scale

    def predict(self, users: np.ndarray, items: np.ndarray, threads: int) -> np.ndarray:
        return self.scale.rating(self.score_pairs(users, items, threads))

    def score_new_user(self, history: History, items: np.ndarray) -> np.ndarray:
        rated, values, _ = history.merged()
        if np.isnan(values).any():
            raise ValueError(
                "a model that predicts ratings needs a rating for each item of a history, as in "
                "{item: rating} or ITEM=RATING; RankingCF does not"
            )
        return self.score_history(rated, self.scale.standard(values), items)

    def lists(self, users: np.ndarray, request: ListRequest) -> Iterator[ScoredItems]:
        with blas_threads(request.threads):
            scores = self.score_users(users, request.threads)
        for user, row in zip(users, scores, strict=True):
            yield self._as_ratings(request.best(row, self.data.history(user).items))

    def lists_for(self, histories: list[History], request: ListRequest) -> Iterator[ScoredItems]:
        every = np.arange(self.data.shape[1], dtype=np.int32)
        for history in histories:
            yield self._as_ratings(request.best(self.score_new_user(history, every), history.items))

    def _as_ratings(self, found: ScoredItems) -> ScoredItems:
        return ScoredItems(found.items, self.scale.rating(found.scores))

    def similar(self, basket: np.ndarray, request: ListRequest) -> ScoredItems:
        unit = unit_rows(self.item_vectors(slice(None)))
        cosines = [np.clip(unit @ unit[item], -1, 1) for item in basket]
        return request.best(np.mean(cosines, axis=0), basket)

    def appeal(self, item: int, threads: int) -> np.ndarray:
        users = np.arange(self.data.shape[0], dtype=np.int32)
        return self.predict(users, np.full_like(users, item), threads)

    def effects(self, asked: int | History, item: int) -> tuple[np.ndarray, np.ndarray]:
        history = asked if isinstance(asked, History) else self.data.history(asked)
        whole = self.score_new_user(history, np.array([item], np.int32))
        parts = self.scores_without(history.items, self.scale.standard(history.values), item)
        effects = self.scale.rating(whole) - self.scale.rating(parts)
        return effects, np.argsort(-np.abs(effects), kind="stable")


P = TypeVar("P", bound=Predictor)
# Takes a predictor and the number of its step, and returns its new row of the curve.
Validate = Callable[[Any, int], CurveRow]


class Search(NamedTuple, Generic[P]):
    best: P
    refit: Callable[[TrainingData], P]  # carries its choices over to all of the ratings


class RatingModel(Recommender[P]):
    """It recommends by predicted rating; RankingCF is far better at finding what users go on to
    like."""

    scores = ("mae", "rmse", "bias_mae", "bias_rmse")

    @abstractmethod
    def _search(
        self,
        data: TrainingData,
        held_out: HeldOut,
        item_vectors: sp.csr_array | None,
        validate: Validate,
    ) -> Search[P]: ...

    def predict(self, users: Any, items: Any = None) -> np.ndarray:
        """Ratings for pairs of raw ids, within the training range.

        Parameters
        ----------
        users, items : one id, or any sequence, array or tensor of them
            One id pairs with many. Or leave out `items`, and give a table of users and items.
            An unknown id gets the model's fallback, and an UnknownIdWarning gives their count.
        """
        fitted = self.fitted
        return fitted.scorer.predict(*find_pairs(fitted, users, items), thread_count(self.threads))

    def predict_indices(self, users: np.ndarray, items: np.ndarray) -> np.ndarray:
        """`predict` by position in `user_ids_` and `item_ids_`, with -1 for an unknown id."""
        return self.fitted.scorer.predict(users, items, thread_count(self.threads))

    def predict_new(self, history: Any, items: Any) -> np.ndarray:
        """Ratings of these raw item ids by someone new. `history` is as for `recommend_new`."""
        fitted = self.fitted
        scorer, own = fitted.scorer, fitted.history(history)
        return scorer.scale.rating(scorer.score_new_user(own, fitted.items.find_or_warn(items)))

    def _train(self, given: FitInput, on_step: Callable[[Fitted[P], CurveRow], None]) -> Fitted[P]:
        ratings, validation, descriptions = given
        _warn_unless_ratings(ratings)
        users, items = Lookup(ratings.user_ids, "user"), Lookup(ratings.item_ids, "item")
        train, held = (ratings, validation) if validation else _hold_out(ratings, self.seed)
        data, pairs = TrainingData(train.to_matrix()), index_pairs(users, items, held)
        if validation:
            data.warn_of_overlap(*pairs, "validation")
        held_out = HeldOut.of(*pairs, held.values, data)
        del train
        encoder = None if descriptions is None else descriptions.encoder
        rows: list[CurveRow] = []

        def errors(predictor: P) -> dict[str, float]:
            threads = thread_count(self.threads)
            scores = predictor.score_pairs(held_out.users, held_out.items, threads)
            mae, rmse = held_out.errors(scores, predictor.scale)
            return {"mae": mae, "rmse": rmse}

        def validate(predictor: P, step: int) -> CurveRow:
            rows.append({"step": step, "rank": predictor.rank, **errors(predictor)})
            on_step(Fitted(predictor, users, items, encoder), rows[-1])
            return rows[-1]

        item_vectors = None if descriptions is None else descriptions.known_vectors()
        best, refit = self._search(data, held_out, item_vectors, validate)
        biases = data.biases.predict(held_out.users, held_out.items)
        bias_mae, bias_rmse = held_out.errors(biases, data.scale)
        scores = {"count": len(held_out), **errors(best)}
        scores |= {"bias_mae": bias_mae, "bias_rmse": bias_rmse}
        if not validation and len(held_out):
            del best, data
            best = refit(TrainingData(ratings.to_matrix()))
        curve = pd.DataFrame(rows, columns=["step", "rank", "mae", "rmse"])
        return Fitted(best, users, items, encoder, curve, scores)


def find_pairs(fitted: Fitted, users: Any, items: Any) -> tuple[np.ndarray, np.ndarray]:
    """The indices for the arguments of `predict`."""
    if items is None:
        pairs = pairs_of(users)
        users, items = pairs["user"], pairs["item"]
    users, items = fitted.users.find_or_warn(users), fitted.items.find_or_warn(items)
    if 1 not in (len(users), len(items)) and len(users) != len(items):
        raise ValueError(f"there are {len(users)} users but {len(items)} items")
    users, items = np.broadcast_arrays(users, items)
    return np.array(users), np.array(items)


def _warn_unless_ratings(ratings: Ratings) -> None:
    if ratings.meaning == "ratings" or len(ratings) == 1:
        return
    what = "look like counts" if ratings.meaning == "counts" else "are all equal, so all scores are"
    warn(f"the ratings {what}; RankingCF (--model ranking) is made for such data")


def _hold_out(ratings: Ratings, seed: int | None) -> tuple[Ratings, Ratings]:
    """The ratings to train on, and those to validate on."""
    is_held, count = np.zeros(len(ratings), bool), min(len(ratings) // 20, MOST_HELD_OUT)
    is_held[np.random.default_rng(seed).choice(len(ratings), count, replace=False)] = True
    return ratings.take(~is_held), ratings.take(is_held)
