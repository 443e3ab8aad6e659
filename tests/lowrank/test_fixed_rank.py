"""`rank=` on matrices large enough to be iterated on, against dense LAPACK."""

import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from samples import with_spectrum

import adacf
from adacf.lowrank import restarted, solve
from adacf.lowrank.chebyshev import Filter
from adacf.lowrank.problem import prepare

INDEX = np.arange(1.0, 401)
SPECTRA = {
    "slow": INDEX**-0.1,
    "steep": 0.5**INDEX,
    "flat": INDEX * 0 + 2,
    "nearly flat": 2 - INDEX * 1e-5,
    "deficient": (INDEX < 8) * (9 - INDEX),
    "in pairs": 1 / np.ceil(INDEX / 2),
    "one giant": np.where(INDEX == 1, 90, INDEX**-0.2),
    "many copies": np.where(INDEX < 20, 3, 1 - INDEX / 500),
}


@pytest.fixture(autouse=True)
def iterated(monkeypatch):
    monkeypatch.setattr(solve, "is_cheaper", lambda *_: False)


def check(A, result, exact, dtype):
    accuracy, rounding = (1e-4, 1e-4) if dtype == np.float32 else (1e-8, 1e-9)
    assert_allclose(result.s, exact[: result.rank], rtol=accuracy, atol=exact[0] * rounding**1.5)
    for vectors in result.U, result.Vt.T:
        assert_allclose(vectors.T @ vectors, np.eye(result.rank), atol=rounding)
    assert_allclose(result.U.T @ (A @ result.Vt.T), np.diag(result.s), atol=exact[0] * rounding)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("rank", [1, 10, 30])
@pytest.mark.parametrize("name", SPECTRA)
def test_hard_spectra(name, rank, dtype):
    A = with_spectrum(450, SPECTRA[name]).astype(dtype)
    exact = np.linalg.svd(A.astype(float), compute_uv=False)
    check(A, adacf.svd(A, rank=rank, threads=1), exact, dtype)


def graph(seed):
    """Sparse enough to be filtered; with hubs, and by turns symmetric, normalized or neither."""
    rng = np.random.default_rng(seed)
    size, edges = rng.integers(500, 900), rng.integers(1000, 4000)
    chances = np.arange(1, size + 1) ** -rng.uniform(0, 0.9)
    ends = rng.choice(size, (2, edges), p=chances / chances.sum())
    A = sp.csr_array((np.ones(edges), ends), (size, size))
    A = A + A.T if seed % 3 else A
    scale = sp.diags_array(np.maximum(A.sum(axis=1), 1) ** -0.5)
    return scale @ A @ scale if seed % 3 == 2 else A


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("seed", range(15))
def test_random_graphs(seed, dtype):
    A = graph(seed).astype(dtype)
    exact = np.linalg.svd(A.toarray().astype(float), compute_uv=False)
    check(A, adacf.svd(A, rank=(3, 10, 25, 50, 64)[seed % 5], seed=seed, threads=1), exact, dtype)


@pytest.mark.parametrize("shape", [(1500, 700), (700, 1500)])
@pytest.mark.parametrize("rank", [32, 70])
def test_wide_blocks_where_the_products_cost_most(shape, rank):
    A = sp.random_array(shape, density=0.2, rng=rank, dtype=np.float32, format="csr")
    assert restarted.block_width(prepare(A, A.dtype, False, 1).operator, rank) == 16
    exact = np.linalg.svd(A.toarray().astype(float), compute_uv=False)
    check(A, adacf.svd(A, rank=rank), exact, np.float32)


@pytest.mark.parametrize("form", ["csr", "csc"])
@pytest.mark.parametrize("shape", [(900, 400), (400, 900)])
def test_a_small_rank_from_the_callers_own_arrays(shape, form, monkeypatch):
    monkeypatch.setattr("adacf.lowrank.problem._copied", None)
    A = sp.random_array(shape, density=0.2, rng=0, format=form)
    check(A, adacf.svd(A, rank=10), np.linalg.svd(A.toarray(), compute_uv=False), np.float64)


def test_a_cutoff_among_the_wanted_values_is_lowered(monkeypatch):
    A = graph(0)
    exact = np.linalg.svd(A.toarray(), compute_uv=False)
    cutoff = (exact[5] * 2.0 ** -np.frexp(A.max())[1]) ** 2
    monkeypatch.setattr(
        restarted, "_filter_if_it_pays", lambda run, _: run.start(Filter(2, cutoff))
    )
    check(A, adacf.svd(A, rank=30), exact, np.float64)


def test_threads_change_nothing():
    A = sp.random_array((12_000, 9_000), density=5e-4, rng=0, dtype=np.float32)
    one, two = (adacf.svd(A, rank=24, threads=threads) for threads in (1, 2))
    assert_array_equal(one.U, two.U)


def test_memory_on_a_flat_spectrum():
    side, rank = 20_000, 40
    A = sp.diags_array(np.linspace(2, 1, side, dtype=np.float32)).tocsr()
    tracemalloc.start()
    result = adacf.svd(A, rank=rank, threads=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_allclose(result.s, A.diagonal()[:rank], rtol=1e-4)
    assert peak < 5 * rank * side * 4


@pytest.mark.parametrize("shape", [(1500, 900), (900, 1500)])
@pytest.mark.parametrize("density", [0.02, 0.89, 0.99])  # the means hold that share of the energy
@pytest.mark.parametrize(("dtype", "rtol"), [(np.float32, 1e-4), (np.float64, 1e-8)])
def test_centring_a_sparse_matrix(shape, density, dtype, rtol):
    dense = (np.random.default_rng(0).random(shape) < density).astype(dtype)
    centred = dense - dense.mean(axis=0, dtype=float)
    result = adacf.svd(sp.csr_array(dense), rank=5, center=True, dtype=dtype)
    assert_allclose(result.s, np.linalg.svd(centred, compute_uv=False)[:5], rtol=rtol)
    assert_allclose(result.norm, np.linalg.norm(centred), rtol=1e-12)
    for side in result.U, result.Vt.T:
        assert_allclose(side.T @ side, np.eye(5), atol=rtol)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("rank", [1, 10, 16])
@pytest.mark.parametrize("name", SPECTRA)
def test_symmetric_matrices_with_eigenvalues_of_both_signs(name, rank, dtype):
    rng = np.random.default_rng(0)
    axes = np.linalg.qr(rng.normal(size=(400, 400)))[0]
    A = axes * SPECTRA[name] * rng.choice([-1, 1], 400) @ axes.T
    A = sp.csr_array((A + A.T).astype(dtype))
    assert prepare(A, A.dtype, False, 1, borrow=True).operator.is_symmetric
    exact = np.linalg.svd(A.toarray().astype(float), compute_uv=False)
    check(A, adacf.svd(A, rank=rank, threads=1), exact, dtype)


def test_one_entry_spoils_symmetry():
    A = graph(1).tolil()
    A[5, 300] += 1e-7
    assert not prepare(A.tocsr(), A.dtype, False, 1, borrow=True).operator.is_symmetric
