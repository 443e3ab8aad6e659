from dataclasses import replace
from importlib.util import find_spec

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from samples import click_frame, rating_frame
from steps import ranking_trial
from steps import rating_trial as trial

from adacf import Ratings
from adacf.bench.data.stored import save_ratings
from adacf.bench.diagnostics import reference
from adacf.bench.jobs.job import Inputs, Job
from adacf.bench.methods import method_names, module_of
from adacf.bench.methods.base import Fitted, Method, Ranker, SvdTask
from adacf.bench.records import write_json
from adacf.bench.tasks.ranking import job as ranking
from adacf.bench.tasks.ranking.methods import ease, lightgcn, rp3beta
from adacf.bench.tasks.rating.methods import fast_svt
from adacf.bench.tasks.rating.methods.svd_model import filled
from adacf.bench.tasks.svd.job import relative_error, run_ranks
from adacf.evaluation.paper_split import split
from adacf.evaluation.splitting import split as train_test_split

NAMED = Ratings.from_frame(rating_frame(250, 150))
RATINGS = Ratings.from_indices(NAMED.users, NAMED.items, NAMED.values, (251, 151))
SPLIT = split(RATINGS)
METHODS = {name: module_of(name).METHOD for name in method_names()}


def of_kind(kind):
    """test_environments.py has those with requirements of their own."""
    return [name for name, m in METHODS.items() if m.kind == kind and not m.requirements]


def with_rank(method, rank):
    if not all(find_spec(module.split(".")[0]) for module in method.requires):
        pytest.skip(f"needs the {method.extra} extra")
    return {"rank": rank} if "rank" in method.defaults else {}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", sorted(set(of_kind("cf")) - {"global-mean", "content-ridge"}))
def test_every_learned_method_beats_the_mean_on_every_test_rating(name):
    record = trial(METHODS[name], SPLIT, 0, 1, with_rank(METHODS[name], 8))
    assert record["scored"] == len(RATINGS) // 20
    assert record["rmse"] < 0.95 * trial(METHODS["global-mean"], SPLIT, 0, 1, {})["rmse"]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["adaptive-cf", "bayesian-cf", "rmf", "neumf"])
def test_test_ratings_steer_nothing(name):
    upside_down = SPLIT._replace(test=replace(SPLIT.test, values=5.5 - SPLIT.test.values))
    first, second = (
        trial(METHODS[name], s, 0, 1, with_rank(METHODS[name], 8)) for s in (SPLIT, upside_down)
    )
    assert first["mae"] < second["mae"]
    assert (first["validation_rmse"], first["rank"]) == (second["validation_rmse"], second["rank"])


def test_fast_svt_gives_up_a_setting_whose_rank_runs_away(monkeypatch):
    asked, decompose = [], fast_svt.KrylovSvd.__call__

    def noted(self, Y, rank, may_reuse=True):
        asked.append(rank)
        return decompose(self, Y, rank, may_reuse)

    monkeypatch.setattr(fast_svt.KrylovSvd, "__call__", noted)
    setting = {"threshold": 1.5, "stride": 4.8, "tolerance": 0.0, "patience": 15}
    errors, highest = [], []
    for runaway in (10, 1000):
        monkeypatch.setattr(fast_svt, "RUNAWAY", runaway)
        errors.append(trial(fast_svt.METHOD, SPLIT, 0, 1, setting)["rmse"])
        highest.append(max(asked))
    assert errors[0] == errors[1]
    assert highest[0] < highest[1]


def test_fast_svt_keeps_within_its_most_rank():
    setting = {"threshold": 0.15, "stride": 0.1, "tolerance": 0.0, "patience": 15}
    free = trial(fast_svt.METHOD, SPLIT, 0, 1, setting)["rank"]
    bound = trial(fast_svt.METHOD, SPLIT, 0, 1, setting | {"most_rank": free - 1})["rank"]
    assert 0 < bound < free


def test_scores_are_those_of_clipped_predictions():
    method = Method(
        "cf", "Too high", lambda task: Fitted(lambda users, _: np.full(len(users), 9.0))
    )
    record, misses = trial(method, SPLIT, 0, 1, {}), 5 - SPLIT.test.values
    assert (record["mae"], record["rmse"]) == pytest.approx(
        (misses.mean(), np.mean(misses**2) ** 0.5)
    )
    assert sum(record["group_errors"]) == pytest.approx(misses.sum())


def test_intervals_are_scored_against_a_plain_count():
    def constant(value):
        return lambda users, *_: np.full(len(users), value)

    fitted = Fitted(constant(3.0), interval=lambda *a: (constant(2)(*a), constant(4)(*a)))
    method = Method("cf", "Fixed", lambda _: replace(fitted, as_new=constant(5.0)))
    record, values = trial(method, SPLIT, 0, 1, {}), SPLIT.test.values
    assert record["intervals"]["held"]["all"] == [sum(2 <= v <= 4 for v in values), len(values)]
    assert record["intervals"]["width"] == record["intervals"]["fixed_width"] == 2
    expected = {"known": record["rmse"], "new": np.mean((5 - values) ** 2) ** 0.5}
    assert record["as_new_rmse"] == pytest.approx(expected)


def test_a_missing_prediction_is_a_loud_failure():
    method = Method(
        "cf", "Gaps", lambda task: Fitted(lambda users, _: np.where(users % 2, np.nan, 3))
    )
    with pytest.raises(RuntimeError, match="NaN or infinite"):
        trial(method, SPLIT, 0, 1, {})


CENTRING = ["adaptive-pca", "irlba", "sklearn-pca"]


@pytest.mark.parametrize("name", sorted(set(of_kind("svd")) - set(CENTRING)))
def test_every_solver_is_near_the_optimum(name):
    A = RATINGS.to_matrix()
    U, s, Vt = METHODS[name].run(SvdTask(A, 0.5, 0, 1), **with_rank(METHODS[name], 50))
    exact = np.linalg.svd(A.toarray(), compute_uv=False)
    error = np.linalg.norm(A.toarray() - U * s @ Vt) / np.linalg.norm(exact)
    assert error < 1.02 * np.linalg.norm(exact[len(s) :]) / np.linalg.norm(exact)
    assert relative_error(A, U, s.astype(float), Vt) == pytest.approx(error, rel=1e-5)


@pytest.mark.parametrize("dense_side", [0, 3000])
@pytest.mark.parametrize(
    "name", ["auto", "svds", "propack", "primme", "sklearn", "gram", *CENTRING]
)
def test_at_a_fixed_rank_a_solver_is_timed_where_it_is_accurate(name, dense_side, monkeypatch):
    monkeypatch.setattr(reference, "DENSE_SIDE", dense_side)
    method, inputs = METHODS[name], Inputs(ratings="ratings", reference="reference")
    setup = {"dataset": "d", "name": name, "kind": "svd"}
    job = Job(**setup, inputs=inputs, ranks=[3, 20], center=name in CENTRING)
    job.parameters, job.grid = with_rank(method, None), dict(method.grid)
    save_ratings(inputs.ratings, RATINGS)
    write_json(inputs.reference, setup | {"status": "ok"} | (found := reference.run(job)))
    dense = RATINGS.to_matrix().toarray()
    exact = np.linalg.svd(dense - job.center * dense.mean(axis=0), compute_uv=False)
    assert_allclose(found["singular_values"], exact[:20], rtol=1e-7)
    rows = run_ranks(method, SvdTask(RATINGS.to_matrix(), 0.5, 0, 1), job)["by_rank"]
    assert [(row["rank"], row["deviation"] <= 1e-4) for row in rows] == [(3, True), (20, True)]


def test_the_svd_models_fill_equals_the_dense_one():
    A = NAMED.to_matrix()
    dense = np.where(A.toarray() > 0, A.toarray(), A.sum(axis=0) / (A > 0).sum(axis=0))
    assert_allclose(filled(A, 1) @ np.eye(150), dense - dense.mean(), atol=1e-12)


@pytest.mark.parametrize(
    ("code", "found"),
    [("c5fc52c1", True), ("c4417c52c8", True), ("c4c17c52c0", True), ("c5f852c1", False)],
)
def test_libmfs_vector_instruction_in_each_encoding(code, found):
    assert bool(module_of("libmf").AVX_INSTRUCTION.search(bytes.fromhex(code))) == found


CLICKS = Ratings.from_frame(click_frame().assign(rating=4.0, time=lambda f: f.index % 15))
CLICKS = replace(CLICKS, user_ids=pd.RangeIndex(400), item_ids=pd.RangeIndex(CLICKS.shape[1]))
LIST_SPLIT = train_test_split(CLICKS, by="time")
PERSONAL = sorted(
    set(of_kind("ranking"))
    - {"popular", "recent", "bayesian-lists", "adaptive-lists"}
    - {"pctm", "personal-frequency", "sasrec"}  # test_sequential.py has data for these
    - {"random", "content-knn", "ials-features", "hybrid"}  # and test_cold_start.py for these
)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", PERSONAL)
def test_every_personal_ranker_beats_popularity(name):
    epochs = {"epochs": 10} if name == "lightgcn" else {}
    record = ranking_trial(METHODS[name], *LIST_SPLIT, with_rank(METHODS[name], 8) | epochs)
    assert record["ndcg"] > 1.2 * ranking_trial(METHODS["popular"], *LIST_SPLIT, {})["ndcg"]
    assert sum(record["group_ndcg"]) == pytest.approx(record["ndcg"] * 400)


@pytest.mark.parametrize("users", [100, 400])
def test_ease_is_its_closed_form_on_either_side(users, monkeypatch):
    monkeypatch.setattr(ease, "BLOCK", 37)
    train = CLICKS.take(CLICKS.users < users).compact()
    R = train.to_matrix().toarray() / 4
    P = np.linalg.inv(R.T @ R + 30 * np.eye(R.shape[1]))
    scores = np.where(R > 0, -np.inf, R @ (-P / np.diag(P)))
    lists = METHODS["ease"].run(ranking.make_task(train, 0, 1), 30.0).lists(np.arange(users), 5)
    assert_allclose(np.take_along_axis(scores, lists, 1), -np.sort(-scores)[:, :5], atol=1e-4)


@pytest.mark.parametrize(("alpha", "by_target"), [(0.5, False), (0.5, True), (1.0, False)])
def test_rp3beta_is_the_textbooks(alpha, by_target, monkeypatch):
    monkeypatch.setattr("adacf.bench.tasks.ranking.neighbours.ITEMS_PER_BLOCK", 37)
    R = ranking.make_task(CLICKS, 0, 1).matrix()
    dense = R.toarray().astype(float)
    to_user, to_item = (m / m.sum(axis=1, keepdims=True) for m in (dense.T, dense))
    expected = to_user**alpha @ to_item**alpha / dense.sum(axis=0) ** 0.3
    assert_allclose(rp3beta.weights(R, 10**6, alpha, 0.3, by_target).toarray(), expected, rtol=1e-5)
    pruned = rp3beta.weights(R, 7, alpha, 0.3, by_target).toarray()
    pruned, expected = (np.sort(m if by_target else m.T, axis=0) for m in (pruned, expected))
    assert_allclose(pruned[-7:], expected[-7:], rtol=1e-5)
    assert not pruned[:-7].any()


@pytest.mark.parametrize(("own_cutoff", "later"), [(True, 0), (True, 0.5), (False, 0.5)])
def test_recent_popularity_fades_from_each_users_cut_off(own_cutoff, later):
    times = np.random.default_rng(0).permutation(len(CLICKS)) + 1.0
    train, users = replace(CLICKS, times=times), np.arange(0, 400, 7)
    task = replace(ranking.make_task(train, 0, 1), lists_by=lambda scores: scores)
    found = METHODS["recent"].run(task, 0.2, False, own_cutoff, later).lists(users)
    for user, row in zip(users, found, strict=True):
        now = times[train.users == user].max() if own_cutoff else times.max()
        weights = (times <= now) * 0.5 ** ((now - times) / len(train) / 0.2)
        if later:
            weights += (times > now) * 0.5 ** ((times - now - 1) / len(train) / later)
        assert_allclose(2**row, np.bincount(train.items, weights), rtol=1e-4)


@pytest.mark.filterwarnings("ignore")
def test_lightgcn_smooths_and_differentiates_as_its_dense_formula():
    torch = pytest.importorskip("torch")
    R = ranking.make_task(CLICKS, 0, 1).matrix()
    graph = np.block(
        [[np.zeros((400, 400)), R.toarray()], [R.T.toarray(), np.zeros((R.shape[1],) * 2)]]
    )
    A = graph / np.sqrt(np.outer(graph.sum(axis=0), graph.sum(axis=0)))
    mean = sum(np.linalg.matrix_power(A, k) for k in range(4)) / 4
    E, weights = np.random.default_rng(0).standard_normal((2, len(A), 3), np.float32)
    smoothed = lightgcn.smoother(R, 3)(embeddings := torch.tensor(E, requires_grad=True))
    (smoothed * torch.tensor(weights)).sum().backward()
    assert_allclose(smoothed.detach(), mean @ E, atol=1e-5)
    assert_allclose(embeddings.grad, mean.T @ weights, atol=1e-5)


@pytest.mark.filterwarnings("ignore")
def test_lightgcn_says_when_its_budget_ended_it():
    pytest.importorskip("torch")
    records = [
        ranking_trial(lightgcn.METHOD, *LIST_SPLIT, {"epochs": 2, "seconds": s}) for s in (0, 600)
    ]
    assert [r.get("warning") for r in records] == [
        "its time budget ended the training, after 1 epochs",
        None,
    ]


def test_a_list_of_the_users_own_items_is_a_loud_failure():
    method = Method(
        "ranking", "Own", lambda _: Ranker(lambda users, n: np.tile(range(n), (400, 1)))
    )
    with pytest.raises(RuntimeError, match="user's own"):
        ranking_trial(method, *LIST_SPLIT, {})
