"""What every recommender must do. test_contract.py adds what those that predict ratings must."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from samples import AWKWARD, rating_frame
from sklearn.base import clone
from threadpoolctl import threadpool_info, threadpool_limits

import adacf

pytestmark = pytest.mark.filterwarnings("ignore::adacf.UnknownIdWarning")
MODELS = {
    "adaptive": partial(adacf.AdaptiveCF, block_size=4),
    "bayesian": adacf.BayesianCF,
    "ranking": adacf.RankingCF,
}
FRAME = rating_frame().assign(item=lambda frame: frame["item"].str[1:].astype(int))
OWN = FRAME.query("user == 'u3'")


class Tensor:
    """Like a framework's: its elements are tensors too."""

    def __init__(self, values):
        self.values = np.asarray(values)

    def __array__(self, *_, **__):
        return self.values

    def __iter__(self):
        return map(Tensor, self.values)


@pytest.fixture(scope="module", params=MODELS)
def make(request):
    return MODELS[request.param]


@pytest.fixture(scope="module")
def model(make):
    return make().fit(FRAME)


def test_a_list_of_any_length_holds_each_unseen_item_once_best_first(model):
    whole = model.recommend("u3", 10_000)
    assert sorted(whole["item"]) == sorted(set(FRAME["item"]) - set(OWN["item"]))
    assert whole.score.is_monotonic_decreasing
    assert model.recommend("u3", 5).equals(whole[:5])
    assert model.recommend("u3", 0).empty


@pytest.mark.parametrize(
    "form", [list, set, np.array, pd.Series, pl.Series, Tensor, lambda ids: [*Tensor(ids)]]
)
def test_items_and_exclude_filter_that_order(model, form):
    order = model.recommend("u3", 10_000)["item"].tolist()
    among = form([*order[::-7], int(OWN["item"].iloc[0]), 12345])
    assert model.recommend("u3", 99, items=among)["item"].tolist() == order[::-7][::-1]
    assert model.recommend("u3", 3, exclude=form(order[:2]))["item"].tolist() == order[2:5]
    assert set(model.recommend_new({}, items=form(order[:2]))["item"]) == set(order[:2])
    assert model.recommend_many(["u3"], items=[]).empty


def test_many_lists_are_the_single_ones(model):
    lists = model.recommend_many(["u5", "?", "u3"], 4)
    for user, part in lists.groupby("user"):
        assert part["item"].tolist() == model.recommend(user, 4)["item"].tolist()
    assert lists.user.tolist() == ["u5"] * 4 + ["?"] * 4 + ["u3"] * 4


@pytest.mark.parametrize("convert", [pl.from_pandas, pa.Table.from_pandas])
def test_polars_and_arrow_tables_are_as_pandas(make, model, convert):
    assert make().fit(convert(FRAME)).recommend_many().equals(model.recommend_many())


def test_a_history_in_any_form(model):
    ratings = dict(zip(OWN["item"], OWN.rating, strict=True))
    usual = OWN.rename(columns={"item": "movieId"})
    for form in usual, pl.from_pandas(usual), pd.Series(ratings), list(ratings.items()):
        assert model.recommend_new(form).equals(model.recommend_new(ratings))
    with pytest.raises(ValueError, match=r"rating of 50.*0.5 to 5"):
        model.recommend_new({1: 50})


def test_a_copy_of_an_item_is_most_similar(make):
    model = make().fit(pd.concat([FRAME, FRAME.query("item == 5").assign(item=999)]))
    assert model.similar_items(5, 3)["item"][0] == 999


def test_reasons_come_from_the_history(model):
    reasons = model.explain("u3", model.recommend("u3")["item"][0], 4)
    assert len(reasons.merge(OWN, on=["item", "rating"])) == 4
    with pytest.raises(ValueError, match="unknown"):
        model.explain("?", 1)


def test_saving_and_pickling_change_nothing(model, tmp_path):
    model.save(tmp_path / "model")
    for copy in adacf.load(tmp_path / "model"), pickle.loads(pickle.dumps(model)):
        assert copy.recommend_many(n=99).equals(model.recommend_many(n=99))
        assert copy.similar_items(1).equals(model.similar_items(1))
        assert (repr(copy), copy.validation_) == (repr(model), model.validation_)


def test_parameters_as_scikit_learn_has_them(model):
    copy = clone(model)
    assert copy.get_params() == model.get_params()
    assert copy.set_params(seed=4).seed == 4
    with pytest.raises(ValueError, match="not fitted"):
        copy.recommend("u3")
    for mistake, cause in ({"sede": 1}, "no parameter 'sede'"), ({"threads": 0}, "threads must"):
        with pytest.raises(ValueError, match=cause):
            copy.set_params(**mistake)


def test_calls_from_several_threads_leave_blas_as_it_was(model):
    users = model.user_ids_[:60]
    with threadpool_limits(2, "blas"), ThreadPoolExecutor(6) as pool:
        before = threadpool_info()
        lists = list(pool.map(partial(model.recommend, n=99), users))
        assert threadpool_info() == before
    assert all(a.equals(model.recommend(user, 99)) for a, user in zip(lists, users, strict=True))


def test_validation_that_overlaps_training_is_counted(make):
    with pytest.warns(UserWarning, match="10 of 20 validation pairs"):
        make().fit(FRAME[:300], FRAME[290:310])


def test_an_interrupted_fit_leaves_the_model_as_it_was(model):
    def interrupt(_):
        raise KeyboardInterrupt

    before = model.recommend("u1")
    with pytest.raises(KeyboardInterrupt):
        model.fit(rating_frame(30, 20), on_step=interrupt)
    assert model.recommend("u1").equals(before)


@pytest.mark.parametrize("name", AWKWARD)
@pytest.mark.parametrize("timed", [False, True])
def test_awkward_data_gives_finite_lists(name, timed, tmp_path):
    frame = AWKWARD[name].assign(time=7) if timed else AWKWARD[name]
    adacf.RankingCF().fit(frame).save(tmp_path / "model")
    model, (user, item, rating) = adacf.load(tmp_path / "model"), frame.iloc[0, :3]
    lists = [
        model.recommend_many(n=999),
        model.recommend_new({item: rating}),
        model.similar_items(item),
    ]
    assert np.isfinite([*pd.concat(lists).score, *model.explain(user, item).effect]).all()
    assert len(lists[0]) + len(frame) == frame.user.nunique() * frame["item"].nunique()
