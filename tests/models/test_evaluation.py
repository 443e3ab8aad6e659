import numpy as np
import pandas as pd
import pytest
from samples import rating_frame, rmse

import adacf

FRAME = rating_frame(density=0.1)


@pytest.mark.filterwarnings("ignore::adacf.UnknownIdWarning")
@pytest.mark.parametrize("n", [3, 500])
def test_scores_are_those_of_a_plain_loop(n):
    train, test = (part.to_frame() for part in adacf.split(FRAME))
    strangers = pd.DataFrame({"user": ["u1", "?"], "item": ["?", "i1"], "rating": 5})
    test, model = pd.concat([test, strangers]), adacf.BayesianCF().fit(train)
    rows, listed = [], set()
    for user, liked in test[test.rating > train.rating.mean()].groupby("user")["item"]:
        if user in set(train.user):
            items = model.recommend(user, n)["item"]
            gains = [
                1 / np.log2(place + 2) for place, item in enumerate(items) if item in set(liked)
            ]
            ideal = sum(1 / np.log2(place + 2) for place in range(min(n, len(liked))))
            rows.append((len(gains) / len(liked), sum(gains) / ideal, len(gains) / n))
            listed |= set(items)
    scores = adacf.evaluate(model, test, n)
    assert [scores[name] for name in ("recall", "ndcg", "precision")] == pytest.approx(
        np.mean(rows, axis=0)
    )
    assert (scores["users"], scores["coverage"]) == (
        len(rows),
        len(listed) / train["item"].nunique(),
    )
    assert scores["rmse"] == pytest.approx(rmse(model, adacf.Ratings.from_frame(test)))


def test_popularity_is_scored_beside_it():
    train = pd.DataFrame({"user": [1, 2, 3, 1, 2, 4], "item": list("aaabbc")})
    scores = adacf.evaluate(
        adacf.RankingCF().fit(train), pd.DataFrame({"user": [4], "item": ["b"]})
    )
    assert (scores["popular_recall"], scores["popular_ndcg"]) == pytest.approx((1, 1 / np.log2(3)))
    assert "rmse" not in scores


def test_test_rows_that_were_trained_on_are_counted():
    with pytest.warns(UserWarning, match="5 of 5 test pairs are training rows"):
        adacf.evaluate(adacf.AdaptiveCF().fit(FRAME), FRAME[:5])
