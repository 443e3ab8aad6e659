"""`adacf.fit`, and the model that it gives for ratings."""

import inspect
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from adacf.io.catalogue import ids_of, item_table
from adacf.io.options import Options
from adacf.io.ratings import as_ratings, ratings_from, read_ratings
from adacf.models.base import CurveRow, Recommender
from adacf.models.bayesian import BayesianCF
from adacf.models.bayesian.predictor import BayesianPredictor
from adacf.models.bayesian.updates import with_rows
from adacf.models.catalogue import Catalogue
from adacf.models.fitted import Arrays, Fitted
from adacf.models.ranker import RankingCF
from adacf.models.ranker.scorer import Ranker
from adacf.models.rating import RatingModel
from adacf.ratings.table import Ratings

PREFIX = "predictor_"  # of the rating model's arrays in a model file


def fit(
    source: Any,
    *,
    item_features: Any = None,
    seed: int | None = 0,
    threads: int | None = None,
    **options: Any,
) -> RankingCF:
    """A model for this data, with nothing to choose.

    It recommends as `RankingCF` does. On ratings it also predicts them, with intervals, as
    `BayesianCF` does. Its `decided_` says in one line what it made of the data.

    Parameters
    ----------
    source : a path or several, an open file, a frame, Ratings or a sparse matrix
    item_features : a catalogue, as a path or a table
    seed : int or None
    threads : int, or None for every core
    options : those of `read_ratings`, such as `skip_anonymous=True`

    Examples
    --------
    >>> frame = pd.DataFrame({"user": [1, 1, 2, 2], "item": list("xyxz"), "rating": [5, 4, 4, 3]})
    >>> model = fit(frame)
    >>> model.recommend(1)["item"].tolist(), model.predict(1, "z").shape
    (['z'], (1,))
    """
    if isinstance(source, Ratings) or hasattr(source, "tocoo"):
        if options:
            raise TypeError(f"{', '.join(options)} is for reading, but the data is read already")
        ratings = as_ratings(source)
    else:
        table = None if item_features is None else item_table(item_features)
        inspect.signature(read_ratings).bind(source, **options)  # it refuses any other option
        ratings = ratings_from(source, Options(known_items=ids_of(table), **options))
        item_features = None if table is None else table.reset_index(names="item")
    return model_for(ratings)(seed, threads).fit(ratings, item_features=item_features)


def model_for(ratings: Ratings) -> type[RankingCF]:
    return CombinedCF if ratings.meaning == "ratings" else RankingCF


@dataclass(frozen=True)
class _Both(Fitted[Ranker]):
    predictor: Fitted[BayesianPredictor] = field(kw_only=True)

    def warmed_up(self) -> Self:
        predictor = replace(self.predictor, catalogue=self.catalogue).warmed_up()
        return replace(super().warmed_up(), predictor=predictor)

    def with_new_items(self, table: pd.DataFrame, threads: int) -> Self:
        predictor = self.predictor.with_new_items(table, threads)
        return replace(super().with_new_items(table, threads), predictor=predictor)

    def contents(self) -> tuple[dict[str, Any], Arrays]:
        header, arrays = super().contents()
        inner, more = replace(self.predictor, catalogue=Catalogue()).contents()
        return header | {"predictor": inner}, arrays | {PREFIX + name: more[name] for name in more}


class CombinedCF(RankingCF):
    """A RankingCF that also predicts ratings, by a BayesianCF on the same rows.

    `partial_fit` and `add_items` reach both, and one file holds them.
    """

    kind = "combined"

    @property
    def rating_model_(self) -> BayesianCF:
        """The BayesianCF as it is now, with its own `rank_` and `validation_`."""
        fitted = self.fitted
        if not isinstance(fitted, _Both):
            raise ValueError("the fit has not come to the ratings yet")
        return self._rating_model().with_state(fitted.predictor)

    @property
    def validation_(self) -> dict[str, float]:
        errors = self.rating_model_.validation_
        return errors | {"rating_count": errors["count"]} | self.fitted.validation

    def predict(self, users: Any, items: Any = None) -> np.ndarray:
        """See `BayesianCF.predict`."""
        return self.rating_model_.predict(users, items)

    def predict_interval(
        self, users: Any, items: Any = None, level: float = 0.9
    ) -> tuple[np.ndarray, np.ndarray]:
        """See `BayesianCF.predict_interval`."""
        return self.rating_model_.predict_interval(users, items, level)

    def predict_new(self, history: Any, items: Any) -> np.ndarray:
        """See `BayesianCF.predict_new`."""
        return self.rating_model_.predict_new(history, items)

    def _rating_model(self) -> BayesianCF:
        return BayesianCF(self.seed, self.threads)

    def state_for(
        self,
        ratings: Ratings,
        validation: Ratings | None,
        table: pd.DataFrame | None,
        on_step: Callable[[Fitted[Ranker], CurveRow], None],
    ) -> Fitted[Ranker]:
        fitted = super().state_for(ratings, validation, table, on_step)
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # all said just now
            predictor = self._rating_model().state_for(ratings, validation, table, lambda *_: None)
        return _Both(**vars(fitted), predictor=predictor)

    def state_from(self, header: dict[str, Any], arrays: Arrays) -> Fitted[Ranker]:
        own = {
            name.removeprefix(PREFIX): arrays[name] for name in arrays if name.startswith(PREFIX)
        }
        predictor = self._rating_model().state_from(header["predictor"], own)
        return _Both(**vars(super().state_from(header, arrays)), predictor=predictor)

    def _updated(self, fitted: Fitted[Ranker], rows: Ratings) -> Fitted[Ranker]:
        updated = super()._updated(fitted, rows)
        assert isinstance(updated, _Both)
        standing = updated.data.raw[updated.index_pairs(rows)]  # which an older rating leaves alone
        predictor = with_rows(updated.predictor, replace(rows, values=standing))
        return replace(updated, predictor=predictor)


def rating_model_of(model: Recommender) -> RatingModel | None:
    """The model itself, or the part of it that predicts ratings."""
    if isinstance(model, CombinedCF):
        return model.rating_model_
    return model if isinstance(model, RatingModel) else None
