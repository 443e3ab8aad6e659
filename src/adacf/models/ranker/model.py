"""`RankingCF`. docs/models.md explains the method."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
import pandas as pd

from adacf.io.options import Options
from adacf.io.ratings import as_ratings
from adacf.models.base import UPDATE_LOCK, CurveRow, FitInput, Recommender
from adacf.models.fitted import Arrays, Fitted
from adacf.models.item_features.descriptions import Descriptions
from adacf.models.ranker.config import RankerConfig
from adacf.models.ranker.decisions import in_words
from adacf.models.ranker.groups import ABLATIONS
from adacf.models.ranker.scorer import Ranker
from adacf.models.ranker.trainer import train
from adacf.models.ranker.updates import with_rows
from adacf.models.training import TrainingData
from adacf.native.threads import thread_count
from adacf.ratings.table import Ratings

PARTS = ("bands", "network", "learning", "ratings", "regression", "times", *ABLATIONS)


class RankingCF(Recommender[Ranker]):
    """Top-N recommendations from interactions, counts or ratings, with nothing to tune.

    It has two stages. Item-kNN generates 256 candidates for each user, and a small neural network
    re-ranks them, by features from the neighbours and from the spectral bands of an SVD. Its rank
    and weights are chosen on held-out rows. A score is the item's softmax probability among the
    candidates. Recommendations depend on the history alone, and an empty one gets what is popular
    now. A seed gives the same model on any number of threads.

    Parameters
    ----------
    seed : int or None
    threads : int, or None for every core
    without : "bands", "network", "learning", "ratings", "regression" or "times"
        Leave that part out. For ablations; with order or repeats, also "order",
        "transitions", "context" or "repeats".
    horizon : "auto", "next" or None
        "next" aims at each user's very next item or basket, from the order of the events, and needs
        times. None aims at all later items alike. By default, validation says whether the order is
        of any use, and `uses_order_` tells the outcome.
    include_seen : bool, optional
        Whether a user's own items may be recommended. By default they may if the events show that
        users come back to items, and `include_seen_` tells the outcome.

    Examples
    --------
    >>> clicks = pd.DataFrame({"user": [1, 1, 2, 2, 3, 4], "item": list("xyxyzx")})
    >>> RankingCF().fit(clicks).recommend(4)["item"].tolist()
    ['y', 'z']
    """

    kind = "ranking"
    scores = ("ndcg", "recall", "popular_ndcg", "popular_recall")
    min_ratings = 1
    takes_item_features = True

    def __init__(
        self,
        seed: int | None = 0,
        threads: int | None = None,
        without: str | None = None,
        *,
        horizon: str | None = "auto",
        include_seen: bool | None = None,
    ) -> None:
        super().__init__(seed, threads)
        if without not in (None, *PARTS):
            raise ValueError(f"without must be one of {', '.join(PARTS)}, not {without!r}")
        if horizon not in ("auto", "next", None):
            raise ValueError(f"horizon must be 'auto', 'next' or None, not {horizon!r}")
        if not isinstance(include_seen, bool | np.bool_ | None):
            raise ValueError(f"include_seen must be True, False or None, not {include_seen!r}")
        self.without, self.horizon = without, horizon
        self.include_seen = None if include_seen is None else bool(include_seen)

    @property
    def decided_(self) -> str:
        """In one line: what the fit made of repeats, order and popularity."""
        ranker = self.fitted.scorer
        return in_words(ranker.corpus.signals, bool(np.isfinite(ranker.half_life)))

    @property
    def uses_order_(self) -> bool:
        return self.fitted.scorer.corpus.signals.order

    @property
    def uses_item_features_(self) -> bool:
        """False if the item features say nothing of what users choose. They then serve only
        new items."""
        return self.fitted.scorer.corpus.signals.content

    def partial_fit(self, rows: Any) -> Self:
        """Take in new users, items and interactions without a refit, and return the model.

        The rows join the histories, and items that are new or have grown by a quarter get new
        neighbours. The re-ranker and the SVD stay, so refit now and then: see docs/recommend.md.
        After an error the model is as it was. A call on another thread sees either the old model or
        the new one. A model that is not fitted yet is fitted to the rows.

        Parameters
        ----------
        rows : as `train` in `fit`
            A pair's new rating replaces its old one, and counts add up. Rows without times are the
            latest, in their order. An event that the model has, with the same time, is left out.
            A frame is read with the options that the training data was read with.
        """
        with UPDATE_LOCK:
            if self._fitted is None:
                return self.fit(rows)
            # Unmerged, since a return may be of a purchase that only the model knows.
            given = as_ratings(rows, Options(duplicates="keep", earlier=self._fitted.reading))
            if len(given.events):
                self._fitted = self._updated(self._fitted, given.events.compact()).warmed_up()
        return self

    def _updated(self, fitted: Fitted[Ranker], rows: Ratings) -> Fitted[Ranker]:
        return with_rows(fitted, rows, self._config)

    @property
    def _config(self) -> RankerConfig:
        threads = thread_count(self.threads)
        return RankerConfig(self.seed, threads, self.without, self.horizon, self.include_seen)

    def _describe(self, table: pd.DataFrame, ratings: Ratings) -> Descriptions:
        return super()._describe(table, ratings).with_fitted_weights(ratings, self.seed)

    def _train(
        self, given: FitInput, on_step: Callable[[Fitted[Ranker], CurveRow], None]
    ) -> Fitted[Ranker]:
        fitted = train(self._config, given)
        for row in fitted.curve.to_dict("records"):
            on_step(fitted, row)
        return fitted

    def _load_scorer(self, data: TrainingData, arrays: Arrays) -> Ranker:
        return Ranker.load(data, arrays, self._config)
