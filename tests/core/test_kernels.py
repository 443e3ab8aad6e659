"""Each kernel against a plain NumPy twin, on every SIMD path of this machine."""

import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal

import adacf._core as core
from adacf.native.kernels import native_csr, native_operand

pytestmark = pytest.mark.parametrize("dtype", [np.float32, np.float64])


def assert_close(actual, expected, dtype):
    assert actual.dtype == dtype
    size = np.nanmax(np.abs(expected), initial=1)
    assert_allclose(actual, expected, rtol=0, atol=300 * np.finfo(dtype).eps * size)


def random_pairs(rng, shape, count):
    return [rng.integers(side, size=count, dtype=np.int32) for side in shape]


@pytest.mark.parametrize("width", [0, 1, 3, 8, 17, 20, 32, 48, 49, 100])
@pytest.mark.parametrize("form", [sp.csr_array, sp.csc_array])
def test_products(dtype, width, form):
    rng = np.random.default_rng(width)
    A = sp.random_array((90, 400), density=0.05, rng=rng).toarray()
    A[3], A[5] = 0, 1  # an empty row, and one longer than a run of the sum
    native = native_operand(form(A * 4), dtype, 0.25)
    assert native.energy == pytest.approx(np.square(A).sum())
    X, Y = (rng.normal(size=(side, width)).astype(dtype) for side in (400, 90))
    assert_close(native.multiply(X, 1), A @ X, dtype)
    assert_close(native.multiply_transposed(Y, 1), A.T @ Y, dtype)
    assert_close(native.multiply_gram(X, 1), A.T @ (A @ X), dtype)


def test_products_do_not_depend_on_the_thread_count(dtype):
    rng = np.random.default_rng(0)
    A = sp.random_array((6000, 200), density=0.25, format="csr", rng=rng)
    native, X = native_operand(A, dtype), rng.normal(size=(200, 70)).astype(dtype)
    assert_close(native.multiply_gram(X, 3), A.T @ (A @ X), dtype)
    assert_array_equal(native.multiply_gram(X, 1), native.multiply_gram(X, 3))
    assert_array_equal(native.multiply(X, 1), native.multiply(X, 3))


@pytest.mark.parametrize("rows", [1, 77, 9000])
def test_panels(dtype, rows):
    rng = np.random.default_rng(rows)
    panels = rng.normal(size=(5, rows, core.PANEL_WIDTH)).astype(dtype)
    tall = np.hstack(panels).astype(float)
    small = rng.normal(size=(tall.shape[1], 2 * core.PANEL_WIDTH)).astype(dtype)
    products = core.panel_inner(panels, panels[3:], 1)
    assert_close(products.astype(dtype), tall.T @ tall[:, -small.shape[1] :], dtype)
    assert_array_equal(products, core.panel_inner(panels, panels[3:], 3))
    core.panel_product(panels, small, panels[1:3], 3)  # over some of its own input
    assert_close(np.hstack(panels[1:3]), tall @ small, dtype)


@pytest.mark.parametrize("width", [0, 1, 7, 45])
def test_pair_dots(dtype, width):
    rng = np.random.default_rng(0)
    left, right = (rng.normal(size=(side, width)).astype(dtype) for side in (30, 20))
    rows, cols = random_pairs(rng, (30, 20), 20_000)
    assert_close(core.pair_dots(left, right, rows, cols, 2), (left @ right.T)[rows, cols], dtype)


def printed(cosines, ratings):
    return cosines @ ratings / cosines.sum() if abs(cosines.sum()) > 1e-5 * len(ratings) else np.nan


def released(cosines, ratings):
    if len(ratings) < 2:
        return ratings[0] if len(ratings) else np.nan
    weights = (cosines - cosines.min()) / np.ptp(cosines)
    return np.average(ratings, weights=np.where(weights < 0.5, 0, weights))


@pytest.mark.parametrize("twin", [printed, released])
def test_predictors(dtype, twin):
    rng = np.random.default_rng(1)
    R = rng.integers(1, 6, (25, 40)) * (rng.random((25, 40)) < 0.3)
    R[0], R[1] = 0, np.eye(40)[4] * 3  # no rating, and one
    unit = rng.normal(0.7, 1, (40, 21))
    unit = (unit / np.linalg.norm(unit, axis=1, keepdims=True)).astype(dtype)
    rows, cols = random_pairs(rng, R.shape, 3000)
    rows[:1500].sort()
    expected = [
        twin(unit[R[i] > 0] @ unit[j], R[i][R[i] > 0]) for i, j in zip(rows, cols, strict=True)
    ]
    kernel = getattr(native_csr(sp.csr_array(R), dtype), f"predict_{twin.__name__}")
    assert_close(kernel(unit, rows, cols, 1e-5, 2), np.array(expected), dtype)


def test_predictors_on_degenerate_cosines(dtype):
    native = native_csr(sp.csr_array([[2.0, 4.0, 0, 0]]), dtype)
    rows, cols = np.zeros(2, np.int32), np.array([2, 3], np.int32)
    opposed = np.array([[1], [-1], [1], [0]], dtype)
    assert np.isnan(native.predict_printed(opposed, rows, cols, 1e-5, 1)).all()
    assert_array_equal(native.predict_released(np.abs(opposed), rows, cols, 1e-5, 1), [3, np.nan])


@pytest.mark.parametrize("threads", [1, 3])
def test_sgd(dtype, threads):
    rng = np.random.default_rng(2)
    P, Q = (rng.normal(0, 0.3, (side, 19)).astype(dtype) for side in (12, 9))
    (rows, cols), ratings = random_pairs(rng, (12, 9), 200), rng.uniform(1, 5, 200).astype(dtype)
    left, right = P.astype(float), Q.astype(float)
    for n in np.argsort((cols - rows) % threads, kind="stable"):
        p, q = left[rows[n]].copy(), right[cols[n]].copy()
        error = ratings[n] - p @ q
        left[rows[n]] += 0.01 * (error * q - 0.05 * p)
        right[cols[n]] += 0.01 * (error * p - 0.05 * q)
    core.sgd_epoch(P, Q, rows, cols, ratings, 0.01, 0.05, threads)
    assert_close(P, left, dtype)
    assert_close(Q, right, dtype)


def test_bad_arguments_raise(dtype):
    csr = core.csr32 if dtype == np.float32 else core.csr64
    index, ones, block = np.array([0, 1], np.int32), np.ones(2, dtype), np.ones((2, 3), dtype)
    good, frozen = csr([0, 1, 2], index, ones, 2), block.copy()
    frozen.flags.writeable = False
    operand = core.operand32 if dtype == np.float32 else core.operand64
    factor, panels = operand([0, 1, 2], index, ones, 2, 1, False, 1), np.ones((2, 3, 8), dtype)
    calls = [
        (csr, [], index, ones, 2),
        (csr, [0, 3, 2], index, ones, 2),
        (csr, [0, 1, 3], index, ones, 2),
        (csr, [-1, 1, 2], index, ones, 2),
        (csr, [0, 1, 2], index - 1, ones, 2),
        (csr, [0, 1, 2], index, ones, 1),
        (csr, [0, 1, 2], index[:1], ones, 2),
        (csr, [0, 1, 2], index, ones, 2**40),
        *(
            (operand, [0, 1, 2], index + s, ones, 2, 1, t, 1)
            for s in (-1, 1)
            for t in (False, True)
        ),
        (operand, [0, 3, 2], index, ones, 2, 1, True, 1),
        (factor.multiply, block[:1], 1),
        (factor.multiply, ones, 1),
        (factor.multiply, block, 0),
        (factor.multiply_gram, block.T, 1),
        (factor.multiply_transposed, block.T, 1),
        (core.panel_inner, panels, panels[:, :2].copy(), 1),
        (core.panel_inner, panels, panels[..., :4].copy(), 1),
        (core.panel_product, panels, np.ones((16, 8), dtype), panels, 1),
        (good.predict_printed, block, index + 1, index, 0, 1),
        (good.predict_released, block[:1], index, index, 0, 1),
        (core.pair_dots, block, block[:, :2], index, index, 1),
        (core.pair_dots, block, block, index, index[:1], 1),
        (core.sgd_epoch, block, block, index, index, ones[:1], 0.1, 0.1, 1),
        (core.sgd_epoch, frozen, block, index, index, ones, 0.1, 0.1, 1),
        (core.sgd_epoch, block.T, block, index, index, ones, 0.1, 0.1, 1),
        (type(factor).multiply, None, block, 1),
        (type(good).__new__, type(good)),
        (core.set_simd, "none"),
    ]
    for function, *arguments in calls:
        with pytest.raises((ValueError, TypeError, RuntimeError)):
            function(*arguments)


@pytest.mark.parametrize("width", [4, 8])
@pytest.mark.parametrize("threads", [1, 3])
def test_panels_are_filled_read_and_summed(width, threads, dtype):
    block, other = np.random.default_rng(0).random((2, 5000, 24), dtype)
    panels = np.empty((24 // width, 5000, width), dtype)
    core.to_panels(block, panels, threads)
    assert np.array_equal(np.hstack(panels), block)
    assert np.array_equal(core.from_panels(panels, 13, threads), block[:, :13])
    assert_allclose(core.scaled_sum(2, block, 3, other, threads), 2 * block + 3 * other, rtol=1e-6)
    for call in (core.from_panels, panels, 25), (core.to_panels, block[1:], panels):
        with pytest.raises(ValueError, match="do not fit"):
            call[0](*call[1:], threads)


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize("layout", ["csr", "csc"])
def test_helper_threads_serve_many_callers_and_a_forked_child(layout, dtype):
    A = sp.random_array((3000, 2500), density=0.05, format=layout, rng=0)
    X = np.random.default_rng(0).random((2500, 8), dtype)
    expected = native_operand(A, dtype).multiply_gram(X, 1)
    assert_allclose(expected, A.T @ (A @ X), rtol=1e-4)

    def is_same(threads):
        found = native_operand(A, dtype, threads=threads).multiply_gram(X, threads)
        return np.array_equal(found, expected)

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(is_same, [2, 3, 5] * 10))
    if is_same(2) and (child := os.fork()) == 0:
        os._exit(0 if is_same(3) else 1)
    assert os.waitpid(child, 0)[1] == 0
