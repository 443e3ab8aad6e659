"""`adacf.evaluate`."""

from typing import Any

import numpy as np

from adacf.checks import whole_number
from adacf.models.base import Recommender
from adacf.models.rating import RatingModel
from adacf.models.scoring import coverage, least_liked, popular_lists, score_lists, wanted_items
from adacf.ratings.ids import positions
from adacf.ratings.table import Ratings


def evaluate(model: Recommender, test: Any, n: int = 20) -> dict[str, float]:
    """Score a fitted model's lists, beside those of the most popular items.

    Parameters
    ----------
    model : any of this package's recommenders
    test : Ratings, a frame or a sparse matrix
        Of ratings, only those above the training mean count as hits.
    n : int
        The length of a list, which ranks all items that are not in the user's training rows.

    Returns
    -------
    A dict of `recall`, `ndcg` and `precision`, as means over the `users` who have training rows
    and a test item that counts; `coverage`, the share of the items on their lists;
    `popular_recall` and `popular_ndcg`; and, for a model that predicts ratings, `mae` and `rmse`
    on every test rating.
    """
    test, n, data = Ratings.coerce(test).compact(), whole_number("n", n), model.data
    data.mind_overlap(*model.index_pairs(test), "test")
    users = positions(model.user_ids_, test.user_ids)
    wanted = wanted_items(test, least_liked(data.raw.data, data.meaning))
    scored = np.flatnonzero((users >= 0) & (np.diff(wanted.indptr) > 0))
    scores = (
        _errors(model, test) if isinstance(model, RatingModel) and test.kind == "ratings" else {}
    )
    if len(scored) == 0 and not scores:
        raise ValueError("no user of the test data has both training rows and an item that counts")

    def judged(lists: np.ndarray) -> dict[str, float]:
        in_test = np.append(positions(test.item_ids, model.item_ids_), -1)[lists]
        by_user = score_lists(in_test, wanted[scored], n)._asdict()
        return {
            name: float(values.mean()) if len(scored) else np.nan
            for name, values in by_user.items()
        }

    lists = model.index_lists(users[scored], n)
    popular = judged(popular_lists(data.item_counts, data.raw[users[scored]], n))
    return {
        **judged(lists),
        "coverage": coverage(lists, data.shape[1]),
        **scores,
        "popular_recall": popular["recall"],
        "popular_ndcg": popular["ndcg"],
        "users": len(scored),
    }


def _errors(model: RatingModel, test: Ratings) -> dict[str, float]:
    if len(test) == 0:
        return {}
    misses = model.predict_indices(*model.index_pairs(test)) - test.values
    return {"mae": float(np.abs(misses).mean()), "rmse": float(np.sqrt(np.mean(misses**2)))}
