"""The kernels that read the caller's arrays, against NumPy."""

import gc

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal

import adacf._core as core
from adacf.native.kernels import borrowed


def uneven(dtype):
    rng = np.random.default_rng(0)
    return sp.csr_array(
        rng.normal(size=(900, 400)) * (rng.random((900, 400)) < rng.random((900, 1)) ** 3),
        dtype=dtype,
    )


@pytest.mark.parametrize("given", [np.float32, np.float64])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("width", [1, 4, 8, 13, 70])
@pytest.mark.slow
def test_products(given, dtype, width):
    A, rng = uneven(given), np.random.default_rng(1)
    native, D = borrowed(A.copy()), A.toarray().astype(float)
    gc.collect()
    X, Y = (rng.normal(size=(side, width)).astype(dtype) for side in (400, 900))
    for name, block, exact in [
        ("multiply", X, D @ X),
        ("multiply_transposed", Y, D.T @ Y),
        ("multiply_gram", X, D.T @ (D @ X)),
    ]:
        found = getattr(native, name)(block, 1)
        assert found.dtype == dtype
        assert_allclose(found, exact, atol=50 * np.finfo(dtype).eps * np.abs(exact).max())
        assert_array_equal(getattr(native, name)(block, 3), found)
    assert native.checked_energy() == pytest.approx(np.square(D).sum(), rel=1e-12)


def test_indices_that_change_afterwards_reach_no_other_memory():
    native = borrowed(A := uneven(np.float32))
    A.indices[::2], A.indices[1::2] = -5, 2**31 - 1
    assert not native.multiply_gram(np.ones((400, 16), "f4"), 1)[:-1].any()
    with pytest.raises(ValueError, match="out of range"):
        native.checked_energy()


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("shape", [(1, 1), (7, 3), (101, 37)])
def test_moments_lose_no_digit_to_a_large_mean(shape, dtype):
    X = (np.random.default_rng(0).normal(size=shape) + 1e5).astype(dtype)
    for axis in 0, 1:
        means, squares = core.moments(X, bool(axis))
        assert_allclose(means, X.mean(axis, float), rtol=1e-14)
        assert_allclose(squares, X.astype(float).var(axis) * shape[axis], rtol=1e-9)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("rows", [1, 7, 5003])
@pytest.mark.parametrize("width", [4, 8])
def test_panels_of_both_widths(width, rows, dtype):
    rng = np.random.default_rng(0)
    a, b = (rng.normal(size=(count, rows, width)).astype(dtype) for count in (3, 2))
    A, B, small = np.hstack(a), np.hstack(b), rng.normal(size=(3 * width, 2 * width)).astype(dtype)
    assert_allclose(core.panel_inner(a, b, 2), A.T.astype(float) @ B, atol=1e-3)
    core.panel_product(a, small, b, 2)
    assert_allclose(np.hstack(b), A @ small, atol=1e-4)
