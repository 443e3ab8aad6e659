"""`adacf.svd` against dense LAPACK."""

import json
import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from samples import with_spectrum
from scipy.sparse.linalg import LinearOperator, aslinearoperator
from threadpoolctl import threadpool_info

import adacf
from adacf.io.ratings import as_ratings
from adacf.lowrank.api import METHODS

INDEX = np.arange(1.0, 91)
HARD = {
    "slow": with_spectrum(130, INDEX**-0.3),
    "wide": with_spectrum(130, 1 / INDEX).T,
    "steep": with_spectrum(130, 0.5**INDEX),
    "flat": with_spectrum(130, INDEX * 0 + 2),
    "deficient": with_spectrum(130, (INDEX < 8) * INDEX),
    "repeated": with_spectrum(130, np.where(INDEX < 50, 3, 1 - INDEX / 200)),
    "identity": np.eye(70),
    "ones": np.ones((30, 40)),
    "one row": INDEX[None],
    "one entry": np.array([[-3.0]]),
}


def check(result, dense, atol=1e-8):
    """The factors are orthonormal, the values descend, and `error` is true. Returns the error."""
    U, Vt, identity = result.U.astype(float), result.Vt.astype(float), np.eye(result.rank)
    assert_allclose(U.T @ U, identity, atol=atol)
    assert_allclose(Vt @ Vt.T, identity, atol=atol)
    assert (np.diff(result.s) <= 0).all()
    error = np.linalg.norm(dense - U * result.s @ Vt) / np.linalg.norm(dense)
    assert result.error == pytest.approx(error, abs=max(atol, 2e-7))
    return error


def optimal_rank(dense, tol):
    squares = np.linalg.svd(dense, compute_uv=False) ** 2
    return 1 + np.argmax(np.append(np.cumsum(squares[::-1])[-2::-1], 0) <= tol**2 * squares.sum())


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", HARD)
def test_tolerance_is_met_and_full_rank_is_exact(name, method):
    dense = HARD[name]
    for tol in 0.9, 0.5, 0.01, 1e-6:
        result = adacf.svd(sp.csr_array(dense), tol, method=method)
        assert check(result, dense) <= tol
        assert method != "auto" or result.rank <= 1.02 * optimal_rank(dense, tol) + 1
    full = adacf.svd(dense, rank=min(dense.shape), method=method)
    assert check(full, dense) < 1e-10
    assert_allclose(full.s, np.linalg.svd(dense, compute_uv=False), atol=1e-9 * full.s[0])


@pytest.mark.parametrize("seed", range(12))
def test_random_sparse_matrices_get_a_near_optimal_rank(seed):
    rng = np.random.default_rng(seed)
    shape, tol = rng.integers(300, 900, 2), rng.uniform(0.3, 0.9)
    skew = sp.diags_array(rng.lognormal(0, rng.uniform(0, 1), shape[1]))
    A = sp.random_array(shape, density=rng.uniform(0.003, 0.1), rng=rng) @ skew
    result = adacf.svd(A, tol, seed=seed)
    assert check(result, A.toarray(), 1e-4) <= tol
    assert result.rank <= 1.02 * optimal_rank(A.toarray(), tol) + 1


@pytest.mark.parametrize("passes", [None, 2, 4, 6])
def test_filtered_iteration(passes):
    A = sp.random_array((2200, 1300), density=0.003, rng=0)
    result = adacf.svd(A, 0.5, passes=passes, threads=2)
    assert check(result, A.toarray(), 1e-4) <= 0.5
    assert result.rank <= 1.02 * optimal_rank(A.toarray(), 0.5) + 1


def test_more_copies_of_a_value_than_a_block_holds():
    values = np.concatenate([np.full(60, 3.0), np.linspace(2, 1, 840)])
    result = adacf.svd(sp.diags_array(values), rank=70)
    assert_allclose(result.s, values[:70], rtol=1e-6)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("passes", [7, 8])
@pytest.mark.parametrize("transpose", [False, True])
def test_leading_triplets_and_their_signs(method, passes, transpose):
    dense = with_spectrum(120, 0.7 ** INDEX[:60] + 1e-3)
    dense = dense.T if transpose else dense
    U, s, Vt = np.linalg.svd(dense)
    first, second = (
        adacf.svd(dense, rank=5, method=method, passes=passes, seed=seed) for seed in (0, 1)
    )
    assert_allclose(first.U * first.s @ first.Vt, U[:, :5] * s[:5] @ Vt[:5], atol=1e-7)
    assert_allclose(first.U, second.U, atol=1e-6)


def scrambled(dense):
    """CSR with unsorted and repeated indices."""
    rows, cols = dense.shape
    values = np.hstack([dense[:, ::-1] - 1, np.ones_like(dense)]).ravel()
    indices = np.tile(np.r_[np.arange(cols)[::-1], np.arange(cols)], rows)
    return sp.csr_array((values, indices, np.arange(rows + 1) * 2 * cols), shape=dense.shape)


FORMS = [
    np.asfortranarray,
    np.ndarray.tolist,
    sp.csr_matrix,
    sp.csc_array,
    sp.coo_array,
    sp.lil_array,
    sp.dok_array,
    aslinearoperator,
    scrambled,
    lambda dense: sp.csr_array(dense.astype(np.uint8)),
    lambda dense: dense.astype(np.float16),
]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("center", [False, True])
@pytest.mark.parametrize("shape", [(40, 25), (25, 40)])
def test_input_forms(form, center, shape):
    dense = np.random.default_rng(0).poisson(0.7, shape).astype(float)
    result = adacf.svd(form(dense), 0.4, center=center)
    assert check(result, dense - center * dense.mean(axis=0)) <= 0.4


def test_repeated_small_integers_do_not_wrap():
    A = sp.coo_array((np.array([200, 200], np.uint8), ([0, 0], [0, 0])), shape=(2, 2))
    assert_allclose(adacf.svd(A, rank=1).s, [400])


def test_input_is_never_changed():
    dense = HARD["slow"].copy()
    A = scrambled(dense)
    before = A.copy()
    for matrix in dense, A:
        adacf.svd(matrix, 0.5, center=True)
    assert_array_equal(dense, HARD["slow"])
    assert_array_equal(A.indices, before.indices)
    assert_array_equal(A.data, before.data)


@pytest.mark.parametrize("scale", [1e-300, 1e-30, 1e30, 1e300])
@pytest.mark.parametrize("form", [np.asarray, sp.csr_array, aslinearoperator])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_extreme_scales(scale, form, dtype):
    result = adacf.svd(form(HARD["wide"] * scale), rank=4, dtype=dtype)
    assert_allclose(result.s / scale, 1 / INDEX[:4], rtol=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_zero_matrix(method):
    assert adacf.svd(sp.csr_array((6, 9)), 0.5, method=method).U.shape == (6, 0)
    result = adacf.svd(np.zeros((6, 9)), rank=3, method=method)
    assert (result.s.tolist(), result.error) == ([0, 0, 0], 0)
    assert_allclose(result.Vt @ result.Vt.T, np.eye(3))


def test_precision_follows_the_request():
    single = HARD["steep"].astype(np.float32)
    assert adacf.svd(single, 0.3).U.dtype == np.float32
    assert check(adacf.svd(single, 1e-5), single.astype(float)) <= 1e-5
    with pytest.raises(ValueError, match="float32 can certify"):
        adacf.svd(single, 1e-5, dtype=np.float32)
    with pytest.raises(ValueError, match="float64 can certify"):
        adacf.svd(single, 1e-9)


def test_large_means_do_not_drown_the_centred_matrix():
    dense = np.random.default_rng(0).normal(1e6, 1, (600, 520))
    result = adacf.svd(sp.csr_array(dense), 0.9, center=True)
    assert check(result, dense - dense.mean(axis=0), 1e-6) <= 0.9


@pytest.mark.parametrize("method", METHODS)
def test_max_rank_warns(method):
    with pytest.warns(adacf.ToleranceWarning, match="max_rank"):
        result = adacf.svd(HARD["slow"], 0.1, max_rank=7, method=method)
    assert result.rank == 7
    assert check(result, HARD["slow"]) > 0.1


@pytest.mark.parametrize("method", METHODS)
def test_stop_sees_true_factors(method):
    def stop(state):
        seen.append(check(state, HARD["wide"]))
        return state.rank >= 25

    seen = []
    result = adacf.svd(HARD["wide"], stop=stop, block_size=10, method=method)
    assert len(seen) > 1
    assert result.error == pytest.approx(seen[-1])


@pytest.mark.parametrize(
    ("matrix", "arguments", "cause"),
    [
        ([[1, np.nan]], {"tol": 0.5}, "NaN"),
        (sp.csr_array([[1, -np.inf]]), {"tol": 0.5}, "infinity"),
        (aslinearoperator(np.array([[1, np.nan]])), {"tol": 0.5}, "NaN"),
        (sp.csr_array([[1j]]), {"tol": 0.5}, "complex"),
        ([["a"]], {"tol": 0.5}, "real numbers"),
        (np.ones(3), {"tol": 0.5}, "shape"),
        (np.ones((0, 3)), {"tol": 0.5}, "shape"),
        (np.eye(3), {}, "exactly one"),
        (np.eye(3), {"tol": 0.5, "rank": 2}, "exactly one"),
        (np.eye(3), {"tol": 2}, "between 0 and 1"),
        (np.eye(3), {"rank": 4}, r"min\(m, n\)"),
        (np.eye(3), {"rank": 1.5}, "whole number"),
        (np.eye(3), {"rank": 1, "method": "fast"}, "fast-pca"),
        (np.eye(3), {"rank": 1, "method": "fast-pca", "passes": 2}, "passes"),
        (np.eye(3), {"rank": 1, "threads": 0}, "threads"),
        (np.eye(3), {"rank": 1, "dtype": int}, "dtype"),
    ],
)
def test_mistakes_name_their_cause(matrix, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        adacf.svd(matrix, **arguments)


@pytest.mark.parametrize("threads", [1, 2])
def test_a_seed_repeats(threads):
    A = sp.random_array((5000, 2500), density=0.01, rng=0)
    first, second = (adacf.svd(A, 0.97, threads=threads, seed=3) for _ in range(2))
    assert_array_equal(first.U, second.U)


@pytest.fixture(scope="module")
def own_blas():
    """NumPy's and SciPy's. A rival that another test imported may have brought one more."""
    command = [sys.executable, "-m", "threadpoolctl", "-i", "scipy.linalg"]
    pools = json.loads(subprocess.check_output(command))
    return {pool["filepath"] for pool in pools if pool["user_api"] == "blas"}


@pytest.mark.parametrize("method", METHODS)
def test_one_thread_includes_blas(method, own_blas):
    def product(vector):
        seen.update(p["num_threads"] for p in threadpool_info() if p["filepath"] in own_blas)
        return vector

    seen = set()
    operator = LinearOperator((3, 3), product, product, dtype=float)
    adacf.svd(operator, rank=1, method=method, threads=1)
    assert seen == {1}


def test_progress_shows_and_ctrl_c_stops():
    code = (
        "import signal, adacf, scipy.sparse as sp;"
        "signal.signal(signal.SIGINT, signal.default_int_handler);"
        "adacf.svd(sp.random_array((30000, 30000), density=1e-3, rng=0), 0.1, progress=True)"
    )
    with subprocess.Popen([sys.executable, "-c", code], stderr=subprocess.PIPE) as process:
        try:
            shown = b""
            while shown.count(b", error 0.") < 2:
                shown += (piece := process.stderr.read1())
                assert piece, shown
            process.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in process.communicate(timeout=60)[1]
        finally:
            process.kill()


def test_frames_and_ratings_stand_for_their_matrices():
    frame = pd.DataFrame({"kind": list("abab"), "size": [1.0, 2, 3, 5]})
    dummies = pd.get_dummies(frame)
    ratings = as_ratings(sp.coo_array(dense := dummies.to_numpy(float)))
    for form in (
        dummies,
        dummies.convert_dtypes(),
        dummies.astype(pd.SparseDtype(float, 0)),
        ratings,
    ):
        assert adacf.svd(form, rank=2).s == pytest.approx(np.linalg.svd(dense)[1][:2])
    with pytest.raises(ValueError, match="column 'kind'"):
        adacf.svd(frame, rank=1)
