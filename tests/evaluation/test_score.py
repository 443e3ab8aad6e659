import numpy as np
import pandas as pd
import polars as pl
import pytest
import pytrec_eval
from samples import click_frame, rating_frame
from scipy.stats import ttest_rel, wilcoxon

import adacf
from adacf.evaluation.metrics import Metric
from adacf.evaluation.significance import holm
from adacf.evaluation.slices import item_slices, user_slices

TRAIN, TEST = (part.to_frame()[["user", "item"]] for part in adacf.split(click_frame(60, 40), 0.4))
TREC = {"ndcg": "ndcg_cut", "recall": "recall", "precision": "P", "hit_rate": "success"}
TREC["map"] = "map_cut"


def random_lists(seed):
    """Of any length up to 30, with the users' rows mixed."""
    rng = np.random.default_rng(seed)
    lists = {user: rng.permutation(45)[: rng.integers(1, 31)].tolist() for user in range(60)}
    rows = [(place, user, item) for user in lists for place, item in enumerate(lists[user])]
    return lists, pd.DataFrame([row[1:] for row in sorted(rows)], columns=["user", "item"])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("n", [1, 5, 20, 50])
def test_accuracy_is_that_of_trec_eval(seed, n):
    lists, frame = random_lists(seed)
    truth = {str(u): dict.fromkeys(map(str, items), 1) for u, items in TEST.groupby("user")["item"]}
    run = {str(u): {str(i): -float(p) for p, i in enumerate(lists[u][:n])} for u in lists}
    measures = {f"{name}.{n}" for name in TREC.values()} | {"recip_rank"}
    expected = pd.DataFrame(pytrec_eval.RelevanceEvaluator(truth, measures).evaluate(run)).T
    found, means = (adacf.score(frame, TEST, [n], per_user=each) for each in (True, False))
    assert (len(found), means["users"]) == (len(truth), len(truth))
    for ours, theirs in ({k: f"{v}_{n}" for k, v in TREC.items()} | {"mrr": "recip_rank"}).items():
        column = expected[theirs][found.index.astype(str)]
        assert found[f"{ours}@{n}"].tolist() == pytest.approx(column.tolist())
        assert means[f"{ours}@{n}"] == pytest.approx(column.mean())


@pytest.mark.parametrize("seed", range(3))
def test_coverage_novelty_and_gini_are_those_of_a_plain_loop(seed):
    (lists, frame), counts = random_lists(seed), TRAIN["item"].value_counts()
    tops = [lists[user][:5] for user in set(TEST.user)]
    shown = np.array([sum(item in top for top in tops) for item in counts.index])
    bits = [[-np.log2(counts.get(i, 1) / TRAIN.user.nunique()) for i in top] for top in tops]
    expected = {
        "coverage": np.mean(shown > 0),
        "novelty": np.mean([*map(np.mean, bits)]),
        "gini": np.abs(shown - shown[:, None]).mean() / 2 / shown.mean(),
    }
    scores = adacf.score(frame, TEST, 5, TRAIN)
    assert {name: scores[name] for name in expected} == pytest.approx(expected)
    assert not expected.keys() & adacf.score(frame, TEST, 5).keys()


def test_any_form_of_recommendations_and_of_their_ids():
    lists, frame = random_lists(0)
    renamed = frame.rename(columns={"user": "user_id", "item": "item_id"}).assign(weight=0.5)
    for form in lists, frame.astype(str), pl.from_pandas(renamed), frame.astype(float):
        assert adacf.score(form, TEST) == adacf.score(frame, TEST)


@pytest.mark.parametrize("relevant", ["above-mean", "all", 4])
def test_a_models_recommendations_score_as_the_model_does(relevant):
    train, test = adacf.split(rating_frame(density=0.1))
    model = adacf.RankingCF(without="learning").fit(train)
    scores = adacf.score(model.recommend_many(n=10), test, [3, 10], train, relevant=relevant)
    evaluated = adacf.evaluate(model, test, [3, 10], relevant=relevant)
    assert len(scores) == 19
    assert scores == pytest.approx({key: evaluated[key] for key in scores})
    assert adacf.evaluate(model, test, 3, relevant=relevant)["ndcg"] == evaluated["ndcg@3"]
    bar = {"all": 0, "above-mean": train.values.mean()}.get(relevant, relevant)
    assert scores["users"] == len(set(test.users[test.values >= bar]) & set(train.users))


def test_a_user_without_recommendations_scores_0_unless_training_lacks_them_too():
    test = pd.DataFrame({"user": [1, 2, 3], "item": "a"})
    train = pd.DataFrame({"user": [1, 2], "item": "b"})
    with pytest.warns(UserWarning, match="2 of 3 test users have no recommendations"):
        assert adacf.score({1: ["a"]}, test, 1)["recall"] == 1 / 3
    with pytest.warns(UserWarning, match="1 of 2 test users have no recommendations"):
        assert adacf.score({1: ["a"]}, test, 1, train)["recall"] == 1 / 2


ONE = pd.DataFrame({"user": [1, 1], "item": ["a", "b"]})


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"recommendations": {1: [0, 1]}}, "same item ids"),
        ({"test": ONE.assign(rating=[1, 5])}, "every test rating counts"),
        ({"train": ONE[:1]}, "1 of 2 test pairs are training rows"),
    ],
)
def test_a_doubt_is_said(arguments, cause):
    with pytest.warns(UserWarning, match=cause):
        adacf.score(**{"recommendations": ONE, "test": ONE} | arguments)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"recommendations": {1: ["a", "b", "a"]}}, "'a' is recommended twice to the user '1'"),
        ({"recommendations": {"u1": ["a"]}}, "same user ids"),
        ({"recommendations": {}}, "no test user has"),
        ({"recommendations": [["a"]]}, "not list"),
        ({"n": []}, "at least one"),
        ({"n": [5, 0]}, "n must be"),
        ({"metrics": ["ndgc"]}, "did you mean 'ndcg'"),
        ({"metrics": ["gini"]}, "needs the training data"),
        ({"metrics": [Metric("Bad", lambda top: top.hits)]}, r"the shape \(1, 2\)"),
        ({"metrics": [Metric("Bad", lambda top: top.hits.fill(0))]}, "read-only"),
        ({"relevant": "above-mean"}, "needs the training data"),
        ({"relevant": "good"}, "relevant must be"),
        ({"test": ONE.assign(rating=[1, 2]), "relevant": 4}, "no test item is relevant"),
    ],
)
def test_a_mistake_is_named(arguments, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        adacf.score(**{"recommendations": ONE, "test": ONE} | arguments)


@pytest.mark.parametrize(("test", "truth"), [("t-test", ttest_rel), ("wilcoxon", wilcoxon)])
def test_p_values_are_scipys(test, truth):
    scores = {
        seed: adacf.score(random_lists(seed)[1], TEST, [20], per_user=True) for seed in (0, 1)
    }
    scores |= {1: scores[1].sample(frac=1, random_state=0), "same": scores[0]}
    found = adacf.compare(scores, 0, test).query("metric == 'ndcg@20'").set_index("method")
    columns = [scores[seed]["ndcg@20"].sort_index() for seed in (1, 0)]
    assert found.p[1] == pytest.approx(truth(*columns).pvalue)
    assert (found.p_holm[1], found.p["same"]) == (min(1, 2 * found.p[1]), 1)
    assert (found.low[1], found.high[1]) == pytest.approx(ttest_rel(*columns).confidence_interval())


def test_holms_correction():
    found = holm(np.array([0.01, 0.04, 0.03, 0.005, 0.6, 0.7]))
    assert found == pytest.approx([0.05, 0.12, 0.12, 0.03, 1, 1])


def test_slices_keep_equal_counts_together():
    counts = np.array([1, 1, 1, 1, 2, 3, 4, 9, 9])
    assert [counts[part].tolist() for part in user_slices(counts).values()] == [
        [1, 1, 1, 1],
        [2, 3],
        [4, 9, 9],
    ]
    assert counts[item_slices(counts)["head"]].tolist() == [9, 9]
