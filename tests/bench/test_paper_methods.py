"""The baselines that were made fast, against their plain definitions."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from samples import rating_frame

from adacf import Ratings
from adacf.bench.methods.base import RatingTask, SvdTask
from adacf.bench.records import DIVERGED, OUT_OF_ITERATIONS
from adacf.bench.tasks.rating.methods import fast_svt, neumf, rmf
from adacf.bench.tasks.svd.methods import farpca
from adacf.evaluation.paper_split import split

NAMED = Ratings.from_frame(rating_frame(250, 150))
TRAIN, VALIDATION, _ = split(
    Ratings.from_indices(NAMED.users, NAMED.items, NAMED.values, NAMED.shape)
)
TASK = RatingTask(TRAIN, VALIDATION, 0, 1, lambda *_: None)


def test_fast_svt_follows_singular_value_thresholding_by_dense_lapack():
    mean, known = TRAIN.values.mean(), (TRAIN.users, TRAIN.items)
    targets, Y = TRAIN.values - mean, np.zeros(TRAIN.shape)
    threshold, step = 5.0 * min(TRAIN.shape), 1.2 / fast_svt.crowding(TRAIN)
    Y[known] = targets
    Y *= step * np.ceil(threshold / (step * np.linalg.norm(Y, 2)))
    for _ in range(30):
        U, s, Vt = np.linalg.svd(Y, full_matrices=False)
        X = (U * np.maximum(s - threshold, 0)) @ Vt
        Y[known] += step * (targets - np.clip(X[known], targets.min(), targets.max()))
    fitted = fast_svt.run(TASK, tolerance=0.0, iterations=30)
    assert fitted.rank == (s > threshold).sum()
    assert np.abs(fitted.predict(*known) - mean - X[known]).mean() < 0.01


@pytest.mark.parametrize(
    ("method", "setting", "flag"),
    [
        (fast_svt, {}, None),
        (fast_svt, {"tolerance": 0.0, "iterations": 3}, OUT_OF_ITERATIONS),
        (fast_svt, {"tolerance": 0.0, "stride": 8.0}, DIVERGED),
        (fast_svt, {"tolerance": 0.0, "stride": 40.0}, DIVERGED),  # from the first step on
        (rmf, {"rank": 4}, None),
        (rmf, {"rank": 4, "epochs": 2}, OUT_OF_ITERATIONS),
        (neumf, {"epochs": 1}, OUT_OF_ITERATIONS),
    ],
)
def test_a_fit_says_what_went_wrong(method, setting, flag):
    for module in method.METHOD.requires:
        pytest.importorskip(module)
    assert method.run(TASK, **setting).flag == flag


def test_sparse_adam_follows_torchs_dense_adam():
    torch, rng = pytest.importorskip("torch"), np.random.default_rng(0)
    start, targets = rng.normal(size=(2, 60, 4)).astype(np.float32)
    table, dense = start.copy(), torch.tensor(start, requires_grad=True)
    sparse, adam = neumf.SparseAdam(table, 0.01), torch.optim.Adam([dense], 0.01)
    for _ in range(400):
        rows = rng.choice(60, 5, replace=False)
        sparse.step(sparse.read(rows) - targets[rows])
        adam.zero_grad()
        ((dense[rows] - torch.from_numpy(targets[rows])).square().sum() / 2).backward()
        adam.step()
    sparse.read(np.arange(60))
    sparse.write()
    truth = dense.detach().numpy()
    assert np.linalg.norm(table - truth) < 0.02 * np.linalg.norm(truth - start)


@pytest.mark.parametrize("seed", range(6))
def test_farpca_meets_its_tolerance_at_a_near_optimal_rank(seed):
    rng = np.random.default_rng(seed)
    matrix = sp.random_array(rng.integers(60, 200, 2), density=0.2, rng=rng, format="csr")
    U, s, Vt = farpca.run(SvdTask(matrix, 0.5, seed, 1))
    dense = matrix.toarray()
    exact = np.linalg.svd(dense, compute_uv=False)
    optimal = np.searchsorted(np.cumsum(exact**2), 0.75 * (exact @ exact)) + 1
    assert np.linalg.norm(dense - (U * s) @ Vt) <= 0.5 * np.linalg.norm(dense)
    assert optimal <= len(s) <= optimal + 1
    assert_allclose(U.T @ U, np.eye(len(s)), atol=1e-8)
    assert_allclose(Vt @ Vt.T, np.eye(len(s)), atol=1e-8)


@pytest.mark.parametrize("rank", [1, 7, 20, 23])
def test_farpca_stops_at_the_rank_of_a_deficient_matrix(rank):
    rng = np.random.default_rng(rank)
    dense = rng.normal(size=(90, rank)) @ rng.normal(size=(rank, 50))
    s = farpca.run(SvdTask(sp.csr_array(dense), 1e-6, 0, 1))[1]
    assert_allclose(s, np.linalg.svd(dense, compute_uv=False)[:rank], rtol=1e-6)
