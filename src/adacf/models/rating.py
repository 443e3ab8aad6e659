"""Recommenders that predict ratings, and recommend by those."""

import warnings
from abc import abstractmethod
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from adacf.io._frames import pairs_of
from adacf.models.base import OnStep, Recommender
from adacf.models.lookup import History
from adacf.models.top_n import ListRequest, ScoredItems, unit_rows
from adacf.models.training import HeldOut, Scale, TrainingData
from adacf.native.threads import blas_threads, thread_count
from adacf.ratings.table import Ratings

MOST_HELD_OUT = 20_000

Record = Callable[[int], dict[str, float]]


class RatingModel(Recommender):
    """It recommends by predicted rating; RankingCF is far better at finding what users go on to
    like. Subclasses predict on the standard scale of `TrainingData`."""

    scores = ("mae", "rmse", "bias_mae", "bias_rmse")

    @abstractmethod
    def _search(self, held_out: HeldOut, record: Record) -> Any:
        """Fit on `self.data`, calling `record(step)` whenever the model can predict.

        Returns the choices that it made, for `_refit`.
        """

    @abstractmethod
    def _refit(self, chosen: Any) -> None:
        """Carry those choices over, now that `self.data` has its held-out ratings back."""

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

    def _scores_without(self, rated: np.ndarray, values: np.ndarray, item: int) -> np.ndarray:
        """The item's score for a new user, with each rating of the history left out in turn."""
        target, everything = np.array([item], np.int32), np.arange(len(rated))
        others = (everything != left_out for left_out in everything)
        return np.array([self._score_history(rated[o], values[o], target)[0] for o in others])

    @property
    def _scale(self) -> Scale:
        return self.data.scale

    def predict(self, users: Any, items: Any = None) -> np.ndarray:
        """Ratings for pairs of raw ids, within the training range.

        Parameters
        ----------
        users, items : one id, or any sequence, array or tensor of them
            One id pairs with many. Or leave out `items`, and give a table of users and items.
            An unknown id gets the model's fallback, and an UnknownIdWarning gives their count.
        """
        self = self._pinned()
        return self.predict_indices(*self._pairs(users, items))

    def _pairs(self, users: Any, items: Any) -> tuple[np.ndarray, ...]:
        if items is None:
            users, items = pairs_of(users)
        user_index, item_index = self._users.warning(users), self._items.warning(items)
        if 1 not in (len(user_index), len(item_index)) and len(user_index) != len(item_index):
            raise ValueError(f"there are {len(user_index)} users but {len(item_index)} items")
        return tuple(map(np.array, np.broadcast_arrays(user_index, item_index)))

    def predict_indices(self, users: np.ndarray, items: np.ndarray) -> np.ndarray:
        """`predict` by position in `user_ids_` and `item_ids_`, with -1 for an unknown id."""
        return self._scale.rating(self._predict(users, items))

    def predict_new(self, history: Any, items: Any) -> np.ndarray:
        """Ratings of these raw item ids by someone new. `history` is as for `recommend_new`."""
        self = self._pinned()
        scores = self._score_new(self._history(history), self._items.warning(items))
        return self._scale.rating(scores)

    def _history(self, given: Any) -> History:
        history = super()._history(given)
        if np.isnan(history.values).any():
            raise ValueError(
                f"{type(self).__name__} needs a rating for each item of a history, as in "
                "{item: rating} or ITEM=RATING; RankingCF does not"
            )
        return history

    def _learn(self, ratings: Ratings, validation: Ratings | None, on_step: OnStep) -> None:
        if (meaning := ratings.meaning) != "ratings" and len(ratings) > 1:
            what = "look like counts" if meaning == "counts" else "are all equal, so all scores are"
            advice = "RankingCF (--model ranking) is made for such data"
            warnings.warn(f"the ratings {what}; {advice}", stacklevel=3)
        held_out = self._hold_out(ratings, validation)
        rows: list[dict[str, float]] = []

        def record(step: int) -> dict[str, float]:
            rows.append({"step": step, "rank": self.rank_, **self._errors(held_out)})
            on_step(rows[-1])
            return rows[-1]

        chosen = self._search(held_out, record)
        biases = self.data.biases.predict(held_out.users, held_out.items)
        bias_mae, bias_rmse = held_out.errors(biases, self.data.scale)
        self.curve_ = pd.DataFrame(rows, columns=["step", "rank", "mae", "rmse"])
        self.validation_ = {"count": len(held_out), **self._errors(held_out)}
        self.validation_ |= {"bias_mae": bias_mae, "bias_rmse": bias_rmse}
        if validation is None and len(held_out):
            self._data = TrainingData(ratings.to_matrix())
            self._refit(chosen)

    def _hold_out(self, ratings: Ratings, validation: Ratings | None) -> HeldOut:
        """Set `self.data` to the ratings to train on, and return the ones to validate on."""
        given = validation is not None
        if validation is None:
            aside, count = np.zeros(len(ratings), bool), min(len(ratings) // 20, MOST_HELD_OUT)
            rng = np.random.default_rng(self.seed)
            aside[rng.choice(len(ratings), count, replace=False)] = True
            ratings, validation = ratings.take(~aside), ratings.take(aside)
        self._data = TrainingData(ratings.to_matrix())
        users, items = self.index_pairs(validation)
        if given:
            self.data.warn_of_overlap(users, items, "validation")
        return HeldOut.of(users, items, validation.values, self.data)

    def _errors(self, held_out: HeldOut) -> dict[str, float]:
        mae, rmse = held_out.errors(self._predict(held_out.users, held_out.items), self._scale)
        return {"mae": mae, "rmse": rmse}

    def _score_new(self, history: History, items: np.ndarray) -> np.ndarray:
        return self._score_history(history.items, self.data.scale.standard(history.values), items)

    def _lists(self, users: np.ndarray, choice: ListRequest) -> Iterator[ScoredItems]:
        with blas_threads(thread_count(self.threads)):
            scores = self._score_users(users)
        for user, row in zip(users, scores, strict=True):
            yield self._as_ratings(choice.among(row, self.data.history(user).items))

    def _list_for(self, history: History, choice: ListRequest) -> ScoredItems:
        scores = self._score_new(history, np.arange(self.data.shape[1], dtype=np.int32))
        return self._as_ratings(choice.among(scores, history.items))

    def _as_ratings(self, listed: ScoredItems) -> ScoredItems:
        return ScoredItems(listed.items, self._scale.rating(listed.scores))

    def _similar(self, basket: np.ndarray, choice: ListRequest) -> ScoredItems:
        unit = unit_rows(self._item_vectors())
        cosines = [np.clip(unit @ unit[item], -1, 1) for item in basket]
        return choice.among(np.mean(cosines, axis=0), basket)

    def _reasons(self, history: History, item: int) -> tuple[np.ndarray, np.ndarray]:
        whole = self._scale.rating(self._score_new(history, np.array([item], np.int32)))
        parts = self._scores_without(history.items, self._scale.standard(history.values), item)
        effects = whole - self._scale.rating(parts)
        return effects, np.argsort(-np.abs(effects), kind="stable")
